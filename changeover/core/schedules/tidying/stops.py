"""Work that straddles a stop badly is put off until that is over."""

from collections.abc import Callable, Iterable

from changeover.core.problems.parts.clock import PLAIN, SECONDS, Clock
from changeover.core.schedules.schedule import Entry
from changeover.core.schedules.tidying.setups import crews_for, setup_calendar
from changeover.core.schedules.tidying.timetable import Crew, Run, Timetable
from changeover.core.schedules.timing import working_time

SLIVER, LONG_STOP = 30 * 60, 4 * 3600
"""Seconds. Work of up to the first is not worth starting or resuming beside a stop of at least the second."""
SLIVER_SHARE = 1 / 16
"""Where times have no unit, a sliver is up to this share of the stop, and twice this share of the work."""
EFFORT, LEAST_EFFORT = 2, 2000
"""The runs that may be timed again for each run of the schedule, and in any case."""


def clear_the_stops(timetable: Timetable, in_turn: list[Run]) -> None:
    """Put off what straddles a stop badly, unless that makes more work do so."""
    data, most = timetable.data, max(LEAST_EFFORT, EFFORT * len(in_turn))

    def straddling(runs: Iterable[Run], entry: Callable[[Run], Entry]) -> list[Run]:
        return [run for run in runs if _behind_the_stop(timetable, run, entry(run))]

    for run in (run for run in in_turn if data.problem.machines[run.k].downtime or data.ways.breaks):
        entry = timetable.entry(run)
        better = None if entry.operation in timetable.frozen.starts else _behind_the_stop(timetable, run, entry)
        if better and timetable.effort < most and (moved := timetable.put_off(run, better[0], *better)):
            after = straddling(moved, timetable.entry)
            if run in after or len(after) > len(straddling(moved, timetable.was)):
                timetable.take_back()


def _behind_the_stop(timetable: Timetable, run: Run, entry: Entry) -> tuple[int, Crew] | None:
    """The end of a stop that cuts a sliver off a run or parts it from its setup, and a crew for the setup then."""
    data = timetable.data
    if data.unlimited[run.k]:
        return None
    time = behind_a_sliver(timetable, run, entry)
    if not run.setup:
        return None if time is None else (time, ())
    calendars = {crew: setup_calendar(data, run, entry, crew) for crew in crews_for(data, run, entry)}
    if time is None:
        if any(own.working(entry.start - run.setup, entry.start) == run.setup for own in calendars.values()):
            return None
        present = (own for own in calendars.values() if own.working(entry.start, entry.start + 1))
        time = min((own.open_since(entry.start) for own in present), default=0)
    return (time, min(calendars, key=lambda crew: calendars[crew].fit(time, run.setup))) if time else None


def behind_a_sliver(timetable: Timetable, run: Run, entry: Entry) -> int | None:
    """The time at which work first resumes, if it leaves a sliver on either side of a long stop. Otherwise None."""
    data = timetable.data
    if not data.problem.operations[run.members[0]].pausable:
        return None
    calendar, length, _ = working_time(data, run.k, timetable.ways(run))
    spans = list(calendar.spans(entry.start, entry.end)) if entry.end - entry.start > length else []
    ends = ((spans[0], *spans[:2]), (spans[-1], *spans[-2:])) if spans[1:] else ()
    clock = data.problem.clock or PLAIN
    is_cut = any(_is_sliver(clock, part[1] - part[0], other[0] - one[1], length) for part, one, other in ends)
    return spans[1][0] if is_cut else None


def _is_sliver(clock: Clock, part: int, stop: int, whole: int) -> bool:
    if not clock.unit:
        return part <= min(stop, 2 * whole) * SLIVER_SHARE
    per_second = clock.ticks / SECONDS[clock.unit]
    return part <= SLIVER * per_second and stop >= LONG_STOP * per_second
