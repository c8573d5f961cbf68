"""The LP over a list of arcs, with cuts against subtours. Branching only ever closes arcs.

As in `relaxation`, what is proven comes from the Lagrangian function at the duals, less its rounding.
"""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from changeover.models.arcs.relaxation import ROUNDING, Arcs
from changeover.models.solving.lps import Floats, accepted, empty_lp

Flags = NDArray[np.bool_]
USED = 1e-6
LEAST_VIOLATION = 0.3
"""The least violation for which a cut is added. With a lower one the LP gains little, and its rows slow every node."""


class Solution(NamedTuple):
    """A solution of the LP over some open arcs."""

    value: float
    flow: Floats
    slack: float
    """The reduced costs of a schedule within the limit add up to at most this. Negative: there is none."""
    reduced: Floats


class CutLp:
    """Rows: each operation's arcs in, each machine's load and start, the flow at its operations, and the cuts."""

    def __init__(self, arcs: Arcs, operations: int, machines: int, limit: int) -> None:
        """The arcs stand in the order of their heads."""
        self.arcs, self._count, self._machines = arcs, operations, machines
        self._unit, self.solved = max(1.0, limit * machines / operations), 0
        size, nodes = len(arcs.time), operations + machines
        each, is_inner = np.arange(size), arcs.head < operations
        places, ends = np.unique(arcs.machine * nodes + np.array([arcs.tail, arcs.head]), return_inverse=True)
        self._places, (self._leaves, self._enters) = places % nodes, ends.reshape(2, -1)
        first = operations + machines
        entries = [
            (arcs.head[is_inner], each[is_inner], np.ones(is_inner.sum())),
            (operations + arcs.machine, each, arcs.time / self._unit),
            (first + self._leaves, each, np.ones(size)),
            (first + self._enters[is_inner], each[is_inner], -np.ones(is_inner.sum())),
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        is_start = self._places >= operations
        lower = np.concatenate([np.ones(operations), np.full(machines, -np.inf), np.where(is_start, -np.inf, 0)])
        self._upper = np.concatenate([np.ones(operations), np.zeros(machines), is_start])
        self._is_free, self._fixed_rows = np.isfinite(lower), len(lower)
        priced = rows >= operations
        self._entries = [rows[priced], columns[priced], values[priced]]
        self._cuts: list[tuple[NDArray[np.intp], Floats]] = []
        self._is_priced, self._open = np.zeros(0, bool), np.ones(size, bool)
        self._heads, self._firsts = np.unique(arcs.head, return_index=True)
        # Left to itself, HiGHS gives up steepest edge (2), and takes a third longer.
        self._lp = empty_lp(lower, self._upper, {"simplex_dual_edge_weight_strategy": 2})
        matrix = coo_array((values, (rows, columns)), (len(lower), size)).tocsc()
        zeros = np.zeros(size)
        accepted(
            self._lp.addCols(size, zeros, zeros, zeros + 1, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        )
        accepted(
            self._lp.addCol(
                1.0, 0.0, np.inf, machines, np.arange(operations, first, dtype=np.int32), -np.ones(machines)
            )
        )
        # Leaving an operation out is dear but allowed, so that there are always duals.
        own, ones = np.arange(operations, dtype=np.int32), np.ones(operations)
        accepted(
            self._lp.addCols(operations, 100 * operations * ones, 0 * ones, np.inf * ones, operations, own, own, ones)
        )

    def estimate(self, is_open: Flags, limit: int) -> float:
        """The LP's value, or some value above the limit. It proves nothing."""
        changed = np.flatnonzero(is_open != self._open).astype(np.int32)
        accepted(self._lp.changeColsBounds(len(changed), changed, np.zeros(len(changed)), 1.0 * is_open[changed]))
        accepted(self._lp.setOptionValue("objective_bound", (limit + 0.05) / self._unit))
        self._lp.run()
        self._open, self.solved = is_open, self.solved + 1
        return float(self._lp.getObjectiveValue()) * self._unit

    def solve(self, is_open: Flags, limit: int) -> Solution:
        """Solve the LP over the open arcs. If HiGHS fails, nothing is proven."""
        value = self.estimate(is_open, limit)
        solution = self._solution(value, limit)
        if solution.slack >= 0 and self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            solution = self._solution(self.estimate(is_open, 2**62), limit)
        return solution

    def _solution(self, value: float, limit: int) -> Solution:
        found, size, count = self._lp.getSolution(), len(self._open), self._count
        flow = np.array(found.col_value[:size]) if found.value_valid else np.zeros(size)
        prices = -np.array(found.row_dual) if found.dual_valid else np.zeros(self._fixed_rows + len(self._cuts))
        is_free = np.append(self._is_free, np.zeros(len(self._cuts), bool))
        prices = np.where(is_free, prices, np.maximum(0, prices))
        self._is_priced |= prices[self._fixed_rows :] > 0
        rows, columns, values = self._entries
        terms = prices[rows] * values
        cost = np.where(self._open, np.bincount(columns, terms, size), np.inf)
        cheapest = np.append(np.full(count, np.inf), np.zeros(self._machines))
        cheapest[self._heads] = np.minimum(cheapest[self._heads], np.minimum.reduceat(cost, self._firsts))
        if np.isinf(cheapest).any():
            return Solution(value, flow, -1.0, cost)
        earned = prices[count : count + self._machines].sum() * limit / self._unit
        earned += prices[count : self._fixed_rows] @ self._upper[count:]
        error = ROUNDING * (earned + len(cheapest) * np.bincount(columns, np.abs(terms), size).max())
        return Solution(value, flow, earned - cheapest.sum() + error, cost - cheapest[self.arcs.head])

    def cut(self, flow: Floats) -> bool:
        """Add a cut for each part of a machine's flow that its start does not reach. False if there is none.

        If an operation of a set is on the machine, some arc of the machine enters the set.
        """
        used, size = flow > USED, len(self._places)
        graph = coo_array((flow[used], (self._leaves[used], self._enters[used])), (size, size))
        parts, inflow = connected_components(graph, directed=False)[1], np.bincount(self._enters, flow, size)
        apart = np.setdiff1d(parts[inflow > LEAST_VIOLATION], parts[self._places >= self._count])
        for part in apart.tolist():
            is_inside = parts == part
            values = 1.0 * (self._enters == (inflow * is_inside).argmax()) - (
                is_inside[self._enters] & ~is_inside[self._leaves]
            )
            columns = np.flatnonzero(values)
            accepted(self._lp.addRow(-np.inf, 0.0, len(columns), columns.astype(np.int32), values[columns]))
            self._note(columns, values[columns])
        return bool(len(apart))

    def _note(self, columns: NDArray[np.intp], values: Floats) -> None:
        added = (np.full(len(columns), self._fixed_rows + len(self._cuts)), columns, values)
        self._entries = [np.append(*pair) for pair in zip(self._entries, added, strict=True)]
        self._cuts.append((columns, values))
        self._is_priced = np.append(self._is_priced, True)

    def purge(self) -> None:
        """Drop the cuts that have had no price since the last call."""
        idle = self._fixed_rows + np.flatnonzero(~self._is_priced).astype(np.int32)
        self._lp.deleteRows(len(idle), idle)
        kept = [cut for cut, is_priced in zip(self._cuts, self._is_priced, strict=True) if is_priced]
        self._entries = [part[self._entries[0] < self._fixed_rows] for part in self._entries]
        self._cuts, self._is_priced = [], np.zeros(0, bool)
        for cut in kept:
            self._note(*cut)
        self._is_priced[:] = False
