"""Completing a job shop's partial schedule by a pilot heuristic (Geirsson 2012, Table 2.1 and section 5.1).

`JOB_SHOPS` have no setups and no downtime, so an operation may go into any idle time that is long enough.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine
from changeover.kernels.plant import NEVER, StructuredArray, records
from changeover.kernels.randomness import Random, below
from changeover.kernels.timing import plain_end

SPT, PL, MRT, LQUE, NM, RT, ST, ECT, LPT, FCFS, RANDOM, RANDOM_RULE = range(12)


class DispatchState(NamedTuple):
    """Row 0 of `queue` and `free` is the partial schedule, and row 1 a rollout's copy."""

    operations: StructuredArray
    """machine, time, release, the work left in its job with its own, and the next operation or -1."""
    queue: StructuredArray
    """Each unfinished job's next operation, and when the job is ready for it."""
    free: Integers
    status: StructuredArray
    """One record: how many jobs are unfinished and operations done, the makespan so far, and the best rollout's."""
    fills_gaps: bool
    gaps: StructuredArray
    gap_counts: Integers
    """Each machine's idle times, in no order: first for the partial schedule, then for the copy."""
    sequences: StructuredArray
    """The operations in their order of dispatch, with their ends: in the rollout in hand, and in the best."""
    random: Random
    halt: NDArray[np.uint8]


def new_state(data: Indexed, fills_gaps: bool, halt: NDArray[np.uint8]) -> DispatchState:
    """A state on which nothing is dispatched."""
    count, machines = data.duration.shape
    operations = records(count, machine="i8", time="i8", release="i8", left="i8", after="i8")
    operations["machine"], operations["time"] = data.duration.argmax(axis=1), data.duration.max(axis=1)
    operations["release"], operations["after"] = data.release, [next(iter(after), -1) for after in data.successors]
    for o in reversed(data.topological):
        operations["left"][o] = operations["time"][o] + operations["left"][data.successors[o]].sum()
    firsts = [o for o, before in enumerate(data.predecessors) if not before]
    queue, status = (
        records((2, len(firsts)), operation="i8", ready="i8"),
        records(1, jobs="i8", done="i8", makespan="i8", best="i8"),
    )
    queue["operation"], queue["ready"], status[0] = firsts, data.release[firsts], (len(firsts), 0, 0, NEVER)
    free, sequences = np.zeros((2, machines), np.int64), records((2, count), operation="i8", end="i8")
    gaps = records((2 * machines, np.bincount(operations["machine"]).max() + 2), begin="i8", end="i8")
    gaps["end"][:, 0], counts = NEVER, np.ones(2 * machines, np.int64)
    return DispatchState(
        operations, queue, free, status, fills_gaps, gaps, counts, sequences, np.zeros(1, np.uint64), halt
    )


@inline
def _book(state: DispatchState, line: int, ready: int, time: int) -> int:
    """Take the first idle time of a machine in which an operation fits, and return its start."""
    gaps, count, start, chosen = state.gaps[line], state.gap_counts[line], NEVER, 0
    for index in range(count):
        begin = max(gaps[index].begin, ready)
        better = (begin + time <= gaps[index].end) & (begin < start)
        start, chosen = begin if better else start, index if better else chosen
    gaps[count].begin, gaps[count].end = gaps[chosen].begin, start
    state.gap_counts[line] += start > gaps[chosen].begin
    gaps[chosen].begin = start + time
    return start


@inline
def _dispatch(state: DispatchState, row: int, index: int, jobs: int, done: int) -> tuple[int, int]:
    """Schedule a queued operation as number `done`. Returns its end, and the number of unfinished jobs."""
    entry = state.queue[row, index]
    operation = state.operations[entry.operation]
    free = state.free[row, operation.machine]
    if state.fills_gaps:
        end = _book(state, row * len(state.free[0]) + operation.machine, entry.ready, operation.time) + operation.time
    else:
        end = plain_end(free, entry.ready, operation.time)
    state.free[row, operation.machine] = max(free, end)
    state.sequences[0, done].operation, state.sequences[0, done].end = entry.operation, end
    if operation.after < 0:
        state.queue[row, index] = state.queue[row, jobs - 1]
        return end, jobs - 1
    entry.operation, entry.ready = operation.after, max(end, state.operations[operation.after].release)
    return end, jobs


@inline
def _key(state: DispatchState, rule: int, index: int, makespan: int) -> int:
    """A rule's priority: the least goes first. LQUE takes all due dates as equal, which leaves the most work first."""
    entry = state.queue[1, index]
    operation = state.operations[entry.operation]
    free = state.free[1, operation.machine]
    start = max(entry.ready, free)
    keys = (operation.time, operation.left, free, -operation.left, max(makespan, start + operation.time))
    return (
        keys[rule]
        if rule <= NM
        else (entry.ready, start, start + operation.time, -operation.time, entry.ready)[rule - RT]
    )


@inline
def _choose(state: DispatchState, pilot: int, jobs: int, makespan: int) -> int:
    """Ties go to the first from a random place in the queue."""
    chosen = index = below(state.random, jobs)
    if pilot != RANDOM:
        rule, least = below(state.random, RANDOM) if pilot == RANDOM_RULE else pilot, NEVER
        for _ in range(jobs):
            key = _key(state, rule, index, makespan)
            chosen, least = index if key < least else chosen, min(key, least)
            index = index + 1 if index + 1 < jobs else 0
    return chosen


@routine
def _play(state: DispatchState, first: int, pilot: int) -> int:
    """One rollout that begins with the queue's job `first`, unless that is -1. Returns its makespan."""
    status = state.status[0]
    jobs, makespan = status.jobs, status.makespan
    for index in range(jobs):
        state.queue[1, index] = state.queue[0, index]
    for machine in range(len(state.free[0])):
        state.free[1, machine], copy = state.free[0, machine], len(state.free[0]) + machine
        state.gap_counts[copy] = state.gap_counts[machine]
        for index in range(state.gap_counts[machine]):
            state.gaps[copy, index] = state.gaps[machine, index]
    for done in range(status.done, len(state.operations)):
        if first < 0 or done > status.done:
            first = _choose(state, RANDOM if state.halt[0] else pilot, jobs, makespan)
        end, jobs = _dispatch(state, 1, first, jobs, done)
        makespan = max(makespan, end)
    if makespan < status.best:
        status.best = makespan
        for done in range(len(state.operations)):
            state.sequences[1, done] = state.sequences[0, done]
    return makespan


@kernel
def play(state: DispatchState, first: int, pilot: int, makespans: Integers) -> None:
    """Fill `makespans` with rollouts from one job. Once the run is over, only the first is made."""
    state = bare(state)
    for number in range(len(makespans)):
        makespans[number] = makespans[0] if number and state.halt[0] else _play(state, first, pilot)


@kernel
def ascend(
    state: DispatchState,
    pilot: int,
    delta: float,
    pulls: StructuredArray,
    elite: StructuredArray,
    arms: StructuredArray,
) -> None:
    """Threshold ascent (Algorithm 4.1): pull the job whose share of the `elite` makespans has the best bound (4.4)."""
    state = bare(state)
    alpha = math.log(2 * len(pulls) * len(arms) / delta)
    for number in range(len(pulls)):
        chosen, highest = 0, -1.0
        for index in range(len(arms)):
            arm = arms[index]
            bound = (
                (arm.elite + alpha + math.sqrt(2 * arm.elite * alpha + alpha**2)) / arm.pulls if arm.pulls else math.inf
            )
            if bound > highest:
                chosen, highest = index, bound
        makespan = pulls[0].makespan if number and state.halt[0] else _play(state, chosen, pilot)
        pulls[number].arm, pulls[number].makespan = chosen, makespan
        arms[chosen].pulls += 1
        rank = min(number, len(elite) - 1)
        if number < len(elite) or makespan < elite[rank].makespan:
            arms[elite[rank].arm].elite -= number >= len(elite)
            arms[chosen].elite += 1
            while rank and elite[rank - 1].makespan > makespan:
                elite[rank], rank = elite[rank - 1], rank - 1
            elite[rank] = pulls[number]


@kernel
def advance(state: DispatchState, index: int) -> None:
    """Dispatch the queue's job for good."""
    state = bare(state)
    status = state.status[0]
    end, status.jobs = _dispatch(state, 0, index, status.jobs, status.done)
    status.makespan, status.done = max(status.makespan, end), status.done + 1
