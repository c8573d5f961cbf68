"""Longest waits. One that is too long is mended by holding its first step back, and otherwise costs a penalty."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.listing import NOBODY, Listing, leader_of, work_of
from changeover.kernels.network import typical_duration
from changeover.kernels.plant import NEVER, Plant, Records, records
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
    waits: Records
    """Also its `longest`, and its `weight` in the penalty."""
    near: Integers
    """The waits that touch the open window."""
    raised: Records
    """The operations that were held back for the move in hand, and their holds as they were."""
    pushes: Integers
    """By operation: how often its waits have held others back in this timing."""
    status: Records
    """One record: how many are `near` and `raised`."""
    step: float
    """In the penalty, a wait that is too long counts so much longer still."""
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


def new_waits(data: Indexed, plant: Plant, listing: Listing) -> Waits:
    """Those of a problem."""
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
    listing.nodes["bound"][waits["before"]] = listing.nodes["bound"][waits["after"]] = True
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
def _excess(listing: Listing, before: int, after: int, longest: int) -> int:
    first, second = listing.nodes[before], listing.nodes[after]
    return 0 if first.out or second.out else max(0, second.start - first.end - longest)


@inline
def _hold_for(plant: Plant, listing: Listing, operation: int, end: int) -> int:
    length, pausable = work_of(listing, operation)
    return start_to_end_from(plant.stops, plant.machines[listing.nodes[operation].machine].stops, end, length, pausable)


@inline
def _hold_back(plant: Plant, listing: Listing, before: int, after: int, longest: int) -> int:
    """Make a wait's first step end late enough, and return the position from which the list has to be timed."""
    detail = listing.details[before]
    detail.hold = max(detail.hold, _hold_for(plant, listing, before, listing.nodes[after].start - longest))
    return wide(listing.nodes[leader_of(listing, before)].position)


@routine
def push(plant: Plant, listing: Listing, waits: Waits, operation: int, patience: int) -> int:
    """Hold back what an operation has waited for too long. Returns the position to go back to, or NEVER."""
    back = NEVER
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        if _excess(listing, plant.arcs[arc], operation, waits.longest[arc]) and waits.pushes[operation] < patience:
            back = min(back, _hold_back(plant, listing, plant.arcs[arc], operation, waits.longest[arc]))
    waits.pushes[operation] += back < NEVER
    return back


@routine
def let_go(plant: Plant, listing: Listing, waits: Waits, first: int, stop: int) -> bool:
    """If a timed range still waits too long, hold none of it back: that has only made it late. Returns whether so."""
    is_broken = False
    for position in range(first, stop):
        operation = listing.order[position]
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            is_broken |= _excess(listing, plant.arcs[arc], operation, waits.longest[arc]) > 0
    for position in range(first, stop if is_broken else first):
        listing.details[listing.order[position]].hold = 0
    return is_broken


@routine
def broken(listing: Listing, waits: Waits) -> tuple[int, float]:
    """The waits of a timed list that are too long: as time past deadlines, and as a penalty."""
    total, penalty = 0, 0.0
    for index in range(len(waits.waits)):
        wait = waits.waits[index]
        excess = _excess(listing, wait.before, wait.after, wait.longest)
        if excess:
            total, penalty = total + UNWORKABLE + min(excess, UNWORKABLE), penalty + waits.step + excess
    return total, penalty


@routine
def open_waits(listing: Listing, waits: Waits, first: int, stop: int) -> None:
    """Note those that touch a window."""
    nodes, status = listing.nodes, waits.status[0]
    status.near = 0
    for index in range(len(waits.waits)):
        wait = waits.waits[index]
        if first <= nodes[wait.before].position < stop or first <= nodes[wait.after].position < stop:
            waits.near[status.near], status.near = index, status.near + 1


@routine
def penalty(listing: Listing, waits: Waits) -> float:
    """That of the waits of the open window."""
    total, status = 0.0, waits.status[0]
    for index in range(status.near):
        wait = waits.waits[waits.near[index]]
        excess = _excess(listing, wait.before, wait.after, wait.longest)
        total += wait.weight * (waits.step + excess) if excess else 0.0
    return total


@routine
def too_long(listing: Listing, waits: Waits, random: Random) -> int:
    """One of the two operations of a wait of the open window that is too long; or NOBODY."""
    count = waits.status[0].near
    offset = below(random, count)
    for index in range(offset, offset + count):
        wait = waits.waits[waits.near[index - count * (index >= count)]]
        if _excess(listing, wait.before, wait.after, wait.longest):
            return wait.before if below(random, 2) else wait.after
    return NOBODY


@routine
def reweigh(listing: Listing, waits: Waits) -> None:
    """Let the waits that the open window leaves too long count more, and the others less."""
    for index in range(waits.status[0].near):
        wait = waits.waits[waits.near[index]]
        factor = RISE if _excess(listing, wait.before, wait.after, wait.longest) else FALL
        wait.weight = min(MAX_WEIGHT, max(1.0, wait.weight * factor))


@routine
def hold_back(plant: Plant, listing: Listing, waits: Waits, first: int) -> int:
    """For the move in hand, mend the open window's waits that begin from `first` on. Returns what `push` does."""
    back, status = NEVER, waits.status[0]
    for index in range(status.near):
        wait = waits.waits[waits.near[index]]
        is_free = listing.nodes[wait.before].position >= first and status.raised < len(waits.raised)
        if is_free and _excess(listing, wait.before, wait.after, wait.longest):
            note = waits.raised[status.raised]
            note.operation, note.hold, status.raised = wait.before, listing.details[wait.before].hold, status.raised + 1
            back = min(back, _hold_back(plant, listing, wait.before, wait.after, wait.longest))
    return back


@inline
def settle_holds(listing: Listing, waits: Waits, keep: bool) -> None:
    """Keep what `hold_back` has done, or undo it."""
    for index in range(0 if keep else waits.status[0].raised, 0, -1):
        listing.details[waits.raised[index - 1].operation].hold = waits.raised[index - 1].hold
    waits.status[0].raised = 0


@inline
def _needed_end(plant: Plant, listing: Listing, waits: Waits, operation: int) -> int:
    """The first end that keeps an operation's waits, for the successors that stay where they are."""
    end = 0
    for arc in range(plant.operations[operation].middle_arc, plant.operations[operation].last_arc):
        after = listing.nodes[plant.arcs[arc]]
        end = end if after.out or after.moved else max(end, after.start - waits.longest[arc])
    return end


@routine
def hold_moved(plant: Plant, listing: Listing, waits: Waits) -> None:
    """Hold the moved operations back as far as their waits need."""
    for index in range(listing.move[0].count):
        operation = listing.moved[index].operation
        node, end = listing.nodes[operation], _needed_end(plant, listing, waits, operation)
        if end and not node.out:
            first_stop = plant.machines[node.machine].stops
            hold = start_to_end_from(plant.stops, first_stop, end, node.duration, node.pausable)
            listing.details[operation].hold = max(0, hold)


@routine
def release(plant: Plant, listing: Listing, waits: Waits, first: int, stop: int) -> None:
    """Hold each operation of a timed range just as its waits need, as far as that delays nothing."""
    for position in range(first, stop):
        operation = listing.order[position]
        node, detail = listing.nodes[operation], listing.details[operation]
        if node.ruled and not node.out:
            end = _needed_end(plant, listing, waits, operation)
            detail.hold = max(0, min(node.start, _hold_for(plant, listing, operation, end))) if end else 0
