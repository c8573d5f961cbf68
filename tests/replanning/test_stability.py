"""Moves must pay, and pins hold."""

import random
from dataclasses import replace
from itertools import combinations

import pytest
from mornings import PLAN, plant, replan, times
from support import ALL_RULES, every_schedule, random_problem

import changeover as co
from changeover.replanning.changes import moved

METHODS = ["search", "auto", "cp", "lns"]


def lines(schedule, without=()):
    return sorted(((e.machine, e.operation) for e in schedule if e.operation not in without), key=lambda pair: pair[0])


@pytest.mark.parametrize("seed", range(30))
def test_the_moved_are_the_fewest_whose_removal_makes_the_orders_equal(seed):
    rng = random.Random(seed)
    old, new = ([co.Entry(name, rng.choice("MMN"), 0, 0, 0, 0) for name in rng.sample("ABCDEF", 6)] for _ in range(2))
    sets = (gone for size in range(7) for gone in combinations("ABCDEF", size))
    found = moved(co.generate("taillard", jobs=1, machines=1), old, new)
    assert lines(old, found) == lines(new, found)
    assert len(found) == len(next(gone for gone in sets if lines(old, gone) == lines(new, gone)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("cost", "order"), [(9.5, "ACB"), (10, "ABC"), (0, "ACB")])
def test_a_move_must_gain_more_than_its_cost(method, cost, order):
    result = replan(plant(), now=10, move_cost=cost, method=method, iterations=20 if method == "lns" else 3000)
    assert "".join(entry.operation for entry in result.schedule) == order
    assert len(result.changes.moved_operations) == len(result.changes.shifted_operations) == (order != "ABC")


@pytest.mark.parametrize("method", ["search", "cp"])
@pytest.mark.parametrize("seed", range(25))
def test_the_sum_of_value_and_move_costs_is_the_least_by_brute_force(seed, method):
    problem = random_problem(seed, ALL_RULES - {"deadlines"}, operations=4, objective="total_completion")
    schedules = [schedule for schedule in every_schedule(problem) if co.check(problem, schedule).ok]
    plan = random.Random(seed).choice(schedules)

    def total(schedule):
        return co.check(problem, schedule).objective[0] + 4 * len(moved(problem, plan, schedule))

    result = replan(problem, plan, now=0, move_cost=4, method=method, iterations=20000)
    assert total(result.schedule) == min(map(total, schedules))


def test_a_new_order_goes_where_it_costs_least_and_the_others_only_shift():
    result = replan(plant(jobs="ABCD"), now=10, move_cost=1000)
    assert times(result) == [("A", 0, 30), ("D", 35, 36), ("B", 36, 56), ("C", 56, 66)]
    assert (result.changes.moved_operations, result.changes.shifted_operations) == ((), ("B", "C"))


def test_the_default_cost_follows_the_scale_of_the_data():
    def cost(scale):
        problem = random_problem(3, {"setups"}, operations=10, scale=scale, objective="total_completion")
        return replan(problem, co.solve(problem, "greedy"), now=0).settings["move_cost"]

    assert cost(1000) == pytest.approx(100 * cost(10), rel=0.05)


@pytest.mark.parametrize("cost", [-1, float("nan"), "3", True])
def test_a_bad_cost_is_refused(cost):
    with pytest.raises(co.InputError, match="give a number, 0 or more"):
        replan(plant(), now=0, move_cost=cost)


def pinned(**starts):
    return [
        replace(e, setup_start=start, start=start, end=start + e.end - e.start, pinned=True)
        if (start := starts.get(e.operation)) is not None
        else e
        for e in PLAN
    ]


@pytest.mark.parametrize("method", METHODS)
def test_others_are_planned_around_a_pin(method):
    result = replan(
        plant(), pinned(A=20), now=0, move_cost=0, method=method, iterations=20 if method == "lns" else 3000
    )
    assert times(result) == [("C", 0, 10), ("A", 20, 50), ("B", 55, 75)]
    assert [entry.pinned for entry in result.schedule] == [False, True, False]


def test_a_start_with_a_pin_keeps_it_without_a_time():
    assert ("A", 20, 50) in times(co.solve(plant(), "search", start=pinned(A=20), iterations=500))


def test_a_method_that_cannot_keep_pins_says_so():
    with pytest.raises(co.InputError, match="pin"):
        replan(plant(), pinned(A=20), now=0, move_cost=0, method="m4")


@pytest.mark.parametrize(
    ("problem", "plan", "message"),
    [
        (plant(), pinned(A=0, B=32, C=200), r"A \(M, 0\).* B \(M, 32\)[^C]*$"),
        (plant(downtime=[(100, 110)]), pinned(B=90), "B is pinned to M at 90, but the machine is down"),
        (plant(), [replace(PLAN[0], machine="N", pinned=True), *PLAN[1:]], "A is pinned to N at 0, but that machine"),
    ],
)
def test_pins_that_cannot_hold_are_named(problem, plan, message):
    with pytest.raises(co.InputError, match=message):
        replan(problem, plan, now=0)


def test_a_pin_that_its_earlier_step_cannot_reach_is_named():
    model = co.Model()
    model.add_machine("M")
    model.add_machine("N")
    model.add_job("J")
    model.add_operation("saw", jobs="J", duration={"M": 10})
    model.add_operation("mill", jobs="J", duration={"N": 10}, after="saw")
    plan = [co.Entry("saw", "M", 0, 5, 5, 15), co.Entry("mill", "N", 0, 12, 12, 22, pinned=True)]
    assert times(replan(model.build(), plan, now=2)) == [("saw", 2, 12), ("mill", 12, 22)]
    with pytest.raises(co.InputError, match=r"the pin of mill \(N, 12\) cannot hold"):
        replan(model.build(), plan, now=3)
