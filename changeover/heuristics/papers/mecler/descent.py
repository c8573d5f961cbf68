"""Random variable neighbourhood descent (section 3.2), with first improvement."""

from changeover.heuristics.papers.mecler.state import (
    BatchState,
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
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.plant import Plant
from changeover.kernels.randomness import below

SWAP, RELOCATE, SPLIT, MERGE = range(4)


@inline
def _own_cost(state: BatchState, operation: int, machine: int, end: int) -> int:
    """What an operation's own jobs lose if it ends at `end`, beside `others` and a machine's row."""
    loss = 0
    for tie in range(state.firsts[operation], state.firsts[operation + 1]):
        job = state.served[tie]
        loss += state.weights[job] * max(0, end - max(state.others[job], state.lasts[machine, job]))
    return loss


@routine
def insert(plant: Plant, state: BatchState, operation: int, ceiling: float, first: bool) -> bool:
    """Put an operation in the best slot that costs less than `ceiling`, or the `first`. False if none does.

    A machine's slots are tried only until the operation's own end costs too much: later ones only end later.
    """
    trial, eligible = len(plant.machines), plant.operations[operation].eligible
    best_machine, best_slot = -1, -1
    turn = below(state.random, eligible)
    for rank in range(eligible):
        machine = wide(plant.fastest[operation, (rank + turn) % eligible])
        overfull = leave_out(plant, state, machine, machine)
        base = cost_with(state, overfull, machine, machine)
        for slot in range(2 * state.lines[machine].length + 1):
            ready = max(
                state.rows[machine, (slot >> 1) - 1].end if slot > 1 else 0, plant.operations[operation].release
            )
            end = ready + plant.duration[operation, machine]
            if base + _own_cost(state, operation, machine, end) >= ceiling:
                break
            if is_slot(plant, state, machine, slot, operation):
                copy_row(state, machine, trial)
                put_in(state, trial, slot, operation)
                time_row(plant, state, trial, machine)
                value = cost_with(state, overfull, trial, trial)
                if value < ceiling:
                    ceiling, best_machine, best_slot = value, machine, slot
            if best_machine >= 0 and (first or state.halt[0]):
                break
        if best_machine >= 0 and first:
            break
    if best_machine >= 0:
        put_in(state, best_machine, best_slot, operation)
        time_row(plant, state, best_machine, best_machine)
    return best_machine >= 0


@inline
def _relocate(plant: Plant, state: BatchState, a: int, i: int, now: float) -> bool:
    saved = len(plant.machines) + 2
    copy_row(state, a, saved)
    operation = wide(take_out(state, a, i))
    time_row(plant, state, a, a)
    if insert(plant, state, operation, now, True):
        return True
    adopt(plant, state, saved, a)
    return False


@inline
def can_swap(plant: Plant, state: BatchState, a: int, i: int, b: int, j: int) -> bool:
    """Whether each of two operations can run on the other's machine."""
    return plant.duration[state.rows[a, i].operation, b] >= 0 and plant.duration[state.rows[b, j].operation, a] >= 0


@inline
def _swap(plant: Plant, state: BatchState, a: int, i: int, now: float) -> bool:
    """Try an operation against each that stands behind it, on its machine or a later one."""
    first = len(plant.machines)
    for b in range(a, len(plant.machines)):
        overfull, second = leave_out(plant, state, a, b), first + (a != b)
        for j in range(i + 1 if a == b else 0, state.lines[b].length):
            if can_swap(plant, state, a, i, b, j) and not state.halt[0]:
                copy_row(state, a, first)
                copy_row(state, b, second)
                state.rows[first, i].operation = state.rows[b, j].operation
                state.rows[second, j].operation = state.rows[a, i].operation
                time_row(plant, state, first, a)
                if a != b:
                    time_row(plant, state, second, b)
                if cost_with(state, overfull, first, second) < now:
                    adopt(plant, state, first, a)
                    adopt(plant, state, second, b)
                    return True
    return False


@inline
def can_toggle(plant: Plant, state: BatchState, a: int, i: int, kind: int) -> bool:
    """Whether a batch can be split before a position, or merged there with the one before it."""
    row = state.rows[a]
    same = i > 0 and plant.operations[row[i - 1].operation].family == plant.operations[row[i].operation].family
    return same and row[i].opens == (kind == MERGE)


@inline
def _toggle(plant: Plant, state: BatchState, a: int, i: int, kind: int, now: float) -> bool:
    if not can_toggle(plant, state, a, i, kind):
        return False
    trial = len(plant.machines)
    copy_row(state, a, trial)
    state.rows[trial, i].opens = kind == SPLIT
    time_row(plant, state, trial, a)
    better = cost_with(state, leave_out(plant, state, a, a), trial, trial) < now
    if better:
        adopt(plant, state, trial, a)
    return better


@inline
def locate(plant: Plant, state: BatchState, index: int) -> tuple[int, int]:
    """The machine and position of an index into all rows, laid end to end."""
    machine = 0
    while index >= state.lines[machine].length:
        index -= state.lines[machine].length
        machine += 1
    return machine, index


@inline
def _improve(plant: Plant, state: BatchState, kind: int) -> bool:
    """Make the first improving move of a neighbourhood, scanning from a random operation."""
    count, now = len(plant.fastest), cost(plant, state)
    turn = below(state.random, count)
    for index in range(count):
        if state.halt[0]:
            break
        a, i = locate(plant, state, (index + turn) % count)
        if kind == SWAP:
            found = _swap(plant, state, a, i, now)
        else:
            found = _relocate(plant, state, a, i, now) if kind == RELOCATE else _toggle(plant, state, a, i, kind, now)
        if found:
            return True
    return False


@kernel
def descend(plant: Plant, state: BatchState, searching: bool) -> tuple[int, int]:
    """Time the rows, and run Algorithm 3 if `searching`. Returns the weighted completion time and the overfilling."""
    plant, state = bare(plant), bare(state)
    for machine in range(len(plant.machines)):
        time_row(plant, state, machine, machine)
    exhausted = 0 if searching else 15
    while exhausted != 15:
        kind = below(state.random, 4)
        if not exhausted >> kind & 1:
            exhausted = 0 if _improve(plant, state, kind) else exhausted | 1 << kind
    overfull, total = leave_out(plant, state, -1, -1), 0
    for job in range(len(state.others)):
        total += state.weights[job] * state.others[job]
    return total, overfull
