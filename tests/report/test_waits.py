"""Why a job ends when it does."""

import random
from dataclasses import replace

import pytest
from coupled import coupled_problem
from money import money_problem
from mornings import PLAN, plant
from staffed import staffed_problem
from stocked import plain_problem, stocked_problem
from support import folder

import changeover as co
from changeover.report.sections.resources import loads
from changeover.report.sections.waits import Waits
from changeover.report.view import View, as_result


def chain(problem, job, plan=None):
    view = View(as_result(problem, tuple(plan), None) if plan else co.solve(problem, "greedy"))
    waits = Waits(view, loads(view)).chain(next(own for own in problem.jobs if own.name == job))
    return [(wait.cause, view.clock.units(wait.length), wait.text) for wait in waits]


def test_a_machine_and_a_changeover():
    assert chain(plant(), "B", PLAN) == [
        ("machine", 30, "M first runs A"),
        ("changeover", 5, "M changes over to blue"),
        ("work", 20, "Runs on M"),
    ]
    assert chain(plant(), "C", PLAN)[0] == ("machine", 55, "M first runs A, B, with 5 of changeovers")


def test_a_release_a_wait_between_steps_and_the_end_of_a_shift(tmp_path):
    tables = {
        "jobs": "job,step,duration (h),machines,release,min_wait (h)\nA,1,3,Saw,2027-03-01 08:00,1\nA,2,4,Drill,,\n",
        "shifts": "day,start,end\nMon-Fri,06:00,14:00\n",
        "settings": "start,2027-03-01 06:00\n",
    }
    assert chain(co.read(folder(tmp_path, **tables)), "A") == [
        ("release", 2, "Released at Mon 2027-03-01 08:00"),
        ("work", 3, "Runs on Saw"),
        ("lag", 1, "Must wait after A.1"),
        ("shift", 2, "It cannot pause, and does not fit before the shift ends"),
        ("shift", 16, "Drill is off shift"),
        ("work", 4, "Runs on Drill"),
    ]


def test_a_stop_is_no_end_of_a_shift():
    plan = [co.Entry("A", "M", 0, 0, 0, 40)]
    waits = chain(plant(jobs="A", downtime=[(10, 20)], pausable=True), "A", plan)
    assert waits == [("stop", 10, "It pauses while M is stopped"), ("work", 30, "Runs on M")]


def test_a_crew_for_the_work_and_for_the_changeover():
    model = co.Model(families=["red"])
    model.add_resource("fitter")
    for machine in "MNO":
        model.add_machine(machine)
    model.add_setups([[0]], machines="O", initial=[5], uses={"fitter": 1})
    for job, machine in zip("ABC", "MNO", strict=True):
        model.add_job(job, duration={machine: 10}, family="red", uses={"fitter": 1} if job != "C" else {})
    plan = [co.Entry("A", "M", 0, 0, 0, 10), co.Entry("B", "N", 0, 0, 10, 20), co.Entry("C", "O", 0, 20, 25, 35)]
    assert chain(model.build(), "B", plan)[0] == ("crew", 10, "Needs fitter: busy with A")
    assert chain(model.build(), "C", plan)[0] == ("crew", 20, "Its changeover needs fitter: busy with A")


def behind_a_changeover(downtime=(), setup_uses=None, uses=None):
    """A takes 10 on M behind a changeover of 5, and Other holds the fitter from 0 to 20."""
    model = co.Model(families=["red"])
    model.add_resource("fitter")
    model.add_machine("M", downtime=downtime)
    model.add_machine("N")
    model.add_setups([[0]], machines="M", initial=[5], uses=setup_uses or {})
    model.add_job("A", duration={"M": 10}, family="red", uses=uses or {})
    model.add_job("Other", duration={"N": 20}, family="red", uses={"fitter": 1})
    return model.build()


@pytest.mark.parametrize(
    ("rules", "setup_start", "start", "first"),
    [
        ({"uses": {"fitter": 1}}, 15, 20, ("crew", 15, "Needs fitter: busy with Other")),
        ({"downtime": [(12, 20)]}, 7, 20, ("stop", 7, "It cannot pause, and does not fit before M stops")),
        ({"downtime": [(30, 40)]}, 25, 40, ("idle", 25, "The plan has it start later than it could")),
        ({}, 15, 20, ("idle", 15, "The plan has it start later than it could")),
    ],
)
def test_a_changeover_that_was_put_off_waits_for_what_its_work_does(rules, setup_start, start, first):
    problem = behind_a_changeover(**rules)
    plan = [co.Entry("A", "M", 0, setup_start, start, start + 10), co.Entry("Other", "N", 0, 0, 0, 20)]
    assert co.check(problem, plan).ok
    assert chain(problem, "A", plan)[0] == first


def test_work_does_not_wait_for_the_crew_of_its_own_changeover():
    problem = behind_a_changeover(setup_uses={"fitter": 1}, uses={"fitter": 1})
    plan = [co.Entry("A", "M", 0, 7, 12, 22), co.Entry("Other", "N", 0, 30, 30, 50)]
    assert co.check(problem, plan).ok
    assert chain(problem, "A", plan)[0] == ("idle", 7, "The plan has it start later than it could")


def test_the_rest_of_a_batch_and_a_pin():
    model = co.Model()
    model.add_machine("Oven", batching="parallel")
    model.add_job("A", duration=10)
    model.add_job("B", duration=10, release=7)
    plan = [co.Entry(name, "Oven", 0, 0, 7, 17) for name in "AB"]
    assert chain(model.build(), "A", plan)[0] == ("batch", 7, "Its batch waits for B")
    late = [co.Entry("A", "M", 0, 0, 9, 39, pinned=True)]
    assert chain(plant(jobs="A"), "A", late)[0] == ("idle", 9, "It is pinned to a later time")


@pytest.mark.parametrize("seed", range(200))
def test_the_waits_add_up_to_the_completion(seed, monkeypatch):
    """In a plan that starts all as early as it can, each has a cause. Tidying would start some work later."""
    monkeypatch.setattr("changeover.pipeline.tidied_and_checked", lambda _, *both: both)
    kind = (plain_problem, coupled_problem, money_problem, staffed_problem)[seed % 4] if seed < 160 else stocked_problem
    problem, rng = kind(seed, 14, 3), random.Random(seed)
    problem = replace(problem, materials=[replace(own, counted=0) for own in problem.materials])
    result = co.solve(problem, "greedy")
    broken = tuple(replace(entry, start=rng.randint(0, entry.end)) for entry in result.schedule[1:])
    # A plan with a forbidden changeover may leave a machine in a family from which no replan can go on.
    can_go_on = result.schedule and all(violation.rule != "forbidden" for violation in result.violations)
    replanned = [co.replan(problem, result, now=12, iterations=50, workers=1)] if can_go_on else []
    for own in (result, *replanned, as_result(problem, broken, None)):
        view = View(own, problem)
        for job, end in view.completions:
            waits = Waits(view, loads(view)).chain(job)
            assert sum(wait.length for wait in waits) == max(0, end - (view.now or 0))
            assert kind is not plain_problem or own is not result or "idle" not in [wait.cause for wait in waits]


@pytest.mark.parametrize("seed", range(120))
def test_tidy_changeovers_leave_no_wait_without_a_cause(seed, monkeypatch):
    """Only a step whose work was put off starts later than it could."""
    problem = (coupled_problem, staffed_problem, plain_problem)[seed % 3](seed, 8, 3)
    tidy = co.solve(problem, "greedy")
    monkeypatch.setattr("changeover.pipeline.tidied_and_checked", lambda _, *both: both)
    early = co.solve(problem, "greedy")
    starts = [{entry.operation: entry.start for entry in own.schedule} for own in (early, tidy)]

    def unexplained(result):
        view = View(result, problem)
        chains = map(Waits(view, loads(view)).chain, (job for job, _ in view.completions))
        return {wait.step.entry.operation for waits in chains for wait in waits if wait.cause == "idle"}

    put_off = {name for name, start in starts[1].items() if start != starts[0][name]}
    assert unexplained(tidy) - unexplained(early) <= put_off


def test_a_step_that_starts_too_soon_counts_its_predecessors_wait_only_until_then():
    model = co.Model()
    model.add_machine("M")
    model.add_machine("N")
    model.add_material("resin", deliveries=[(30, 1)])
    model.add_job("A", duration={"M": 10}, takes={"resin": 1})
    model.add_job("B", duration={"N": 10}, after="A")
    waits = chain(model.build(), "B", [co.Entry("A", "M", 0, 30, 30, 40), co.Entry("B", "N", 0, 12, 12, 22)])
    assert [wait[:2] for wait in waits] == [("material", 12), ("work", 0), ("work", 10)]


def test_a_tank_that_is_not_empty():
    model = co.Model()
    model.add_machine("Tank")
    model.add_machine("Filler")
    model.add_job("A", duration={"Tank": 2}, held_until="next_end")
    model.add_job("Fill", duration={"Filler": 5}, after="A")
    model.add_job("B", duration={"Tank": 1})
    plan = [
        co.Entry("A", "Tank", 0, 0, 0, 2),
        co.Entry("B", "Tank", 1, 7, 7, 8),
        co.Entry("Fill", "Filler", 0, 2, 2, 7),
    ]
    waits = chain(model.build(), "B", plan)
    assert [wait[:2] for wait in waits] == [("machine", 2), ("held", 5), ("work", 1)]
    assert "A" in waits[1][2]
