"""The figures with earliness and optional jobs: python scripts/money_figures.py BENCHMARKS [TABLE...].

Every run has 10 s on all cores. `peer` needs PyJobShop.
"""

import csv
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean

from precedence_figures import report

import changeover as co
from changeover.bench.published import Known, Values
from changeover.core.problems.clock import Clock
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.starts import batches_in
from changeover.core.schedules.judging import judge
from changeover.kernels.serial import with_times

SETS = ("jit-job-shop", "common-due-date", "order-acceptance")
PLANTS = ("busy_flow_500x4x4", "planted_flow_500x4x4", "busy_flow_1000x2x6", "busy_random_400x6x3")
"""Tuning used the first two."""
SEEN = ("tight-tard_15x10_1", "loose-equal_15x10_1", "loose-tard_20x5_1")
PUNCTUAL = {"total_tardiness": 10, "total_earliness": 1}
SEEDS = range(6)


def instances(folder: Path) -> Iterator[tuple[co.Problem, Known, str]]:
    """Each problem, its published value, and its half. Tuning used every other row from the first, and `SEEN`."""
    values = Values([])
    for number, row in enumerate(csv.DictReader(next(folder.glob("*.csv")).read_text().splitlines())):
        name, _, instance = row["instance"].partition("-" if folder.name == "common-due-date" else "/")
        problem = co.read(folder / f"{name}.txt", instance=instance or None)
        yield problem, values.of(problem, folder), "held out" if number % 2 and name not in SEEN else "tuned on"


def gap(value: float, known: Known) -> float:
    """Above the best known cost, or below the best known profit, in percent."""
    return 100 * (value - known.upper[0]) / abs(known.upper[0] - (known.revenue or 0))


def public(folder: Path) -> None:
    """The gap of `auto`."""
    gaps, proven = [], 0
    for problem, known, half in instances(folder):
        result = co.solve(problem)
        gaps.append((half, gap(result.objective[0], known)))
        proven += result.status == "optimal"
        print(problem.name, half, known.stated(result.objective), f"{gaps[-1][1]:.2f} %", result.status, flush=True)
    report(folder.name, gaps)
    print(f"= {folder.name}: {sum(own > 0 for _, own in gaps)} of {len(gaps)} worse than published, {proven} proven")


def statable(problem: co.Problem) -> co.Problem:
    """Orders as PyJobShop can state them: setups do not wait, and weights are in hundredths, or its sums overflow."""
    clock = problem.clock or Clock()
    jobs = [replace(job, weight=round(100 * clock.weight(job.weight))) for job in problem.jobs]
    problem = replace(problem, setup_rule="anticipatory", jobs=jobs, clock=replace(clock, weight_scale=100))
    return problem.with_objective({"total_tardiness": 1, "total_cost": 1})


def peer(sets: Path) -> None:
    """PyJobShop on every second instance."""
    from pyjobshop_solver import pyjobshop

    for name in (SETS[0], SETS[2]):
        pairs = []
        for given, known, _ in list(instances(sets / name))[1::2]:
            problem = statable(given) if known.revenue else given
            verdict = co.check(problem, pyjobshop(problem, 10, 2, 0))
            assert verdict.ok
            scale = known.scales[0] / problem.clock.scale(problem.labels()[0])
            pairs.append([gap(scale * found.objective[0], known) for found in (co.solve(problem), verdict)])
            print(problem.name, "{:.2f} %, PyJobShop {:.2f} %".format(*pairs[-1]), flush=True)
        ours, theirs = map(mean, zip(*pairs, strict=True))
        behind = sum(own > other for own, other in pairs)
        print(f"= {name}: {ours:.2f} %; PyJobShop {theirs:.2f} %; behind on {behind} of {len(pairs)}", flush=True)


def plants(sets: Path) -> None:
    """Against the schedule for tardiness alone, which then gets the best times for its orders."""
    for name in PLANTS:
        problem = co.read(sets / "plants" / f"{name}.json")
        data, ours, theirs = Indexed(problem.with_objective(PUNCTUAL)), [], []
        for seed in SEEDS:
            batches = batches_in(data, co.solve(problem.with_objective("total_tardiness"), seed=seed).schedule)
            theirs.append(judge(data, with_times(data, batches, holds_order=True), "timing")[1].objective[0])
            ours.append(co.solve(data.problem, seed=seed).objective[0])
        print(name, ours, theirs)
        print(f"= {name}: {mean(ours):,.0f} against {mean(theirs):,.0f}: {100 * (1 - mean(ours) / mean(theirs)):.1f} %")


if __name__ == "__main__":
    for table in sys.argv[2:] or [*SETS, "peer", "plants"]:
        if table in SETS:
            public(Path(sys.argv[1]) / table)
        else:
            {"peer": peer, "plants": plants}[table](Path(sys.argv[1]))
