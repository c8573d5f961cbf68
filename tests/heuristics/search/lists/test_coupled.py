"""Every method that takes resources, lags and ovens, against a brute force and the checker."""

import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from coupled import coupled_problem, solved

import changeover as co
from changeover.core.problems.features import COUPLING, features
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.shops import shop, with_operators, without_waits
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.judging import judge
from changeover.heuristics.search.lists.annealer import Annealer
from changeover.heuristics.search.lists.tour import steps_of
from changeover.kernels.serial.lists import Lister
from changeover.kernels.team import Team, Worker
from changeover.methods import METHODS

SEEDS = range(150)


def value(result):
    return result.objective if result.status in ("optimal", "feasible") else None


@pytest.mark.parametrize("seed", SEEDS)
def test_the_exact_methods_equal_the_brute_force_and_no_bound_passes_it(seed):
    problem, best = solved(seed)
    for method in ("cp", "auto"):
        result = co.solve(problem, method, workers=1)
        assert (value(result), result.status) == (best, "optimal" if best else "infeasible")
        assert not any("failed" in note for note in result.notes)
    assert best is None or co.bound(problem, time_limit=0.05)[0] <= best[0]


@pytest.mark.parametrize("seeds", [SEEDS[:20], pytest.param(SEEDS, marks=pytest.mark.slow)])
def test_search_finds_nearly_all_optima(seeds):
    pairs = [solved(seed) for seed in seeds]
    found = [
        value(co.solve(problem, "search", iterations=30_000, workers=1)) == best for problem, best in pairs if best
    ]
    assert sum(found) >= 0.95 * len(found) > 0


@pytest.mark.parametrize("seed", range(60))
def test_whatever_is_placed_has_the_checkers_value(seed):
    data = Indexed(problem := coupled_problem(seed, 25, 3))
    lister, run = Lister(data), Run(Budget(None, 10**6, seed, 1), len(problem.objective))
    team = Team(run, "search")
    lister.take_up(METHODS["greedy"].function("run")(data, None, run, None).batches)
    team.offer(lister.value, lister.best)
    annealer = Annealer(lister, Worker(team, 0))
    for _ in range(10):
        lister.forget()
        lister.evaluate(annealer.scattered())
        verdict = judge(data, lister.decisions(lister.best), "the test")[1]
        assert verdict.objective == lister.value[1:]
        assert verdict.ok or lister.value[0] > 0


@pytest.mark.parametrize("seed", range(40))
def test_larger_mixes_pass_the_checker_and_lns_never_loses(seed):
    problem = coupled_problem(seed, 16, 3)
    problem = replace(problem, jobs=[replace(job, deadline=None) for job in problem.jobs])
    first = co.solve(problem, "search", iterations=3000, workers=1)
    improved = co.solve(problem, "lns", iterations=8, workers=1, start=first, parameters={"step": 0.02})
    assert value(first) is None or improved.objective <= first.objective
    assert co.check(problem, improved.schedule).ok == (improved.status in ("optimal", "feasible"))


@pytest.mark.parametrize("seed", range(60))
def test_a_hint_is_complete_and_valid(seed):
    from ortools.sat.python import cp_model

    from changeover.core.runs.starts import batches_in
    from changeover.models.cp.model import IntervalModel
    from changeover.models.levels import Task
    from changeover.models.reference import Reference
    from changeover.models.relaxed import Relaxed

    problem = coupled_problem(seed, 7, 2)
    data = Indexed(problem := replace(problem, jobs=[replace(job, deadline=None) for job in problem.jobs]))
    result = co.solve(problem, "search", iterations=2000, workers=1)
    level, reference = len(problem.objective) - 1, Reference(data, batches_in(data, result.schedule))
    model = IntervalModel(Task(Relaxed(data), level, result.objective, reference, True, frozenset()), lambda: None)
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert (solver.solve(model.model) == cp_model.OPTIMAL) == (value(result) is not None)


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
