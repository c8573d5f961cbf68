"""The wait for the compiler. That belongs to the whole process, so whoever shows progress asks here."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_WAITS: list["Wait"] = []
_DISPLAYS: list[object] = []


class Wait:
    """A wait's progress: how many of its `steps` are `done`."""

    def __init__(self) -> None:
        self.done, self.steps, self._began, self._line = 0, 1, time.monotonic(), ""

    def __str__(self) -> str:
        return f"Compiling: {self.done} of {self.steps} steps done, {time.monotonic() - self._began:.0f} s"

    def advance(self, done: int, steps: int) -> None:
        """A terminal or a notebook gets a line that is written over, unless something else shows the wait."""
        self.done, self.steps = done, steps
        is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        if is_watched and not _DISPLAYS and self._line != str(self):
            self._line = str(self)
            print(f"\r{self._line}", end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        """Take the wait's line off the terminal."""
        if self._line:
            print(f"\r{' ' * len(self._line)}\r", end="", file=sys.stderr, flush=True)


def present_wait() -> Wait | None:
    """The one that is under way, if any."""
    return next(iter(_WAITS), None)


@contextmanager
def waiting() -> Iterator[Wait]:
    """A context during which the process counts as waiting for the compiler."""
    _WAITS.append(wait := Wait())
    try:
        yield wait
    finally:
        _WAITS.remove(wait)
        wait.erase()


@contextmanager
def shown_by_caller() -> Iterator[None]:
    """A context in which the caller shows waits for the compiler, so that a wait writes no line of its own."""
    _DISPLAYS.append(display := object())
    try:
        yield
    finally:
        _DISPLAYS.remove(display)
