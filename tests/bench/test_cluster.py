"""Studies on Dask, with workers in processes of their own."""

import shutil
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack

import psutil
import pytest
from studies import rows
from support import EXAMPLE, until

import changeover as co

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


class Cluster:
    def __init__(self, stack):
        options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None, "processes": True}
        self._stack, self._own = stack, stack.enter_context(distributed.LocalCluster(**options))
        self.address = self._own.scheduler_address

    def started(self, *words, **options):
        process = subprocess.Popen([sys.executable, "-m", *words], stderr=subprocess.DEVNULL, **options)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def workers(self, count):
        flags = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [self.started("distributed.cli.dask_worker", self.address, *flags) for _ in range(count)]
        self._own.wait_for_workers(count, timeout=120)
        return workers

    def bench(self, folder, study):
        shutil.copy(EXAMPLE, folder / "p.json")
        (folder / "s.toml").write_text(f"instances = 'p.json'\n{study}")
        words = ["changeover", "bench", "s.toml", "--out", "out", "--scheduler", self.address, "--no-report"]
        return self.started(*words, cwd=folder)


@pytest.fixture
def cluster():
    with ExitStack() as stack:
        yield Cluster(stack)


def test_a_study_outlives_a_worker(cluster, tmp_path, solvers):
    workers, out = cluster.workers(2), tmp_path / "out"
    method = f"{{method = '{solvers('in_order')}', parameters = {{pause = 0.2}}}}"
    study = cluster.bench(tmp_path, f"methods = [{method}, 'greedy']\nseeds = 20")
    until(lambda: (out / "runs.csv").exists() and len(rows(out)) >= 4)
    # From here on, the worker that is left can only have them from the network.
    (tmp_path / "p.json").unlink()
    (tmp_path / "mine.py").unlink()
    workers[0].kill()
    assert study.wait(120) == 0
    assert sorted((row["method"], int(row["seed"])) for row in rows(out)) == [
        (name, seed) for name in ("greedy", "in_order") for seed in range(20)
    ]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_the_runs_end_with_their_study(cluster, tmp_path, solvers, number, status):
    worker = psutil.Process(cluster.workers(1)[0].pid)
    study = cluster.bench(tmp_path, f"methods = ['{solvers('hangs')}']\nseeds = 3\ntimeout = 3600")
    until(worker.children)
    study.send_signal(number)
    assert study.wait(60) == status
    until(lambda: not worker.children())


def test_another_version_and_the_loss_of_all_workers_are_told(cluster, tmp_path, solvers, monkeypatch, caplog):
    monkeypatch.setattr("changeover.bench.execution.cluster.DESERTED", 1)
    monkeypatch.setattr("changeover.bench.execution.cluster.VERSION", "9.9")
    (worker,) = cluster.workers(1)
    threading.Thread(target=lambda: (until(psutil.Process(worker.pid).children), worker.kill())).start()
    study = {"instances": EXAMPLE, "methods": solvers("hangs"), "timeout": 3600}
    with pytest.raises(co.InputError, match="lost all its workers; the finished runs are kept"):
        co.run_study(study, tmp_path / "out", scheduler=cluster.address, quiet=True)
    assert caplog.text.count(f"has Changeover {co.__version__}, and this is 9.9") == 1
    assert "waiting 1 s for a new one" in caplog.text
