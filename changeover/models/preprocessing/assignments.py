"""What holds for an operation on a machine in every schedule: its least setups and its earliest end."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.schedules.working_time import Calendar

FAR = 2**58
"""Stands for infinity in integer tables. A few of it can be added up without overflow."""

MAX_CALENDAR_LOOKUPS = 20_000


def _first_alike(data: Indexed) -> Integers:
    """By machine: an earlier one that differs from it in name alone, or else itself."""
    sums = (np.random.default_rng(0).integers(2**20, size=len(data.duration)) @ data.duration).tolist()
    firsts: dict[object, int] = {}
    like = np.zeros(len(sums), np.int64)
    for k, machine in enumerate(data.problem.machines):
        traits: tuple[object, ...] = (
            sums[k],
            id(data.setups[k]),
            machine.initial_family,
            machine.available_from,
            machine.downtime,
        )
        traits += (machine.capacity, True) if data.shares_time[k] else ()
        like[k] = firsts.setdefault(traits, k)
    own = np.arange(len(like))
    if len(firsts) == len(like):
        return own
    return np.where((data.duration == data.duration.take(like, axis=1)).all(axis=0), like, own)


class Assignments:
    """Arrays have an element for each operation and each machine that can run it, in the order of the operations.

    In a shop that is a hundredth of a table of all operations and machines. Of identical machines, the first stands
    for all.
    """

    def __init__(self, data: Indexed) -> None:
        self.data = data
        eligible, self._like = data.duration != INELIGIBLE, _first_alike(data)
        self.usable = eligible.any(axis=0)
        """By machine."""
        self._forced = eligible.sum(axis=1) == 1
        eligible &= self._like == np.arange(len(self._like))
        self.operation, self.machine = (index.astype(np.int32) for index in np.nonzero(eligible))
        self._counts = np.bincount(self.operation)
        self._firsts = self._counts.cumsum() - self._counts
        self.duration: Integers = data.duration[self.operation, self.machine]
        self.load: Integers = self._loads() if any(data.shares_time) else self.duration
        """The machine's time that it takes up. In an oven that is its share of a full batch, and without a limit 0."""
        self.available: Integers = np.array([machine.available_from for machine in data.problem.machines])
        """By machine."""
        self.final: Integers = np.zeros(len(self.available), np.int64)
        """By machine: the least final setup."""
        self.first: Integers = np.zeros(len(self.duration), np.int64)
        """The setup if it stands first."""
        self.inner: Integers = np.zeros(len(self.duration), np.int64)
        """The least setup if it stands behind another operation; FAR if there is no other."""
        self.entering: Integers = np.zeros(len(self.duration), np.int64)
        """The least setup if it stands behind an operation of another family; FAR if there is none."""
        if data.problem.setups:
            for k, own in self.by_machine():
                self._least_setups(k, own)
            self.final = self.final[self._like]
        self.setup: Integers = np.minimum(self.first, self.inner)

    def _loads(self) -> Integers:
        problem = self.data.problem
        sizes = np.array([operation.size for operation in problem.operations])[self.operation]
        capacities = np.array([machine.capacity or FAR for machine in problem.machines])[self.machine]
        shares = (self.duration.astype(object) * sizes // capacities).astype(np.int64)
        return np.where(np.array(self.data.shares_time)[self.machine], shares, self.duration)

    def alike(self, machines: Iterable[int]) -> list[list[int]]:
        """For each of these machines that have assignments, all the identical machines that it stands for."""
        return [np.flatnonzero(self._like == k).tolist() for k in machines]

    def least(self, values: Integers) -> Integers:
        """By operation: the least of its assignments' values."""
        return np.minimum.reduceat(values, self._firsts)

    def table(self, values: Integers) -> Integers:
        """Operations × machines, with FAR where the machine is not eligible."""
        table = np.full(self.data.duration.shape, FAR)
        table[self.operation, self.machine] = values
        return table.take(self._like, axis=1)

    def by_machine(self, forced: bool = False) -> Iterator[tuple[int, Integers]]:
        """Each machine that has assignments, and those; if `forced`, only those of operations that have no other."""
        chosen = self._firsts[self._forced] if forced else np.arange(len(self.machine))
        chosen = chosen[np.argsort(self.machine[chosen].astype(np.uint16), kind="stable")]
        ends = np.bincount(self.machine[chosen]).cumsum()
        return ((k, own) for k, own in enumerate(np.split(chosen, ends[:-1])) if len(own))

    def _least_setups(self, k: int, own: Integers) -> None:
        if (times := self.data.setups[k]) is None:
            return
        family = self.data.family[self.operation[own]]
        families, index, counts = np.unique(family, return_inverse=True, return_counts=True)
        rows = times.matrix[families]
        rows[range(len(families)), families] = np.iinfo(rows.dtype).max
        entering = rows.min(axis=0)[families].astype(np.int64) if len(families) > 1 else np.full(1, FAR)
        within = np.minimum(times.matrix.diagonal(), times.restart)[families].astype(np.int64)
        within *= not self.data.parallel[k]
        self.first[own] = self.data.first_setups(k)[family]
        self.entering[own] = entering[index]
        self.inner[own] = np.minimum(entering, np.where(counts > 1, within, FAR))[index]
        self.final[k] = times.final[families].min()

    @cached_property
    def ends(self) -> Integers:
        """The earliest end of each assignment."""
        data = self.data
        waited = self.setup * (data.problem.setup_rule == "non_anticipatory")
        ends = np.maximum(self.available[self.machine] + self.setup, data.release[self.operation] + waited)
        ends += self.duration
        self._avoid_downtime(ends)
        if any(data.predecessors):
            work = self.duration + waited
            chained = self._ready_times(ends, work)[self.operation] + work
            self._avoid_downtime(chained)
            ends = np.maximum(ends, chained)
        return ends

    def _ready_times(self, ends: Integers, work: Integers) -> Integers:
        """The time by which each operation's predecessors can have handed over.

        A choice ends no sooner than `work` after that.
        """
        data, quickest = self.data, self.least(work)
        # Once an operation is ready this late, its quickest choice is also the first to end.
        settled = (self.least(np.where(work == quickest[self.operation], ends, FAR)) - quickest).tolist()
        least, ready, shortest = self.least(ends).tolist(), [0] * len(settled), quickest.tolist()
        # A setup that waits for the predecessors is done while a lag runs.
        waited = np.maximum.reduceat(work - self.duration, self._firsts).tolist()
        briefest = self.least(self.duration).tolist()

        def handed_over(before: int, o: int) -> int:
            if (before, o) not in data.transfers:
                return int(least[before])
            return max(ready[before], int(data.release[before])) + data.lags[before, o].first_part(briefest[before])

        for o in data.topological:
            if predecessors := data.firm_predecessors[o]:
                if data.lags:
                    time = max(handed_over(p, o) + max(0, data.least_lag(p, o) - waited[o]) for p in predecessors)
                else:
                    time = max([least[before] for before in predecessors])
                ready[o] = time
                if time >= settled[o]:
                    least[o] = time + shortest[o]
                else:
                    own = slice(self._firsts[o], self._firsts[o] + self._counts[o])
                    least[o] = int(np.maximum(ends[own], time + work[own]).min())
        return np.array(ready, np.int64)

    def _avoid_downtime(self, ends: Integers) -> None:
        problem = self.data.problem
        stopped = np.array([bool(machine.downtime) for machine in problem.machines])[self.machine]
        if stopped.sum() > MAX_CALENDAR_LOOKUPS:
            return
        calendars = {k: Calendar(problem.machines[k].downtime) for k in np.unique(self.machine[stopped]).tolist()}
        for choice in np.flatnonzero(stopped).tolist():
            calendar, duration = calendars[self.machine[choice]], int(self.duration[choice])
            ready, pauses = int(ends[choice]) - duration, problem.operations[self.operation[choice]].pausable
            ends[choice] = calendar.pause(ready, duration)[1] if pauses else calendar.fit(ready, duration) + duration
