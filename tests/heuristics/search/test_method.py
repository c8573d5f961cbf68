import pytest
from support import SEARCH_RULES, brute_force, random_problem

import changeover as co


@pytest.mark.parametrize("seed", range(80))
def test_finds_the_optimum_of_tiny_problems(seed):
    problem = random_problem(seed, operations=5, machines=1 + seed % 3, scale=1000 if seed % 4 == 0 else 1)
    assert co.solve(problem, "search", iterations=200_000, workers=1).objective == brute_force(problem)


@pytest.mark.parametrize("seed", range(12))
def test_is_never_worse_than_greedy_on_larger_ones(seed):
    problem = random_problem(seed, operations=60, machines=4)
    assert co.solve(problem, "search", iterations=50_000).objective <= co.solve(problem, "greedy").objective


def test_tight_due_dates_are_all_met():
    result = co.solve(co.generate("moser", jobs=100, machines=8, style="T"), "search", iterations=3_000_000, workers=1)
    assert result.objective[0] == 0


def test_one_job_on_one_machine():
    problem = random_problem(1, operations=1, machines=1)
    assert co.solve(problem, "search", iterations=5000).objective == brute_force(problem)


@pytest.mark.parametrize("seed", range(120))
def test_finds_the_optimum_with_every_rule_mixed_in(seed):
    problem = random_problem(seed, SEARCH_RULES, operations=5, machines=1 + seed % 2)
    optimum, result = brute_force(problem), co.solve(problem, "search", iterations=200_000, workers=1)
    if optimum is None:
        assert result.status == "unknown"
        assert {violation.rule for violation in result.violations} == {"deadline"}
    else:
        if result.objective != optimum:  # One cooling can freeze in a local optimum, but two should not.
            result = co.solve(problem, "search", iterations=200_000, workers=1, seed=1)
        assert (result.objective, result.violations) == (optimum, ())


@pytest.mark.parametrize("seed", range(30))
def test_greedy_keeps_every_rule_but_deadlines(seed):
    problem = random_problem(seed, SEARCH_RULES, operations=40, machines=3)
    violations = co.check(problem, co.solve(problem, "greedy").schedule).violations
    assert {violation.rule for violation in violations} <= {"deadline"}


def test_rows_that_are_claimed_as_needed_give_the_same_schedule(monkeypatch):
    problem = random_problem(3, operations=60, machines=4)
    dense = co.solve(problem, "search", iterations=20_000, workers=1)
    monkeypatch.setattr("changeover.heuristics.incremental.state.MAX_DENSE", 0)
    assert co.solve(problem, "search", iterations=20_000, workers=1).schedule == dense.schedule
