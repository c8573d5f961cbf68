"""Changes to a list. Each is made in `trial`, and returns the range of positions that it has changed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.network import Network
from changeover.kernels.plant import Plant, Records, records
from changeover.kernels.randomness import Random, below, happens, uniform
from changeover.kernels.serial.state import ANY_MACHINE, NOBODY, TURN, Serial

SHIFT, REASSIGN, SWAP, GROUP, JOB, JOIN, RUN, REBATCH, REFILL, PASS = range(10)
CHEAPEN, WAIT, REJECT, ACCEPT, REPLACE, KINDS = range(10, 16)
"""These are made in `money_moves`."""
MAX_BLOCK = 64
"""The most operations that one move takes along on purpose."""
ALSO_REASSIGN = 0.3
"""The share of the shifts that change the machine too."""
FREE_CHOICE = 0.3
"""The share of the changes of machine that leave it to the placing. That adapts to later moves, and is slower."""
SEEK = 4
"""For each machine, the positions that are searched for an operation of one family."""
_UP, _DOWN = 1, 2


class Lists(NamedTuple):
    """`trial` equals `turns` between moves."""

    turns: Records
    trial: Records
    positions: Integers
    """By operation, in `turns`."""
    marks: NDArray[np.uint8]
    """By operation: whether it leads UP to the block in hand, or lies DOWN from it. Members of the block have both."""
    block: Integers
    targets: Integers
    """By member of the block, where they go apart."""
    toggled: Integers
    """The two jobs at most that the move in hand has rejected or taken back; else NOBODY."""
    spare: Records
    bounds: Records
    """One record: the `first` position of the window and that to `stop` at. Moves keep to it where they can."""
    random: Random


def new_lists(count: int, random: Random) -> Lists:
    """Room for one thread."""
    turns, trial, spare = np.zeros((3, count), TURN)
    positions, marks, (block, targets) = (
        np.zeros(count, np.int64),
        np.zeros(count, np.uint8),
        np.zeros((2, MAX_BLOCK), np.int64),
    )
    bounds = records(1, first="i8", stop="i8", stale="i8")
    return Lists(turns, trial, positions, marks, block, targets, np.full(2, NOBODY), spare, bounds, random)


@inline
def near(lists: Lists, position: int) -> int:
    """Another position. Near and far are alike in likelihood, by the logarithm of the distance."""
    first, stop = lists.bounds[0].first, lists.bounds[0].stop
    distance = int(math.exp(uniform(lists.random) * math.log(1 + stop - first)) + uniform(lists.random))
    return max(first, min(stop - 1, position + distance * (2 * below(lists.random, 2) - 1)))


@inline
def _is_inside(lists: Lists, operation: int) -> bool:
    return lists.bounds[0].first <= lists.positions[operation] < lists.bounds[0].stop


@inline
def some_machine(plant: Plant, lists: Lists, operation: int) -> int:
    """One for an operation. The faster ones are likelier."""
    eligible = plant.operations[operation].eligible
    if eligible > 1 and happens(lists.random, FREE_CHOICE):
        return ANY_MACHINE
    first, second = below(lists.random, eligible), below(lists.random, eligible)
    one, other = wide(plant.fastest[operation, first]), wide(plant.fastest[operation, second])
    return one if plant.duration[operation, one] <= plant.duration[operation, other] else other


@routine
def gather(plant: Plant, lists: Lists, count: int, target: int) -> tuple[int, int]:
    """Bring the block together in front of a position. Its ancestors go before it, and its descendants behind."""
    trial, marks, low, high = lists.trial, lists.marks, target, target
    for index in range(count):
        position, marks[lists.block[index]] = lists.positions[lists.block[index]], _UP | _DOWN
        low, high = min(low, position), max(high, position + 1)
    for offset in range(high - low):
        first, last = trial[low + offset].operation, trial[high - 1 - offset].operation
        for arc in range(plant.operations[first].first_arc, plant.operations[first].middle_arc):
            marks[first] |= marks[plant.arcs[arc]] & _DOWN
        for arc in range(plant.operations[last].middle_arc, plant.operations[last].last_arc):
            marks[last] |= marks[plant.arcs[arc]] & _UP
        lists.spare[low + offset] = trial[low + offset]
    filled = low
    for part in (_UP, _UP | _DOWN, _DOWN):
        for position in range(low, high):
            if (wide(marks[lists.spare[position].operation]) or (_UP if position < target else _DOWN)) == part:
                trial[filled], filled = lists.spare[position], filled + 1
    for position in range(low, high):
        marks[trial[position].operation] = 0
    return low, high


@inline
def _connected(plant: Plant, network: Network, serial: Serial, lists: Lists, whole_job: bool) -> int:
    """Add to the block's first operation the rest of its group, or of its job. Returns the block's size."""
    block, rows, count, index = lists.block, serial.given.rows, 1, 0
    lists.marks[block[0]] = _UP
    while index < count:
        for arc in range(plant.operations[block[index]].first_arc, plant.operations[block[index]].last_arc):
            other = plant.arcs[arc]
            belongs = rows[other].group == rows[block[0]].group or (
                whole_job and network.owner[other] == network.owner[block[0]] and _is_inside(lists, other)
            )
            if belongs and not lists.marks[other] and count < MAX_BLOCK:
                block[count], lists.marks[other], count = other, _UP, count + 1
        index += 1
    return count


@inline
def _run(serial: Serial, lists: Lists, by_batch: bool) -> int:
    """Add to the block's first operation those of its family, or its batch, that stand in a row with it."""
    block, slots, rows, count = lists.block, serial.slots, serial.given.rows, 1
    lists.marks[block[0]] = _UP
    for forward in (False, True):
        other = slots[block[0]].after if forward else slots[block[0]].before
        while 0 <= other < len(lists.turns) and count < MAX_BLOCK and not lists.marks[other]:
            if (
                not _is_inside(lists, other)
                or rows[other].kind != rows[block[0]].kind
                or (by_batch and slots[other].leader != slots[block[0]].leader)
            ):
                break
            block[count], lists.marks[other], count = other, _UP, count + 1
            other = slots[other].after if forward else slots[other].before
    return count


@inline
def _of_kind(plant: Plant, serial: Serial, lists: Lists, operation: int, position: int) -> int:
    """The position of another operation of one family, on a machine that can run this one; else the given one."""
    for found in range(position, min(lists.bounds[0].stop, position + SEEK * len(plant.machines))):
        other = lists.turns[found].operation
        is_alike = serial.given.rows[other].kind == serial.given.rows[operation].kind and other != operation
        if is_alike and not lists.marks[other] and plant.duration[operation, serial.slots[other].machine] >= 0:
            return found
    return position


@inline
def _swap(plant: Plant, serial: Serial, lists: Lists, low: int, high: int) -> tuple[int, int]:
    first, second, trial = lists.turns[low], lists.turns[high], lists.trial
    for arc in range(plant.operations[first.operation].middle_arc, plant.operations[first.operation].last_arc):
        if lists.positions[plant.arcs[arc]] <= high:
            return 0, 0
    for arc in range(plant.operations[second.operation].first_arc, plant.operations[second.operation].middle_arc):
        if lists.positions[plant.arcs[arc]] >= low:
            return 0, 0
    trial[low], trial[high] = second, first
    here, there = serial.slots[first.operation].machine, serial.slots[second.operation].machine
    if min(plant.duration[first.operation, there], plant.duration[second.operation, here]) >= 0 and happens(
        lists.random, 0.5
    ):
        trial[low].machine, trial[low].opens, trial[high].machine, trial[high].opens = (
            here,
            first.opens,
            there,
            second.opens,
        )
    return low, high + 1


@routine
def propose(plant: Plant, network: Network, serial: Serial, lists: Lists, kind: int, position: int) -> tuple[int, int]:
    """Make a move of some kind for the operation at a position. The range is empty if there is none."""
    turn, random, target, count = lists.trial[position], lists.random, near(lists, position), 1
    operation = lists.block[0] = wide(turn.operation)
    if not serial.given.rows[operation].serves:
        return 0, 0
    if kind == PASS:
        other = serial.slots[operation].after if happens(random, 0.5) else serial.slots[operation].before
        if not 0 <= other < len(lists.turns):
            return 0, 0
        kind, target = SHIFT, lists.positions[other]
    if kind == SWAP:
        return (
            _swap(plant, serial, lists, min(position, target), max(position, target)) if target != position else (0, 0)
        )
    if kind == REASSIGN or (kind == SHIFT and happens(random, ALSO_REASSIGN)):
        turn.machine = some_machine(plant, lists, operation)
    if kind in (REASSIGN, REBATCH, REFILL):
        turn.opens, turn.fills = turn.opens != (kind == REBATCH), turn.fills != (kind == REFILL)
        return position, position + (kind != REASSIGN or turn.machine != lists.turns[position].machine)
    if kind in (GROUP, JOB):
        count, reassigns = _connected(plant, network, serial, lists, kind == JOB), happens(random, 0.5)
        for index in range(count):
            member = lists.trial[lists.positions[lists.block[index]]]
            member.fills = True
            if reassigns and plant.operations[member.operation].eligible > 1:
                member.machine = ANY_MACHINE
    elif kind != SHIFT:
        count = _run(serial, lists, happens(random, 0.5)) if kind == RUN else 1
        if kind == JOIN or happens(random, 0.5):
            target = _of_kind(plant, serial, lists, operation, target)
        machine = serial.slots[lists.turns[target].operation].machine
        for index in range(count):
            member = lists.trial[lists.positions[lists.block[index]]]
            if plant.duration[member.operation, machine] >= 0:
                member.machine, member.opens = machine, False
        return gather(plant, lists, count, target + below(random, 2))
    return gather(plant, lists, count, target + (target > position))
