"""What the shop floor has reported of an operation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace

from changeover.core import values
from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_TIME

NOT_BEGUN, STARTED, FINISHED, UNFINISHED = STATUSES = ("not_begun", "started", "finished", "unfinished")
"""Unfinished work may have begun or not: an ERP calls it open or released."""


@dataclass(frozen=True, slots=True)
class Progress:
    """What the shop floor has reported of an operation. Any field may be left out.

    Attributes:
        status: "not_begun", "started", "finished" or "unfinished".
        started: When it started.
        finished: When it finished.
        left: The working time that it still needs.
        done: The share of it that is done, from 0 to 1.
    """

    status: str | None = None
    started: int | None = None
    finished: int | None = None
    left: int | None = None
    done: float | None = None

    def __post_init__(self) -> None:
        if self.status is not None and self.status not in STATUSES:
            raise unknown("status", self.status, STATUSES)
        for name, low in (("started", -MAX_TIME), ("finished", -MAX_TIME), ("left", 0)):
            if (time := getattr(self, name)) is not None:
                object.__setattr__(self, name, values.whole(time, name, low))
        done: object = self.done
        if done is not None and not ((isinstance(done, bool) or values.is_number(done)) and 0 <= float(done) <= 1):
            raise InputError(f"done is {shown(done)}; give a share from 0 to 1")
        if self.started is not None and self.finished is not None and self.finished < self.started:
            raise InputError("it finished before it started; correct one of the two")
        if self.status == NOT_BEGUN and (self.started is not None or self.finished is not None):
            raise InputError("it has not begun, and yet has a time at which it started or finished; correct that")

    def state(self, duration: int) -> str | None:
        """The status that all of this amounts to, for work of this duration. None if it says nothing."""
        if self.status == FINISHED or self.finished is not None:
            return FINISHED
        if self.status == NOT_BEGUN and not self.done:
            return NOT_BEGUN
        if (self.left == 0 and duration) or (self.left is None and self.done == 1):
            return FINISHED
        if self.status == STARTED or self.started is not None or self.done or self.left not in (None, duration):
            return STARTED
        return NOT_BEGUN if self.left is not None else self.status if self.done is None else UNFINISHED

    def time_left(self, duration: int) -> int:
        """The working time that started work of this duration still needs. That is all of it, unless reported."""
        if self.left is not None:
            return self.left
        return math.ceil(duration * (1 - self.done) - 1e-9) if self.done else duration

    def retimed(self, time: Callable[[int], int], length: Callable[[int], int]) -> "Progress":
        """This progress on another clock."""
        return replace(
            self,
            started=None if self.started is None else time(self.started),
            finished=None if self.finished is None else time(self.finished),
            left=None if self.left is None else length(self.left),
        )


def as_progress(given: object) -> Progress | None:
    """A report, which a file gives as an object."""
    if given is None or isinstance(given, Progress):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f'progress is {shown(given)}; give its fields, as in {{"status": "finished"}}')
    known = [field.name for field in fields(Progress)]
    for key in given:
        if key not in known:
            raise unknown("field of progress", key, known)
    return Progress(**given)
