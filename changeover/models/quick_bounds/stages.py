"""Bounds from stages: sets of machines, each with the operations that can run nowhere else."""

from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.models.preprocessing.assignments import FAR, Assignments
from changeover.models.preprocessing.working_time import WorkingTime

MAX_SETS, MAX_PASSES = 32, 400_000
"""The most of the operations' own sets of machines that count as stages too, and the most that their number times the
number of assignments may be."""
TRIED = 32
"""Makespans that a round of the search for the least possible one tries at once."""
PERIODS = 24
"""The times at which periods may begin or end. More find a little more, at the square of the cost."""


def least_sum(inner: Integers, first: Integers, machines: int) -> int:
    """The least total if each item costs `inner`, but for one on each machine, which may cost `first`."""
    first = np.minimum(first, inner)
    extra = np.sort(inner - first)
    return int(first.sum() + extra[: max(0, len(extra) - machines)].sum())


def after_heads(heads: Integers, durations: Integers, tails: Integers, machines: int) -> int:
    """A bound on the makespan: any head, the work that cannot start before it, and that work's shortest tail."""
    order = np.argsort(-heads)
    return int((heads[order] - (-durations[order].cumsum() // machines) + np.minimum.accumulate(tails[order])).max())


class Stage:
    """Arrays have an element for each of its operations."""

    def __init__(self, assignments: Assignments, own: Integers) -> None:
        """`own` are all the assignments of its operations, in their order."""
        self._choices, self._own = assignments, own
        self._firsts = np.flatnonzero(np.diff(assignments.operation[own], prepend=-1))
        self.operations: Integers = assignments.operation[own[self._firsts]].astype(np.int64)
        self.groups = assignments.alike(np.flatnonzero(np.bincount(assignments.machine[own])))
        self.machines = [k for group in self.groups for k in group]

    def least(self, values: Integers) -> Integers:
        """By operation: the least of the values of its assignments."""
        return np.minimum.reduceat(values[self._own], self._firsts)

    @cached_property
    def clock(self) -> WorkingTime:
        """The clock that runs while any of the stage's machines can."""
        return WorkingTime(self._choices.data.problem.machines[k] for k in self.machines)

    def setups(self, with_firsts: bool = True, kept: NDArray[np.bool_] | None = None) -> int:
        """The least time of the setups before its operations, or those `kept`; perhaps without each machine's first."""
        assignments, count, chosen = self._choices, len(self.machines), slice(None) if kept is None else kept
        if not assignments.data.problem.setups:
            return 0
        first, inner, entering = (own[chosen] for own in self._least_setups)
        first = first * with_firsts
        # Some operation of each family must also enter it: from another family, or as the first of a machine.
        _, family = np.unique(assignments.data.family[self.operations[chosen]], return_inverse=True)
        least, extra = np.minimum(first, inner), np.full((2, family.max(initial=-1) + 1), FAR)
        np.minimum.at(extra[0], family, entering - least)
        np.minimum.at(extra[1], family, first - least)
        return max(least_sum(inner, first, count), int(least.sum()) + least_sum(extra[0], extra[1], count))

    @cached_property
    def _least_setups(self) -> list[Integers]:
        return [self.least(values) for values in (self._choices.first, self._choices.inner, self._choices.entering)]

    def setups_by(self, latest: Integers) -> int:
        """The stage's least setup time if each operation ends by its `latest`, which is by operation of the problem.

        Cut the time into periods. The families of the operations that lie wholly in one must all be entered in it, but
        for those that the machines hold as it begins.
        """
        assignments, ends = self._choices, latest[self.operations]
        soonest = self.least(assignments.ends)
        times = np.unique(np.quantile(ends, np.linspace(0, 1, PERIODS), method="lower"))
        best: list[int] = []
        for time in times.tolist():
            periods = (
                before + self.setups(False, (soonest > cut) & (ends <= time))
                for cut, before in zip(times.tolist(), best, strict=False)
            )
            best.append(max([self.setups(True, ends <= time), *periods]))
        return max(best)

    def makespan(self, tails: Integers) -> int:
        """Each machine that works waits for a head of its own, and is followed by a tail of its own."""
        assignments, count, tails = self._choices, len(self.machines), tails[self.operations]
        loads = self.least(assignments.load)
        work = int(loads.sum()) + self.setups(with_firsts=False)
        starts = self.clock.before(assignments.ends[self._own]) - assignments.duration[self._own]
        heads = np.sort(np.minimum.reduceat(starts, self._firsts))[:count]
        last = np.sort(tails)[:count]
        plain = after_heads(self.least(assignments.ends - assignments.duration), loads, tails, count)
        if not self.clock.stops and len(self._calendars) == 1:
            return max(plain, int((-(-(work + (heads + last).cumsum()) // np.arange(1, len(heads) + 1))).min()))
        low, high = plain - 1, int(self.clock.reached(np.array(work + heads[0])) + last[0])
        while not self._has_room(np.array([high]), work, heads, last)[0]:
            low, high = high, 2 * high + 1
        while high - low > 1:
            tried = low + np.arange(1, TRIED) * (high - low) // TRIED
            has_room = self._has_room(tried, work, heads, last)
            low, high = int(tried[~has_room].max(initial=low)), int(tried[has_room].min(initial=high))
        return max(plain, high)

    @cached_property
    def _calendars(self) -> list[tuple[WorkingTime, int, int]]:
        """Each clock that some machines have, their number, and its reading before any of them can start to work."""
        assignments, own, machines = self._choices, self._own, self._choices.data.problem.machines
        firsts: dict[object, int] = {}
        kinds, counts = np.zeros(len(machines), np.int64), Counter[int]()
        for k, *others in self.groups:
            kinds[k] = first = firsts.setdefault((machines[k].available_from, machines[k].downtime), k)
            counts[first] += 1 + len(others)
        result = []
        for k, count in counts.items():
            clock, chosen = WorkingTime([machines[k]]), own[kinds[assignments.machine[own]] == k]
            result.append(
                (clock, count, int((clock.before(assignments.ends[chosen]) - assignments.duration[chosen]).min()))
            )
        return result

    def _has_room(self, makespans: Integers, work: int, heads: Integers, tails: Integers) -> NDArray[np.bool_]:
        """Whether the stage has room for the work within each makespan.

        It is checked by the stage's clock with all heads and tails, and by each machine's own clock with the least of
        them.
        """
        together = (self.clock.before(makespans[:, None] - tails) - heads).cumsum(axis=1).max(axis=1)
        apart = sum(
            count * np.maximum(0, clock.before(makespans - tails[0]) - head) for clock, count, head in self._calendars
        )
        return np.array((together >= work) & (apart >= work))


def separate_stages(assignments: Assignments) -> list[Stage]:
    """The plant in as many parts as there can be, if no operation may run in two."""
    part = np.arange(len(assignments.available))
    while True:
        lowest = part.copy()
        np.minimum.at(lowest, assignments.machine, assignments.least(part[assignments.machine])[assignments.operation])
        if (lowest == part).all():
            break
        part = lowest[lowest]
    order = np.argsort(part[assignments.machine].astype(np.uint16), kind="stable")
    return [
        Stage(assignments, own)
        for own in np.split(order, np.flatnonzero(np.diff(part[assignments.machine[order]])) + 1)
    ]


def inner_stages(assignments: Assignments, stage: Stage) -> list[Stage]:
    """The smaller sets of a stage's machines that some of its operations are confined to, the busiest first."""
    most = min(MAX_SETS, MAX_PASSES // len(assignments.machine))
    if len(stage.groups) == 1 or not most:
        return []
    is_eligible = assignments.data.duration[np.ix_(stage.operations, np.array([own[0] for own in stage.groups]))] >= 0
    partial = np.flatnonzero(~is_eligible.all(axis=1))
    keys = is_eligible[partial] @ np.random.default_rng(0).integers(2**40, size=len(stage.groups))
    _, firsts, index = np.unique(keys, return_index=True, return_inverse=True)
    work, stages = np.bincount(index, stage.least(assignments.load)[partial]), []
    for first in firsts[np.argsort(-work, kind="stable")[:most]]:
        is_confined = np.zeros(len(assignments.data.release), bool)
        is_confined[stage.operations[partial]] = ~is_eligible[partial][:, ~is_eligible[partial[first]]].any(axis=1)
        stages.append(Stage(assignments, np.flatnonzero(is_confined[assignments.operation])))
    return stages


def single_machines(assignments: Assignments, stage: Stage) -> list[Stage]:
    """A stage for each of a stage's machines that has operations to itself."""
    return [part for part in inner_stages(assignments, stage) if len(part.machines) == 1]


def least_setups(assignments: Assignments, stage: Stage, latest: Integers | None = None) -> int:
    """A separate stage's, or those of the operations that each of its machines has to itself."""

    def bound(part: Stage) -> int:
        return part.setups() if latest is None else part.setups_by(latest)

    return max(bound(stage), sum(map(bound, single_machines(assignments, stage))))
