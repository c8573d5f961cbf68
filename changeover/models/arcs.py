"""A makespan bound from the LP of the assignment-and-arcs relaxation, with columns priced in.

Each operation has one incoming arc. On each machine, flow is conserved at every operation, at most one arc leaves the
start, and the arcs' times add up to at most the makespan. Subtours are allowed, and all other rules are dropped.

The bound is not the LP's value, but the Lagrangian function at its duals, over all arcs. That is valid at any duals, so
neither the solver's tolerances nor stopping early can make it wrong.
"""

import math
from collections.abc import Iterator

import highspy
import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.core.runs.run import Run
from changeover.core.schedules.dispatch import dispatch
from changeover.models.relaxed import Relaxed

Floats = NDArray[np.float64]
MAX_ARCS = 20_000_000
MAX_ROWS = 50_000


def arc_times(relaxed: Relaxed, k: int, operations: Integers) -> Floats:
    """From each of `operations` to each, the setup and the duration. The last row and column are the machine's ends."""
    data = relaxed.data
    times, family = data.setups[k], data.family[operations]
    table = np.zeros((len(operations) + 1, len(operations) + 1))
    if times is not None:
        table[:-1, :-1] = times.free_matrix(family)
        table[:-1, -1] = times.final[family]
        np.fill_diagonal(table, np.inf)
    table[-1, :-1] = relaxed.first[operations, k] + relaxed.available[k]
    table[:, :-1] += relaxed.duration[operations, k]
    table[-1, -1] = np.inf
    return table


class _Master:
    """Rows: one for each operation, then for each machine its load, its start, and the flow at its operations."""

    def __init__(self, relaxed: Relaxed, run: Run) -> None:
        self.count, self.machines = relaxed.eligible.shape
        self.operations = [np.flatnonzero(column) for column in relaxed.eligible.T]
        self.times = [arc_times(relaxed, k, operations) for k, operations in enumerate(self.operations)]
        self.present = [np.zeros(table.shape, bool) for table in self.times]
        self.loads = self.count + np.arange(self.machines)
        self.flows = self.count + 2 * self.machines + np.cumsum([0, *map(len, self.operations)])
        lower, upper = np.zeros((2, self.flows[-1]))
        lower[: self.count] = upper[: self.count] = upper[self.loads + self.machines] = 1
        lower[self.count : self.flows[0]] = -np.inf
        self.lp = highspy.Highs()
        # New columns leave the basis feasible, so the primal simplex (4) goes on from where it was.
        for option, value in (("output_flag", False), ("presolve", "off"), ("simplex_strategy", 4)):
            self.lp.setOptionValue(option, value)
        self.lp.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(run.over()))
        nothing = np.zeros(0, np.int32)
        self.lp.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
        self.lp.addCol(1.0, 0.0, np.inf, self.machines, self.loads.astype(np.int32), -np.ones(self.machines))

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
        self.lp.addCols(len(heads), zeros, zeros, zeros + np.inf, len(index), starts, index, values[used])
        return len(heads)

    def solve(self) -> Floats | None:
        """The row duals, or None if the run ended before there were any."""
        self.lp.run()
        solution = self.lp.getSolution()
        return np.array(solution.row_dual) if solution.dual_valid else None

    def price(self, duals: Floats) -> tuple[float, int]:
        """The Lagrangian bound at these duals. Adds the best arcs of negative reduced cost, and counts them."""
        shares = np.maximum(0, -duals[self.loads])
        cheapest, ends, added = np.full(self.count, np.inf), 0.0, 0
        for k, operations in enumerate(self.operations):
            if not len(operations):
                continue
            start, flow = min(0.0, duals[self.loads[k] + self.machines]), duals[self.flows[k] : self.flows[k + 1]]
            cost = max(shares[k], 1e-300) * self.times[k] - np.append(flow, start)[:, None] + np.append(flow, 0)
            cheapest[operations] = np.minimum(cheapest[operations], cost[:, :-1].min(axis=0))
            ends += start + min(0.0, cost[:, -1].min())
            cost[:, :-1] -= duals[operations]
            each = np.arange(len(cost))
            tails, heads = np.append(cost.argmin(axis=0), each), np.append(each, cost.argmin(axis=1))
            gaining = cost[tails, heads] < -1e-7
            added += self.add(k, tails[gaining], heads[gaining])
        return (cheapest.sum() + ends) / max(shares.sum(), 1e-9), added


def applies(relaxed: Relaxed) -> bool:
    """Whether the LP is small enough to try."""
    sizes = relaxed.eligible.sum(axis=0)
    return bool(sizes @ sizes <= MAX_ARCS and sizes.sum() <= MAX_ROWS)


def makespan_bounds(relaxed: Relaxed, run: Run) -> Iterator[int]:
    """Valid bounds, one after each round of pricing, until the LP is solved or the run is over."""
    master = _Master(relaxed, run)
    work = relaxed.duration + np.minimum(relaxed.inner, relaxed.duration.min(axis=1).max())
    promising = work <= np.sort(work, axis=1)[:, [min(2, master.machines - 1)]]
    for k, batches in enumerate(dispatch(relaxed.data)):
        # Any one schedule makes the LP feasible. Cheap arcs among operations that suit the machine make it good.
        end = len(master.operations[k])
        path = np.array([end, *np.searchsorted(master.operations[k], [batch[0] for batch in batches]), end])
        master.add(k, path[:-1], path[1:])
        nodes = np.append(np.flatnonzero(promising[master.operations[k], k]), end)
        nearest = nodes[np.argsort(master.times[k][np.ix_(nodes, nodes)], axis=0)[:4]]
        master.add(k, nearest.ravel(), np.tile(nodes, len(nearest)))
    while not run.over() and (duals := master.solve()) is not None:
        bound, added = master.price(duals)
        yield math.ceil(bound - 1e-6 - 1e-9 * abs(bound))
        if not added:
            return
