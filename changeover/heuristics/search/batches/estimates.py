"""What a move would cost, from the operations behind it alone. Only a promising move is then timed.

An estimate shifts the rest of a machine, less its idle time. It takes a job to gain all that its last operation does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.heuristics.papers.mecler.state import BatchState, time_row
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.timing import batch_setup, plain_end, setup_start

OWN_BATCH, JOINS_LAST, JOINS_NEXT = range(3)
"""How an operation is put between two others. Inside a batch, it joins the last."""
PLACE_FIELDS = ("family", "start", "idle", "load", "first", "ready", "begins")


class Notes(NamedTuple):
    """What estimates read. It is kept up with the machines' rows."""

    places: StructuredArray
    """Machines × positions: the `family`, the `start`, the `idle` time before it; and of its batch, the `load`, the
    `first` position, when it is `ready` for its setup, and when that `begins`."""
    completions: Integers
    settled: NDArray[np.bool_]
    """By operation: whether its moves have failed since its neighbours last changed."""
    reach: int
    """How far in time a swap may take an operation."""


@routine
def retime(plant: Plant, state: BatchState, notes: Notes, machine: int) -> None:
    """Time a machine's row, and note its places."""
    time_row(plant, state, machine, machine)
    row, places, length = state.rows[machine], notes.places[machine], state.lines[machine].length
    free, family = plant.machines[machine].available, wide(plant.machines[machine].start)
    for position in range(length):
        own, place = plant.operations[row[position].operation], places[position]
        place.family, place.start = own.family, row[position].end - plant.duration[row[position].operation, machine]
        place.idle = place.start - free - batch_setup(plant, machine, family, own.family, row[position].opens)[0]
        if row[position].opens:
            place.load, place.first, place.ready, place.begins = 0, position, 0, free
        else:
            places[position].first, last = places[position - 1].first, places[position - 1]
            place.load, place.ready, place.begins = last.load, last.ready, last.begins
        place.load, place.ready = place.load + own.size, setup_start(plant.setups_wait, place.ready, own.release)
        place.begins = max(place.begins, place.ready)
        free, family = row[position].end, wide(own.family)
    for position in range(length - 1, 0, -1):
        if not row[position].opens:
            last, place = places[position - 1], places[position]
            last.load, last.ready, last.begins = place.load, place.ready, place.begins


@routine
def total(plant: Plant, state: BatchState, notes: Notes) -> int:
    """Note the jobs' completions, and weigh them. An operation that is in no row counts as ending at 0."""
    completions, cost = notes.completions, 0
    for job in range(len(completions)):
        completions[job] = state.lasts[0, job]
    for machine in range(1, len(plant.machines)):
        lasts = state.lasts[machine]
        for job in range(len(completions)):
            completions[job] = max(completions[job], lasts[job])
    for job in range(len(completions)):
        cost += state.weights[job] * completions[job]
    return cost


@inline
def shifted(state: BatchState, notes: Notes, machine: int, position: int, stop: int, shift: int, ceiling: int) -> int:
    """The cost of a shift of a row from a position up to `stop`; or once that reaches the ceiling, of part of it."""
    row, cost = state.rows[machine], 0
    while position < stop and shift and (cost < ceiling or shift < 0):
        operation, end = row[position].operation, row[position].end
        for tie in range(state.firsts[operation], state.firsts[operation + 1]):
            job = state.served[tie]
            slack = notes.completions[job] - end
            if (shift > slack or not slack) and state.lasts[machine, job] == end:
                cost += state.weights[job] * (shift - slack)
        position += 1
        idle = notes.places[machine, position].idle
        shift = max(0, shift - idle) if shift > 0 else 0 if idle else shift
    return cost


@inline
def ending_at(state: BatchState, notes: Notes, operation: int, end: int, before: int) -> int:
    """The cost to an operation's own jobs, if it has ended at `before` so far."""
    cost = 0
    for tie in range(state.firsts[operation], state.firsts[operation + 1]):
        completion = notes.completions[state.served[tie]]
        if end > completion or before == completion:
            cost += state.weights[state.served[tie]] * (end - completion)
    return cost


@inline
def placed(
    plant: Plant, state: BatchState, notes: Notes, machine: int, operation: int, last: int, next_: int, way: int
) -> tuple[int, int, int]:
    """An operation's end between two positions, the shift of the second, and the cost to the batch that waits for it.

    The first position may be -1.
    """
    own, places, has_next = plant.operations[operation], notes.places[machine], next_ < state.lines[machine].length
    free, family, waiting = plant.machines[machine].available, wide(plant.machines[machine].start), 0
    if last >= 0:
        free, family = state.rows[machine, last].end, wide(places[last].family)
    if way == JOINS_LAST:
        wait = setup_start(plant.setups_wait, places[last].begins, own.release) - places[last].begins
        free, waiting = free + wait, shifted(state, notes, machine, places[last].first, last + 1, wait, NEVER)
    else:
        free = setup_start(plant.setups_wait, max(free, places[next_].ready if way == JOINS_NEXT else 0), own.release)
    prepared = free + batch_setup(plant, machine, family, own.family, way != JOINS_LAST)[0]
    end = plain_end(prepared, own.release, plant.duration[operation, machine])
    if not has_next:
        return end, 0, waiting
    breaks = way == OWN_BATCH or (way == JOINS_LAST and state.rows[machine, next_].opens)
    change = batch_setup(plant, machine, own.family, places[next_].family, breaks)[0]
    return end, max(end, places[next_].ready) + change - places[next_].start, waiting


@inline
def can_join(plant: Plant, notes: Notes, machine: int, position: int, operation: int, freed: int) -> bool:
    """Whether the batch at a position has the operation's family, and room for it once the given size is taken out."""
    own, place = plant.operations[operation], notes.places[machine, position]
    return place.family == own.family and place.load - freed + own.size <= plant.machines[machine].capacity


@inline
def _urgency(state: BatchState, notes: Notes, machine: int, position: int) -> int:
    """The weight of the jobs that end with the operation at a position."""
    entry, weight = state.rows[machine, position], 0
    for tie in range(state.firsts[entry.operation], state.firsts[entry.operation + 1]):
        weight += state.weights[state.served[tie]] * (notes.completions[state.served[tie]] == entry.end)
    return weight


@routine
def best_place(plant: Plant, state: BatchState, notes: Notes, operation: int, ceiling: int) -> tuple[int, int, int]:
    """The machine, position and way of the cheapest insertion that costs less than the ceiling; or no machine, -1."""
    best = (-1, 0, 0)
    for rank in range(plant.operations[operation].eligible):
        machine = wide(plant.fastest[operation, rank])
        row, length, duration = state.rows[machine], state.lines[machine].length, plant.duration[operation, machine]
        places, urgency = notes.places[machine], 0
        for position in range(length, -1, -1):
            delay = duration
            if position < length:
                delay, urgency = duration - places[position].idle, urgency + _urgency(state, notes, machine, position)
            least = max(0, delay) * urgency
            urgency *= position == length or not places[position].idle
            if least >= ceiling:
                continue
            if (
                position
                and least + ending_at(state, notes, operation, row[position - 1].end + duration, NEVER) >= ceiling
            ):
                continue
            joins_last = position > 0 and can_join(plant, notes, machine, position - 1, operation, 0)
            is_between = position == length or row[position].opens
            joins_next = is_between and position < length and can_join(plant, notes, machine, position, operation, 0)
            for way in range(3):
                if joins_last if way == JOINS_LAST else joins_next if way else not (joins_last and not is_between):
                    end, shift, cost = placed(plant, state, notes, machine, operation, position - 1, position, way)
                    cost += ending_at(state, notes, operation, end, NEVER)
                    if cost < ceiling:
                        cost += shifted(state, notes, machine, position, length, shift, ceiling - cost)
                    if cost < ceiling:
                        ceiling, best = cost, (machine, position, way)
    return best
