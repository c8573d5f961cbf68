"""The pilot heuristics (section 3.1). A schedule is a sequence of jobs, each appended where it ends first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.kernels.appending import append, clear, end_if_appended, new_fronts
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.measures import TOTALS, add_job, add_machine, clear_totals, fold
from changeover.kernels.places import PLACE
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup
from changeover.kernels.timing import close_machine, working_from

LIST, MJS, LLF = range(3)
"""Take the jobs as they are listed; Modified Jackson Schedule; Largest Lateness First."""


class Pilot(NamedTuple):
    """A rule, its threshold Δ, and all jobs in the order that it reads them: by release, unless it is a list."""

    rule: int
    threshold: int
    order: Integers


def table_1(plant: Plant, shift: int) -> list[Pilot]:
    """H0 to H9, where `shift` is the paper's seven hours."""
    jobs, durations = plant.operations[:-1], plant.duration[:-1]
    mean = durations.mean(where=durations >= 0)
    by_release = np.argsort(jobs["release"], kind="stable")
    return [
        Pilot(LIST, 0, np.lexsort((np.where(jobs["deadline"] < NEVER, 0, jobs["due"]), jobs["deadline"]))),
        Pilot(LIST, 0, np.argsort(np.minimum(jobs["due"], jobs["deadline"]), kind="stable")),
        Pilot(MJS, 0, by_release),
        Pilot(LIST, 0, np.argsort(durations.min(axis=1, where=durations >= 0, initial=NEVER), kind="stable")),
        Pilot(LLF, 0, by_release),
        Pilot(MJS, shift, by_release),
        Pilot(MJS, int(mean), by_release),
        Pilot(MJS, int(mean / 2), by_release),
        Pilot(LLF, shift, by_release),
        Pilot(LLF, int(mean), by_release),
    ]


class PilotState(NamedTuple):
    """The arrays in which one thread builds a schedule."""

    sequence: Integers
    fronts: StructuredArray
    places: StructuredArray
    waiting: Integers
    ends: Integers
    """By position: the end of a job that is placed, and the earliest end of one that is waiting."""
    totals: StructuredArray
    value: Integers
    """The time past deadlines, then the objective's levels."""
    halt: NDArray[np.uint8]


def new_state(plant: Plant, halt: NDArray[np.uint8]) -> PilotState:
    """An empty state."""
    sequence, waiting, ends = np.zeros((3, len(plant.fastest)), np.int64)
    places, value = np.zeros(len(plant.operations), PLACE), np.zeros(1 + len(plant.objective), np.int64)
    return PilotState(sequence, new_fronts(plant), places, waiting, ends, records(1, **TOTALS), value, halt)


@inline
def _first_to_end(plant: Plant, state: PilotState, job: int) -> tuple[int, int]:
    """A job's earliest end, and its machine."""
    soonest, chosen = NEVER, 0
    for rank in range(plant.operations[job].eligible):
        machine = wide(plant.fastest[job, rank])
        end = end_if_appended(plant, state.fronts, machine, job, 0)
        if end < soonest:
            soonest, chosen = end, machine
    return soonest, chosen


@inline
def _released(plant: Plant, state: PilotState, low: int, high: int) -> int:
    """The position in `waiting` after the last job that is released by the time that a machine is free.

    At least one job is counted as released.
    """
    time = NEVER
    for machine in range(len(state.fronts)):
        time = min(time, working_from(plant.stops, state.fronts[machine].stop, state.fronts[machine].end))
    time, stop = max(time, plant.operations[state.waiting[low]].release), low + 1
    while stop < high and plant.operations[state.waiting[stop]].release <= time:
        stop += 1
    return stop


@inline
def _jackson(plant: Plant, state: PilotState, low: int, high: int, threshold: int) -> int:
    """Algorithm 2: the first to end among those near the first deadline, or else due date, or else release."""
    deadline = due = NEVER
    for index in range(low, high):
        job = plant.operations[state.waiting[index]]
        deadline, due = min(deadline, job.deadline), min(due, job.due)
    chosen, soonest, release = low, NEVER, plant.operations[state.waiting[low]].release
    for index in range(low, high):
        job = plant.operations[state.waiting[index]]
        if deadline < NEVER:
            urgent = job.deadline <= deadline + threshold
        else:
            urgent = job.due <= due + threshold if due < NEVER else job.release == release
        end = _first_to_end(plant, state, state.waiting[index])[0] if urgent else NEVER
        if end < soonest:
            chosen, soonest = index, end
    return chosen


@inline
def _lateness(plant: Plant, state: PilotState, index: int) -> int:
    job = plant.operations[state.waiting[index]]
    return state.ends[index] - (job.due if job.due < NEVER else job.deadline)


@inline
def _largest_lateness(plant: Plant, state: PilotState, low: int, high: int, threshold: int) -> int:
    """The first to end among those whose least possible lateness is near the largest."""
    largest = -2 * NEVER
    for index in range(low, high):
        state.ends[index] = _first_to_end(plant, state, state.waiting[index])[0]
        largest = max(largest, _lateness(plant, state, index))
    chosen, soonest = low, NEVER
    for index in range(low, high):
        if _lateness(plant, state, index) >= largest - threshold and state.ends[index] < soonest:
            chosen, soonest = index, state.ends[index]
    return chosen


@routine
def _place(plant: Plant, state: PilotState, position: int, job: int) -> None:
    state.sequence[position] = job
    state.ends[position], machine = _first_to_end(plant, state, job)
    append(plant, state.fronts, machine, job, 0, state.places)


@inline
def _appraise(plant: Plant, state: PilotState) -> None:
    totals, marker = state.totals[0], plant.operations[len(state.sequence)]
    clear_totals(totals)
    for position in range(len(state.sequence)):
        add_job(totals, totals, plant.operations[state.sequence[position]], state.ends[position])
    for machine in range(len(state.fronts)):
        front = state.fronts[machine]
        if front.length:
            final = setup(plant, machine, front.family, marker.family)
            add_machine(totals, close_machine(plant, front.stop, front.end, final), front.setups + final)
    fold(plant, totals, state.value)


@kernel
def complete(plant: Plant, state: PilotState, head: Integers, rule: int, threshold: int, order: Integers) -> None:
    """Schedule `head`, let a pilot complete it, and appraise that. Once the run is over, the rest goes as listed."""
    plant, state = bare(plant), bare(state)
    count, waiting = len(state.sequence), state.waiting
    clear(plant, state.fronts)
    for job in range(count):
        state.places[job].position = 0
    for position in range(len(head)):
        _place(plant, state, position, head[position])
    position = len(head)
    for job in order:
        if state.places[job].position == 0:
            waiting[position], position = job, position + 1
    for position in range(len(head), count):
        chosen = position
        if rule != LIST and not state.halt[0]:
            stop = _released(plant, state, position, count)
            if rule == MJS:
                chosen = _jackson(plant, state, position, stop, threshold)
            else:
                chosen = _largest_lateness(plant, state, position, stop, threshold)
        _place(plant, state, position, waiting[chosen])
        for index in range(chosen, position, -1):
            waiting[index] = waiting[index - 1]
    _appraise(plant, state)
