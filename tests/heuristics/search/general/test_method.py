"""`greedy` and `search` under precedence, as a user runs them."""

import os
import signal
from dataclasses import replace
from functools import cache

import pytest
from support import ALL_RULES, brute_force, random_problem

import changeover as co
from changeover.core.problems.features import features
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.schedules.schedule import completions_in
from changeover.heuristics.construction import tuning

PLANT = co.generate("line", jobs=300, stages=4, machines=3)


@cache
def chained(number, operations, machines):
    """The so-manieth random problem that has precedence."""
    problems = (random_problem(seed, ALL_RULES, operations, machines) for seed in range(1000 + 20 * number, 10**6))
    return next(problem for problem in problems if "precedence" in features(problem))


def two_jobs(objective="total_tardiness", first=(), second=(), **machine):
    """Each job has a step of 10 on M, and then one of 1 on a machine of its own."""
    model = co.Model(objective=objective, families=["a", "b"])
    model.add_machine("M", **machine)
    model.add_setups([[0, 30], [30, 0]] if machine else [[0, 0], [0, 0]], machines="M")
    for job, terms in (("a", dict(first)), ("b", dict(second))):
        model.add_machine(f"N{job}")
        model.add_job(job, **{"due": 0} | terms)
        model.add_operation(f"{job}1", jobs=job, duration={"M": 10}, family=job)
        model.add_operation(f"{job}2", jobs=job, duration={f"N{job}": 1}, family=job, after=[f"{job}1"])
    return model.build()


@pytest.mark.parametrize(
    ("terms", "first"),
    [
        ({"first": {"due": 500}}, "b1"),
        ({"second": {"due": 500}}, "a1"),
        ({"first": {"weight": 5}}, "a1"),
        ({"second": {"weight": 5}}, "b1"),
        ({"initial_family": "a"}, "a1"),
        ({"initial_family": "b"}, "b1"),
    ],
)
def test_the_rule_minds_dates_weights_and_setups(terms, first):
    schedule = co.solve(two_jobs(**terms), "greedy").schedule
    assert next(entry.operation for entry in schedule if entry.machine == "M") == first


@pytest.mark.parametrize(("slow", "down"), [("M", ""), ("N", ""), ("", "M"), ("", "N")])
def test_the_rule_avoids_a_slow_machine_and_one_off_shift(slow, down):
    model = co.Model(objective="total_tardiness")
    for name in "MN":
        model.add_machine(name, downtime=[(5, 500)] * (name == down))
    model.add_job("J", due=0)
    model.add_operation("one", jobs="J", duration={name: 50 if name == slow else 10 for name in "MN"}, pausable=True)
    model.add_operation("two", jobs="J", duration=10, after=["one"])
    assert co.solve(model.build(), "greedy").objective == (20,)


@pytest.mark.parametrize("number", range(60))
@pytest.mark.slow
def test_tiny_optima(number):
    problem = chained(number, 5, 2)
    optimum, result = brute_force(problem), co.solve(problem, "search", iterations=100_000, workers=1)
    assert (result.objective if result.status != "unknown" else None) == optimum


@pytest.mark.parametrize("measure", REGULAR)
def test_every_measure_gains_on_the_rule(measure):
    problem = co.generate("line", jobs=60, stages=3, routes="random").with_objective(measure)
    assert co.solve(problem, "search", iterations=300_000, workers=1).objective < co.solve(problem, "greedy").objective


def past_deadlines(problem, result):
    ends = completions_in(result.schedule, problem.operations)
    return sum(max(0, ends[job.name] - job.deadline) for job in problem.jobs if job.deadline is not None)


@pytest.mark.parametrize("number", range(8))
@pytest.mark.slow
def test_threads_share_a_long_list_with_every_rule(number):
    problem = chained(number, 700, 3)
    start = co.solve(problem, "greedy")
    result = co.solve(problem, "search", iterations=300_000, workers=2 + number % 3)
    assert {violation.rule for violation in result.violations} <= {"deadline"}
    assert (past_deadlines(problem, result), result.objective) <= (past_deadlines(problem, start), start.objective)
    assert result.schedule != start.schedule


@pytest.mark.parametrize("problem", [PLANT, chained(0, 20, 3), PLANT.with_objective("makespan")], ids=lambda p: p.name)
def test_the_same_seed_and_iterations_give_the_same_schedule(problem):
    first, again = (co.solve(problem, "search", iterations=400_000, workers=1, seed=3) for _ in range(2))
    assert first.schedule == again.schedule


def test_a_start_is_never_lost():
    start = co.solve(PLANT, "search", iterations=1_000_000, workers=1)
    assert co.solve(PLANT, "search", start=start, iterations=5000).objective <= start.objective


@pytest.mark.parametrize("iterations", [0, 1, 1199, 50_000])
def test_the_iteration_limit_holds_while_the_rule_is_tuned(iterations):
    assert co.solve(PLANT, "search", iterations=iterations, workers=2).iterations == iterations


@pytest.mark.parametrize("ending", ["Ctrl-C", "the time limit"])
def test_tuning_ends_at(ending, monkeypatch):
    """Nothing else would end it: it has patience and iterations for years."""
    monkeypatch.setattr(tuning, "PATIENCE", 10**15)
    first = co.solve(PLANT, "greedy").objective

    def interrupt(point):
        if ending == "Ctrl-C" and point.objective < first:
            os.kill(os.getpid(), signal.SIGINT)

    limit = None if ending == "Ctrl-C" else 1.5
    result = co.solve(PLANT, "search", iterations=10**15, time_limit=limit, progress=interrupt)
    assert result.status == "feasible"
    assert result.objective < first


@pytest.mark.parametrize("extra", ["a far stop", "a common due date"])
def test_a_rule_that_binds_nothing_leaves_a_shop_its_search(extra):
    plain = co.generate("taillard", jobs=10, machines=8, seed=4)
    optimum = co.solve(plain, "cp", time_limit=600).objective[0]
    if extra == "a far stop":
        machines = (replace(plain.machines[0], downtime=((3 * optimum, 4 * optimum),)), *plain.machines[1:])
        problem = replace(plain, machines=machines)
    else:
        problem = replace(plain, jobs=[replace(job, due=optimum) for job in plain.jobs])
        problem = problem.with_objective(["total_tardiness", "makespan"])
    assert co.solve(problem, "search", iterations=300_000, workers=1).measures["makespan"] <= 1.01 * optimum


@pytest.mark.slow
def test_public_plants(benchmarks):
    """The values are those of a textbook rule, and the planted plant needs no tardiness."""
    busy, planted = (co.read(benchmarks / "plants" / f"{kind}_random_250x4x3.json") for kind in ("busy", "planted"))
    assert co.solve(busy, "search", iterations=5_000_000, workers=1).objective[0] < 0.7 * 151_530
    assert co.solve(planted, "search", iterations=50_000_000, workers=1).objective == (0,)
