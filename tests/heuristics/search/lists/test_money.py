"""Every method that takes earliness, costs and optional jobs, against a brute force and the checker."""

import random
from dataclasses import replace

import pytest
from money import COST, EARLY, brute_force, money_problem, solved

import changeover as co
from changeover.core.problems.features import MONEY, features
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.objective import MEASURES
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.judging import judge
from changeover.heuristics.construction.policy import Dispatcher, Policy
from changeover.heuristics.search import method as search
from changeover.heuristics.search.lists.annealer import Annealer
from changeover.heuristics.search.precedence import method as precedence
from changeover.kernels.serial.lists import Lister
from changeover.kernels.team import Team, Worker
from changeover.methods import METHODS

SEEDS = [113, 144, 334, *range(147)]
"""In the first two a setup must not wait for a predecessor that is left out. The third has misled CP-SAT."""


def value(result):
    return result.objective if result.status in ("optimal", "feasible") else None


def without_deadlines(problem):
    return replace(problem, jobs=[job if job.is_optional else replace(job, deadline=None) for job in problem.jobs])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_exact_methods_equal_the_brute_force_and_no_bound_passes_it(seed):
    problem, best = solved(seed)
    for method in ("cp", "auto"):
        result = co.solve(problem, method, workers=1)
        assert (value(result), result.status) == (best, "optimal" if best else "infeasible")
        assert not any("failed" in note for note in result.notes)
    assert best is None or co.bound(problem, time_limit=0.05)[0] <= best[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_on_each_measure_holds_beside_optional_jobs(seed):
    problem = money_problem(seed, kinds=("optional",))
    problem = problem.with_objective({MEASURES[seed % len(MEASURES)]: 3, COST: 1})
    best = brute_force(problem)
    assert best is None or co.bound(problem, time_limit=0.05) <= best


@pytest.mark.parametrize("seeds", [SEEDS[:20], pytest.param(SEEDS, marks=pytest.mark.slow)])
def test_search_finds_nearly_all_optima(seeds):
    pairs = [solved(seed) for seed in seeds]
    found = [
        value(co.solve(problem, "search", iterations=30_000, workers=1)) == best for problem, best in pairs if best
    ]
    assert sum(found) >= 0.95 * len(found) > 0


@pytest.mark.parametrize("seed", range(60))
def test_whatever_is_placed_has_the_checkers_value(seed):
    data = Indexed(problem := money_problem(seed, 25, 3))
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


@pytest.mark.parametrize("seed", range(20))
def test_the_search_under_precedence_counts_money_as_the_checker_does(seed):
    problem = without_deadlines(money_problem(seed, 40, 3, ("earliness", "costs"), coupled=0))
    proxy, _ = Dispatcher(Lister(Indexed(problem))).proxy_under(Policy(), with_money=True)
    run = Run(Budget(None, 20_000, seed, 1), len(proxy.problem.objective))
    assert judge(proxy, precedence.run(proxy, run, None).batches, "the test")[1].objective == run.objective


@pytest.mark.parametrize("seed", range(40))
def test_larger_mixes_pass_the_checker_and_lns_never_loses(seed):
    problem = without_deadlines(money_problem(seed, 16, 3))
    first = co.solve(problem, "search", iterations=3000, workers=1)
    improved = co.solve(problem, "lns", iterations=12, workers=1, start=first, parameters={"step": 0.02})
    assert value(first) is None or improved.objective <= first.objective
    assert co.check(problem, improved.schedule).ok == (improved.status in ("optimal", "feasible"))


@pytest.mark.parametrize("seed", range(18))
def test_mixes_that_are_searched_through_a_proxy_gain_on_greedy(seed):
    problem = without_deadlines(money_problem(seed, 220, 4))
    first, found = co.solve(problem, "greedy"), co.solve(problem, "search", iterations=60_000, workers=1)
    assert value(first) is None or found.objective <= first.objective
    assert co.check(problem, found.schedule).objective == found.objective


@pytest.mark.parametrize("seed", range(60))
def test_a_hint_is_complete_and_valid(seed):
    from ortools.sat.python import cp_model

    from changeover.core.runs.starts import batches_in
    from changeover.models.cp.model import IntervalModel
    from changeover.models.levels import Task
    from changeover.models.reference import Reference
    from changeover.models.relaxed import Relaxed

    data = Indexed(problem := without_deadlines(money_problem(seed, 7, 2)))
    result = co.solve(problem, "search", iterations=2000, workers=1)
    level, reference = len(problem.objective) - 1, Reference(data, batches_in(data, result.schedule))
    model = IntervalModel(Task(Relaxed(data), level, result.objective, reference, True, frozenset()), lambda: None)
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert (solver.solve(model.model) == cp_model.OPTIMAL) == (value(result) is not None)


@pytest.mark.parametrize("kind", ["earliness", "costs", "optional"])
def test_other_methods_refuse_money_by_name(kind):
    problem = money_problem(1, 8, kinds=(kind,), coupled=0)
    for method in METHODS.keys() - {"auto", "search", "greedy", "cp", "lns"}:
        with pytest.raises(co.UnsupportedError, match=min(features(problem) & MONEY)):
            co.solve(problem, method)


@pytest.mark.parametrize("seed", range(30))
def test_a_common_due_date_is_solved_as_cp_solves_it(seed):
    rng, model = random.Random(seed), co.Model(objective={"total_tardiness": 2, EARLY: 1})
    model.add_machine("M")
    due = rng.randint(0, 45)
    for j in range(6):
        weights = {"weight": rng.randint(1, 9), "earliness_weight": rng.randint(1, 9)}
        model.add_job(f"J{j}", duration=rng.randint(1, 12), due=due, **weights)
    problem = model.build()
    assert search.route(Indexed(problem)) == "common date"
    result = co.solve(problem)
    assert (result.status, result.objective) == ("optimal", co.solve(problem, "cp", workers=1).objective)


@pytest.mark.parametrize("method", ["greedy", "search", "cp", "lns", "auto"])
def test_a_lower_level_waits_where_that_harms_no_higher_one(method):
    model = co.Model(objective=["makespan", EARLY])
    model.add_job("long", duration={model.add_machine("M"): 8})
    model.add_job("short", duration={model.add_machine("N"): 1}, due=20)
    result = co.solve(model.build(), method, iterations=50, workers=1)
    assert (result.objective, result.schedule[-1].start) == ((8, 12), 7)


def overfull(jobs):
    problem = co.generate("line", jobs=jobs, stages=3)
    orders = [replace(job, due=job.due // 3, rejection_cost=300 * job.weight) for job in problem.jobs]
    return replace(problem.with_objective({"total_tardiness": 1, COST: 1}), jobs=orders)


@pytest.mark.parametrize(("method", "iterations"), [("search", 300_000), ("lns", 24)])
def test_an_overfull_plant_declines_some_orders_and_makes_the_others(method, iterations):
    problem = overfull(80 if method == "search" else 15)
    result = co.solve(problem, method, iterations=iterations, workers=1)
    assert 0 < len(result.rejected) < len(problem.jobs)
    assert result.objective < co.solve(problem, "greedy").objective


def test_work_goes_to_the_cheap_machines_of_a_large_plant():
    problem = co.generate("line", jobs=100, stages=3)
    rates = {machine.name: 1 + 9 * (k % 2) for k, machine in enumerate(problem.machines)}
    work = [
        replace(o, cost={name: rates[name] * time for name, time in o.duration.items()}) for o in problem.operations
    ]
    priced = replace(problem, operations=work).with_objective({"total_tardiness": 1, COST: 1})
    found, blind = (co.solve(own, "search", iterations=300_000, workers=1) for own in (priced, problem))
    assert found.measures[COST] < 0.9 * co.check(priced, blind.schedule).measures[COST]
