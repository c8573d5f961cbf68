"""What a user's addition to a solver's model has to tell, whichever solver it is for."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from changeover.core.errors import InputError
from changeover.core.runs.run import Run
from changeover.core.schedules.timing import TimedBatches
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.levels import Solver, Task
from changeover.models.solving.reference import Reference

SLACK = 100_000
"""The time that a user's model leaves for waits of their own, beyond twice what the problem needs.

More admits longer waits, but raises each big M of a MIP. This much, times HiGHS's tolerance, is a tenth of a unit.
"""


def require_room_in(horizon: int, relaxed: Relaxed) -> None:
    """Refuse a horizon that some job which has to be made misses even with the plant to itself."""
    for job, soonest in zip(relaxed.data.problem.jobs, relaxed.completions.tolist(), strict=True):
        if soonest > horizon and not job.is_optional:
            raise InputError(
                f"horizon is {horizon:,}, and job {job.name!r} cannot end before {soonest:,}; give a later one"
            )


class Solution(TimedBatches):
    """Decisions, with the `values` that a user's own variables have beside them."""

    def __init__(self, batches: TimedBatches, values: Sequence[float]) -> None:
        super().__init__(batches, batches.setup_starts, batches.starts, batches.rejected, batches.ways)
        self.values = values


class Judgement(NamedTuple):
    """A schedule's value on the user's levels, and the `values` of the variables that give it."""

    objective: tuple[int, ...]
    values: Sequence[float]


class Extension(ABC):
    """A problem with a user's constraints and levels, in which all work ends by the `horizon`."""

    def __init__(
        self, relaxed: Relaxed, horizon: int, labels: tuple[str, ...], ours: Sequence[int | None], timed: frozenset[int]
    ) -> None:
        """`ours` says of each of the user's levels which of the problem's own it is, if any."""
        self.relaxed, self.horizon, self.labels, self.ours = relaxed, horizon, labels, ours
        self.timed = timed
        """The operations whose times the user's rules speak of."""
        self._kept = len(list(takewhile(lambda pair: pair[0] == pair[1], enumerate(ours))))

    def plant_task(self, task: Task) -> Task:
        """A task as the plant's model sees it. Only caps on the problem's own levels narrow its time windows."""
        return replace(task, caps=task.caps[: self._kept], horizon=self.horizon)

    @abstractmethod
    def solver(self, is_brief: bool) -> AbstractContextManager[Solver]:
        """One for tasks whose levels and caps are the user's. The level behind the last asks for early starts."""

    @abstractmethod
    def judge(self, reference: Reference) -> Judgement | None:
        """What a schedule is worth to the user; None if it breaks a constraint of theirs."""

    @abstractmethod
    def first_bound(self, run: Run) -> int | None:
        """A quick lower bound on the first level; None if the user's constraints contradict each other."""
