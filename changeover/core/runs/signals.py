"""Ctrl-C, and the SIGTERM with which a service manager or a container asks a program to end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


class Terminated(KeyboardInterrupt):
    """SIGTERM, where it counts as Ctrl-C."""


class _Handler:
    """A signal handler that sets `stop` once there is something to keep, and interrupts the program until then."""

    def __init__(self, stop: threading.Event, has_begun: Callable[[], bool]) -> None:
        self._stop, self._has_begun = stop, has_begun

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if not self._has_begun():
            raise Terminated if number == signal.SIGTERM else KeyboardInterrupt
        self._stop.set()


@contextmanager
def _handling(numbers: list[signal.Signals], handler: _Handler) -> Iterator[None]:
    in_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if in_main}
    try:
        yield
    finally:
        for number, own in previous.items():
            signal.signal(number, own)


@contextmanager
def terminating_as_interrupt() -> Iterator[None]:
    """A context in which SIGTERM acts like Ctrl-C.

    Only a program may enter it, since a library must not keep its process alive.
    """
    is_default = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    with _handling([signal.SIGTERM] * is_default, _Handler(threading.Event(), lambda: False)):
        yield


@contextmanager
def stop_on_interrupt(stop: threading.Event, has_begun: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """A context in which a signal that would raise KeyboardInterrupt sets `stop`. Other handlers are left alone."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    raising = [n for n, own in handlers.items() if own is signal.default_int_handler or isinstance(own, _Handler)]
    with _handling(raising, _Handler(stop, has_begun)):
        yield
