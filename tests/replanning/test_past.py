"""The past is fact."""

import random
from dataclasses import replace
from datetime import datetime

import pytest
from mornings import PLAN, plant, replan, times
from support import ALL_RULES, folder, random_problem

import changeover as co
from changeover.cli import main

METHODS = ["search", "auto", "cp", "lns"]


def reported(plan=PLAN, **reports):
    return [replace(entry, progress=reports.get(entry.operation)) for entry in plan]


@pytest.fixture(params=["replan", "solve"])
def case(request, benchmarks, tmp_path):
    """Runs a case by either command, and returns the result and each operation's start and end."""
    cases = benchmarks.parent / "cases" / "replan"

    def run(name, now):
        problem = next(path for path in cases.glob(f"{name}*") if path.stem == name)
        plan, out = next(cases.glob(f"{name}_plan.*")), tmp_path / "new.json"
        flags = [plan, "--now", now] if request.param == "replan" else ["--start-from", plan, "--freeze-until", now]
        assert main([request.param, *map(str, [problem, *flags, "--iterations", 20000, "--output", out])]) == 0
        result = co.read_result(out)
        when = (lambda time: f"{result.clock.moment(time):%H:%M}") if result.clock else int
        return result, {entry.operation: (when(entry.start), when(entry.end)) for entry in result.schedule}

    return run


def test_a_finished_order_that_has_left_still_needs_its_wash(case):
    assert case("finished_removed", "2027-03-01 10:00")[1] == {"W": ("12:00", "14:00")}


def test_what_a_past_breakdown_hit_is_planned_again(case):
    result, spans = case("past_breakdown", "2027-03-01 15:00")
    assert sorted(spans.values()) == [("00:00", "04:00"), ("16:00", "20:00"), ("20:00", "00:00")]
    assert "cut off by downtime" in " ".join(result.notes)


def test_work_that_ended_early_is_accepted(case):
    assert case("actuals", "2027-03-01 10:00")[1] == {"A": ("06:00", "09:45"), "B": ("10:00", "14:00")}


def test_names_that_became_numbers_are_matched(case):
    result, spans = case("numeric_ops", "2027-03-01 09:00")
    assert (spans["1001.10"], spans["1001.20"], result.changes.added) == (("06:00", "07:00"), ("07:00", "09:00"), 0)


def test_a_setup_under_way_is_not_thrown_away(case):
    result, _ = case("setup_under_way", "10")
    assert result.status in ("feasible", "optimal")
    assert result.objective <= (320,)


@pytest.mark.parametrize("case", ["replan"], indirect=True)
def test_one_small_order_moves_nothing(case):
    result, _ = case("churn", "2027-03-23 06:00")
    assert (result.changes.moved_operations, result.changes.added, result.objective[0]) == ((), 1, 0)
    assert result.objective <= result.changes.before


@pytest.mark.parametrize("seed", range(120))
def test_a_replan_of_a_valid_plan_is_valid_and_no_worse_and_keeps_the_past_and_the_pins(seed):
    rng = random.Random(seed)
    problem = random_problem(seed, ALL_RULES, operations=rng.randint(3, 12), machines=rng.randint(1, 3))
    first = co.solve(problem, "search", iterations=rng.choice([1, 300]), workers=1)
    if first.violations:
        problem = replace(problem, jobs=[replace(job, deadline=None) for job in problem.jobs])
    plan = [replace(entry, pinned=rng.random() < 0.2) for entry in first.schedule]
    now, method = rng.randint(0, first.measures["makespan"] + 2), METHODS[seed % 4]
    cost, iterations = rng.choice([None, 0, 0.5, 3]), 3 if method == "lns" else 500
    result = replan(problem, plan, now=now, move_cost=cost, method=method, iterations=iterations)
    places = [co.Entry(e.operation, e.machine, e.batch, e.setup_start, e.start, e.end) for e in result.schedule]
    verdict, new = co.check(problem, places), {entry.operation: entry for entry in places}
    assert verdict.ok
    assert verdict.objective == result.objective <= first.objective
    for entry in plan:
        after = new[entry.operation]
        if entry.start < now or entry.pinned:
            assert (after.machine, after.start, after.end) == (entry.machine, entry.start, entry.end)
        else:
            assert after.start >= now


@pytest.mark.parametrize("seed", range(80))
def test_whatever_happens_the_result_keeps_the_rules_and_can_be_replanned(seed):
    rng = random.Random(seed)
    problem = random_problem(seed, ALL_RULES - {"deadlines"}, operations=rng.randint(4, 12), machines=3)
    result, now = co.solve(problem, "greedy"), 0
    for _ in range(4):
        now += rng.randint(0, 9)
        stop, broken = (begin := max(0, now + rng.randint(-6, 4)), begin + rng.randint(1, 8)), rng.randrange(3)
        machines = [replace(m, downtime=[*m.downtime, *[stop] * (k == broken)]) for k, m in enumerate(problem.machines)]
        problem = replace(problem, machines=machines)
        reports = [
            co.Progress("not_begun"),
            co.Progress("started"),
            co.Progress("finished"),
            co.Progress(finished=now),
            co.Progress(left=rng.randint(0, 9)),
        ]
        begun = [entry.operation for entry in result.schedule if entry.start <= now and entry.past != "done"]
        typed = {name: rng.choice(reports) for name in begun if rng.random() < 0.3}
        done = [entry for entry in result.schedule if entry.past == "done"]
        result = replan(problem, reported(result.schedule, **typed), now=now, iterations=200)
        assert co.check(problem, result.schedule).ok
        assert all(entry.past or entry.start >= now for entry in result.schedule)
        assert {(e.operation, e.start, e.end) for e in done} <= set(times(result))


@pytest.mark.parametrize(
    ("now", "report", "expected"),
    [
        (20, co.Progress(finished=15), [("A", 0, 15), ("B", 25, 45), ("C", 45, 55)]),
        (20, co.Progress("finished"), [("A", 0, 20), ("B", 25, 45), ("C", 45, 55)]),
        (20, co.Progress("not_begun"), [("A", 20, 50), ("B", 55, 75), ("C", 75, 85)]),
        (20, co.Progress(started=10), [("A", 10, 40), ("B", 45, 65), ("C", 65, 75)]),
        (20, co.Progress(left=25), [("A", 0, 45), ("B", 50, 70), ("C", 70, 80)]),
        (20, co.Progress(done=0.5), [("A", 0, 35), ("B", 40, 60), ("C", 60, 70)]),
        (40, co.Progress(left=5), [("A", 0, 45), ("B", 50, 70), ("C", 70, 80)]),
        (40, co.Progress("started"), [("A", 0, 43), ("B", 48, 68), ("C", 68, 78)]),
    ],
)
def test_a_report_goes_before_the_plan(now, report, expected):
    assert times(replan(plant(), reported(A=report), now=now, move_cost=1000)) == expected


def test_a_report_from_the_future_is_refused():
    with pytest.raises(co.InputError, match="A is reported to have started or finished at 25, which is after 20"):
        replan(plant(), reported(A=co.Progress(finished=25)), now=20)


def test_a_past_that_breaks_rules_is_not_judged():
    plan = [co.Entry("A", "M", 0, 0, 0, 20), co.Entry("B", "M", 1, 18, 18, 30), PLAN[2]]
    result = replan(plant(), plan, now=32)
    assert (times(result), result.status) == ([("A", 0, 20), ("B", 18, 30), ("C", 32, 42)], "feasible")
    assert result.bound == (None,)


def test_the_setup_of_a_departed_order_is_remembered_for_a_second_morning(tmp_path):
    plan = [replace(entry, family="red" if entry.operation == "A" else "blue") for entry in PLAN]
    problem = plant(jobs="BC", downtime=[(30, 100)])
    co.write(replan(problem, plan, now=50), tmp_path / "first.json")
    assert times(replan(problem, tmp_path / "first.json", now=90))[0][1] == 105


ORDERS = """Order,Op,Work center,Run time (h),{}
1,10,Saw,2,{}
1,20,Mill,4,{}
2,10,Saw,3,{}
"""


@pytest.mark.parametrize(
    ("header", "cells", "milled"),
    [
        ("Status,Remaining time (h)", ["complete,", "in progress,1.5", "not started,"], "11:30"),
        ("% complete", ["100", "75", "0"], "11:00"),
        ("Quantity,Quantity completed", ["10,10", "10,5", "10,0"], "12:00"),
        ("Actual start,Actual finish", ["2027-03-01 06:00,2027-03-01 08:30", "2027-03-01 09:00,", ","], "13:00"),
    ],
)
def test_the_orders_report_progress_as_an_erp_does(tmp_path, header, cells, milled):
    path = folder(tmp_path, jobs=ORDERS.format(header, *cells), settings="setting,value\nstart,2027-03-01 06:00\n")
    problem = co.read(path, columns={"duration": "Run time (h)"})
    result = replan(problem, (), now=datetime(2027, 3, 1, 10))
    ends = {e.operation: (e.past, f"{result.clock.moment(e.end):%H:%M}") for e in result.schedule}
    assert ends == {"1.20": ("running", milled), "2.10": (None, "13:00")}, "no plan holds the finished step"
    assert [entry.operation for entry in co.solve(problem, "greedy").schedule if entry.operation == "1.10"] == []
