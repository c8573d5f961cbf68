"""Compiling in child processes, seen from programs that begin with an empty cache."""

import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import until

import changeover as co

PACKAGE = Path(co.__file__).parent
SMALL = "from changeover import warm_up; warm_up.groups(['routes'])"
PLANT = "import changeover as co, threading; plant = co.generate('line', jobs=20, fitters=1)\n"


@pytest.fixture
def cold(tmp_path):
    return {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "text": True, "cwd": tmp_path}


def run(code, cold):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, timeout=200, **cold)


def test_a_small_problem_is_proven_without_compiling(cold, tmp_path):
    code = (
        "import changeover as co; heard = []\n"
        "result = co.solve(co.generate('moser', jobs=4, machines=2), progress=heard.append, time_limit=60)\n"
        "print(result.method, result.status, result.settings['time_limit'], heard[-1].objective == result.objective)"
    )
    assert run(code, cold).stdout.split() == ["auto", "optimal", "60.0", "True"]
    assert not list(tmp_path.rglob("*.code"))


@pytest.mark.slow
def test_a_study_compiles_before_its_first_run_and_does_not_count_that(cold, tmp_path):
    co.write(co.generate("moser", jobs=4, machines=2), tmp_path / "small.json")
    words = ["bench", "small.json", "--methods", "auto", "--time-limit", "1", "--out", "study"]
    subprocess.run([sys.executable, "-m", "changeover", *words], capture_output=True, check=True, **cold)
    (result,) = (co.read_result(path) for path in (tmp_path / "study").glob("*/**/*.json"))
    assert (result.trace[0].source, result.seconds < 5) == ("search", True)


def test_a_run_that_is_stopped_while_compiling_returns_a_checked_plan_and_leaves_no_child(cold):
    code = PLANT + (
        "import psutil, time; from changeover.core.runs.waiting import present_wait; stop = threading.Event()\n"
        "def watch():\n"
        "    while not psutil.Process().children(): time.sleep(0.02)\n"
        "    stop.set()\n"
        "threading.Thread(target=watch, daemon=True).start()\n"
        "for own in (co.generate('line', jobs=20), plant):\n"
        "    result = co.solve(own, stop=stop)\n"
        "    print(result.status == 'feasible', co.check(own, result.schedule).ok, *result.notes)\n"
        "print(psutil.Process().children(), present_wait())"
    )
    plain, crewed, left = run(code, cold).stdout.splitlines()
    assert plain == "True True it was stopped while compiling, so nothing was searched"
    assert (crewed.split()[0], left) == (crewed.split()[1], "[] None")


@pytest.mark.parametrize("ending", [pytest.param(signal.SIGINT, marks=pytest.mark.slow), signal.SIGKILL])
def test_no_child_outlives_its_parent_and_what_is_compiled_stays(cold, tmp_path, ending):
    with subprocess.Popen([sys.executable, "-c", PLANT + "co.solve(plant)"], stderr=subprocess.DEVNULL, **cold) as own:
        try:
            children = until(psutil.Process(own.pid).children)
            kept = until(lambda: list(tmp_path.rglob("*.code"))) if ending == signal.SIGINT else []
            own.send_signal(ending)
            assert own.wait(10) == -ending
        finally:
            own.kill()
    until(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))
    assert all(path.exists() for path in kept)


def test_a_terminal_shows_the_wait_and_another_environment_has_none(cold, tmp_path):
    screen, terminal = pty.openpty()
    try:
        subprocess.run([sys.executable, "-c", SMALL], stderr=terminal, check=True, timeout=200, **cold)
        assert "\rCompiling: 0 of 1 steps done, 1 s" in os.read(screen, 10_000).decode()
    finally:
        os.close(screen)
        os.close(terminal)
    shutil.copytree(PACKAGE, tmp_path / "changeover", copy_function=shutil.copy)
    elsewhere = run(SMALL + "; print(warm_up.__file__)", cold)
    assert (elsewhere.stderr, Path(elsewhere.stdout.strip()).is_relative_to(tmp_path)) == ("", True)


@pytest.mark.slow
def test_where_no_child_can_be_started_the_process_compiles_itself(cold, tmp_path):
    run("import sys; sys.executable = 'absent'\n" + SMALL, cold)
    assert [path.name.partition("-")[0] for path in tmp_path.rglob("*.code")] == ["route"]
