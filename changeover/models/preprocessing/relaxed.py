"""What holds for each operation in every schedule: its least setup, its earliest end, and the work behind it."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.models.preprocessing.assignments import FAR, Assignments


class Relaxed:
    """The tables are those of `Assignments` as operations × machines, and are built when a model asks for them."""

    def __init__(self, data: Indexed) -> None:
        self.data, self.assignments = data, Assignments(data)
        self.available = self.assignments.available

    @cached_property
    def eligible(self) -> NDArray[np.bool_]:
        """Operations × machines: whether the machine can run the operation."""
        return np.array(self.data.duration != INELIGIBLE)

    @cached_property
    def duration(self) -> Integers:
        """Operations × machines: the duration."""
        return self.assignments.table(self.assignments.duration)

    @cached_property
    def first(self) -> Integers:
        """Operations × machines: the setup if it stands first."""
        return self.assignments.table(self.assignments.first)

    @cached_property
    def inner(self) -> Integers:
        """Operations × machines: the least setup if it stands behind another operation."""
        return self.assignments.table(self.assignments.inner)

    @cached_property
    def setup(self) -> Integers:
        """Operations × machines: the least setup."""
        return self.assignments.table(self.assignments.setup)

    @cached_property
    def ends(self) -> Integers:
        """Operations × machines: the earliest end."""
        return self.assignments.table(self.assignments.ends)

    @cached_property
    def shortest(self) -> Integers:
        """Each operation's shortest duration."""
        return self.assignments.least(self.assignments.duration)

    def steps(self, k: int, operations: Integers) -> Integers:
        """The least setup plus the duration from each of a machine's operations to each other.

        From one to itself, it is FAR.

        The last row and column are the machine's ends.
        """
        times, family = self.data.setups[k], self.data.family[operations]
        table = np.zeros((len(operations) + 1, len(operations) + 1), np.int64)
        if times is not None:
            table[:-1, :-1] = times.free_matrix(family)
            table[-1, :-1], table[:-1, -1] = self.data.first_setups(k)[family], times.final[family]
        table[:, :-1] += self.data.duration[operations, k]
        np.fill_diagonal(table, FAR)
        return table

    def distance(self, before: int, o: int) -> int:
        """The least time from a predecessor's end to an operation's."""
        lag, shortest = self.data.lags.get((before, o)), int(self.shortest[o])
        return lag.min + lag.last_part(shortest) if lag else shortest

    @cached_property
    def tails(self) -> Integers:
        """For each operation, the longest chain of its successors."""
        return self.tails_from([0] * len(self.shortest))

    def tails_from(self, own: list[int]) -> Integers:
        """The tails where each operation also has a tail of its `own`."""
        tails, shortest = list(own), self.shortest.tolist()
        for o in reversed(self.data.topological):
            for predecessor in self.data.predecessors[o]:
                distance = self.distance(predecessor, o) if self.data.lags else shortest[o]
                tails[predecessor] = max(tails[predecessor], tails[o] + distance)
        return np.array(tails, np.int64)

    @cached_property
    def completions(self) -> Integers:
        """Each job's earliest completion."""
        least = self.assignments.least(self.assignments.ends).tolist()
        return np.array([max(least[o] for o in operations) for operations in self.data.operations_of], np.int64)
