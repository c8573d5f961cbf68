"""Replans under resources, lags, ovens, people and tanks."""

import random
from dataclasses import replace

import pytest
from coupled import coupled_problem
from staffed import staffed_problem
from stocked import stocked_problem

import changeover as co
from changeover import Entry
from changeover.core.schedules.schedule import with_rejected

BUDGET = {"method": "search", "iterations": 4000, "workers": 1}


def starts(result):
    return {entry.operation: entry.start for entry in result.schedule}


def planned(draw, seed):
    while True:
        problem = draw(seed := seed + 1000, 12, 3)
        problem = replace(problem, jobs=[replace(job, deadline=None) for job in problem.jobs])
        problem = replace(problem, materials=[replace(own, counted=0) for own in problem.materials])
        if (plan := co.solve(problem, **BUDGET)).status in ("optimal", "feasible") and plan.schedule:
            return problem, plan


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.parametrize("draw", [coupled_problem, staffed_problem, stocked_problem])
def test_a_valid_plan_stays_valid_and_gets_no_worse(draw, seed):
    problem, plan = planned(draw, seed)
    rng = random.Random(seed)
    now, pinned = rng.randrange(1 + plan.measures["makespan"]), rng.choice(plan.schedule).operation
    entries = [replace(entry, pinned=entry.operation == pinned and seed % 3 == 0) for entry in plan.schedule]
    method = (
        {"method": "cp", "iterations": 500}
        if seed % 4 == 1
        else {"method": "lns", "iterations": 3}
        if seed % 4 == 2
        else {}
    )
    result = co.replan(problem, with_rejected(entries, plan.rejected), now=now, **BUDGET | method)
    assert co.check(problem, result.schedule).ok
    assert result.objective <= plan.objective
    assert all(starts(result)[e.operation] == e.start for e in entries if e.start < now or e.pinned)


def crewed(calendar=()):
    model = co.Model(objective="total_completion", families=["a", "b"])
    model.add_resource("fitter", calendar=calendar)
    for name in "MN":
        model.add_machine(name, initial_family="a")
    model.add_setups([[0, 10], [10, 0]], uses={"fitter": 1})
    model.add_job("A", duration={"M": 5}, family="b")
    return model


def test_a_setup_that_has_begun_keeps_its_fitter():
    model = crewed()
    model.add_job("rush", duration={"N": 1}, family="b", weight=100)
    assert starts(co.replan(model.build(), [Entry("A", "M", 0, 0, 10, 15)], now=4, **BUDGET)) == {"A": 10, "rush": 20}


def test_a_setup_whose_fitter_has_left_is_done_again():
    result = co.replan(crewed([(5, 30, 0)]).build(), [Entry("A", "M", 0, 0, 10, 15)], now=4, **BUDGET)
    assert (result.status, starts(result)) == ("feasible", {"A": 40})


def test_running_work_holds_its_operator():
    model = co.Model()
    model.add_resource("Kim")
    for name in "AB":
        model.add_job(name, duration={model.add_machine(f"M{name}"): 10}, uses={"Kim": 1})
    assert starts(co.replan(model.build(), [Entry("A", "MA", 0, 0, 0, 10)], now=3, **BUDGET))["B"] == 10


@pytest.mark.parametrize(("lag", "start"), [({"min": 7}, 17), ({"max": 4}, 12), ({}, 32)])
def test_a_lag_counts_from_the_past(lag, start):
    model = co.Model(objective="total_completion")
    model.add_job("A", duration={model.add_machine("M"): 10})
    model.add_job("B", duration={model.add_machine("N"): 5}, after="A", lags={"A": lag}, weight=0, release=12)
    if "min" not in lag:
        model.add_job("rush", duration={"N": 20})
    assert starts(co.replan(model.build(), [Entry("A", "M", 0, 0, 0, 10)], now=12, **BUDGET))["B"] == start


def test_a_longest_wait_that_has_passed_is_reported_and_the_step_goes_first():
    model = co.Model(objective="total_completion")
    model.add_job("A", duration={model.add_machine("M"): 10})
    model.add_job("B", duration={model.add_machine("N"): 5}, after="A", lags={"A": {"max": 1}}, weight=0)
    model.add_job("rush", duration={"N": 20})
    result = co.replan(model.build(), [Entry("A", "M", 0, 0, 0, 10)], now=15, time_limit=1)
    assert ([violation.rule for violation in result.violations], starts(result)["B"]) == (["max_lag"], 15)
    assert result.conflict == ()


def test_a_report_on_one_member_of_a_batch_leaves_the_others_in_the_oven():
    model = co.Model()
    model.add_machine("Oven", capacity=3, batching="parallel")
    model.add_job("A", duration=4, progress=co.Progress(status="started"))
    model.add_job("B", duration=20)
    model.add_job("new", duration=4)
    result = co.replan(model.build(), [Entry(name, "Oven", 0, 0, 0, 20) for name in "AB"], now=10, **BUDGET)
    assert {e.operation: (e.start, e.end) for e in result.schedule} == {"A": (0, 20), "B": (0, 20), "new": (20, 24)}
