"""Sequences in bulk, and what they are worth at given prices."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.models.sequences.groups import Group, Limits

NO_OPERATION = -1


class Prices(NamedTuple):
    """Whole numbers, so that what follows from them is exact."""

    operations: Integers
    """What a sequence earns for each. The last is 0, for NO_OPERATION."""
    load: Integers
    """By group: what it pays for a unit of the machine's time. Not negative."""
    cost: int
    """What it pays for a unit of cost. Not negative."""


@dataclass(frozen=True)
class Columns:
    """Each array has a row for each sequence."""

    operations: NDArray[np.int32]
    """In their order, filled up with NO_OPERATION."""
    group: Integers
    load: Integers
    """The machine's time without its waits."""
    span: Integers
    cost: Integers

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, chosen: NDArray[Any]) -> "Columns":
        return Columns(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def profits(self, prices: Prices) -> Integers:
        """What each earns, less what it pays."""
        earned = prices.operations[self.operations].sum(axis=1)
        return np.array(earned - prices.load[self.group] * self.load - prices.cost * self.cost)

    def best_profits(self, prices: Prices) -> Integers:
        """The best profit in each group. It is at least 0, since a machine may stay idle."""
        best = np.zeros(len(prices.load), np.int64)
        np.maximum.at(best, self.group, self.profits(prices))
        return best

    def within(self, limits: Limits) -> "Columns":
        """The columns that keep the limits."""
        return self[(self.span <= limits.makespan) & (self.cost <= limits.cost)]

    def allowed_by(self, allowed: NDArray[np.bool_]) -> "Columns":
        """The columns that a table of groups × operations allows. Its last column is true, for NO_OPERATION."""
        return self[np.asarray(allowed[self.group[:, None], self.operations].all(axis=1))]

    def sequences(self) -> list[list[int]]:
        """The sequences as lists of operations."""
        return [[o for o in row if o != NO_OPERATION] for row in self.operations.tolist()]


def joined(parts: Sequence[Columns]) -> Columns:
    """All of several sets of columns, which may be none."""
    width = max([1, *(part.operations.shape[1] for part in parts if len(part))])
    operations, row = np.full((sum(map(len, parts)), width), NO_OPERATION, np.int32), 0
    for part in filter(len, parts):
        operations[row : row + len(part), : part.operations.shape[1]] = part.operations
        row += len(part)
    nothing = np.zeros(0, np.int64)
    vectors = (np.concatenate([nothing, *(getattr(part, f.name) for part in parts)]) for f in fields(Columns)[1:])
    return Columns(operations, *vectors)


def timed(number: int, group: Group, paths: NDArray[np.int32]) -> Columns:
    """The columns of a group's paths, which are filled up with NO_OPERATION. Those that miss a window are left out."""
    graph, end = group.graph, len(group.operations)
    time, load, cost = np.zeros((3, len(paths)), np.int64)
    last, is_timely = np.full(len(paths), end), np.ones(len(paths), bool)
    for nodes in paths.T:
        going = np.flatnonzero(nodes != NO_OPERATION)
        i, j = last[going], nodes[going]
        ends = np.maximum(time[going] + graph.step[i, j], graph.earliest[j])
        is_timely[going] &= ends <= graph.latest[j]
        load[going] += graph.step[i, j]
        cost[going] += graph.charge[i, j] + graph.weight[j] * np.maximum(0, ends - graph.due[j])
        time[going], last[going] = ends, j
    final, operations = graph.step[last, end], np.append(group.operations, NO_OPERATION).astype(np.int32)[paths]
    columns = Columns(
        operations, np.full(len(paths), number), load + final, time + final, cost + graph.charge[last, end]
    )
    return columns[is_timely & (last != end)]
