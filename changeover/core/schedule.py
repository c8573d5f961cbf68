"""A schedule: where and when each operation runs."""

from collections.abc import Iterable
from dataclasses import dataclass

from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.limits import MAX_OBJECTIVE


@dataclass(frozen=True, slots=True)
class Entry:
    """One operation's place in a schedule. `batch` numbers the batches of its machine."""

    operation: str
    machine: str
    batch: int
    setup_start: int
    start: int
    end: int

    def __post_init__(self) -> None:
        values.name(self.operation, "operation")
        values.name(self.machine, "machine")
        for field in ("batch", "setup_start", "start", "end"):
            value = getattr(self, field)
            if type(value) is not int or not 0 <= value <= MAX_OBJECTIVE:
                # A negative time is readable: it is for the checker to say which rule it breaks.
                object.__setattr__(self, field, values.whole(value, field, -MAX_OBJECTIVE, MAX_OBJECTIVE))


Schedule = tuple[Entry, ...]
"""Each machine's entries stand in processing order."""


def require_entries(schedule: object) -> Schedule:
    """Refuse anything but a list of entries where the API expects one."""
    entries = tuple(schedule) if isinstance(schedule, Iterable) else None
    if entries is None or not all(isinstance(entry, Entry) for entry in entries):
        raise InputError("a schedule is a list of Entry; pass result.schedule")
    return entries
