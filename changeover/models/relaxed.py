"""What holds for each operation in every schedule: its least setup, its earliest end, and the work behind it."""

from functools import cached_property

import numpy as np

from changeover.core.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.timing import Calendar

FAR = 2**58
"""Stands for infinity in integer tables. A few of it can be added up without overflow."""

MAX_CALENDAR_LOOKUPS = 20_000


class Relaxed:
    """Tables of operations × machines hold FAR where the machine is not eligible."""

    def __init__(self, data: Indexed) -> None:
        self.data = data
        self.eligible = data.duration != INELIGIBLE
        self.duration: Integers = np.where(self.eligible, data.duration, FAR)
        self.available: Integers = np.array([machine.available_from for machine in data.problem.machines])
        self.first: Integers = np.where(self.eligible, 0, FAR)
        """The setup if it stands first."""
        self.inner = self.first.copy()
        """The least setup if it stands behind another operation; FAR if there is no other."""
        self.entering = self.first.copy()
        """The least setup if it stands behind an operation of another family; FAR if there is none."""
        self.final: Integers = np.zeros(len(self.available), np.int64)
        """For each machine, the least final setup."""
        for k in range(len(self.available)):
            self._least_setups(k)
        self.setup: Integers = np.minimum(self.first, self.inner)

    def _least_setups(self, k: int) -> None:
        times, operations = self.data.setups[k], np.flatnonzero(self.eligible[:, k])
        if times is None or not len(operations):
            return
        families, index, counts = np.unique(self.data.family[operations], return_inverse=True, return_counts=True)
        rows = times.matrix[families]
        rows[range(len(families)), families] = np.iinfo(rows.dtype).max
        entering = rows.min(axis=0)[families].astype(np.int64) if len(families) > 1 else np.full(1, FAR)
        within = np.minimum(times.matrix.diagonal(), times.restart)[families].astype(np.int64)
        self.first[operations, k] = self.data.first_setups(k)[families][index]
        self.entering[operations, k] = entering[index]
        self.inner[operations, k] = np.minimum(entering, np.where(counts > 1, within, FAR))[index]
        self.final[k] = times.final[families].min()

    @cached_property
    def ends(self) -> Integers:
        """Operations × machines: the earliest end."""
        data = self.data
        ends = self._ends_after(np.arange(len(data.release)), data.release)
        self._avoid_downtime(ends)
        least = ends.min(axis=1)
        for o in data.topological:
            if data.predecessors[o]:
                ends[o] = np.maximum(ends[o], self._ends_after(np.array([o]), least[data.predecessors[o]].max())[0])
                least[o] = ends[o].min()
        return ends

    def _ends_after(self, operations: Integers, ready: Integers) -> Integers:
        setup, ready = self.setup[operations], np.reshape(ready, (-1, 1))
        waits = self.data.problem.setup_rule == "non_anticipatory"
        starts = np.maximum(self.available + setup, ready + setup * waits)
        return np.minimum(FAR, starts + self.duration[operations])

    def _avoid_downtime(self, ends: Integers) -> None:
        problem = self.data.problem
        machines = [k for k, machine in enumerate(problem.machines) if machine.downtime]
        if sum(int(self.eligible[:, k].sum()) for k in machines) > MAX_CALENDAR_LOOKUPS:
            return
        for k in machines:
            calendar = Calendar(problem.machines[k].downtime)
            for o in np.flatnonzero(self.eligible[:, k]).tolist():
                duration = int(self.duration[o, k])
                ready = int(ends[o, k]) - duration
                pauses = problem.operations[o].pausable
                ends[o, k] = calendar.pause(ready, duration)[1] if pauses else calendar.fit(ready, duration) + duration

    @cached_property
    def shortest(self) -> Integers:
        """Each operation's shortest duration."""
        return np.array(self.duration.min(axis=1))

    @cached_property
    def tails(self) -> Integers:
        """For each operation, the longest chain of its successors."""
        tails, shortest = [0] * len(self.shortest), self.shortest.tolist()
        for o in reversed(self.data.topological):
            for predecessor in self.data.predecessors[o]:
                tails[predecessor] = max(tails[predecessor], tails[o] + shortest[o])
        return np.array(tails, np.int64)

    @cached_property
    def completions(self) -> Integers:
        """Each job's earliest completion."""
        least = self.ends.min(axis=1).tolist()
        return np.array([max(least[o] for o in operations) for operations in self.data.operations_of], np.int64)
