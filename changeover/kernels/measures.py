"""The measures and the objective's levels, as all kernels compute them.

Totals are records with the fields `TOTALS`. A value is the time past deadlines, and then the levels.
"""

from changeover.core.problems.indexed import Integers
from changeover.core.problems.parts.objective import REGULAR
from changeover.kernels.compiling import inline
from changeover.kernels.plant import NEVER, Plant, StructuredArray

TOTALS = {name: "i8" for name in (*REGULAR, "overdue") if name != "max_tardiness"}
"""The greatest tardiness follows from the greatest lateness."""


@inline
def clear_totals(totals: StructuredArray) -> None:
    """Set the totals to those of no job and no machine."""
    totals.makespan = totals.total_setup = totals.overdue = 0
    clear_jobs(totals)


@inline
def clear_jobs(totals: StructuredArray) -> None:
    """Take the jobs out of the measures."""
    totals.total_tardiness = totals.total_completion = totals.tardy_jobs = 0
    totals.max_lateness = -NEVER


@inline
def add_job(before: StructuredArray, totals: StructuredArray, job: StructuredArray, end: int) -> None:
    """Make `totals` those `before`, which may be the same record, with a job that is complete at `end`."""
    lateness = end - job.due
    totals.total_tardiness = before.total_tardiness + job.weight * max(0, lateness)
    totals.total_completion = before.total_completion + job.weight * end
    totals.max_lateness = max(before.max_lateness, lateness)
    totals.tardy_jobs = before.tardy_jobs + job.weight * (lateness > 0)
    totals.overdue = before.overdue + max(0, end - job.deadline)


@inline
def add_jobs(totals: StructuredArray, part: StructuredArray) -> None:
    """Add the totals of other jobs."""
    totals.total_tardiness += part.total_tardiness
    totals.total_completion += part.total_completion
    totals.max_lateness = max(totals.max_lateness, part.max_lateness)
    totals.tardy_jobs += part.tardy_jobs
    totals.overdue += part.overdue


@inline
def add_machine(totals: StructuredArray, span: int, setups: int) -> None:
    """Add a machine's end and its setups."""
    totals.makespan = max(totals.makespan, span)
    totals.total_setup += setups


@inline
def fold(plant: Plant, totals: StructuredArray, value: Integers) -> None:
    """Write the value of complete totals. Without any due date, their greatest lateness becomes 0."""
    if totals.max_lateness <= -NEVER // 2:
        totals.max_lateness = 0
    value[0] = totals.overdue
    for level in range(len(plant.objective)):
        value[1 + level] = 0
        for index, measure in enumerate(_in_order(totals)):
            value[1 + level] += plant.objective[level, index] * measure


@inline
def _in_order(t: StructuredArray) -> tuple[int, ...]:
    return (
        t.makespan,
        t.total_tardiness,
        t.total_completion,
        t.max_lateness,
        t.tardy_jobs,
        t.total_setup,
        max(0, t.max_lateness),
    )


@inline
def comes_before(value: Integers, other: Integers) -> bool:
    """Whether a value is the better of two."""
    gain = 0
    for index in range(len(value)):
        gain = gain or other[index] - value[index]
    return gain > 0


@inline
def keep_if_better(value: Integers, best: Integers) -> bool:
    """Copy a value over the best one if it comes before that."""
    gain = 0
    for index in range(len(value)):
        gain = gain or best[index] - value[index]
        if gain > 0:
            best[index] = value[index]
    return gain > 0


@inline
def extend_run(lowest: Integers, length: int, rank: int) -> int:
    """The length of the longest run of rising ranks, with one more. `lowest` has the least end of each length."""
    low, high = 0, length
    if length == 0 or rank > lowest[length - 1]:
        low, length = length, length + 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if lowest[middle] < rank else (low, middle)
    lowest[low] = rank
    return length
