"""What hangs on the end of each operation, if all that follows it keeps its order."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.limits import MAX_WEIGHT
from changeover.core.problems.indexed import Integers
from changeover.hybrid.matheuristics.timetable import NOBODY, Frame, Timetable
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.plant import NEVER, UNPINNED, StructuredArray
from changeover.kernels.timing import to_working_time


class Downstream(NamedTuple):
    """What depends on the end of one operation, as one level of the objective sees it."""

    tail: float
    """The work up to the end of the schedule."""
    slack: float
    """The delay that misses no deadline, makes no job late, and costs no earlier level anything."""
    weight: float
    """The weight of the jobs that gain if the operation ends sooner."""
    tardiness: float
    """The weighted tardiness of those jobs."""
    lateness: float
    """The greatest that it leads to without a pause."""


class Stakes(NamedTuple):
    """What the level in hand and those before it ask of each job. Arrays are by job."""

    due: Integers
    completion: Integers
    on_time: Integers
    """An operation of the job that ends by its due date must still end by this time."""
    late: Integers
    """An operation of the job that ends after its due date must still end by this time."""
    weight: Integers
    """0 unless the level gains when the job is complete sooner."""


@inline
def _both(one: Downstream, other: Downstream) -> Downstream:
    """Chains that part and meet again count a job each time, so the weight is capped."""
    weight = one.weight + other.weight
    share = MAX_WEIGHT / max(weight, MAX_WEIGHT)
    tardiness, lateness = share * (one.tardiness + other.tardiness), max(one.lateness, other.lateness)
    return Downstream(max(one.tail, other.tail), min(one.slack, other.slack), share * weight, tardiness, lateness)


@inline
def _of_job(stakes: Stakes, job: int, end: int) -> Downstream:
    late = end - stakes.due[job]
    latest = stakes.late[job] if late > 0 else stakes.on_time[job]
    weight = float(stakes.weight[job] * (end == stakes.completion[job]))
    slack = float(latest - end) if latest < NEVER // 2 else math.inf
    return Downstream(0.0, slack, weight, weight * max(0, late), float(late))


@inline
def _through(
    frame: Frame, table: Timetable, rows: StructuredArray, operation: int, other: int, on_machine: bool, lag: int
) -> Downstream:
    """What hangs on `other`, as an operation before it sees it."""
    stop, row = frame.machines[table.machine[other]].stops, rows[other]
    setup = table.setup[other] if on_machine or frame.setups_wait else 0
    setup = max(setup, lag)
    gap = to_working_time(frame.stops, stop, table.start[other]) - setup
    gap -= to_working_time(frame.stops, stop, table.end[operation])
    tail, slack, weight, tardiness, lateness = row[0] + setup + table.duration[other], row[1], row[2], row[3], row[4]
    if gap <= 0:
        return Downstream(tail, slack, weight, tardiness, lateness)
    # Behind a gap nothing gains, and what a longer delay would cost is not priced.
    return Downstream(tail, float(gap) if weight else slack + gap, 0.0, 0.0, lateness - gap)


@kernel
def look_downstream(
    frame: Frame, table: Timetable, final: Integers, stakes: Stakes, free: NDArray[np.bool_], rows: NDArray[np.float64]
) -> None:
    """Fill in a row for each operation. That of a `free` one has only what hangs on its successors that are not."""
    for turn in range(len(table.order) - 1, -1, -1):
        operation = table.order[turn]
        given, follower, fixed = frame.operations[operation], table.follower[operation], not free[operation]
        tail = final[table.machine[operation]] if fixed and follower == NOBODY else 0
        own = Downstream(float(tail), 0.0 if fixed and given.pin != UNPINNED else math.inf, 0.0, 0.0, -math.inf)
        for index in range(given.first_job, given.last_job if fixed else 0):
            own = _both(own, _of_job(stakes, frame.jobs[index], table.end[operation]))
        for arc in range(given.middle_arc, given.last_arc + fixed):
            other = frame.arcs[arc] if arc < given.last_arc else follower
            if other != NOBODY and not free[other]:
                lag = frame.lags[arc] if arc < given.last_arc else 0
                own = _both(own, _through(frame, table, rows, operation, other, other == follower, lag))
        for field in range(len(own)):
            rows[operation, field] = own[field]
