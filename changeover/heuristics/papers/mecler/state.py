"""A schedule with explicit batch breaks, whose batches may be overfull, and what it costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, routine
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.randomness import Random
from changeover.kernels.timing import batch_setup, plain_end, setup_start


class BatchState(NamedTuple):
    """Rows past the machines' are scratch: two for trials, and one to undo a removal."""

    rows: StructuredArray
    """An operation, whether a setup of the paper's representation stands before it, and its end."""
    lines: StructuredArray
    """For each row: its length, and by how much its batches are overfull."""
    lasts: Integers
    """Rows × jobs: the end of the job's last operation in that row, or 0."""
    others: Integers
    """By job, the same over the machines that the move in hand leaves alone."""
    weights: Integers
    firsts: Integers
    """An operation's jobs are `served[firsts[o] : firsts[o + 1]]`."""
    served: Integers
    removed: StructuredArray
    """A list of operations, each with a score."""
    waiting: Integers
    """By job, how many of its operations the constructive heuristic has yet to place."""
    penalty: NDArray[np.float64]
    """One number: the price of a unit of overfilling."""
    random: Random
    halt: NDArray[np.uint8]


def new_state(data: Indexed, random: Random, halt: NDArray[np.uint8]) -> BatchState:
    """A state whose machines are empty."""
    (count, machines), jobs = data.duration.shape, data.problem.jobs
    return BatchState(
        rows=records((machines + 3, count + 1), operation="i4", opens="?", end="i8"),
        lines=records(machines + 3, length="i8", overfull="i8"),
        lasts=np.zeros((machines + 3, len(jobs)), np.int64),
        others=np.zeros(len(jobs), np.int64),
        weights=np.array([job.weight for job in jobs], np.int64),
        firsts=np.cumsum([0, *map(len, data.jobs_of)]),
        served=np.array([j for served in data.jobs_of for j in served], np.int64),
        removed=records(count, operation="i8", score="f8"),
        waiting=np.array([len(operations) for operations in data.operations_of], np.int64),
        penalty=np.ones(1),
        random=random,
        halt=halt,
    )


@inline
def copy_row(state: BatchState, source: int, target: int) -> None:
    """Copy a row's operations and breaks. It must then be timed."""
    state.lines[target].length = state.lines[source].length
    for position in range(state.lines[source].length):
        state.rows[target, position] = state.rows[source, position]


@routine
def time_row(plant: Plant, state: BatchState, row: int, machine: int) -> None:
    """Time a row on a machine, putting in a setup wherever the family changes. `BATCHED_COMPLETION` has no downtime."""
    entries, lasts, length = state.rows[row], state.lasts[row], state.lines[row].length
    for job in range(len(lasts)):
        lasts[job] = 0
    end, family = plant.machines[machine].available, plant.machines[machine].start
    position = overfull = 0
    while position < length:
        first = plant.operations[entries[position].operation]
        change, entries[position].opens = batch_setup(plant, machine, family, first.family, True)
        within, alone = batch_setup(plant, machine, first.family, first.family, False)
        stop, release, filled, family = position + 1, first.release, first.size, first.family
        while stop < length and not (alone or entries[stop].opens):
            member = plant.operations[entries[stop].operation]
            if member.family != family:
                break
            stop, release, filled = stop + 1, max(release, member.release), filled + member.size
        overfull += max(0, filled - plant.machines[machine].capacity)
        end = setup_start(plant.setups_wait, end, release) + change - within
        for index in range(position, stop):
            operation = entries[index].operation
            end = plain_end(end + within, plant.operations[operation].release, plant.duration[operation, machine])
            entries[index].end = end
            for tie in range(state.firsts[operation], state.firsts[operation + 1]):
                lasts[state.served[tie]] = end
        position = stop
    state.lines[row].overfull = overfull


@inline
def adopt(plant: Plant, state: BatchState, row: int, machine: int) -> None:
    """Make a scratch row a machine's."""
    copy_row(state, row, machine)
    time_row(plant, state, machine, machine)


@routine
def leave_out(plant: Plant, state: BatchState, a: int, b: int) -> int:
    """Fill `others` from all machines but two, which may be the same. Returns how overfull those others are."""
    overfull = 0
    for job in range(len(state.others)):
        state.others[job] = 0
    for machine in range(len(plant.machines)):
        if machine != a and machine != b:
            overfull += state.lines[machine].overfull
            for job in range(len(state.others)):
                state.others[job] = max(state.others[job], state.lasts[machine, job])
    return overfull


@inline
def cost_with(state: BatchState, overfull: int, a: int, b: int) -> float:
    """The penalised cost of `others`, which are this overfull, with two timed rows, which may be the same."""
    total, first, second = 0, state.lasts[a], state.lasts[b]
    for job in range(len(state.others)):
        total += state.weights[job] * max(state.others[job], max(first[job], second[job]))
    return total + state.penalty[0] * (overfull + state.lines[a].overfull + state.lines[b].overfull * (a != b))


@inline
def cost(plant: Plant, state: BatchState) -> float:
    """The penalised cost of the machines' rows. Operations that are in none count as ending at 0."""
    return cost_with(state, leave_out(plant, state, 0, 0), 0, 0)


@inline
def take_out(state: BatchState, row: int, position: int) -> int:
    """Remove an operation from a row. Its setup passes to the next."""
    entries = state.rows[row]
    operation = entries[position].operation
    entries[position + 1].opens |= entries[position].opens
    state.lines[row].length -= 1
    for index in range(position, state.lines[row].length):
        entries[index] = entries[index + 1]
    return operation


@inline
def put_in(state: BatchState, row: int, slot: int, operation: int) -> None:
    """Insert at position `slot // 2`: before the setup of the operation there if the slot is even, else behind it."""
    entries, position = state.rows[row], slot >> 1
    for index in range(state.lines[row].length, position, -1):
        entries[index] = entries[index - 1]
    state.lines[row].length += 1
    entries[position].operation, entries[position].opens = operation, slot & 1
    if slot & 1:
        entries[position + 1].opens = False


@inline
def is_slot(plant: Plant, state: BatchState, row: int, slot: int, operation: int) -> bool:
    """An odd slot exists only between a setup and a batch of the operation's family."""
    entry = state.rows[row, slot >> 1]
    return slot & 1 == 0 or (
        entry.opens and plant.operations[entry.operation].family == plant.operations[operation].family
    )
