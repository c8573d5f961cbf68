"""Where columns come from: a group's graph, or a list of them."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.models.sequences.columns import Columns, Prices, joined
from changeover.models.sequences.groups import Group, Limits, only, within
from changeover.models.sequences.paths import Paths, Workspace

LISTED_COLUMNS = 20
"""The most that a group adds in a round from a list."""
MAX_COLUMNS = 60_000
"""The number of columns beyond which enumeration gives up. Branching then narrows the problem down."""


class Offer(NamedTuple):
    """Columns that earn more than those at hand."""

    columns: Columns
    ceilings: Integers | None
    """By group, at least what any sequence earns; None if that is not known."""


class Source(Protocol):
    """All the sequences that are in question."""

    def offer(self, prices: Prices, floors: Integers, tolerance: int | None) -> Offer:
        """Some that earn more than their group's floor.

        With a `tolerance`, it tries to give the ceilings, and may overlook what earns only that above the floor.
        """

    def above(self, prices: Prices, floors: Integers) -> Columns | None:
        """For each set of operations that can earn more than a group's floor, its best sequence; None if too many."""

    def allowed_by(self, allowed: NDArray[np.bool_]) -> "Source":
        """The source of the columns that a table of groups × operations allows."""


class Listed:
    """A source of columns that are all in a list."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns

    def offer(self, prices: Prices, floors: Integers, tolerance: int | None) -> Offer:
        """The best columns of each group at these prices."""
        profits, group = self.columns.profits(prices), self.columns.group
        better, ceilings = np.flatnonzero(profits > floors[group]), floors.copy()
        better = better[np.lexsort((-profits[better], group[better]))]
        np.maximum.at(ceilings, group[better], profits[better])
        rank = np.arange(len(better)) - np.searchsorted(group[better], group[better])
        return Offer(self.columns[better[rank < LISTED_COLUMNS]], ceilings)

    def above(self, prices: Prices, floors: Integers) -> Columns:
        """All columns that earn more than their group's floor."""
        return self.columns[self.columns.profits(prices) > floors[self.columns.group]]

    def allowed_by(self, allowed: NDArray[np.bool_]) -> "Listed":
        """The listed columns that a table of groups × operations allows."""
        return Listed(self.columns.allowed_by(allowed))


class Priced:
    """Sequences that are found by labels, when they are needed."""

    def __init__(self, groups: list[Group], limits: Limits, space: Workspace) -> None:
        self.groups, self._limits, self._space = groups, limits, space
        self._paths = [Paths(number, group, limits, space) for number, group in enumerate(groups)]

    @classmethod
    def within(cls, groups: list[Group], limits: Limits, space: Workspace) -> "Priced":
        """All sequences that keep the limits."""
        return cls([within(group, limits) for group in groups], limits, space)

    def offer(self, prices: Prices, floors: Integers, tolerance: int | None) -> Offer:
        """A ceiling comes only from a pass that was complete."""
        found: list[Columns] = []
        ceilings = []
        for paths, floor in zip(self._paths, floors.tolist(), strict=True):
            if self._space.run.over():
                return Offer(joined(found), None)
            columns, ceiling = paths.best(prices, floor + (tolerance or 0), tolerance is not None)
            found.append(columns)
            ceilings.append(ceiling)
        return Offer(joined(found), None if None in ceilings else np.array(ceilings))

    def above(self, prices: Prices, floors: Integers) -> Columns | None:
        """The best sequences above the floors, found by enumeration; None if there are too many."""
        found: list[Columns] = []
        for paths, floor in zip(self._paths, floors.tolist(), strict=True):
            columns = paths.above(prices, floor)
            if columns is None or len(columns) + sum(map(len, found)) > MAX_COLUMNS:
                return None
            found.append(columns)
        return joined(found)

    def allowed_by(self, allowed: NDArray[np.bool_]) -> "Priced":
        """The source in which each group has only the operations that it is allowed."""
        groups = [only(group, row[group.operations]) for group, row in zip(self.groups, allowed, strict=True)]
        return Priced(groups, self._limits, self._space)
