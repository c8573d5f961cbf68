"""From the earliest times, which methods work with, to those that a shop floor would be given.

A changeover stands directly before its work and is unbroken, and no work leaves a few minutes on either side of a night
or a weekend. Work is put off for that only where no goal loses and no order becomes late or later.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product

from changeover.core.problems.clock import PLAIN, SECONDS
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.schedules.checker import Verdict, check
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.core.schedules.tidying.timetable import Frozen as Frozen
from changeover.core.schedules.tidying.timetable import Run, Timetable
from changeover.core.schedules.timing import calendar_of, working_time
from changeover.core.schedules.working_time import Calendar

SLIVER, LONG_STOP = 30 * 60, 4 * 3600
"""Seconds. Work of up to the first is not worth starting or resuming beside a stop of at least the second."""
EFFORT, LEAST_EFFORT = 2, 2000
"""The runs that may be timed again for each run of the schedule, and in any case."""
MOST_CREWS, MOST_PLACES = 8, 40
"""What is tried for a changeover whose crew is busy: other people, and for each of them earlier times."""
NOTHING_FROZEN = Frozen()
Crew = tuple[str, ...]
"""Who is chosen for a setup."""


def can_be_untidy(problem: Problem) -> bool:
    """Whether it has changeovers, or anything that work pauses for."""
    stops = any(own.downtime for own in problem.machines) or any(own.pauses for own in problem.resources)
    return bool(problem.setups) or (stops and any(own.pausable for own in problem.operations))


def tidied(data: Indexed, schedule: Schedule, frozen: Frozen = NOTHING_FROZEN) -> Schedule:
    """A valid schedule with the same orders on the machines, not yet checked."""
    if not can_be_untidy(data.problem):
        return schedule
    timetable = Timetable(data, schedule, frozen)
    in_turn = sorted(timetable.runs, key=lambda run: timetable.entry(run).start)
    _clear_the_stops(timetable, in_turn)
    for run in reversed(in_turn):
        if run.setup and not timetable.has_begun_setup(run):
            _close_up_setup(timetable, run)
    return timetable.schedule()


def tidied_and_checked(
    data: Indexed,
    schedule: Schedule,
    verdict: Verdict,
    frozen: Frozen = NOTHING_FROZEN,
) -> tuple[Schedule, Verdict]:
    """The same with its verdict. Unless the checker finds that nothing is lost, the schedule stays as it was."""
    if not verdict.ok or (tidy := tidied(data, schedule, frozen)) == schedule:
        return schedule, verdict
    second = check(data.problem, tidy)
    return (tidy, second) if second.ok and second.objective <= verdict.objective else (schedule, verdict)


def _clear_the_stops(timetable: Timetable, in_turn: list[Run]) -> None:
    """Put off what straddles a stop badly, unless that makes more work do so."""
    data, most = timetable.data, max(LEAST_EFFORT, EFFORT * len(in_turn))

    def straddling(runs: Iterable[Run], entry: Callable[[Run], Entry]) -> list[Run]:
        return [run for run in runs if _behind_the_stop(timetable, run, entry(run))]

    for run in (run for run in in_turn if data.problem.machines[run.k].downtime or data.ways.breaks):
        better = _behind_the_stop(timetable, run, timetable.entry(run))
        if better and timetable.effort < most and (moved := timetable.put_off(run, *better)):
            after = straddling(moved, timetable.entry)
            if run in after or len(after) > len(straddling(moved, timetable.was)):
                timetable.take_back()


def _behind_the_stop(timetable: Timetable, run: Run, entry: Entry) -> tuple[int, Crew] | None:
    """The end of a stop that cuts a sliver off a run or parts it from its setup, and a crew for the setup then."""
    data = timetable.data
    if data.unlimited[run.k]:
        return None
    time = _behind_a_sliver(timetable, run, entry)
    if not run.setup:
        return None if time is None else (time, ())
    calendars = {crew: _calendar(data, run, entry, crew) for crew in _crews(data, run, entry)}
    if time is None:
        if any(own.working(entry.start - run.setup, entry.start) == run.setup for own in calendars.values()):
            return None
        present = (own for own in calendars.values() if own.working(entry.start, entry.start + 1))
        time = min((own.open_since(entry.start) for own in present), default=0)
    return (time, min(calendars, key=lambda crew: calendars[crew].fit(time, run.setup))) if time else None


def _behind_a_sliver(timetable: Timetable, run: Run, entry: Entry) -> int | None:
    """When work that leaves a sliver on either side of a long stop first resumes."""
    data, clock = timetable.data, timetable.data.problem.clock or PLAIN
    if not clock.unit:
        return None
    per_second = clock.ticks / SECONDS[clock.unit]
    sliver, long = SLIVER * per_second, LONG_STOP * per_second
    if entry.end - entry.start <= long or not data.problem.operations[run.members[0]].pausable:
        return None
    spans = list(working_time(data, run.k, timetable.ways(run))[0].spans(entry.start, entry.end))
    ends = ((spans[0], *spans[:2]), (spans[-1], *spans[-2:])) if spans[1:] else ()
    is_cut = any(part[1] - part[0] <= sliver and other[0] - one[1] >= long for part, one, other in ends)
    return spans[1][0] if is_cut else None


def _calendar(data: Indexed, run: Run, entry: Entry, crew: Crew) -> Calendar:
    """When a run's machine is open, and this crew for its setup is there."""
    held = data.ways.held(None, run.k, entry.way._replace(setup_chosen=crew)) if data.ways.breaks else ()
    return calendar_of(data, run.k, held)


def _close_up_setup(timetable: Timetable, run: Run) -> None:
    """Give a setup the latest place at which its crew is free: an unbroken one, if there is any."""
    data, old = timetable.data, timetable.entry(run)
    if old.setup_start + run.setup == old.start:
        return
    pausable = data.changeovers[run.k].pausable
    # Only a setup that waits for nothing but its machine can be moved to an earlier time.
    is_open = run.before is not None and data.problem.setup_rule == "anticipatory" and not data.held_arcs
    floor = max(timetable.frozen.now, timetable.freed(run)) if is_open else old.setup_start
    for may_pause in (False, True) if pausable else (False,):
        places = [
            (time, crew) for crew in _crews(data, run, old) for time in _place(timetable, run, crew, may_pause, floor)
        ]
        if places:
            time, crew = max(places, key=lambda place: place[0])
            timetable.place(run, time, old.start, old.end, crew)
            return
    timetable.place(run, old.setup_start, old.start, old.end, old.setup_chosen)


def _crews(data: Indexed, run: Run, entry: Entry) -> list[Crew]:
    """Those that could do a setup, the present one first."""
    if not (lists := data.changeovers[run.k].one_of):
        return [entry.setup_chosen]
    able = (own for own in islice(product(*lists), MOST_CREWS) if own != entry.setup_chosen)
    ways = (entry.way._replace(setup_chosen=own) for own in able)
    return [entry.setup_chosen, *(w.setup_chosen for w in ways if data.ways.possible(run.members[0], run.k, w) == w)]


def _place(timetable: Timetable, run: Run, crew: Crew, may_pause: bool, floor: int) -> Iterator[int]:
    """The latest start from `floor` on of a setup by a crew, if there is one."""
    entry = timetable.entry(run)
    calendar, end = _calendar(timetable.data, run, entry, crew), entry.start
    for _ in range(MOST_PLACES):
        if (time := calendar.latest(end, run.setup, may_pause)) < floor:
            return
        if timetable.data.is_crewed(run.k):
            timetable.place(run, time, entry.start, entry.end, crew)
        own = [hold for hold in run.holds if hold.is_setup]
        if (clash := timetable.crews.first_clash(own)) is None:
            yield time
            return
        end = max([clash.since, *(hold.start for hold in clash.holds if hold not in own)])
