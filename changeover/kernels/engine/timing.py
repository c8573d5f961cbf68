"""Taking up a list, timing it and writing it out. Every value that the engine reports comes from `retime`."""

from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import ActivityList, clear, end_of, leave_out, put, ready_time
from changeover.kernels.engine.reordering import reorder_range, untangle
from changeover.kernels.engine.rules import Rules, place, read_entry, resume, ties, turn_time, write_entry
from changeover.kernels.engine.rules.declining import select
from changeover.kernels.engine.rules.materials import defer
from changeover.kernels.engine.rules.waits import push
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.timing import finish_work

EFFORT, BASE_EFFORT = 60, 20_000
"""How many operations a mending may time again: for each that it has, and in all."""


@routine
def load(
    plant: Plant,
    activities: ActivityList,
    rules: Rules,
    entries: StructuredArray,
    at_times: bool,
    first: int,
    stop: int,
) -> None:
    """Take up a list, which is not timed yet. `at_times`, nothing starts sooner than the entries say that it did.

    Within a range, it is reordered as far as held machines need. A whole list is also reordered for its materials.
    """
    select(rules.declining, entries, activities.stack)
    for position in range(len(entries)):
        activities.order[position], activities.sources[entries[position].operation] = (
            entries[position].operation,
            position,
        )
    if rules.materials.bills.are_given and stop - first == len(entries) and not at_times:
        for position in range(len(entries)):
            activities.stack[entries[position].operation] = entries[position].way
        defer(plant, rules.materials, rules.declining.serves, activities.order, activities.stack)
    for attempt in range(2):
        _link(plant, activities, rules, entries, at_times)
        if attempt or not rules.holding.exist or reorder_range(plant, activities, rules, first, stop):
            break
        untangle(plant, activities, rules, first, stop)


@inline
def _link(plant: Plant, activities: ActivityList, rules: Rules, entries: StructuredArray, at_times: bool) -> None:
    clear(plant, activities)
    ties.forget(rules.ties)
    for position in range(len(entries)):
        operation = activities.order[position]
        node, detail, entry = (
            activities.nodes[operation],
            activities.details[operation],
            entries[activities.sources[operation]],
        )
        node.position, node.machine, node.opens = position, entry.machine, False
        detail.hold, detail.setup_from = entry.start if at_times else entry.hold, entry.setup_start * at_times
        if not rules.declining.serves[operation]:
            leave_out(activities, operation)
            continue
        put(plant, activities, operation, end_of(plant, ties.assign(plant, rules.ties, operation, wide(entry.machine))))
        if node.ruled or at_times:
            read_entry(activities, rules, entry, at_times)
    activities.move[0].work = 0


@routine
def store(activities: ActivityList, rules: Rules, entries: StructuredArray, first: int, stop: int) -> None:
    """Write a timed range of the list out."""
    for position in range(first, stop):
        entry, operation = entries[position], activities.order[position]
        entry.operation, entry.machine = operation, activities.nodes[operation].machine
        entry.opens, entry.insists, entry.declines = False, False, rules.declining.marks[operation]
        entry.hold = entry.way = entry.setup_way = entry.setup_start = entry.start = 0
        if activities.nodes[operation].ruled:
            write_entry(activities, rules, operation, entry)


@routine
def retime(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int) -> None:
    """Time a range of positions."""
    nodes, order, stops = activities.nodes, activities.order, plant.stops
    for position in range(resume(rules, min(first, stop)), stop):
        operation = order[position]
        node = nodes[operation]
        if node.ruled:
            place(plant, activities, rules, operation)
        else:
            before, ready = nodes[node.before], ready_time(plant, activities, operation, True)
            end, node.stop = finish_work(
                stops, wide(before.stop), before.end, node.setup, ready, node.duration, node.pausable
            )
            node.start, node.end = end - node.duration, end
    rules.status[0].timed = stop


@routine
def time_mending(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int, patience: int) -> None:
    """Time a range, and go back where that mends a rule: up to `patience` times for each operation."""
    if not patience or not len(rules.waits.waits):
        retime(plant, activities, rules, first, stop)
        return
    for position in range(first, stop):
        rules.waits.pushes[activities.order[position]] = 0
    position, effort = first, BASE_EFFORT + EFFORT * (stop - first)
    while position < stop:
        retime(plant, activities, rules, position, position + 1)
        back = push(plant, activities, rules.waits, activities.order[position], patience) if effort > 0 else NEVER
        position, effort = min(position + 1, back), effort - 1


@inline
def _follows(plant: Plant, activities: ActivityList, operation: int, other: int) -> bool:
    follows = activities.nodes[operation].before == other
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        follows |= plant.arcs[arc] == other
    return bool(follows)


@routine
def sort_by_start(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int) -> None:
    """Sort a timed range that is nearly sorted, so that near in the list is near in time. Sequences stay the same."""
    nodes, order, times = activities.nodes, activities.order, activities.stack
    for position in range(first, stop):
        operation, hole = order[position], position
        time = times[operation] = turn_time(activities, rules, operation)
        while hole > first and times[order[hole - 1]] > time:
            if time < nodes[operation].start and _follows(plant, activities, operation, order[hole - 1]):
                break
            order[hole] = order[hole - 1]
            nodes[order[hole]].position = hole
            hole -= 1
        order[hole], nodes[operation].position = operation, hole
