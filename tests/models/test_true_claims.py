"""Bounds and proofs hold where setups can be bridged, where numbers are huge, and where optional work cannot run."""

from dataclasses import replace

import money
import pytest
from scaling import scaled
from support import brute_force, random_problem

import changeover as co

HUGE = 3 * 10**8
"""With times this much larger, the coefficients of CP-SAT's constraints add up past 2³¹."""


def assert_true(result, optimum):
    """A later level's bound speaks only of schedules that are best on the earlier ones, so tuples compare."""
    assert not [note for note in result.notes if "withdrawn" in note]
    if optimum is None:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.status != "infeasible"
    assert all(bound is None or bound <= value for bound, value in zip(result.bound, optimum, strict=True))
    assert result.status != "optimal" or result.objective == optimum


def assert_proven(problem, optimum):
    result = co.solve(problem, "cp", time_limit=120, workers=1)
    assert_true(result, optimum)
    assert optimum is None or (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize(
    ("case", "method", "optimum"),
    [
        ("bridge", "auto", (10,)),
        ("cpsat_false_optimal", "cp", (251758094098,)),
        ("cpsat_bound_above", "cp", (5700000000,)),
        ("optional_contradictory_lags", "auto", (24, 0)),
    ],
)
def test_reported_cases(benchmarks, case, method, optimum):
    result = co.solve(co.read(benchmarks.parent / "cases" / "solver" / f"{case}.json"), method, workers=1)
    assert (result.status, result.objective[: len(optimum)], result.bound) == ("optimal", optimum, result.objective)
    assert not [note for note in result.notes if "withdrawn" in note]


def test_the_work_of_a_bridging_job_is_no_setup():
    """The flush takes long, but the way through it has setups of 3 and 4, and the direct one of 50."""
    model = co.Model(objective={"total_setup": 1, "total_cost": 1}, families=["ink", "flush", "milk"])
    model.add_machine("M", initial_family="ink")
    model.add_setups([[0, 3, 50], [9, 0, 4], [9, 9, 0]])
    model.add_job("milk", duration=20, family="milk")
    model.add_job("flush", duration=100, family="flush", rejection_cost=0)
    assert co.bound(model.build(), time_limit=0) <= (7,)
    assert_proven(model.build(), (7,))


@pytest.mark.parametrize("seed", range(300))
def test_bounds_hold_where_optional_jobs_bridge_setups(seed):
    problem = money.bridging_problem(seed)
    optimum = money.brute_force(problem)
    assert optimum is None or all(map(int.__le__, co.bound(problem, time_limit=0), optimum))
    assert_proven(problem, optimum)


@pytest.mark.parametrize("seed", range(300))
def test_cp_equals_brute_force_with_huge_numbers(seed):
    problem = money.money_problem(seed, kinds=["costs", "optional"])
    timed = [{m: factor for m, factor in level.items() if m != "tardy_jobs"} for level in problem.objective]
    problem = replace(problem, objective=[level for level in timed if level], setups=[], machines=unbatched(problem))
    optimum = money.brute_force(problem)
    assert_proven(scaled(problem, HUGE), optimum and tuple(HUGE * value for value in optimum))


@pytest.mark.parametrize("seed", dict.fromkeys([31, 34, 44, 201, *range(200)]))
def test_cp_equals_brute_force_with_huge_setups(seed):
    """By default, CP-SAT gives the first two seeds too high a bound, and the next two a false optimum."""
    rules = {"setups", "downtime", "precedence", "weights", "eligibility"}
    problem = random_problem(seed, rules, 4, 3, objective={"makespan": 2, "total_tardiness": 1})
    assert_proven(scaled(problem, 10**8), (10**8 * brute_force(problem)[0],))


def unbatched(problem):
    return [replace(machine, capacity=None) for machine in problem.machines]


@pytest.mark.parametrize("seed", range(300))
def test_no_search_beats_a_proof_on_huge_numbers_without_a_common_divisor(seed):
    problem = scaled(money.money_problem(seed, 6, kinds=["costs", "optional"], coupled=0.7), 10 * HUGE, seed)
    proof = co.solve(problem, "cp", time_limit=120, workers=1)
    found = co.solve(problem, "search", iterations=3000, workers=1)
    assert_true(proof, proof.objective if proof.status == "optimal" else None)
    assert found.violations or (proof.status == "optimal" and proof.objective <= found.objective)


@pytest.mark.parametrize("seed", dict.fromkeys([45, 208, *range(300)]))
def test_optional_work_that_cannot_run_is_declined(seed):
    """The first seed has a step that is too large for the oven, and the second a chain within a batch of no length."""
    problem = money.obstructed_problem(seed)
    optimum = money.brute_force(problem)
    assert_proven(problem, optimum)
    result = co.solve(problem, "search", iterations=500, workers=1)
    assert_true(result, optimum)
    assert co.check(problem, result.schedule).objective == result.objective


def obstructed(rejection_cost, **last):
    model = co.Model(objective=["total_cost", "makespan"])
    model.add_machine("M")
    model.add_machine("Oven", capacity=2, batching="parallel")
    model.add_resource("tool")
    model.add_job("other", duration={"M": 2})
    model.add_job("J", rejection_cost=rejection_cost)
    model.add_operation("first", jobs="J", duration={"M": 1})
    model.add_operation("middle", jobs="J", duration={"M": 5}, after="first")
    model.add_operation("last", jobs="J", duration={"Oven": 1}, after=["first", "middle"], **last)
    return model.build()


@pytest.mark.parametrize("method", ["auto", "cp", "search", "greedy"])
@pytest.mark.parametrize("obstacle", [{"lags": {"first": {"max": 4}}}, {"size": 3}, {"uses": {"tool": 2}}])
def test_only_work_that_must_be_done_is_refused(method, obstacle):
    result = co.solve(obstructed(70, **obstacle), method, iterations=500, workers=1)
    assert (result.objective, result.rejected, result.violations) == ((70, 2), ("J",), ())
    with pytest.raises(co.InputError, match="last"):
        obstructed(None, **obstacle)
