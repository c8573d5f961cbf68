"""Compiling ahead of a run, in child processes. Both ends are here.

A rehearsal calls kernels on a toy. Where a kernel is not in the cache, the rehearsal is broken off, a child compiles
that kernel, and the rehearsal begins again. So several kernels compile at once, and the caller can stop at any time.
"""

import gc
import logging
import threading
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from contextvars import ContextVar
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

import loky

from changeover.core.runs.process import Process, Receive, Send, package_paths
from changeover.core.runs.waiting import waiting
from changeover.kernels.caching import KernelCache, cache_folder
from changeover.kernels.linking import remember_typing

Rehearsal = Callable[[], object]
MAX_CHILDREN = 4
"""Each takes about 400 MB. More would only wait for the one that has the largest kernel."""
LOOK = 0.1
"""Seconds between two looks at the stop signal."""

_REHEARSING = ContextVar("rehearsing", default=False)
_REHEARSED: set[Hashable] = set()
_RECEIVED: dict["_Order", bytes | None] = {}
"""Code from children, which serves where there is no cache too. None if the child failed."""
_IS_CHILD = threading.Event()


class _Order(NamedTuple):
    module: str
    kernel: str
    signature: tuple[Any, ...]


class _NotCompiledError(Exception):
    """A kernel is not compiled yet. The argument is the order to compile it."""


def obtain(function: Callable[..., Any], signature: tuple[Any, ...]) -> bytes | None:
    """The code of a kernel that the cache lacks; None if this process has to compile it itself."""
    if _IS_CHILD.is_set() or not function.__module__.startswith("changeover."):
        return None
    order = _Order(function.__module__, function.__name__, signature)
    if not _REHEARSING.get():
        rehearse([partial(_demand, order)])
    return _demand(order)


def _demand(order: _Order) -> bytes | None:
    if order not in _RECEIVED:
        raise _NotCompiledError(order)
    return _RECEIVED[order]


def _lacking(rehearsal: Rehearsal) -> _Order | None:
    token = _REHEARSING.set(True)
    try:
        if rehearsal not in _REHEARSED:
            rehearsal()
            _REHEARSED.add(rehearsal)
    except _NotCompiledError as error:
        order: _Order = error.args[0]
        return order
    finally:
        _REHEARSING.reset(token)
    return None


def is_compiled(rehearsals: Iterable[Rehearsal]) -> bool:
    """Whether all their kernels are. Those are then loaded."""
    return not any(map(_lacking, rehearsals))


def rehearse(
    needed: Iterable[Rehearsal],
    further: Iterable[Rehearsal] = (),
    cores: int | None = None,
    stop: threading.Event | None = None,
) -> bool:
    """Load the kernels of some rehearsals, the largest first. If any has to be compiled, so are the `further` ones.

    Returns False if it was stopped. What has been compiled by then stays in the cache.
    """
    if is_compiled(needed := list(needed)):
        return True
    _announce()
    due = list(dict.fromkeys([*needed, *further]))
    steps, blocked = len(due), dict[_Order, list[Rehearsal]]()
    with waiting() as shown, closing(_Children(min(cores or loky.cpu_count(), MAX_CHILDREN))) as children:
        while due or blocked:
            if stop and stop.is_set():
                return False
            if due and (order := _lacking(due[0])):
                if order not in blocked:
                    children.submit(order)
                blocked.setdefault(order, []).append(due[0])
            due = due[1:]
            for order, code in children.finished(0 if due else LOOK):
                _RECEIVED[order] = code
                due += blocked.pop(order)
            shown.advance(steps - len(due) - sum(map(len, blocked.values())), steps)
    return True


@cache
def _announce() -> None:
    when = "only once" if cache_folder() else "on every run until NUMBA_CACHE_DIR names a writable folder"
    logging.getLogger("changeover").warning("Compiling for this machine, %s ...", when)


class _Children:
    """Each keeps the helpers that it has translated for its next kernel."""

    def __init__(self, count: int) -> None:
        self._threads, self._lock, self._is_closed = ThreadPoolExecutor(count, "changeover"), threading.Lock(), False
        self._all, self._idle = list[Process](), list[Process]()
        self._orders: dict[Future[bytes | None], _Order] = {}

    def submit(self, order: _Order) -> None:
        self._orders[self._threads.submit(self._compiled, order)] = order

    def finished(self, timeout: float) -> list[tuple[_Order, bytes | None]]:
        return [(self._orders.pop(own), own.result()) for own in wait(self._orders, timeout, FIRST_COMPLETED).done]

    def _compiled(self, order: _Order) -> bytes | None:
        with self._lock:
            with suppress(OSError):
                if not self._idle and not self._is_closed:
                    self._all.append(Process(__name__, package_paths()))
                    self._idle.append(self._all[-1])
            child = self._idle.pop() if self._idle else None
        if child is None:
            return None
        child.send(order)
        code: bytes | None = child.receive(None)
        if code:
            self._idle.append(child)
        return code

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for child in self._all:
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._all:
            child.close()


def serve(receive: Receive, send: Send) -> None:
    """The child's end. A kernel that another process is compiling into the same cache is waited for."""
    _IS_CHILD.set()
    gc.disable()
    remember_typing()
    while True:
        module, name, signature = receive()
        kernel = getattr(import_module(module), name)
        own: KernelCache = kernel._cache
        with own.locked(signature):
            if not (code := own.read(signature)):
                kernel.compile(signature)
        send(code or own.last_saved)
