"""The loop of both matheuristics: free a part, solve it exactly, and keep the result unless it is worse."""

import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.relaxations import lenient
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Budget, Outcome, Run, Start
from changeover.core.schedules.timing import Batches
from changeover.heuristics.construction import greedy
from changeover.hybrid.matheuristics.neighbourhoods import Draw, neighbourhoods
from changeover.hybrid.matheuristics.piece import Part, Piece
from changeover.hybrid.matheuristics.placed import timed_schedule
from changeover.hybrid.matheuristics.timed import TimedSchedule
from changeover.kernels.team import Team, Worker
from changeover.models.levels import OutOfTime, Session, Solver, solve_levels

MIN_SIZE, FIRST_SIZE, MAX_SIZE = 4, 7, 400
FIRST_LEVEL = 0.75
"""The chance that a step works on the first level that is still open."""
MEMORY = 0.85
"""What is left of a neighbourhood's record after each of its steps."""
LEAST_MERIT = 0.03
"""Added to each record. With more, failing neighbourhoods are tried more often, and found again sooner."""
GROWTH, FIRST_GROWTH, SHRINKING = 1.02, 0.15, 3
"""A part grows by this factor, at first by more, and shrinks by so many steps. Larger ones adapt fast, and swing."""
PATIENCE = 40
"""With every so many failures in a row, a step gets its time once more: for fewer, but larger parts."""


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
class _Arm:
    """A neighbourhood for one level, with what has been learnt about it."""

    draw: Callable[[Draw], Part]
    size: Size
    success: float = 0.5

    def learn(self, improved: bool, closed: bool) -> None:
        self.success = MEMORY * self.success + (1 - MEMORY) * improved
        self.size.learn(improved, closed)


class _Collector(Incumbent):
    """Keeps all of a subproblem's solutions, since only the whole schedule can tell which of them is the best."""

    def __init__(self, value: tuple[int, ...]) -> None:
        self.rank, self.solutions = (0, *value), list[Batches]()

    def offer(self, batches: Batches, source: str) -> None:
        if batches not in self.solutions:
            self.solutions.append(batches)


class Matheuristic:
    """It keeps what it has learnt from one call to the next. Each worker solves subproblems of its own."""

    def __init__(self, data: Indexed, engine: Engine, fixed: frozenset[int] = frozenset()) -> None:
        self._data, self._engine, self._fixed = data, engine, fixed
        draws = neighbourhoods(any(data.predecessors) or data.decides_times)
        first = FIRST_SIZE * (3 if any(data.predecessors) and not data.problem.setups else 1)
        self._arms = [[_Arm(draw, Size(first)) for draw in draws] for _ in data.problem.objective]
        self._lock, self._calls, self._failures = threading.Lock(), 0, 0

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
            outcome = Matheuristic(data, self._engine, self._fixed).improve(aside, nearest)
            incumbent.offer(nearest.batches, self._engine.name)
            if incumbent.value is None:
                return Outcome(incumbent.batches, outcome.iterations, infeasible=bool(aside.bound[0]))
            steps = outcome.iterations
        limit = run.budget.iterations
        self._run = run.part(replace(run.budget, iterations=None if limit is None else max(0, limit - steps)))
        self._incumbent, self._schedule = incumbent, timed_schedule(self._data, incumbent.batches)
        self._calls, self._exhausted = self._calls + 1, False
        team = Team(self._run, self._engine.name)
        try:
            team.work(self._work)
        finally:
            incumbent.offer(self._schedule.batches, self._engine.name)
        return Outcome(incumbent.batches, steps + team.iterations, exhausted=self._exhausted)

    def _work(self, worker: Worker) -> None:
        rng = np.random.default_rng([worker.seed, worker.number, self._calls])
        with self._engine.open() as solver:
            while not worker.over() and not self._exhausted:
                self._step(solver, rng)
                worker.spend(1)

    def _step(self, solver: Solver, rng: np.random.Generator) -> None:
        schedule, run = self._schedule, self._run
        levels = [
            k for k, (value, bound) in enumerate(zip(schedule.objective, run.bound, strict=True)) if value != bound
        ]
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
        if arm.size.value >= len(schedule.end):
            improved, closed = self._solve_whole(solver, budget)
        else:
            part = arm.draw(Draw(schedule, self._data.problem.objective[level], round(arm.size.value), rng))
            try:
                piece = Piece(schedule, replace(part, held=part.held | self._fixed), level)
            except InputError:  # Its times may pass a limit that the problem's own only come near.
                if not self._data.resources:  # Others may also have left it too little of a resource for some setup.
                    run.note(f"{self._engine.name} left out parts whose times are too large; use a coarser time unit")
                return
            improved, closed = self._solve_piece(solver, budget, piece, level)
        self._failures = 0 if improved else self._failures + 1
        arm.learn(improved, closed)

    def _solve_piece(self, solver: Solver, budget: Budget, piece: Piece, level: int) -> tuple[bool, bool]:
        """Whether it gained, and whether it was closed. Its bounds go to a run of its own, and no further."""
        aside, task = self._run.aside(budget, level + 1), piece.task()
        found = _Collector(task.caps)
        try:
            closed = solver(task, Session(aside, found, task, self._engine.name, 1.0, 0)).closed
            closed = closed or aside.bound[level] == task.caps[level]
        except OutOfTime:
            closed = False
        with self._lock:
            before = self._schedule
            for solution in reversed(found.solutions[-3:]):
                if self._adopt(piece.put_back(before, solution)):
                    break
            return _standing(self._schedule) < _standing(before), closed

    def _solve_whole(self, solver: Solver, budget: Budget) -> tuple[bool, bool]:
        """A part that has grown into the problem itself can prove something."""
        start = Start(self._schedule.batches, self._fixed)
        self._incumbent.offer(start.batches, self._engine.name)
        outcome = solve_levels(self._data, self._run.part(budget), start, self._engine.name, solver, self._incumbent)
        self._exhausted |= outcome.exhausted
        with self._lock:
            before = self._schedule
            self._adopt(timed_schedule(self._data, outcome.batches))
            return self._schedule.objective < before.objective, outcome.exhausted

    def _adopt(self, schedule: TimedSchedule | None) -> bool:
        if schedule is None or schedule.overdue or schedule.objective > self._schedule.objective:
            return False
        self._schedule = schedule
        self._run.improve(schedule.objective, self._engine.name, lambda: schedule.batches)
        return True


def _standing(schedule: TimedSchedule) -> tuple[int, ...]:
    """A makespan falls only once every longest machine is shorter, so each of those is a gain."""
    by_spans = any("makespan" in level for level in schedule.data.problem.objective)
    return (*schedule.objective, *(np.sort(schedule.span)[::-1].tolist() if by_spans else ()))


def first_incumbent(data: Indexed, run: Run, start: Start | None) -> Incumbent:
    """For a matheuristic as a method: the start that it is given, or else the greedy schedule."""
    opening = start or Start(greedy.first_schedule(data, run.budget.seed))
    return Incumbent(data, run, opening.batches, "start" if start else "greedy")
