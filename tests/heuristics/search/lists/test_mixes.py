"""Every method that works on a list, on mixes of all rules, against a brute force and the checker."""

from dataclasses import replace

import coupled
import money
import pytest

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.judging import judge
from changeover.heuristics.search.lists.annealer import Annealer
from changeover.kernels.serial.lists import Lister
from changeover.kernels.team import Team, Worker
from changeover.methods import METHODS

SEEDS = [113, 144, 334, *range(147)]
"""With money: in the first two a setup must not wait for a predecessor that is left out. The third misled CP-SAT."""
SOLVED = {coupled.coupled_problem: coupled.solved, money.money_problem: money.solved}
pytestmark = pytest.mark.parametrize("draw", SOLVED)


def value(result):
    return result.objective if result.status in ("optimal", "feasible") else None


def without_deadlines(problem):
    return replace(problem, jobs=[job if job.is_optional else replace(job, deadline=None) for job in problem.jobs])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_exact_methods_equal_the_brute_force_and_no_bound_passes_it(draw, seed):
    problem, best = SOLVED[draw](seed)
    for method in ("cp", "auto"):
        result = co.solve(problem, method, workers=1)
        assert (value(result), result.status) == (best, "optimal" if best else "infeasible")
        assert not any("failed" in note for note in result.notes)
    assert best is None or co.bound(problem, time_limit=0.05)[0] <= best[0]


@pytest.mark.parametrize("seeds", [SEEDS[:20], pytest.param(SEEDS, marks=pytest.mark.slow)])
def test_search_finds_nearly_all_optima(draw, seeds):
    pairs = [SOLVED[draw](seed) for seed in seeds]
    found = [
        value(co.solve(problem, "search", iterations=30_000, workers=1)) == best for problem, best in pairs if best
    ]
    assert sum(found) >= 0.95 * len(found) > 0


@pytest.mark.parametrize("seed", range(60))
def test_whatever_is_placed_has_the_checkers_value(draw, seed):
    data = Indexed(problem := draw(seed, 25, 3))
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
def test_larger_mixes_pass_the_checker_and_lns_never_loses(draw, seed):
    problem = without_deadlines(draw(seed, 16, 3))
    first = co.solve(problem, "search", iterations=3000, workers=1)
    improved = co.solve(problem, "lns", iterations=12, workers=1, start=first, parameters={"step": 0.02})
    assert value(first) is None or improved.objective <= first.objective
    assert co.check(problem, improved.schedule).ok == (improved.status in ("optimal", "feasible"))


@pytest.mark.parametrize("seed", range(18))
def test_mixes_that_are_searched_through_a_proxy_never_lose_to_greedy(draw, seed):
    problem = without_deadlines(draw(seed, 220, 4))
    first, found = co.solve(problem, "greedy"), co.solve(problem, "search", iterations=60_000, workers=1)
    assert value(first) is None or found.objective <= first.objective
    assert co.check(problem, found.schedule).objective == found.objective


@pytest.mark.parametrize("seed", range(60))
def test_a_hint_is_complete_and_valid(draw, seed):
    from ortools.sat.python import cp_model

    from changeover.core.runs.starts import batches_in
    from changeover.models.cp.model import IntervalModel
    from changeover.models.levels import Task
    from changeover.models.reference import Reference
    from changeover.models.relaxed import Relaxed

    data = Indexed(problem := without_deadlines(draw(seed, 7, 2)))
    result = co.solve(problem, "search", iterations=2000, workers=1)
    level, reference = len(problem.objective) - 1, Reference(data, batches_in(data, result.schedule))
    model = IntervalModel(Task(Relaxed(data), level, result.objective, reference, True, frozenset()), lambda: None)
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert (solver.solve(model.model) == cp_model.OPTIMAL) == (value(result) is not None)
