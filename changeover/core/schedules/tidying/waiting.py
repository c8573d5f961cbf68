"""Just in time: from the last run to the first, each waits for as long as nothing needs it."""

from dataclasses import replace

from changeover.core.schedules.tidying.setups import MOST_PLACES, close_up_setup
from changeover.core.schedules.tidying.stops import behind_a_sliver
from changeover.core.schedules.tidying.timetable import Run, Timetable
from changeover.core.schedules.timing import working_time

HALVINGS = 5
"""How often a shorter wait is tried where the longest breaks a rule."""


def wait_until_needed(timetable: Timetable, in_turn: list[Run]) -> None:
    """The work of a job without a date stays as it is, unless other work pushes it."""
    for run in reversed(in_turn):
        entry = timetable.entry(run)
        free, taken = entry.start, _latest_start(timetable, run, _needed_at(timetable, run))
        if taken > free and timetable.put_off(run, 0, taken, entry.setup_chosen) is None:
            for _ in range(HALVINGS):
                middle = (free + taken) // 2
                is_free = middle > free and timetable.put_off(run, 0, middle, entry.setup_chosen) is not None
                free, taken = (middle, taken) if is_free else (free, middle)
        close_up_setup(timetable, run)


def _needed_at(timetable: Timetable, run: Run) -> int:
    """The time by which a run must have ended, for the sake of its machine, a later step or a date."""
    data, times = timetable.data, [timetable.beginning(run.behind)] if run.behind else []
    for o in run.members:
        successors = [s for s in data.successors[o] if s in timetable.run_of and s not in run.members]
        for s in successors:
            entry, setups_wait = timetable.entries[s], data.problem.setup_rule != "anticipatory"
            begins = timetable.beginning(timetable.run_of[s]) if setups_wait else entry.start
            times.append(entry.end if (o, s) in data.transfers else min(begins, entry.start - data.least_lag(o, s)))
        if (latest := timetable.latest_ends[o]) is not None:
            times.append(latest)
        elif not successors:
            times.append(timetable.entries[o].end)
    return min(times)


def _latest_start(timetable: Timetable, run: Run, end: int) -> int:
    """The last at which its work finds its resources, leaves no sliver, and is over by a time."""
    old, found = timetable.entry(run), None
    calendar, length, pausable = working_time(timetable.data, run.k, timetable.ways(run))
    for _ in range(MOST_PLACES):
        if (start := calendar.latest(end, length, pausable)) <= old.start:
            break
        end = calendar.place(start, length, pausable)[1]
        if behind_a_sliver(timetable, run, replace(old, start=start, end=end)) is not None:
            end = list(calendar.spans(start, end))[-2][1]
            continue
        timetable.place(run, old.setup_start, start, end)
        own = [hold for hold in run.holds if not hold.is_setup]
        if (clash := timetable.crews.first_clash(own)) is None:
            found = start
            break
        end = clash.beginning(own)
    timetable.place(run, old.setup_start, old.start, old.end)
    return old.start if found is None else found
