"""Longest waits. One that is too long is mended by holding its first step back, and otherwise costs a penalty."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, leader_of, work_of
from changeover.kernels.network import typical_duration
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records
from changeover.kernels.randomness import Random, below
from changeover.kernels.timing import start_to_end_from

PUSHES = 12
"""How often a wait may hold its first step back. Usually that is enough, unless no times can keep the list's order."""
RISE, FALL, MAX_WEIGHT = 1.5, 0.95, 1e4
"""How a wait's weight in the penalty follows a window that leaves it too long, and one that does not."""


class Waits(NamedTuple):
    """A wait is from the end of the operation `before` to the start of the one `after`."""

    longest: Integers
    """By arc of the plant, or NEVER."""
    waits: StructuredArray
    """By wait: the operations `before` and `after` it, its `longest`, and its `weight` in the penalty."""
    near: Integers
    """The waits that touch the open window."""
    raised: StructuredArray
    """The operations that were held back for the move in hand, and their holds as they were."""
    pushes: Integers
    """By operation: how often its waits have held others back in this timing."""
    status: StructuredArray
    """One record: how many are `near` and `raised`."""
    step: float
    """The time that the penalty adds to each wait that is too long."""
    groups: Integers
    """By operation. See `groups_of`."""


def groups_of(data: Indexed) -> Integers:
    """By operation: its group, whose members can all hold each other up through precedence, longest waits and holds."""
    count = len(data.release)
    backward = [(o, before) for (before, o), lag in data.lags.items() if lag.max is not None]
    backward += [(o, before) for before, o in data.held_arcs]
    if not backward:
        return np.arange(count)
    arcs = np.array(backward + [(before, o) for o, own in enumerate(data.predecessors) for before in own])
    graph = coo_array((np.ones(len(arcs)), arcs.T), shape=(count, count))
    return np.array(connected_components(graph, connection="strong")[1], np.int64)


def new_waits(data: Indexed, plant: Plant, activities: ActivityList) -> Waits:
    """The arrays for a problem's longest waits."""
    rows = [(before, o, lag.max, 1.0) for (before, o), lag in data.lags.items() if lag.max is not None]
    waits = records(len(rows), before="i8", after="i8", longest="i8", weight="f8")
    longest, firsts, middles = (
        np.full(len(plant.arcs), NEVER),
        plant.operations["first_arc"],
        plant.operations["middle_arc"],
    )
    if rows:
        waits[:] = rows
        longest[firsts[waits["after"]] + [data.predecessors[o].index(p) for p, o, *_ in rows]] = waits["longest"]
        longest[middles[waits["before"]] + [data.successors[p].index(o) for p, o, *_ in rows]] = waits["longest"]
    activities.nodes["bound"][waits["before"]] = activities.nodes["bound"][waits["after"]] = True
    return Waits(
        longest=longest,
        waits=waits,
        near=np.zeros(len(rows), np.int64),
        raised=records(2 * len(rows), operation="i8", hold="i8"),
        pushes=np.zeros(len(data.release), np.int64),
        status=records(1, near="i8", raised="i8"),
        step=typical_duration(plant) if rows else 0.0,
        groups=groups_of(data),
    )


@inline
def _excess(activities: ActivityList, before: int, after: int, longest: int) -> int:
    first, second = activities.nodes[before], activities.nodes[after]
    return 0 if first.out or second.out else max(0, second.start - first.end - longest)


@inline
def _hold_for(plant: Plant, activities: ActivityList, operation: int, end: int) -> int:
    length, pausable = work_of(activities, operation)
    return start_to_end_from(
        plant.stops, plant.machines[activities.nodes[operation].machine].stops, end, length, pausable
    )


@inline
def _hold_back(plant: Plant, activities: ActivityList, before: int, after: int, longest: int) -> int:
    """Make a wait's first step end late enough, and return the position from which the list has to be timed."""
    detail = activities.details[before]
    detail.hold = max(detail.hold, _hold_for(plant, activities, before, activities.nodes[after].start - longest))
    return wide(activities.nodes[leader_of(activities, before)].position)


@routine
def push(plant: Plant, activities: ActivityList, waits: Waits, operation: int, patience: int) -> int:
    """Hold back what an operation has waited for too long. Returns the position to go back to, or NEVER."""
    back = NEVER
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        if _excess(activities, plant.arcs[arc], operation, waits.longest[arc]) and waits.pushes[operation] < patience:
            back = min(back, _hold_back(plant, activities, plant.arcs[arc], operation, waits.longest[arc]))
    waits.pushes[operation] += back < NEVER
    return back


@routine
def let_go(plant: Plant, activities: ActivityList, waits: Waits, first: int, stop: int) -> bool:
    """If a timed range still waits too long, hold none of it back: that has only made it late. Returns whether so."""
    is_broken = False
    for position in range(first, stop):
        operation = activities.order[position]
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            is_broken |= _excess(activities, plant.arcs[arc], operation, waits.longest[arc]) > 0
    for position in range(first, stop if is_broken else first):
        activities.details[activities.order[position]].hold = 0
    return is_broken


@routine
def broken(activities: ActivityList, waits: Waits) -> tuple[int, float]:
    """The waits of a timed list that are too long: as time past deadlines, and as a penalty."""
    total, penalty = 0, 0.0
    for index in range(len(waits.waits)):
        wait = waits.waits[index]
        excess = _excess(activities, wait.before, wait.after, wait.longest)
        if excess:
            total, penalty = total + UNWORKABLE + min(excess, UNWORKABLE), penalty + waits.step + excess
    return total, penalty


@routine
def open_waits(activities: ActivityList, waits: Waits, first: int, stop: int) -> None:
    """Note the longest waits that touch a window."""
    nodes, status = activities.nodes, waits.status[0]
    status.near = 0
    for index in range(len(waits.waits)):
        wait = waits.waits[index]
        if first <= nodes[wait.before].position < stop or first <= nodes[wait.after].position < stop:
            waits.near[status.near], status.near = index, status.near + 1


@routine
def penalty(activities: ActivityList, waits: Waits) -> float:
    """The penalty for the waits of the open window that are too long."""
    total, status = 0.0, waits.status[0]
    for index in range(status.near):
        wait = waits.waits[waits.near[index]]
        excess = _excess(activities, wait.before, wait.after, wait.longest)
        total += wait.weight * (waits.step + excess) if excess else 0.0
    return total


@routine
def too_long(activities: ActivityList, waits: Waits, random: Random) -> int:
    """One of the two operations of a wait of the open window that is too long; or NOBODY."""
    count = waits.status[0].near
    offset = below(random, count)
    for index in range(offset, offset + count):
        wait = waits.waits[waits.near[index - count * (index >= count)]]
        if _excess(activities, wait.before, wait.after, wait.longest):
            return wait.before if below(random, 2) else wait.after
    return NOBODY


@routine
def reweigh(activities: ActivityList, waits: Waits) -> None:
    """Let the waits that the open window leaves too long count more, and the others less."""
    for index in range(waits.status[0].near):
        wait = waits.waits[waits.near[index]]
        factor = RISE if _excess(activities, wait.before, wait.after, wait.longest) else FALL
        wait.weight = min(MAX_WEIGHT, max(1.0, wait.weight * factor))


@routine
def hold_back(plant: Plant, activities: ActivityList, waits: Waits, first: int) -> int:
    """For the move in hand, mend the open window's waits that begin from `first` on. Returns what `push` does."""
    back, status = NEVER, waits.status[0]
    for index in range(status.near):
        wait = waits.waits[waits.near[index]]
        is_free = activities.nodes[wait.before].position >= first and status.raised < len(waits.raised)
        if is_free and _excess(activities, wait.before, wait.after, wait.longest):
            note = waits.raised[status.raised]
            note.operation, note.hold, status.raised = (
                wait.before,
                activities.details[wait.before].hold,
                status.raised + 1,
            )
            back = min(back, _hold_back(plant, activities, wait.before, wait.after, wait.longest))
    return back


@inline
def settle_holds(activities: ActivityList, waits: Waits, keep: bool) -> None:
    """Keep what `hold_back` has done, or undo it."""
    for index in range(0 if keep else waits.status[0].raised, 0, -1):
        activities.details[waits.raised[index - 1].operation].hold = waits.raised[index - 1].hold
    waits.status[0].raised = 0


@inline
def _needed_end(plant: Plant, activities: ActivityList, waits: Waits, operation: int) -> int:
    """The first end that keeps an operation's waits, for the successors that stay where they are."""
    end = 0
    for arc in range(plant.operations[operation].middle_arc, plant.operations[operation].last_arc):
        after = activities.nodes[plant.arcs[arc]]
        end = end if after.out or after.moved else max(end, after.start - waits.longest[arc])
    return end


@routine
def hold_moved(plant: Plant, activities: ActivityList, waits: Waits) -> None:
    """Hold the moved operations back as far as their waits need."""
    for index in range(activities.move[0].count):
        operation = activities.moved[index].operation
        node, end = activities.nodes[operation], _needed_end(plant, activities, waits, operation)
        if end and not node.out:
            first_stop = plant.machines[node.machine].stops
            hold = start_to_end_from(plant.stops, first_stop, end, node.duration, node.pausable)
            activities.details[operation].hold = max(0, hold)


@routine
def release(plant: Plant, activities: ActivityList, waits: Waits, first: int, stop: int) -> None:
    """Hold each operation of a timed range just as its waits need, as far as that delays nothing."""
    for position in range(first, stop):
        operation = activities.order[position]
        node, detail = activities.nodes[operation], activities.details[operation]
        if node.ruled and not node.out:
            end = _needed_end(plant, activities, waits, operation)
            detail.hold = max(0, min(node.start, _hold_for(plant, activities, operation, end))) if end else 0
