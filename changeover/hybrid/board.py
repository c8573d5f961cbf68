"""A timed schedule that a matheuristic changes a few machines at a time."""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from changeover.core.errors import InputError
from changeover.core.indexed import Indexed, Integers
from changeover.core.objective import evaluate
from changeover.core.timing import Batches, Calendar, timed

_NONE = 2**60
"""The date of a job that has none."""


class Wake(NamedTuple):
    """What hangs on the end of an operation, if all that follows it keeps its order."""

    tail: int = 0
    """The work up to the end of the schedule."""
    room: float = math.inf
    """The delay that misses no deadline, makes no job late, and costs no earlier level anything."""
    pull: int = 0
    """The weight of the jobs that gain if it ends sooner."""
    lateness: int = 0
    """Their weighted lateness."""
    worst: float = -math.inf
    """The greatest lateness that it leads to without a pause."""

    def after(self, gap: int, work: int) -> "Wake":
        """As an earlier operation sees it, with `work` and an idle `gap` in between."""
        if gap == 0:
            return self._replace(tail=self.tail + work)
        # Behind a gap nothing gains, and what a longer delay would cost is not priced.
        return Wake(self.tail + work, gap if self.pull else self.room + gap, 0, 0, self.worst - gap)

    def besides(self, other: "Wake") -> "Wake":
        """Both together."""
        return Wake(
            max(self.tail, other.tail),
            min(self.room, other.room),
            self.pull + other.pull,
            self.lateness + other.lateness,
            max(self.worst, other.worst),
        )


class Board:
    """Arrays are by operation, unless they say otherwise. Once built, a board does not change."""

    def __init__(self, data: Indexed, batches: Batches) -> None:
        self.data, jobs = data, data.problem.jobs
        self.chained = any(data.predecessors)
        self.weight = np.array([job.weight for job in jobs])
        self.due = np.array([_NONE if job.due is None else job.due for job in jobs])
        self.deadline = np.array([_NONE if job.deadline is None else job.deadline for job in jobs])
        self._members = np.concatenate(data.operations_of)
        self._firsts = np.cumsum([0, *map(len, data.operations_of)])[:-1]
        self._calendars = [Calendar(machine.downtime) for machine in data.problem.machines]
        self.batches, self.sequences = list(batches), [list[int]() for _ in batches]
        self._table = np.zeros((6, len(data.release)), np.int64)
        self._ends = np.zeros((2, len(batches)), np.int64)
        self._time(range(len(batches)))

    def changed(self, machines: Mapping[int, list[list[int]]]) -> "Board | None":
        """A board with other batches on these machines; None if they contradict the precedence."""
        board = copy.copy(self)
        board.__dict__.pop("order", None)
        board._table, board._ends, board.sequences = self._table.copy(), self._ends.copy(), list(self.sequences)
        board.batches = [machines.get(k, batches) for k, batches in enumerate(self.batches)]
        try:
            board._time(range(len(self.batches)) if self.chained else machines)
        except InputError:
            return None
        return board

    def _time(self, machines: Iterable[int]) -> None:
        data, chosen = self.data, set(machines)
        self.machine, self.position, self.opens, self.setup, self.start, self.end = self._table
        self.span, self.final = self._ends
        entries = timed(data, [batches if k in chosen else [] for k, batches in enumerate(self.batches)])
        self._timing_order = list(entries)
        for k in chosen:
            sequence = self.sequences[k] = [o for batch in self.batches[k] for o in batch]
            self._ends[:, k] = 0
            if sequence:
                opens = [o == batch[0] for batch in self.batches[k] for o in batch]
                setups = map(data.setup, [k] * len(sequence), [None, *sequence], sequence, opens)
                starts, ends = [entries[o].start for o in sequence], [entries[o].end for o in sequence]
                self._table[:, sequence] = [k] * len(ends), range(len(ends)), opens, list(setups), starts, ends
                final = int(times.final[data.family[sequence[-1]]]) if (times := data.setups[k]) else 0
                self._ends[:, k] = self._calendars[k].pause(ends[-1], final)[1], final
        self.completion: Integers = np.maximum.reduceat(self.end[self._members], self._firsts)
        """By job."""
        self.late: Integers = self.completion - self.due
        """By job."""
        self.measures = {
            "makespan": int(self.span.max()),
            "total_tardiness": int(self.weight @ np.maximum(0, self.late)),
            "total_completion": int(self.weight @ self.completion),
            "max_lateness": int(self.late.max()) if self.due.min() < _NONE else 0,
            "tardy_jobs": int(self.weight @ (self.late > 0)),
            "total_setup": int(self.setup.sum() + self.final.sum()),
        }
        self.overdue = int(np.maximum(0, self.completion - self.deadline).sum())
        self.objective = evaluate(data.problem.objective, self.measures)

    @cached_property
    def order(self) -> list[int]:
        """Under precedence: all operations by their starts, each behind all that it waits for."""
        return sorted(self._timing_order, key=self.start.tolist().__getitem__)

    def wakes(self, firsts: Mapping[int, int], level: int) -> dict[int, Wake]:
        """The wake of each operation from these positions of these machines on, as one level sees it."""
        data, objective = self.data, self.data.problem.objective
        behind = [o for k, first in firsts.items() for o in self.sequences[k][first:]]
        if self.chained:
            inside = set(behind)
            behind = [o for o in self.order if o in inside]
        earlier = {measure for terms in objective[:level] for measure in terms}
        wakes: dict[int, Wake] = {}
        for o in reversed(behind):
            k, sequence = self.machine[o], self.sequences[self.machine[o]]
            wake = Wake(tail=int(self.final[k]) if o == sequence[-1] else 0)
            for j in data.jobs_of[o]:
                wake = wake.besides(self._own(o, j, objective[level], earlier))
            following = sequence[self.position[o] + 1 : self.position[o] + 2]
            for other in (other for other in (*following, *data.successors[o]) if other in wakes):
                wake = wake.besides(self.through(o, other, wakes[other], other in following))
            wakes[o] = wake
        return wakes

    def through(self, o: int, other: int, wake: Wake, on_machine: bool) -> Wake:
        """The wake of `other`, as `o` sees it: the one before it on its machine, or a predecessor."""
        k = self.machine[other]
        setup = int(self.setup[other]) if on_machine or self.data.problem.setup_rule != "anticipatory" else 0
        gap = max(0, self._calendars[k].working(int(self.end[o]), int(self.start[other])) - setup)
        return wake.after(gap, setup + int(self.data.duration[other, k]))

    def _own(self, o: int, j: int, level: Mapping[str, int], earlier: set[str]) -> Wake:
        end, late = int(self.end[o]), int(self.end[o] - self.due[j])
        room, used = int(self.deadline[j]) - end, earlier | set(level)
        if late <= 0 and used & {"total_tardiness", "tardy_jobs"}:
            room = min(room, -late)
        if "max_lateness" in earlier:
            room = min(room, self.measures["max_lateness"] - late)
        if "total_completion" in earlier or (late > 0 and "total_tardiness" in earlier):
            room = min(room, int(self.completion[j]) - end)
        costly = "total_completion" in level or (late > 0 and bool({"total_tardiness", "tardy_jobs"} & level.keys()))
        pull = int(self.weight[j]) * (costly and end == int(self.completion[j]))
        return Wake(0, room if room < _NONE // 2 else math.inf, pull, pull * max(0, late), late)
