"""Insertions, and a descent by relocations, swaps between machines, and breaks of batches. No batch is overfull."""

from changeover.heuristics.papers.mecler.state import BatchState, copy_row, put_in, take_out
from changeover.heuristics.search.batches.estimates import (
    JOINS_LAST,
    JOINS_NEXT,
    OWN_BATCH,
    Notes,
    best_place,
    can_join,
    ending_at,
    placed,
    retime,
    shifted,
    total,
)
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.plant import NEVER, Plant


@inline
def unsettle(state: BatchState, notes: Notes, machine: int, position: int) -> None:
    """Look again at the operations around a position."""
    for index in range(max(0, position - 1), min(state.lines[machine].length, position + 2)):
        notes.settled[state.rows[machine, index].operation] = False


@inline
def _set_way(state: BatchState, machine: int, position: int, way: int) -> None:
    row = state.rows[machine]
    row[position].opens = way != JOINS_LAST
    if way != JOINS_LAST:
        row[position + 1].opens = way == OWN_BATCH


@routine
def insert(plant: Plant, state: BatchState, notes: Notes, operation: int, place: tuple[int, int, int]) -> None:
    """Put an operation at a place that `best_place` gave."""
    machine, position, way = place
    put_in(state, machine, 2 * position, operation)
    _set_way(state, machine, position, way)
    retime(plant, state, notes, machine)


@routine
def _kept_if_better(plant: Plant, state: BatchState, notes: Notes, a: int, b: int, now: int) -> int:
    """Keep the change of two machines if it costs less than `now`, else take their saved rows. Returns the cost."""
    cost, saved = total(plant, state, notes), len(plant.machines)
    if cost < now and not state.lines[a].overfull and not state.lines[b].overfull:
        return cost
    if b != a:
        copy_row(state, saved + 1, b)
        retime(plant, state, notes, b)
    copy_row(state, saved, a)
    retime(plant, state, notes, a)
    return total(plant, state, notes)


@inline
def _relocate(plant: Plant, state: BatchState, notes: Notes, a: int, i: int, now: int) -> int:
    copy_row(state, a, len(plant.machines))
    operation = wide(take_out(state, a, i))
    retime(plant, state, notes, a)
    gain = now - total(plant, state, notes)
    place = best_place(plant, state, notes, operation, gain) if gain > 0 else (-1, 0, 0)
    b = place[0]
    if b < 0:
        return _kept_if_better(plant, state, notes, a, a, -NEVER)
    copy_row(state, b, len(plant.machines) + 1)
    insert(plant, state, notes, operation, place)
    cost = _kept_if_better(plant, state, notes, a, b, now)
    if cost < now:
        unsettle(state, notes, b, place[1])
    return cost


@inline
def _replaced(
    plant: Plant, state: BatchState, notes: Notes, machine: int, position: int, operation: int, before: int
) -> tuple[int, int, int]:
    """What an operation does in another's place: the cost to its own jobs, the shift behind it, and its batching."""
    row, way = state.rows[machine], OWN_BATCH
    size, is_last = plant.operations[row[position].operation].size, position + 1 == state.lines[machine].length
    if position and can_join(plant, notes, machine, position - 1, operation, 0 if row[position].opens else size):
        way = JOINS_LAST
    elif not is_last and can_join(
        plant, notes, machine, position + 1, operation, 0 if row[position + 1].opens else size
    ):
        way = JOINS_NEXT
    end, shift, waiting = placed(plant, state, notes, machine, operation, position - 1, position + 1, way)
    return waiting + ending_at(state, notes, operation, end, before), shift, way


@inline
def _replace(state: BatchState, machine: int, position: int, operation: int, way: int) -> None:
    row = state.rows[machine]
    row[position + 1].opens |= row[position].opens
    row[position].operation = operation
    _set_way(state, machine, position, way)


@inline
def _swap(plant: Plant, state: BatchState, notes: Notes, a: int, i: int, now: int) -> int:
    mine, my_end = wide(state.rows[a, i].operation), state.rows[a, i].end
    for b in range(len(plant.machines)):
        for j in range(state.lines[b].length if b != a and plant.duration[mine, b] >= 0 else 0):
            theirs, their_end = wide(state.rows[b, j].operation), state.rows[b, j].end
            if abs(my_end - their_end) > notes.reach or plant.duration[theirs, a] < 0:
                continue
            their_cost, a_shift, a_way = _replaced(plant, state, notes, a, i, theirs, their_end)
            my_cost, b_shift, b_way = _replaced(plant, state, notes, b, j, mine, my_end)
            cost = my_cost + their_cost
            if cost >= 0 and a_shift >= 0 and b_shift >= 0:
                continue
            cost += shifted(state, notes, a, i + 1, state.lines[a].length, a_shift, NEVER)
            if cost + shifted(state, notes, b, j + 1, state.lines[b].length, b_shift, -cost) < 0:
                copy_row(state, a, len(plant.machines))
                copy_row(state, b, len(plant.machines) + 1)
                _replace(state, a, i, theirs, a_way)
                _replace(state, b, j, mine, b_way)
                retime(plant, state, notes, a)
                retime(plant, state, notes, b)
                cost = _kept_if_better(plant, state, notes, a, b, now)
                if cost < now:
                    unsettle(state, notes, b, j)
                    return cost
    return now


@inline
def _toggle(plant: Plant, state: BatchState, notes: Notes, a: int, i: int, now: int) -> int:
    """Split a batch before a position, or merge it there with the one before."""
    if not i or notes.places[a, i - 1].family != notes.places[a, i].family:
        return now
    if state.rows[a, i].opens and notes.places[a, i - 1].load + notes.places[a, i].load > plant.machines[a].capacity:
        return now
    copy_row(state, a, len(plant.machines))
    state.rows[a, i].opens = not state.rows[a, i].opens
    retime(plant, state, notes, a)
    return _kept_if_better(plant, state, notes, a, a, now)


@routine
def descend(plant: Plant, state: BatchState, notes: Notes, now: int) -> int:
    """Try each operation that is not settled, until all are. Returns the cost."""
    is_settled = False
    while not is_settled and not state.halt[0]:
        is_settled = True
        for a in range(len(plant.machines)):
            i = 0
            while i < state.lines[a].length:
                operation, cost = wide(state.rows[a, i].operation), now
                if not notes.settled[operation]:
                    notes.settled[operation] = True
                    cost = _toggle(plant, state, notes, a, i, now)
                    cost = _relocate(plant, state, notes, a, i, now) if cost == now else cost
                    cost = _swap(plant, state, notes, a, i, now) if cost == now else cost
                if cost < now:
                    now, is_settled = cost, False
                    unsettle(state, notes, a, i)
                i += 1
    return now
