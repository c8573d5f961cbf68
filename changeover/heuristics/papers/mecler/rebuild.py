"""Destroy and repair (section 3.3), and the random perturbation that Table 2 puts in their place."""

import math

from changeover.heuristics.papers.mecler import descent
from changeover.heuristics.papers.mecler.state import (
    BatchState,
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
from changeover.kernels.randomness import below, uniform


@inline
def _by_impact(plant: Plant, state: BatchState, done: int, heavy: bool) -> int:
    """The index of a random operation from the half whose removal gains most, or from the other half."""
    trial, now, index = len(plant.machines), cost(plant, state), done
    for machine in range(len(plant.machines)):
        overfull = leave_out(plant, state, machine, machine)
        for position in range(state.lines[machine].length):
            copy_row(state, machine, trial)
            take_out(state, trial, position)
            time_row(plant, state, trial, machine)
            # The noise breaks the many ties at random.
            state.removed[index].score = now - cost_with(state, overfull, trial, trial) + 0.01 * uniform(state.random)
            index += 1
    left = index - done
    while True:
        chosen, above = below(state.random, left), 0
        for other in range(left):
            mine, theirs = state.removed[done + chosen].score, state.removed[done + other].score
            above += theirs > mine or (theirs == mine and other < chosen)
        if left == 1 or (2 * above < left) == heavy:
            return chosen


@routine
def _insert_anywhere(plant: Plant, state: BatchState, operation: int) -> None:
    machine = wide(plant.fastest[operation, below(state.random, plant.operations[operation].eligible)])
    slot = below(state.random, 2 * state.lines[machine].length + 1)
    put_in(state, machine, slot if is_slot(plant, state, machine, slot, operation) else slot - 1, operation)
    time_row(plant, state, machine, machine)


@kernel
def destroy_and_repair(plant: Plant, state: BatchState, size: int, by_impact: bool, half_random: bool) -> None:
    """Remove `size` operations, at random or half `by_impact`, and put them back greedily, or `half_random`."""
    plant, state = bare(plant), bare(state)
    done = 0
    while done < size and not state.halt[0]:
        left = len(plant.fastest) - done
        index = _by_impact(plant, state, done, 2 * done < size) if by_impact else below(state.random, left)
        machine, position = descent.locate(plant, state, index)
        state.removed[done].operation = take_out(state, machine, position)
        time_row(plant, state, machine, machine)
        done += 1
    for index in range(done):
        if state.halt[0] or (half_random and 2 * index >= size):
            _insert_anywhere(plant, state, state.removed[index].operation)
        else:
            descent.insert(plant, state, state.removed[index].operation, math.inf, False)


@kernel
def perturb(plant: Plant, state: BatchState, size: int) -> None:
    """Make `size` random moves of one random neighbourhood, or as many as a bounded number of draws finds."""
    plant, state = bare(plant), bare(state)
    kind, count, draws = below(state.random, 4), len(plant.fastest), 50 * size
    while size and draws and not state.halt[0]:
        draws -= 1
        a, i = descent.locate(plant, state, below(state.random, count))
        b, j = descent.locate(plant, state, below(state.random, count))
        if kind == descent.RELOCATE:
            _insert_anywhere(plant, state, wide(take_out(state, a, i)))
        elif kind == descent.SWAP and descent.can_swap(plant, state, a, i, b, j):
            first, second = state.rows[a, i], state.rows[b, j]
            first.operation, second.operation = second.operation, first.operation
        elif kind >= descent.SPLIT and descent.can_toggle(plant, state, a, i, kind):
            state.rows[a, i].opens = kind == descent.SPLIT
        else:
            continue
        size -= 1
        time_row(plant, state, a, a)
        time_row(plant, state, b, b)
