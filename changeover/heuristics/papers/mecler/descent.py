"""Random variable neighbourhood descent (section 3.2), with first improvement."""

from changeover.heuristics.kernels.bare import bare
from changeover.heuristics.kernels.compiling import inline, kernel, routine, wide
from changeover.heuristics.kernels.plant import NEVER, Plant
from changeover.heuristics.kernels.randomness import below
from changeover.heuristics.papers.mecler.state import (
    Yard,
    adopt,
    copy_row,
    cost,
    cost_with,
    is_slot,
    leave_out,
    put_in,
    take_out,
    time_row,
)

SWAP, RELOCATE, SPLIT, MERGE = range(4)


@inline
def _own_cost(yard: Yard, operation: int, machine: int, end: int) -> int:
    """What an operation's own jobs lose if it ends at `end`, beside `others` and a machine's row."""
    loss = 0
    for tie in range(yard.firsts[operation], yard.firsts[operation + 1]):
        job = yard.served[tie]
        loss += yard.weights[job] * max(0, end - max(yard.others[job], yard.lasts[machine, job]))
    return loss


@routine
def insert(plant: Plant, yard: Yard, operation: int, ceiling: float, near: int) -> bool:
    """Put an operation in the best slot that costs less than `ceiling`. False if none does.

    Unless `near` is negative, take the first such slot in which it would end within reach of that time.
    A machine's slots are tried only until the operation's own end costs too much: later ones only end later.
    """
    trial, eligible = len(plant.machines), plant.operations[operation].eligible
    best_machine, best_slot, first = -1, -1, near >= 0
    turn = below(yard.random, eligible)
    for rank in range(eligible):
        machine = wide(plant.fastest[operation, (rank + turn) % eligible])
        overfull = leave_out(plant, yard, machine, machine)
        base = cost_with(yard, overfull, machine, machine)
        for slot in range(2 * yard.lines[machine].length + 1):
            ready = max(yard.rows[machine, (slot >> 1) - 1].end if slot > 1 else 0, plant.operations[operation].release)
            end = ready + plant.duration[operation, machine]
            if base + _own_cost(yard, operation, machine, end) >= ceiling:
                break
            if is_slot(plant, yard, machine, slot, operation) and not (first and abs(end - near) > yard.reach):
                copy_row(yard, machine, trial)
                put_in(yard, trial, slot, operation)
                time_row(plant, yard, trial, machine)
                value = cost_with(yard, overfull, trial, trial)
                if value < ceiling:
                    ceiling, best_machine, best_slot = value, machine, slot
            if best_machine >= 0 and (first or yard.halt[0]):
                break
        if best_machine >= 0 and first:
            break
    if best_machine >= 0:
        put_in(yard, best_machine, best_slot, operation)
        time_row(plant, yard, best_machine, best_machine)
    return best_machine >= 0


@inline
def _relocate(plant: Plant, yard: Yard, a: int, i: int, now: float) -> bool:
    saved, end = len(plant.machines) + 2, yard.rows[a, i].end
    copy_row(yard, a, saved)
    operation = wide(take_out(yard, a, i))
    time_row(plant, yard, a, a)
    if insert(plant, yard, operation, now, end):
        return True
    adopt(plant, yard, saved, a)
    return False


@inline
def can_swap(plant: Plant, yard: Yard, a: int, i: int, b: int, j: int) -> bool:
    """Whether each of two operations can run on the other's machine."""
    return plant.duration[yard.rows[a, i].operation, b] >= 0 and plant.duration[yard.rows[b, j].operation, a] >= 0


@inline
def _swap(plant: Plant, yard: Yard, a: int, i: int, now: float) -> bool:
    """Try an operation against each that stands behind it, on its machine or a later one; with a reach, on any."""
    first = len(plant.machines)
    for b in range(a if yard.reach == NEVER else 0, len(plant.machines)):
        overfull, second = leave_out(plant, yard, a, b), first + (a != b)
        for j in range(i + 1 if a == b else 0, yard.lines[b].length):
            near = abs(yard.rows[a, i].end - yard.rows[b, j].end) <= yard.reach
            if near and can_swap(plant, yard, a, i, b, j) and not yard.halt[0]:
                copy_row(yard, a, first)
                copy_row(yard, b, second)
                yard.rows[first, i].operation = yard.rows[b, j].operation
                yard.rows[second, j].operation = yard.rows[a, i].operation
                time_row(plant, yard, first, a)
                if a != b:
                    time_row(plant, yard, second, b)
                if cost_with(yard, overfull, first, second) < now:
                    adopt(plant, yard, first, a)
                    adopt(plant, yard, second, b)
                    return True
    return False


@inline
def can_toggle(plant: Plant, yard: Yard, a: int, i: int, kind: int) -> bool:
    """Whether a batch can be split before a position, or merged there with the one before it."""
    row = yard.rows[a]
    same = i > 0 and plant.operations[row[i - 1].operation].family == plant.operations[row[i].operation].family
    return same and row[i].opens == (kind == MERGE)


@inline
def _toggle(plant: Plant, yard: Yard, a: int, i: int, kind: int, now: float) -> bool:
    if not can_toggle(plant, yard, a, i, kind):
        return False
    trial = len(plant.machines)
    copy_row(yard, a, trial)
    yard.rows[trial, i].opens = kind == SPLIT
    time_row(plant, yard, trial, a)
    better = cost_with(yard, leave_out(plant, yard, a, a), trial, trial) < now
    if better:
        adopt(plant, yard, trial, a)
    return better


@inline
def locate(plant: Plant, yard: Yard, index: int) -> tuple[int, int]:
    """The machine and position of an index into all rows, laid end to end."""
    machine = 0
    while index >= yard.lines[machine].length:
        index -= yard.lines[machine].length
        machine += 1
    return machine, index


@inline
def unsettle(yard: Yard, machine: int, position: int) -> None:
    """Look again at the operations around a position."""
    for index in range(max(0, position - 1), min(yard.lines[machine].length, position + 2)):
        yard.settled[yard.rows[machine, index].operation] = 0


@routine
def unsettle_at(plant: Plant, yard: Yard, operation: int) -> None:
    """Look again at an operation and those around it."""
    for machine in range(len(plant.machines)):
        for position in range(yard.lines[machine].length):
            if yard.rows[machine, position].operation == operation:
                unsettle(yard, machine, position)


@inline
def _improve(plant: Plant, yard: Yard, kind: int) -> bool:
    """Make the first improving move of a neighbourhood, scanning from a random operation."""
    count, now = len(plant.fastest), cost(plant, yard)
    turn = below(yard.random, count)
    for index in range(count):
        if yard.halt[0]:
            break
        a, i = locate(plant, yard, (index + turn) % count)
        operation = wide(yard.rows[a, i].operation)
        if yard.reach < NEVER and yard.settled[operation] >> kind & 1:
            continue
        yard.settled[operation] |= 1 << kind
        if kind == SWAP:
            found = _swap(plant, yard, a, i, now)
        else:
            found = _relocate(plant, yard, a, i, now) if kind == RELOCATE else _toggle(plant, yard, a, i, kind, now)
        if found:
            unsettle(yard, a, i)
            unsettle_at(plant, yard, operation)
            return True
    return False


@kernel
def descend(plant: Plant, yard: Yard, searching: bool) -> tuple[int, int]:
    """Time the rows, and run Algorithm 3 if `searching`. Returns the weighted completion time and the overfilling."""
    plant, yard = bare(plant), bare(yard)
    for machine in range(len(plant.machines)):
        time_row(plant, yard, machine, machine)
    exhausted = 0 if searching else 15
    while exhausted != 15:
        kind = below(yard.random, 4)
        if not exhausted >> kind & 1:
            exhausted = 0 if _improve(plant, yard, kind) else exhausted | 1 << kind
    overfull, total = leave_out(plant, yard, -1, -1), 0
    for job in range(len(yard.others)):
        total += yard.weights[job] * yard.others[job]
    return total, overfull
