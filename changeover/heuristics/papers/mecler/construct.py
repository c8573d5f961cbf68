"""WMCT-WAVGA (Algorithm 2): dispatch by weight over earliest end, with each job's weight split among its operations."""

import math

from changeover.heuristics.papers.mecler.state import BatchState, put_in
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records
from changeover.kernels.timing import batch_setup, enter_batch, plain_end, setup_start


def new_fronts(plant: Plant) -> StructuredArray:
    """For each machine: its end, and its last batch's start, load, family and weight."""
    fronts = records(len(plant.machines), end="i8", began="i8", filled="i8", family="i8", weight="f8")
    fronts["end"] = fronts["began"] = plant.machines["available"]
    fronts["family"] = plant.machines["start"]
    return fronts


@inline
def _weight(state: BatchState, operation: int) -> float:
    weight = 0.0
    for tie in range(state.firsts[operation], state.firsts[operation + 1]):
        weight += state.weights[state.served[tie]] / state.waiting[state.served[tie]]
    return weight


@inline
def _priority(plant: Plant, state: BatchState, fronts: StructuredArray, operation: int) -> float:
    """The index π. The duration and the family's setup are those of its fastest machine."""
    row, fastest, free = plant.operations[operation], wide(plant.fastest[operation, 0]), NEVER
    for rank in range(row.eligible):
        free = min(free, fronts[plant.fastest[operation, rank]].end)
    setup = batch_setup(plant, fastest, row.family, row.family, True)[0]
    return _weight(state, operation) / max(1e-9, max(free, row.release) + plant.duration[operation, fastest] + setup)


@inline
def _place(plant: Plant, state: BatchState, fronts: StructuredArray, operation: int) -> None:
    """Lines 7 to 22: into a machine's current batch, or a new one, whichever adds least weighted time."""
    row, weight = plant.operations[operation], _weight(state, operation)
    least, best = math.inf, (0, 0, True, 0)
    for rank in range(row.eligible):
        machine = wide(plant.fastest[operation, rank])
        front = fronts[machine]
        for breaks in (False, True):
            setup, opens, filled = enter_batch(plant, machine, front.family, front.filled, operation, breaks)
            began = front.end if opens else front.began
            delay = setup_start(plant.setups_wait, began, row.release) - began
            end = plain_end(front.end + delay + setup, row.release, plant.duration[operation, machine])
            added = weight * end + (0 if opens else front.weight * delay)
            if added < least:
                least, best = added, (machine, end, opens, filled)
    machine, end, opens, filled = best
    front = fronts[machine]
    if opens:
        front.began, front.weight = front.end, 0.0
    front.end, front.began, front.family = end, max(front.began, row.release), row.family
    front.filled = filled
    front.weight += weight
    put_in(state, machine, 2 * state.lines[machine].length, operation)
    state.rows[machine, state.lines[machine].length - 1].opens = opens


@kernel
def construct(plant: Plant, state: BatchState, fronts: StructuredArray) -> None:
    """Fill an empty state. Once the run is over, the remaining operations go in any order."""
    plant, state = bare(plant), bare(state)
    pending = state.removed
    for index in range(len(pending)):
        pending[index].operation = index
    for done in range(len(pending)):
        chosen, highest = done, -1.0
        for index in range(done, done if state.halt[0] else len(pending)):
            priority = _priority(plant, state, fronts, pending[index].operation)
            if priority > highest:
                chosen, highest = index, priority
        operation, pending[chosen].operation = pending[chosen].operation, pending[done].operation
        _place(plant, state, fronts, operation)
        for tie in range(state.firsts[operation], state.firsts[operation + 1]):
            state.waiting[state.served[tie]] -= 1
