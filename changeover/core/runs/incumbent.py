"""The best decisions that the parts of a run have found between them."""

import threading

from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Run
from changeover.core.schedules.judging import judge, unpinned
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.timing import Batches


def completions(data: Indexed, schedule: Schedule) -> list[int]:
    """By job."""
    ends = {data.operation_number[entry.operation]: entry.end for entry in schedule}
    return [max(ends[o] for o in operations) for operations in data.operations_of]


def overdue(data: Indexed, schedule: Schedule) -> int:
    """The total time by which a schedule misses deadlines. A missed pin is worse than any of that."""
    if data.pins and unpinned(data, schedule):
        return MAX_OBJECTIVE
    pairs = zip(data.problem.jobs, completions(data, schedule), strict=True)
    return sum(max(0, end - job.deadline) for job, end in pairs if job.deadline is not None)


class Incumbent:
    """A solver's times are not trusted: its sequences are timed again, and checked. Any thread may offer."""

    def __init__(self, data: Indexed, run: Run, batches: Batches, source: str) -> None:
        self._data, self._run, self._lock = data, run, threading.Lock()
        self.batches = batches
        self.rank: tuple[int, ...] = ()
        """The time past deadlines, then the objective."""
        self.offer(batches, source)

    @property
    def value(self) -> tuple[int, ...] | None:
        """The objective; None while the decisions miss a deadline."""
        return None if self.rank[0] else self.rank[1:]

    def offer(self, batches: Batches, source: str) -> None:
        """Keep the decisions if they are the best so far."""
        schedule, verdict = judge(self._data, batches, source)
        rank = (0 if verdict.ok else overdue(self._data, schedule), *verdict.objective)
        with self._lock:
            if not self.rank or rank < self.rank:
                self.batches, self.rank = batches, rank
                if verdict.ok:
                    self._run.improve(verdict.objective, source)
