"""Changes to a list for the sake of money: which jobs it serves, on how dear a machine, and whether one waits.

Like the other moves, each is made in `trial`. The jobs that it toggles stand in `toggled`, so that it can be undone.
"""

import math

from changeover.heuristics.search.lists.moves import (
    ACCEPT,
    CHEAPEN,
    MAX_BLOCK,
    REJECT,
    WAIT,
    Lists,
    gather,
    near,
    some_machine,
)
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, Records
from changeover.kernels.randomness import below, happens, uniform
from changeover.kernels.serial.selection import Selection, toggle
from changeover.kernels.serial.state import ANY_MACHINE, NOBODY, Serial

IN_PLACE = 0.15
"""The share of the jobs that are taken back where they stand in the list. The others get a new time."""
FREE_CHOICE = 0.7
"""The share of their operations that take the machine on which they end first."""
NEIGHBOUR = 0.7
"""The share of the swaps that reject what stands at that time. The others make room further off."""
STRETCH = 3.0
"""A job is taken to need up to so many times its own work, from its first step to its last."""


@inline
def _toggle(selection: Selection, serial: Serial, lists: Lists, j: int) -> tuple[int, int]:
    """Returns the range in which the job's operations stand."""
    toggle(selection, serial, j)
    lists.toggled[wide(lists.toggled[0] != NOBODY)] = j
    low, high = NEVER, 0
    for member in range(selection.jobs[j].first_member, selection.jobs[j].last_member):
        position = lists.positions[selection.members[member]]
        low, high = min(low, position), max(high, position + 1)
    return low, high


@inline
def undo_toggles(selection: Selection, serial: Serial, lists: Lists) -> None:
    """Those of the last move."""
    for index in range(len(lists.toggled)):
        if lists.toggled[index] != NOBODY:
            toggle(selection, serial, lists.toggled[index])


@inline
def _accepted_at(selection: Selection, network: Network, lists: Lists, position: int) -> int:
    """The first optional job served from a position on, or now and then one that only shares work; or NOBODY."""
    j = selection.optional[below(lists.random, len(selection.optional))]
    if network.owner[selection.members[selection.jobs[j].first_member]] != j and not selection.jobs[j].rejected:
        return j
    for turn in range(position, len(lists.turns)):
        j = network.owner[lists.turns[turn].operation]
        if selection.jobs[j].optional and not selection.jobs[j].rejected:
            return j
    return NOBODY


@inline
def _some_rejected(selection: Selection, lists: Lists) -> int:
    count = len(selection.optional)
    for _ in range(2 * count):
        j = selection.optional[below(lists.random, count)]
        if selection.jobs[j].rejected:
            return j
    return NOBODY


@inline
def _position_at(serial: Serial, lists: Lists, time: float) -> int:
    """About where a time is in the list."""
    low, high = 0, len(lists.turns)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if serial.slots[lists.turns[middle].operation].start < time else (low, middle)
    return low


@inline
def _incoming(plant: Plant, selection: Selection, serial: Serial, lists: Lists, j: int) -> tuple[int, int, int]:
    """Make a block of the operations that only this job brings, in the list's order: its size, release and work."""
    count = release = work = 0
    for member in range(selection.jobs[j].first_member, selection.jobs[j].last_member):
        operation, place = selection.members[member], count
        if serial.given.rows[operation].serves == 1 and count < MAX_BLOCK:
            while place and lists.positions[lists.block[place - 1]] > lists.positions[operation]:
                lists.block[place], place = lists.block[place - 1], place - 1
            lists.block[place], count = operation, count + 1
            release = max(release, plant.operations[operation].release)
            work += plant.duration[operation, plant.fastest[operation, 0]]
            turn = lists.trial[lists.positions[operation]]
            is_free = plant.operations[operation].eligible > 1 and happens(lists.random, FREE_CHOICE)
            turn.machine = ANY_MACHINE if is_free else some_machine(plant, lists, operation)
            turn.fills, turn.opens, turn.end_from = happens(lists.random, 0.5), False, 0
    return count, release, work


@inline
def _aim(plant: Plant, serial: Serial, lists: Lists, job: Records, count: int, release: int, work: int) -> None:
    """Choose for each of the block the position in front of which it goes: in time for the job, if that can be."""
    stretch = 1.0 if count == 1 else 1 + (STRETCH - 1) * uniform(lists.random)
    latest = min(min(job.due, job.deadline), serial.slots[lists.turns[len(lists.turns) - 1].operation].latest + work)
    room, draw = max(0.0, latest - stretch * work - release), uniform(lists.random)
    time = release + room * (draw if happens(lists.random, 0.5) else math.sqrt(math.sqrt(draw)))
    target, offset = 0, below(lists.random, 3) - 1
    for index in range(count):
        operation = lists.block[index]
        target = max(target, min(len(lists.turns), _position_at(serial, lists, time) + offset))
        lists.targets[index] = target
        time += stretch * plant.duration[operation, plant.fastest[operation, 0]]


@inline
def _spread(lists: Lists, count: int) -> tuple[int, int]:
    """Move the block to its targets."""
    low = min(lists.positions[lists.block[0]], lists.targets[0])
    high = max(lists.positions[lists.block[count - 1]] + 1, lists.targets[count - 1])
    for position in range(low, high):
        lists.spare[position] = lists.trial[position]
    filled, placed, passed = low, 0, 0
    for position in range(low, high + 1):
        while placed < count and lists.targets[placed] <= position:
            lists.trial[filled], filled, placed = (
                lists.spare[lists.positions[lists.block[placed]]],
                filled + 1,
                placed + 1,
            )
        if passed < count and lists.positions[lists.block[passed]] == position:
            passed += 1
        elif position < high:
            lists.trial[filled], filled = lists.spare[position], filled + 1
    return low, high


@inline
def _keeps_precedence(
    plant: Plant, selection: Selection, serial: Serial, lists: Lists, j: int, low: int, high: int
) -> bool:
    """While a job was left out, others could pass its operations."""
    keeps = True
    for position in range(low, high):
        lists.positions[lists.trial[position].operation] = position
    for member in range(selection.jobs[j].first_member, selection.jobs[j].last_member):
        operation = selection.members[member]
        row = plant.operations[operation]
        for arc in range(row.first_arc, row.last_arc):
            is_before = lists.positions[plant.arcs[arc]] < lists.positions[operation]
            keeps &= is_before == (arc < row.middle_arc) or not serial.given.rows[plant.arcs[arc]].serves
    for position in range(low, high):
        lists.positions[lists.turns[position].operation] = position
    return keeps


@inline
def _accept(
    plant: Plant, network: Network, serial: Serial, selection: Selection, lists: Lists, swaps: bool
) -> tuple[int, int, bool]:
    j, other = _some_rejected(selection, lists), NOBODY
    if j == NOBODY:
        return 0, 0, False
    low, high = _toggle(selection, serial, lists, j)
    count, release, work = _incoming(plant, selection, serial, lists, j)
    position = low
    if count and not happens(lists.random, IN_PLACE):
        _aim(plant, serial, lists, network.jobs[j], count, release, work)
        first, stop = _spread(lists, count)
        low, high, position = min(low, first), max(high, stop), lists.targets[0]
    if swaps:
        position = (
            max(0, position - below(lists.random, 2)) if happens(lists.random, NEIGHBOUR) else near(lists, position)
        )
        selection.jobs[j].rejected = True  # It must not be found as its own rival.
        other = _accepted_at(selection, network, lists, position)
        selection.jobs[j].rejected = False
    if other != NOBODY:
        first, stop = _toggle(selection, serial, lists, other)
        low, high = min(low, first), max(high, stop)
    return low, high, _keeps_precedence(plant, selection, serial, lists, j, low, high)


@inline
def _wait(network: Network, lists: Lists, position: int) -> bool:
    """Let an operation end no sooner than a job that it completes is due, or free it of that."""
    turn = lists.trial[position]
    first, stop = network.first_completed[turn.operation], network.first_completed[turn.operation + 1]
    if turn.end_from or first == stop:
        turn.end_from = 0
    else:
        job = network.jobs[network.completed[first + below(lists.random, stop - first)]]
        turn.end_from = max(0, min(job.due, job.deadline)) if job.due < NEVER else 0
    return bool(turn.end_from != lists.turns[position].end_from)


@inline
def _cheapen(plant: Plant, serial: Serial, selection: Selection, lists: Lists, position: int) -> tuple[int, int, bool]:
    """The cheaper of two machines, at the same position or at another."""
    turn = lists.trial[position]
    operation = lists.block[0] = wide(turn.operation)
    one = wide(plant.fastest[operation, below(lists.random, plant.operations[operation].eligible)])
    other = wide(plant.fastest[operation, below(lists.random, plant.operations[operation].eligible)])
    turn.machine = one if selection.money.cost[operation, one] <= selection.money.cost[operation, other] else other
    if turn.machine == serial.slots[operation].machine or happens(lists.random, 0.5):
        return position, position + 1, turn.machine != lists.turns[position].machine
    low, high = gather(plant, lists, wide(1), near(lists, position))
    return low, high, True


@routine
def propose_for_money(
    plant: Plant, network: Network, serial: Serial, selection: Selection, lists: Lists, kind: int, position: int
) -> tuple[int, int, bool]:
    """Make a move. Returns the range that it has changed, and whether it is one to try."""
    if kind == WAIT:
        return position, position + 1, _wait(network, lists, position)
    if kind == CHEAPEN:
        return _cheapen(plant, serial, selection, lists, position)
    if kind != REJECT:
        return _accept(plant, network, serial, selection, lists, kind != ACCEPT)
    j = _accepted_at(selection, network, lists, position)
    low, high = (0, 0) if j == NOBODY else _toggle(selection, serial, lists, j)
    return low, high, j != NOBODY
