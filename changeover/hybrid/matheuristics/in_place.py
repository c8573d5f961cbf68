"""Parts that are solved in place, within the model of the whole problem.

That is slower than cutting a part out, but exact under any rule: also a user's own, and `same_order`, which tie
operations together however far apart they are. All other operations keep their machines and their order, and may
only shift a little in time, so the model stays small.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from changeover.core import values
from changeover.core.errors import at, unknown
from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.runs.run import Budget, Start
from changeover.hybrid.matheuristics.loop import Engine, Loop
from changeover.hybrid.matheuristics.parameters import Neighbourhood
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.levels import OutOfTime, Session, Solver, Task, Windows, solve_levels
from changeover.models.solving.reference import NOWHERE, Reference

CONTEXT = 4
"""The operations from which a part of some machines or some jobs is drawn, as a multiple of the part's size."""
REACH, FAR_REACH = 1.5, 0.1
"""How many others on each machine an operation may shift past, and the chance that it may shift past any number."""
MAX_SHIFTING = 300
"""The most operations behind a part that may shift. More cost time, and seldom change what the part is worth."""
HANDLING = 6e-4
"""The seconds that a step gets on top for each operation of the problem, to build its model and presolve it."""
ANY_JOB = 0.3
"""The chance that a part is drawn around any job, and not around a late one."""


class Freed(NamedTuple):
    """Operations that may go anywhere from one time until another."""

    operations: frozenset[int]
    since: int
    until: int


class Timeline:
    """The scheduled operations of a reference by their starts."""

    def __init__(self, data: Indexed, reference: Reference) -> None:
        self.data, self.reference = data, reference
        self.start, self.end = np.array(reference.start), np.array(reference.end)
        present = np.flatnonzero(np.array(reference.machine) != NOWHERE)
        self.order: Integers = present[np.argsort(self.start[present], kind="stable")]

    def rank_at(self, time: int) -> int:
        """How many operations start before a time."""
        return int(np.searchsorted(self.start[self.order], time))

    def around(self, time: int, count: int, lead: float) -> list[int]:
        """`count` operations in a row, of which the share `lead` start before a time."""
        first = max(0, min(self.rank_at(time) - int(lead * count), len(self.order) - count))
        return list(self.order[first : first + count].tolist())

    def freed(self, operations: Iterable[int], context: Iterable[int]) -> Freed:
        """Operations that may go anywhere within the time of their own and of some others."""
        free = frozenset(operations)
        timed = [o for o in (*free, *context) if self.reference.machine[o] != NOWHERE]
        return Freed(free, *((self.start[timed].min(), self.end[timed].max()) if timed else (0, MAX_OBJECTIVE)))

    def windows(self, freed: Freed, reach: int, shifting: int = MAX_SHIFTING) -> Windows:
        """What is over before the part stays. The `shifting` operations behind it may each pass `reach` others."""
        order, ranks = self.order, np.arange(len(self.order))
        starts, ends = self.start[order], self.end[order]
        ahead, is_last = np.minimum(ranks + reach, len(order) - 1), ranks + reach >= len(order)
        sooner = np.where(ranks >= reach, starts[np.maximum(0, ranks - reach)], 0)
        later = np.maximum(np.maximum.accumulate(ends)[ahead], ends + starts[ahead] - starts)
        later[is_last] = MAX_OBJECTIVE
        first, last = self.rank_at(freed.since), self.rank_at(freed.until)
        stays = (ranks < first - reach) | (ranks > last + shifting)
        earliest, latest = np.zeros(len(self.start), np.int64), np.full(len(self.start), MAX_OBJECTIVE)
        earliest[order], latest[order] = np.where(stays, starts, sooner), np.where(stays, ends, later)
        free = list(freed.operations)
        earliest[free] = min(freed.since, sooner[first]) if first < len(order) else 0
        latest[free] = max(freed.until, later[last]) if last < len(order) else MAX_OBJECTIVE
        return Windows(earliest, latest)

    @cached_property
    def job_weights(self) -> np.ndarray:
        """By job, the chance of being drawn as a late one. A rejected job counts as the latest."""
        jobs, ends = self.data.problem.jobs, [self.end[own].max() for own in self.data.operations_of]
        late = np.array(
            [0 if job.due is None else job.weight * max(0, end - job.due) for job, end in zip(jobs, ends, strict=True)]
        )
        weights = np.sqrt(late) + 1e-9
        weights[list(self.reference.rejected)] = weights.max()
        return np.array(weights / weights.sum())


@dataclass(frozen=True)
class _Draw:
    """One choice of about `size` operations."""

    line: Timeline
    size: int
    rng: np.random.Generator

    def window(self) -> Freed:
        """Free everything in a span of time."""
        return self.line.freed(self.line.around(self._time_of(self._job()), self.size, self.rng.uniform(0.3, 0.9)), ())

    def machines(self) -> Freed:
        """The machines that could run one operation, over a longer span."""
        line, o = self.line, self.rng.choice(self.line.data.operations_of[self._job()])
        eligible = line.data.duration[o] != INELIGIBLE
        others = [own for own in line.order.tolist() if eligible[line.reference.machine[own]]]
        middle = int(np.searchsorted(line.start[others], line.start[o])) - int(self.rng.uniform(0.3, 0.9) * self.size)
        first = max(0, min(middle, len(others) - self.size))
        return line.freed(others[first : first + self.size], ())

    def jobs(self) -> Freed:
        """A job, and some others from the time to which it might be moved."""
        line, data, j = self.line, self.line.data, self._job()
        due, time = data.problem.jobs[j].first_date, self._time_of(j)
        is_absent = j in line.reference.rejected
        wanted = time if due is None else due if is_absent else int(self.rng.uniform(min(due, time), time))
        context = line.around(wanted, CONTEXT * self.size, self.rng.uniform(0.5, 0.9))
        free = set(data.operations_of[j])
        for o in self.rng.permutation(context).tolist():
            if len(free) >= self.size and len(free) > len(data.operations_of[j]):
                break
            free.update(data.operations_of[data.jobs_of[o][0]])
        return line.freed(free, context)

    def _job(self) -> int:
        weights = self.line.job_weights
        return int(self.rng.choice(len(weights), p=None if self.rng.random() < ANY_JOB else weights))

    def _time_of(self, j: int) -> int:
        return int(self.line.start[self.rng.choice(self.line.data.operations_of[j])])


def _by_user(choose: Neighbourhood, draw: _Draw) -> Freed:
    """What a user's function names may go anywhere."""
    numbers = draw.line.data.operation_number
    chosen = choose(draw.line.reference.schedule, draw.size, draw.rng)
    with at("neighbourhood"):
        names = values.listed(chosen, "what it returns")
        for name in (name for name in names if not isinstance(name, str) or name not in numbers):
            raise unknown("operation", name, numbers)
    return Freed(frozenset(numbers[name] for name in names), 0, MAX_OBJECTIVE)


class InPlace(Loop[Callable[[_Draw], Freed]]):
    """The loop on such parts. A user's `neighbourhood` takes the place of ours."""

    def __init__(
        self, data: Indexed, engine: Engine, fixed: frozenset[int], neighbourhood: Neighbourhood | None = None
    ) -> None:
        ours = [_Draw.jobs] if data.problem.same_order else [_Draw.window, _Draw.machines, _Draw.jobs]
        super().__init__(data, engine, fixed, [partial(_by_user, neighbourhood)] if neighbourhood else list(ours))
        self._neighbourhood, self._relaxed = neighbourhood, Relaxed(data)
        self._line: Timeline | None = None

    def _on(self, data: Indexed) -> "InPlace":
        return InPlace(data, self._engine, self._fixed, self._neighbourhood)

    def _values(self) -> tuple[int, ...]:
        return self._incumbent.rank[1:]

    def _attempt(
        self,
        draw: Callable[[_Draw], Freed],
        size: float,
        level: int,
        solver: Solver,
        budget: Budget,
        rng: np.random.Generator,
    ) -> tuple[bool, bool]:
        data, incumbent, name = self._data, self._incumbent, self._engine.name
        batches, before = incumbent.best()
        if size >= len(data.release) and not self._neighbourhood:
            start = Start(batches, self._fixed)
            outcome = solve_levels(data, self._run.part(budget), start, name, solver, incumbent)
            self._exhausted |= outcome.exhausted
            return incumbent.rank < before, outcome.exhausted
        if (line := self._line) is None or line.reference.batches is not batches:
            line = self._line = Timeline(data, Reference(data, batches))
        freed = draw(_Draw(line, min(round(size), len(data.release)), rng))
        freed = freed._replace(operations=freed.operations - self._fixed)
        reach = len(data.release) if rng.random() < FAR_REACH else int(REACH * len(data.setups)) + len(freed.operations)
        held = frozenset(range(len(data.release))) - freed.operations
        task = Task(
            self._relaxed, level, before[1 : level + 2], line.reference, True, held, windows=line.windows(freed, reach)
        )
        budget = replace(budget, time_limit=budget.time_limit and budget.time_limit + HANDLING * len(data.release))
        try:
            closed = solver(task, Session(self._run.part(budget), incumbent, task, name, 1.0, 0)).closed
        except OutOfTime:
            closed = False
        return incumbent.rank < before, closed
