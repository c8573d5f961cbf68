"""The loop of both matheuristics: free a part, solve it exactly, and keep the result unless it is worse."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from changeover.core.problems.derived.relaxations import lenient
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Budget, Outcome, Run, Start
from changeover.heuristics.construction import greedy
from changeover.kernels.team import Team, Worker
from changeover.models.solving.levels import Solver, solve_levels

Draw = TypeVar("Draw")
"""A way to choose a part."""

MIN_SIZE, FIRST_SIZE, MAX_SIZE = 4, 7, 400
FIRST_LEVEL = 0.75
"""The chance that a step works on the first level that is still open."""
MEMORY = 0.85
"""What is left of a neighbourhood's record after each of its steps."""
LEAST_MERIT = 0.03
"""Added to each record. With more, failing neighbourhoods are tried more often, and found again sooner."""
GROWTH, FIRST_GROWTH, SHRINKING = 1.02, 0.15, 3
"""The factor by which a part grows; what is added to that factor at first; and how many such steps a part shrinks by
when its solver runs out of time. Larger values adapt fast, and swing."""
PATIENCE = 40
"""The failures in a row for which a step gets its time once more. That leads to fewer but larger parts."""


@dataclass(frozen=True)
class Engine:
    """An exact method for subproblems. A step may take `seconds`, or `effort` under an iteration limit."""

    name: str
    open: Callable[[], AbstractContextManager[Solver]]
    seconds: float
    effort: int


@dataclass
class Size:
    """How many operations a step frees."""

    value: float
    steps: int = 0

    def learn(self, improved: bool, closed: bool) -> None:
        """A part that does not close is too large. One that closes without a gain is too small."""
        self.steps += 1
        change = (GROWTH + FIRST_GROWTH / math.sqrt(self.steps)) ** (-SHRINKING if not closed else 0 if improved else 1)
        self.value = min(MAX_SIZE, max(MIN_SIZE, self.value * change))


@dataclass
class _Arm(Generic[Draw]):
    """A neighbourhood for one level, with what has been learnt about it."""

    draw: Draw
    size: Size
    success: float = 0.5

    def learn(self, improved: bool, closed: bool) -> None:
        self.success = MEMORY * self.success + (1 - MEMORY) * improved
        self.size.learn(improved, closed)


class Loop(ABC, Generic[Draw]):
    """The loop that frees and solves parts. It keeps what it has learnt from one call to the next.

    Each worker solves subproblems of its own.
    """

    def __init__(self, data: Indexed, engine: Engine, fixed: frozenset[int], draws: list[Draw]) -> None:
        self._data, self._engine, self._fixed = data, engine, fixed
        first = FIRST_SIZE * (3 if any(data.predecessors) and not data.problem.setups else 1)
        self._arms = defaultdict[int, list[_Arm[Draw]]](lambda: [_Arm(draw, Size(first)) for draw in draws])
        """By level."""
        self._calls, self._failures = 0, 0

    def improve(self, run: Run, incumbent: Incumbent) -> Outcome:
        """Improve the incumbent until the run is over. While it misses deadlines, only that counts."""
        steps = 0
        if not incumbent.is_workable:  # Then no part can be cut from it.
            if len(self._data.release) > MAX_SIZE:
                return Outcome(incumbent.batches)
            with self._engine.open() as solver:
                start = Start(incumbent.batches, self._fixed)
                return solve_levels(self._data, run, start, self._engine.name, solver, incumbent)
        if incumbent.value is None:
            data, aside = Indexed(lenient(self._data.problem)), run.aside(run.budget, 1)
            aside.prove([0], "bound")
            nearest = Incumbent(data, aside, incumbent.batches, "start")
            outcome = self._on(data).improve(aside, nearest)
            incumbent.offer(nearest.batches, self._engine.name)
            if incumbent.value is None:
                return Outcome(incumbent.batches, outcome.iterations, infeasible=bool(aside.bound[0]))
            steps = outcome.iterations
        limit = run.budget.iterations
        self._run = run.part(replace(run.budget, iterations=None if limit is None else max(0, limit - steps)))
        self._incumbent, self._calls, self._exhausted = incumbent, self._calls + 1, False
        team = Team(self._run, self._engine.name)
        self._let_work(team)
        return Outcome(incumbent.batches, steps + team.iterations, exhausted=self._exhausted)

    @abstractmethod
    def _on(self, data: Indexed) -> "Loop[Draw]":
        """A loop like this one, for another problem."""

    @abstractmethod
    def _values(self) -> tuple[int, ...]:
        """The objective of the schedule in hand."""

    @abstractmethod
    def _attempt(
        self, draw: Draw, size: float, level: int, solver: Solver, budget: Budget, rng: np.random.Generator
    ) -> tuple[bool, bool] | None:
        """Draw a part and solve it. Returns whether that gained, and whether it was closed; None if it has no model."""

    def _let_work(self, team: Team) -> None:
        team.work(self._work)

    def _work(self, worker: Worker) -> None:
        rng = np.random.default_rng([worker.seed, worker.number, self._calls])
        with self._engine.open() as solver:
            while not worker.over() and not self._exhausted:
                self._step(solver, rng)
                worker.spend(1)

    def _step(self, solver: Solver, rng: np.random.Generator) -> None:
        run = self._run
        levels = [k for k, (value, bound) in enumerate(zip(self._values(), run.bound, strict=True)) if value != bound]
        level = int(rng.choice(levels[:1] if rng.random() < FIRST_LEVEL else levels)) if levels else 0
        merits = np.array([arm.success + LEAST_MERIT for arm in self._arms[level]])
        arm = self._arms[level][rng.choice(len(merits), p=merits / merits.sum())]
        # The longer nothing is found, the more a step may take, and so the larger the parts become.
        patience, on_clock = 1 + self._failures / PATIENCE, run.budget.iterations is None
        budget = Budget(
            self._engine.seconds * patience if on_clock else None,
            None if on_clock else int(self._engine.effort * patience),
            int(rng.integers(2**31)),
            1,
        )
        if (ended := self._attempt(arm.draw, arm.size.value, level, solver, budget, rng)) is not None:
            self._failures = 0 if ended[0] else self._failures + 1
            arm.learn(*ended)


def first_incumbent(data: Indexed, run: Run, start: Start | None) -> Incumbent:
    """The first incumbent of a matheuristic that runs as a method: its given start, or else the greedy schedule."""
    opening = start or Start(greedy.first_schedule(data, run.budget.seed))
    return Incumbent(data, run, opening.batches, "start" if start else "greedy")
