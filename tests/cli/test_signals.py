"""SIGTERM is Ctrl-C for a command, and a solver outlives neither."""

import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from support import until

import changeover as co
from changeover.cli import main, solving

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
PROBLEM = co.generate("moser", jobs=40, machines=3, style="T")


@pytest.fixture
def words(tmp_path):
    co.write(PROBLEM, tmp_path / "p.json")
    return ["solve", str(tmp_path / "p.json"), "--quiet", "--output", str(tmp_path / "plan.json")]


def terminate():
    assert callable(signal.getsignal(signal.SIGTERM))
    os.kill(os.getpid(), signal.SIGTERM)


def test_sigterm_while_solving_and_again_while_writing_loses_nothing(words, tmp_path, monkeypatch):
    def write(*arguments):
        terminate()
        co.write(*arguments)

    def solve(problem, progress, **options):
        result = co.solve(problem, progress=lambda point: (progress(point), terminate()), **options)
        terminate()
        return result

    monkeypatch.setattr(solving, "write", write)
    monkeypatch.setattr("changeover.cli.solve.solve", solve)
    assert main([*words, "--time-limit", "3600", "--output", str(tmp_path / "plan.csv")]) == 0
    assert all(co.check(PROBLEM, co.read_plan(tmp_path / name, PROBLEM)).ok for name in ("plan.json", "plan.csv"))
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_sigterm_before_there_is_a_schedule(words, monkeypatch, capsys):
    monkeypatch.setattr("changeover.cli.solve.solve", lambda *_, **__: terminate())
    assert main(words) == 143
    assert capsys.readouterr().err == "changeover: interrupted\n"


def test_a_program_keeps_its_sigterm_unless_it_makes_that_ctrl_c():
    seen = []
    co.solve(PROBLEM, "greedy", progress=lambda _: seen.append(signal.getsignal(signal.SIGTERM)))
    assert set(seen) == {signal.SIG_DFL}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        assert co.solve(PROBLEM, "search", time_limit=3600, progress=lambda _: terminate()).seconds < 600
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs CBC")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_an_outside_solver_ends_with_the_command_and_leaves_no_file(words, tmp_path, number):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    def solvers():
        try:
            return [own for own in psutil.Process(process.pid).children(True) if "-import" in own.cmdline()]
        except psutil.Error:
            return []

    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "changeover", *words, "--method", "m4", "--set", "solver=cbc"]
    with subprocess.Popen([*command, "--time-limit", "3600"], env=os.environ | {"TMPDIR": str(scratch)}) as process:
        try:
            (solver,) = until(solvers)
            assert list(scratch.rglob("*.lp"))
            process.send_signal(number)
            assert process.wait(60) == (0 if number == signal.SIGTERM else -number)
        finally:
            process.kill()
    until(lambda: is_gone(solver) and not list(scratch.iterdir()))
    assert (tmp_path / "plan.json").exists() == (number == signal.SIGTERM)
