import numpy as np
import pytest
from support import random_shop

import changeover as co
from changeover.core.problems.building.shops import shop
from changeover.heuristics.papers.geirsson import monte_carlo
from changeover.heuristics.papers.parameters import DISPATCH_RULES

TEN = co.generate("geirsson", seed=1)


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
@pytest.mark.slow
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


def test_the_hybrid_averages_until_its_switch_and_then_follows_the_best_rollout(monkeypatch):
    """Its result, the best of all rollouts, is mostly found before. So the dispatched jobs are compared."""

    def dispatched(**parameters):
        jobs, averaged = [], []
        with monkeypatch.context() as patch:
            advance, choose = monte_carlo.advance, monte_carlo.choose
            rolled(TEN, rollouts=0)  # The toy that compiles is not to be counted.
            patch.setattr(monte_carlo, "advance", lambda state, job: jobs.append(job) or advance(state, job))
            patch.setattr(monte_carlo, "choose", lambda *given: averaged.append(len(jobs)) or choose(*given))
            rolled(TEN, rollouts=50, **parameters)
        return jobs[-100:], len(averaged)

    (average, always), (hybrid, at_first) = dispatched(policy="average"), dispatched(policy="hybrid")
    assert (always, at_first) == (100, 70)
    assert hybrid[:70] == average[:70]
    assert hybrid[70:] != average[70:]
    assert dispatched(policy="hybrid", fortified_share=1) == dispatched(policy="fortified")
