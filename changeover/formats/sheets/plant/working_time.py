"""From shifts by weekday and by date to each machine's working week, and its closed times before that repeats."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta

from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import merged
from changeover.core.problems.parts.shifts import DAY, WEEK, Shifts, Spans, without
from changeover.formats.findings import Findings, some

Shift = tuple[int, int]
"""A shift's start and end, in seconds from the midnight that begins its day."""
_ROUND_THE_CLOCK = {day: [(0, DAY)] for day in range(7)}


@dataclass
class Hours:
    """A date's shifts take the place of those of its weekday. `spans` are working time besides.

    `breaks` are by weekday, and interrupt them all.
    """

    weekly: dict[int, list[Shift]] = field(default_factory=dict)
    dated: dict[date, list[Shift]] = field(default_factory=dict)
    spans: list[tuple[datetime, datetime]] = field(default_factory=list)
    breaks: dict[int, list[Shift]] = field(default_factory=dict)

    def has_week(self) -> bool:
        """Whether some weekday has a shift."""
        return any(self.weekly.values())

    def by_date(self) -> list[tuple[datetime, datetime]]:
        """The working times that have a date."""
        return [*self.spans, *(span for day, shifts in self.dated.items() for span in _on(day, shifts))]


def _on(day: date, shifts: Iterable[Shift]) -> list[tuple[datetime, datetime]]:
    midnight = datetime.combine(day, time())
    return [(midnight + timedelta(seconds=start), midnight + timedelta(seconds=end)) for start, end in shifts]


def working_time(
    hours: Mapping[str | None, Hours],
    machines: Collection[str],
    apart: Collection[str],
    clock: Clock,
    findings: Findings,
    place: str,
    calm: int,
) -> tuple[Shifts | None, dict[str, list[tuple[int, int]]]]:
    """The weeks, and by machine the times that are closed before they repeat. They do so no sooner than `calm`.

    The plant's hours do not hold for the machines that stand `apart`.
    """
    machines = [name for name in machines if name in hours or name not in apart]
    general, own = hours.get(None), [name for name in machines if name in hours]
    if (inside := [name for name in own if name not in apart]) and general:
        findings.note(place, f"their own shifts go before the others for {some(inside)}")
    elif inside and (others := [name for name in machines if name not in hours]):
        findings.note(place, f"there are none for {some(others)}, so those work around the clock")
    if not hours or clock.start is None:
        return None, {}
    each: dict[str | None, Hours] = {
        name: _combined(hours[name], general if general and name not in apart else Hours()) for name in own
    }
    each |= {None: general} if general else {}
    ends = [end for one in each.values() for _, end in one.by_date()]
    ends += [datetime.combine(day + timedelta(2), time()) for one in each.values() for day in one.dated]
    ends += [clock.moment(calm).replace(tzinfo=None)] if calm > 0 else []
    last = max(ends, default=clock.start)
    repeats = datetime.combine(last.date(), time()) + timedelta(last.time() != time()) if ends else clock.start
    since = max(0, _ticks(clock, repeats))
    weeks, closed = {}, {}
    for name, one in each.items():
        weekly, follows = _week(one, findings, place)
        weeks[name] = tuple(without(_spans(weekly), _spans(one.breaks)))
        closed[name] = _closed(one, weekly, follows, clock, repeats, since)
    names = {name: name if name in each else None for name in machines if name in each or general}
    shifts = Shifts({name: weeks[source] for name, source in names.items()}, until=since, since=since)
    return shifts, {name: closed[source] for name, source in names.items()}


def _combined(own: Hours, general: Hours) -> Hours:
    """A machine's own week takes the place of the plant's. The plant's dates hold for it too, if it has a week."""
    breaks = {day: general.breaks.get(day, []) + own.breaks.get(day, []) for day in range(7)}
    weekly = own.weekly if own.has_week() else general.weekly | own.weekly
    if not any(weekly.values()) and own.by_date():
        return replace(own, breaks=breaks)
    return Hours(weekly, general.dated | own.dated, general.spans + own.spans, breaks)


def _week(hours: Hours, findings: Findings, place: str) -> tuple[dict[int, list[Shift]], date]:
    """The week that repeats, and the first date on which it counts."""
    if hours.has_week():
        if hours.dated:
            findings.note(place, "on a date that has rows of its own, those take the place of the weekly shifts")
        return hours.weekly, date.min
    if not (spans := hours.by_date()):
        findings.note(place, "no shift is named, so work goes on around the clock but for breaks and closed days")
        return _ROUND_THE_CLOCK | hours.weekly, date.min
    last = (max(end for _, end in spans) - timedelta(seconds=1)).date() if hours.spans else max(spans)[0].date()
    first, weekly = datetime.combine(last - timedelta(6), time()), dict[int, list[Shift]]()
    for start, end in (
        (max(start, first), end) for start, end in spans if end > first + timedelta(1) or start >= first
    ):
        midnight = datetime.combine(start.date(), time())
        seconds = [int((moment - midnight).total_seconds()) for moment in (start, end)]
        weekly.setdefault(start.weekday(), []).append((seconds[0], seconds[1]))
    findings.note(place, f"the dates end on {last}; after that, their last seven days were taken to repeat")
    return weekly, last + timedelta(1)


def _spans(weekly: Mapping[int, list[Shift]]) -> Spans:
    parts = []
    for day, shifts in weekly.items():
        for start, end in shifts:
            begin = (day * DAY + start) % WEEK
            until = begin + min(end - start, WEEK)
            parts += [(begin, min(until, WEEK))] + [(0, until - WEEK)] * (until > WEEK)
    return merged(parts, "shifts")


def _ticks(clock: Clock, moment: datetime) -> int:
    return int(clock.since_start(moment) * clock.ticks)


def _closed(
    hours: Hours, weekly: Mapping[int, list[Shift]], follows: date, clock: Clock, repeats: datetime, since: int
) -> list[tuple[int, int]]:
    if not since:
        return []
    assert clock.start is not None
    first = clock.start.date() - timedelta(7)
    days = [first + timedelta(k) for k in range((repeats.date() - first).days)]
    usual = [day for day in days if day >= follows and day not in hours.dated]
    working = [*hours.by_date(), *(span for day in usual for span in _on(day, weekly.get(day.weekday(), ())))]
    breaks = [span for day in days for span in _on(day, hours.breaks.get(day.weekday(), ()))]

    def in_ticks(spans: list[tuple[datetime, datetime]]) -> Spans:
        times = ((max(0, _ticks(clock, start)), min(since, _ticks(clock, end))) for start, end in spans)
        return merged([(start, end) for start, end in times if start < end], "shifts")

    return without([(0, since)], without(in_ticks(working), in_ticks(breaks)))
