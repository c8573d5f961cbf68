"""Destroy and repair (section 3.3), and the random perturbation that Table 2 puts in their place."""

import math

from changeover.core.problems.indexed import Integers
from changeover.heuristics.kernels.bare import bare
from changeover.heuristics.kernels.compiling import inline, kernel, routine, wide
from changeover.heuristics.kernels.plant import Plant
from changeover.heuristics.kernels.randomness import below, uniform
from changeover.heuristics.papers.mecler.descent import (
    RELOCATE,
    SPLIT,
    SWAP,
    can_swap,
    can_toggle,
    insert,
    locate,
    unsettle,
    unsettle_at,
)
from changeover.heuristics.papers.mecler.state import (
    Yard,
    copy_row,
    cost,
    cost_with,
    is_slot,
    leave_out,
    put_in,
    take_out,
    time_row,
)


@inline
def _by_impact(plant: Plant, yard: Yard, done: int, heavy: bool) -> int:
    """The index of a random operation from the half whose removal gains most, or from the other half."""
    trial, now, index = len(plant.machines), cost(plant, yard), done
    for machine in range(len(plant.machines)):
        overfull = leave_out(plant, yard, machine, machine)
        for position in range(yard.lines[machine].length):
            copy_row(yard, machine, trial)
            take_out(yard, trial, position)
            time_row(plant, yard, trial, machine)
            # The noise breaks the many ties at random.
            yard.removed[index].score = now - cost_with(yard, overfull, trial, trial) + 0.01 * uniform(yard.random)
            index += 1
    left = index - done
    while True:
        chosen, above = below(yard.random, left), 0
        for other in range(left):
            mine, theirs = yard.removed[done + chosen].score, yard.removed[done + other].score
            above += theirs > mine or (theirs == mine and other < chosen)
        if left == 1 or (2 * above < left) == heavy:
            return chosen


@routine
def _insert_anywhere(plant: Plant, yard: Yard, operation: int) -> None:
    machine = wide(plant.fastest[operation, below(yard.random, plant.operations[operation].eligible)])
    slot = below(yard.random, 2 * yard.lines[machine].length + 1)
    put_in(yard, machine, slot if is_slot(plant, yard, machine, slot, operation) else slot - 1, operation)
    time_row(plant, yard, machine, machine)


@kernel
def destroy_and_repair(plant: Plant, yard: Yard, size: int, by_impact: bool, half_random: bool) -> None:
    """Remove `size` operations, at random or half `by_impact`, and put them back greedily, or `half_random`."""
    plant, yard = bare(plant), bare(yard)
    done = 0
    while done < size and not yard.halt[0]:
        left = len(plant.fastest) - done
        index = _by_impact(plant, yard, done, 2 * done < size) if by_impact else below(yard.random, left)
        machine, position = locate(plant, yard, index)
        yard.removed[done].operation = take_out(yard, machine, position)
        time_row(plant, yard, machine, machine)
        done += 1
    for index in range(done):
        if yard.halt[0] or (half_random and 2 * index >= size):
            _insert_anywhere(plant, yard, yard.removed[index].operation)
        else:
            insert(plant, yard, yard.removed[index].operation, math.inf, -1)


@kernel
def perturb(plant: Plant, yard: Yard, size: int) -> None:
    """Make `size` random moves of one random neighbourhood, or as many as a bounded number of draws finds."""
    plant, yard = bare(plant), bare(yard)
    kind, count, draws = below(yard.random, 4), len(plant.fastest), 50 * size
    while size and draws and not yard.halt[0]:
        draws -= 1
        a, i = locate(plant, yard, below(yard.random, count))
        b, j = locate(plant, yard, below(yard.random, count))
        if kind == RELOCATE:
            _insert_anywhere(plant, yard, wide(take_out(yard, a, i)))
        elif kind == SWAP and can_swap(plant, yard, a, i, b, j):
            first, second = yard.rows[a, i], yard.rows[b, j]
            first.operation, second.operation = second.operation, first.operation
        elif kind >= SPLIT and can_toggle(plant, yard, a, i, kind):
            yard.rows[a, i].opens = kind == SPLIT
        else:
            continue
        size -= 1
        time_row(plant, yard, a, a)
        time_row(plant, yard, b, b)


@kernel
def reinsert(plant: Plant, yard: Yard, operations: Integers) -> None:
    """Remove the given operations, and put them back greedily in that order."""
    plant, yard = bare(plant), bare(yard)
    for machine in range(len(plant.machines)):
        for position in range(yard.lines[machine].length - 1, -1, -1):
            for operation in operations:
                if yard.rows[machine, position].operation == operation:
                    take_out(yard, machine, position)
                    unsettle(yard, machine, position)
                    break
        time_row(plant, yard, machine, machine)
    for operation in operations:
        insert(plant, yard, operation, math.inf, -1)
        unsettle_at(plant, yard, operation)
