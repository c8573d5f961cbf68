"""A schedule: where and when each operation runs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from changeover.core import values
from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.parts.items import Operation
from changeover.core.problems.parts.progress import Progress, as_progress
from changeover.core.problems.ways import PLAIN_WAY, Way

DONE, RUNNING = PAST = ("done", "running")


def _remark(default: object = None) -> Any:
    """A field that does not change where an entry stands, and so is not compared."""
    return field(default=default, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Entry:
    """One operation's place in a schedule. Its times are the problem's whole numbers.

    Attributes:
        operation: The name of the operation.
        machine: The name of its machine.
        batch: The number of its batch on that machine.
        setup_start: When its setup starts.
        start: When its work starts.
        end: When its work ends.
        family: What it leaves its machine set up for. That counts once the operation has left the problem.
        pinned: Whether a replan keeps its machine and its start.
        progress: What has been reported since the plan was made.
        past: "done" or "running" if a replan took it as fact. No rule is checked against it.
        work: If it is running, the working time from its start to its end, as that replan knew it.
        follows: The family before it on its machine, if that operation is neither in the problem nor in the schedule.
        mode: Which of the operation's modes it is done in, counted from 0.
        chosen: One resource from each list of the operation's `one_of`, in that order.
        setup_chosen: The same for its setup.
    """

    operation: str
    machine: str
    batch: int
    setup_start: int
    start: int
    end: int
    family: str | None = _remark()
    pinned: bool = _remark(False)
    progress: Progress | None = field(default=None, compare=False, repr=False)
    past: str | None = _remark()
    work: int | None = _remark()
    follows: str | None = _remark()
    mode: int | None = field(default=None, repr=False)
    chosen: tuple[str, ...] = field(default=(), repr=False)
    setup_chosen: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        values.name(self.operation, "operation")
        values.name(self.machine, "machine")
        for name in ("batch", "setup_start", "start", "end"):
            value = getattr(self, name)
            if type(value) is not int or not 0 <= value <= MAX_OBJECTIVE:
                # A negative time is readable: it is for the checker to say which rule it breaks.
                object.__setattr__(self, name, values.whole(value, name, -MAX_OBJECTIVE, MAX_OBJECTIVE))
        if self.family is not None and type(self.family) is not str:
            values.name(self.family, "family")
        if self.pinned is not False or self.progress or self.past or self.work or self.follows:
            self._check_remarks()
        if self.mode is not None:
            object.__setattr__(self, "mode", values.whole(self.mode, "mode"))
        for name in ("chosen", "setup_chosen"):
            if (given := getattr(self, name)) != ():
                names = tuple(values.name(own, f"an entry of {name}") for own in values.listed(given, name))
                object.__setattr__(self, name, names)

    @property
    def way(self) -> Way:
        """How and by whom it is done."""
        return Way(self.mode, self.chosen, self.setup_chosen)

    def _check_remarks(self) -> None:
        if self.pinned not in (True, False):
            raise InputError(f"pinned is {shown(self.pinned)}; give true or false")
        object.__setattr__(self, "pinned", bool(self.pinned))
        object.__setattr__(self, "progress", as_progress(self.progress))
        if self.past is not None and self.past not in PAST:
            raise unknown("past", self.past, PAST)
        if self.work is not None:
            object.__setattr__(self, "work", values.whole(self.work, "work"))
        if self.follows is not None:
            values.name(self.follows, "follows")


class _Unchecked:
    """Entry's slots without its checks and its frozen fields, which take nine tenths of the time of making one."""

    __slots__ = Entry.__slots__


def computed(
    operation: str,
    machine: str,
    batch: int,
    setup_start: int,
    start: int,
    end: int,
    family: str | None,
    way: Way = PLAIN_WAY,
) -> Entry:
    """An entry from a problem's own names, and from times that we have worked out as Python's integers."""
    entry: Any = _Unchecked()
    entry.operation, entry.machine, entry.batch, entry.family = operation, machine, batch, family
    entry.setup_start, entry.start, entry.end, entry.pinned = setup_start, start, end, False
    entry.progress = entry.past = entry.work = entry.follows = None
    entry.mode, entry.chosen, entry.setup_chosen = way
    entry.__class__ = Entry
    return entry  # type: ignore[no-any-return]


def at_times(entry: Entry, setup_start: int, start: int, end: int, crew: tuple[str, ...] | None = None) -> Entry:
    """An entry that has not begun, at times that we have worked out, and perhaps with another `crew` for its setup."""
    way = entry.way if crew is None else Way(entry.mode, entry.chosen, crew)
    moved = computed(entry.operation, entry.machine, entry.batch, setup_start, start, end, entry.family, way)
    if entry.pinned or entry.progress or entry.follows:
        return replace(moved, pinned=entry.pinned, progress=entry.progress, follows=entry.follows)
    return moved


Schedule = tuple[Entry, ...]
"""Each machine's entries stand in processing order."""


class _Selective(Schedule):
    rejected: tuple[str, ...]


def with_rejected(entries: Iterable[Entry], rejected: Iterable[str] | None) -> Schedule:
    """A schedule that knows its rejected jobs. Its entries do not show one whose operations all serve others too."""
    if rejected is None:
        return tuple(entries)
    schedule = _Selective(entries)
    schedule.rejected = tuple(rejected)
    return schedule


def rejected_in(schedule: Iterable[Entry]) -> tuple[str, ...] | None:
    """The rejected jobs that a schedule knows of; None if only its entries can tell."""
    return schedule.rejected if isinstance(schedule, _Selective) else None


def changed(schedule: Schedule, change: Callable[[Entry], Entry]) -> Schedule:
    """A schedule with a change to each entry."""
    return with_rejected(map(change, schedule), rejected_in(schedule))


def bare(entry: Entry) -> Entry:
    """A copy of an entry with only its place, its times and its way."""
    times = entry.setup_start, entry.start, entry.end
    return computed(entry.operation, entry.machine, entry.batch, *times, None, entry.way)


def retimed(entry: Entry, time: Callable[[int], int], length: Callable[[int], int]) -> Entry:
    """An entry on another clock."""
    return replace(
        entry,
        setup_start=time(entry.setup_start),
        start=time(entry.start),
        end=time(entry.end),
        progress=entry.progress and entry.progress.retimed(time, length),
        work=entry.work and length(entry.work),
    )


def leaves_no_trace(entry: Entry, duration: int | None) -> bool:
    """Work that is known to be done, but not when, says nothing of what its machine is set up for."""
    return entry.past is not None and entry.start == entry.end and duration != 0


def require_entries(schedule: object) -> Schedule:
    """Refuse anything but a list of entries where the API expects one."""
    entries = with_rejected(schedule, rejected_in(schedule)) if isinstance(schedule, Iterable) else None
    if entries is None or not all(isinstance(entry, Entry) for entry in entries):
        raise InputError("a schedule is a list of Entry; pass result.schedule")
    return entries


def completions(ends: Iterable[tuple[Iterable[str], int]]) -> dict[str, int]:
    """The completion time of each job, given each operation's jobs and end."""
    last: dict[str, int] = {}
    for jobs, end in ends:
        for job in jobs:
            last[job] = max(end, last.get(job, end))
    return last


def completions_in(schedule: Schedule, operations: Iterable[Operation]) -> dict[str, int]:
    """Each job's completion, counting only the operations that a schedule has."""
    ends = {entry.operation: entry.end for entry in schedule}
    return completions((own.jobs, ends[own.name]) for own in operations if own.name in ends)
