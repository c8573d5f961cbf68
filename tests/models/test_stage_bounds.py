"""Bounds under precedence: stages, routes at prices, and setups within windows."""

import csv
import random
from dataclasses import replace

import numpy as np
import pytest
from support import ALL_RULES, ORDERS, every_schedule, random_problem

import changeover as co
from changeover.core.problems.building.shops import shop
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.items import Machine
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.working_time import Calendar
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.preprocessing.working_time import WorkingTime
from changeover.models.quick_bounds.measures import fast_bound
from changeover.models.relaxation_bounds import stage_setups, time_indexed
from changeover.models.relaxation_bounds.routes import bound as routes
from changeover.models.relaxation_bounds.routes import grid

MEASURES = ["makespan", "total_setup", *time_indexed.MEASURES]


def unlimited():
    return Run(Budget(None, None, 0, 1), 1)


def line(seed):
    """Three jobs through two stages, with stops, shared shifts, lags, twin machines, zero times and large numbers."""
    rng = random.Random(seed)
    scale, families = rng.choice([1, 1, 10**7 + 19]), list("abc")

    def time(high):
        return rng.choice([0, *[rng.randint(1, high * scale)] * 5])

    def stops():
        return [(start, start + 1 + time(9)) for start in (time(40) for _ in range(rng.choice([0, 3])))]

    model = co.Model(objective=MEASURES, families=families, setup_rule=rng.choice(["anticipatory", "non_anticipatory"]))
    stages, shifts = rng.choice([(["A", "B"], ["C"]), (["A"], ["B", "C"])]), stops()
    for stage in stages:
        is_alike, own = rng.random() < 0.5, stops()
        for name in stage:
            first = {} if is_alike else {"available_from": time(5), "initial_family": rng.choice(families)}
            model.add_machine(name, downtime=shifts + (own if is_alike else stops()), **first)
        if rng.random() < 0.8:
            vectors = {key: [time(4) for _ in families] for key in ("initial", "final") if rng.random() < 0.4}
            model.add_setups([[time(6) * (f != g) for f in families] for g in families], machines=stage, **vectors)
    for job in "JKL":
        model.add_job(job, due=time(45), weight=rng.randint(1, 3))
        for step, stage in enumerate(stages):
            same, chosen = time(9), rng.choice([stage, stage, stage, stage[:1]])
            before = (
                {"after": [f"{job}0"], "lags": {f"{job}0": {"min": time(3)}} if seed % 3 == 0 else {}}
                if step
                else {"release": time(9)}
            )
            duration = {name: same if seed % 2 else time(9) for name in chosen}
            model.add_operation(
                f"{job}{step}",
                jobs=[job],
                duration=duration,
                family=rng.choice(families),
                pausable=rng.random() < 0.6,
                **before,
            )
    return model.build()


def tangle(seed):
    return random_problem(seed, ALL_RULES - {"deadlines"}, 4, 2 + seed % 2, objective=MEASURES)


def values_of(problem):
    return [co.check(problem, schedule).objective for schedule in every_schedule(problem)]


@pytest.mark.parametrize("draw", [line, tangle])
@pytest.mark.parametrize("seed", range(100))
def test_no_bound_passes_the_optimum(monkeypatch, seed, draw):
    problem = draw(seed)
    relaxed, values = Relaxed(Indexed(problem)), values_of(problem)
    optima = dict(zip(MEASURES, map(min, zip(*values, strict=True)), strict=True))
    assert all(bound <= optimum for bound, optimum in zip(fast_bound(relaxed.data), optima.values(), strict=True))
    # Cells from one unit of time to a third of the horizon, and machines in pools or not.
    monkeypatch.setattr(routes, "MAX_CELLS", [1, 60, 3000][seed // 2 % 3])
    monkeypatch.setattr(grid, "MIN_CELLS", 3)
    for measure in time_indexed.MEASURES:
        assert max(routes.bounds(relaxed, measure, unlimited())) <= optima[measure]
    by_dates = Relaxed(Indexed(problem.with_objective(["total_tardiness", "total_setup"])))
    for cap in sorted({value[2] for value in values})[:2]:
        least = min(value[1] for value in values if value[2] <= cap)
        assert max(stage_setups.bounds(by_dates, (cap,), 10**12, unlimited())) <= least


@pytest.mark.parametrize("seed", range(30))
def test_a_clock_runs_while_any_machine_can(seed):
    rng = random.Random(seed)
    starts = [[rng.randint(0, 30) for _ in range(4)] for _ in range(rng.randint(1, 3))]
    machines = [
        Machine("M", available_from=rng.randint(0, 3), downtime=[(s, s + rng.randint(1, 9)) for s in own])
        for own in starts
    ]
    is_up = [any(t >= m.available_from and Calendar(m.downtime).working(t, t + 1) for m in machines) for t in range(50)]
    before, clock = np.cumsum([0, *is_up]), WorkingTime(machines)
    assert clock.before(np.arange(51)).tolist() == before.tolist()
    assert clock.reached(np.arange(before[-1])).tolist() == np.searchsorted(before, range(before[-1])).tolist()


def three_stages():
    """Four jobs of 1, 10 and 2, with two machines in the middle. Those start at 1 and 2 at best, and it ends at 25."""
    return shop("line", 4, [[{0: 1}, {1: 10, 2: 10}, {3: 2}]] * 4)


def test_a_stage_waits_for_heads_and_tails():
    assert co.bound(three_stages(), time_limit=0) == (1 + 20 + 2,)


def test_a_stage_works_only_in_its_working_time():
    problem = three_stages()
    machines = [replace(m, downtime=[(5, 105)] * (k in (1, 2))) for k, m in enumerate(problem.machines)]
    operations = [replace(o, pausable=True) for o in problem.operations]
    assert co.bound(replace(problem, machines=machines, operations=operations), time_limit=0) == (123,)
    machines[2] = problem.machines[2]
    assert co.bound(replace(problem, machines=machines, operations=operations), time_limit=0) == (1 + 36 + 2,)


def test_prices_see_the_queue_at_a_bottleneck():
    problem = three_stages().with_objective("total_completion")
    (alone,), (priced,) = co.bound(problem, time_limit=0), co.bound(problem, time_limit=600)
    assert alone < 70 <= priced <= co.solve(problem, "cp", time_limit=600).objective[0]


def alternating(jobs, releases):
    """Orders for two colours by turns, each due before the next could be done too, through two machines in a row."""
    model = co.Model(objective=["total_tardiness", "total_setup"], families=["red", "blue"])
    model.add_setups([[0, 3], [3, 0]], machines=[model.add_machine("mixer"), model.add_machine("filler")])
    for j in range(jobs):
        job, colour = model.add_job(f"J{j}", due=13 * j + 20), ["red", "blue"][j % 2]
        model.add_operation(f"mix{j}", jobs=[job], duration={"mixer": 10}, family=colour, release=13 * j * releases)
        model.add_operation(f"fill{j}", jobs=[job], duration={"filler": 10}, family=colour, after=[f"mix{j}"])
    return Relaxed(Indexed(model.build()))


def test_each_stage_enters_each_family_and_again_where_windows_force_it():
    relaxed = alternating(12, releases=True)
    assert fast_bound(relaxed.data) == (0, 2 * 3)
    by_periods, *_, by_sequences = stage_setups.bounds(relaxed, (0,), 1000, unlimited())
    assert (by_periods, by_sequences) == (2 * 6 * 3, 2 * 11 * 3)


def test_due_dates_alone_force_setups_on_a_busy_machine():
    relaxed = alternating(8, releases=False)
    optimum = co.solve(relaxed.data.problem, "cp", time_limit=600).objective
    assert optimum[0] == 0
    assert fast_bound(relaxed.data)[1] < max(stage_setups.bounds(relaxed, (0,), 1000, unlimited())) <= optimum[1]


def test_the_example_plant_has_each_stages_families_in_its_bound():
    # The mixers enter green, black and yellow; the can line five families, and the drum line three.
    assert co.bound(co.read(ORDERS), time_limit=0) == (0, 3 * 20 + 8 * 30)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_large_plant_gets_its_bound_beside_the_search(monkeypatch, workers):
    problem, asked = co.generate("line", jobs=150).with_objective("total_completion"), []
    original = routes.bounds
    monkeypatch.setattr(routes, "bounds", lambda *arguments: asked.append(arguments[1]) or original(*arguments))
    result = co.solve(problem, time_limit=3, workers=workers)
    assert (asked, result.notes) == (["total_completion"], ())


FOLDERS = ["hybrid-flow-shop", "weighted-job-shop", "job-shop", "flexible-job-shop", "plants"]


@pytest.mark.parametrize("name", FOLDERS)
@pytest.mark.slow
def test_bounds_lie_below_every_published_schedule(benchmarks, name):
    for row in csv.DictReader((benchmarks / name / "best_known.csv").read_text().splitlines()):
        problem = co.read(next((benchmarks / name).glob(f"{row['instance']}.*")))
        assert co.bound(problem, time_limit=0.3)[0] <= int(row["upper_bound"])
