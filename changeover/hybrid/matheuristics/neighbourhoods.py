"""Which part of a schedule to set free. Each choice frees about `size` operations, near one that matters."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE
from changeover.core.problems.parts.objective import LATEST
from changeover.hybrid.matheuristics.piece import Part
from changeover.hybrid.matheuristics.working_schedule import WorkingSchedule

CONTEXT = 5
"""Under precedence, how many times `size` operations are retimed around those that are free."""


@dataclass(frozen=True)
class Draw:
    """One choice of a part, for one level of the objective."""

    schedule: WorkingSchedule
    level: Mapping[str, int]
    size: int
    rng: np.random.Generator

    def machines(self) -> Part:
        """Long stretches of a few machines, the critical one among them."""
        o = self._critical()
        return self._around(o, int(self.rng.choice([1, 2, 2, 3])), int(self.schedule.start[o]))

    def window(self) -> Part:
        """Short stretches of many machines at one time."""
        o = self._critical()
        return self._around(o, max(2, self.size // 3), int(self.schedule.start[o]))

    def late(self) -> Part:
        """A late job and its neighbours: those before it, and those on other machines at the time that it is due."""
        schedule, o = self.schedule, self._costly()
        due = min(int(schedule.end[o]), *(int(schedule.due[j]) for j in schedule.data.jobs_of[o]))
        return self._around(o, int(self.rng.integers(2, 5)), int(self.rng.uniform(0.7, 1) * max(0, due)), lead=0.8)

    def shop_window(self) -> Part:
        """The part that holds everything in a span of time."""
        return self._span(self._critical(), self.size)

    def shop_machines(self) -> Part:
        """A few machines over a longer span, the critical one among them."""
        o, schedule = self._critical(), self.schedule
        groups = [schedule.machine[o], *self._partners([o], 2), *self.rng.permutation(len(schedule.sequences))]
        return self._freeing(self._span(o, CONTEXT * self.size), (schedule.sequences[k] for k in groups))

    def shop_jobs(self) -> Part:
        """A costly job and some of its neighbours over a longer span."""
        o, data = self._costly(), self.schedule.data
        part = self._span(o, CONTEXT * self.size)
        others = self.rng.permutation(self._inside(part))
        return self._freeing(part, (data.operations_of[data.jobs_of[other][0]] for other in (o, *others)))

    def _critical(self) -> int:
        """An operation whose machine may hold the level back. Now and then any, for the sake of making room."""
        schedule = self.schedule
        if self.rng.random() < 0.25 or schedule.chained or "total_setup" in self.level:
            return int(self.rng.integers(len(schedule.end)))
        k = schedule.machine[self._costly()]
        if "makespan" in self.level:
            k = self.rng.choice(np.flatnonzero(schedule.span == schedule.span.max()))
        return int(self.rng.choice(schedule.sequences[k] or [0]))

    def _costly(self) -> int:
        """The last operation of a job, drawn by what the job costs."""
        schedule, costs = self.schedule, np.full(len(self.schedule.late), 1e-9)
        if LATEST.intersection(self.level):
            costs += schedule.late == schedule.late.max()
        elif {"total_tardiness", "tardy_jobs"} & self.level.keys():
            costs += schedule.weight * np.sqrt(np.maximum(0, schedule.late))
        elif "makespan" in self.level:
            costs += schedule.completion == schedule.completion.max()
        job = self.rng.choice(len(costs), p=costs / costs.sum())
        return max(schedule.data.operations_of[job], key=schedule.end.__getitem__)

    def _partners(self, operations: list[int], count: int) -> list[int]:
        """Up to `count` machines that could take these operations over. The faster are likelier."""
        durations = self.schedule.data.duration[operations]
        merit = np.where(durations == INELIGIBLE, 0, 1 / (1.0 + np.abs(durations)) ** 1.5).sum(axis=0)
        merit[self.schedule.machine[operations[0]]] = 0
        drawn = np.argsort(-merit / self.rng.exponential(size=len(merit)))[:count]
        return [int(k) for k in drawn if merit[k]]

    def _around(self, o: int, machines: int, time: int, lead: float = 0.5) -> Part:
        """A stretch at `o`, and at `time` on other machines. Short machines leave room for more of them."""
        schedule = self.schedule
        k = int(schedule.machine[o])
        machines = min(machines, 1 + len(self._partners([o], machines)))
        stretches = {k: self._stretch(k, int(schedule.position[o]), -(-self.size // machines), lead)}
        left = self.size - len(stretches[k])
        for other in self._partners([o, *self._inside(Part(stretches))], self.size):
            if left <= 0:
                break
            # Where only the spans count, any two stretches can trade.
            sequence = schedule.sequences[other]
            position = bisect_left(sequence, time, key=schedule.start.__getitem__)
            if "makespan" in self.level and self.rng.random() < 0.3:
                position = int(self.rng.integers(len(sequence) + 1))
            stretches[other] = self._stretch(other, position, -(-left // max(1, machines - len(stretches))), 0.5)
            left -= max(1, len(stretches[other]))
        return Part(stretches)

    def _stretch(self, k: int, position: int, length: int, lead: float) -> range:
        """About `length` positions, a share `lead` of them before `position`. Small batches stay whole."""
        schedule, sequence = self.schedule, self.schedule.sequences[k]
        first = max(0, min(position - int(lead * length), len(sequence) - length))
        stop = min(len(sequence), first + length)
        if schedule.data.problem.machines[k].capacity is not None:
            breaks = [
                p for p in range(max(0, first - 4), stop + 5) if p >= len(sequence) or schedule.opens[sequence[p]]
            ]
            first = max((p for p in breaks if p <= first), default=first)
            stop = min((p for p in breaks if p >= stop), default=stop)
        return range(first, stop)

    def _span(self, o: int, length: int) -> Part:
        """A run of the operations by their starts, so that no chain leaves the part and returns to it."""
        schedule, order = self.schedule, self.schedule.order
        first = max(0, min(int(np.argmax(order == o)) - int(self.rng.uniform(0.3, 0.9) * length), len(order) - length))
        before = np.bincount(schedule.machine[order[:first]], minlength=len(schedule.sequences)).tolist()
        within = np.bincount(
            schedule.machine[order[first : first + length]], minlength=len(schedule.sequences)
        ).tolist()
        return Part({k: range(before[k], before[k] + within[k]) for k in range(len(before))})

    def _inside(self, part: Part) -> list[int]:
        return [o for k, span in part.stretches.items() for o in self.schedule.sequences[k][span.start : span.stop]]

    def _freeing(self, part: Part, groups: Iterable[Iterable[int]]) -> Part:
        held = set(self._inside(part))
        goal = len(held) - self.size
        for group in groups:
            if len(held) <= goal:
                break
            held -= set(group)
        return Part(part.stretches, frozenset(held))


def neighbourhoods(chained: bool) -> list[Callable[[Draw], Part]]:
    """The neighbourhoods for a problem with precedence, or without."""
    return (
        [Draw.shop_window, Draw.shop_machines, Draw.shop_jobs] if chained else [Draw.machines, Draw.window, Draw.late]
    )
