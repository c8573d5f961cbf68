import csv
import json
import os
import select
import shutil
import signal
import subprocess
import sys

import pytest
from support import EXAMPLE, FIXTURES

import changeover as co
from changeover.cli import main

COMMAND = [sys.executable, "-m", "changeover"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        return (main([str(word) for word in words]), *capsys.readouterr())

    return call


def test_solve_then_check(run, tmp_path):
    status, out, _ = run("solve", EXAMPLE, "--iterations", 20000, "--output", "plan.json", "--objective", "makespan")
    result = co.read_result("plan.json")
    assert (status, result.levels) == (0, ("makespan",))
    assert all(word in out for word in ("order-114", "Mixer 3", "Status: ", str(result.objective[0])))
    assert run("check", EXAMPLE, "plan.json")[0] == 0

    schedule = json.loads((tmp_path / "plan.json").read_text())["schedule"]
    (tmp_path / "plan.json").write_text(json.dumps({"schedule": schedule[1:]}))
    status, out, _ = run("check", EXAMPLE, "plan.json")
    assert status == 1
    assert f"{schedule[0]['operation']} is not in the schedule" in out


def test_quiet_says_nothing(run):
    co.solve(co.read(EXAMPLE), "greedy")
    assert run("solve", EXAMPLE, "--method", "greedy", "--quiet") == (0, "", "")


def test_generate_and_convert(run):
    assert run("generate", "moser", "--jobs", 9, "--style", "T", "--seed", 4, "--output", "a.json")[0] == 0
    assert co.read("a.json") == co.generate("moser", jobs=9, style="T", seed=4)
    assert len(json.loads(run("generate", "moser", "--jobs", 9)[1])["jobs"]) == 9
    assert run("convert", FIXTURES / "vallada.txt", "b.json")[0] == 0
    assert co.read("b.json") == co.read(FIXTURES / "vallada.txt")


def test_methods(run):
    assert "sa-i" in run("methods")[1]
    assert all(word in run("methods", "sa-r")[1] for word in ("2764.93", "20339", "Refuses", "downtime"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "required"),
        (["solve", "absent.json"], "absent.json: cannot read"),
        (["solve", "."], "no CSV file is named jobs"),
        (["solve", "p.json", "--time-limit", "soon"], "--time-limit"),
        (["solve", "p.json", "--set", "t_max"], "NAME=VALUE"),
        (["solve", "p.json", "--objective", "speed"], "--objective: unknown"),
        (["solve", "p.json", "--format", "vallada"], "p.json: line 1"),
        (["solve", "p.json", "--output", "no/plan.json"], "does not exist"),
        (["solve", "p.json", "--output", "plan.doc"], "extension"),
        (["solve", "p.json", "--output", "./p.json"], "replace the problem"),
        (["solve", FIXTURES / "problem-v1.json", "--method", "sa-r"], "problem-v1.json: method sa-r does not handle"),
        (["check", "p.json", "p.json"], "changeover-result"),
        (["generate", "moser", "--jobs", "0"], "jobs"),
        (["bench", "p.json", "absent.json", "--out", "out"], "absent.json"),
        (["bench", "p.json", "--set", "heat=1", "--out", "out"], "unknown parameter"),
    ],
)
def test_bad_input_gets_status_2_and_one_line(run, tmp_path, words, message):
    shutil.copy(EXAMPLE, "p.json")
    status, out, err = run(*words)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["p.json"]


def test_bench(run, tmp_path):
    shutil.copy(FIXTURES / "vallada.txt", "v.txt")
    # The optimum is 10: J0 and J2 on M0 with a setup of 1.
    (tmp_path / "best_known.csv").write_text("instance,lower_bound,upper_bound\nv,,8.0\n")
    words = ["bench", "v.txt", EXAMPLE, "--methods", "search,sa-r", "--seeds", 2, "--iterations", 5000, "--out", "out"]
    status, out, _ = run(*words, "--set", "samples=100")
    rows = list(csv.DictReader((tmp_path / "out" / "runs.csv").read_text().splitlines()))
    assert (status, len(rows)) == (0, 8)
    assert {(row["objective"], row["gap_percent"]) for row in rows[:4]} == {("10", "25.0")}
    assert {row["gap_percent"] for row in rows[4:]} == {""}
    assert "25.00" in out
    assert "8 of 8 runs are finished already" in run(*words, "--set", "samples=100", "--no-report")[2]


def test_bench_can_stop_at_the_best_known_value(run, tmp_path):
    (tmp_path / "known.csv").write_text("instance,upper_bound\nvallada,10\n")
    words = ["--best-known", "known.csv", "--stop-at-best-known", "--time-limit", 3600, "--out", "out"]
    assert "1 of 1" in run("bench", FIXTURES / "vallada.txt", *words)[1]


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal")
def test_a_terminal_shows_progress_and_ctrl_c_saves_the_schedule(tmp_path):
    problem = co.generate("moser", jobs=80)
    co.write(problem, tmp_path / "p.json")
    screen, terminal = os.openpty()
    words = ["solve", "p.json", "--time-limit", "3600", "--output", "plan.json"]
    with subprocess.Popen(
        COMMAND + words,
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "150"},
    ) as process:
        try:
            seen = b""
            while b"Ctrl-C keeps it" not in seen:
                assert select.select([screen], [], [], 120)[0]
                seen += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert co.check(problem, co.read_result(tmp_path / "plan.json").schedule).ok


@pytest.mark.parametrize("writable", [True, False])
@pytest.mark.slow
def test_compiling_is_announced_and_needs_no_cache(tmp_path, writable):
    if not writable:
        (tmp_path / "cache").write_text("a file where the folder should be")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    words = [*COMMAND, "solve", EXAMPLE, "--method", "greedy", "--quiet"]
    runs = [subprocess.run(words, env=environment, capture_output=True, text=True, check=True) for _ in range(2)]
    assert ["Compiling" in run.stderr for run in runs] == [True, not writable]


def test_importing_loads_no_heavy_library():
    code = "import sys, changeover.cli; print({'numba', 'networkx', 'pyomo', 'ortools', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
