"""Moving an operation by hand."""

import math
import random
from contextlib import suppress
from dataclasses import replace

import pytest
from coupled import coupled_problem
from money import money_problem
from mornings import PLAN, plant
from staffed import staffed_problem
from stocked import stocked_problem
from support import ALL_RULES, ORDERS, random_problem

import changeover as co
from changeover.core.problems.parts.resources import Resource
from changeover.core.runs.result import whole_plan
from changeover.core.schedules.judging import faults
from changeover.core.schedules.schedule import changed
from changeover.replanning.editing import Editor, Move


def moved(problem, plan, *moves, now=None):
    editor, waits, plan = Editor(problem, tuple(plan), now), {}, tuple(plan)
    for move in moves:
        edit = editor.moved(plan, move, waits, not faults(co.check(problem, plan).violations))
        plan, waits = edit.schedule, edit.not_before
    return edit


def starts(edit):
    return {entry.operation: entry.start for entry in edit.schedule}


def pinned(plan, *names):
    return changed(tuple(plan), lambda entry: replace(entry, pinned=True) if entry.operation in names else entry)


def line(jobs="ABCD"):
    """Each job takes 10 on Saw, and then 10 on Drill."""
    model = co.Model(objective="total_completion")
    for machine in ("Saw", "Drill", "Spare"):
        model.add_machine(machine)
    for job in jobs:
        model.add_job(job)
        model.add_operation(f"{job}1", jobs=job, duration={"Saw": 10, "Spare": 30})
        model.add_operation(f"{job}2", jobs=job, duration={"Drill": 10}, after=[f"{job}1"])
    steps = [(step, machine, k, job) for step, machine in ((1, "Saw"), (2, "Drill")) for k, job in enumerate(jobs)]
    plan = [co.Entry(f"{job}{s}", m, k, *[10 * (k + s - 1)] * 2, 10 * (k + s)) for s, m, k, job in steps]
    return model.build(), plan


def test_what_follows_closes_up_with_its_new_setups():
    assert starts(moved(plant(), PLAN, Move("A", by=1))) == {"B": 0, "A": 25, "C": 60}
    assert starts(moved(plant(), PLAN, Move("C", start=0))) == {"C": 0, "A": 15, "B": 50}


def test_a_drop_into_idle_time_stays_there_through_later_moves():
    assert starts(moved(plant(), PLAN, Move("A", start=200), Move("B", by=1))) == {"C": 0, "B": 10, "A": 200}


def test_later_steps_go_along_so_that_their_machine_does_not_wait():
    edit = moved(*line(), Move("A1", start=40))
    assert starts(edit) == {"B1": 0, "C1": 10, "D1": 20, "A1": 30, "B2": 10, "C2": 20, "D2": 30, "A2": 40}
    assert edit.notes == ["A2 had to go along"]


def test_a_step_lands_no_sooner_than_it_is_ready():
    edit = moved(*line(), Move("D2", start=0))
    assert [entry.operation for entry in edit.schedule[4:]] == ["A2", "B2", "C2", "D2"]


def test_work_flows_around_a_pin():
    edit = moved(plant(), pinned(PLAN, "B"), Move("C", start=0))
    assert starts(edit) == {"C": 0, "B": 35, "A": 60}
    assert [entry.operation for entry in edit.schedule if entry.pinned] == ["B"]


def test_a_pin_whose_earlier_step_is_pushed_stays_and_breaks_a_rule():
    problem, plan = line()
    edit = moved(problem, pinned(plan, "B2"), Move("D1", start=0))
    assert starts(edit)["B2"] == 20
    assert ("precedence", "B2") in [
        (found.rule, found.subject) for found in co.check(problem, edit.schedule).violations
    ]


def test_a_whole_order_comes_forward():
    problem, plan = line()
    edit = Editor(problem, tuple(plan), None).brought_forward(tuple(plan), "D", {}, True)
    assert (starts(edit)["D1"], starts(edit)["D2"], co.check(problem, edit.schedule).ok) == (0, 10, True)


@pytest.mark.parametrize(
    ("move", "now", "message"),
    [
        (Move("A2", "Saw"), None, "Saw cannot run A2"),
        (Move("A1", "Lathe"), None, "unknown machine 'Lathe'"),
        (Move("E1"), None, "unknown operation"),
        (Move("A1", by=-1), None, "already the first"),
        (Move("A1", by=1), 5, "has begun"),
        (Move("B1", by=-1), 5, "already the first that can move"),
        (Move("C2", start=500), None, "C2 is pinned; unpin it first"),
        (Move("C1", "Spare", 500), None, "its later step C2 is pinned"),
    ],
)
def test_a_move_that_cannot_be_is_refused(move, now, message):
    problem, plan = line()
    with pytest.raises(co.InputError, match=message):
        moved(problem, pinned(plan, "C2"), move, now=now)


def test_nothing_is_moved_into_the_past():
    assert starts(moved(*line(), Move("D1", "Spare", 0), now=15))["D1"] == 15


def test_an_ovens_batch_moves_as_one_and_takes_in_what_is_dropped_on_it():
    model = co.Model(objective="total_completion")
    model.add_machine("Oven", capacity=3, batching="parallel")
    for name in "ABCD":
        model.add_job(name, duration=10)
    plan = [co.Entry(name, "Oven", k // 2, *[10 * (k // 2)] * 2, 10 + 10 * (k // 2)) for k, name in enumerate("ABCD")]
    assert starts(moved(model.build(), plan, Move("A", by=1))) == {"C": 0, "D": 0, "A": 10, "B": 10}
    assert starts(moved(model.build(), plan, Move("C", start=1, alone=True))) == {"A": 0, "B": 0, "C": 0, "D": 10}
    with pytest.raises(co.InputError, match="B, in the batch of A, is pinned"):
        moved(model.build(), pinned(plan, "B"), Move("A", by=1))


def test_a_move_waits_for_its_crew():
    problem, plan = line("AB")
    crewed = [replace(o, uses={"sawyer": 1}) if o.name.endswith("1") else o for o in problem.operations]
    problem = replace(problem, resources=(Resource("sawyer"),), operations=crewed)
    edit = moved(problem, plan, Move("B1", "Spare", 0))
    assert co.check(problem, edit.schedule).ok
    assert sorted(starts(edit)[name] for name in ("A1", "B1")) in ([0, 10], [0, 30])


def test_a_step_that_must_share_its_machine_goes_along():
    model = co.Model()
    for name in "MNO":
        model.add_machine(name)
    model.add_job("A", duration=10)
    model.add_job("B", duration={"M": 5, "N": 5}, after="A", same_machine_as="A")
    plan = [co.Entry("A", "M", 0, 0, 0, 10), co.Entry("B", "M", 1, 10, 10, 15)]
    edit = moved(model.build(), plan, Move("A", "N", 0))
    assert ({entry.machine for entry in edit.schedule}, edit.notes) == ({"N"}, ["B had to change machines with it"])
    with pytest.raises(co.InputError, match="O cannot run B, which must share a machine with A"):
        moved(model.build(), plan, Move("A", "O", 0))
    with pytest.raises(co.InputError, match="share a machine with work that has begun"):
        moved(model.build(), plan, Move("B", "N", 10), now=5)


def test_an_order_that_waits_so_as_not_to_be_early_keeps_waiting():
    model = co.Model(objective=[{"total_earliness": 1, "total_tardiness": 1}])
    model.add_machine("M")
    for name, due in (("A", 10), ("B", 20), ("C", 100)):
        model.add_job(name, duration=10, due=due)
    plan = [
        co.Entry(name, "M", k, end - 10, end - 10, end)
        for k, (name, end) in enumerate(zip("ABC", (10, 20, 100), strict=True))
    ]
    assert starts(moved(model.build(), plan, Move("B", by=-1)))["C"] == 90


def test_a_drop_months_ahead_keeps_to_the_shifts():
    problem = co.read(ORDERS)
    plan, far = co.solve(problem, "greedy").schedule, 3 * problem.shifts.until + 18 * problem.clock.ticks
    edit = moved(problem, plan, Move("4101.1", start=far))
    assert starts(edit)["4101.1"] >= far
    assert co.check(problem, edit.schedule).ok


def test_a_broken_plan_is_repaired_by_the_first_move():
    edit = moved(plant(jobs="ABCD"), [replace(PLAN[0], end=99), *PLAN[1:]], Move("C", by=-1))
    assert co.check(plant(jobs="ABCD"), edit.schedule).ok


KINDS = {
    "plain": lambda seed, *size: random_problem(seed, ALL_RULES, *size),
    "coupled": coupled_problem,
    "money": money_problem,
    "staffed": staffed_problem,
    "stocked": stocked_problem,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(60))
def test_no_series_of_moves_breaks_a_rule_that_timing_can_keep(seed, kind):
    """Only a pin may lead to that. It stays where it is, and so does the past."""
    rng, problem = random.Random(seed), KINDS[kind](seed, 14, 3)
    plan, now = co.solve(problem, "greedy").schedule, rng.choice([None, None, rng.randint(0, 25)])
    if now is not None:
        edit = Editor(problem, plan, now).retimed(math.inf, {})
        plan = whole_plan(edit.schedule, edit.departed)
    has_pins, waits, made = seed % 3 == 0, {}, 0
    plan = pinned(plan, *(entry.operation for entry in plan if has_pins and not entry.past and rng.random() < 0.2))
    editor = Editor(problem, plan, now)
    for tried in range(100 if plan else 0):
        if made and tried >= 25:
            break
        entry, machine = rng.choice(plan), rng.choice(problem.machines).name
        move = rng.choice(
            [Move(entry.operation, machine, rng.randint(0, 90)), Move(entry.operation, by=rng.choice((-1, 1)))]
        )
        try:
            edit = editor.moved(plan, replace(move, alone=True), waits, not faults(co.check(problem, plan).violations))
        except co.InputError as error:
            assert any(
                reason in str(error) for reason in ("cannot run", "has begun", "already the", "is pinned", "no order")
            )
            continue
        if made % 5 == 4:
            job = next(own.jobs[0] for own in problem.operations if own.name == entry.operation)
            with suppress(co.InputError):
                ahead = editor.brought_forward(edit.schedule, job, {}, not has_pins).schedule
                assert has_pins or not faults(co.check(problem, ahead).violations)
        places = {e.operation: (e.machine, e.start) for e in edit.schedule}
        assert places.keys() == {e.operation for e in plan}
        assert places[entry.operation][0] == (move.machine or entry.machine)
        assert all(places[e.operation] == (e.machine, e.start) for e in plan if (e.pinned or e.past) and e is not entry)
        assert all(e.past or e.start >= (now or 0) for e in edit.schedule)
        assert has_pins or not faults(co.check(problem, edit.schedule).violations)
        plan, waits, made = edit.schedule, edit.not_before, made + 1
    assert made or sum(not entry.past for entry in plan) < 4
