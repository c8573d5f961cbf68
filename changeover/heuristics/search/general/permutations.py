"""A start for the makespan of a flow shop: iterated greedy on one order of the jobs (Ruiz and Stützle 2007).

All places for a job are priced in one pass, from the heads and tails of the others (Taillard 1990). Without setups,
beam searches take a turn. Releases, downtime and batches are left to the search that follows, which may also let jobs
pass each other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.heuristics.search.general.flow_beam import beam
from changeover.heuristics.search.general.searcher import Searcher
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.plant import NEVER, StructuredArray, records
from changeover.kernels.randomness import Random, below, uniform
from changeover.kernels.team import SLICE, Worker

REMOVED = 4
"""The jobs that are taken out and put back between two descents."""
TEMPERATURE = 0.05
"""In typical durations."""
PER_ITERATION = 100
"""The priced operations that count as one iteration."""
BEAMS_FROM, BEAMS_UNTIL = 0.12, 0.75
"""Every other worker tries beams between these shares of its budget. They need a good makespan to prune by."""
FIRST_WIDTH, WIDENING, MAX_CHILDREN = 64, 4, 4_000_000
"""The first beam's width, the factor from each beam to the next, and the most that a width times the number of jobs may
be, which limits the memory."""
MAX_BEAM_JOBS = 75
"""With more jobs, no beam that fits into seconds is wide enough to beat iterated greedy."""
PRESENT, TRIAL, BEST = range(3)


class Flow(NamedTuple):
    """One thread's search. Row p + 1 of the heads and tails is that of position p."""

    durations: Integers
    """Jobs × stages."""
    families: Integers
    """Jobs × stages, with a last row for no job at all."""
    setups: NDArray[np.int32]
    """A row for each pair of families, with a column for each stage. The last family is that of no job."""
    width: int
    orders: Integers
    spans: Integers
    """By order: its makespan."""
    heads: Integers
    tails: Integers
    status: StructuredArray
    """One record: how many jobs of the trial are `placed`, the next `job` to move, and the moves that are `left`."""


def new_flow(data: Indexed, steps: Integers) -> Flow:
    """`steps` is stages × jobs. The trial has the jobs by falling work, as Nawaz, Enscore and Ham (1983) take them."""
    durations, machines = data.duration.max(axis=1)[steps.T], data.duration[steps[:, 0]].argmax(axis=1)
    count = len(data.problem.families) * bool(data.problem.setups)
    setups = np.zeros((count + 1, count + 1, len(steps)), np.int32)
    for stage, k in enumerate(machines.tolist()):
        if times := data.setups[k]:
            setups[:count, :count, stage] = times.free_matrix(np.arange(count))
            setups[count, :count, stage], setups[:count, count, stage] = data.first_setups(k), times.final
    families = np.vstack([data.family[steps.T].clip(0, count), np.full(len(steps), count)])
    orders = np.tile(np.argsort(-durations.sum(axis=1), kind="stable"), (3, 1))
    heads, tails = np.zeros((2, len(durations) + 2, len(steps)), np.int64)
    status, spans = records(1, placed="i8", job="i8", left="i8"), np.full(3, NEVER)
    rows = np.ascontiguousarray(durations), np.ascontiguousarray(families), setups.reshape(-1, len(steps))
    return Flow(*rows, count + 1, orders, spans, heads, tails, status)


@inline
def _setup(flow: Flow, before: int, after: int, stage: int) -> int:
    if flow.width == 1:
        return 0
    return flow.setups[flow.families[before, stage] * flow.width + flow.families[after, stage], stage]


@inline
def _job_at(flow: Flow, position: int, count: int) -> int:
    return flow.orders[TRIAL, position] if 0 <= position < count else len(flow.durations)


@routine
def _insert(flow: Flow, count: int, random: Random) -> None:
    """Move the job behind the trial's first `count` jobs to its best place among them. Ties are drawn evenly."""
    order, heads, tails, stages = flow.orders[TRIAL], flow.heads, flow.tails, len(flow.heads[0])
    for position in range(count):
        before, job, end = _job_at(flow, position - 1, count), order[position], 0
        for stage in range(stages):
            end = max(end, heads[position, stage] + _setup(flow, before, job, stage)) + flow.durations[job, stage]
            heads[position + 1, stage] = end
    for stage in range(stages):
        tails[count + 1, stage] = 0
    for position in range(count - 1, -1, -1):
        job, after, tail = order[position], _job_at(flow, position + 1, count), 0
        for stage in range(stages - 1, -1, -1):
            tail = max(tail, tails[position + 2, stage] + _setup(flow, job, after, stage)) + flow.durations[job, stage]
            tails[position + 1, stage] = tail
    job, least, best, ties = order[count], NEVER, 0, 0
    for position in range(count + 1):
        before, after, end, span = _job_at(flow, position - 1, count), _job_at(flow, position, count), 0, 0
        for stage in range(stages):
            end = max(end, heads[position, stage] + _setup(flow, before, job, stage)) + flow.durations[job, stage]
            span = max(span, end + _setup(flow, job, after, stage) + tails[position + 1, stage])
            if span > least:
                break
        if span <= least:
            ties = ties + 1 if span == least else 1
            least, best = span, position if below(random, ties) == 0 else best
    for position in range(count, best, -1):
        order[position] = order[position - 1]
    order[best], flow.spans[TRIAL] = job, least


@inline
def _to_end(flow: Flow, position: int) -> None:
    order = flow.orders[TRIAL]
    for place in range(position, len(order) - 1):
        order[place], order[place + 1] = order[place + 1], order[place]


@routine
def _copy(flow: Flow, source: int, target: int) -> None:
    flow.spans[target] = flow.spans[source]
    for position in range(len(flow.durations)):
        flow.orders[target, position] = flow.orders[source, position]


@kernel
def iterate(flow: Flow, temperature: float, insertions: int, random: Random) -> None:
    """Go on for a number of `insertions`: complete the trial, descend, and then destroy a part of the present order."""
    flow = bare(flow)
    status, jobs = flow.status[0], len(flow.durations)
    for _ in range(insertions):
        if status.placed < jobs:
            _insert(flow, status.placed, random)
            status.placed, status.left = status.placed + 1, jobs
        elif status.left:
            before, position, status.job = flow.spans[TRIAL], 0, (status.job + 1) % jobs
            while flow.orders[TRIAL, position] != status.job:
                position += 1
            _to_end(flow, position)
            _insert(flow, jobs - 1, random)
            status.left = jobs if flow.spans[TRIAL] < before else status.left - 1
        else:
            is_kept = flow.spans[TRIAL] <= flow.spans[PRESENT] - temperature * math.log(uniform(random))
            _copy(flow, TRIAL if is_kept else PRESENT, PRESENT if is_kept else TRIAL)
            for _ in range(min(REMOVED, jobs)):
                _to_end(flow, below(random, status.placed))
                status.placed -= 1
        if status.placed == jobs and flow.spans[TRIAL] < flow.spans[BEST]:
            _copy(flow, TRIAL, BEST)


def _try_beams(flow: Flow, worker: Worker) -> None:
    """Iterated greedy goes on from the best order that they find."""
    jobs, width, last = len(flow.durations), FIRST_WIDTH, 0
    cost = jobs * flow.durations.size / PER_ITERATION
    while not worker.over():
        width = min(width, MAX_CHILDREN // jobs, int((BEAMS_UNTIL * worker.expected() - worker.iterations) / cost))
        if width <= last:
            return
        if found := beam(flow.durations, width, int(flow.spans[BEST]), worker.over):
            flow.spans[:], flow.orders[:] = found
            flow.status[0] = jobs, 0, jobs
        worker.spend(int(width * cost))
        width, last = WIDENING * width, width


def search(steps: Integers, searcher: Searcher) -> None:
    """Run one thread's search for the order of the jobs."""
    flow, worker, reported = new_flow(searcher.data, steps), searcher.worker, NEVER
    entries, machines = np.zeros(steps.size, ENTRY), searcher.plant.fastest[:, 0]
    wants_beams = flow.width == 1 and len(flow.durations) <= MAX_BEAM_JOBS and worker.number % 2 == 0
    while not worker.over():
        if wants_beams and worker.progress() > BEAMS_FROM:
            _try_beams(flow, worker)
            wants_beams = False
        insertions = 1 + worker.allowance(4 * SLICE / PER_ITERATION) * PER_ITERATION // steps.size
        iterate(flow, TEMPERATURE * searcher.unit, insertions, searcher.controls.random)
        worker.spend(1 + insertions * steps.size // PER_ITERATION)
        if flow.spans[BEST] < reported:
            entries["operation"], reported = steps[:, flow.orders[BEST]].T.reshape(-1), flow.spans[BEST]
            entries["machine"] = machines[entries["operation"]]
            searcher.evaluate(entries)
