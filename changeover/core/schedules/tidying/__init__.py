"""From the earliest times, which methods work with, to those that a shop floor would be given.

A changeover stands directly before its work and is unbroken, and no work leaves a few minutes on either side of a night
or a weekend. Work is put off for that only where no goal loses and no order becomes late or later. Just in time, all
work is put off until it is needed.
"""

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.schedules.checker import Verdict, check
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.tidying.setups import close_up_setup
from changeover.core.schedules.tidying.stops import clear_the_stops
from changeover.core.schedules.tidying.timetable import Frozen as Frozen
from changeover.core.schedules.tidying.timetable import Timetable
from changeover.core.schedules.tidying.waiting import wait_until_needed
from changeover.core.schedules.working_time import Calendar as Calendar

NOTHING_FROZEN = Frozen()
WAITING_CHECKS = 5


def extra_checks(problem: Problem) -> int:
    """About how many checks' time tidying takes: none where nothing is set up, pauses, or is to wait."""
    if problem.just_in_time is not None:
        return WAITING_CHECKS
    stops = any(own.downtime for own in problem.machines) or any(own.pauses for own in problem.resources)
    return int(bool(problem.setups) or (stops and any(own.pausable for own in problem.operations)))


def tidied(data: Indexed, schedule: Schedule, frozen: Frozen = NOTHING_FROZEN) -> Schedule:
    """A valid schedule with the same orders on the machines, not yet checked."""
    if not extra_checks(data.problem):
        return schedule
    timetable = Timetable(data, schedule, frozen)
    in_turn = sorted(timetable.runs, key=lambda run: timetable.entry(run).start)
    if data.problem.just_in_time is not None:
        wait_until_needed(timetable, in_turn)
    clear_the_stops(timetable, in_turn)
    for run in reversed(in_turn):
        close_up_setup(timetable, run)
    return timetable.schedule()


def tidied_and_checked(
    data: Indexed,
    schedule: Schedule,
    verdict: Verdict,
    frozen: Frozen = NOTHING_FROZEN,
) -> tuple[Schedule, Verdict]:
    """The tidied schedule and its verdict.

    Unless the checker finds that nothing is lost, the schedule stays as it was.
    """
    if not verdict.ok or (tidy := tidied(data, schedule, frozen)) == schedule:
        return schedule, verdict
    second = check(data.problem, tidy)
    return (tidy, second) if second.ok and second.objective <= verdict.objective else (schedule, verdict)
