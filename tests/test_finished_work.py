"""`solve` plans only the work that is left, and everything that reads a plan accepts that."""

import random
from dataclasses import replace

import money
import pytest
from support import ALL_RULES, folder, random_problem

import changeover as co
from changeover import Entry, Progress
from changeover.cli import main
from changeover.core.problems.derived.remaining import without_progress
from changeover.replanning.editing import Editor

DONE = Progress("finished")
ORDERS = """order,step,machine,duration (h),due,status,time left (h)
Old,1,Saw,8,2027-02-20 12:00,finished,
Half,1,Saw,8,2027-03-01 12:00,finished,
Half,2,Drill,6,,started,2
Live,1,Saw,1,2027-03-01 12:00,not begun,
Live,2,Drill,1,,not begun,
"""


def solve(problem, method="cp", **options):
    result = co.solve(problem, method, iterations=10_000 if method == "cp" else 300, workers=1, **options)
    verdict = co.check(problem, result.schedule)
    assert (verdict.objective, verdict.measures) == (result.objective, result.measures)
    assert verdict.violations == result.violations
    return result


def times(result):
    return {entry.operation: (entry.start, entry.end) for entry in result.schedule if not entry.past}


def route(*reports, lag=None, objective="makespan", **job):
    """Steps A, B and C of 10 each, on machines of their own."""
    model = co.Model(objective=objective)
    model.add_job("J", **job)
    for name, before, report in zip("ABC", ((), "A", "B"), reports, strict=True):
        lags = {"B": lag} if lag and name == "C" else {}
        model.add_operation(
            name, jobs="J", duration={model.add_machine(f"M{name}"): 10}, after=before, progress=report, lags=lags
        )
    return model.build()


def rules(problem, **starts):
    entries = [Entry(name, f"M{name}", 0, start, start, start + 10) for name, start in starts.items()]
    return [violation.rule for violation in co.check(problem, entries).violations]


@pytest.mark.parametrize("method", ["auto", "cp", "greedy", "m4"])
def test_a_finished_order_is_neither_planned_nor_late(method):
    model = co.Model()
    model.add_machine("M")
    model.add_job("Old", duration=8, due=-50, cost=9, progress=DONE)
    model.add_job("Live", duration=2, due=4)
    result = solve(model.build(), method)
    assert (result.status, result.objective, times(result)) == ("optimal", (0, 2), {"Live": (0, 2)})
    assert result.notes == ("finished work is left out of the plan and its measures: Old",)
    assert co.bound(model.build(), time_limit=0) == (0, 2)
    assert list(co.mip_model(model.build()).job) == ["Live"]


def test_precedence_reaches_across_a_finished_step():
    problem = route(None, DONE, None)
    assert times(solve(problem)) == {"A": (0, 10), "C": (10, 20)}
    assert (rules(problem, A=0, C=10), rules(problem, A=0, C=9), rules(problem, A=0)) == (
        [],
        ["precedence"],
        ["missing"],
    )


@pytest.mark.parametrize(("finished", "start"), [(None, 7), (-3, 4), (-20, 0), (5, 12)])
def test_a_least_wait_counts_from_the_end_of_a_finished_step(finished, start):
    problem = route(DONE, Progress("finished", finished=finished), None, lag={"min": 7})
    assert times(solve(problem)) == {"C": (start, start + 10)}
    assert start == 0 or rules(problem, C=start - 1) == ["min_lag"]


def test_a_longest_wait_behind_a_finished_step_still_binds():
    """Without the wait, the short order would go first."""
    problem = route(DONE, Progress(finished=-3), None, lag={"max": 4}, objective="total_completion")
    model = co.Model(objective="total_completion")
    model.add_machine("MC")
    model.add_job("short", duration={"MC": 2})
    other = model.build()
    problem = replace(problem, jobs=problem.jobs + other.jobs, operations=problem.operations + other.operations)
    result = solve(problem)
    assert times(result) == times(solve(problem, start=result)) == {"C": (0, 10), "short": (10, 12)}
    assert rules(problem, C=2) == ["missing", "max_lag"]


@pytest.mark.parametrize(
    ("report", "left"),
    [(Progress(left=3), 3), (Progress(done=0.75), 3), (Progress(left=14), 14), (Progress("started"), 10)],
)
def test_started_work_takes_its_time_left_and_waits_no_more(report, left):
    result = solve(route(DONE, DONE, report, lag={"min": 7, "max": 9}))
    assert (times(result), result.status) == ({"C": (0, left)}, "optimal")
    assert "started work is planned for its time left" in result.notes[1]


def test_started_work_may_not_take_any_other_time():
    (violation,) = co.check(route(DONE, DONE, Progress(left=3)), [Entry("C", "MC", 0, 0, 0, 2)]).violations
    assert violation.message == "C takes 10 on MC, of which 3 is left, but gets 2"


def test_an_order_that_has_begun_is_not_declined():
    options = {"objective": {"makespan": 1, "total_cost": 1}, "rejection_cost": 1}
    assert solve(route(None, None, None, **options)).rejected == ("J",)
    assert solve(route(DONE, None, None, **options)).objective == (20,)
    assert solve(route(DONE, DONE, DONE, **options)).objective == (0,)


def test_a_plan_of_all_the_work_still_checks_and_can_be_started_from():
    problem = route(DONE, Progress(left=3), None)
    old = solve(without_progress(problem))
    assert (co.check(problem, old.schedule).ok, co.check(problem, old.schedule).objective) == (True, (30,))
    assert times(solve(problem, start=old, fixed=["A", "C"])) == {"B": (0, 3), "C": (3, 13)}


def test_a_replan_claims_no_bound_that_counts_work_which_is_done():
    result = co.replan(route(Progress(left=3), None, None), now=0, method="cp")
    assert (result.objective, result.bound) == ((23,), (None,))


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_every_kind_of_plan_is_checked_reported_and_replanned(tmp_path, capsys, suffix):
    orders = str(folder(tmp_path, jobs=ORDERS, settings="start,2027-03-01 06:00\n"))
    plan, pages = str(tmp_path / f"plan.{suffix}"), [f"--output={tmp_path / name}" for name in ("p.html", "p.svg")]
    assert main(["solve", orders, "--method", "cp", "--output", plan]) == 0
    assert "left out of the plan and its measures: Old" in capsys.readouterr().out
    assert main(["check", orders, plan]) == main(["report", orders, plan, *pages]) == 0
    problem = co.read(orders)
    schedule = co.read_plan(plan, problem)
    assert sorted(entry.operation for entry in schedule) == ["Half.2", "Live.1", "Live.2"]
    assert co.check(problem, schedule).objective == (0, 3 * problem.clock.ticks)
    assert main(["replan", orders, plan, "--now", "2027-03-01 06:30", "--method", "cp"]) == 0


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_with_everything_finished_the_plan_is_empty(tmp_path, suffix):
    orders, plan = str(folder(tmp_path, jobs="order,duration,status\nA,8,finished\n")), str(tmp_path / f"plan.{suffix}")
    result = solve(co.read(orders))
    assert (result.status, result.schedule, set(result.objective)) == ("optimal", (), {0})
    assert main(["solve", orders, "--output", plan, "--output", str(tmp_path / "plan.html")]) == 0
    assert main(["check", orders, plan]) == 0


def with_reports(problem, seed):
    rng = random.Random(seed)
    reports = [None, None, None, DONE, Progress(finished=rng.randint(-9, 3)), Progress(left=2), Progress(done=0.5)]
    return replace(problem, operations=[replace(o, progress=rng.choice(reports)) for o in problem.operations])


@pytest.mark.parametrize("seed", range(300))
def test_the_checker_agrees_with_solve_under_all_rules(seed):
    whole = money.money_problem(seed, 6) if seed % 2 else random_problem(seed, ALL_RULES, 6)
    problem = with_reports(whole, seed)
    result = solve(problem, "cp" if seed % 3 else "greedy")
    finished = {operation.name for operation in problem.operations if operation.state == "finished"}
    assert not finished & times(result).keys()
    assert all(map(int.__le__, co.bound(problem, time_limit=0), result.objective)) or result.violations
    if not result.violations and not any(entry.past for entry in result.schedule):
        edit = Editor(problem, result.schedule, None).retimed(float("inf"), {})
        assert co.check(problem, edit.schedule).objective <= result.objective
    old = solve(whole, "greedy")
    assert co.check(problem, old.schedule).violations == old.violations
