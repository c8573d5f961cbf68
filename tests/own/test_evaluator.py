"""`Evaluator` against the checker."""

import random
from dataclasses import replace
from datetime import datetime
from itertools import groupby

import pytest
from mixes import any_problem
from support import ALL_RULES, random_problem

import changeover as co
from changeover.core.problems.indexed import Indexed


def orders_of(schedule):
    lines = {}
    for (machine, _), batch in groupby(schedule, lambda entry: (entry.machine, entry.batch)):
        lines.setdefault(machine, []).append([entry.operation for entry in batch])
    return lines


def flat(orders):
    return {machine: [name for batch in line for name in batch] for machine, line in orders.items()}


@pytest.mark.parametrize("seed", range(150))
def test_random_orders_are_timed_as_given_and_valued_as_by_the_checker(seed):
    problem, rng, timed = any_problem(seed, 6 + seed % 7, 3), random.Random(seed), 0
    data, evaluator = Indexed(problem), co.Evaluator(problem)
    unlimited = {machine.name for machine in problem.machines if machine.unlimited}
    trials = [flat(orders_of(co.solve(problem, "greedy").schedule))]
    for _ in range(8):
        trials.append(orders := {})
        for o in data.topological:
            machine = rng.choice(
                [m.name for m, time in zip(problem.machines, data.duration[o], strict=True) if time >= 0]
            )
            orders.setdefault(machine, []).append(problem.operations[o].name)
    for orders in trials:
        try:
            schedule = evaluator.schedule(orders)
        except co.InputError as error:
            assert "can never run" in str(error) and data.features & {"held_machines", "materials", "same_machine"}
            continue
        verdict, found, timed = co.check(problem, schedule), flat(orders_of(schedule)), timed + 1
        assert all(found[machine] == order for machine, order in orders.items() if machine not in unlimited)
        assert evaluator.objective(orders) == verdict.objective or not verdict.ok
        assert (evaluator.breach(orders) == 0) == verdict.ok
    assert timed or co.solve(problem, "greedy").status == "unknown"


@pytest.mark.parametrize("seed", range(40))
def test_the_orders_of_an_optimum_give_that_optimum(seed):
    problem = random_problem(seed, ALL_RULES - {"deadlines"}, 6)
    best = co.solve(problem, "cp")
    assert co.Evaluator(problem).objective(orders_of(best.schedule)) == best.objective


def shop():
    model = co.Model(objective="makespan")
    for machine in ("M1", "M2"):
        model.add_machine(machine)
    for job, route in (("A", ("M1", "M2")), ("B", ("M2", "M1"))):
        model.add_job(job)
        model.add_operation(f"{job}.1", jobs=job, duration={route[0]: 3})
        model.add_operation(f"{job}.2", jobs=job, duration={route[1]: 4}, after=f"{job}.1")
    return model.build()


def test_a_jobs_name_stands_for_its_one_operation_on_a_machine():
    evaluator = co.Evaluator(shop())
    assert evaluator.objective({"M1": ["A", "B"], "M2": ("B", "A.2")}) == (7,)
    assert evaluator.objective({"M1": iter("AB"), "M2": ["A", "B"]}) == (14,)


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ({"M1": ["B", "A"], "M2": ["A", "B"]}, "can never start"),
        ({"M1": ["A", "B"], "M2": ["B"]}, "lack A.2"),
        ({"M1": ["A", "B"], "M2": ["B", "B"]}, "B.1 more than once"),
        ({"M1": ["A", "B", "A.2"], "M2": ["B"]}, "'A.2' cannot run on 'M1'"),
        ({"M1": ["A", "C"]}, "unknown operation"),
        ({"M1": ["A", 1]}, "unknown operation"),
        ({"M3": []}, "unknown machine 'M3'"),
        ({"M1": "AB"}, "give a list"),
        (["A", "B"], "give them by machine"),
    ],
)
def test_orders_that_are_no_schedule_get_a_message(orders, message):
    with pytest.raises(co.InputError, match=message):
        co.Evaluator(shop()).objective(orders)


def test_orders_that_differ_break_same_order():
    evaluator = co.Evaluator(replace(shop(), same_order=True))
    assert (
        evaluator.breach({"M1": ["A", "B"], "M2": ["A", "B"]})
        == 0
        < evaluator.breach({"M1": ["A", "B"], "M2": ["B", "A"]})
    )


def test_the_shifts_reach_as_far_as_a_bad_order_needs():
    model = co.Model(start=datetime(2027, 3, 1), objective="makespan")
    for k in range(12):
        model.add_machine(f"M{k}", shifts="Mon 06:00-14:00")
    jobs = [model.add_job(f"J{j}", duration=480) for j in range(24)]
    evaluator = co.Evaluator(problem := model.build())
    assert evaluator.objective({"M0": jobs}) == (23 * 7 * 1440 + 14 * 60,)
    assert co.check(problem, evaluator.schedule({"M0": jobs})).ok
