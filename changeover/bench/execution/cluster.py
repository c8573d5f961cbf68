"""Runs on a Dask cluster. Problems and solvers travel with the runs, so its workers need only Changeover itself."""

import queue
import threading
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from changeover.bench.execution.child import Order, Reply
from changeover.bench.execution.local import Cores
from changeover.core.errors import InputError
from changeover.core.version import VERSION
from changeover.formats.findings import tell

T = TypeVar("T")
CONNECTING = 20
"""Seconds to wait for the scheduler, and then for its first worker."""
DESERTED = 60
"""Seconds to wait for a new worker once all are lost."""
_GO_ON = "the finished runs are kept, so run the study again to go on"
_LOCK = threading.Lock()
_CORES: dict[str, Cores] = {}
"""On a worker: by its address, the children that do its runs."""


def _on_worker(order: Order, problem: bytes) -> Reply:
    from distributed import get_worker

    worker = get_worker()
    with _LOCK:
        cores = _CORES.setdefault(worker.address, Cores(worker.state.nthreads))
    # Dask cannot end a task that runs. It marks it as cancelled, also when the client has been killed.
    task = worker.state.tasks.get(worker.get_current_task())
    return cores.run(order, zlib.decompress(problem), lambda: task is None or task.state != "cancelled")


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A cancelled future raises no Exception.
        raise InputError(f"the cluster failed ({type(error).__name__}: {error}); {_GO_ON}") from None


class ClusterPool:
    """A worker's threads count as its cores. The runs of a worker that dies go to another."""

    def __init__(self, address: str, jobs: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask; install Changeover with the extra [cluster]") from None
        try:
            self._client = distributed.Client(address, timeout=CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler {address} ({error}); check that it runs") from None
        try:
            self._client.wait_for_workers(1, timeout=CONNECTING)
        except TimeoutError:
            self.close()
            raise InputError(f"the scheduler {address} has no worker; start one with `dask worker {address}`") from None
        self.cores, self.default_workers, self._jobs = min(self._client.nthreads().values()), 1, jobs
        self._met: set[str] = set()

    def _workers(self) -> dict[str, int]:
        """The threads of each. One that is new, and has another version of Changeover, gets a note."""

        def version() -> str:  # It travels by value, so any version can answer.
            import changeover

            return changeover.__version__

        with _cluster_errors():
            workers: dict[str, int] = self._client.nthreads()
            new = sorted(workers.keys() - self._met)
            versions = self._client.run(version, workers=new, on_error="return") if new else {}
        self._met.update(new)
        for address, found in versions.items():
            if found != VERSION and not isinstance(found, OSError):
                has = f"Changeover {found}" if isinstance(found, str) else "no Changeover"
                tell([f"the worker {address} has {has}, and this is {VERSION}; its runs may not be comparable"])
        return workers

    def _next(self, finished: "queue.Queue[Any]") -> Any:
        """The next run to finish, for as long as there is a worker to finish it."""
        deserted = None
        while True:
            with suppress(queue.Empty):
                return finished.get(timeout=1)
            if self._workers():
                deserted = None
            elif deserted is None:
                deserted = time.monotonic()
                tell([f"the cluster has lost all its workers; waiting {DESERTED} s for a new one"])
            elif time.monotonic() - deserted > DESERTED:
                raise InputError(f"the cluster has lost all its workers; {_GO_ON}")

    def run(self, work: Iterable[tuple[T, Order, bytes]]) -> Iterator[tuple[T, Reply]]:
        """Each run's tag with its reply, as they finish. Only the next few are held in memory."""
        finished: queue.Queue[Any] = queue.Queue()
        running: dict[Any, T] = {}
        waiting, problem, held = iter(work), b"", None
        while True:
            threads = sum(self._workers().values())
            room = self._jobs or 2 * max(1, threads)
            while len(running) < room and (item := next(waiting, None)):
                if item[2] is not problem:
                    # Unlike scattered data, a task's result survives the worker that held it.
                    problem, held = item[2], self._client.submit(bytes, zlib.compress(item[2], 1), pure=False)
                future = self._client.submit(_on_worker, item[1], held, key=f"changeover-{uuid.uuid4().hex}")
                running[future] = item[0]
                future.add_done_callback(finished.put)
            if not running:
                return
            future = self._next(finished)
            yield running.pop(future), self._reply(future)

    def _reply(self, future: Any) -> Reply:
        import distributed

        with _cluster_errors(), suppress(distributed.KilledWorker):
            return future.result()  # type: ignore[no-any-return]
        return Reply(error="several workers died while they had it")

    def close(self) -> None:
        """Give up the runs that are not finished. The workers then end them."""
        self._client.close()
