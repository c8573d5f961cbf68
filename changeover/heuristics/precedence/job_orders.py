"""A start for the makespan of a line, where all jobs pass the same stages: annealing on the order of the jobs alone.

The first stage takes the jobs in that order, and each later one as they arrive, on the machine where they end first.
The line may also be run backwards, from its last stage. Downtime and batches are left to the search that follows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.indexed import Integers
from changeover.heuristics.bare import bare
from changeover.heuristics.chance import Random, below, happens, uniform
from changeover.heuristics.compiling import inline, kernel, routine, wide
from changeover.heuristics.plant import NEVER, Plant, Records, records, setup
from changeover.heuristics.precedence.listing import ENTRY
from changeover.heuristics.precedence.searcher import Searcher, Value
from changeover.heuristics.team import SLICE

LAST_STAGE, ALL_STAGES = 2.3, 1.6
"""Beside the makespan, the cost counts the mean end of these stages' machines so much. Idle time shows there at once."""
HOTTEST, COLDEST = 0.2, 0.03
"""The temperatures, in typical durations."""
TRIAL = 0.1
"""The share of the budget in which each direction shows what it can do."""
AT_ENDS, END_SHARE = 0.3, 0.125
"""This share of the moves takes one of the first or last jobs, which decide how long stages stand idle."""


class Line(NamedTuple):
    """A search in one direction."""

    steps: Integers
    """Stages × jobs, in that direction: the operations."""
    stage_of: Integers
    """By machine: its stage; -1 if it is of no use."""
    shares: NDArray[np.float64]
    """By stage: what each of its machines' ends counts."""
    backward: bool
    orders: Integers
    """Four orders of the jobs: the present one, a trial, the best, and that at the stage in hand."""
    ready: Integers
    fronts: Records
    entries: Records
    status: Records
    """One record: the `cost` of the present order, and the `makespan` of the best."""


def new_line(plant: Plant, steps: Integers, backward: bool, times: Integers) -> Line:
    """A search that begins with the jobs in the order of their operations' `times`."""
    steps = np.ascontiguousarray(steps[::-1] if backward else steps)
    serves = np.array([(plant.duration[stage] >= 0).any(axis=0) for stage in steps])
    weights = np.full(len(steps), ALL_STAGES / len(steps))
    weights[-1] += LAST_STAGE
    order = np.argsort(-times[steps[0]] if backward else times[steps[0]])
    status = records(1, cost="f8", makespan="i8")
    status[0] = np.inf, NEVER
    return Line(
        steps=steps,
        stage_of=np.where(serves.any(axis=0), serves.argmax(axis=0), -1),
        shares=weights / serves.sum(axis=1),
        backward=backward,
        orders=np.tile(order, (4, 1)),
        ready=np.zeros(len(order), np.int64),
        fronts=records(len(plant.machines), end="i8", family="i8"),
        entries=np.zeros(steps.size, ENTRY),
        status=status,
    )


@inline
def _first_to_end(plant: Plant, line: Line, operation: int, ready: int, setups: bool) -> tuple[int, int]:
    family, best, least = wide(plant.operations[operation].family), 0, NEVER
    for rank in range(plant.operations[operation].eligible):
        machine = wide(plant.fastest[operation, rank])
        front, change = line.fronts[machine], 0
        if setups:
            change = (
                setup(plant, machine, family, front.family)
                if line.backward
                else setup(plant, machine, front.family, family)
            )
        end = max(front.end + change, ready) + plant.duration[operation, machine]
        best, least = machine if end < least else best, min(least, end)
    return best, least


@routine
def _run(plant: Plant, line: Line, order: int, setups: bool, noting: bool) -> tuple[int, float]:
    """The makespan and the cost of one of the orders. If `noting`, its schedule goes into `entries`."""
    queue, jobs, count = line.orders[3], len(line.ready), len(line.entries)
    for machine in range(len(line.fronts)):
        front, given = line.fronts[machine], plant.machines[machine]
        front.end = 0 if line.backward else given.available
        front.family = plant.operations[count].family if line.backward else given.start
    for turn in range(jobs):
        queue[turn], line.ready[turn] = line.orders[order, turn], 0
    for stage in range(len(line.steps)):
        for turn in range(jobs):
            job, hole = queue[turn], turn
            operation = line.steps[stage, job]
            ready = line.ready[job] if line.backward else max(line.ready[job], plant.operations[operation].release)
            machine, end = _first_to_end(plant, line, operation, ready, setups)
            line.fronts[machine].end, line.fronts[machine].family = end, plant.operations[operation].family
            line.ready[job] = end
            if noting:
                entry = line.entries[count - 1 - stage * jobs - turn if line.backward else stage * jobs + turn]
                entry.operation, entry.machine = operation, machine
            while hole and line.ready[queue[hole - 1]] > end:
                queue[hole], hole = queue[hole - 1], hole - 1
            queue[hole] = job
    makespan, cost = line.ready[queue[jobs - 1]], 0.0
    for machine in range(len(line.fronts)):
        if line.stage_of[machine] >= 0:
            cost += line.shares[line.stage_of[machine]] * line.fronts[machine].end
    return makespan, makespan + cost


@inline
def _copy(line: Line, source: int, target: int) -> None:
    for turn in range(len(line.ready)):
        line.orders[target, turn] = line.orders[source, turn]


@kernel
def anneal_order(plant: Plant, line: Line, setups: bool, temperature: float, moves: int, random: Random) -> None:
    """Swap or shift jobs so many times, and leave the best schedule so far in `entries`."""
    plant, line = bare(plant), bare(line)
    status, trial, jobs = line.status[0], line.orders[1], len(line.ready)
    for _ in range(moves):
        _copy(line, 0, 1)
        here, there = below(random, jobs), below(random, jobs)
        if happens(random, AT_ENDS):
            here = int(here * END_SHARE) if happens(random, 0.5) else jobs - 1 - int(here * END_SHARE)
        job, step = trial[here], 1 if there > here else -1
        if happens(random, 0.5):
            trial[here] = trial[there]
        else:
            for turn in range(here, there, step):
                trial[turn] = trial[turn + step]
        trial[there] = job
        makespan, cost = _run(plant, line, 1, setups, False)
        if makespan < status.makespan:
            status.makespan = makespan
            _copy(line, 1, 2)
        if cost <= status.cost - temperature * math.log(uniform(random)):
            status.cost = cost
            _copy(line, 1, 0)
    _run(plant, line, 2, setups, True)


def search(steps: Integers, searcher: Searcher) -> None:
    """One thread's search: briefly in both directions, and then in the better. Ten operations count as an iteration."""
    searcher.evaluate(searcher.worker.team.best)
    lines = [new_line(searcher.plant, steps, backward, searcher.times()) for backward in (False, True)]
    values = [_cool(searcher, line, (1 + number) * TRIAL) for number, line in enumerate(lines)]
    _cool(searcher, lines[values.index(min(values))], 1.0)


def _cool(searcher: Searcher, line: Line, until: float) -> Value:
    worker, setups, began = searcher.worker, bool(searcher.data.problem.setups), searcher.worker.progress()
    while True:
        cooled = min(1.0, (worker.progress() - began) / max(1e-9, until - began))
        temperature = searcher.unit * HOTTEST * (COLDEST / HOTTEST) ** cooled
        moves = 1 + worker.allowance(SLICE / 20) * 10 // searcher.size
        anneal_order(searcher.plant, line, setups, temperature, moves, searcher.controls.random)
        worker.spend(1 + moves * searcher.size // 10)
        value = searcher.evaluate(line.entries)
        if worker.over() or worker.progress() >= until:
            return value
