"""What `help` and a type checker say of the public names."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

import changeover as co
from changeover.bench import analysis
from changeover.core.problems.building import model
from changeover.generators import GENERATORS, Kind, _AnyOptions
from changeover.methods import METHODS, MethodName

# Those of these classes' methods that the manual names. Their others serve the package itself.
NAMED = {co.Clock: ("units", "moment", "value", "weight", "to_ticks"), co.Operation: (), co.Progress: ()}


def public_callables():
    for name in (name for name in co.__all__ if callable(getattr(co, name))):
        item = getattr(co, name)
        if name not in ("Analysis", "CpModel", "InputError", "UnsupportedError"):  # Users do not make these.
            yield name, item
        methods = inspect.getmembers(item, inspect.isfunction) if inspect.isclass(item) else ()
        yield from ((f"{name}.{own}", f) for own, f in methods if own in NAMED.get(item, [own]) and own[0] != "_")


@pytest.mark.parametrize(("name", "item"), dict(public_callables()).items())
def test_help_explains_every_argument(name, item):
    text, arguments = inspect.getdoc(item), inspect.signature(item).parameters.keys() - {"self"}
    listed = set(re.findall(r"^    (\w+): \S", text, re.MULTILINE))
    assert arguments == listed if listed else all(f"`{own}`" in text for own in arguments)


def test_the_types_name_what_there_is():
    assert set(get_args(MethodName)) == set(METHODS) and set(get_args(Kind)) == set(GENERATORS)
    assert set(_AnyOptions.__annotations__) == {f.name for own in GENERATORS.values() for f in fields(own.options)}
    passed_on = inspect.signature(co.Model.add_operation).parameters.keys() - {"self", "name", "jobs", "duration"}
    assert set(model._Options.__annotations__) == passed_on
    assert set(get_args(analysis.TableName)) == {"runs", *analysis._TABLES}


PROGRAM = """
from datetime import date, datetime, timedelta
import changeover as co

model = co.Model(start=datetime(2027, 3, 1), objective=["total_tardiness", {"makespan": 2}])
model.add_machine("M", shifts="Mon-Fri 06:00-14:00", downtime=[(date(2027, 3, 2), date(2027, 3, 3))])
model.add_job("A", duration=timedelta(hours=1), due=date(2027, 3, 1), weight=1.5, family="white")
problem = model.build()

def mine(m: co.CpModel) -> None:
    m.model.add(m.start["A"] >= 30)
    m.strat["A"]  # wrong

def method(problem: co.Problem) -> tuple[co.Entry, ...]:
    return co.Evaluator(problem).schedule({"M": ["A"]})

result = co.solve(problem, "lns", extend=mine, start=co.solve(problem, method))
co.check(problem, result.to_frame())
co.solve(problem, "serach")  # wrong
co.solve(problem, timelimit=3)  # wrong
co.replan(problem, result, now=0, method="CP")  # wrong
co.mip_model(problem, "m7")  # wrong
co.slove(problem)  # wrong
model.add_jbo("B")  # wrong
model.add_job("B", duration=1, famly="white")  # wrong
co.generate("moser", job=3)  # wrong
co.analyse("study").table("papers")  # wrong
"""


@pytest.mark.slow
def test_a_type_checker_rejects_what_is_misspelt_and_nothing_else(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "mine.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--cache-dir", str(tmp_path / "cache"), str(tmp_path / "mine.py")]
    report = subprocess.run(command, capture_output=True, text=True, cwd=Path(co.__file__).parents[1], check=False)
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"mine\.py:(\d+): error", report.stdout))) == wrong, report.stdout
