import logging
import random
import subprocess
import sys
import threading

import psutil
import pytest
from support import ALL_RULES, EXAMPLE, FIXTURES, PARALLEL_RULES, every_schedule, random_problem, solved

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.starts import start_from
from changeover.models.cp.model import IntervalModel
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.levels import Task
from changeover.models.solving.reference import Reference

MIPS = ["m1", "m2", "m3", "m4", "m5", "m6"]
MIP_RULES = PARALLEL_RULES | {"deadlines"}


def agrees(problem, optimum, method):
    result = co.solve(problem, method, time_limit=120, workers=1)
    if optimum is None:
        assert result.status == "infeasible"
        assert {violation.rule for violation in result.violations} == {"deadline"}
    else:
        assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)


@pytest.mark.parametrize("seed", range(300))
def test_cp_equals_brute_force(seed):
    agrees(*solved(seed, ALL_RULES, 4 + seed % 2, 1 + seed % 3 % 2), "cp")


@pytest.mark.parametrize("seed", range(150))
def test_mips_equal_brute_force(seed):
    agrees(*solved(seed, MIP_RULES), MIPS[seed % 6])


@pytest.mark.parametrize("method", ["cp", *MIPS])
def test_deadlines_that_conflict_are_proven_infeasible(method):
    model = co.Model()
    model.add_machine("M")
    for name in "AB":
        model.add_job(name, duration=5, deadline=9)
    agrees(model.build(), None, method)


@pytest.mark.parametrize("method", ["cp", *MIPS])
def test_jobs_that_take_no_time_form_no_subtour(method):
    model = co.Model(objective="makespan", families=["a", "b"])
    model.add_machine("M")
    model.add_setups([[0, 7], [9, 0]], initial=[3, 20], final=[20, 4])
    for k in range(4):
        model.add_job(f"J{k}", duration=0, family="ab"[k % 2])
    agrees(model.build(), (3 + 7 + 4,), method)


def some_start(problem, seed):
    schedules = [schedule for schedule in every_schedule(problem) if co.check(problem, schedule).ok]
    return (random.Random(seed).choice(schedules) if schedules else None), schedules


def cp_model_of(problem, start, level):
    data = Indexed(problem)
    caps = co.check(problem, start).objective[: level + 1]
    task = Task(Relaxed(data), level, caps, Reference(data, start_from(data, start).batches), True, frozenset({0}))
    return IntervalModel(task, lambda: None).model


def test_any_schedule_is_a_complete_and_feasible_hint():
    from ortools.sat.python import cp_model

    starts = [(p, some_start(p, seed)[0]) for seed in range(150) for p in [random_problem(seed, ALL_RULES, 4)]]
    starts = [(problem, start) for problem, start in starts if start]
    assert len(starts) > 80
    for problem, start in starts:
        model, solver = cp_model_of(problem, start, len(problem.objective) - 1), cp_model.CpSolver()
        assert len(model.proto.solution_hint.vars) == len(model.proto.variables)
        solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
        assert solver.solve(model) == cp_model.OPTIMAL, problem.name


@pytest.mark.parametrize("method", ["cp", *MIPS])
@pytest.mark.parametrize("objective", ["total_tardiness", {"makespan": 1, "tardy_jobs": 9, "max_lateness": 1}])
def test_the_solver_accepts_the_start(method, objective, caplog):
    problem = co.read(EXAMPLE).with_objective(objective)
    start, stop = co.solve(problem, "greedy"), threading.Event()
    verdict = "hint is complete and is feasible" if method == "cp" else "tolerances of 1e-08: feasible"
    caplog.set_level(logging.DEBUG, "changeover.solver")
    caplog.handler.addFilter(lambda record: verdict not in record.getMessage() or not stop.set())
    try:
        result = co.solve(problem, method, start=start, time_limit=10, stop=stop)
    finally:
        caplog.handler.filters.clear()
    assert verdict in caplog.text
    assert result.objective <= start.objective


@pytest.mark.parametrize("seed", range(48))
def test_a_fixed_part_gives_the_best_schedule_that_keeps_it(seed):
    method = MIPS[seed // 2 % 6] if seed % 2 else "cp"
    problem = random_problem(seed, (MIP_RULES if seed % 2 else ALL_RULES) - {"deadlines"}, 4)
    start, schedules = some_start(problem, seed)
    fixed = random.Random(seed).sample([operation.name for operation in problem.operations], 3)

    def part(schedule):
        return [(entry.machine, entry.operation) for entry in schedule if entry.operation in fixed]

    result = co.solve(problem, method, start=start, fixed=fixed, time_limit=60, workers=1)
    assert part(result.schedule) == part(start)
    assert result.objective == min(co.check(problem, s).objective for s in schedules if part(s) == part(start))
    # The subproblem's bound must not pass for the problem's.
    assert result.bound <= min(co.check(problem, schedule).objective for schedule in schedules)


@pytest.mark.parametrize("method", ["cp", "m4", "search", "sa-r"])
def test_no_time_returns_the_start(method):
    problem = co.read(EXAMPLE)
    start = co.solve(problem, "search", iterations=100_000)
    assert co.solve(problem, method, start=start, time_limit=0).objective <= start.objective


def test_warm_start_searches_first():
    result = co.solve(co.read(EXAMPLE), "cp", parameters={"warm_start": 0.2}, time_limit=1)
    assert result.trace[0].source == "search"


def test_bad_starts():
    problem = co.read(EXAMPLE)
    start = co.solve(problem, "greedy").schedule
    for options, message in [
        ({"method": "cp", "start": start[1:], "fixed": [start[0].operation]}, "no machine that can run the fixed"),
        ({"method": "cp", "start": start, "fixed": ["order-1"]}, "unknown fixed operation"),
        ({"method": "cp", "fixed": ["order-101"]}, "pass start too"),
        ({"method": "greedy", "start": start}, "does not handle start"),
        ({"method": "sa-r", "start": start, "fixed": ["order-101"]}, "does not handle fixed"),
    ]:
        with pytest.raises(co.InputError, match=message):
            co.solve(problem, **options)


def test_a_plain_job_shop_gets_no_circuit():
    problem = random_problem(3, {"precedence", "multi_operation_jobs", "eligibility"}, objective="makespan")
    stats = cp_model_of(problem, next(every_schedule(problem)), 0).model_stats()
    assert "kNoOverlap" in stats
    assert "kCircuit" not in stats


@pytest.mark.parametrize("method", ["cp", "m4"])
@pytest.mark.parametrize("delay", [0, 1.5])
def test_stop_ends_the_solver_and_leaves_nothing_behind(method, delay):
    problem, stop = co.generate("moser", jobs=40, machines=3, style="T"), threading.Event()
    threads, timer = threading.active_count(), threading.Timer(delay, stop.set)
    timer.start()
    result = co.solve(problem, method, time_limit=3600, stop=stop)
    timer.join()
    assert result.status == "feasible"
    assert (threading.active_count(), psutil.Process().children()) == (threads, [])


def test_stopping_a_build_is_no_error(caplog):
    problem, stop = co.generate("moser", jobs=150, machines=6), threading.Event()
    threading.Timer(0.5, stop.set).start()
    assert co.solve(problem, "m4", time_limit=3600, stop=stop).status == "feasible"
    assert not caplog.records


@pytest.mark.parametrize("method", ["cp", "m4"])
def test_iterations_repeat_a_run(method):
    problem = co.generate("moser", jobs=12, machines=3, style="T", seed=2)
    first, second = (co.solve(problem, method, iterations=5, workers=1) for _ in range(2))
    assert first.schedule == second.schedule


@pytest.mark.parametrize("method", ["cp", "m1", "m6"])
def test_a_model_too_large_is_refused_with_its_size(method):
    with pytest.raises(co.UnsupportedError, match=r"[\d,]{7,} arcs.*use search"):
        co.solve(co.generate("moser", jobs=2000, families=10, machines=10), method, time_limit=10)


def test_mips_refuse_by_name():
    with pytest.raises(co.UnsupportedError, match=r"downtime.*; use .*cp"):
        co.solve(co.read(FIXTURES / "problem-v1.json"), "m3")
    with pytest.raises(co.UnsupportedError, match="use cp"):
        co.solve(random_problem(1, scale=10**7), "m3")


@pytest.mark.parametrize("first", ["highspy", "ortools.sat.python.cp_model"])
def test_either_solver_can_be_imported_first(first):
    code = f"""
import {first}, highspy, ortools.sat.python.cp_model, changeover as co
problem = co.read({str(FIXTURES / "vallada.txt")!r})
print(co.solve(problem, "cp").objective, co.solve(problem, "m4").objective, co.bound(problem) <= (10,))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "(10,) (10,) True\n"
