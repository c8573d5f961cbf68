"""A start for the makespan of a line, where all jobs pass the same stages: annealing on the order of the jobs alone.

The first stage takes the jobs in that order, and each later one as they arrive, on the machine where they end first.
The line may also be run backwards, from its last stage. Downtime and batches are left to the search that follows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import INELIGIBLE, Integers
from changeover.heuristics.search.general.searcher import Searcher
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.engine.evaluator import Value
from changeover.kernels.network import shortest_durations
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup
from changeover.kernels.randomness import Random, below, happens, uniform
from changeover.kernels.team import SLICE
from changeover.kernels.timing import plain_end

LAST_STAGE, ALL_STAGES = 2.5, 4.0
"""The weight, beside the makespan, of the mean end of these stages' machines. Idle time shows there first."""
HOTTEST, COLDEST = 0.14, 0.012
"""The temperatures, in typical durations."""
TRIAL = 0.1
"""The share of the budget in which each direction shows what it can do."""
AT_ENDS, END_SHARE = 0.3, 0.125
"""This share of the moves takes one of the first or last jobs, which decide how long stages stand idle."""
JOB_BITS = 12
"""The low bits of a key, which hold the number of its job. The other bits hold the job's end."""
PER_ITERATION, QUICKER = 10, 5
"""The timed operations that count as one iteration, and the factor on that number where machines are identical."""


class Line(NamedTuple):
    """The arrays for a search of the line in one direction."""

    steps: Integers
    """Stages × jobs, in that direction: the operations."""
    stage_of: Integers
    """By machine: its stage; -1 if it is of no use."""
    shares: NDArray[np.float64]
    """By stage: what each of its machines' ends counts."""
    backward: bool
    setups: bool
    orders: Integers
    """Four orders of the jobs: the present one, a trial, the best, and that at the stage in hand."""
    ready: Integers
    fronts: StructuredArray
    entries: StructuredArray
    status: StructuredArray
    """One record: the `cost` of the present order, and the `makespan` of the best."""
    durations: Integers
    """Stages × jobs, if each stage's machines are identical and nothing but durations counts; otherwise empty."""
    widths: Integers
    """By stage: its number of machines."""
    keys: Integers
    """Two rows, for `_run_identical`: the jobs as they arrive at a stage, and that stage's machines."""


def new_line(plant: Plant, steps: Integers, backward: bool, setups: bool, times: Integers) -> Line:
    """A search that begins with the jobs in the order of their operations' `times`."""
    steps = np.ascontiguousarray(steps[::-1] if backward else steps)
    serves = np.array([(plant.duration[stage] >= 0).any(axis=0) for stage in steps])
    weights = np.full(len(steps), ALL_STAGES / len(steps))
    weights[-1] += LAST_STAGE
    order = np.argsort(-times[steps[0]] if backward else times[steps[0]])
    status = records(1, cost="f8", makespan="i8")
    status[0] = np.inf, NEVER
    durations = shortest_durations(plant)[steps]
    identical = (
        not setups
        and not (plant.operations["release"].any() or plant.machines["available"].any())
        and (plant.duration[steps] == np.where(serves[:, None], durations[:, :, None], INELIGIBLE)).all()
        and len(order) <= 1 << JOB_BITS
        and durations.sum() < NEVER >> JOB_BITS
    )
    return Line(
        steps=steps,
        stage_of=np.where(serves.any(axis=0), serves.argmax(axis=0), -1),
        shares=weights / serves.sum(axis=1),
        backward=backward,
        setups=setups,
        orders=np.tile(order, (4, 1)),
        ready=np.zeros(len(order), np.int64),
        fronts=records(len(plant.machines), end="i8", family="i8"),
        entries=np.zeros(steps.size, ENTRY),
        status=status,
        durations=durations if identical else np.zeros((0, 0), np.int64),
        widths=serves.sum(axis=1),
        keys=np.zeros((2, len(order) + len(plant.machines) + 1), np.int64),
    )


@inline
def _first_to_end(plant: Plant, line: Line, operation: int, ready: int) -> tuple[int, int]:
    family, best, least = wide(plant.operations[operation].family), 0, NEVER
    for rank in range(plant.operations[operation].eligible):
        machine = wide(plant.fastest[operation, rank])
        front, change = line.fronts[machine], 0
        if line.setups:
            change = (
                setup(plant, machine, family, front.family)
                if line.backward
                else setup(plant, machine, front.family, family)
            )
        end = plain_end(front.end + change, ready, plant.duration[operation, machine])
        best, least = machine if end < least else best, min(least, end)
    return best, least


@routine
def _run(plant: Plant, line: Line, order: int, noting: bool) -> tuple[int, float]:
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
            machine, end = _first_to_end(plant, line, operation, ready)
            line.fronts[machine].end, line.fronts[machine].family = end, plant.operations[operation].family
            line.ready[job] = end
            if noting:
                entry = line.entries[count - 1 - stage * jobs - turn if line.backward else stage * jobs + turn]
                entry.operation, entry.machine = operation, machine
            while hole and (line.ready[queue[hole - 1]], queue[hole - 1]) > (end, job):
                queue[hole], hole = queue[hole - 1], hole - 1
            queue[hole] = job
    makespan, cost = line.ready[queue[jobs - 1]], 0.0
    for machine in range(len(line.fronts)):
        if line.stage_of[machine] >= 0:
            cost += line.shares[line.stage_of[machine]] * line.fronts[machine].end
    return makespan, makespan + cost


@inline
def _run_identical(line: Line, order: int) -> tuple[int, float]:
    """Like `_run` for identical machines, which need no branch and no sort.

    The machines are kept in the order of their ends, and a job takes the first. No later job can end before that
    machine's last one did, so the jobs that are replaced leave in the order in which they arrive at the next stage.
    """
    arrivals, machines, jobs, cost, mask = line.keys[0], line.keys[1], len(line.ready), 0.0, (1 << JOB_BITS) - 1
    for turn in range(jobs):
        arrivals[turn] = line.orders[order, turn]
    for stage in range(len(line.widths)):
        width, durations = line.widths[stage], line.durations[stage]
        for place in range(width):
            machines[place] = -1
        machines[width] = NEVER
        for turn in range(jobs):
            arrival, first = arrivals[turn], machines[0]
            key = max(arrival, (first & ~mask) | (arrival & mask)) + (durations[arrival & mask] << JOB_BITS)
            arrivals[max(0, turn - width)] = first
            for place in range(width):
                following = machines[place + 1]
                machines[place], key = min(key, following), max(key, following)
        for place in range(max(0, width - jobs), width):
            arrivals[jobs - width + place] = machines[place]
            cost += line.shares[stage] * (machines[place] >> JOB_BITS)
    makespan = arrivals[jobs - 1] >> JOB_BITS
    return makespan, makespan + cost


@inline
def _copy(line: Line, source: int, target: int) -> None:
    for turn in range(len(line.ready)):
        line.orders[target, turn] = line.orders[source, turn]


@kernel
def anneal_order(plant: Plant, line: Line, temperature: float, moves: int, random: Random) -> None:
    """Try a number of `moves` that swap or shift jobs, and leave the best schedule so far in `entries`."""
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
        makespan, cost = _run_identical(line, 1) if len(line.durations) else _run(plant, line, 1, False)
        if makespan < status.makespan:
            status.makespan = makespan
            _copy(line, 1, 2)
        if cost <= status.cost - temperature * math.log(uniform(random)):
            status.cost = cost
            _copy(line, 1, 0)
    _run(plant, line, 2, True)


def search(steps: Integers, searcher: Searcher) -> None:
    """One thread's search: briefly in both directions, and then in the better."""
    searcher.evaluate(searcher.worker.team.best)
    setups = bool(searcher.data.problem.setups)
    lines = [new_line(searcher.plant, steps, backward, setups, searcher.times()) for backward in (False, True)]
    values = [_cool(searcher, line, (1 + number) * TRIAL) for number, line in enumerate(lines)]
    _cool(searcher, lines[values.index(min(values))], 1.0)


def _cool(searcher: Searcher, line: Line, until: float) -> Value:
    worker, began = searcher.worker, searcher.worker.progress()
    per_iteration = PER_ITERATION * (QUICKER if len(line.durations) else 1)
    while True:
        cooled = min(1.0, (worker.progress() - began) / max(1e-9, until - began))
        temperature = searcher.unit * HOTTEST * (COLDEST / HOTTEST) ** cooled
        moves = 1 + worker.allowance(SLICE / PER_ITERATION / line.widths.mean()) * per_iteration // searcher.size
        anneal_order(searcher.plant, line, temperature, moves, searcher.controls.random)
        worker.spend(1 + moves * searcher.size // per_iteration)
        value = searcher.evaluate(line.entries)
        if worker.over() or worker.progress() >= until:
            return value
