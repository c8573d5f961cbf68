"""Working weeks. Methods know only downtime, so the weeks are written out as that, as far as a plan needs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from changeover.core import values
from changeover.core.errors import InputError, at, shown
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import merged
from changeover.core.problems.parts.resources import Step, steps

DAY, WEEK = 86400, 7 * 86400
MAX_WEEKS = 5300
Spans = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Shifts:
    """The working spans of each machine, in seconds from Monday 00:00.

    A machine's downtime holds the time between its spans, up to the time `until`.

    The weeks repeat from time `since`. Before that, the downtime alone says when a machine works: shifts by date.
    `resources` has the same spans with a capacity each, outside which there is none. Their calendars hold those.
    """

    weeks: Mapping[str, Spans]
    until: int = 0
    since: int = 0
    resources: Mapping[str, tuple[Step, ...]] = values.NOTHING

    def __post_init__(self) -> None:
        if not isinstance(self.weeks, Mapping):
            raise InputError(f"weeks is {shown(self.weeks)}; give each machine's spans, as in {{...}}")
        weeks = {}
        for machine, spans in self.weeks.items():
            with at(f"the week of {shown(machine)}"):
                weeks[machine] = merged(spans, "spans")
                if not weeks[machine] or weeks[machine][-1][1] > WEEK:
                    raise InputError(f"give at least one span, within 0 to {WEEK}")
        object.__setattr__(self, "weeks", weeks)
        if not isinstance(self.resources, Mapping):
            raise InputError(f"resources is {shown(self.resources)}; give each one's spans, as in {{...}}")
        crews = {}
        for name, own in self.resources.items():
            with at(f"the week of {shown(name)}"):
                crews[name] = tuple(step for step in steps(own, "spans") if step[2])
                if not crews[name] or crews[name][-1][1] > WEEK:
                    raise InputError(f"give at least one span with a capacity, within 0 to {WEEK}")
        object.__setattr__(self, "resources", values.FrozenMap(crews))
        object.__setattr__(self, "until", values.whole(self.until, "until"))
        object.__setattr__(self, "since", values.whole(self.since, "since"))


def _breaks(week: Spans) -> list[tuple[int, int]]:
    """The breaks from the end of each span to the start of the next, which may lie in the next week."""
    starts = [start for start, _ in week[1:]] + [week[0][0] + WEEK]
    return [(end, start) for (_, end), start in zip(week, starts, strict=True) if end < start]


def longest_run(week: Spans) -> int | None:
    """The most seconds of work without a break; None if there is no break."""
    breaks = _breaks(week)
    stops = [start for start, _ in breaks[1:]] + [start + WEEK for start, _ in breaks[:1]]
    return max((stop - end for (_, end), stop in zip(breaks, stops, strict=True)), default=None)


def closed_times(clock: Clock, week: Spans, since: int, until: int) -> Iterator[tuple[int, int]]:
    """The breaks after `since` that begin before `until`, in ticks. They keep to the wall clock in daylight saving."""
    assert clock.start is not None
    monday = datetime.combine(clock.start.date() - timedelta(clock.start.weekday() + 7), time())
    breaks = _breaks(week)
    for number in range(MAX_WEEKS * bool(breaks)):
        for span in breaks:
            begin, end = (clock.since_start(monday + timedelta(7 * number, seconds)) * clock.ticks for seconds in span)
            if begin >= until:
                return
            if end > since and begin < end:
                yield max(since, int(begin)), math.ceil(end)
    if breaks:
        raise InputError("the work would take the shifts over a century; check the durations and their unit")


def thin_times(clock: Clock, week: Sequence[Step], since: int, until: int) -> Iterator[Step]:
    """For each capacity in a resource's week but the greatest, and for 0: when it has no more than that."""
    for most in sorted({0, *(capacity for _, _, capacity in week)})[:-1]:
        stronger = merged([(start, end) for start, end, capacity in week if capacity > most], "spans")
        yield from ((start, end, most) for start, end in closed_times(clock, stronger, since, until))


def without(stops: Sequence[tuple[int, int]], breaks: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """The parts of sorted stops that lie outside sorted breaks."""
    rest, k = [], 0
    for begin, end in stops:
        while k < len(breaks) and breaks[k][0] < end:
            if begin < breaks[k][0]:
                rest.append((begin, breaks[k][0]))
            begin, k = max(begin, breaks[k][1]), k + 1
        if begin < end:
            rest.append((begin, end))
    return rest
