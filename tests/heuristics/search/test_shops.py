import csv

import numpy as np
import pytest
from support import FIXTURES, random_shop

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.timing import earliest
from changeover.heuristics.search.shops import graph, neighbourhood
from changeover.kernels import randomness
from changeover.kernels.places import arrange, batches_of

TEN = co.generate("geirsson", seed=1)


@pytest.mark.parametrize("seed", range(30))
def test_no_tabu_move_makes_a_cycle_or_a_wrong_makespan(seed):
    data = Indexed(random_shop(seed, 5, 5, 3, seed % 2))
    state = graph.new_graph(data, randomness.generator(seed), np.zeros(1, np.uint8))
    state.status["tenure"] = 6
    graph.take(state, np.arange(25), data.duration.argmax(axis=1))
    for _ in range(60):
        neighbourhood.steps(state, 1, 10**6)
        schedule = earliest(data, batches_of(data, arrange(state.nodes["machine"][:-1], state.nodes["rank"][:-1])))
        verdict = co.check(data.problem, schedule)
        assert (verdict.ok, verdict.objective) == (True, (state.status["makespan"][0],))


@pytest.mark.parametrize("method", ["tabu", "search"])
@pytest.mark.parametrize("seed", range(10))
def test_small_shops_end_at_the_proven_optimum(method, seed):
    problem = random_shop(seed, 4, 4, 3, seed % 2)
    exact = co.solve(problem, "cp", time_limit=600)
    assert (exact.status, co.solve(problem, method, iterations=20_000, workers=1).objective) == (
        "optimal",
        exact.objective,
    )


def test_tabu_repeats_and_keeps_its_start():
    first, second = (co.solve(TEN, "tabu", iterations=30_000, workers=1) for _ in range(2))
    assert first.schedule == second.schedule
    assert co.solve(TEN, "tabu", start=first, time_limit=0).objective <= first.objective


def test_refusals():
    with pytest.raises(co.UnsupportedError, match=r"alternatives.*; use .*tabu"):
        co.solve(co.read(FIXTURES / "flexible.fjs"), "mc-rollout")
    with pytest.raises(co.UnsupportedError, match="assembly"):
        co.solve(co.read(FIXTURES / "problem-v1.json"), "tabu")


@pytest.mark.slow
def test_public_shops(benchmarks):
    for folder in (benchmarks / "job-shop", benchmarks / "flexible-job-shop"):
        for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
            problem, known = co.read(next(folder.glob(f"{row['instance']}.*"))), int(row["upper_bound"])
            assert co.bound(problem, time_limit=0)[0] <= known <= co.solve(problem, "greedy").objective[0]
    assert co.solve(co.read(benchmarks / "job-shop" / "orb07.txt"), iterations=1_000_000, workers=1).objective == (397,)
