"""What is special to the search under earliness, costs and optional jobs."""

import random
from dataclasses import replace

import pytest
from money import COST, EARLY, brute_force, money_problem

import changeover as co
from changeover.core.problems.features import MONEY, features
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import MEASURES
from changeover.heuristics.search import method as search
from changeover.methods import METHODS


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_on_each_measure_holds_beside_optional_jobs(seed):
    problem = money_problem(seed, kinds=("optional",))
    problem = problem.with_objective({MEASURES[seed % len(MEASURES)]: 3, COST: 1})
    best = brute_force(problem)
    assert best is None or co.bound(problem, time_limit=0.05) <= best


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
