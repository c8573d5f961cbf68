"""A schedule as one list of all operations, each with its machine, that is timed from left to right.

Any list in which operations follow their predecessors is a schedule without a cycle. Each machine's sequence is also
linked, so that a move is a few changes of links, after which `reorder` mends the list where it has to.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.plant import NEVER, UNPINNED, Plant, Records, records, setup
from changeover.kernels.timing import close_machine, enter_batch, finish_work, setup_start

MAX_MOVED = 96
"""The most operations that one move takes out."""
_WAITING, _PENDING, _PLACED = range(3)


class Listing(NamedTuple):
    """The nodes are the operations, each machine's start, each machine's end, and a predecessor that ends at 0."""

    nodes: Records
    order: Integers
    batched: bool
    """Whether a setup or its start depends on more than the two families."""
    moved: Records
    """The operations that the move in hand has taken out, in that order, and where each was."""
    move: Records
    """One record: the `count` of `moved`, the machine time that it adds as `work`, and the range that it reorders."""
    former: Integers
    """By position in that range: the list as it was."""
    stack: Integers
    pins: Integers
    """By operation. Only where setups wait is a pin more than a release."""


def new_listing(plant: Plant, pins: Integers | None = None) -> Listing:
    """A listing without a schedule."""
    count, machines = plant.fastest.shape
    times = dict.fromkeys(("end", "duration", "release", "setup", "filled"), "i8")
    links = dict.fromkeys(
        ("before", "after", "predecessor", "stop", "machine", "family", "position", "least_setup"), "i4"
    )
    flags = dict.fromkeys(("joins", "scans", "pausable", "opens", "moved", "out"), "?")
    nodes, rows = records(count + 2 * machines + 1, **times, **links, **flags, state="u1"), plant.operations[:count]
    operations, starts, ends = nodes[:count], nodes[count : count + machines], nodes[count + machines : -1]
    for field in ("release", "family", "pausable"):
        operations[field] = rows[field]
    pins = np.full(count, UNPINNED) if pins is None else pins
    if not plant.setups_wait:
        operations["release"] = np.maximum(operations["release"], pins)
    predecessors = rows["middle_arc"] - rows["first_arc"]
    nodes["predecessor"], nodes["state"] = len(nodes) - 1, _PLACED
    operations["predecessor"][predecessors > 0] = plant.arcs[rows["first_arc"][predecessors > 0]]
    operations["joins"] = predecessors > 1
    lagged = np.cumsum(np.append(0, plant.lags > 0))
    # Only these need more than the end of their first predecessor.
    operations["scans"] = operations["joins"] | (lagged[rows["middle_arc"]] > lagged[rows["first_arc"]])
    starts["end"], starts["family"] = plant.machines["available"], plant.machines["start"]
    starts["stop"], starts["position"] = plant.machines["stops"], -1
    ends["family"], ends["position"] = plant.operations["family"][count], count
    starts["machine"] = ends["machine"] = range(machines)
    order, former, stack = np.zeros((3, count), np.int64)
    return Listing(
        nodes=nodes,
        order=order,
        batched=bool(plant.setups_wait or plant.machines["capacity"].min() < NEVER),
        moved=records(MAX_MOVED, operation="i8", after="i8", done="f8", opens="?", last="?"),
        move=records(1, count="i8", first="i8", stop="i8", work="i8"),
        former=former,
        stack=stack,
        pins=pins,
    )


@inline
def end_of(plant: Plant, machine: int) -> int:
    """The node behind a machine's last operation. Its setup is the final one."""
    return len(plant.fastest) + len(plant.machines) + machine


@inline
def _join(plant: Plant, listing: Listing, before: int, after: int) -> None:
    first, second = listing.nodes[before], listing.nodes[after]
    first.after, second.before = after, before
    change = setup(plant, second.machine, first.family, second.family)
    listing.move[0].work += change - second.least_setup
    second.setup = second.least_setup = change


@routine
def put(plant: Plant, listing: Listing, operation: int, after: int) -> None:
    """Link an operation in front of a node."""
    node = listing.nodes[operation]
    node.machine, node.out = listing.nodes[after].machine, False
    node.duration = plant.duration[operation, node.machine]
    listing.move[0].work += node.duration + node.least_setup
    _join(plant, listing, wide(listing.nodes[after].before), operation)
    _join(plant, listing, operation, after)


@routine
def take_out(plant: Plant, listing: Listing, operation: int) -> None:
    """Unlink an operation, as part of the move in hand."""
    node, note = listing.nodes[operation], listing.moved[listing.move[0].count]
    note.operation, note.after, note.opens = operation, node.after, node.opens
    listing.move[0].count += 1
    _join(plant, listing, wide(node.before), wide(node.after))
    listing.move[0].work -= node.duration + node.least_setup
    node.moved, node.out, node.opens = True, True, False


@routine
def settle(plant: Plant, listing: Listing, keep: bool) -> None:
    """End the move in hand: keep it, or restore the links and the list."""
    move, nodes = listing.move[0], listing.nodes
    for index in range(move.count):
        node = nodes[listing.moved[index].operation]
        node.moved = False
        if not keep and not node.out:
            _join(plant, listing, wide(node.before), wide(node.after))
    if not keep:
        for index in range(move.count - 1, -1, -1):
            note = listing.moved[index]
            nodes[note.operation].opens = note.opens
            put(plant, listing, note.operation, note.after)
        for position in range(move.first, move.stop):
            listing.order[position] = listing.former[position]
            nodes[listing.former[position]].position = position
    move.count = move.first = move.stop = move.work = 0


@routine
def load(plant: Plant, listing: Listing, entries: Records) -> None:
    """Take up a list. It is not timed yet."""
    for machine in range(len(plant.machines)):
        _join(plant, listing, len(entries) + machine, end_of(plant, machine))
    for position in range(len(entries)):
        entry = entries[position]
        listing.order[position] = entry.operation
        put(plant, listing, wide(entry.operation), end_of(plant, wide(entry.machine)))
        node = listing.nodes[entry.operation]
        node.position = position
        node.opens = entry.opens and listing.batched and node.family == listing.nodes[node.before].family
    listing.move[0].work = 0


@routine
def store(listing: Listing, entries: Records, first: int, stop: int) -> None:
    """Write a range of the list out."""
    for position in range(first, stop):
        entry, node = entries[position], listing.nodes[listing.order[position]]
        entry.operation, entry.machine, entry.opens = listing.order[position], node.machine, node.opens


@inline
def _unplaced_predecessor(plant: Plant, listing: Listing, operation: int) -> int:
    nodes, node = listing.nodes, listing.nodes[operation]
    if nodes[node.before].state != _PLACED:
        return wide(node.before)
    if node.joins:
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            if nodes[plant.arcs[arc]].state != _PLACED:
                return plant.arcs[arc]
    return wide(node.predecessor) if nodes[node.predecessor].state != _PLACED else -1


@routine
def reorder(plant: Plant, listing: Listing) -> bool:
    """Make the list agree with the links of the move in hand. False if they form a cycle.

    Only positions between a moved operation and its new neighbours change. Each other operation keeps its turn, and
    pulls in front of it what it has to wait for.
    """
    move, nodes, first, stop = listing.move[0], listing.nodes, len(listing.order), 0
    for index in range(move.count):
        node = nodes[listing.moved[index].operation]
        first = min(first, min(node.position, nodes[node.after].position))
        stop = max(stop, max(node.position, nodes[node.before].position) + 1)
    move.first, move.stop, filled = first, stop, first
    for position in range(first, stop):
        listing.former[position] = listing.order[position]
        nodes[listing.order[position]].state = _WAITING
    for turn in range(first, stop + move.count):
        operation = listing.former[turn] if turn < stop else listing.moved[turn - stop].operation
        if nodes[operation].state == _PLACED or (turn < stop and nodes[operation].moved):
            continue
        depth = 0
        while depth >= 0:
            waits_for = _unplaced_predecessor(plant, listing, operation)
            if waits_for < 0:
                nodes[operation].state, nodes[operation].position, listing.order[filled] = _PLACED, filled, operation
                filled, depth = filled + 1, depth - 1
                operation = listing.stack[max(0, depth)]
            elif nodes[waits_for].state == _PENDING:
                for position in range(first, stop):
                    nodes[listing.former[position]].state = _PLACED
                return False
            else:
                nodes[operation].state, listing.stack[depth] = _PENDING, operation
                operation, depth = waits_for, depth + 1
    return True


@routine
def _batch(plant: Plant, listing: Listing, operation: int, ready: int) -> int:
    """Settle an operation's batch and setup, and return when that setup may start."""
    node = listing.nodes[operation]
    machine, before = node.machine, listing.nodes[node.before]
    node.setup, opens, node.filled = enter_batch(plant, machine, before.family, before.filled, operation, node.opens)
    member, filled, open_to_more = wide(node.after), node.filled, opens and plant.setups_wait
    while open_to_more and member < len(listing.order):
        other = listing.nodes[member]
        _, breaks, filled = enter_batch(plant, machine, node.family, filled, member, other.opens)
        if breaks:
            break
        ready, member = max(ready, other.release), wide(other.after)
    return setup_start(plant.setups_wait, before.end, ready)


@inline
def ready_time(plant: Plant, listing: Listing, operation: int, with_lags: bool = True) -> int:
    """When an operation's release and predecessors let it start. Its setup does not wait for lags."""
    nodes, node = listing.nodes, listing.nodes[operation]
    ready = max(node.release, nodes[node.predecessor].end)
    if node.scans:
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            ready = max(ready, nodes[plant.arcs[arc]].end + plant.lags[arc] * with_lags)
    return ready


@routine
def retime(plant: Plant, listing: Listing, first: int, stop: int) -> None:
    """Time a range of positions. Every value that the search reports comes from this pass."""
    for position in range(first, stop):
        operation = listing.order[position]
        node, ready = listing.nodes[operation], ready_time(plant, listing, operation)
        before = listing.nodes[node.before]
        free = before.end
        if listing.batched:
            free = _batch(
                plant, listing, operation, ready_time(plant, listing, operation, False) if node.scans else ready
            )
            ready = max(ready, listing.pins[operation])
        node.end, node.stop = finish_work(
            plant.stops, wide(before.stop), free, node.setup, ready, node.duration, node.pausable
        )


@inline
def span(plant: Plant, listing: Listing, machine: int) -> int:
    """The end of a machine's final setup; 0 if it is not used."""
    node = listing.nodes[end_of(plant, machine)]
    last = listing.nodes[node.before]
    return 0 if last.position < 0 else close_machine(plant, wide(last.stop), last.end, node.setup)


@routine
def sort_by_start(listing: Listing, first: int, stop: int) -> None:
    """Sort a timed range that is nearly sorted, so that near in the list is near in time. Sequences stay the same."""
    nodes, order = listing.nodes, listing.order
    for position in range(first + 1, stop):
        operation, hole = order[position], position
        start = nodes[operation].end - nodes[operation].duration
        while hole > first and nodes[order[hole - 1]].end - nodes[order[hole - 1]].duration > start:
            order[hole] = order[hole - 1]
            nodes[order[hole]].position = hole
            hole -= 1
        order[hole], nodes[operation].position = operation, hole
