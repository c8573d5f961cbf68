"""Solving an objective level by level within one budget, whatever the solver."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.dispatch import dispatch
from changeover.core.schedules.timing import Batches
from changeover.kernels.engine import with_times
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.reference import Reference
from changeover.models.solving.windows import horizons, latest_ends

LEVEL_SHARE = 0.75
"""The share of the time left that a level may take while later ones wait. What they leave comes back to it."""

SOLVER_LOG = logging.getLogger("changeover.solver")
"""The solvers' own logs go here, at level DEBUG."""


class OutOfTime(Exception):
    """The run ended while a model was being built."""


@dataclass(frozen=True)
class Finding:
    """How a solver ended: `closed` if it searched everything, `infeasible` if it found that nothing was there."""

    closed: bool = False
    infeasible: bool = False
    iterations: int = 0


class Windows(NamedTuple):
    """By operation: its earliest start and its latest end."""

    earliest: Integers
    latest: Integers


@dataclass(frozen=True)
class Task:
    """Minimise one level. Each level up to it may cost at most its entry of `caps`, if it has one."""

    relaxed: Relaxed
    level: int
    caps: tuple[int, ...]
    reference: Reference
    warm: bool
    """Whether the reference keeps every rule and cap, and so goes to the solver as its start."""
    fixed: frozenset[int]
    last: frozenset[int] = frozenset()
    """Operations that have one eligible machine, and must stand last on it."""
    horizon: int | None = None
    """A time by which all work must have ended. Without one, it is the latest that a best schedule can need."""
    windows: Windows | None = None
    """Narrower times than the problem's own, for a part that is solved within the whole."""

    @cached_property
    def horizons(self) -> Integers:
        """For each machine, the time by which its work has ended."""
        return horizons(self.relaxed) if self.horizon is None else np.full(len(self.relaxed.available), self.horizon)

    @cached_property
    def latest(self) -> list[int]:
        """Each operation's latest end."""
        if self.windows:
            return list(np.minimum(self.windows.latest, latest_ends(self.relaxed, (), self.horizons)).tolist())
        return list(latest_ends(self.relaxed, self.caps, self.horizons).tolist())

    @cached_property
    def earliest(self) -> list[int]:
        """Each operation's earliest start."""
        release = self.relaxed.data.release
        return list((np.maximum(release, self.windows.earliest) if self.windows else release).tolist())

    @cached_property
    def ends(self) -> Integers:
        """Operations × machines: the earliest end."""
        if not self.windows:
            return self.relaxed.ends
        durations = np.maximum(0, self.relaxed.data.duration)
        return np.array(np.maximum(self.relaxed.ends, self.windows.earliest[:, None] + durations))

    def chains(self) -> list[list[int]]:
        """For each machine, its fixed operations in order."""
        return [[o for o in sequence if o in self.fixed] for sequence in self.reference.sequences]


class Session:
    """What a solver sees of the run while it works on one task."""

    def __init__(self, run: Run, incumbent: Incumbent, task: Task, name: str, share: float, spent: int) -> None:
        self.budget = run.budget
        self._run, self._incumbent, self._task, self._name = run, incumbent, task, name
        self._until = run.elapsed() + share * run.remaining()
        limit = run.budget.iterations
        self.iterations = None if limit is None else min(2**31 - 1, math.ceil(share * max(0, limit - spent)))

    def remaining(self) -> float:
        """Seconds left for this task."""
        return max(0.0, self._until - self._run.elapsed())

    def over(self) -> bool:
        """Whether the solver should return now."""
        return self._run.over() or self.remaining() == 0 or _settled(self._run, self._incumbent, self._task.level)

    def is_stopped(self) -> bool:
        """Whether the run was told to stop."""
        return self._run.is_stopped()

    def tick(self) -> None:
        """Call this now and then while building."""
        if self.over():
            raise OutOfTime

    def note(self, text: str) -> None:
        """Tell the user that the solver has failed."""
        if text not in self._run.notes:
            SOLVER_LOG.warning("%s", text)
        self._run.note(text)

    def offer(self, batches: Batches) -> None:
        """Hand in a solution."""
        self._incumbent.offer(batches, self._name)

    def prove(self, bound: float) -> None:
        """Hand in the solver's bound. With a part held fixed, it says nothing about the problem."""
        task = self._task
        if math.isfinite(bound) and not task.fixed and not task.windows:
            rounded = bound if isinstance(bound, int) else math.ceil(bound - 1e-4 - 1e-9 * abs(bound))
            bounds = [rounded if level == task.level else None for level in range(len(self._run.bound))]
            self._run.prove(bounds, self._name, task.caps)


Solver = Callable[[Task, Session], Finding]


def _settled(run: Run, incumbent: Incumbent, level: int) -> bool:
    bound = run.bound[level] if level < len(run.bound) else None
    return incumbent.value is not None and bound is not None and incumbent.value[level] <= bound


def solve_levels(
    data: Indexed, run: Run, start: Start | None, name: str, solver: Solver, incumbent: Incumbent | None = None
) -> Outcome:
    """Minimise each level in turn, holding the earlier ones at the best values found."""
    relaxed, levels = Relaxed(data), len(run.bound)
    fixed = start.fixed if start else frozenset()
    if incumbent is None:
        first = start.batches if start else with_times(data, dispatch(data), holds_order=False)
        incumbent = Incumbent(data, run, first, "start" if start else "dispatch")
    closed: set[tuple[int, ...]] = set()
    iterations, cold = 0, start is None

    def is_open(level: int) -> bool:
        value = incumbent.value
        return level == 0 if value is None else value[: level + 1] not in closed and not _settled(run, incumbent, level)

    # A second pass gives the time that later levels did not need to one that is still open.
    for first_pass, level in [(first, level) for first in (True, False) for level in range(levels)]:
        if run.over() or not is_open(level) or iterations >= (run.budget.iterations or math.inf):
            continue
        warm = incumbent.value is not None and not cold
        caps = incumbent.value[: level + warm] if incumbent.value else ()
        task = Task(relaxed, level, caps, Reference(data, incumbent.batches), warm, fixed)
        waiting = first_pass and (incumbent.value is None or any(map(is_open, range(level + 1, levels))))
        session = Session(
            run, incumbent, task, name, LEVEL_SHARE if waiting and level + 1 < levels else 1.0, iterations
        )
        try:
            finding = solver(task, session)
        except OutOfTime:
            finding = Finding()
        iterations, cold = iterations + finding.iterations, False
        if data.decides_times:  # A solver leaves work that holds nothing up at any time that it may have.
            incumbent.offer(with_times(data, incumbent.batches, holds_order=True), name)
        if finding.infeasible and incumbent.value is None:
            return Outcome(incumbent.batches, iterations, infeasible=not fixed, exhausted=True)
        if finding.closed and incumbent.value is not None:
            closed.add(incumbent.value[: level + 1])
    return Outcome(incumbent.batches, iterations, exhausted=not any(map(is_open, range(levels))))
