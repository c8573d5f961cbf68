"""What a MIP solver's ending counts for."""

import os
import random
import shutil
from importlib.util import find_spec

import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults, TerminationCondition
from support import PARALLEL_RULES, solved

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run
from changeover.models.mip import highs, method, other
from changeover.models.solving.levels import Session, solve_levels

HARD = co.generate("moser", jobs=25, machines=3, style="T")


def large_times(seed):
    """Six jobs, of which some take millions and the others a few units."""
    rng, families = random.Random(seed), list("abc")
    model = co.Model(objective="total_tardiness", families=families)
    for machine in "MN":
        model.add_machine(machine)
    model.add_setups([[rng.randint(0, 9) for _ in families] for _ in families])
    for j in range(6):
        length = 1_500_000 * (rng.random() < 0.5)
        times, family = {machine: length + rng.randint(1, 20) for machine in "MN"}, rng.choice(families)
        model.add_job(f"J{j}", duration=times, family=family, due=rng.randint(0, 40) + rng.randint(0, 1) * 1_500_000)
    return model.build()


@pytest.mark.parametrize("seed", range(14, 34))
def test_highs_proves_optima_at_the_largest_times(seed):
    """At HiGHS's own tolerance, the first stays unproven."""
    problem = large_times(seed)
    result, exact = co.solve(problem, "m4", time_limit=120), co.solve(problem, "cp", time_limit=120)
    assert (result.status, result.objective, result.notes) == ("optimal", exact.objective, ())


def outcome_of(problem, solver_name="highs", seconds=60):
    run = Run(Budget(seconds, None, 0, 1), len(problem.objective))
    with method.opened("m4", solver_name) as solver:
        return solve_levels(Indexed(problem), run, None, "m4", solver), run


def test_a_crash_of_highs_closes_nothing(monkeypatch):
    monkeypatch.setattr(highs.Process, "send", lambda process, _: process.kill())
    outcome, run = outcome_of(HARD)
    assert (outcome.exhausted, run.notes) == (False, ["HiGHS ended with a crash; the best schedule so far stands"])


def test_an_error_that_highs_returns_is_heard(monkeypatch):
    send = highs.Process.send
    monkeypatch.setattr(highs.Process, "send", lambda own, request: send(own, request | {"options": {"threads": -1}}))
    outcome, run = outcome_of(HARD)
    assert not outcome.exhausted
    assert "an error in its option threads" in run.notes[0]


def test_an_early_end_without_a_proof_gets_a_note(monkeypatch):
    monkeypatch.setattr(highs.Highs, "solve", lambda *_: highs.Finding(closed=True))
    assert "without a proof" in co.solve(HARD, "m4", time_limit=600).notes[0]


@pytest.fixture
def planted():
    """Registers a solver with Pyomo that is HiGHS on tiny models, and does something else on any other."""

    def plant(name, answer):
        class Planted:
            def available(self, exception_flag):
                return True

            def solve(self, model, load_solutions, **arguments):
                if len(model.x) > 2:
                    return answer(arguments)
                return pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False)

        pyo.SolverFactory.register(name)(Planted)
        names.append(name)
        other._fault_of.cache_clear()
        return {"solver": name}

    names = []
    yield plant
    for name in names:
        pyo.SolverFactory.unregister(name)


def ended(condition, bound=None):
    results = SolverResults()
    results.solver.termination_condition, results.problem.lower_bound = condition, bound
    return results


def test_a_licences_limit_keeps_the_schedule_with_a_note(planted):
    def refuse(_):
        raise LookupError("Model too large for size-limited license")

    result = co.solve(HARD, "m4", parameters=planted("gurobi_limited", refuse))
    assert result.status == "feasible"
    assert result.notes == (
        "gurobi_limited failed (Model too large for size-limited license); the best schedule so far stands",
    )


def test_a_timeout_closes_nothing(planted):
    planted("slow", lambda _: ended(TerminationCondition.maxTimeLimit))
    outcome, run = outcome_of(HARD, "slow")
    assert (outcome.exhausted, run.notes) == (False, [])


def test_xpress_gets_its_timelimit_and_gives_its_bound(planted):
    seen, problem = [], HARD.with_objective("makespan")
    parameters = planted("xpress_planted", lambda given: seen.append(given) or ended(TerminationCondition.other, 600.0))
    assert co.solve(problem, "m4", time_limit=30, parameters=parameters).bound == (600,)
    assert seen[0]["options"].keys() == {"timelimit", "miprelstop"}


@pytest.mark.parametrize("name", ["scipy.fsolve", "scipy.newton"])
def test_what_solves_no_mip_is_refused(name):
    with pytest.raises(co.InputError, match="no use for a MIP"):
        co.solve(HARD, "m4", parameters={"solver": name})


@pytest.mark.skipif(os.name != "posix" or not shutil.which("cbc"), reason="needs CBC and a shell")
@pytest.mark.slow
def test_a_solver_that_hangs_is_ended(tmp_path, monkeypatch):
    script = f'case "$*" in *-import*) trap "" INT; exec sleep 600;; *) exec {shutil.which("cbc")} "$@";; esac'
    (tmp_path / "cbc").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(Session, "remaining", lambda _: 1)  # The solver's second, however long the preparing takes.
    outcome, run = outcome_of(HARD.with_objective("makespan"), "cbc")
    assert (outcome.exhausted, run.elapsed() < 300) == (False, True)
    assert "no answer within its time" in run.notes[0]


@pytest.mark.parametrize(
    ("name", "package"),
    [
        *(
            (f"{solver}_{kind}", package)
            for solver, package in (("gurobi", "gurobipy"), ("cplex", "cplex"), ("xpress", "xpress"))
            for kind in ("direct", "persistent")
        ),
        ("scip_direct", "pyscipopt"),
    ],
)
def test_a_commercial_solver_where_it_is_installed(name, package):
    if not find_spec(package):
        pytest.skip(f"{package} is not installed")
    problem, optimum = solved(1, PARALLEL_RULES)
    result = co.solve(problem, "m4", parameters={"solver": name})
    assert (result.status, result.objective, result.notes) == ("optimal", optimum, ())
