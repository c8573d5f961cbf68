import shutil

import highspy
import pyomo.environ as pyo
import pytest
from support import FIXTURES, PARALLEL_RULES, solved

import changeover as co
from changeover.cli import main

PROBLEM = co.read(FIXTURES / "vallada.txt")


@pytest.mark.parametrize("method", ["m1", "m4"])
def test_users_add_constraints_of_their_own(method):
    model = co.mip_model(PROBLEM, method)
    j, m = model.job["J0"], model.machine["M1"]
    model.on_m1 = pyo.Constraint(expr=sum(model.X[i, j, m] for i in model.J0 if i != j) == 1)
    model.not_before_30 = pyo.Constraint(expr=(model.C[j] if method == "m4" else model.C[j, m]) >= 30)
    with pytest.raises(co.InputError, match="no schedule"):
        co.mip_schedule(model)
    pyo.SolverFactory("highs").solve(model)
    schedule = co.mip_schedule(model)
    assert [(entry.machine, entry.end) for entry in schedule if entry.operation == "J0"] == [("M1", 30)]
    assert co.check(PROBLEM, schedule).ok
    assert co.check(PROBLEM, schedule).objective == (30,)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("method", ["m2", "m5"])
def test_exported_files_have_the_optimum(tmp_path, suffix, method):
    path = tmp_path / f"model.{suffix}"
    assert main(["convert", str(FIXTURES / "vallada.txt"), str(path), "--method", method]) == 0
    highs = highspy.Highs()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(10)


@pytest.mark.parametrize("solver", ["appsi_highs", "cbc", "glpk"])
@pytest.mark.parametrize("seed", range(5))
def test_another_solver(solver, seed):
    if solver != "appsi_highs" and not shutil.which({"glpk": "glpsol"}.get(solver, solver)):
        pytest.skip(f"{solver} is not installed")
    problem, optimum = solved(seed, PARALLEL_RULES)
    result = co.solve(problem, "m4", parameters={"solver": solver})
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("solver", ["no_such_solver", "baron"])
def test_an_absent_solver_is_named(solver, capsys):
    assert main(["solve", str(FIXTURES / "vallada.txt"), "--method", "m4", "--set", f"solver={solver}"]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert f"cannot find the solver '{solver}'" in err


def two_jobs_apart(method, gap, **options):
    builder = co.Model(objective="makespan")
    builder.add_machine("M")
    for name in "AB":
        builder.add_job(name, duration=10)
    problem = builder.build()
    model = co.mip_model(problem, method, **options)
    a, b = (model.C[j, 0] if method in ("m1", "m2") else model.C[j] for j in map(model.job.get, "AB"))
    model.apart = pyo.Constraint(expr=b - 10 >= a + gap)
    pyo.SolverFactory("highs").solve(model)
    return co.check(problem, co.mip_schedule(model))


@pytest.mark.parametrize("gap", [5, 50_000])
@pytest.mark.parametrize("method", ["m1", "m2", "m3", "m4", "m5", "m6"])
def test_a_users_constraint_may_make_jobs_wait(method, gap):
    verdict = two_jobs_apart(method, gap)
    assert (verdict.ok, verdict.objective) == (True, (20 + gap,))


def test_a_horizon_makes_room_for_longer_waits():
    assert two_jobs_apart("m4", 10**6, horizon=2 * 10**6).objective == (10**6 + 20,)
    with pytest.raises(co.InputError, match="job 'A' cannot end before 10"):
        two_jobs_apart("m4", 0, horizon=9)


@pytest.mark.parametrize("seed", range(60))
def test_the_users_model_has_the_optimum(seed):
    problem, optimum = solved(seed, PARALLEL_RULES)
    model = co.mip_model(problem, f"m{1 + seed % 6}")
    pyo.SolverFactory("highs").solve(model)
    verdict = co.check(problem, co.mip_schedule(model))
    assert (verdict.ok, verdict.objective[0]) == (True, optimum[0])
