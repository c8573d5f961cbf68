"""Timing a matheuristic's schedule in compiled code, so that a step costs its part and next to nothing for the rest."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.plant import StructuredArray, arc_table, lag_table, pin_table, records, stop_table
from changeover.kernels.timing import finish_work, setup_start, to_clock_time

NOBODY = -1


class Frame(NamedTuple):
    """What is given, whatever the schedule."""

    operations: StructuredArray
    """Release, pausable, the start of its `pin` or UNPINNED, and ranges of `arcs` and `jobs`."""
    arcs: Integers
    lags: Integers
    jobs: Integers
    machines: StructuredArray
    """When each is `available`, and its first of the `stops`."""
    stops: StructuredArray
    setups_wait: bool


def new_frame(data: Indexed) -> Frame:
    """The frame of a problem."""
    problem, ranges = data.problem, ("first_arc", "middle_arc", "last_arc", "first_job", "last_job")
    operations = records(len(data.release), release="i8", pin="i8", **dict.fromkeys(ranges, "i8"), pausable="?")
    operations["release"], operations["pausable"] = data.release, [o.pausable for o in problem.operations]
    operations["pin"] = pin_table(data)
    operations["last_job"] = np.cumsum([len(jobs) for jobs in data.jobs_of])
    operations["first_job"][1:] = operations["last_job"][:-1]
    machines = records(len(problem.machines), available="i8", stops="i8")
    machines["available"] = [machine.available_from for machine in problem.machines]
    stops = stop_table([machine.downtime for machine in problem.machines], machines["stops"])
    jobs = np.array([j for own in data.jobs_of for j in own], np.int64)
    arcs, waits = arc_table(data, operations), problem.setup_rule != "anticipatory"
    return Frame(operations, arcs, lag_table(data), jobs, machines, stops, waits)


class Timetable(NamedTuple):
    """Arrays by operation. The first five are the decisions, and the others follow from them."""

    machine: Integers
    follower: Integers
    """The next on its machine, or NOBODY."""
    opens: Integers
    setup: Integers
    duration: Integers
    position: Integers
    start: Integers
    end: Integers
    order: Integers
    """The operations, each behind all that it waits for."""
    waiting: Integers


@inline
def _setup_start(frame: Frame, table: Timetable, operation: int, free: int, ready: int) -> int:
    """The start of an operation's setup.

    Where setups wait, a batch's setup waits for the releases of all its members.
    """
    member = table.follower[operation] if frame.setups_wait and table.opens[operation] else NOBODY
    while member != NOBODY and not table.opens[member]:
        ready, member = max(ready, frame.operations[member].release), table.follower[member]
    return setup_start(frame.setups_wait, free, ready)


@kernel
def retime(frame: Frame, table: Timetable, fronts: StructuredArray) -> bool:
    """Time the decisions. False if they contradict the precedence. `fronts` has room for each machine."""
    count, listed = len(table.order), 0
    for machine in range(len(fronts)):
        front, given = fronts[machine], frame.machines[machine]
        front.end, front.stop, front.count = given.available, given.stops, 0
    for operation in range(count):
        table.waiting[operation] = frame.operations[operation].middle_arc - frame.operations[operation].first_arc
    for operation in range(count):
        if table.follower[operation] != NOBODY:
            table.waiting[table.follower[operation]] += 1
    for operation in range(count):
        if not table.waiting[operation]:
            table.order[listed], listed = operation, listed + 1
    for turn in range(count):
        if turn == listed:
            return False
        operation = table.order[turn]
        row, front, duration = frame.operations[operation], fronts[table.machine[operation]], table.duration[operation]
        ready, lagged, stop = row.release, row.pin, front.stop
        for arc in range(row.first_arc, row.middle_arc):
            ready = max(ready, table.end[frame.arcs[arc]])
            lagged = max(lagged, table.end[frame.arcs[arc]] + frame.lags[arc])
        free = _setup_start(frame, table, operation, front.end, ready)
        front.end, front.stop = finish_work(
            frame.stops, stop, free, table.setup[operation], max(ready, lagged), duration, row.pausable
        )
        table.start[operation], table.end[operation] = front.end - duration, front.end
        if duration and front.stop != stop:
            ahead = frame.stops[front.stop]
            begun = ahead.worked + front.end - ahead.begin - duration + 1
            table.start[operation] = to_clock_time(frame.stops, stop, begun) - 1
        table.position[operation], front.count = front.count, front.count + 1
        for arc in range(row.middle_arc, row.last_arc + 1):
            other = frame.arcs[arc] if arc < row.last_arc else table.follower[operation]
            if other != NOBODY:
                table.waiting[other] -= 1
                if not table.waiting[other]:
                    table.order[listed], listed = other, listed + 1
    return True
