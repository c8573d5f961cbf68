"""Beam search for the order of a flow shop's jobs, from both of its ends (Libralesso, Focke, Secardin and Jost 2022).

A node has a first and a last part of the order. It grows at the end that leaves it fewer children which could beat the
best order. Of all children, the beam keeps those with little idle time at first, and later those with a low bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, kernel

FRONT, BACK, FRONT_IDLE, BACK_IDLE, LEFT = range(5)
"""A node's rows, by stage: the length of either part, the idle time within either, and the work that is in neither."""
WIDTH_AT_ONCE = 1024
"""The nodes that one call of the kernel expands. They are few, because a kernel hears no stop signal."""


class Nodes(NamedTuple):
    """The nodes of the beam at one depth."""

    times: Integers
    """Nodes × rows × stages."""
    orders: NDArray[np.int16]
    """Nodes × jobs: the first part, the jobs that are open, and the last part."""
    placed: Integers
    """By node: the length of its first part."""

    def some(self, chosen: slice | Integers) -> "Nodes":
        """The nodes in a slice, or copies of the nodes with these numbers."""
        return Nodes(self.times[chosen], self.orders[chosen], self.placed[chosen])


@inline
def _child(durations: Integers, times: Integers, job: int, side: int, writes: bool) -> tuple[int, float]:
    """The bound with a job added at one side, and that side's shares of idle time. If it `writes`, it adds the job."""
    stages, end, bound, shares = len(durations[0]), 0, 0, 0.0
    for step in range(stages):
        stage = step if side == FRONT else stages - 1 - step
        idle = times[FRONT_IDLE + side, stage] + max(0, end - times[side, stage])
        end, left = max(end, times[side, stage]) + durations[job, stage], times[LEFT, stage] - durations[job, stage]
        bound, shares = max(bound, end + left + times[1 - side, stage]), shares + idle / max(1, end)
        if writes:
            times[side, stage], times[FRONT_IDLE + side, stage], times[LEFT, stage] = end, idle, left
    return bound, shares


@kernel
def _expand(durations: Integers, nodes: Nodes, best: int, merits: NDArray[np.float64], sides: Integers) -> None:
    """Rate each node's children at either side, choose a side, and leave its `merits` in the node's first row."""
    count = merits.shape[2]
    depth = 1 - (count - 1) / len(durations)
    for node in range(len(sides)):
        times, balance, bounds = nodes.times[node], 0, 0
        for side in (FRONT, BACK):
            others = 0.0
            for stage in range(len(durations[0])):
                others += times[BACK_IDLE - side, stage] / max(1, times[1 - side, stage])
            for child in range(count):
                bound, shares = _child(durations, times, nodes.orders[node, nodes.placed[node] + child], side, False)
                merits[node, side, child] = (
                    bound * (depth + (1 - depth) * (shares + others)) if bound < best else np.inf
                )
                balance, bounds = balance + (1 - 2 * side) * (bound < best), bounds + (1 - 2 * side) * min(bound, best)
        sides[node] = FRONT if balance < 0 or (balance == 0 and bounds >= 0) else BACK
        if len(durations) - count < 2:  # Nodes with a part that is empty would seem to have no idle time there.
            sides[node] = len(durations) - count
        for child in range(count):
            merits[node, 0, child] = merits[node, sides[node], child]


@kernel
def _advance(durations: Integers, nodes: Nodes, children: Integers, sides: Integers, count: int) -> None:
    """Turn copies of the parents into their children."""
    for node in range(len(sides)):
        order, place = nodes.orders[node], nodes.placed[node] + children[node]
        target = nodes.placed[node] + (count - 1) * sides[node]
        _child(durations, nodes.times[node], order[place], sides[node], True)
        order[place], order[target] = order[target], order[place]
        nodes.placed[node] += sides[node] == FRONT


def beam(durations: Integers, width: int, best: int, is_over: Callable[[], bool]) -> tuple[int, Integers] | None:
    """A makespan below the `best`, and its order; None if a beam of this width finds none in time."""
    jobs, stages = durations.shape
    nodes = Nodes(np.zeros((1, 5, stages), np.int64), np.arange(jobs, dtype=np.int16)[None], np.zeros(1, np.int64))
    nodes.times[0, LEFT] = durations.sum(axis=0)
    for count in range(jobs, 0, -1):
        merits, sides = np.empty((len(nodes.placed), 2, count)), np.empty(len(nodes.placed), np.int64)
        for first in range(0, len(sides), WIDTH_AT_ONCE):
            part = slice(first, first + WIDTH_AT_ONCE)
            _expand(durations, nodes.some(part), best, merits[part], sides[part])
            if is_over():
                return None
        rated = merits[:, 0].reshape(-1)
        kept = np.flatnonzero(rated < np.inf)
        if not len(kept):
            return None
        kept = kept[np.argpartition(rated[kept], width)[:width]] if len(kept) > width else kept
        parents, children = np.divmod(kept, count)
        nodes = nodes.some(parents)
        _advance(durations, nodes, children, sides[parents], count)
    spans = (nodes.times[:, FRONT] + nodes.times[:, BACK]).max(axis=1)
    return int(spans.min()), nodes.orders[spans.argmin()].astype(np.int64)
