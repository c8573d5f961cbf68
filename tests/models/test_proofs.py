"""`sequences`, `arcs` and `cover`. A wrong proof is the worst fault, so every shortcut meets an independent optimum."""

import csv
import random
import threading
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import PARALLEL_RULES, brute_force, random_problem

import changeover as co
from changeover import warm_up
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.dispatch import dispatch
from changeover.core.schedules.timing import earliest
from changeover.hybrid import proving
from changeover.hybrid.matheuristics.cover import Seen
from changeover.kernels.places import places_of
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.sequences import paths, pricing, tree
from changeover.models.sequences.columns import Prices
from changeover.models.sequences.groups import Limits, groups_of

OBJECTIVES = [
    ["makespan"],
    ["total_tardiness", "makespan"],
    ["total_tardiness"],
    [{"makespan": 3}, {"total_tardiness": 2}],
    ["makespan", "makespan"],
]
SCALES = [1, 1, 1, 1009, 10**8 + 7]


def drawn(seed, jobs, rules=PARALLEL_RULES | {"deadlines"}, objectives=OBJECTIVES):
    """Zero times, setups without the triangle inequality, ineligible machines; some large numbers and twin machines."""
    rng = random.Random(seed)
    scale = rng.choice(SCALES)
    problem = random_problem(seed, rules, jobs, rng.randint(1, 3), scale=scale, objective=rng.choice(objectives))
    if scale > 1:  # Else all times have a common divisor.
        noisy = (
            {m.name: t + rng.randrange(scale) for m in problem.machines if (t := o.duration_on(m.name)) is not None}
            for o in problem.operations
        )
        problem = replace(
            problem, operations=[replace(o, duration=d) for o, d in zip(problem.operations, noisy, strict=True)]
        )
    if rng.random() < 0.3:
        twin = replace(problem.machines[0], name="twin")
        setups = [replace(s, machines=(*s.machines, "twin")) if "M0" in s.machines else s for s in problem.setups]
        operations = [
            o
            if isinstance(o.duration, int) or "M0" not in o.duration
            else replace(o, duration={**o.duration, "twin": o.duration["M0"]})
            for o in problem.operations
        ]
        problem = replace(problem, machines=[*problem.machines, twin], setups=setups, operations=operations)
    return problem


def frontier(pairs):
    kept = []
    for pair in sorted(set(pairs)):
        kept += [pair] * (not kept or pair[1] < kept[-1][1])
    return kept


def sequences_by_set(data, k):
    """For each set of jobs, the best pairs of a machine's span and tardiness, by dynamic programming."""
    problem, count, times = data.problem, len(data.release), data.setups[k]
    ends, spans = {(0, None): [(problem.machines[k].available_from, 0)]}, {0: [(0, 0)]}
    for done in range(2**count):
        for last in [None, *range(count)]:
            for time, cost in frontier(ends.get((done, last), [])):
                if last is not None:
                    spans.setdefault(done, []).append(
                        (time + (int(times.final[data.family[last]]) if times else 0), cost)
                    )
                for o, job in enumerate(problem.jobs):
                    if not done >> o & 1 and data.duration[o, k] >= 0:
                        setup = min(data.setup(k, last, o, opens) for opens in (True, False))
                        end = max(time + setup, int(data.release[o])) + int(data.duration[o, k])
                        if job.deadline is None or end <= job.deadline:
                            late = 0 if job.due is None else job.weight * max(0, end - job.due)
                            ends.setdefault((done | 1 << o, o), []).append((end, cost + late))
    return {done: frontier(pairs) for done, pairs in spans.items()}


def optimum_of(problem):
    data, best = Indexed(problem), {0: [(0, 0)]}
    for k in range(len(problem.machines)):
        joined = {}
        for own, pairs in sequences_by_set(data, k).items():
            for done, before in best.items():
                if not done & own:
                    joined.setdefault(done | own, []).extend((max(a, c), b + d) for a, b in before for c, d in pairs)
        best = {done: frontier(pairs) for done, pairs in joined.items()}
    values = ({"makespan": span, "total_tardiness": cost} for span, cost in best.get(2 ** len(data.release) - 1, []))
    return min(
        (tuple(sum(f * own[m] for m, f in level.items()) for level in problem.objective) for own in values),
        default=None,
    )


def prove(problem, method, **limits):
    """From a poor schedule, so that the method has to find the best one itself."""
    data, points = Indexed(problem), []
    start = earliest(data, dispatch(data))
    return co.solve(problem, method, start=start, progress=points.append, **(limits or {"time_limit": 600})), points


def assert_proves(problem, method, optimum):
    result, points = prove(problem, method)
    assert (result.status, result.objective) == (("optimal", optimum) if optimum else ("infeasible", result.objective))
    assert all(bound <= best for point in points for bound, best in zip(point.bound, optimum, strict=True))


@pytest.mark.parametrize("seed", range(60))
def test_sequences_and_the_dynamic_program_equal_brute_force(seed):
    problem = drawn(seed, 4)
    optimum = brute_force(problem)
    assert optimum_of(problem) == optimum
    assert_proves(problem, "sequences", optimum)


@cache
def larger(seed):
    problem = drawn(1000 + seed, 8)
    return problem, optimum_of(problem)


HANDICAPS = {
    "none": {},
    "short searches of lists": {(tree, "COVER_WORK"): 0},
    "short lists": {(pricing, "MAX_COLUMNS"): 12, (tree, "COVER_WORK"): 0},
    "tolls and few buckets": {(paths, "TOLLS_FROM"): 0, (paths, "BUCKETS"): 3, (paths, "SUCCESSORS"): 1},
    "pricing cut short": {(paths, "PRICING_LABELS"): 25, (paths, "ENUMERATION_LABELS"): 64},
    "little memory": {(paths, "MEMORY_BITS"): 1},
}


@pytest.mark.parametrize("handicap", HANDICAPS)
@pytest.mark.parametrize("seed", range(40))
def test_every_way_through_sequences_is_right(monkeypatch, seed, handicap):
    problem, optimum = larger(seed)
    for (module, name), value in HANDICAPS[handicap].items():
        monkeypatch.setattr(module, name, value)
    if handicap in ("none", "short searches of lists", "tolls and few buckets"):
        assert_proves(problem, "sequences", optimum)
        return
    result, _ = prove(problem, "sequences", iterations=300)
    assert result.status != "infeasible" or optimum is None
    assert result.status != "optimal" or result.objective == optimum
    assert optimum is None or all(bound <= best for bound, best in zip(result.bound, optimum, strict=True))


@pytest.mark.parametrize("tolls", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_pricing_and_enumeration_miss_no_set_at_any_prices(seed, tolls):
    problem, rng = drawn(seed, 7, objectives=OBJECTIVES[1:2]), np.random.default_rng(seed)
    data = Indexed(problem)
    groups = groups_of(Relaxed(data), by_tardiness=True)
    known = [sequences_by_set(data, group.machines[0]) for group in groups]
    pairs = [pair for own in known for pairs in own.values() for pair in pairs]
    limits = Limits(*(int(np.quantile(own, rng.choice([0.3, 0.7, 1]))) for own in zip(*pairs, strict=True)))
    prices = Prices(np.append(rng.integers(-3, 10, 7) * (limits.cost + 5), 0), np.zeros(len(groups), np.int64), 2)
    space = paths.Workspace(groups, 7, Run(Budget(None, None, 0, 1), 1))
    space.needs_tolls[:] = tolls
    source, floors = pricing.Priced.within(groups, limits, space), np.zeros(len(groups), np.int64)
    listed, ceilings = source.above(prices, floors), source.offer(prices, floors, 0).ceilings
    for number, own in enumerate(known):
        costs = {
            done: [cost for span, cost in pairs if span <= limits.makespan and cost <= limits.cost]
            for done, pairs in own.items()
        }
        profits = {
            done: sum(prices.operations[o] for o in range(7) if done >> o & 1) - 2 * min(cost)
            for done, cost in costs.items()
            if cost
        }
        columns = listed[listed.group == number]
        sets = [sum(1 << o for o in sequence) for sequence in columns.sequences()]
        assert sorted(zip(sets, columns.profits(prices), strict=True)) == sorted(
            item for item in profits.items() if item[1] > 0
        )
        assert ceilings[number] >= max(profits.values())


@pytest.mark.parametrize("seed", range(80))
def test_arcs_equal_the_dynamic_program(seed):
    problem = drawn(seed, 4 + seed % 5, PARALLEL_RULES - {"releases"}, [["makespan"], [{"makespan": 2}, "makespan"]])
    assert_proves(problem, "arcs", optimum_of(problem))


@pytest.mark.parametrize("seed", range(12))
def test_three_exact_methods_agree(seed):
    problem = co.generate("moser", jobs=14, machines=2 + seed % 3, families=[0, 4][seed % 2], seed=seed)
    problem = problem.with_objective("makespan")
    optimum = co.solve(problem, "cp", time_limit=600).objective
    assert_proves(problem, "arcs", optimum)
    assert_proves(problem, "sequences", optimum)


@pytest.mark.parametrize("method", ["sequences", "arcs"])
@pytest.mark.parametrize("every", [16, pytest.param(1, marks=pytest.mark.slow)])
def test_the_published_optima_are_proven(benchmarks, method, every):
    folder = benchmarks / "vallada-small"
    for row in list(csv.DictReader((folder / "best_known.csv").read_text().splitlines()))[::every]:
        assert_proves(co.read(folder / f"{row['instance']}.txt"), method, (int(row["upper_bound"]),))


@pytest.mark.parametrize(("machines", "instance"), [(4, 1), (4, 31), (4, 61), (4, 111)])
@pytest.mark.slow
def test_the_bound_on_tardiness_stays_below_published_optima(benchmarks, machines, instance):
    problem = co.read(benchmarks / "orlib-wt" / "wt40.txt", instance=instance, machines=machines)
    rows = csv.DictReader((benchmarks / "orlib-wt" / "best_known.csv").read_text().splitlines())
    optimum = next(int(row["upper_bound"]) for row in rows if row["instance"] == problem.name)
    result = co.solve(problem, "sequences", time_limit=2)
    assert result.bound[0] <= optimum <= result.objective[0]


@pytest.mark.parametrize("seed", range(30))
def test_the_cover_finds_a_best_schedule_whose_sequences_it_has_seen_apart(seed):
    problem, optimum = larger(seed)
    data, seen, rng = Indexed(problem), Seen(Indexed(problem)), random.Random(seed)
    schedule = co.solve(problem, "sequences", time_limit=600).schedule
    best = [[data.operation_number[e.operation] for e in schedule if e.machine == m.name] for m in problem.machines]
    for k in range(len(best)):
        seen.watch(places_of([own if m == k else rng.sample(own, len(own)) for m, own in enumerate(best)]))
    run = Run(Budget(None, None, 0, 1), len(problem.objective))
    incumbent = Incumbent(data, run, dispatch(data), "start")
    seen.recombine(run, incumbent)
    assert (incumbent.value, run.bound) == (optimum, (None,) * len(problem.objective))


def test_the_cover_gains_on_the_search_that_feeds_it():
    problem = co.generate("moser", jobs=60, machines=12, seed=1)
    alone, covered = (co.solve(problem, method, iterations=1_000_000, workers=1) for method in ("search", "cover"))
    assert covered.objective < alone.objective
    assert (covered.bound, covered.trace[-1].source) == (alone.bound, "cover")


@pytest.mark.parametrize("method", ["sequences", "arcs", "cover"])
def test_iterations_repeat_a_run(method):
    problem = co.generate("moser", jobs=30, machines=4).with_objective("makespan")
    first, again = (co.solve(problem, method, iterations=40, workers=1) for _ in "12")
    assert (first.schedule, first.bound, first.iterations) == (again.schedule, again.bound, again.iterations)


@pytest.mark.parametrize(
    ("method", "problem", "named"),
    [
        (
            "sequences",
            co.generate("moser", jobs=5).with_objective({"makespan": 1, "total_tardiness": 2}),
            "sum of measures",
        ),
        (
            "cover",
            co.generate("moser", jobs=5).with_objective({"makespan": 1, "total_tardiness": 2}),
            "sum of measures",
        ),
        ("sequences", co.generate("moser", jobs=5).with_objective("total_setup"), "the measure total_setup"),
        ("sequences", co.generate("line", jobs=5), "precedence"),
        ("sequences", co.generate("ciavotta"), "downtime"),
        ("sequences", co.generate("moser", jobs=1001, families=2), "up to 1,000 jobs"),
        ("arcs", co.generate("moser", jobs=5), "the measure total_tardiness"),
    ],
)
def test_what_a_method_cannot_take_is_refused_by_name(method, problem, named):
    with pytest.raises(co.UnsupportedError, match=named):
        co.solve(problem, method)


def crowded():
    """Two machines with setups that hardly differ: far more sequences than could ever be listed."""
    rng, names = random.Random(0), [f"F{j}" for j in range(44)]
    model = co.Model(objective="makespan", families=names)
    for machine in "AB":
        model.add_setups([[rng.randint(500, 600) for _ in names] for _ in names], machines=model.add_machine(machine))
    for name in names:
        model.add_job(name, duration={machine: rng.randint(500, 600) for machine in "AB"}, family=name)
    return model.build()


def test_enumeration_gives_up_within_its_memory_and_hears_a_stop():
    data, stop = Indexed(crowded()), threading.Event()
    groups = groups_of(Relaxed(data), by_tardiness=False)
    prices, floors = Prices(np.append(np.ones(44, np.int64), 0), np.zeros(2, np.int64), 0), np.zeros(2, np.int64)
    space = paths.Workspace(groups, 44, Run(Budget(None, None, 0, 1), 1, stop))
    source = pricing.Priced.within(groups, Limits(30_000, 0), space)
    warm_up.groups(["sequences"])
    tracemalloc.start()
    listed, peak = source.above(prices, floors), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (listed, space.enumeration.counts[0] > 0.9 * paths.ENUMERATION_LABELS, peak < 60e6) == (None, True, True)
    stop.set()
    assert (source.above(prices, floors), space.enumeration.counts[0], source.offer(prices, floors, 0).ceilings) == (
        None,
        0,
        None,
    )


@pytest.mark.parametrize("method", ["sequences", "arcs", "cover"])
@pytest.mark.parametrize("limit", [0, 0.7])
def test_the_time_limit_ends_a_run(method, limit):
    result = co.solve(crowded(), method, time_limit=limit)
    assert (result.status in ("feasible", "optimal"), result.seconds < limit + 5) == (True, True)


@pytest.mark.parametrize(
    ("jobs", "machines", "objective", "seconds", "chosen"),
    [
        (50, 10, "total_tardiness,makespan", 10, "sequences"),
        (60, 2, "makespan", 10, "arcs"),
        (60, 2, "total_tardiness,makespan", 10, None),
        (50, 10, "total_setup", 10, None),
        (400, 40, "makespan", 10, None),
    ],
)
def test_auto_chooses_by_the_shape(jobs, machines, objective, seconds, chosen):
    problem = co.generate("moser", jobs=jobs, machines=machines).with_objective(objective.split(","))
    assert proving.choose(Indexed(problem), seconds) == chosen


@pytest.mark.parametrize("seed", range(30))
def test_auto_proves_the_same(seed):
    problem, optimum = larger(seed)
    result = co.solve(problem, time_limit=600, workers=1 + seed % 2)
    assert (result.status, result.notes) == ("optimal" if optimum else "infeasible", ())
    assert optimum in (None, result.objective)
