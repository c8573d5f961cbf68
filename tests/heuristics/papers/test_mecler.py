import numpy as np
import pytest
from support import brute_force, random_problem

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.timing import earliest
from changeover.heuristics.papers.mecler import ig, rebuild
from changeover.heuristics.papers.parameters import Ig
from changeover.kernels.places import batches_of
from changeover.kernels.plant import build
from changeover.kernels.team import Team, Worker
from changeover.methods import METHODS
from changeover.models.preprocessing.relaxed import Relaxed

RULES = METHODS["ig"].handles - {"start", "total_completion"}
SWITCHES = ["local_search", "annealing", "destroy_repair", "overfill", "restore"]


def chain_of(problem, **parameters):
    data = Indexed(problem)
    worker = Worker(Team(Run(Budget(None, 10, 0, 1), 1), "ig"), 0)
    return data, ig.Chain(data, build(data, general=True), Ig(**parameters), worker)


def one_family(*jobs, capacity=10):
    model = co.Model(objective="total_completion", families=["f"], setup_rule="non_anticipatory")
    model.add_machine("M", capacity=capacity)
    model.add_setups([[0]], initial=[5], restart=[5])
    for name, weight, duration, release in jobs:
        model.add_job(name, weight=weight, duration=duration, release=release, family="f")
    return model.build()


@pytest.mark.parametrize("method", ["ig", "search", "cp"])
def test_a_voluntary_split_is_found(method):
    # One batch would wait for B's release, and cost 9 × 27 + 28. Apart, they cost 9 × 7 + 26.
    result = co.solve(one_family(("A", 9, 2, 0), ("B", 1, 1, 20)), method, iterations=2000, workers=1)
    assert (result.objective, [entry.batch for entry in result.schedule]) == ((89,), [0, 1])


def test_the_constructive_heuristic():
    # The indices are 4/7, 2/8 and 1/17. B joins A for 2 × 10, against 2 × 15 alone. C would delay both by 10, which
    # costs 6 × 10 + 22, so it opens a batch, for 17.
    data, chain = chain_of(one_family(("C", 1, 2, 10), ("B", 2, 3, 0), ("A", 4, 2, 0)))
    solution = chain.open(None)
    assert (batches_of(data, solution.places()), solution.total) == ([[[2, 1], [0]]], 4 * 7 + 2 * 10 + 17)


@pytest.mark.parametrize("seed", range(40))
def test_ig_finds_the_optimum_of_tiny_problems(seed):
    problem = random_problem(seed, RULES, operations=5, objective="total_completion")
    parameters = {"variant": ["rg", "rp", "pg", "pp"][seed % 4], "destruction": 0.7}
    assert co.solve(problem, "ig", iterations=300, workers=1, parameters=parameters).objective == brute_force(problem)


@pytest.mark.parametrize("method", ["ig", "search"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_papers_problem_at_a_tiny_size(method, seed):
    problem = co.generate("mecler-small", operations=6, machines=2, association=0.3, seed=seed)
    result = co.solve(problem, method, iterations=500 if method == "ig" else 200_000, workers=1)
    assert result.objective == brute_force(problem)


@pytest.mark.parametrize("seed", range(20))
def test_values_equal_the_checkers_after_every_kind_of_step(seed):
    problem = random_problem(seed, RULES, operations=14, machines=3, objective="total_completion")
    data, chain = chain_of(problem, overfill=False)
    chain.open(None)
    compared = 0
    for step in range(24):
        if step % 2:
            rebuild.perturb(chain.plant, chain.state, 2)
        else:
            rebuild.destroy_and_repair(chain.plant, chain.state, 3, step % 4 == 0, step % 3 == 0)
        for searching in (False, True):
            solution = chain.settle(searching)
            if not solution.overfull:
                verdict = co.check(problem, earliest(data, batches_of(data, solution.places())))
                assert (verdict.ok, verdict.objective) == (True, (solution.total,))
                compared += 1
    assert compared >= 24


def test_overfilling_is_used_but_never_returned():
    problem = one_family(*((f"J{j}", 1, 1, 0) for j in range(4)), capacity=2)
    _, chain = chain_of(problem)
    chain.open(None)
    assert chain.settle(searching=True).overfull == 2
    assert co.solve(problem, "ig", iterations=2, workers=1).objective == (6 + 7 + 13 + 14,)


@pytest.mark.parametrize("switch", SWITCHES)
def test_each_part_can_be_switched_off(switch):
    problem = co.generate("mecler-large", operations=30)
    whole, again, less = (
        co.solve(problem, "ig", iterations=60, workers=1, parameters=parameters)
        for parameters in ({}, {}, {switch: False})
    )
    assert whole.schedule == again.schedule != less.schedule


def test_a_start_is_not_lost():
    problem = co.generate("mecler-large")
    start = co.solve(problem, "ig", iterations=50)
    assert co.solve(problem, "ig", start=start, time_limit=0).objective <= start.objective


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_beats_each_job_alone(seed):
    problem = co.generate("mecler-large", operations=24, machines=3, seed=seed)
    alone = Relaxed(Indexed(problem)).completions @ [job.weight for job in problem.jobs]
    assert 1.02 * alone < co.bound(problem, time_limit=600)[0] <= co.solve(problem, "ig", iterations=50).objective[0]


def test_the_large_generator():
    problem = co.generate("mecler-large", operations=100, machines=10, families=5)
    assert (len(problem.jobs), problem.setup_rule) == (34, "non_anticipatory")
    assert all(10 <= machine.capacity <= 15 for machine in problem.machines)
    assert {operation.size for operation in problem.operations} == {1, 2, 3, 4, 5}
    assert np.mean([len(operation.jobs) for operation in problem.operations]) == pytest.approx(1 + 33 * 0.05, abs=0.4)
    (setups,) = problem.setups
    assert (setups.matrix + np.diag(setups.restart) == setups.initial).all()


@pytest.mark.parametrize("operations", range(3, 30))
def test_every_job_gets_an_operation(operations):
    problem = co.generate("mecler-small", operations=operations, association=0)
    assert len({operation.jobs for operation in problem.operations}) == operations // 3
