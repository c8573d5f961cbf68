"""Runs on a Dask cluster. Problems and solvers travel with the runs, so its workers need only Changeover itself."""

import threading
import uuid
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from changeover.bench.execution.child import Order, Reply
from changeover.bench.execution.local import Cores
from changeover.core.errors import InputError

T = TypeVar("T")
CONNECTING = 20
"""Seconds to wait for the scheduler, and then for its first worker."""
_LOCK = threading.Lock()
_CORES: dict[str, Cores] = {}
"""On a worker: by its address, the children that do its runs."""


def _on_worker(order: Order, problem: bytes) -> Reply:
    from distributed import get_worker

    worker = get_worker()
    with _LOCK:
        cores = _CORES.setdefault(worker.address, Cores(worker.state.nthreads))
    return cores.run(order, zlib.decompress(problem))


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

    def run(self, work: Iterable[tuple[T, Order, bytes]]) -> Iterator[tuple[T, Reply]]:
        """Each run's tag with its reply, as they finish. Only the next few are held in memory."""
        import distributed

        finished: Any = distributed.as_completed(loop=self._client.loop)
        running: dict[str, T] = {}
        waiting, problem, held = iter(work), b"", None
        while True:
            room = self._jobs or 2 * max(1, sum(self._client.nthreads().values()))
            while len(running) < room and (item := next(waiting, None)):
                if item[2] is not problem:
                    # Unlike scattered data, a task's result survives the worker that held it.
                    problem, held = item[2], self._client.submit(bytes, zlib.compress(item[2], 1), pure=False)
                future = self._client.submit(_on_worker, item[1], held, key=f"changeover-{uuid.uuid4().hex}")
                running[future.key] = item[0]
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future.key), self._reply(future)

    def _reply(self, future: Any) -> Reply:
        import distributed

        try:
            return future.result()  # type: ignore[no-any-return]
        except distributed.KilledWorker:
            return Reply(error="several workers died while they had it")
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                raise
            cure = "the finished runs are kept, so run the study again to go on"
            raise InputError(f"the cluster failed ({type(error).__name__}: {error}); {cure}") from None

    def close(self) -> None:
        """Give up the runs that are not finished."""
        self._client.close()
