"""A shop's schedule as a graph, with heads and tails, kept in topological order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.plant import StructuredArray, records
from changeover.kernels.randomness import Random
from changeover.kernels.timing import plain_end

TABU_SLOTS = 2**17


class Graph(NamedTuple):
    """One more node than there are operations stands for "none". Its times are 0."""

    nodes: StructuredArray
    """Neighbours in the job and on the machine; `end` is the head and `tail` the tail, both with the duration."""
    order: Integers
    duration: Integers
    choices: Integers
    """For each operation its eligible machines, then -1."""
    firsts: Integers
    lasts: Integers
    """Each machine's first and last operation."""
    scratch: Integers
    path: Integers
    tabu: Integers
    """By a hash of two operations, or of one and a machine: the iteration until which they may not be so again."""
    best: StructuredArray
    """Each operation's machine and rank in the best schedule since the last `take`."""
    status: StructuredArray
    """One record: the makespan, the best, the iteration and that of the best, and the move in hand."""
    random: Random
    halt: NDArray[np.uint8]


def new_graph(data: Indexed, random: Random, halt: NDArray[np.uint8]) -> Graph:
    """A graph of the jobs' chains, without a schedule."""
    count, machines = data.duration.shape
    links = ("job_before", "job_after", "before", "after")
    nodes = records(
        count + 1,
        end="i8",
        tail="i8",
        time="i8",
        release="i8",
        **dict.fromkeys((*links, "machine", "rank"), "i4"),
        marked="?",
    )
    for link in links:
        nodes[link] = count
    nodes["job_before"][:-1] = [next(iter(before), count) for before in data.predecessors]
    nodes["job_after"][:-1] = [next(iter(after), count) for after in data.successors]
    nodes["release"][:-1], nodes["rank"][-1] = data.release, count
    eligible = data.duration != INELIGIBLE
    counts = eligible.sum(axis=1)
    choices = np.full((count, counts.max() + 1), -1)
    choices[np.arange(choices.shape[1]) < counts[:, None]] = np.nonzero(eligible)[1]
    fields = "makespan best iteration improved score ties operation machine behind tenure"
    return Graph(
        nodes=nodes,
        order=np.zeros(count, np.int64),
        duration=data.duration,
        choices=choices,
        firsts=np.zeros(machines, np.int64),
        lasts=np.zeros(machines, np.int64),
        scratch=np.zeros(count + 1, np.int64),
        path=np.zeros(count + 1, np.int64),
        tabu=np.zeros(TABU_SLOTS, np.int64),
        best=records(count, machine="i8", rank="i8"),
        status=records(1, **dict.fromkeys(fields.split(), "i8")),
        random=random,
        halt=halt,
    )


@inline
def job_ready(graph: Graph, operation: int) -> int:
    """The time at which an operation's job lets it start."""
    return max(graph.nodes[operation].release, graph.nodes[graph.nodes[operation].job_before].end)


@inline
def no_path(graph: Graph, source: int, target: int) -> bool:
    """Whether it is sure that no path leads from one operation to another. It holds for zero durations too."""
    a, b, none = graph.nodes[source], graph.nodes[target], len(graph.order)
    apart = (a.end > b.end - b.time) | (a.tail - a.time < b.tail) | (a.rank > b.rank)
    return (source == none) | (target == none) | ((source != target) & apart)


@routine
def _retime(graph: Graph, low: int, high: int) -> None:
    """Heads from rank `low` on, and tails up to rank `high`. `SHOPS` have no setups and no downtime."""
    nodes, makespan = graph.nodes, 0
    for rank in range(low, len(graph.order)):
        node = nodes[graph.order[rank]]
        node.end = plain_end(nodes[node.before].end, max(node.release, nodes[node.job_before].end), node.time)
    for rank in range(high, -1, -1):
        node = nodes[graph.order[rank]]
        node.tail = max(nodes[node.job_after].tail, nodes[node.after].tail) + node.time
    for machine in range(len(graph.lasts)):
        makespan = max(makespan, nodes[graph.lasts[machine]].end)
    graph.status[0].makespan = makespan


@inline
def _join(graph: Graph, machine: int, before: int, after: int) -> None:
    if before == len(graph.order):
        graph.firsts[machine] = after
    else:
        graph.nodes[before].after = after
    if after == len(graph.order):
        graph.lasts[machine] = before
    else:
        graph.nodes[after].before = before


@inline
def _reorder(graph: Graph, start: int, stop: int, step: int) -> None:
    """Carry the operation at rank `start` past rank `stop`, along with all between that must stay beyond it."""
    nodes, kept, carried = graph.nodes, start, 0
    for rank in range(start, stop + step, step):
        operation = graph.order[rank]
        node = nodes[operation]
        job, machine = (node.job_before, node.before) if step > 0 else (node.job_after, node.after)
        node.marked = rank == start or nodes[job].marked or nodes[machine].marked
        if node.marked:
            graph.scratch[carried], carried = operation, carried + 1
        else:
            graph.order[kept], node.rank, kept = operation, kept, kept + step
    for index in range(carried):
        node = nodes[graph.scratch[index]]
        graph.order[kept], node.rank, node.marked, kept = graph.scratch[index], kept, False, kept + step


@routine
def move(graph: Graph, operation: int, machine: int, behind: int) -> None:
    """Put an operation on a machine, behind another or first. That must make no cycle."""
    nodes, none = graph.nodes, len(graph.order)
    node = nodes[operation]
    _join(graph, node.machine, node.before, node.after)
    ahead = graph.firsts[machine] if behind == none else nodes[behind].after
    _join(graph, machine, behind, operation)
    _join(graph, machine, operation, ahead)
    node.machine, node.time = machine, graph.duration[operation, machine]
    low = high = wide(node.rank)
    if behind != none and nodes[behind].rank > node.rank:
        high = wide(nodes[behind].rank)
        _reorder(graph, low, high, 1)
    elif nodes[ahead].rank < node.rank:
        low = wide(nodes[ahead].rank)
        _reorder(graph, high, low, -1)
    _retime(graph, low, high)


@routine
def keep(graph: Graph) -> None:
    """Note the schedule as the best."""
    status = graph.status[0]
    status.best, status.improved = status.makespan, status.iteration
    for operation in range(len(graph.order)):
        graph.best[operation].machine, graph.best[operation].rank = (
            graph.nodes[operation].machine,
            graph.nodes[operation].rank,
        )


@kernel
def take(graph: Graph, order: Integers, machines: Integers) -> None:
    """Take up a schedule: all operations in an order that keeps the jobs' own, and each one's machine."""
    graph, none = bare(graph), len(order)
    for machine in range(len(graph.firsts)):
        graph.firsts[machine] = graph.lasts[machine] = none
    for rank in range(none):
        operation = graph.order[rank] = order[rank]
        node, machine = graph.nodes[operation], machines[operation]
        node.rank, node.machine, node.time = rank, machine, graph.duration[operation, machine]
        _join(graph, machine, graph.lasts[machine], operation)
        _join(graph, machine, operation, none)
    _retime(graph, 0, none - 1)
    graph.status[0].iteration += 1000  # Past every tabu.
    keep(graph)
