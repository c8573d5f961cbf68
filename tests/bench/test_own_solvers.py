"""A study runs a user's solver again exactly if something has changed that the solver can reach."""

import importlib
import subprocess
import sys

import pytest
from studies import rows

import changeover as co

SOLVER = """
import changeover as co
{top}

def solve(problem):
    {inside}
    return [co.Entry("J", "M", 0, 0, delay(), delay() + 10)]
"""


def makespan(solver, folder):
    model = co.Model(objective="makespan")
    model.add_machine("M")
    model.add_job("J", duration=10)
    co.run_study({"instances": model.build(), "methods": solver, "workers": 1}, folder / "out", quiet=True)
    last = rows(folder / "out")[-1]
    assert last["error"] == ""
    return int(last["objective"]), len(rows(folder / "out"))


@pytest.mark.parametrize(
    ("top", "inside"),
    [
        ("from waiting import delay", ""),
        ("", "from waiting import delay"),
        ("from tools.timing import delay", ""),
        ("import importlib", "delay = importlib.import_module('wait' + 'ing').delay"),
    ],
    ids=["at the top", "in the function", "by way of a package", "by a computed name"],
)
def test_a_file_imports_its_neighbours_and_runs_again_when_they_change(tmp_path, top, inside):
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools" / "timing.py").write_text("from waiting import delay")
    (tmp_path / "mine.py").write_text(SOLVER.format(top=top, inside=inside))
    for delay, expected in ((1, (11, 1)), (1, (11, 1)), (2, (12, 2))):
        (tmp_path / "waiting.py").write_text(f"def delay(): return {delay}")
        assert makespan(f"{tmp_path / 'mine.py'}:solve", tmp_path) == expected


def test_a_file_that_the_solver_does_not_import_changes_nothing(tmp_path):
    (tmp_path / "mine.py").write_text(SOLVER.format(top="def delay(): return 1", inside=""))
    for text in ("a = 1", "a = 2"):
        (tmp_path / "plots.py").write_text(text)
        assert makespan(f"{tmp_path / 'mine.py'}:solve", tmp_path) == (11, 1)


def test_a_callable_runs_again_when_its_module_is_reloaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    cells = {"__name__": "__main__"}
    exec(SOLVER.format(top="", inside="delay = reloaded.delay"), cells)
    try:
        for delay, expected in ((1, (11, 1)), (2, (12, 2))):
            (tmp_path / "reloaded.py").write_text(f"def delay(): return {delay}")
            importlib.invalidate_caches()
            cells["reloaded"] = importlib.reload(importlib.import_module("reloaded"))
            assert makespan(cells["solve"], tmp_path) == expected
    finally:
        sys.modules.pop("reloaded", None)


@pytest.mark.parametrize(
    "cell",
    [
        "def delay(): return {}",
        "def inner(): return {}\ndef delay(): return inner()",
        "SETTINGS = dict(delay=[{}])\ndef delay(): return SETTINGS['delay'][0]",
        "class Rule:\n    def wait(self): return {}\ndelay = Rule().wait",
    ],
    ids=["a helper", "a helper's helper", "data", "a class"],
)
def test_a_notebooks_solver_runs_again_when_a_cell_is_redefined(tmp_path, cell):
    cells = {"__name__": "__main__"}
    exec(SOLVER.format(top="", inside=""), cells)
    for delay, expected in ((1, (11, 1)), (1, (11, 1)), (2, (12, 2))):
        exec(cell.format(delay), cells)
        assert makespan(cells["solve"], tmp_path) == expected


def test_a_script_resumes_its_study_in_another_process(tmp_path):
    study = """
model = co.Model()
model.add_machine("M")
model.add_job("J", duration=10)
co.run_study({"instances": model.build(), "methods": solve, "workers": 1}, "out", quiet=True)
"""
    top = "import waiting\nNAMES = {'a', 'b', 'c'}\ndef delay(): return waiting.EACH * len(NAMES)"
    (tmp_path / "script.py").write_text(SOLVER.format(top=top, inside="") + study)
    for each, objectives in ((1, ["0 13"]), (1, ["0 13"]), (2, ["0 13", "0 16"])):
        (tmp_path / "waiting.py").write_text(f"EACH = {each}")
        subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
        assert [row["objective"] for row in rows(tmp_path / "out")] == objectives
