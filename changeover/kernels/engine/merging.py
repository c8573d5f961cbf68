"""From an order for each machine to one list, in which operations stand about as they will start."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.engine.activity_list import ENTRY, NOBODY
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup


class Merging(NamedTuple):
    """Room for merging lines of operations, each of which is for one machine."""

    operations: Integers
    """All lines, one behind the other."""
    lengths: Integers
    machines: Integers
    """These two are by line."""
    lines: StructuredArray
    """The place of its `next` operation and of its `stop`, from when it is `free`, and its present `family`."""
    ends: Integers
    """By operation, without downtime and crews; NOBODY until it is in the list."""
    firsts: Integers
    flows: StructuredArray
    """An operation's range begins at its entry of `firsts`: an `amount` of a `material`, negative if it is taken."""
    supply: Integers
    stock: Integers
    """By material: all that comes from outside, and what is left of it while merging."""
    entries: StructuredArray


def new_merging(data: Indexed) -> Merging:
    """The arrays for merging a problem's machine orders.

    An operation with modes is taken to need what its first needs.
    """
    size, numbers = len(data.release), data.material_number
    flows: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for o in data.handlers:
        work = data.problem.operations[o].works[0]
        signed = ((name, sign * n) for own, sign in ((work.takes, -1), (work.gives, 1)) for name, n in own.items())
        flows[o] = [(numbers[name], amount) for name, amount in signed if name in numbers]
    table = records(sum(map(len, flows)), material="i8", amount="i8")
    table[:] = [flow for own in flows for flow in own]
    supply = np.array([(own.stock or 0) + sum(n for _, n in own.arrivals()) for own in data.materials], np.int64)
    operations, lengths, machines, ends = np.zeros((4, size + len(data.setups)), np.int64)
    lines, firsts = (
        records(len(lengths), next="i8", stop="i8", free="i8", family="i8"),
        np.cumsum([0, *map(len, flows)]),
    )
    entries = np.zeros(size, ENTRY)
    return Merging(operations, lengths, machines, lines, ends, firsts, table, supply, supply.copy(), entries)


@inline
def _start(plant: Plant, merging: Merging, line: int) -> int:
    """The start of a line's next operation; NEVER if it has none, or a predecessor is not in the list."""
    own = merging.lines[line]
    if own.next == own.stop:
        return NEVER
    row = plant.operations[merging.operations[own.next]]
    start = max(row.release, own.free + setup(plant, merging.machines[line], own.family, row.family))
    for arc in range(row.first_arc, row.middle_arc):
        if merging.ends[plant.arcs[arc]] == NOBODY:
            return NEVER
        start = max(start, merging.ends[plant.arcs[arc]] + plant.lags[arc])
    return int(start)


@inline
def _lacks(merging: Merging, operation: int) -> bool:
    lacks = False
    for flow in range(merging.firsts[operation], merging.firsts[operation + 1]):
        lacks |= merging.stock[merging.flows[flow].material] + merging.flows[flow].amount < 0
    return lacks


@kernel
def merge(plant: Plant, merging: Merging, count: int) -> int:
    """Write the entries from `count` lines, and return their number: too few on a deadlock, or if one stands twice.

    The operation that can start first goes next, unless it lacks a material that another may yet give.
    """
    place = 0
    for line in range(count):
        own, given = merging.lines[line], plant.machines[merging.machines[line]]
        own.next, own.stop, own.free, own.family = place, place + merging.lengths[line], given.available, given.start
        place = own.stop
    for operation in range(len(merging.entries)):
        merging.ends[operation] = NOBODY
    for material in range(len(merging.stock)):
        merging.stock[material] = merging.supply[material]
    for filled in range(len(merging.entries)):
        chosen, soonest, start = NOBODY, NEVER, 0
        for line in range(count):
            time = turn = _start(plant, merging, line)
            if time < NEVER and _lacks(merging, merging.operations[merging.lines[line].next]):
                turn += NEVER // 2
            if turn < soonest:
                chosen, soonest, start = line, turn, time
        if chosen == NOBODY or merging.ends[merging.operations[merging.lines[chosen].next]] != NOBODY:
            return filled
        own, entry = merging.lines[chosen], merging.entries[filled]
        operation, machine = merging.operations[own.next], merging.machines[chosen]
        entry.operation, entry.machine = operation, machine
        own.free = merging.ends[operation] = start + plant.duration[operation, machine]
        own.next, own.family = own.next + 1, plant.operations[operation].family
        for flow in range(merging.firsts[operation], merging.firsts[operation + 1]):
            merging.stock[merging.flows[flow].material] += merging.flows[flow].amount
    return len(merging.entries)
