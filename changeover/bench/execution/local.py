"""Runs on this machine, in child processes, on no more cores than it has."""

import math
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from changeover.bench.execution.child import Order, Reply
from changeover.core.runs.process import Process, package_paths

T = TypeVar("T")
START_UP = 600.0
"""Seconds that a run may take to load and compile."""
GRACE = 10.0
"""Without a timeout, a run counts as hung after one and a half times its limit plus these seconds."""
LOOK = 0.25
"""Seconds between two looks at whether a run is still wanted."""


class Child:
    """A process for one run at a time. It is started afresh after a crash or a hang."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._problem = b""

    def _open(self) -> Process:
        # Its libraries start no threads of their own.
        quiet = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._problem = b""
        return Process("changeover.bench.execution.child", package_paths(), quiet | os.environ)

    def run(self, order: Order, problem: bytes, is_wanted: Callable[[], bool]) -> Reply:
        """One run, however it ends. It is ended once it is no longer wanted."""
        process = self._process = self._process or self._open()
        process.send((order, None if problem == self._problem else problem))
        self._problem, limit = problem, order.budget.time_limit
        timeout = order.timeout or (None if limit is None else 1.5 * limit + GRACE)
        try:
            news = _awaited(process, START_UP, is_wanted)
            reply: Reply | None = _awaited(process, timeout, is_wanted) if news == "started" else news
        except queue.Empty:
            self.close()
            return Reply(status="timeout", error=f"it gave no answer within {timeout or START_UP:g} s")
        return reply or Reply(error=f"its process ended with status {self.close()}")

    def kill(self) -> None:
        """End the process, and those that a solver has started from it."""
        if process := self._process:
            process.kill()

    def close(self) -> int | None:
        """End it and wait for that. Returns its exit status."""
        process, self._process = self._process, None
        return process.close() if process else None


def _awaited(process: Process, timeout: float | None, is_wanted: Callable[[], bool]) -> Any:
    until = time.monotonic() + (math.inf if timeout is None else timeout)
    while is_wanted():
        try:
            return process.receive(min(LOOK, max(0.0, until - time.monotonic())))
        except queue.Empty:
            if time.monotonic() >= until:
                raise
    return None


class Cores:
    """Hands out children so that the workers of all runs together fit the cores."""

    def __init__(self, count: int) -> None:
        self.count = self._free = count
        self._change = threading.Condition()
        self._all: list[Child] = []
        self._idle: list[Child] = []
        self._closed = False

    def run(self, order: Order, problem: bytes, is_wanted: Callable[[], bool] = lambda: True) -> Reply:
        """One run, as soon as there is room for it."""
        needed = min(self.count, order.budget.workers)
        with self._change:
            self._change.wait_for(lambda: self._free >= needed)
            if self._closed:
                return Reply(error="the study was stopped")
            self._free -= needed
            if not self._idle:
                self._all.append(Child())
                self._idle.append(self._all[-1])
            child = self._idle.pop()
        try:
            return child.run(order, problem, is_wanted)
        finally:
            with self._change:
                self._free += needed
                self._idle.append(child)
                self._change.notify_all()

    def close(self) -> None:
        """End all runs and processes."""
        with self._change:
            self._closed = True
            while self._free < self.count:
                for child in self._all:
                    child.kill()
                self._change.wait(0.05)
        for child in self._all:
            child.close()


class LocalPool:
    """Carries out runs on this machine, at most `jobs` at a time."""

    def __init__(self, cores: int, jobs: int | None) -> None:
        self.cores, self.default_workers = cores, max(1, cores // (jobs or 1))
        self._jobs, self._cores = min(cores, jobs or cores), Cores(cores)
        self._threads = ThreadPoolExecutor(self._jobs, "changeover")

    def run(self, work: Iterable[tuple[T, Order, bytes]]) -> Iterator[tuple[T, Reply]]:
        """Each run's tag with its reply, as they finish. Only the next few are held in memory."""
        running: dict[Future[Reply], tuple[T, int]] = {}
        waiting, finished = iter(work), list[tuple[T, Reply]]()
        item = next(waiting, None)
        while item or running or finished:
            # Runs begin in their order, and the next one is under way while the last is being stored.
            free = self.cores - sum(workers for _, workers in running.values())
            if item and len(running) < self._jobs and (item[1].budget.workers <= free or not running):
                running[self._threads.submit(self._cores.run, *item[1:])] = item[0], item[1].budget.workers
                item = None
            while finished:
                yield finished.pop()
            if item is None and (item := next(waiting, None)):
                continue
            finished = [(running.pop(done)[0], done.result()) for done in wait(running, 0.5, FIRST_COMPLETED).done]

    def close(self) -> None:
        """End what is still running."""
        self._cores.close()
        self._threads.shutdown(cancel_futures=True)
