"""Taking up a list, timing it and writing it out. Every value that the engine reports comes from `retime`."""

from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.listing import Listing, clear, end_of, leave_out, put, ready_time
from changeover.kernels.engine.reordering import reorder_range, untangle
from changeover.kernels.engine.rules import Rules, place, read_entry, resume, ties, turn_time, write_entry
from changeover.kernels.engine.rules.declining import select
from changeover.kernels.engine.rules.materials import defer
from changeover.kernels.engine.rules.waits import push
from changeover.kernels.plant import NEVER, Plant, Records
from changeover.kernels.timing import finish_work

EFFORT, BASE_EFFORT = 60, 20_000
"""How many operations a mending may time again: for each that it has, and in all."""


@routine
def load(plant: Plant, listing: Listing, rules: Rules, entries: Records, at_times: bool, first: int, stop: int) -> None:
    """Take up a list, which is not timed yet. `at_times`, nothing starts sooner than the entries say that it did.

    Within a range, it is reordered as far as held machines need. A whole list is also reordered for its materials.
    """
    select(rules.declining, entries, listing.stack)
    for position in range(len(entries)):
        listing.order[position], listing.sources[entries[position].operation] = entries[position].operation, position
    if rules.materials.bills.are_given and stop - first == len(entries) and not at_times:
        for position in range(len(entries)):
            listing.stack[entries[position].operation] = entries[position].way
        defer(plant, rules.materials, rules.declining.serves, listing.order, listing.stack)
    for attempt in range(2):
        _link(plant, listing, rules, entries, at_times)
        if attempt or not rules.holding.exist or reorder_range(plant, listing, rules, first, stop):
            break
        untangle(plant, listing, rules, first, stop)


@inline
def _link(plant: Plant, listing: Listing, rules: Rules, entries: Records, at_times: bool) -> None:
    clear(plant, listing)
    ties.forget(rules.ties)
    for position in range(len(entries)):
        operation = listing.order[position]
        node, detail, entry = listing.nodes[operation], listing.details[operation], entries[listing.sources[operation]]
        node.position, node.machine, node.opens = position, entry.machine, False
        detail.hold, detail.setup_from = entry.start if at_times else entry.hold, entry.setup_start * at_times
        if not rules.declining.serves[operation]:
            leave_out(listing, operation)
            continue
        put(plant, listing, operation, end_of(plant, ties.assign(plant, rules.ties, operation, wide(entry.machine))))
        if node.ruled or at_times:
            read_entry(listing, rules, entry, at_times)
    listing.move[0].work = 0


@routine
def store(listing: Listing, rules: Rules, entries: Records, first: int, stop: int) -> None:
    """Write a timed range of the list out."""
    for position in range(first, stop):
        entry, operation = entries[position], listing.order[position]
        entry.operation, entry.machine = operation, listing.nodes[operation].machine
        entry.opens, entry.insists, entry.declines = False, False, rules.declining.marks[operation]
        entry.hold = entry.way = entry.setup_way = entry.setup_start = entry.start = 0
        if listing.nodes[operation].ruled:
            write_entry(listing, rules, operation, entry)


@routine
def retime(plant: Plant, listing: Listing, rules: Rules, first: int, stop: int) -> None:
    """Time a range of positions."""
    nodes, order, stops = listing.nodes, listing.order, plant.stops
    for position in range(resume(rules, min(first, stop)), stop):
        operation = order[position]
        node = nodes[operation]
        if node.ruled:
            place(plant, listing, rules, operation)
        else:
            before, ready = nodes[node.before], ready_time(plant, listing, operation, True)
            end, node.stop = finish_work(
                stops, wide(before.stop), before.end, node.setup, ready, node.duration, node.pausable
            )
            node.start, node.end = end - node.duration, end
    rules.status[0].timed = stop


@routine
def time_mending(plant: Plant, listing: Listing, rules: Rules, first: int, stop: int, patience: int) -> None:
    """Time a range, and go back where that mends a rule: up to so many times for each operation."""
    if not patience or not len(rules.waits.waits):
        retime(plant, listing, rules, first, stop)
        return
    for position in range(first, stop):
        rules.waits.pushes[listing.order[position]] = 0
    position, effort = first, BASE_EFFORT + EFFORT * (stop - first)
    while position < stop:
        retime(plant, listing, rules, position, position + 1)
        back = push(plant, listing, rules.waits, listing.order[position], patience) if effort > 0 else NEVER
        position, effort = min(position + 1, back), effort - 1


@inline
def _follows(plant: Plant, listing: Listing, operation: int, other: int) -> bool:
    follows = listing.nodes[operation].before == other
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        follows |= plant.arcs[arc] == other
    return bool(follows)


@routine
def sort_by_start(plant: Plant, listing: Listing, rules: Rules, first: int, stop: int) -> None:
    """Sort a timed range that is nearly sorted, so that near in the list is near in time. Sequences stay the same."""
    nodes, order, times = listing.nodes, listing.order, listing.stack
    for position in range(first, stop):
        operation, hole = order[position], position
        time = times[operation] = turn_time(listing, rules, operation)
        while hole > first and times[order[hole - 1]] > time:
            if time < nodes[operation].start and _follows(plant, listing, operation, order[hole - 1]):
                break
            order[hole] = order[hole - 1]
            nodes[order[hole]].position = hole
            hole -= 1
        order[hole], nodes[operation].position = operation, hole
