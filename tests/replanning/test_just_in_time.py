"""The setting just_in_time."""

from dataclasses import replace

import pytest
from staffed import staffed_problem
from stocked import stocked_problem
from support import ORDERS, folder

import changeover as co

JOBS = "job,step,duration (h),machine,due\nA,1,2,Saw,2027-03-04 12:00\nA,2,3,Drill,\nB,1,1,Saw,2027-03-02 08:00\n"
TABLES = {"jobs": JOBS, "shifts": "day,start,end\nMon-Fri,06:00,14:00\n", "settings": "start,2027-03-01 06:00\n"}
LAST_MOMENT = {"A.1": "Wed 13:00 Thu 07:00", "A.2": "Thu 07:00 Thu 10:00", "B.1": "Mon 13:00 Mon 14:00"}


def times(result):
    moment = result.clock.moment
    return {e.operation: f"{moment(e.start):%a %H:%M} {moment(e.end):%a %H:%M}" for e in result.schedule}


@pytest.fixture
def problem(tmp_path):
    return co.read(folder(tmp_path, **TABLES), settings={"just_in_time": "2 h", "pausable": "yes"})


@pytest.mark.parametrize("method", ["auto", "search", "greedy", "cp", "lns"])
def test_orders_end_their_safety_before_their_dates_and_begin_no_sooner(problem, method):
    result = co.solve(problem, method, iterations=200, workers=1)
    assert times(result) == LAST_MOMENT
    assert (result.levels, result.objective, result.status) == (("total_tardiness",), (0,), "optimal")


def test_a_replan_stays_just_in_time(problem):
    plan = co.solve(problem, iterations=200)
    result = co.replan(problem, plan, now="2027-03-02 06:00", iterations=200)
    assert (times(result), result.changes.moved) == (LAST_MOMENT, 0)


def one_machine(safety, **jobs):
    model = co.Model(objective="total_tardiness", just_in_time=safety)
    model.add_machine("M")
    for name, (duration, due, weight) in jobs.items():
        model.add_job(name, duration=duration, due=due, weight=weight)
    return model.build()


def test_the_safety_of_one_order_never_makes_another_late():
    result = co.solve(one_machine(5, A=(5, 5, 1), B=(5, 10, 3)), iterations=200)
    assert ([e.operation for e in result.schedule], result.objective) == (["A", "B"], (0,))
    assert "on time, but with less than the whole safety: A, B" in result.notes


def test_the_order_changes_to_give_each_its_safety():
    problem = one_machine(4, A=(5, 20, 1), B=(5, 10, 1))
    start = [co.Entry("A", "M", 0, 0, 0, 5), co.Entry("B", "M", 1, 5, 5, 10)]
    assert {e.operation: e.end for e in co.solve(problem, start=start, iterations=200).schedule} == {"B": 6, "A": 16}


def test_a_papers_method_refuses_it_by_name():
    with pytest.raises(co.InputError, match="just_in_time"):
        co.solve(one_machine(1, A=(5, 9, 1)), "sa-r")


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_it_is_saved_with_the_problem(problem, tmp_path, suffix):
    co.write(problem, path := tmp_path / f"saved{suffix}")
    assert co.read(path) == problem != replace(problem, just_in_time=None)


@pytest.mark.parametrize(("cell", "minutes"), [("yes", 0), ("no", None), ("1:30", 90), ("2", 120), ("1 day", 1440)])
def test_how_it_is_typed(cell, minutes):
    assert co.read(ORDERS, settings={"just_in_time": cell}).just_in_time == minutes


@pytest.mark.parametrize("make", [staffed_problem, stocked_problem])
def test_under_any_rules_it_is_valid_and_no_later_than_without(make):
    for seed in range(25):
        plain = replace(make(seed, 6, 2), objective=("total_tardiness", "total_cost"))
        usual, result = (co.solve(own, "greedy") for own in (plain, replace(plain, just_in_time=3)))
        assert bool(result.violations) == bool(usual.violations) != co.check(plain, result.schedule).ok
        assert result.objective[0] <= usual.objective[0], seed
