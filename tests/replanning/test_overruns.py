"""Mornings after work that ended late, and what the past then leaves to decide."""

from dataclasses import replace

import pytest

import changeover as co

BUDGET = {"iterations": 2000, "workers": 1}


def entry(name, machine, start, end, **fields):
    return co.Entry(name, machine, start, fields.pop("setup_start", start), start, end, **fields)


def facts(result):
    return {own.operation: (own.start, own.end, own.past) for own in result.schedule}


def saw_and_lathe():
    model = co.Model(objective="makespan")
    for name in ("Saw", "Lathe"):
        model.add_machine(name)
    for name, time in (("A", 20), ("B", 15), ("C", 60)):
        model.add_job(name, duration={"Saw": time})
    model.add_operation("B2", jobs="B", duration={"Lathe": 30}, after="B")
    first = entry("A", "Saw", 0, 20, progress=co.Progress(finished=40))
    return model.build(), [first, entry("B", "Saw", 20, 35), entry("C", "Saw", 35, 95), entry("B2", "Lathe", 35, 65)]


@pytest.mark.parametrize(
    ("now", "pasts"), [(500, ["done"] * 3), (100, ["done", "running", "done"]), (50, ["running", None, None])]
)
def test_an_overrun_shifts_what_was_behind_it(now, pasts):
    found = facts(co.replan(*saw_and_lathe(), now=now, **BUDGET))
    assert [found[name] for name in ("B", "C", "B2")] == [(40, 55, pasts[0]), (55, 115, pasts[1]), (55, 85, pasts[2])]


def test_a_finished_instant_stays_done_beside_reported_work():
    model = co.Model(objective="makespan")
    model.add_machine("M")
    for name, time in (("A", 0), ("B", 2), ("C", 2)):
        model.add_job(name, duration=time)
    plan = [entry("A", "M", 0, 0), entry("B", "M", 0, 2, progress=co.Progress(finished=1)), entry("C", "M", 2, 4)]
    assert facts(co.replan(model.build(), plan, now=1, **BUDGET))["A"] == (0, 0, "done")


def test_a_setup_under_way_does_not_force_a_wait_that_is_too_long():
    model = co.Model(objective="makespan", families=["nut", "plain"])
    model.add_machine("Tank", initial_family="nut")
    model.add_machine("Filler", downtime=[(1, 7)])
    model.add_setups([[0, 2], [2, 0]], machines="Tank")
    model.add_job("B", duration={"Tank": 2}, family="plain")
    model.add_operation("B2", jobs="B", duration={"Filler": 2}, after="B", lags={"B": {"max": 0}})
    result = co.replan(
        model.build(), [entry("B", "Tank", 2, 4, setup_start=0), entry("B2", "Filler", 4, 6)], now=1, **BUDGET
    )
    assert (result.violations, result.schedule[0].setup_start, [own.start for own in result.schedule]) == (
        (),
        0,
        [5, 7],
    )


def test_a_declined_order_is_not_taken_on_behind_its_running_successor():
    model = co.Model(objective={"total_cost": 1, "total_tardiness": 1})
    for name in "MN":
        model.add_machine(name)
    model.add_job("A", duration={"M": 10}, due=10, rejection_cost=50)
    model.add_job("B", duration={"N": 10}, due=10, weight=100, after="A")
    problem, running = model.build(), entry("B", "N", 0, 10)
    result = co.replan(problem, [running], now=1, **BUDGET)
    assert (result.rejected, result.objective) == (("A",), (50,))
    (violation,) = co.check(problem, [entry("A", "M", 1, 11), replace(running, past="running")]).violations
    assert (violation.rule, violation.subject) == ("overtaken", "A")


def test_the_shared_mornings(benchmarks):
    cases = benchmarks.parent / "cases" / "morning"

    def replanned(orders, plan, now):
        return co.replan(co.read(cases / orders), cases / plan, now=now, **BUDGET)

    late = replanned("late_finish/orders", "late_finish/plan.csv", "2027-03-02 06:00")
    assert {own.past for own in late.schedule} == {"done"}
    waiting = replanned("avoidable_wait/orders", "avoidable_wait/plan.csv", "2027-03-01 07:00")
    right = co.read_plan(cases / "avoidable_wait" / "right.csv", co.read(cases / "avoidable_wait" / "orders"))
    assert [own.start for own in waiting.schedule] == [own.start for own in right]
    assert replanned("take_back.json", "take_back_plan.json", 1).objective == (50,)
    assert facts(replanned("zero_duration.json", "zero_duration_plan.json", 1))["o0"] == (0, 0, "done")
