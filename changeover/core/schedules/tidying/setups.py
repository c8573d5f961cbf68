"""A changeover as late as its crew allows, and unbroken if it can be."""

from collections.abc import Iterator
from itertools import islice, product

from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.schedule import Entry
from changeover.core.schedules.tidying.timetable import Crew, Run, Timetable
from changeover.core.schedules.timing import calendar_of
from changeover.core.schedules.working_time import Calendar

MOST_CREWS, MOST_PLACES = 8, 40
"""What is tried where a crew is busy: other people, and for each of them earlier times."""


def setup_calendar(data: Indexed, run: Run, entry: Entry, crew: Crew) -> Calendar:
    """The calendar in which a run's machine is open and this crew for its setup is there."""
    held = data.ways.held(None, run.k, entry.way._replace(setup_chosen=crew)) if data.ways.breaks else ()
    return calendar_of(data, run.k, held)


def close_up_setup(timetable: Timetable, run: Run) -> None:
    """Give a setup the latest place at which its crew is free: an unbroken one, if there is any."""
    data, old = timetable.data, timetable.entry(run)
    if not run.setup or timetable.has_begun_setup(run) or old.setup_start + run.setup == old.start:
        return
    pausable = data.changeovers[run.k].pausable
    # Only a setup that waits for nothing but its machine can be moved to an earlier time.
    is_open = run.before is not None and data.problem.setup_rule == "anticipatory" and not data.held_arcs
    floor = max(timetable.frozen.now, timetable.freed(run)) if is_open else old.setup_start
    for may_pause in (False, True) if pausable else (False,):
        places = [
            (time, crew)
            for crew in crews_for(data, run, old)
            for time in _place(timetable, run, crew, may_pause, floor)
        ]
        if places:
            time, crew = max(places, key=lambda place: place[0])
            timetable.place(run, time, old.start, old.end, crew)
            return
    timetable.place(run, old.setup_start, old.start, old.end, old.setup_chosen)


def crews_for(data: Indexed, run: Run, entry: Entry) -> list[Crew]:
    """The crews that could do a setup, the present one first."""
    if not (lists := data.changeovers[run.k].one_of):
        return [entry.setup_chosen]
    able = (own for own in islice(product(*lists), MOST_CREWS) if own != entry.setup_chosen)
    ways = (entry.way._replace(setup_chosen=own) for own in able)
    return [entry.setup_chosen, *(w.setup_chosen for w in ways if data.ways.possible(run.members[0], run.k, w) == w)]


def _place(timetable: Timetable, run: Run, crew: Crew, may_pause: bool, floor: int) -> Iterator[int]:
    """The latest start from `floor` on of a setup by a crew, if there is one."""
    entry = timetable.entry(run)
    calendar, end = setup_calendar(timetable.data, run, entry, crew), entry.start
    for _ in range(MOST_PLACES):
        if (time := calendar.latest(end, run.setup, may_pause)) < floor:
            return
        if timetable.data.is_crewed(run.k):
            timetable.place(run, time, entry.start, entry.end, crew)
        own = [hold for hold in run.holds if hold.is_setup]
        if (clash := timetable.crews.first_clash(own)) is None:
            yield time
            return
        end = clash.beginning(own)
