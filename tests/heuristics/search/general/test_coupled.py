"""What is special to the search under resources, lags and ovens."""

import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from coupled import coupled_problem

import changeover as co
from changeover.core.problems.building.shops import shop, with_operators, without_waits
from changeover.core.problems.features import COUPLING, features
from changeover.core.problems.indexed import Indexed
from changeover.heuristics.search.tour import steps_of
from changeover.methods import METHODS


def test_lns_improves_a_shop_whose_operators_bind():
    problem = with_operators(co.generate("taillard", jobs=8, machines=8), 4)
    first = co.solve(problem, "greedy")
    assert co.solve(problem, "lns", iterations=15, workers=1).objective < first.objective


@pytest.mark.parametrize("rule", ["resources", "lags", "ovens"])
def test_other_methods_refuse_a_rule_by_name(rule):
    problem = coupled_problem(1, 8, rules=(rule,))
    used = features(problem) & {*COUPLING, "min_lags"}
    assert used
    for method in METHODS.keys() - {"auto", "search", "greedy", "cp", "lns"}:
        with pytest.raises(co.UnsupportedError, match=min(used)):
            co.solve(problem, method)


@pytest.mark.parametrize("seed", range(12))
def test_a_no_wait_flow_shop_is_solved_as_a_tour(seed):
    rng = random.Random(seed)
    times = np.array([[rng.randint(1, 9) for _ in range(3)] for _ in range(6)])
    problem = without_waits(shop("line", 3, [[{k: int(time)} for k, time in enumerate(row)] for row in times]))
    releases = [rng.randint(0, 15) for _ in times]
    steps = [replace(o, release=releases[k // 3] * (k % 3 == 1)) for k, o in enumerate(problem.operations)]
    problem = replace(problem, operations=steps).with_objective(measure := rng.choice(["makespan", "total_completion"]))

    def cost(order):
        free, ends = np.zeros(3), []
        for j in order:
            offsets = times[j].cumsum() - times[j]
            free = max(*(free - offsets), releases[j] - offsets[1]) + times[j].cumsum()
            ends.append(free[-1])
        return ends[-1] if measure == "makespan" else sum(ends)

    assert steps_of(Indexed(problem)) is not None
    result = co.solve(problem, workers=1)
    assert (result.status, result.objective) == ("optimal", (min(map(cost, permutations(range(6)))),))
    assert co.solve(problem, "search", start=result, iterations=10, workers=1).objective == result.objective


def test_a_plant_in_which_nothing_may_wait_gets_a_valid_schedule_at_once():
    problem = without_waits(co.generate("line", jobs=300, stages=4, routes="random", fitters=2))
    first = co.solve(problem, "greedy")
    assert first.status == "feasible"
    assert co.solve(problem, "search", iterations=200_000, workers=1).objective < first.objective


def test_a_crew_that_never_runs_short_changes_nothing():
    pair = [co.generate("line", jobs=30, fitters=count) for count in (0, 6)]
    first, second = (co.solve(problem, "search", iterations=20_000, workers=1) for problem in pair)
    assert first.schedule == second.schedule


def test_the_bound_counts_a_resources_work_and_its_calendar():
    model = co.Model(objective="makespan")
    model.add_resource("crew", 2, calendar=[(3, 10, 0)])
    for k in range(4):
        model.add_job(f"J{k}", duration={model.add_machine(f"M{k}"): 3}, uses={"crew": 1})
    assert co.bound(model.build()) == co.solve(model.build()).objective == (13,)
