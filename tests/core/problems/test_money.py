"""Earliness, costs and optional jobs in the model, the checker and the stored files."""

import json
from dataclasses import replace
from importlib import resources

import jsonschema
import pytest
from money import COST, EARLY, money_problem
from support import FIXTURES

import changeover as co
from changeover import Entry
from changeover.bench.instances import fingerprint
from changeover.cli import main

SUM = {"total_tardiness": 1, EARLY: 1, COST: 1}


def shop(objective=SUM, job=None, operation=None):
    """B and C are optional. C only shares A's work, and B's second step holds up D."""
    model = co.Model("shop", objective=objective)
    for name in "MN":
        model.add_machine(name)
    model.add_job("A", due=10, earliness_weight=3)
    model.add_job("B", **{"due": 2, "deadline": 6, "rejection_cost": 50} | (job or {}))
    model.add_job("C", due=0, weight=7, rejection_cost=4)
    model.add_operation("A1", **{"jobs": ["A", "C"], "duration": 4, "cost": {"M": 5}} | (operation or {}))
    model.add_operation("B1", jobs=["B"], duration=1, cost=2)
    model.add_operation("B2", jobs=["B"], duration=1, after=["B1"])
    model.add_job("D", duration=1, after=["B2"])
    return model.build()


A1, D = Entry("A1", "M", 0, 0, 1, 5), Entry("D", "N", 2, 2, 2, 3)
B1, B2 = Entry("B1", "N", 0, 0, 0, 1), Entry("B2", "N", 1, 1, 1, 2)


@pytest.mark.parametrize(
    ("schedule", "rejected", "found", "measures"),
    [
        ([A1, B1, B2, D], None, (), (35, 15, 7)),
        ([B1, B2, D, Entry("A1", "N", 3, 3, 6, 10)], None, (), (70, 0, 2)),
        ([A1, B1, B2, D], ["C"], ("C",), (0, 15, 11)),
        ([A1, replace(D, setup_start=0, start=0, end=1)], None, ("B",), (35, 15, 55)),
    ],
)
def test_the_checker_counts_what_is_made_and_what_is_not(schedule, rejected, found, measures):
    verdict = co.check(shop(), schedule, rejected)
    assert (verdict.ok, verdict.rejected, tuple(map(verdict.measures.get, SUM))) == (True, found, measures)


@pytest.mark.parametrize(
    ("schedule", "rejected", "rule"),
    [
        ([A1, B1, D], None, "rejection"),
        ([A1, B1, B2, D], ["B"], "rejection"),
        ([A1, B1, B2], ["D"], "rejection"),
        ([A1, B1, B2, D], ["nobody"], "rejection"),
        ([A1, D], [], "missing"),
        ([B1, B2, D], ["C"], "missing"),
    ],
)
def test_an_operation_is_scheduled_exactly_if_it_serves_a_job_that_is_made(schedule, rejected, rule):
    assert rule in {violation.rule for violation in co.check(shop(), schedule, rejected).violations}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"objective": "makespan"}, "objective lacks total_cost"),
        ({"job": {"rejection_cost": -1}}, "rejection_cost"),
        ({"job": {"rejection_cost": 1.5}}, "rejection_cost"),
        ({"job": {"earliness_weight": "3"}}, "earliness_weight"),
        ({"operation": {"cost": {"X": 1}}}, "machine 'X'"),
        ({"operation": {"cost": {"M": -1}}}, "cost on 'M'"),
        ({"operation": {"cost": None}}, "cost"),
        ({"objective": {COST: 10**9}, "operation": {"cost": 10**15}}, "could reach"),
    ],
)
def test_bad_input_is_refused(given, words):
    with pytest.raises(co.InputError, match=words):
        shop(**given)


def test_each_new_field_changes_a_studys_fingerprint():
    changes = [{}, {"job": {"rejection_cost": 0}}, {"job": {"earliness_weight": 2}}, {"operation": {"cost": 1}}]
    assert len({fingerprint(shop(**change)) for change in changes}) == len(changes)


def follows_its_schema(path, name):
    schema = json.loads(resources.files("changeover.formats").joinpath(f"{name}.schema.json").read_text())
    jsonschema.validate(json.loads(path.read_text()), schema)
    return True


@pytest.mark.parametrize("seed", range(20))
def test_json_keeps_everything_and_follows_the_schemas(seed, tmp_path):
    result = co.solve(problem := money_problem(seed, 8), "greedy")
    co.write(problem, tmp_path / "problem.json")
    co.write(result, tmp_path / "result.json")
    assert (co.read(tmp_path / "problem.json"), co.read_result(tmp_path / "result.json")) == (problem, result)
    assert all(follows_its_schema(tmp_path / f"{name}.json", name) for name in ("problem", "result"))
    assert co.check(problem, co.read_plan(tmp_path / "result.json", problem)).objective == result.objective


def test_the_stored_files_with_money():
    problem, result = co.read(FIXTURES / "problem-v1-money.json"), co.read_result(FIXTURES / "result-v1-money.json")
    assert problem == shop()
    assert (result.rejected, result.objective) == (("C",), (6,))
    assert co.check(problem, result.schedule).objective == (6,)


@pytest.mark.parametrize("method", ["greedy", "search", "cp", "lns", "auto"])
def test_a_plan_that_declines_everything_is_solved_saved_checked_and_replanned(method, tmp_path, capsys):
    (path := tmp_path / "orders.csv").write_text("job,duration,due,late_cost,rejection_cost\nA,5,1,9,2\nB,5,1,9,0.5\n")
    plans = [str(tmp_path / f"plan.{suffix}") for suffix in ("json", "csv", "xlsx", "html", "png")]
    outputs = [word for plan in plans for word in ("--output", plan)]
    assert main(["solve", str(path), "--method", method, "--iterations", "20", *outputs]) == 0
    for plan in plans[:3]:
        capsys.readouterr()
        assert main(["check", str(path), plan]) == 0
        assert "total_tardiness+total_cost 2.50" in capsys.readouterr().out
        assert main(["replan", str(path), plan, "--now", "3", "--iterations", "20"]) == 0
        assert "Declined 2 orders: A, B" in capsys.readouterr().out
