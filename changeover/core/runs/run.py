"""A run's budget, progress and stop control, and what a method hands back."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from changeover.core.runs.claims import Claims
from changeover.core.runs.result import Bound, TracePoint
from changeover.core.schedules.timing import Batches

TRACE_STEP = 0.02
"""An improvement replaces the last in the trace while the one before that is less than this share of the time old."""
Decisions = Callable[[], Batches]
"""Makes a schedule's decisions when called, from any thread. Most are improved on before anyone asks."""


@dataclass(frozen=True)
class Budget:
    """What a run may spend. It ends at whichever limit comes first; None is no limit."""

    time_limit: float | None
    iterations: int | None
    seed: int
    workers: int

    def share(self, part: float) -> "Budget":
        """A budget with a share of this one's seconds and iterations."""
        seconds, iterations = self.time_limit and part * self.time_limit, self.iterations
        return Budget(seconds, iterations and int(part * iterations), self.seed, self.workers)


@dataclass(frozen=True)
class Start:
    """A complete set of decisions to improve on. `fixed` operations keep their machines, and their order on them."""

    batches: Batches
    fixed: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Outcome:
    """A method's decisions. `solve` times and checks them."""

    batches: Batches
    iterations: int = 0
    infeasible: bool = False
    """Whether it is proven that no schedule meets every deadline."""
    conflict: tuple[str, ...] = ()
    """If so, jobs that cannot all meet theirs."""
    exhausted: bool = False
    """Whether nothing better exists around what is held fixed."""


@dataclass
class _Best:
    objective: tuple[int, ...] | None
    claims: Claims
    decisions: Decisions | None = None
    restate: Callable[[Batches], Batches] | None = None


class Run:
    """The clock, the best objective and bound so far, and the stop signal. Any thread may use it."""

    def __init__(
        self,
        budget: Budget,
        levels: int,
        stop: threading.Event | None = None,
        progress: Callable[[TracePoint], object] | None = None,
        reserve: float = 0.0,
        spent: float = 0.0,
    ) -> None:
        """Begin a run.

        Of its time limit, `spent` seconds are gone, and `reserve` seconds are kept for after the method has returned.
        """
        self._reserve = reserve
        self.budget = budget
        self._best = _Best(None, Claims(levels))
        self.notes: list[str] = []
        self.side_task: Callable[[], None] | None = None
        """Other work that one worker of a team does before it joins in. Under precedence, each long part calls it."""
        self.progress_error: Exception | None = None
        self.trace: list[TracePoint] = []
        self.threaded = True
        """False for a rehearsal, which notices a missing kernel only in the caller's own thread."""
        self._stop = stop or threading.Event()
        self._aborted = False
        self._progress = progress
        self._lock = threading.Lock()
        self._began = time.perf_counter() - spent

    @property
    def objective(self) -> tuple[int, ...] | None:
        """The best objective so far, or None before the first schedule."""
        return self._best.objective

    @property
    def bound(self) -> Bound:
        """The best that stands. It is never above the objective, and falls if a schedule refutes it."""
        return self._best.claims.bound

    @property
    def refuted(self) -> list[str]:
        """The sources that have claimed a bound above a schedule's value."""
        return list(dict.fromkeys(source for source, _ in self._best.claims.refuted))

    def decisions(self) -> Batches | None:
        """The decisions of the best schedule so far, if the method tells them."""
        return None if (make := self._best.decisions) is None else make()

    @contextmanager
    def restated(self, restate: Callable[[Batches], Batches]) -> Iterator[None]:
        """A context in which an equivalent problem is solved.

        `restate` turns its decisions into those of the run's own.
        """
        self._best.restate = restate
        try:
            yield
        finally:
            self._best.restate = None

    def elapsed(self) -> float:
        """Seconds since the run began."""
        return time.perf_counter() - self._began

    def remaining(self) -> float:
        """Seconds left; infinite without a time limit."""
        limit = self.budget.time_limit
        return math.inf if limit is None else max(0.0, limit - self._reserve - self.elapsed())

    def proven(self) -> bool:
        """Whether the best objective meets the bound on every level."""
        return self.objective == self.bound

    def is_stopped(self) -> bool:
        """Whether it was told to stop."""
        return self._aborted or self._stop.is_set()

    def over(self) -> bool:
        """Whether to return now: out of time, told to stop, or with nothing left to gain."""
        return self.is_stopped() or self.remaining() == 0 or self.proven()

    def abort(self) -> None:
        """End the run from within, because one of its threads has failed."""
        self._aborted = True

    def part(self, budget: Budget) -> "Run":
        """A run within this one, on a budget of its own. It shares this run's objective and bound."""
        return _Part(self, budget)

    def share(self, share: float, spent: int) -> "Run":
        """A part with a share of what is left after `spent` iterations. Under a limit on iterations, those set the
        pace."""
        budget, seconds = self.budget, share * self.remaining()
        iterations = None if budget.iterations is None else math.ceil(share * (budget.iterations - spent))
        part = self.part(replace(budget, time_limit=seconds if iterations is None else None, iterations=iterations))
        part.threaded = self.threaded
        return part

    def aside(self, budget: Budget, levels: int) -> "Run":
        """A run within this one on another problem, so that its objective and bound are its own."""
        return _Aside(self, budget, levels)

    def note(self, text: str) -> None:
        """Tell the user, in the result, of something that did not go as planned."""
        if text not in self.notes:
            self.notes.append(text)

    def improve(self, objective: Sequence[int], source: str, decisions: Decisions | None = None) -> None:
        """Note a schedule that keeps every rule, if it is the best so far."""
        with self._lock:
            if self.objective is None or tuple(objective) < self.objective:
                self._best.objective, restate = tuple(objective), self._best.restate
                self._best.decisions = (lambda: restate(decisions())) if restate and decisions else decisions
                self._review()
                self._record(source)

    def prove(self, bound: Sequence[int | None], source: str, caps: tuple[int, ...] = ()) -> None:
        """Note lower bounds. With `caps`, they hold only for schedules whose earlier levels cost at most those."""
        with self._lock:
            before = self.bound
            self._best.claims.add(bound, source, caps)
            self._review()
            if self.bound != before and self.objective is not None:
                self._record(source)

    def _review(self) -> None:
        """A refuted bound also leaves the trace."""
        for level in self._best.claims.review(self.objective):
            standing = self.bound[level]
            for number, point in enumerate(self.trace):
                if (old := point.bound[level]) is not None and (standing is None or standing < old):
                    self.trace[number] = replace(
                        point, bound=(*point.bound[:level], standing, *point.bound[level + 1 :])
                    )

    def _record(self, source: str) -> None:
        point = TracePoint(round(self.elapsed(), 4), self.objective, self.bound, source)
        if len(self.trace) >= 2:
            older, last = self.trace[-2:]
            if older.source == last.source == source and point.seconds - older.seconds < TRACE_STEP * point.seconds:
                self.trace.pop()
        self.trace.append(point)
        if self._progress is not None:
            try:
                self._progress(point)
            except Exception as error:
                self.progress_error = error
                raise


class _Aside(Run):
    def __init__(self, whole: Run, budget: Budget, levels: int) -> None:
        super().__init__(budget, levels)
        self._whole, self.notes = whole, whole.notes

    def remaining(self) -> float:
        return min(super().remaining(), self._whole.remaining())

    def is_stopped(self) -> bool:
        return self._aborted or self._whole.is_stopped()

    def over(self) -> bool:
        return self._whole.over() or super().over()


class _Part(_Aside):
    def __init__(self, whole: Run, budget: Budget) -> None:
        super().__init__(whole, budget, len(whole.bound))
        self._best = whole._best

    def improve(self, objective: Sequence[int], source: str, decisions: Decisions | None = None) -> None:
        self._whole.improve(objective, source, decisions)

    def prove(self, bound: Sequence[int | None], source: str, caps: tuple[int, ...] = ()) -> None:
        self._whole.prove(bound, source, caps)
