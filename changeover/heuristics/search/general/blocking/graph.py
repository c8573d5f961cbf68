"""A shop without buffers as a graph of starts (Mascis and Pacciarelli 2002), and its longest paths.

A step waits for the one before it in its job, and for its `source`: the step whose start frees its machine. Steps that
swap machines start at one moment, and share a slot. Slots are in an order in which each follows all that it waits for.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.items import NEXT_END
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup

UNREACHED, LONGEST = -(2**30), 2**29
"""The length of a path that is not there, and the most that any may have."""


class Graph(NamedTuple):
    """One thread's. Each machine's order is a circle of links through a node of its own, behind the steps."""

    links: StructuredArray
    """By node: its `machine` or NOBODY, its `duration`, and the nodes `before` and `after` it there."""
    steps: StructuredArray
    """By node: its job's `previous` and `next` step, whether it `holds` its machine, and `stays` to the next's end.

    As last timed, it has a `rank` on its machine from 1, and starts a `lag` or more after its `source`.
    """
    slots: StructuredArray
    """The first of its members in `order`, its earliest start as `head`, and the `tail` from there to the end."""
    order: Integers
    lines: NDArray[np.int32]
    """By machine: its own node, its steps in turn, and its own node again."""
    counts: Integers
    """By machine: its steps."""
    filled: Integers
    """One number: that of the slots."""
    paths: NDArray[np.int32]
    """For two slots of a window: the longest path to the first from the second."""
    earlier: NDArray[np.int32]
    """By slot of that window and machine: how many of the machine's steps it waits for, or is."""


def new_graph(data: Indexed, plant: Plant, window: int) -> Graph:
    """A graph without any job. `window` is the most slots that a window has."""
    count, machines = data.duration.shape
    links = records(count + machines, machine="i4", duration="i4", before="i4", after="i4")
    links["machine"], links["before"], links["after"] = NOBODY, range(len(links)), range(len(links))
    numbers = ("previous", "next", "family", "release", "source", "lag", "slot", "rank", "waits")
    steps = records(count + machines, **dict.fromkeys(numbers, "i4"), holds="?", stays="?", is_ready="?")
    own, rows = steps[:count], plant.operations
    own["previous"] = [before[0] if before else NOBODY for before in data.predecessors]
    own["next"] = [after[0] if after else NOBODY for after in data.successors]
    own["family"], own["release"] = rows["family"][:count], rows["release"][:count]
    for o, _ in data.held_arcs:
        own["holds"][o], own["stays"][o] = True, data.problem.operations[o].held_until == NEXT_END
    steps["family"][count:], links["duration"][count:] = plant.machines["start"], plant.machines["available"]
    return Graph(
        links=links,
        steps=steps,
        slots=records(count + 1, first="i4", head="i4", tail="i4"),
        order=np.zeros(count, np.int64),
        lines=np.zeros((machines, 2 + (data.duration >= 0).sum(axis=0).max()), np.int32),
        counts=np.zeros(machines, np.int64),
        filled=np.zeros(1, np.int64),
        paths=np.zeros((window, window), np.int32),
        earlier=np.zeros((window, machines), np.int32),
    )


@inline
def link(plant: Plant, graph: Graph, step: int, machine: int, after: int) -> None:
    """Put a step in front of a node."""
    own, links = graph.links[step], graph.links
    own.machine, own.duration, own.before, own.after = (
        machine,
        plant.duration[step, machine],
        links[after].before,
        after,
    )
    links[own.before].after = links[after].before = step


@inline
def unlink(graph: Graph, step: int) -> None:
    """Take a step off its machine."""
    own, links = graph.links[step], graph.links
    links[own.before].after, links[own.after].before, own.machine = own.after, own.before, NOBODY


@inline
def releaser(graph: Graph, node: int) -> tuple[int, int]:
    """The step that frees a node's machine, and how long after its start. NOBODY stands for the time 0."""
    step, own = graph.steps[node], graph.links[node]
    if step.holds and graph.links[step.next].machine != own.machine:
        return wide(step.next), wide(graph.links[step.next].duration * step.stays)
    return node if node < len(graph.order) else NOBODY, wide(own.duration)


@inline
def _append(graph: Graph, step: int, filled: int) -> None:
    """Make a step a member of the last slot."""
    graph.order[filled], graph.steps[step].slot, graph.steps[step].waits = step, graph.filled[0] - 1, -1


@inline
def _open(graph: Graph, step: int, filled: int) -> int:
    """Give a step that its job has reached a slot, if it waits for nothing or for a swap. Returns what is filled."""
    steps, other = graph.steps, wide(graph.steps[step].source)
    if steps[step].waits:
        while other != step and steps[other].waits == 1 and steps[other].is_ready and not steps[other].lag:
            other = wide(steps[other].source)
        if other != step or steps[step].lag:
            return filled
    graph.slots[graph.filled[0]].first, graph.filled[0] = filled, graph.filled[0] + 1
    other, swaps = step, steps[step].waits > 0
    while steps[other].waits >= 0:
        _append(graph, other, filled)
        other, filled = wide(steps[other].source) if swaps else other, filled + 1
    return filled


@inline
def _pass_on(graph: Graph, holder: int, step: int, filled: int) -> int:
    """A step has its slot. That may free the machine of a holder, which is itself or the one before it."""
    after = wide(graph.links[holder].after)
    other = graph.steps[after]
    if after >= len(graph.order) or other.source != step or other.waits <= 0:
        return filled
    other.waits = 0
    return _open(graph, after, filled) if other.is_ready else filled


@inline
def _read_lines(plant: Plant, graph: Graph) -> int:
    """Note each step's rank on its machine and its source. Returns how many there are."""
    steps, count, total = graph.steps, len(graph.order), 0
    for machine in range(len(graph.lines)):
        before = graph.lines[machine, 0] = count + machine
        rank, node = 0, wide(graph.links[before].after)
        while node < count:
            step, (source, lag), rank = steps[node], releaser(graph, before), rank + 1
            step.lag = lag + setup(plant, machine, steps[before].family, step.family)
            step.source, step.rank, step.waits, step.is_ready = source, rank, source != NOBODY, False
            graph.lines[machine, rank], before, node = node, node, wide(graph.links[node].after)
        graph.lines[machine, rank + 1], graph.counts[machine], total = node, rank, total + rank
    return total


@routine
def time(plant: Plant, graph: Graph, firsts: Integers) -> int:
    """Order and time the jobs that are linked, of which `firsts` has the first steps. The makespan, or NEVER."""
    steps, slots, order = graph.steps, graph.slots, graph.order
    total, filled, position, makespan, graph.filled[0] = _read_lines(plant, graph), 0, 0, 0, 0
    for job in range(len(firsts)):
        if graph.links[firsts[job]].machine != NOBODY:
            steps[firsts[job]].is_ready = True
            filled = _open(graph, firsts[job], filled)
    while position < filled:
        node, position = order[position], position + 1
        step = steps[node]
        filled = _pass_on(graph, node if step.previous == NOBODY else wide(step.previous), node, filled)
        filled = _pass_on(graph, node, node, filled)
        if step.next != NOBODY:
            steps[step.next].is_ready = True
            filled = _open(graph, wide(step.next), filled)
    if filled < total:
        return NEVER
    slots[graph.filled[0]].first = total
    for slot in range(graph.filled[0]):
        slots[slot].head = slots[slot].tail = 0
    for position in range(total):
        step = steps[order[position]]
        head = max(step.release, step.lag + (0 if step.source == NOBODY else slots[steps[step.source].slot].head))
        if step.previous != NOBODY:
            head = max(head, slots[steps[step.previous].slot].head + graph.links[step.previous].duration)
        own = slots[step.slot]
        own.head, own.tail = max(own.head, head), max(own.tail, graph.links[order[position]].duration)
    for position in range(total - 1, -1, -1):
        step = steps[order[position]]
        own = slots[step.slot]
        makespan = max(makespan, own.head + own.tail)
        if step.previous != NOBODY:
            before = slots[steps[step.previous].slot]
            before.tail = max(before.tail, own.tail + graph.links[step.previous].duration)
        if step.source != NOBODY:
            before = slots[steps[step.source].slot]
            before.tail = max(before.tail, own.tail + step.lag)
    return makespan


@inline
def _extend(graph: Graph, row: int, source: int, lag: int) -> None:
    """Add the paths that lead over an arc from one row's slot to another's."""
    if 0 <= source < row:
        paths, before, length = graph.paths[row], graph.paths[source], np.int32(lag)
        for column in range(source + 1):
            paths[column] = max(paths[column], np.int32(before[column] + length))
        earlier, before = graph.earlier[row], graph.earlier[source]
        for machine in range(len(earlier)):
            earlier[machine] = max(earlier[machine], before[machine])


@routine
def find_paths(graph: Graph, first: int, stop: int) -> None:
    """Find the longest paths within a window of the slots, as they were last timed."""
    steps = graph.steps
    for row in range(stop - first):
        paths, earlier = graph.paths[row], graph.earlier[row]
        for column in range(row):
            paths[column] = UNREACHED
        for machine in range(len(earlier)):
            earlier[machine] = 0
        for position in range(graph.slots[first + row].first, graph.slots[first + row + 1].first):
            step = steps[graph.order[position]]
            if step.previous != NOBODY:
                _extend(graph, row, steps[step.previous].slot - first, wide(graph.links[step.previous].duration))
            if step.source != NOBODY:
                _extend(graph, row, steps[step.source].slot - first, wide(step.lag))
            machine = graph.links[graph.order[position]].machine
            earlier[machine] = max(earlier[machine], step.rank)
        paths[row] = 0
