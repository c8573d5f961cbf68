"""Each family beside its published values and a peer: python scripts/family_figures.py BENCHMARKS [FAMILY...].

Every run has 10 s on all cores, and ours is `auto`. It needs PyJobShop.
"""

import sys
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

import loky
from fresh_instances import RECIPES, TAILLARD, fresh
from public_sets import SETS, Instance, instances, solve_until
from pyjobshop_solver import is_statable, pyjobshop, steps_on

import changeover as co

PUBLIC = {name: (name, "") for name in SETS} | {
    "orlib-wt": ("orlib-wt", r"^wt\d+-\d+$"),
    "orlib-wt-parallel": ("orlib-wt", r"m-"),
    "common-due-date": ("common-due-date", r"-[12]-h"),
}
"""A family's folder, and what the names of its instances match."""
STOPPED = ("cicirello", "orlib-wt")
"""Sets whose optima are mostly reached at once and not proven. Their runs stop at the published value."""
GENERATED = {
    "line": ("pyjobshop", [{"jobs": 30}, {"jobs": 100}]),
    "moser": ("sa-r", [{"jobs": jobs, "machines": 6, "style": "T"} for jobs in (60, 200)]),
    "mecler-large": ("ig", [{"operations": operations, "machines": 5} for operations in (50, 100)]),
    "ciavotta": ("rollout", [{"department": "dispensing"}, {"department": "counting"}]),
}
"""Families without public files: the peer, which is the paper's method where there is a paper, and the options."""
UNSEEN_SEEDS = (201, 202)
SAMPLE, PEER_OPERATIONS, PEER_SETUPS = 3, 10_000, 200_000
"""The peer's sample is of problems whose model it builds within seconds."""


def is_for_peer(problem: co.Problem) -> bool:
    """Whether it is small enough, and has only rules that our translation states."""
    size = len(problem.operations)
    setups = sum(len(steps_on(problem, machine.name)) ** 2 for machine in problem.machines) if problem.setups else 0
    return size <= PEER_OPERATIONS and setups <= PEER_SETUPS and is_statable(problem)


def sample(runs: list[tuple[Instance, co.Result]]) -> list[tuple[Instance, co.Result]]:
    """Evenly spaced among those that have a gap, and held out if there are enough."""
    fit = [run for run in runs if is_for_peer(stated_for_peer(run[0])) and run[0].gap(0) is not None]
    unseen = [run for run in fit if run[0].is_held_out]
    fit = unseen if len(unseen) >= SAMPLE else fit
    return [fit[place] for place in sorted({(2 * k + 1) * len(fit) // (2 * SAMPLE) for k in range(SAMPLE)}) if fit]


def statable(problem: co.Problem) -> co.Problem:
    """Orders as PyJobShop can state them: setups do not wait, and weights are in hundredths, or its sums overflow."""
    clock = problem.clock or co.Clock()
    jobs = [replace(job, weight=round(100 * clock.weight(job.weight))) for job in problem.jobs]
    problem = replace(problem, setup_rule="anticipatory", jobs=jobs, clock=replace(clock, weight_scale=100))
    return problem.with_objective({"total_tardiness": 1, "total_cost": 1})


def stated_for_peer(instance: Instance) -> co.Problem:
    """An instance's problem as both sides of the sample solve it."""
    return statable(instance.problem) if instance.known.revenue else instance.problem


def peer_objective(problem: co.Problem) -> tuple[int, ...] | None:
    """PyJobShop's value by our checker; None if it found no schedule."""
    try:
        verdict = co.check(problem, pyjobshop(problem, 10, loky.cpu_count(), 0))
    except TimeoutError:
        return None
    if not verdict.ok:
        raise RuntimeError(f"{problem.name} was not stated rightly: {verdict.violations[0].message}")
    return verdict.objective


def beside_peer(runs: list[tuple[Instance, co.Result]]) -> None:
    """Both gaps on the sample. Where the problem is changed for the peer, ours is solved again."""
    ours, theirs = [], []
    for instance, result in sample(runs):
        problem, scale = instance.problem, 1.0
        if instance.known.revenue:
            problem = stated_for_peer(instance)
            result, scale = co.solve(problem), instance.known.scales[0] / problem.clock.scale(problem.labels()[0])
        found = peer_objective(problem)
        ours.append(instance.gap(scale * result.objective[0]))
        theirs += [instance.gap(scale * found[0])] if found else []
        print("peer:", problem.name, result.objective, found, flush=True)
    if ours:
        peer = f"{mean(theirs):+.2f} % on {len(theirs)}" if theirs else "no schedule"
        print(f"= the sample of {len(ours)}: ours {mean(ours):+.2f} %, PyJobShop {peer}")


def summarise(runs: list[tuple[Instance, co.Result]]) -> None:
    """The means of values as the set states them, the gaps, the proofs and the bounds."""

    def stated(instance: Instance, value: int) -> float:
        return float(instance.known.stated([value]) or value)

    ours, best = mean(stated(i, r.objective[0]) for i, r in runs), mean(stated(i, i.best) for i, _ in runs)
    reached, beaten = sum(r.objective[0] <= i.best for i, r in runs), sum(r.objective[0] < i.best for i, r in runs)
    print(f"= {len(runs)} instances: ours {ours:,.1f}, published {best:,.1f}; {reached} reached, {beaten} beaten")
    gaps = [(i.is_held_out, gap) for i, r in runs if (gap := i.gap(r.objective[0])) is not None]
    for title, own in (("all", [gap for _, gap in gaps]), ("held out", [gap for unseen, gap in gaps if unseen])):
        if own:
            print(f"= {title}, {len(own)}: {mean(own):+.3f} %, median {median(own):+.2f} %, worst {max(own):+.2f} %")
    if times := [result.seconds for _, result in runs if result.status == "optimal"]:
        print(f"= {len(times)} proven, in {mean(times):.2f} s, at most {max(times):.1f}")
    if shares := [100 * r.bound[0] / i.best for i, r in runs if i.best]:
        print(f"= bound: {mean(shares):.1f} % of the published value, least {min(shares):.1f} %")
    if others := [100 * (r.objective[0] / int(i.row["optalcp"]) - 1) for i, r in runs if "optalcp" in i.row]:
        print(f"= above OptalCP: {mean(others):+.2f} %")


def public(folder: Path, part: str) -> None:
    """One run on each instance."""
    runs = []
    for instance in instances(folder, part):
        problem = instance.problem
        result = solve_until(problem, (instance.best,)) if folder.name in STOPPED else co.solve(problem)
        if result.status not in ("optimal", "feasible"):
            raise RuntimeError(f"{problem.name} ended as {result.status}")
        runs.append((instance, result))
        values = f"{result.objective[0]}, published {instance.best}, bound {result.bound[0]}"
        times = f"found at {result.trace[-1].seconds:.1f} s of {result.seconds:.1f}"
        print(problem.name, "held out" if instance.is_held_out else "tuned on", values, times, flush=True)
    summarise(runs)
    beside_peer(runs)


def held_out(name: str) -> None:
    """The fresh instances of a set, beside their bounds, the peer, and published values where there are any."""
    for problem in fresh(name):
        result = co.solve(problem)
        peer = peer_objective(problem) if is_for_peer(problem) else "not run"
        published = f", published {TAILLARD[problem.name][-1]}" if problem.name in TAILLARD else ""
        values = f"{result.objective[0]}, bound {result.bound[0]}, PyJobShop {peer}{published}"
        print(problem.name, values, f"{result.status} in {result.seconds:.1f} s", flush=True)


def generated(kind: str) -> None:
    """Each level's mean, ours and the peer's, over the problems on which both have a schedule."""
    peer, sizes = GENERATED[kind]
    pairs = []
    for problem in (co.generate(kind, seed=seed, **options) for options in sizes for seed in UNSEEN_SEEDS):
        other = peer_objective(problem) if peer == "pyjobshop" else co.solve(problem, peer).objective
        pairs.append((co.solve(problem).objective, other))
        print(problem.name, *pairs[-1], flush=True)
    both = [pair for pair in pairs if pair[1]]
    print(f"= {peer} has a schedule on {len(both)} of {len(pairs)}")
    for name, found in zip(("ours", peer), zip(*both, strict=True), strict=False):
        print(f"= {name}:", "; ".join(f"{mean(level):,.1f}" for level in zip(*found, strict=True)))


def measure(sets: Path, family: str) -> None:
    """One of `FAMILIES`."""
    if family in GENERATED:
        generated(family)
    elif family in PUBLIC:
        public(sets / PUBLIC[family][0], PUBLIC[family][1])
    else:
        held_out(family.removesuffix("-fresh"))


FAMILIES = [*PUBLIC, *(f"{name}-fresh" for name in RECIPES), *GENERATED]

if __name__ == "__main__":
    for family in sys.argv[2:] or FAMILIES:
        measure(Path(sys.argv[1]), family)
