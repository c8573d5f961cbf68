"""The measures, as plain Python computes them. The checker has its own arithmetic, on purpose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import NO_FAMILY, Indexed, Integers
from changeover.core.problems.parts.objective import COST, EARLINESS
from changeover.core.problems.problem import Problem
from changeover.core.schedules.schedule import Entry, Schedule, leaves_no_trace, rejected_in

NEVER = 2**60
"""The due date, deadline or capacity where there is none."""
UNWORKABLE = 2**36
"""The time past deadlines that an overload or an overlong wait counts as. It is high, since a late plan can still be
worked."""


class JobTable(NamedTuple):
    """The jobs' weights and dates, as arrays."""

    weight: Integers
    due: Integers
    deadline: Integers

    def overdue(self, completion: Integers) -> int:
        """The total time by which jobs that are complete at these times miss their deadlines."""
        return int(np.maximum(0, completion - self.deadline).sum())

    def measures(self, completion: Integers, makespan: int, setups: int) -> dict[str, int]:
        """The regular measures of a schedule."""
        lateness = completion - self.due
        return {
            "makespan": makespan,
            "total_tardiness": int(self.weight @ np.maximum(0, lateness)),
            "total_completion": int(self.weight @ completion),
            "max_lateness": int(lateness.max()) if self.due.min() < NEVER else 0,
            "tardy_jobs": int(self.weight @ (lateness > 0)),
            "total_setup": setups,
            "max_tardiness": int(lateness.max(initial=0)),
        }


def job_table(problem: Problem) -> JobTable:
    """The table of a problem's jobs."""
    return JobTable(
        np.array([job.weight for job in problem.jobs], np.int64),
        np.array([NEVER if job.due is None else job.due for job in problem.jobs], np.int64),
        np.array([NEVER if job.deadline is None else job.deadline for job in problem.jobs], np.int64),
    )


def earliness_weights(problem: Problem) -> Integers:
    """The earliness weight of each job, which is 0 for a job without a due date."""
    return np.array([job.earliness_weight * (job.due is not None) for job in problem.jobs], np.int64)


def money_measures(data: Indexed, completion: Integers, schedule: Schedule) -> dict[str, int]:
    """The other measures of a schedule that rejects nothing, whose jobs are complete at these times."""
    early = np.maximum(0, np.array([job.due or 0 for job in data.problem.jobs]) - completion)
    cost = sum(own.work + own.changeover for own in costs_of(data, schedule)) if COST in data.features else 0
    return {EARLINESS: int(earliness_weights(data.problem) @ early), COST: cost}


class EntryCosts(NamedTuple):
    """What an entry costs."""

    entry: Entry
    work: int
    changeover: int


def costs_of(data: Indexed, schedule: Schedule) -> Iterator[EntryCosts]:
    """The costs of work and changeover for each entry that the problem knows."""
    families = {family: f for f, family in enumerate(data.problem.families)}
    held, lasts = dict(enumerate(data.initial_family)), dict[int, Entry]()
    for entry in schedule:
        o, k = data.operation_number.get(entry.operation), data.machine_number.get(entry.machine)
        if o is None or k is None:
            continue
        work, table, change = data.ways.work(o, entry.way), data.changeovers[k].cost, 0
        if table is not None and not leaves_no_trace(entry, work.duration_on(entry.machine)):
            before = families.get(entry.follows, NO_FAMILY) if entry.follows else held[k]
            if before != NO_FAMILY and not (data.parallel[k] and k in lasts and lasts[k].batch == entry.batch):
                change = table.item(before, data.family.item(o))
            held[k], lasts[k] = data.family.item(o), entry
        yield EntryCosts(entry, work.cost_on(entry.machine), change)


def completions(data: Indexed, schedule: Schedule) -> list[int]:
    """The completion time of each job, which is 0 for a rejected job."""
    ends = {data.operation_number[entry.operation]: entry.end for entry in schedule}
    rejected, jobs = set(rejected_in(schedule) or ()), zip(data.problem.jobs, data.operations_of, strict=True)
    return [0 if job.name in rejected else max(ends[o] for o in operations) for job, operations in jobs]
