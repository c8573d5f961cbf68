"""The timing problem of a timed list: a node for each operation, whose time is its end, and arcs that keep them apart.

Each unit by which a node is later gains its `pull`, and costs the `slope` of each hinge that it has passed. Earliness
is a pull, and a hinge at the due date that takes the pull back.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import EARLINESS, MEASURES
from changeover.core.problems.problem import counts_earliness, horizon
from changeover.core.schedules.measures import earliness_weights
from changeover.kernels.compiling import inline
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, StructuredArray, records
from changeover.kernels.sorting import RADIX

NONE = -1


class Graph(NamedTuple):
    """The arrays of the timing problem.

    After the operations' nodes come one for the makespan, and one for the greatest lateness.
    """

    nodes: StructuredArray
    """By node: its `time`, that time's `limit`, its `pull`, whether it `gains` by waiting, its first hinge and arcs."""
    arcs: StructuredArray
    """The `head` is at least `gap` later than the `tail`. Only an arc that is tight has a `flow`."""
    hinges: StructuredArray
    sizes: StructuredArray
    """One record: the arcs and hinges in use, and the `stamp` of the last search."""
    queue: Integers
    """The positions of a list, in the order of the slid starts."""
    prices: StructuredArray
    """Two records, by measure: its price in the levels with earliness; and whether an earlier level holds it."""
    horizon: int
    """Nothing slides further than this."""
    events: Integers
    """Each operation's setup and work, in the order in which they slide."""
    times: Integers
    """By event: its end at first, and then the start to which it has slid."""
    keys: Integers
    """By position: its slid start."""
    scratch: Integers
    entries: StructuredArray
    """Two lists: without waiting, and with it."""


def new_graph(data: Indexed, network: Network) -> Graph:
    """Room for one thread; none where waiting does not pay."""
    pays = counts_earliness(data.problem)
    count, finals = pays * len(data.release), pays * len(network.finals)
    links = dict.fromkeys(("first_hinge", "first_out", "first_in", "parent"), "i4")
    arcs = (
        count
        + 2 * finals
        + pays * len(data.held_arcs)
        + len(data.setups)
        + pays * (len(data.lags) + 2 * sum(map(len, data.predecessors)))
    )
    (queue, keys), (events, times) = np.zeros((2, count), np.int64), np.zeros((2, 2 * count), np.int64)
    return Graph(
        nodes=records(count + 2 * pays, time="i8", limit="i8", pull="i8", stamp="i8", **links, gains="?"),
        arcs=records(arcs, gap="i8", flow="i8", tail="i4", head="i4", next_out="i4", next_in="i4"),
        hinges=records(2 * finals + 2, time="i8", slope="i8", next="i4"),
        sizes=records(1, arcs="i8", hinges="i8", stamp="i8"),
        queue=queue,
        prices=_prices(data) if pays else records(2, **dict.fromkeys(MEASURES, "i8")),
        horizon=horizon(data.problem) if pays else 0,
        events=events,
        times=times,
        keys=keys,
        scratch=np.zeros(2 * count + RADIX, np.int64),
        entries=np.zeros((2, count), ENTRY),
    )


def _prices(data: Indexed) -> StructuredArray:
    """Levels become one by factors that let no sum of later slopes outweigh a unit of an earlier level.

    Those behind the last with earliness need no price: of the best times, the earliest are taken.
    """
    levels, prices = data.problem.objective, records(2, **dict.fromkeys(MEASURES, "i8"))
    with_earliness = [k for k, level in enumerate(levels) if EARLINESS in level]
    for measure in (measure for level in levels[: with_earliness[0]] for measure in level):
        prices[measure][1] = True
    weight = 1 + sum(job.weight for job in data.problem.jobs) + int(earliness_weights(data.problem).sum())
    terms = dict(levels[with_earliness[0]])
    for level in levels[with_earliness[0] + 1 : with_earliness[-1] + 1]:
        factor = weight * sum(level.values())
        joined = {measure: factor * terms.get(measure, 0) + level.get(measure, 0) for measure in MEASURES}
        if weight * sum(joined.values()) > NEVER:
            break
        terms = joined
    for measure, price in terms.items():
        prices[measure][0] = price
    return prices


@inline
def clear_node(node: StructuredArray, time: int) -> None:
    """Make a node free to move, with no reason to."""
    node.time, node.limit, node.pull, node.gains = time, NEVER, 0, False
    node.first_hinge = node.first_out = node.first_in = NONE


@inline
def add_hinge(graph: Graph, node: StructuredArray, time: int, slope: int) -> None:
    """Add a price for each unit by which a node ends past a time."""
    if slope:
        index = graph.sizes[0].hinges
        hinge = graph.hinges[index]
        hinge.time, hinge.slope, hinge.next = time, slope, node.first_hinge
        node.first_hinge, graph.sizes[0].hinges = index, index + 1


@inline
def add_arc(graph: Graph, tail: int, head: int, latest: int) -> None:
    """Add an arc that lets the tail be as late as `latest` while the head stays where it is."""
    index, first, second = graph.sizes[0].arcs, graph.nodes[tail], graph.nodes[head]
    arc = graph.arcs[index]
    arc.tail, arc.head, arc.gap, arc.flow = tail, head, second.time - max(latest, first.time), 0
    arc.next_out, arc.next_in = first.first_out, second.first_in
    first.first_out = second.first_in = index
    graph.sizes[0].arcs = index + 1


@inline
def slack(graph: Graph, arc: StructuredArray) -> int:
    """How much later the tail can be before it pushes the head."""
    return graph.nodes[arc.head].time - arc.gap - graph.nodes[arc.tail].time


@inline
def absorb(graph: Graph, node: StructuredArray, pull: int) -> int:
    """Set a pull against the hinges that a node has reached, and return how much of it they take."""
    left, index = pull, node.first_hinge
    while index != NONE:
        hinge = graph.hinges[index]
        taken = min(left, hinge.slope) if hinge.time <= node.time else 0
        hinge.slope, left, index = hinge.slope - taken, left - taken, hinge.next
    return pull - left


@inline
def free_until(graph: Graph, node: StructuredArray) -> int:
    """The time up to which a node can move at no cost that is not yet set against a pull."""
    time, index = node.limit, node.first_hinge
    while index != NONE:
        hinge = graph.hinges[index]
        time, index = min(time, hinge.time) if hinge.slope else time, hinge.next
    return time
