"""The best times of a graph, by a primal-dual method for minimum cost flows (as in Chrétienne and Sourd 2003).

A node's pull flows along tight arcs to the hinges that resist it. Where it reaches none, all the nodes that it has
reached move together, until one meets a hinge or another node. Times only rise, and are valid after every step.
"""

from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.rules.earliness.graph import NONE, Graph, absorb, free_until, slack
from changeover.kernels.plant import NEVER


@inline
def _reach(graph: Graph, source: int) -> tuple[int, int]:
    """Queue all that would have to move with a node. Returns the first that resists, or NONE; and how many it saw."""
    nodes, arcs, queue = graph.nodes, graph.arcs, graph.scratch
    stamp = graph.sizes[0].stamp = graph.sizes[0].stamp + 1
    queue[0], nodes[source].stamp, seen, done = source, stamp, 1, 0
    while done < seen:
        node = nodes[queue[done]]
        if free_until(graph, node) <= node.time:
            return queue[done], seen
        for forward in (True, False):
            index = wide(node.first_out if forward else node.first_in)
            while index != NONE:
                arc = arcs[index]
                other = wide(arc.head if forward else arc.tail)
                if nodes[other].stamp != stamp and (slack(graph, arc) == 0 if forward else arc.flow > 0):
                    nodes[other].stamp, nodes[other].parent, queue[seen], seen = stamp, index, other, seen + 1
                index = wide(arc.next_out if forward else arc.next_in)
        done += 1
    return NONE, seen


@inline
def _send(graph: Graph, source: int, sink: int) -> None:
    """Send as much of a pull as the path and the resistance at its end can take."""
    nodes, amount, node = graph.nodes, graph.nodes[source].pull, sink
    while node != source:
        arc = graph.arcs[nodes[node].parent]
        amount, node = (amount, wide(arc.tail)) if arc.head == node else (min(amount, arc.flow), wide(arc.head))
    if nodes[sink].time < nodes[sink].limit:
        amount = absorb(graph, nodes[sink], amount)
    nodes[source].pull, node = nodes[source].pull - amount, sink
    while node != source:
        arc = graph.arcs[nodes[node].parent]
        arc.flow += amount if arc.head == node else -amount
        node = wide(arc.tail if arc.head == node else arc.head)


@inline
def _move(graph: Graph, count: int) -> None:
    """Move the queued nodes as far as nothing resists."""
    distance = NEVER
    for position in range(count):
        node = graph.nodes[graph.scratch[position]]
        distance, index = min(distance, free_until(graph, node) - node.time), node.first_out
        while index != NONE:
            arc = graph.arcs[index]
            if graph.nodes[arc.head].stamp != node.stamp:
                distance = min(distance, slack(graph, arc))
            index = arc.next_out
    for position in range(count):
        graph.nodes[graph.scratch[position]].time += distance


@routine
def balance(graph: Graph, source: int) -> int:
    """Move a node and what it pushes, until its pull is resisted. Returns how many nodes were looked at."""
    effort = 0
    while graph.nodes[source].pull:
        sink, seen = _reach(graph, source)
        if sink == NONE:
            _move(graph, seen)
        else:
            _send(graph, source, sink)
        effort += seen
    return effort
