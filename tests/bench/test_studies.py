import os
import shutil
import subprocess
import sys

import psutil
import pytest
from studies import rows
from support import EXAMPLE, FIXTURES, until

import changeover as co
from changeover.bench.instances import fingerprint
from changeover.bench.published import Values
from changeover.bench.store import Store
from changeover.cli import main

GRID = {"generator": "moser", "options": {"jobs": [8, 12], "machines": 2}, "seeds": [1, 2]}


def test_a_study_file_runs_every_combination_and_keeps_each_result(tmp_path):
    shutil.copy(FIXTURES / "study-v1.toml", tmp_path)
    shutil.copy(FIXTURES / "parameters-v1.toml", tmp_path)
    shutil.copy(FIXTURES / "vallada.txt", tmp_path)
    out = tmp_path / "out"
    assert main(["bench", str(tmp_path / "study-v1.toml"), "--out", str(out)]) == 0
    found = rows(out)
    assert len({row["run"] for row in found}) == len(found) == 3 * 4 * 2 * 2
    assert {row["method"] for row in found} == {"greedy", "sa-r cooling=0.8", "sa-r cooling=0.9", "tuned"}
    for row in found:
        result = co.read_result(out / "results" / f"{row['run']}.json")
        assert (" ".join(map(str, result.objective)), str(result.seed)) == (row["objective"], row["seed"])
    assert (out / "report.html").read_text().count("<svg") == 4
    assert r"I\_" not in (out / "tables" / "methods.tex").read_text()
    assert r"S\_2-8-8\_1" in (out / "tables" / "instances.tex").read_text()


@pytest.mark.slow
def test_only_what_has_changed_runs_again(tmp_path):
    study = {"instances": GRID, "methods": "sa-r", "iterations": 500, "workers": 1}

    def count(**changes):
        return len(co.run_study(study | changes, tmp_path, quiet=True).table("runs")), len(rows(tmp_path))

    assert (count(), count(), count(seeds=2)) == ((4, 4), (4, 4), (8, 8))
    assert count(iterations=600) == (4, 12)
    assert count(methods={"method": "sa-r", "parameters": {"cooling": 0.5}}) == (4, 16)
    assert count(instances=GRID | {"objective": "makespan"}) == (4, 20)
    assert len(co.analyse(tmp_path).table()) == 3


def test_a_torn_row_is_rebuilt_and_a_torn_result_is_run_again(tmp_path):
    study = {"instances": GRID, "methods": "greedy"}
    co.run_study(study, tmp_path, quiet=True)
    before = rows(tmp_path)
    (tmp_path / "runs.csv").write_text((tmp_path / "runs.csv").read_text()[:-9])
    (tmp_path / "results" / f"{before[0]['run']}.json").write_text("{")
    co.run_study(study, tmp_path, quiet=True)
    assert rows(tmp_path)[:3] == before[1:]
    assert rows(tmp_path)[3]["run"] == before[0]["run"]


@pytest.mark.slow
def test_a_killed_study_resumes_and_never_takes_more_cores_than_there_are(tmp_path, solvers):
    log, out, cores = tmp_path / "log", tmp_path / "out", len(os.sched_getaffinity(0))
    method = f"{{method = '{solvers('in_order')}', parameters = {{pause = 0.1, log = '{log}'}}}}"
    (tmp_path / "s.toml").write_text(f"instances = '{EXAMPLE}'\nmethods = {method}\nseeds = {15 * cores}\nworkers = 1")
    words = ["bench", str(tmp_path / "s.toml"), "--out", str(out), "--no-report", "--jobs", "99"]
    with subprocess.Popen([sys.executable, "-m", "changeover", *words], stderr=subprocess.DEVNULL) as study:
        until(lambda: (out / "runs.csv").exists() and len(rows(out)) >= 3)
        children = psutil.Process(study.pid).children()
        assert main(words) == 2
        study.kill()
    until(lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children))
    kept = [row["seed"] for row in rows(out)]
    assert main(words) == 0
    assert sorted(int(row["seed"]) for row in rows(out)) == list(range(15 * cores))
    runs = [line.split() for line in log.read_text().splitlines()]
    assert all([run[0] for run in runs].count(seed) == 1 for seed in kept)
    assert max(sum(float(a) <= float(t) < float(b) for _, a, b in runs) for _, t, _ in runs) <= cores


@pytest.mark.slow
def test_runs_that_fail_are_recorded_and_the_rest_go_on(tmp_path, solvers):
    names = ["raises", "dies", "hangs", "too_soon", "in_order"]
    study = {"instances": EXAMPLE, "methods": list(map(solvers, names)), "timeout": 4, "workers": 1}
    children = psutil.Process().children()
    analysis = co.run_study(study, tmp_path / "out", quiet=True)
    runs = analysis.table("runs")
    assert list(runs.status) == ["failed", "failed", "timeout", "invalid", "feasible"]
    assert list(runs.error[:2]) == ["KeyError: 'no such thing'", "its process ended with status 3"]
    assert (analysis.ok, list(runs.rdi), psutil.Process().children()) == (False, [100] * 4 + [0], children)
    assert "Runs that failed" in analysis.write().read_text()


def test_a_callable_that_has_changed_is_run_again(tmp_path):
    def entrant(method):
        return lambda problem: co.solve(problem, method, iterations=10)

    for method, total in (("greedy", 1), ("greedy", 1), ("sa-r", 2)):
        assert co.run_study({"instances": co.read(EXAMPLE), "methods": entrant(method)}, tmp_path, quiet=True).ok
        assert len(rows(tmp_path)) == total


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "cp"}, "did you mean 'methods'"),
        ({"methods": "ils"}, "does not handle"),
        ({"methods": "absent.py:solve"}, "cannot load the solver"),
        ({"methods": ["sa-r", {"method": "sa-r", "parameters": {"block": 0}}]}, "give each a label"),
        ({"instances": {"generator": "moser", "options": {"job": 3}}}, "did you mean 'jobs'"),
        ({"instances": []}, "no run"),
        ({"time_limit": [1, -1]}, "time limit"),
        ({"version": 2}, "newer than this release"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(co.InputError, match=message):
        co.run_study({"instances": EXAMPLE} | changes, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_stored_studies_stay_whole(tmp_path):
    shutil.copy(FIXTURES / "runs-v1.csv", tmp_path / "runs.csv")
    assert co.analyse(tmp_path).table().iloc[0]["mean gap %"] == 25
    co.run_study({"instances": EXAMPLE, "methods": "greedy"}, tmp_path, quiet=True)
    assert [(row["instance"], row["bound"]) for row in rows(tmp_path)[:2]] == [("v", "7"), ("w", "0 -")]
    shutil.copytree(FIXTURES / "study-v2", tmp_path / "v2")
    study = {"instances": FIXTURES / "vallada.txt", "methods": "greedy", "time_limit": 1, "workers": 1}
    co.run_study(study, tmp_path / "v2", quiet=True)
    assert rows(tmp_path / "v2") == rows(FIXTURES / "study-v2")


def test_a_fingerprint_sees_the_setups():
    first, second = (co.Model(families=["f"]) for _ in "12")
    for model, setup in ((first, 1), (second, 2)):
        model.add_machine("M")
        model.add_job("J", duration=1, family="f")
        model.add_setups([[setup]])
    assert fingerprint(first.build()) != fingerprint(second.build())


def test_published_values_come_with_the_product(benchmarks):
    problem = co.read(benchmarks / "job-shop" / "ft10.txt")
    assert Values([]).of(problem, None).upper == (930,)
    assert Values([]).of(problem.with_objective("total_completion"), None).upper is None
    assert Values([]).of(co.read(benchmarks / "orlib-wt" / "wt40.txt", instance=1), None).upper == (913,)
    for file, value in (
        ("hybrid-flow-shop/31.txt", 1068),
        ("large-job-shop/tai_100_100_2.txt.gz", 77322),
        ("weighted-job-shop/la01-f13.json", 2299),
        ("plants/planted_random_250x4x3.json", 0),
    ):
        assert Values([]).of(co.read(benchmarks / file), None).upper == (value,)


def test_resuming_with_another_version_is_told(tmp_path, solvers, monkeypatch, caplog):
    study = {"instances": EXAMPLE, "methods": ["greedy", solvers("in_order")], "workers": 1}
    for _ in range(2):
        co.run_study(study, tmp_path / "out", quiet=True)
    assert "Changeover" not in caplog.text
    monkeypatch.setattr("changeover.bench.store.VERSION", "9.9")
    co.run_study(study, tmp_path / "out", quiet=True)
    assert f"2 of the finished runs are from Changeover {co.__version__}, and this is 9.9" in caplog.text


@pytest.mark.slow
def test_tuning_beats_bad_defaults_and_its_file_is_read(tmp_path, capsys):
    pytest.importorskip("optuna")
    paths = [str(tmp_path / f"{seed}.json") for seed in range(3)]
    for seed, path in enumerate(paths):
        co.write(co.generate("moser", jobs=30, machines=3, seed=seed).with_objective("makespan"), path)
    tuned, flags = str(tmp_path / "tuned.toml"), ["--iterations", "30000", "--workers", "1"]
    # The thesis's temperatures are far too hot for a run this short.
    words = [
        "tune",
        *paths[:2],
        "--method",
        "sa-r",
        "--only",
        "t_max,samples",
        "--trials",
        "8",
        "--output",
        tuned,
        *flags,
    ]
    assert main([*words, "--validate", paths[0]]) == 2
    assert main([*words, "--validate", paths[2]]) == 0
    assert "Validation on 1: -" in capsys.readouterr().out
    assert main(["solve", paths[2], "--parameters", tuned, "--output", str(tmp_path / "r.json"), *flags]) == 0
    assert co.read_result(tmp_path / "r.json").parameters["t_max"] != 2764.93
    assert main(["solve", paths[2], "--parameters", tuned, "--method", "cp"]) == 2
    assert (
        main(
            [
                "bench",
                paths[2],
                "--methods",
                "sa-r",
                "--parameters",
                tuned,
                "--out",
                str(tmp_path / "o"),
                "--no-report",
                *flags,
            ]
        )
        == 0
    )
    assert list(co.analyse(tmp_path / "o").table().sort_values("RDI").method) == ["sa-r-tuned", "sa-r"]


def test_a_second_study_is_kept_out_of_a_folder_until_the_first_has_ended(tmp_path, capsys):
    command = ["bench", str(EXAMPLE), "--methods", "greedy", "--out", str(tmp_path)]
    with Store(tmp_path).claimed():
        assert main(command) == 2
    assert "another study is running here" in capsys.readouterr().err
    assert main(command) == 0
