import csv
import random

import numpy as np
import pytest
from support import FIXTURES

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.shops import shop
from changeover.core.schedules.timing import earliest
from changeover.heuristics.papers.geirsson import monte_carlo
from changeover.heuristics.papers.parameters import DISPATCH_RULES
from changeover.heuristics.search.shops import graph, neighbourhood
from changeover.kernels import randomness
from changeover.kernels.places import arrange, batches_of

TEN = co.generate("geirsson", seed=1)


def random_shop(seed, jobs, steps, machines, flexible):
    """Many durations are 0, and jobs return to machines."""
    rng = random.Random(seed)

    def step():
        return {k: rng.choice([0, 0, *range(1, 6)]) for k in rng.sample(range(machines), rng.randint(1, 1 + flexible))}

    return shop("shop", machines, [[step() for _ in range(steps)] for _ in range(jobs)])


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


def rolled(problem, workers=1, **parameters):
    return co.solve(problem, "mc-rollout", time_limit=600, workers=workers, parameters=parameters)


@pytest.mark.parametrize(
    ("rule", "order"), [("spt", "201"), ("lpt", "102"), ("pl", "012"), ("lque", "210"), ("ect", "201"), ("nm", "201")]
)
def test_dispatch_rules(rule, order):
    # Three jobs begin on machine 0, for 4, 6 and 2. They have 5, 7 and 22 to do in all.
    problem = shop("rules", 4, [[{0: 4}, {1: 1}], [{0: 6}, {2: 1}], [{0: 2}, {3: 20}]])
    schedule = rolled(problem, pilot=rule, rollouts=0).schedule
    assert "".join(entry.operation[1] for entry in schedule if entry.machine == "M0") == order


@pytest.mark.parametrize("pilot", DISPATCH_RULES)
def test_a_rollout_beats_its_pilot(pilot):
    assert rolled(TEN, pilot=pilot, policy="plain").objective < rolled(TEN, pilot=pilot, rollouts=0).objective


@pytest.mark.parametrize("allocation", ["even", "threshold"])
@pytest.mark.parametrize("policy", ["fortified", "average", "quantile", "hybrid"])
def test_policies_are_near_the_optimum_on_any_number_of_workers(policy, allocation):
    problem = co.generate("geirsson", jobs=6, machines=6, seed=2)
    one, three = (rolled(problem, workers, policy=policy, allocation=allocation, rollouts=2000) for workers in (1, 3))
    assert one.schedule == three.schedule
    assert one.objective[0] <= 1.1 * co.solve(problem, "cp").objective[0]


def test_an_operation_fills_an_idle_time_unless_told_not_to():
    # Longest first: job 0 leaves machine 1 idle until 9, and job 1 comes last.
    problem = shop("gap", 2, [[{0: 9}, {1: 5}], [{1: 2}]])
    results = [rolled(problem, pilot="lpt", rollouts=0, fill_gaps=fill) for fill in (True, False)]
    assert [result.objective for result in results] == [(14,), (16,)]


@pytest.mark.parametrize("seed", range(20))
def test_rollouts_take_zero_durations_and_repeated_machines(seed):
    result = rolled(random_shop(seed, 5, 5, 3, False), rollouts=20, fill_gaps=seed % 4 > 0)
    assert result.trace[-1].objective == result.objective


def test_the_quantile_policy_looks_past_bad_rollouts():
    makespans = [np.array([10, 10, 10, 10]), np.array([5, 20, 20, 20]), np.array([], int)]
    assert [monte_carlo.choose(policy, makespans, 4) for policy in ("average", "quantile")] == [0, 1]


def test_refusals():
    with pytest.raises(co.UnsupportedError, match=r"alternatives.*; use .*tabu"):
        co.solve(co.read(FIXTURES / "flexible.fjs"), "mc-rollout")
    with pytest.raises(co.UnsupportedError, match="assembly"):
        co.solve(co.read(FIXTURES / "problem-v1.json"), "tabu")


def test_the_one_machine_bound_sees_heads_and_tails_together():
    # On machine 0 the last two jobs cannot start before 5 and have 5 to go. The first hides that from simpler bounds.
    routes = [[{1: 6}, {0: 1}], [{2: 5}, {0: 4}, {3: 5}], [{4: 5}, {0: 4}, {5: 5}]]
    assert co.bound(shop("bound", 6, routes), time_limit=0) == (18,)


def test_public_shops(benchmarks):
    for folder in (benchmarks / "job-shop", benchmarks / "flexible-job-shop"):
        for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
            problem, known = co.read(next(folder.glob(f"{row['instance']}.*"))), int(row["upper_bound"])
            assert co.bound(problem, time_limit=0)[0] <= known <= co.solve(problem, "greedy").objective[0]
    assert co.solve(co.read(benchmarks / "job-shop" / "orb07.txt"), iterations=1_000_000, workers=1).objective == (397,)
