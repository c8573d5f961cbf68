"""Plants in which all rules mix, against yardsticks from outside the search. Iterations set every budget."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import changeover as co
from changeover.core.problems.building.shops import shop
from changeover.core.problems.parts.items import Lag
from changeover.core.problems.parts.resources import Resource
from changeover.heuristics.search.general import pooling


def with_every_rule(jobs):
    problem, steps = co.generate("line", jobs=jobs, stages=4, machines=4, families=12, fitters=4), []
    firsts = {step.name for step in problem.operations if not step.after}
    for step in problem.operations:
        uses = {"operators": 1} | ({} if step.after else {f"mould {step.family}": 1})
        steps.append(replace(step, uses=uses, lags={name: Lag(max=600) for name in step.after if name in firsts}))
    moulds = (Resource(f"mould {family}") for family in problem.families)
    return replace(problem, operations=steps, resources=(*problem.resources, Resource("operators", 12), *moulds))


def test_the_annealing_takes_a_mixed_plant_far_below_its_tuned_dispatch_rule(monkeypatch):
    problem = with_every_rule(250).with_objective("total_tardiness")
    found = co.solve(problem, "search", iterations=1_500_000, workers=1)
    monkeypatch.setattr("changeover.heuristics.search.general.method.TUNING", 1.0)
    monkeypatch.setattr("changeover.heuristics.search.general.parts.Parts.by_levels", lambda *_: None)
    rule = co.solve(problem, "search", iterations=1_500_000, workers=1)
    assert found.status == rule.status == "feasible"
    assert found.objective[0] < 0.95 * rule.objective[0]


@pytest.mark.parametrize(("fitters", "least", "most"), [(3, 1.1, 6), (12, 1, 1.01)])
def test_a_crew_is_seen_by_a_stretch_that_follows_how_short_it_is(monkeypatch, fitters, least, most):
    problem = co.generate("line", jobs=150, stages=4, machines=4, families=12, fitters=fitters)
    problem, stretch = problem.with_objective("total_tardiness"), pooling.Stretch()
    monkeypatch.setattr(pooling, "Stretch", lambda: stretch)
    monkeypatch.setattr("changeover.heuristics.search.general.method.POOLED", 0.999)
    found = co.solve(problem, "search", iterations=1_000_000, workers=1)
    assert least <= stretch.factor <= most
    assert found.objective[0] < 0.8 * co.solve(problem, "greedy").objective[0]


@pytest.mark.parametrize("seed", range(3))
def test_deadlines_that_another_plan_meets_are_met(seed):
    problem = with_every_rule(100).with_objective("total_completion")
    ends = {
        entry.operation.split(".")[0]: entry.end
        for entry in sorted(co.solve(problem, "greedy").schedule, key=lambda e: e.end)
    }
    jobs = [replace(job, deadline=ends[job.name] + 200) if j % 3 == 0 else job for j, job in enumerate(problem.jobs)]
    dated = replace(problem, jobs=jobs).with_objective("total_tardiness")
    assert co.solve(dated, "greedy").status == "unknown"
    assert co.solve(dated, "search", iterations=1_000_000, workers=1, seed=seed).status == "feasible"


@pytest.mark.parametrize("seed", range(8))
def test_a_flow_shop_is_no_longer_than_its_best_permutation(seed):
    rng = np.random.default_rng(seed)
    times, setups = rng.integers(1, 99, (6, 4)), rng.integers(0, 60, (4, 6, 6)) * (seed % 2)
    routes = [[{k: int(time)} for k, time in enumerate(row)] for row in times]
    problem = shop("flow", 4, routes, [matrix.repeat(4, axis=0).repeat(4, axis=1) for matrix in setups] * (seed % 2))

    def makespan(order):
        free = np.zeros(4, int)
        for before, j in zip((None, *order), order, strict=False):
            for k in range(4):
                free[k] = (
                    max(free[k] + (0 if before is None else setups[k, before, j]), free[k - 1] if k else 0)
                    + times[j, k]
                )
        return free[-1]

    assert co.solve(problem, "search", iterations=300, workers=1).objective[0] <= min(
        map(makespan, permutations(range(6)))
    )


@pytest.mark.slow
def test_no_kernel_of_the_engine_leaves_its_arrays(tmp_path):
    """Other tests of this folder, in a process whose kernels check every index."""
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    chosen = "test_engine or whatever_is_placed or searched_in_windows or best_permutation or a_solvers_valid"
    words = [sys.executable, "-m", "pytest", "-q", "-n0", "-m", "not slow", "-k", chosen, Path(__file__).parent]
    done = subprocess.run(words, env=checked, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-3000:]
