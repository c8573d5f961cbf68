"""A schedule with explicit batch breaks, whose batches may be overfull, and what it costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.heuristics.kernels.compiling import inline, routine
from changeover.heuristics.kernels.plant import NEVER, Plant, Records, batch_setup, records
from changeover.heuristics.kernels.randomness import Random


class Yard(NamedTuple):
    """Rows past the machines' are scratch: two for trials, and one to undo a removal."""

    rows: Records
    """An operation, whether a setup of the paper's representation stands before it, and its end."""
    lines: Records
    """For each row: its length, and by how much its batches are overfull."""
    lasts: Integers
    """Rows × jobs: the end of the job's last operation in that row, or 0."""
    others: Integers
    """By job, the same over the machines that the move in hand leaves alone."""
    weights: Integers
    firsts: Integers
    """An operation's jobs are `served[firsts[o] : firsts[o + 1]]`."""
    served: Integers
    removed: Records
    """A list of operations, each with a score."""
    waiting: Integers
    """By job, how many of its operations the constructive heuristic has yet to place."""
    penalty: NDArray[np.float64]
    """One number: the price of a unit of overfilling."""
    reach: int
    """How far in time a swap or relocation may take an operation. The paper's method has no limit."""
    settled: NDArray[np.uint8]
    """With a limited reach: by operation, the neighbourhoods that have failed since its neighbours last changed."""
    random: Random
    halt: NDArray[np.uint8]


def new_yard(data: Indexed, random: Random, halt: NDArray[np.uint8]) -> Yard:
    """A yard whose machines are empty."""
    (count, machines), jobs = data.duration.shape, data.problem.jobs
    return Yard(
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
        reach=NEVER,
        settled=np.zeros(count, np.uint8),
        random=random,
        halt=halt,
    )


@inline
def copy_row(yard: Yard, source: int, target: int) -> None:
    """Copy a row's operations and breaks. It must then be timed."""
    yard.lines[target].length = yard.lines[source].length
    for position in range(yard.lines[source].length):
        yard.rows[target, position] = yard.rows[source, position]


@routine
def time_row(plant: Plant, yard: Yard, row: int, machine: int) -> None:
    """Time a row on a machine, putting in a setup wherever the family changes."""
    entries, lasts, length = yard.rows[row], yard.lasts[row], yard.lines[row].length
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
        end = (max(end, release) if plant.setups_wait else end) + change - within
        for index in range(position, stop):
            operation = entries[index].operation
            end = max(end + within, plant.operations[operation].release) + plant.duration[operation, machine]
            entries[index].end = end
            for tie in range(yard.firsts[operation], yard.firsts[operation + 1]):
                lasts[yard.served[tie]] = end
        position = stop
    yard.lines[row].overfull = overfull


@inline
def adopt(plant: Plant, yard: Yard, row: int, machine: int) -> None:
    """Make a scratch row a machine's."""
    copy_row(yard, row, machine)
    time_row(plant, yard, machine, machine)


@routine
def leave_out(plant: Plant, yard: Yard, a: int, b: int) -> int:
    """Fill `others` from all machines but two, which may be the same. Returns how overfull those others are."""
    overfull = 0
    for job in range(len(yard.others)):
        yard.others[job] = 0
    for machine in range(len(plant.machines)):
        if machine != a and machine != b:
            overfull += yard.lines[machine].overfull
            for job in range(len(yard.others)):
                yard.others[job] = max(yard.others[job], yard.lasts[machine, job])
    return overfull


@inline
def cost_with(yard: Yard, overfull: int, a: int, b: int) -> float:
    """The penalised cost of `others`, which are this overfull, with two timed rows, which may be the same."""
    total, first, second = 0, yard.lasts[a], yard.lasts[b]
    for job in range(len(yard.others)):
        total += yard.weights[job] * max(yard.others[job], max(first[job], second[job]))
    return total + yard.penalty[0] * (overfull + yard.lines[a].overfull + yard.lines[b].overfull * (a != b))


@inline
def cost(plant: Plant, yard: Yard) -> float:
    """The penalised cost of the machines' rows. Operations that are in none count as ending at 0."""
    return cost_with(yard, leave_out(plant, yard, 0, 0), 0, 0)


@inline
def take_out(yard: Yard, row: int, position: int) -> int:
    """Remove an operation from a row. Its setup passes to the next."""
    entries = yard.rows[row]
    operation = entries[position].operation
    entries[position + 1].opens |= entries[position].opens
    yard.lines[row].length -= 1
    for index in range(position, yard.lines[row].length):
        entries[index] = entries[index + 1]
    return operation


@inline
def put_in(yard: Yard, row: int, slot: int, operation: int) -> None:
    """Insert at position `slot // 2`: before the setup of the operation there if the slot is even, else behind it."""
    entries, position = yard.rows[row], slot >> 1
    for index in range(yard.lines[row].length, position, -1):
        entries[index] = entries[index - 1]
    yard.lines[row].length += 1
    entries[position].operation, entries[position].opens = operation, slot & 1
    if slot & 1:
        entries[position + 1].opens = False


@inline
def is_slot(plant: Plant, yard: Yard, row: int, slot: int, operation: int) -> bool:
    """An odd slot exists only between a setup and a batch of the operation's family."""
    entry = yard.rows[row, slot >> 1]
    return slot & 1 == 0 or (
        entry.opens and plant.operations[entry.operation].family == plant.operations[operation].family
    )
