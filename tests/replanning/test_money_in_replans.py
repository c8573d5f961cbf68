"""Replans with earliness, costs and optional jobs."""

import random
from dataclasses import replace

import pytest
from money import money_problem

import changeover as co
from changeover import Entry
from changeover.report.sections import text

BUDGET = {"method": "search", "iterations": 4000, "workers": 1}


def planned(seed):
    while True:
        problem = money_problem(seed := seed + 1000, 12, 3)
        problem = replace(problem, jobs=[replace(job, deadline=None) for job in problem.jobs])
        if (plan := co.solve(problem, **BUDGET)).status in ("optimal", "feasible") and plan.schedule:
            return problem, plan


@pytest.mark.parametrize("seed", range(120))
def test_a_valid_plan_stays_valid_gets_no_worse_and_keeps_what_has_begun(seed):
    problem, plan = planned(seed)
    rng = random.Random(seed)
    now = rng.randrange(1 + plan.measures["makespan"])
    method = [{}, {"method": "cp", "iterations": 500}, {"method": "lns", "iterations": 3}, {"move_cost": 0}][seed % 4]
    result = co.replan(problem, plan, now=now, **BUDGET | method)
    assert co.check(problem, result.schedule).ok
    assert result.objective <= plan.objective
    begun, starts = (
        [entry for entry in plan.schedule if entry.start < now],
        {e.operation: e.start for e in result.schedule},
    )
    assert all(starts[entry.operation] == entry.start for entry in begun)
    served = {job for o in problem.operations for job in o.jobs if o.name in {entry.operation for entry in begun}}
    assert served & set(result.rejected) <= set(plan.rejected)


def two_steps(**progress):
    """A rush order leaves no time for A, which is cheap to decline."""
    model = co.Model(objective={"total_tardiness": 1, "total_cost": 1})
    model.add_machine("M")
    model.add_job("A", due=10, weight=9, rejection_cost=1)
    model.add_operation("A1", jobs=["A"], duration=5, **progress)
    model.add_operation("A2", jobs=["A"], duration=5, after=["A1"])
    model.add_job("rush", duration=5, due=10, weight=50)
    return model.build()


PLAN = [Entry("A1", "M", 0, 0, 0, 5), Entry("A2", "M", 1, 5, 5, 10)]


@pytest.mark.parametrize("method", ["search", "cp", "lns", "auto"])
def test_an_order_that_has_begun_is_never_declined(method):
    result = co.replan(two_steps(), PLAN, now=1, **BUDGET | {"method": method, "iterations": 20})
    assert (result.rejected, len(result.schedule)) == ((), 3)


def test_nor_is_one_that_is_reported_as_begun_although_the_plan_declined_it():
    problem = two_steps(progress=co.Progress(started=0))
    assert co.replan(problem, [Entry("rush", "M", 0, 5, 5, 10)], now=1, **BUDGET).rejected == ()


def test_nor_is_one_whose_finished_step_has_left_the_orders():
    problem = two_steps()
    problem = replace(problem, operations=[replace(o, after=()) for o in problem.operations if o.name != "A1"])
    assert co.replan(problem, [replace(PLAN[0], operation="A.1"), PLAN[1]], now=5, **BUDGET).rejected == ()


def test_nor_is_one_that_is_pinned():
    assert co.replan(two_steps(), [replace(PLAN[0], pinned=True), PLAN[1]], now=0, **BUDGET).rejected == ()


def test_one_that_has_not_begun_gives_way_and_the_summary_says_so():
    result = co.replan(two_steps(), PLAN, now=0, **BUDGET)
    assert (result.rejected, result.objective) == (("A",), (1,))
    assert "Planned before, and now declined: A" in text.summary(result)


@pytest.mark.parametrize("call", [{"now": 2}, None])
def test_a_new_or_declined_order_is_taken_where_there_is_room(call):
    problem = two_steps()
    problem = replace(problem, jobs=[replace(job, due=30) for job in problem.jobs])
    plan = [Entry("rush", "M", 0, 0, 0, 5)]
    result = co.replan(problem, plan, **call, **BUDGET) if call else co.solve(problem, start=plan, **BUDGET)
    assert (result.rejected, result.objective) == ((), (0,))


def test_work_that_waits_for_its_due_date_follows_that_date():
    model = co.Model(objective={"total_tardiness": 1, "total_earliness": 1})
    model.add_machine("M")
    model.add_job("A", duration=5, due=40)
    result = co.replan(model.build(), [Entry("A", "M", 0, 0, 15, 20)], now=10, **BUDGET)
    assert (result.schedule[0].start, result.objective) == (35, (0,))
