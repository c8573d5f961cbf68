"""A plain solve leaves finished work out of its plan, and a replan of that plan does not bring it back."""

import random
from dataclasses import replace

import money
import pytest
from support import ALL_RULES, folder, random_problem

import changeover as co
from changeover import Entry, Progress
from changeover.cli import main
from changeover.replanning.editing import Editor

DONE = Progress("finished")
HEADER = "order,step,machine,duration (h),due,status,time left (h)\n"
FINISHED_ROWS = "Old,1,Saw,8,2027-02-20 12:00,Completed,\nHalf,1,Saw,8,2027-03-01 12:00,Completed,\n"
FIRST_EXPORT = """Half,2,Drill,6,,started,2
Live,1,Saw,3,2027-03-01 13:00,not begun,
Live,2,Drill,2,,not begun,
"""
SECOND_EXPORT = """Half,2,Drill,6,,Completed,
Live,1,Saw,3,2027-03-01 13:00,started,1
Live,2,Drill,2,,not begun,
"""


def solve(problem, method="cp", **options):
    return co.solve(problem, method, iterations=10_000, workers=1, **options)


def replan(problem, plan, now):
    result = co.replan(problem, plan, now=now, method="cp", iterations=10_000, workers=1)
    verdict = co.check(problem, result.schedule)
    assert (verdict.objective, verdict.measures) == (result.objective, result.measures)
    assert verdict.violations == result.violations
    return result


def times(result):
    return {entry.operation: (entry.start, entry.end) for entry in result.schedule}


def counts(result):
    changes = result.changes
    return changes.added, changes.removed, changes.moved, changes.repaired


def old_and_live(report=DONE):
    model = co.Model()
    model.add_machine("M")
    model.add_job("Old", duration=8, due=-50, cost=9, progress=report)
    model.add_job("Live", duration=4, due=4)
    model.add_job("Next", duration=2, due=6)
    return model.build()


def route(*reports, lag=None, objective="makespan", **job):
    """Steps A, B and C of 10 each, on machines of their own. The `lag` lies between B and C."""
    model = co.Model(objective=objective)
    model.add_job("J", **job)
    for name, before, report in zip("ABC", ((), "A", "B"), reports, strict=True):
        lags = {"B": lag} if lag and name == "C" else {}
        machine = model.add_machine(f"M{name}")
        model.add_operation(name, jobs="J", duration={machine: 10}, after=before, progress=report, lags=lags)
    return model.build()


@pytest.mark.parametrize("report", [DONE, Progress(finished=-2), Progress(done=1)])
def test_a_finished_order_is_neither_late_nor_added(report):
    problem = old_and_live(report)
    plan = solve(problem)
    result = replan(problem, plan, 1)
    assert times(result) == {"Live": (0, 4), "Next": (4, 6)}
    assert (result.status, result.objective, result.changes.before) == ("optimal", (0, 6), (0, 6))
    assert counts(result) == (0, 0, 0, False)
    assert result.notes[0] == "finished work is left out of the plan and its measures: Old"
    frozen = solve(problem, start=plan, freeze_until=1, fixed=["Old", "Next"])
    assert (times(frozen), frozen.objective) == (times(result), (0, 6))
    assert times(replan(problem, (), 1)).keys() == {"Live", "Next"}


def test_a_plan_that_holds_a_finished_order_keeps_it_and_its_lateness():
    plan = [Entry("Old", "M", 0, 0, 0, 8), Entry("Live", "M", 1, 8, 8, 12), Entry("Next", "M", 2, 12, 12, 14)]
    result = replan(old_and_live(), plan, 8)
    assert (times(result)["Old"], result.objective) == ((0, 8), (58 + 4 + 10, 14))


def test_a_finish_after_now_is_an_error_also_outside_the_plan():
    with pytest.raises(co.InputError, match="Old is reported to have started or finished at 5, which is after 3"):
        replan(old_and_live(Progress(finished=5)), solve(old_and_live()), 3)


@pytest.mark.parametrize(("finished", "start"), [(None, 7), (-3, 4), (1, 8)])
def test_a_least_wait_does_not_begin_again_with_each_replan(finished, start):
    problem = route(DONE, Progress("finished", finished=finished), None, lag={"min": 7})
    result = solve(problem)
    for now in (2, 3):
        result = replan(problem, result, now)
        assert (times(result), counts(result)) == ({"C": (start, start + 10)}, (0, 0, 0, False))


@pytest.mark.parametrize("report", [DONE, Progress(finished=-3), Progress(started=-20, finished=-3)])
def test_a_step_with_a_longest_wait_stays_an_instant(report):
    problem = route(DONE, report, None, lag={"min": 7, "max": 9})
    plan, end = solve(problem), report.finished or 0
    for given in (plan, [entry for entry in plan.schedule if not entry.past]):
        result = replan(problem, given, 2)
        assert times(result) == {"B": (end, end), "C": (end + 7, end + 17)}
        assert counts(result) == (0, 0, 0, False)
    delayed = route(DONE, report, Progress("not_begun"), lag={"min": 7, "max": 9})
    assert [violation.rule for violation in replan(delayed, plan, 12).violations] == ["max_lag"]


def test_precedence_reaches_across_a_finished_step():
    result = replan(route(Progress(left=9), DONE, None), solve(route(None, DONE, None)), 5)
    assert times(result) == {"A": (0, 14), "C": (14, 24)}


@pytest.mark.parametrize(
    ("report", "now", "end"),
    [(Progress(left=4), 0, 4), (Progress(left=3), 1, 4), (Progress(done=0.8), 3, 5), (DONE, 4, 4), (DONE, 3, 3)],
)
def test_work_that_had_started_goes_on_from_its_new_report(report, now, end):
    result = replan(route(DONE, report, None), solve(route(DONE, Progress(left=4), None)), now)
    assert (times(result), result.changes.added) == ({"B": (0, end), "C": (end, end + 10)}, 0)


@pytest.mark.parametrize(("now", "running", "waiting"), [(0, "A", "B"), (1, "A", "B"), (3, "B", "A")])
def test_two_steps_that_had_started_do_not_share_their_machine(now, running, waiting):
    model = co.Model()
    model.add_machine("M")
    model.add_job("A", duration=6, due=2, progress=Progress(left=2))
    model.add_job("B", duration=6, progress=Progress(left=2))
    problem = model.build()
    result = solve(problem)
    edit = Editor(problem, result.schedule, now).retimed(float("inf"), {})
    for _ in range(2):
        result = replan(problem, result, now)
        assert (times(result)[running][1], times(result)[waiting]) == (now + 2, (now + 2, now + 4))
        assert result.notes[0].endswith(f"and takes its time left: {waiting}")
    assert times(edit) == times(result)


def test_an_order_with_a_finished_step_is_not_declined():
    problem = route(DONE, None, None, objective={"makespan": 1, "total_cost": 1}, rejection_cost=1)
    result = replan(problem, list(solve(problem).schedule), 0)
    assert (result.rejected, result.objective, counts(result)) == ((), (20,), (0, 0, 0, False))


def test_with_only_finished_work_left_the_plan_is_empty():
    problem = old_and_live()
    result = replan(replace(problem, jobs=problem.jobs[:1], operations=problem.operations[:1]), solve(problem), 9)
    assert (result.status, result.schedule, result.objective) == ("optimal", (), (0, 0))
    assert (counts(result), result.changes.frozen) == ((0, 2, 0, False), 0)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_two_mornings_in_each_kind_of_file(tmp_path, suffix):
    def export(name, rows):
        (tmp_path / name).mkdir()
        return str(folder(tmp_path / name, jobs=HEADER + FINISHED_ROWS + rows, settings="start,2027-03-01 06:00\n"))

    first, second = export("first", FIRST_EXPORT), export("second", SECOND_EXPORT)
    plan, new, newer, frozen = (str(tmp_path / f"{name}.{suffix}") for name in ("plan", "new", "newer", "frozen"))
    assert main(["solve", first, "--method=cp", "--output", plan]) == 0
    for output, command in (
        (new, ["replan", second, plan, "--now=2027-03-01 09:00"]),
        (newer, ["replan", second, new, "--now=2027-03-01 09:00"]),
        (frozen, ["solve", second, "--start-from", plan, "--freeze-until=2027-03-01 09:00"]),
    ):
        assert main([*command, "--method=cp", "--output", output, "--output", str(tmp_path / "replan.html")]) == 0
        assert main(["check", second, output]) == 0
        assert main(["report", second, output, "--output", str(tmp_path / "report.html")]) == 0
        problem = co.read(second)
        schedule, hour = co.read_plan(output, problem), problem.clock.ticks
        assert {e.operation: e.end / hour for e in schedule} == {"Half.2": 2, "Live.1": 4, "Live.2": 6}
        assert co.check(problem, schedule).objective == (0, 6 * hour)


def with_reports(problem, reports):
    return replace(problem, operations=[replace(own, progress=reports[own.name]) for own in problem.operations])


@pytest.mark.parametrize("seed", range(200))
def test_finished_work_stays_out_of_two_replans_under_all_rules(seed):
    rng = random.Random(seed)
    whole = money.money_problem(seed, 6) if seed % 2 else random_problem(seed, ALL_RULES, 6)
    kinds = [None, None, None, DONE, Progress(finished=rng.randint(-9, 0)), *[Progress(left=2)] * (seed % 3 == 0)]
    reports = {own.name: rng.choice(kinds) for own in whole.operations}
    problem = with_reports(whole, reports)
    plan = solve(problem)
    if any(violation.rule == "resource" for violation in plan.violations):
        pytest.skip("the resources allow no plan, so there is none to replan")
    absent = {own.name for own in problem.operations if own.state == "finished"} - times(plan).keys()
    now = rng.randint(0, 12)
    if seed % 3 and plan.schedule and not plan.violations:
        unchanged = replan(problem, plan, now)
        assert unchanged.objective <= plan.objective, "nothing has happened but what the plan shows"
        assert not unchanged.changes.repaired
    for _ in range(2):
        begun = [entry.operation for entry in plan.schedule if entry.start < now and not entry.past]
        reports |= {name: rng.choice([DONE, Progress(left=1)]) for name in begun}
        problem = with_reports(whole, reports)
        edit = Editor(problem, plan.schedule, now).retimed(float("inf"), {})
        plan = replan(problem, plan, now)
        assert not absent & {entry.operation for entry in (*plan.schedule, *edit.schedule)}
        assert plan.violations or all(low is None or low <= plan.objective[0] for low in plan.bound[:1])
        now += rng.randint(0, 9)
