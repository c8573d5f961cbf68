"""Parts that are cut out of the schedule as small problems of their own, whose models do not grow with the plant."""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Budget, Start
from changeover.core.schedules.timing import Batches
from changeover.hybrid.matheuristics.engine_timed_schedule import working_schedule_of
from changeover.hybrid.matheuristics.loop import Engine, Loop
from changeover.hybrid.matheuristics.neighbourhoods import Draw, neighbourhoods
from changeover.hybrid.matheuristics.piece import Part, Piece
from changeover.hybrid.matheuristics.working_schedule import WorkingSchedule
from changeover.kernels.team import Team
from changeover.models.solving.levels import OutOfTime, Session, Solver, solve_levels


class _Collector(Incumbent):
    """Keeps all of a subproblem's solutions, since only the whole schedule can tell which of them is the best."""

    def __init__(self, value: tuple[int, ...]) -> None:
        self.rank, self.solutions = (0, *value), list[Batches]()

    def offer(self, batches: Batches, source: str) -> None:
        if batches not in self.solutions:
            self.solutions.append(batches)


class Matheuristic(Loop[Callable[[Draw], Part]]):
    """The loop of a matheuristic whose parts are cut out as problems of their own."""

    def __init__(self, data: Indexed, engine: Engine, fixed: frozenset[int] = frozenset()) -> None:
        super().__init__(data, engine, fixed, neighbourhoods(any(data.predecessors) or data.decides_times))
        self._lock = threading.Lock()

    def _on(self, data: Indexed) -> "Matheuristic":
        return Matheuristic(data, self._engine, self._fixed)

    def _values(self) -> tuple[int, ...]:
        return self._schedule.objective

    def _let_work(self, team: Team) -> None:
        self._schedule: WorkingSchedule = working_schedule_of(self._data, self._incumbent.batches)
        try:
            super()._let_work(team)
        finally:
            self._incumbent.offer(self._schedule.batches, self._engine.name)

    def _attempt(
        self,
        draw: Callable[[Draw], Part],
        size: float,
        level: int,
        solver: Solver,
        budget: Budget,
        rng: np.random.Generator,
    ) -> tuple[bool, bool] | None:
        schedule = self._schedule
        if size >= len(schedule.end):
            return self._solve_whole(solver, budget)
        part = draw(Draw(schedule, self._data.problem.objective[level], round(size), rng))
        try:
            piece = Piece(schedule, replace(part, held=part.held | self._fixed), level)
        except InputError:  # Its times may pass a limit that the problem's own only come near.
            if not self._data.resources:  # Others may also have left it too little of a resource for some setup.
                self._run.note(f"{self._engine.name} left out parts whose times are too large; use a coarser time unit")
            return None
        return self._solve_piece(solver, budget, piece, level)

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
            self._adopt(working_schedule_of(self._data, outcome.batches))
            return self._schedule.objective < before.objective, outcome.exhausted

    def _adopt(self, schedule: WorkingSchedule | None) -> bool:
        if schedule is None or schedule.overdue or schedule.objective > self._schedule.objective:
            return False
        self._schedule = schedule
        self._run.improve(schedule.objective, self._engine.name, lambda: schedule.batches)
        return True


def _standing(schedule: WorkingSchedule) -> tuple[int, ...]:
    """A makespan falls only once every longest machine is shorter, so each of those is a gain."""
    by_spans = any("makespan" in level for level in schedule.data.problem.objective)
    return (*schedule.objective, *(np.sort(schedule.span)[::-1].tolist() if by_spans else ()))
