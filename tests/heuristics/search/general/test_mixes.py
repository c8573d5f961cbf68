"""Every method that takes all rules, on mixes of all rules, against a brute force and the checker."""

from dataclasses import replace

import coupled
import money
import numpy as np
import pytest
import staffed
import stocked

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import horizon
from changeover.core.runs.starts import batches_in
from changeover.core.schedules.judging import judge
from changeover.heuristics.construction import greedy
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.engine.evaluator import Evaluator
from changeover.kernels.places import interleaved

SEEDS = [113, 144, 334, *range(147)]
"""With money: in the first two a setup must not wait for a predecessor that is left out. The third misled CP-SAT."""
SOLVED = {coupled.coupled_problem: coupled.solved, money.money_problem: money.solved}
SOLVED |= {staffed.staffed_problem: staffed.solved, stocked.stocked_problem: stocked.solved}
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


@pytest.mark.parametrize("seeds", [SEEDS[:60], pytest.param(SEEDS, marks=pytest.mark.slow)])
def test_search_finds_nearly_all_optima(draw, seeds):
    pairs = [SOLVED[draw](seed) for seed in seeds]
    found = [
        value(co.solve(problem, "search", iterations=30_000, workers=1)) == best for problem, best in pairs if best
    ]
    assert sum(found) >= (0.8 if draw in (staffed.staffed_problem, stocked.stocked_problem) else 0.95) * len(found) > 0


@pytest.mark.parametrize("seed", range(60))
def test_whatever_is_placed_has_the_checkers_value(draw, seed):
    data = Indexed(draw(seed, 25, 3))
    evaluator, rng = Evaluator(data), np.random.default_rng(seed)
    for _ in range(10):
        places, entries = greedy.scatter(evaluator.plant, rng), np.zeros(evaluator.size, ENTRY)
        entries["operation"], entries["opens"] = interleaved(data, places), rng.random(evaluator.size) < rng.random()
        entries["machine"] = places["machine"][entries["operation"]]
        evaluator.decline(entries, [j for j in sorted(data.optional) if rng.random() < 0.3])
        evaluator.forget()
        evaluator.evaluate(entries)
        verdict = judge(data, evaluator.decisions(evaluator.best), "the test")[1]
        assert verdict.objective == evaluator.value[1:]
        # A lot that fails to join a held oven's batch may count as too early, although its setup could wait.
        may_doubt = verdict.ok and (np.array(data.parallel) & data.can_be_held).any()
        assert verdict.ok == (evaluator.value[0] == 0) or may_doubt


@pytest.mark.parametrize("seed", range(60))
def test_the_engine_takes_up_a_solvers_valid_schedule_at_no_loss(draw, seed):
    data = Indexed(problem := without_deadlines(draw(seed, 12, 3)))
    found = co.solve(problem, "cp", iterations=300, workers=1)
    (evaluator := Evaluator(data)).take_up(batches_in(data, found.schedule))
    # The engine lets nothing overlap into an oven, and lets no instant work live on what it gives or what follows it.
    is_stricter = any(data.duration[o, data.parallel].max(initial=-1) >= 0 for _, o in data.transfers)
    is_stricter |= any(
        data.ways.work(data.operation_number[e.operation], e.way).gives for e in found.schedule if e.start == e.end
    )
    assert value(found) is None or is_stricter or evaluator.value <= (0, *found.objective)


@pytest.mark.parametrize("seed", range(40))
def test_larger_mixes_pass_the_checker_and_lns_never_loses(draw, seed):
    problem = without_deadlines(draw(seed, 16, 3))
    first = co.solve(problem, "search", iterations=3000, workers=1)
    improved = co.solve(problem, "lns", iterations=12, workers=1, start=first, parameters={"step": 0.02})
    assert value(first) is None or improved.objective <= first.objective
    assert co.check(problem, improved.schedule).ok == (improved.status in ("optimal", "feasible"))


@pytest.mark.parametrize("seed", range(18))
def test_mixes_that_are_searched_in_windows_never_lose_to_greedy(draw, seed):
    problem = without_deadlines(draw(seed, 220, 4))
    first, found = co.solve(problem, "greedy"), co.solve(problem, "search", iterations=60_000, workers=1)
    assert value(first) is None or found.objective <= first.objective
    assert co.check(problem, found.schedule).objective == found.objective


@pytest.mark.parametrize("seed", range(60))
def test_a_hint_is_complete_and_valid(draw, seed):
    from ortools.sat.python import cp_model

    from changeover.models.cp.model import IntervalModel
    from changeover.models.preprocessing.relaxed import Relaxed
    from changeover.models.solving.levels import Task
    from changeover.models.solving.reference import Reference

    data = Indexed(problem := without_deadlines(draw(seed, 7, 2)))
    result = co.solve(problem, "search", iterations=2000, workers=1)
    if max((entry.end for entry in result.schedule), default=0) > horizon(problem):
        pytest.skip("times do not count here, and the schedule waits for longer than a solver's model allows")
    level, reference = len(problem.objective) - 1, Reference(data, batches_in(data, result.schedule))
    model = IntervalModel(Task(Relaxed(data), level, result.objective, reference, True, frozenset()), lambda: None)
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert (solver.solve(model.model) == cp_model.OPTIMAL) == (value(result) is not None)
