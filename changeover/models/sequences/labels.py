"""Paths through a group's graph, by labels: the most profitable ones, or all above a profit.

A label is a path from the machine's start. Its `net` profit is less a toll for each node that it visits. A sequence
pays each toll at most once, so it earns at most its net profit plus all tolls. Time is cut into buckets, and
`ahead[node, bucket]` is all tolls plus at least the net profit of the rest of a path, with `bucket` buckets left.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.plant import StructuredArray, records
from changeover.models.sequences.groups import Graph

NO_PROFIT = -(2**61)
COMPLETE, CUT_SHORT, ENDLESS, UNFINISHED = range(4)
"""How a pass ends. ENDLESS: its last label is too long. UNFINISHED: it can go on."""
MAX_VISITS = 8
"""The steps of a path, for each node of the graph. Cycles that take no time would go on for ever."""
_LINKS = ("node", "parent", "link", "depth")


class Market(NamedTuple):
    """A graph at certain prices."""

    gain: Integers
    """By arc: what it earns, less what it pays."""
    cost_price: int
    """The price of a unit of weighted tardiness."""
    makespan: int
    unit: int
    """The length of a bucket."""
    order: NDArray[np.int32]
    width: int
    """How many operations each node lists, by the length of the step to them."""
    tolls: Integers
    all_tolls: int
    ahead: Integers
    floor: int
    """Only paths that earn more are wanted."""


class Labels(NamedTuple):
    """Room for labels, and the lists that hold them."""

    all: StructuredArray
    table: NDArray[np.int32]
    """Pricing: by node and bucket, the best label. Enumeration: by hash, the first of a list."""
    queues: NDArray[np.int32]
    """By bucket: the first label that waits to be extended."""
    nodes: StructuredArray
    """The last label that was extended, the best that can end a path, and the last label that was seen to hold it."""
    counts: Integers
    """How many labels there are, and how many of them the enumeration has extended."""


def new_labels(size: int, table: int, nodes: int, buckets: int) -> Labels:
    """Room for `size` labels."""
    return Labels(
        records(size, **dict.fromkeys(("time", "profit", "net", "key", "extra"), "i8"), **dict.fromkeys(_LINKS, "i4")),
        np.zeros(table, np.int32),
        np.zeros(buckets, np.int32),
        records(nodes + 1, extended="i4", best="i4", seen="i4", profit="i8"),
        np.zeros(2, np.int64),
    )


@kernel
def knapsack(sizes: Integers, profits: Integers, best: Integers) -> None:
    """Fill `best`, which starts as zeros, with the most that the items can earn at each capacity."""
    for item in range(len(sizes)):
        if profits[item] > 0:
            for room in range(len(best) - 1, sizes[item] - 1, -1):
                best[room] = max(best[room], best[room - sizes[item]] + profits[item])


@inline
def _begin(labels: Labels, start: int, table: int) -> None:
    for slot in range(table):
        labels.table[slot] = -1
    for node in range(start + 1):
        own = labels.nodes[node]
        own.extended, own.best, own.seen, own.profit = -1, -1, -1, NO_PROFIT
    root = labels.all[0]
    root.time = root.profit = root.net = root.key = root.extra = root.depth = 0
    root.node, root.parent, root.link = start, -1, -1


@inline
def _mark_path(labels: Labels, number: int) -> None:
    step = number
    while step > 0:
        labels.nodes[labels.all[step].node].seen = number
        step = wide(labels.all[step].parent)


@inline
def _is_as_good(label: Any, profit: int, net: int, key: int) -> Any:
    return label.profit >= profit and label.net >= net and label.key & ~key == 0


@inline
def _dominated(labels: Labels, number: int) -> int:
    """Compare a label with those extended from its node. Returns the work, which is negative if one is no worse.

    In that list, `extra` is the best profit from there on.
    """
    label = labels.all[number]
    other, work = wide(labels.nodes[label.node].extended), 1
    while other >= 0 and labels.all[other].extra >= label.profit:
        rival = labels.all[other]
        if rival.time <= label.time and _is_as_good(rival, label.profit, label.net, label.key):
            return -work
        other, work = wide(rival.link), work + 1
    return work


@inline
def _settle(graph: Graph, market: Market, labels: Labels, number: int) -> None:
    """Put a label on the list of its node, and see whether it ends the best path there."""
    label, end = labels.all[number], len(graph.earliest)
    own = labels.nodes[label.node]
    label.link, label.extra = own.extended, label.profit
    if own.extended >= 0:
        label.extra = max(label.profit, labels.all[own.extended].extra)
    own.extended = number
    if number and label.time + graph.step[label.node, end] <= market.makespan:
        profit = min(label.profit, label.net + market.all_tolls) + market.gain[label.node, end]
        if profit > own.profit:
            own.best, own.profit = number, profit


@kernel
def price(graph: Graph, market: Market, labels: Labels, memory: StructuredArray, is_exact: bool, most_work: int) -> int:
    """Find the most profitable path to each node.

    If `is_exact`, a path may return to a node once it has forgotten it (ng-routes), so the best earns no less than
    any sequence. A label's `key` has the `bit` of each node that it remembers,
    and a node `keeps` some of those. Otherwise paths are sequences, but the best may be missed.
    """
    graph, market, labels = bare(graph), bare(market), bare(labels)
    end, buckets = len(graph.earliest), market.makespan // market.unit + 1
    _begin(labels, end, end * buckets)
    for bucket in range(buckets):
        labels.queues[bucket] = -1 if bucket else 0
    count, work, per_unit = 1, 0, 1.0 / market.unit
    for bucket in range(buckets):
        while labels.queues[bucket] >= 0:
            number = wide(labels.queues[bucket])
            label = labels.all[number]
            labels.queues[bucket], i = label.link, wide(label.node)
            compared = _dominated(labels, number)
            work += abs(compared)
            if compared < 0:
                label.extra = 0
                continue
            if label.depth > MAX_VISITS * end or work > most_work or count + end > len(labels.all):
                labels.counts[0] = number + 1
                return ENDLESS if label.depth > MAX_VISITS * end else CUT_SHORT
            _settle(graph, market, labels, number)
            if not is_exact:
                _mark_path(labels, number)
            for rank in range(market.width):
                j = wide(market.order[i, rank])
                time = label.time + graph.step[i, j]
                if time > market.makespan:
                    break
                work, time = work + 1, max(time, graph.earliest[j])
                if time > graph.latest[j] or label.key & memory[j].bit or labels.nodes[j].seen == number:
                    continue
                late = graph.weight[j] * max(0, time - graph.due[j])
                gain = market.gain[i, j] - market.cost_price * late
                profit, net = label.profit + gain, label.net + gain - market.tolls[j]
                if net + market.ahead[j, (market.makespan - time) // market.unit] <= market.floor:
                    continue
                key = label.key & memory[j].keeps | memory[j].bit if is_exact else 0
                later = max(bucket, min(buckets - 1, int(time * per_unit)))
                slot, new = j * buckets + later, count
                if labels.table[slot] >= 0:
                    rival = labels.all[labels.table[slot]]
                    if (rival.time <= time or not is_exact) and _is_as_good(rival, profit, net, key):
                        continue
                    is_beaten = profit >= rival.profit and net >= rival.net and (time <= rival.time or not is_exact)
                    if rival.extra == NO_PROFIT and is_beaten and key & ~rival.key == 0:
                        new = wide(labels.table[slot])
                    elif profit > rival.profit:
                        labels.table[slot] = new
                else:
                    labels.table[slot] = new
                child = labels.all[new]
                child.time, child.profit, child.key, child.node = time, profit, key, j
                child.net, child.parent, child.depth = net, number, label.depth + 1
                if new == count:  # `extra` is NO_PROFIT for as long as it waits.
                    child.extra, child.link, labels.queues[later], count = NO_PROFIT, labels.queues[later], new, new + 1
    labels.counts[0] = count
    return COMPLETE


@inline
def _holds_same(labels: Labels, other: int, parent: int) -> bool:
    """Whether a label's parent has the nodes of `parent`, whose path is marked and as long."""
    step = wide(labels.all[other].parent)
    while step > 0 and labels.nodes[labels.all[step].node].seen == parent:
        step = wide(labels.all[step].parent)
    return step == 0


@inline
def _add(labels: Labels, parent: int, node: int, time: int, net: int, cost: int, key: int, is_last: bool) -> None:
    """Keep a path, unless one with the same nodes and the same last is no worse. At the end, time only breaks ties."""
    slot = (key + node * 0x9E3779B1) & (len(labels.table) - 1)
    other, new, depth = wide(labels.table[slot]), labels.counts[0], labels.all[parent].depth + 1
    while other >= 0:
        rival = labels.all[other]
        if rival.key == key and rival.node == node and rival.depth == depth and _holds_same(labels, other, parent):
            if rival.extra <= cost and (rival.time <= time or (is_last and rival.extra < cost)):
                return
            if cost <= rival.extra and (time <= rival.time or is_last):
                new = other
                break
        other = wide(rival.link)
    child = labels.all[new]
    child.time, child.net, child.key, child.extra = time, net, key, cost
    child.node, child.parent, child.depth = node, parent, depth
    if new == labels.counts[0]:
        child.link, labels.table[slot], labels.counts[0] = labels.table[slot], new, new + 1


@kernel
def enumerate_paths(graph: Graph, market: Market, labels: Labels, keys: Integers, budget: int, most_work: int) -> int:
    """List the best sequence of each set that may earn more than the floor, as labels of the last node.

    Labels are extended by their length, so one that is replaced has no children yet. `key` is the sum of the nodes'
    `keys`, and `extra` the cost. With no labels it begins, and otherwise goes on.
    """
    graph, market, labels = bare(graph), bare(market), bare(labels)
    end, work = len(graph.earliest), 0
    if not labels.counts[0]:
        _begin(labels, end, len(labels.table))
        labels.counts[0], labels.counts[1] = 1, 0
    while labels.counts[1] < labels.counts[0]:
        number = labels.counts[1]
        if labels.counts[0] + end + 1 > len(labels.all):
            return CUT_SHORT
        if work > most_work:
            return UNFINISHED
        label = labels.all[number]
        labels.counts[1], i, work = number + 1, wide(label.node), work + end
        if number and i == end:
            continue
        _mark_path(labels, number)
        span, net = label.time + graph.step[i, end], label.net + market.gain[i, end]
        cost = label.extra + graph.charge[i, end]
        if number and span <= market.makespan and net + market.all_tolls > market.floor and cost <= budget:
            _add(labels, number, end, span, net, cost, label.key, True)
        for rank in range(end):
            j = wide(market.order[i, rank])
            time = label.time + graph.step[i, j]
            if time > market.makespan:
                break
            time = max(time, graph.earliest[j])
            if time > graph.latest[j] or labels.nodes[j].seen == number:
                continue
            late = graph.weight[j] * max(0, time - graph.due[j])
            net = label.net + market.gain[i, j] - market.cost_price * late - market.tolls[j]
            cost = label.extra + graph.charge[i, j] + late
            if cost <= budget and net + market.ahead[j, (market.makespan - time) // market.unit] > market.floor:
                _add(labels, number, j, time, net, cost, label.key ^ keys[j], False)
    return COMPLETE
