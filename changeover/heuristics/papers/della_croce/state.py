"""A schedule in its two forms: one list of all jobs, and a row for each machine.

Under `PLAIN_TARDINESS` a machine never waits, so ends are sums of durations. Dynasearch rests on that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine
from changeover.kernels.plant import Plant, StructuredArray, records


class ListState(NamedTuple):
    """A list stands for the schedule in which each job in turn goes to the machine that is free first."""

    jobs: StructuredArray
    order: Integers
    trial: Integers
    """A neighbour of `order`, equal to it between moves."""
    loads: Integers
    """Before each position of the list, when the machines are free, in rising order. The last row is scratch."""
    listed: StructuredArray
    """Before each position of the list: the cost so far, and the weight of the late jobs so far."""
    rows: Integers
    sums: StructuredArray
    """Before each position of a row: the time, the cost, the late weight, and its moment Σ weight × (start + end)."""
    lines: StructuredArray
    """For each row: its length, and whether dynasearch or the exchanges have yet to see it as it is."""
    steps: StructuredArray
    """The table of dynasearch."""
    gains: Integers
    """For each pair of machines, the gain of their best exchange."""
    exchanges: StructuredArray
    mates: Integers
    """A matching of machines; then two rows of scratch."""
    halt: NDArray[np.uint8]


def new_state(plant: Plant, halt: NDArray[np.uint8]) -> ListState:
    """A state whose list is in due-date order."""
    count, machines = plant.fastest.shape
    jobs = records(count, duration="i8", weight="i8", due="i8")
    jobs["duration"] = plant.duration[:-1, 0]
    jobs["weight"], jobs["due"] = plant.operations["weight"][:-1], plant.operations["due"][:-1]
    order = np.argsort(jobs["due"], kind="stable")
    return ListState(
        jobs=jobs,
        order=order,
        trial=order.copy(),
        loads=np.zeros((count + 2, machines), np.int64),
        listed=records(count + 1, cost="i8", slope="i8"),
        rows=np.zeros((machines, count), np.int64),
        sums=records((machines, count + 1), time="i8", cost="i8", slope="i8", moment="i8"),
        lines=records(machines, length="i8", unsequenced="?", unpaired="?"),
        steps=records(count + 1, gain="i8", first="i8", kind="i8", overtaking="i8"),
        gains=np.zeros((machines, machines), np.int64),
        exchanges=records((machines, machines), giver="i8", given="i8", place="i8", swap="?"),
        mates=np.zeros((3, machines), np.int64),
        halt=halt,
    )


@inline
def cost_at(state: ListState, job: int, end: int) -> int:
    """A job's weighted tardiness."""
    return state.jobs[job].weight * max(0, end - state.jobs[job].due)


@routine
def tally(state: ListState, machine: int) -> None:
    """Bring a changed row's sums up to date."""
    sums = state.sums[machine]
    for position in range(state.lines[machine].length):
        job, before, now = state.rows[machine, position], sums[position], sums[position + 1]
        now.time = before.time + state.jobs[job].duration
        cost = cost_at(state, job, now.time)
        weight = state.jobs[job].weight if cost else 0
        now.cost, now.slope = before.cost + cost, before.slope + weight
        now.moment = before.moment + weight * (before.time + now.time)
    state.lines[machine].unsequenced = state.lines[machine].unpaired = True


@inline
def total(state: ListState) -> int:
    """The cost of the rows."""
    cost = 0
    for machine in range(len(state.lines)):
        cost += state.sums[machine, state.lines[machine].length].cost
    return cost


@inline
def slide_bound(state: ListState, machine: int, low: int, high: int, shift: int) -> int:
    """A lower bound on the change in cost if positions `low` to `high` of a row, exclusive, end `shift` later."""
    head, last = state.sums[machine, low], state.sums[machine, high]
    return max(shift * (last.slope - head.slope), head.cost - last.cost)


@inline
def slide(state: ListState, machine: int, low: int, high: int, shift: int) -> int:
    """The exact change in cost if positions `low` to `high` of a row, exclusive, end `shift` later."""
    change = state.sums[machine, low].cost - state.sums[machine, high].cost
    for position in range(low, high):
        change += cost_at(state, state.rows[machine, position], state.sums[machine, position + 1].time + shift)
    return change


@routine
def deal(state: ListState, order: Integers) -> None:
    """Turn a list into rows."""
    free = state.loads[len(state.loads) - 1]
    for machine in range(len(free)):
        free[machine] = state.lines[machine].length = 0
    for position in range(len(order)):
        first = 0
        for machine in range(1, len(free)):
            first = machine if free[machine] < free[first] else first
        state.rows[first, state.lines[first].length] = order[position]
        state.lines[first].length += 1
        free[first] += state.jobs[order[position]].duration
    for machine in range(len(free)):
        tally(state, machine)


@kernel
def to_rows(state: ListState) -> int:
    """Turn the state's list into rows, and return their cost."""
    state = bare(state)
    deal(state, state.order)
    return total(state)


@kernel
def to_list(state: ListState) -> int:
    """List the rows' jobs by their starts, and return the rows' cost. The list starts no job later than they do."""
    state = bare(state)
    taken = state.loads[len(state.loads) - 1]
    for machine in range(len(taken)):
        taken[machine] = 0
    for position in range(len(state.order)):
        first, soonest = -1, 0
        for machine in range(len(taken)):
            start = state.sums[machine, taken[machine]].time
            if taken[machine] < state.lines[machine].length and (first < 0 or start < soonest):
                first, soonest = machine, start
        state.order[position] = state.rows[first, taken[first]]
        taken[first] += 1
    return total(state)
