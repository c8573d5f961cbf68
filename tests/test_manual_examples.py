"""The examples of the manual run, page by page, as a reader would run them in a clone."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from datetime import date
from itertools import pairwise

import openpyxl
import pytest
from manual import PAGES, each, examples
from support import ROOT

import changeover as co

PATHS = [ROOT / "docs" / "first-plan.md", ROOT / "docs" / "first-program.md"]
"""A newcomer has no files of their own, so these pages run as they stand."""
SHORTER = {
    **{command: ["--time-limit", "1"] for command in ("solve", "replan", "bottlenecks")},
    "bench": ["--time-limit", "0.1"],
    "tune": ["--time-limit", "0.1", "--trials", "2"],
}
PUBLIC_FILES = {
    "vallada-large/*.txt": "vallada-large/I_50_10_S_1-124_1.txt",
    "cicirello/*.instance": "cicirello/wt_sds_1.instance",
    "wt100.txt": "orlib-wt/wt100.txt",
}
OWN_SOLVER = """import changeover as co

def solve(problem):
    return co.solve(problem, "greedy")
"""


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(*command):
    """In a process of its own, and with the package of this checkout."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600
    )


@pytest.mark.slow
@each([page for page in PAGES if examples(page, "python")])
def test_python_examples_run(page, clone):
    """The blocks of a page are one program, so a later block may use the names of an earlier one."""
    (clone / "example.py").write_text("\n".join(examples(page, "python")), encoding="utf-8")
    done = run(sys.executable, "example.py")
    assert done.returncode == 0, done.stdout + done.stderr


def commands(page):
    """The words after `changeover`. `serve` never ends by itself, and the board's tests start it."""
    lines = [shlex.split(line, comments=True) for block in examples(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[0] == "changeover" and words[1] != "serve"]


def own_orders(path):
    """The paint factory's workbook with a new order, and with two columns that are not ours."""
    book = openpyxl.load_workbook("instances/orders.xlsx")
    jobs = book["jobs"]
    jobs["I1"], jobs["J1"] = "Customer", "Drawing"
    jobs.append(["5001", 1, 4, "Mixer 1", "white", None, date(2027, 3, 3), None, "Harbour Marine", "D-17"])
    book.save(path)


def supply(name, page, clone, request):
    """Make a file that a page takes the reader to have."""
    path = clone / name
    if name in PUBLIC_FILES:
        path.parent.mkdir(exist_ok=True)
        shutil.copy(request.getfixturevalue("benchmarks") / PUBLIC_FILES[name], path.parent)
    elif name in ("train/*.json", "held-out/*.json", "problem.json"):
        path.parent.mkdir(exist_ok=True)
        co.write(co.generate("moser", jobs=15, machines=2, seed=len(name)), name.replace("*", path.parent.name))
    elif name in ("orders.xlsx", "export.xlsx"):
        own_orders(path)
    elif name == "plan.xlsx":
        co.write(co.solve(co.read("instances/orders.xlsx"), time_limit=1), path)
    elif name == "orders.csv":
        path.write_text("job,duration,machines,due\nA,3,Lathe,2027-03-02\nB,2,Lathe,2027-03-01\n")
    elif name == "export.csv":
        path.write_text(examples(page, "csv")[0])
    elif name == "study.toml":
        path.write_text(re.sub(r"(?m)^time_limit = .*", "time_limit = 0.1", examples(page, "toml")[0]))
        (clone / "mine.py").write_text(OWN_SOLVER)
        supply("cicirello/*.instance", page, clone, request)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="the commands are written for a POSIX shell")
@each(PATHS)
def test_the_commands_of_the_first_steps_run(page, clone):
    blocks = examples(page, "sh")
    assert blocks
    changeover = f'changeover() {{ {shlex.quote(sys.executable)} -m changeover "$@"; }}'
    done = run("bash", "-e", "-c", "\n".join([changeover, *blocks]))
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@each([page for page in PAGES if commands(page) and page not in PATHS])
def test_commands_run(page, clone, request):
    """In the page's order, with shorter time limits. A study file holds its own limits."""
    for words in commands(page):
        expanded = []
        for before, word in pairwise([None, *words]):
            if before not in ("--output", "template") and not any(clone.glob(word)):
                supply(word, page, clone, request)
            expanded += map(str, clone.glob(word)) if "*" in word else [word]
        limits = [] if "study.toml" in words else SHORTER.get(words[0], [])
        done = run(sys.executable, "-m", "changeover", *expanded, *limits)
        has_open_questions = "--save-layout" in words
        assert done.returncode == (2 if has_open_questions else 0), shlex.join(words) + done.stdout + done.stderr
        written = [word for before, word in pairwise(words) if before in ("--output", "--out", "--save-layout")]
        assert all((clone / name).exists() for name in written)
