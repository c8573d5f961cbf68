"""The measures, as plain Python computes them. The checker has its own arithmetic, on purpose."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.problem import Problem
from changeover.core.schedules.schedule import Schedule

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
        """All measures of a schedule."""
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


def completions(data: Indexed, schedule: Schedule) -> list[int]:
    """By job."""
    ends = {data.operation_number[entry.operation]: entry.end for entry in schedule}
    return [max(ends[o] for o in operations) for operations in data.operations_of]
