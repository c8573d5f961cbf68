"""The measures, as plain Python computes them. The checker has its own arithmetic, on purpose."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.objective import COST, EARLINESS
from changeover.core.problems.problem import Problem
from changeover.core.schedules.schedule import Schedule, rejected_in

NEVER = 2**60
"""The due date, deadline or capacity where there is none."""
UNWORKABLE = 2**36
"""An overload or a wait that is too long counts as so much time past deadlines: a late plan can still be worked."""


class JobTable(NamedTuple):
    """Arrays by job."""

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
        }


def job_table(problem: Problem) -> JobTable:
    """That of a problem's jobs."""
    return JobTable(
        np.array([job.weight for job in problem.jobs], np.int64),
        np.array([NEVER if job.due is None else job.due for job in problem.jobs], np.int64),
        np.array([NEVER if job.deadline is None else job.deadline for job in problem.jobs], np.int64),
    )


def earliness_weights(problem: Problem) -> Integers:
    """By job; 0 for one without a due date."""
    return np.array([job.earliness_weight * (job.due is not None) for job in problem.jobs], np.int64)


def money_measures(data: Indexed, completion: Integers, machine: Integers) -> dict[str, int]:
    """The other measures of a schedule that rejects nothing, from its jobs' completions and its machines."""
    early = np.maximum(0, np.array([job.due or 0 for job in data.problem.jobs]) - completion)
    cost = data.cost[np.arange(len(machine)), machine].sum()
    return {EARLINESS: int(earliness_weights(data.problem) @ early), COST: int(cost)}


def completions(data: Indexed, schedule: Schedule) -> list[int]:
    """By job. That of a rejected one is 0."""
    ends = {data.operation_number[entry.operation]: entry.end for entry in schedule}
    rejected, jobs = set(rejected_in(schedule) or ()), zip(data.problem.jobs, data.operations_of, strict=True)
    return [0 if job.name in rejected else max(ends[o] for o in operations) for job, operations in jobs]
