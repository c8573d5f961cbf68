"""The best decisions that the parts of a run have found between them."""

import threading
from collections.abc import Iterable

import numpy as np

from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Run
from changeover.core.schedules.checker import Violation
from changeover.core.schedules.judging import judge, unpinned
from changeover.core.schedules.measures import UNWORKABLE, completions, job_table
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.timing import Batches


def overdue(data: Indexed, schedule: Schedule, violations: Iterable[Violation] = ()) -> int:
    """The total time by which a schedule misses deadlines. Other `violations` are worse, and a missed pin the worst."""
    if data.pins and unpinned(data, schedule):
        return MAX_OBJECTIVE
    broken = sum(violation.rule != "deadline" for violation in violations)
    entries = {data.operation_number[entry.operation]: entry for entry in schedule} if broken else {}
    waits = (
        (entries[o], entries[p].end, lag.max) for (p, o), lag in data.lags.items() if p in entries and o in entries
    )
    excess = sum(max(0, entry.start - end - most) for entry, end, most in waits if most is not None and not entry.past)
    return UNWORKABLE * broken + excess + job_table(data.problem).overdue(np.array(completions(data, schedule)))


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
        """The objective; None while the decisions miss a deadline, or another rule."""
        return None if self.rank[0] else self.rank[1:]

    @property
    def is_workable(self) -> bool:
        """Whether the decisions break no rule but deadlines."""
        return not self._data.decides_times or self.rank[0] < UNWORKABLE

    def offer(self, batches: Batches, source: str) -> None:
        """Keep the decisions if they are the best so far. Of two sets of times that tie, the later offer stays."""
        schedule, verdict = judge(self._data, batches, source)
        rank = (0 if verdict.ok else overdue(self._data, schedule, verdict.violations), *verdict.objective)
        self._keep(rank, batches, source, ties=self._data.decides_times)

    def best(self) -> tuple[Batches, tuple[int, ...]]:
        """The decisions and their rank, which belong together whatever other threads offer."""
        with self._lock:
            return self.batches, self.rank

    def _keep(self, rank: tuple[int, ...], batches: Batches, source: str, ties: bool) -> None:
        with self._lock:
            if not self.rank or rank < self.rank or (ties and rank == self.rank):
                self.batches, self.rank = batches, rank
                if not rank[0]:
                    self._run.improve(rank[1:], source, lambda: batches)
