"""A makespan bound from the LP of the assignment-and-arcs relaxation, with columns priced in.

Each operation has one incoming arc. On each machine, flow is conserved at every operation, at most one arc leaves the
start, and the arcs' times add up to at most the makespan. Subtours are allowed, and all other rules are dropped.

The bound is not the LP's value, but the Lagrangian function at its duals, over all arcs. That is valid at any duals, so
neither the solver's tolerances nor stopping early can make it wrong.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.core.runs.run import Run
from changeover.core.schedules.dispatch import dispatch
from changeover.models.preprocessing.assignments import FAR
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.lps import PRIMAL_SIMPLEX, Floats, accepted, empty_lp

MAX_ARCS = 20_000_000
MAX_ROWS = 50_000
ROUNDING = 1e-12
"""The error allowed in a sum of floats, relative to the sizes of its terms: 9,000 times a double's precision."""


class Arcs(NamedTuple):
    """Each array has an element for each arc. Both ends of machine k are the node after the last operation, plus k."""

    machine: Integers
    tail: Integers
    head: Integers
    time: Floats

    def taken(self, chosen: NDArray[Any]) -> "Arcs":
        """The chosen arcs."""
        return Arcs(self.machine[chosen], self.tail[chosen], self.head[chosen], self.time[chosen])


class _Pricing(NamedTuple):
    """A schedule's makespan times `share` is at least `value`, plus the reduced costs of its arcs."""

    value: float
    share: float
    error: float
    """More than rounding can have changed that sum by."""
    reduced: list[Floats]

    @property
    def bound(self) -> int:
        return math.ceil((self.value - self.error) / max(self.share, 1e-9))


def _arc_times(relaxed: Relaxed, k: int, operations: Integers) -> Floats:
    steps = relaxed.steps(k, operations)
    steps[-1, :-1] += relaxed.available[k]
    return np.where(steps < FAR, steps, np.inf)


class _Master:
    """Rows: one for each operation, then for each machine its load, its start, and the flow at its operations."""

    def __init__(self, relaxed: Relaxed, run: Run) -> None:
        self.count, self.machines = relaxed.eligible.shape
        self.operations = [np.flatnonzero(column) for column in relaxed.eligible.T]
        self.times = [_arc_times(relaxed, k, operations) for k, operations in enumerate(self.operations)]
        self.present = [np.zeros(table.shape, bool) for table in self.times]
        self.loads = self.count + np.arange(self.machines)
        self.flows = self.count + 2 * self.machines + np.cumsum([0, *map(len, self.operations)])
        lower, upper = np.zeros((2, self.flows[-1]))
        lower[: self.count] = upper[: self.count] = upper[self.loads + self.machines] = 1
        lower[self.count : self.flows[0]] = -np.inf
        self.lp = empty_lp(lower, upper, PRIMAL_SIMPLEX)
        self.lp.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(run.over()))
        accepted(self.lp.addCol(1.0, 0.0, np.inf, self.machines, self.loads.astype(np.int32), -np.ones(self.machines)))

    def add(self, k: int, tails: Integers, heads: Integers) -> int:
        """Add those of a machine's arcs that are possible and new, and count them."""
        end = len(self.operations[k])
        tails, heads = np.divmod(np.unique(tails * (end + 1) + heads), end + 1)
        new = ~self.present[k][tails, heads] & np.isfinite(self.times[k][tails, heads])
        tails, heads = tails[new], heads[new]
        self.present[k][tails, heads] = True
        leaving = np.where(tails == end, self.loads[k] + self.machines, self.flows[k] + tails)
        rows = [
            np.append(self.operations[k], 0)[heads],
            np.full(len(heads), self.loads[k]),
            leaving,
            self.flows[k] + heads,
        ]
        moving = 1.0 * (tails != heads)
        values = np.array([heads < end, self.times[k][tails, heads], moving, -moving * (heads < end)], float).T
        used = values != 0
        starts = np.append(0, used.sum(axis=1).cumsum())[:-1].astype(np.int32)
        zeros, index = np.zeros(len(heads)), np.array(rows, np.int32).T[used]
        accepted(self.lp.addCols(len(heads), zeros, zeros, zeros + np.inf, len(index), starts, index, values[used]))
        return len(heads)

    def solve(self) -> Floats | None:
        """The row duals, or None if the run ended before there were any."""
        self.lp.run()
        solution = self.lp.getSolution()
        return np.array(solution.row_dual) if solution.dual_valid else None

    def price(self, duals: Floats) -> tuple[_Pricing, int]:
        """The Lagrangian function at these duals. Adds the best arcs that would lower the LP, and counts them."""
        shares = np.maximum(0, -duals[self.loads])
        cheapest, ends, costs, added = np.full(self.count, np.inf), 0.0, [], 0
        for k, operations in enumerate(self.operations):
            start, flow = min(0.0, duals[self.loads[k] + self.machines]), duals[self.flows[k] : self.flows[k + 1]]
            cost = max(shares[k], 1e-300) * self.times[k] - np.append(flow, start)[:, None] + np.append(flow, 0)
            cheapest[operations] = np.minimum(cheapest[operations], cost[:, :-1].min(axis=0))
            added += self._add_gaining(k, cost - np.append(duals[operations], 0))
            end = min(0.0, cost[:, -1].min())
            cost[:, -1] -= end
            ends += start + end
            costs.append(cost)
        for operations, cost in zip(self.operations, costs, strict=True):
            cost[:, :-1] -= cheapest[operations]
        size = np.abs(cheapest).sum() + abs(ends) + 2 * (self.count + self.machines) * np.abs(duals).max()
        return _Pricing(cheapest.sum() + ends, shares.sum(), 1e-6 + ROUNDING * size, costs), added

    def _add_gaining(self, k: int, cost: Floats) -> int:
        each = np.arange(len(cost))
        tails, heads = np.append(cost.argmin(axis=0), each), np.append(each, cost.argmin(axis=1))
        gaining = cost[tails, heads] < -1e-7
        return self.add(k, tails[gaining], heads[gaining]) if gaining.any() else 0


def applies(relaxed: Relaxed) -> bool:
    """Whether the LP is small enough to try."""
    sizes = relaxed.eligible.sum(axis=0)
    return bool(sizes @ sizes <= MAX_ARCS and sizes.sum() <= MAX_ROWS)


class Relaxation:
    """The LP of one problem."""

    def __init__(self, relaxed: Relaxed, run: Run) -> None:
        self._run, self._master = run, _Master(relaxed, run)
        self._best: _Pricing | None = None
        master, work = self._master, relaxed.duration + np.minimum(relaxed.inner, relaxed.duration.min(axis=1).max())
        promising = work <= np.sort(work, axis=1)[:, [min(2, master.machines - 1)]]
        for k, batches in enumerate(dispatch(relaxed.data)):
            # Any one schedule makes the LP feasible. Cheap arcs among operations that suit the machine make it good.
            end = len(master.operations[k])
            path = np.array([end, *np.searchsorted(master.operations[k], [batch[0] for batch in batches]), end])
            master.add(k, path[:-1], path[1:])
            nodes = np.append(np.flatnonzero(promising[master.operations[k], k]), end)
            nearest = nodes[np.argsort(master.times[k][np.ix_(nodes, nodes)], axis=0)[:4]]
            master.add(k, nearest.ravel(), np.tile(nodes, len(nearest)))

    def bounds(self) -> Iterator[int]:
        """Valid bounds, one after each round of pricing, until the LP is solved or the run is over."""
        while not self._run.over() and (duals := self._master.solve()) is not None:
            pricing, added = self._master.price(duals)
            if self._best is None or not added or pricing.bound >= self._best.bound:
                self._best = pricing
            yield pricing.bound
            if not added:
                return

    def arcs_within(self, makespan: int) -> Arcs | None:
        """The arcs that a schedule of at most this makespan can hold, by their reduced costs. None before any bound."""
        if self._best is None:
            return None
        master, best, parts = self._master, self._best, []
        slack = (1 + ROUNDING) * makespan * best.share - best.value + best.error
        for k, (operations, times) in enumerate(zip(master.operations, master.times, strict=True)):
            tails, heads = np.nonzero((best.reduced[k] <= slack) & (times <= makespan))
            nodes = np.append(operations, master.count + k)
            parts.append((np.full(len(tails), k), nodes[tails], nodes[heads], times[tails, heads]))
        return Arcs(*map(np.concatenate, zip(*parts, strict=True)))
