"""One machine, whose jobs share one due date, by earliness and tardiness.

Some best schedule has no idle time between its jobs, and is shaped like a V: towards the due date from either side,
the jobs stand by their weight for each unit of time. It has a job that ends on the due date, or else starts at 0 and
has one that runs across it (Hoogeveen and Van de Velde 1991). So all that is to decide is which jobs are early.
"""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import EARLINESS
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.judging import judge
from changeover.core.schedules.timing import TimedBatches
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.plant import NEVER, StructuredArray, records
from changeover.kernels.randomness import Random, below, happens, uniform
from changeover.kernels.team import SLICE, Team, Worker

FEATURES = frozenset({"weights", "total_tardiness", EARLINESS})
MAX_ENUMERATED, MAX_JOBS = 20, 5000
"""Up to `MAX_ENUMERATED` jobs, all choices are tried, which is a proof. Beyond `MAX_JOBS`, a move takes too long."""
HOTTEST, COLDEST = 3.0, 0.02
"""Temperatures, in the cost of delaying one average job by the time of another."""
CYCLE, SLICES = 2000, 50
"""A cooling's moves for each job, and its number of temperatures. Many short coolings find more than a long one."""
TRADES = 0.8
"""Where two jobs that are drawn stand on different sides, the share of the moves in which both change."""
NO_JOB = -1
_JOB = {"time": "i8", "early": "i8", "late": "i8"}


class Sides(NamedTuple):
    """What is given. A choice is an array with a 1 for each job that ends by the due date."""

    jobs: StructuredArray
    """By job: its `time`, and its prices for being `early` and `late`."""
    early_order: Integers
    """From the due date backwards."""
    late_order: Integers
    due: int


def applies(data: Indexed) -> bool:
    """Whether a problem is of this kind."""
    problem, used = data.problem, data.features
    if EARLINESS not in used or not used <= FEATURES or len(problem.machines) > 1 or len(problem.objective) > 1:
        return False
    return len(problem.jobs) <= MAX_JOBS and {job.due for job in problem.jobs} == {problem.jobs[0].due or 0}


def _sides(data: Indexed) -> Sides:
    (level,), own = data.problem.objective, [data.problem.jobs[jobs[0]] for jobs in data.jobs_of]
    jobs = records(len(own), **_JOB)
    jobs["time"], jobs["early"] = data.duration[:, 0], [level[EARLINESS] * job.earliness_weight for job in own]
    jobs["late"] = [level.get("total_tardiness", 0) * job.weight for job in own]

    def order(side: str) -> Integers:
        keys = [(bool(time), Fraction(-price, time or 1)) for time, price in jobs[["time", side]].tolist()]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)

    return Sides(jobs, order("early"), order("late"), own[0].due or 0)


@inline
def _appraise(sides: Sides, early: StructuredArray) -> tuple[int, int]:
    """The least cost of a choice, or NEVER if it does not fit; and the job that then runs across the due date."""
    before = early_price = early_count = after = late_price = cost = 0
    for o in sides.early_order:
        job = sides.jobs[o]
        cost, before = cost + early[o] * job.early * before, before + early[o] * job.time
        early_price, early_count = early_price + early[o] * job.early, early_count + early[o]
    gap = sides.due - before
    if gap < 0 and early_count:
        return NEVER, NO_JOB
    gain, across = NEVER, NO_JOB
    for o in sides.late_order:
        job, is_late = sides.jobs[o], 1 - early[o]
        if is_late and 0 < gap < job.time and job.time * late_price - job.late * after < gain:
            gain, across = job.time * late_price - job.late * after, o
        after, late_price = after + is_late * job.time, late_price + is_late * job.late
        cost += is_late * job.late * after
    if gap < 0:
        return cost - gap * late_price, NO_JOB
    change = gain + gap * (early_price - late_price)
    return (cost + change, across) if change < 0 else (cost, NO_JOB)


@inline
def _flip(early: StructuredArray, one: int, other: int, trades: bool) -> None:
    early[one] ^= 1
    early[other] ^= trades


@inline
def _keep(early: StructuredArray, best: StructuredArray) -> None:
    for o in range(len(early)):
        best[o] = early[o]


@kernel
def _choice_cost(sides: Sides, early: StructuredArray) -> tuple[int, int]:
    return _appraise(sides, early)


@kernel
def _enumerate(sides: Sides, early: StructuredArray, best: StructuredArray, least: int, first: int, stop: int) -> int:
    """Try the choices with these numbers, and return the least cost so far."""
    for number in range(first, stop):
        for o in range(len(early)):
            early[o] = (number >> o) & 1
        cost = _appraise(sides, early)[0]
        if cost < least:
            least = cost
            _keep(early, best)
    return least


@kernel
def _anneal(
    sides: Sides, early: StructuredArray, best: StructuredArray, least: int, heat: float, moves: int, random: Random
) -> int:
    """Move one job to the other side, or let two trade places. Returns the least cost so far."""
    cost = _appraise(sides, early)[0]
    for _ in range(moves):
        one, other = below(random, len(early)), below(random, len(early))
        trades = early[one] != early[other] and happens(random, TRADES)
        _flip(early, one, other, trades)
        new = _appraise(sides, early)[0]
        if new - cost > -heat * math.log(uniform(random)):
            _flip(early, one, other, trades)
            continue
        cost = new
        if cost < least:
            least = cost
            _keep(early, best)
    return least


def _decisions(sides: Sides, early: StructuredArray) -> TimedBatches:
    across = _choice_cost(sides, early)[1]
    front = [o for o in sides.early_order[::-1].tolist() if early[o]]
    order = (
        front + [across] * (across != NO_JOB) + [o for o in sides.late_order.tolist() if not early[o] and o != across]
    )
    starts = [0] * len(order)
    starts[order[0]] = max(0, sides.due - int(sides.jobs["time"][front].sum())) if across == NO_JOB else 0
    return TimedBatches([[[o] for o in order]], [0] * len(order), starts)


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Choose the early jobs. A start that is better stays."""
    sides, count = _sides(data), len(data.release)
    team = Team(run, "search", partial(_decisions, sides))
    team.offer((0, _choice_cost(sides, none := np.zeros(count, np.int64))[0]), none)
    most = max(1, SLICE // count)

    def enumerate_all(worker: Worker) -> None:
        early, best, least = none.copy(), none.copy(), team.value[1]
        while worker.iterations < 2**count and not worker.over():
            stop = min(2**count, worker.iterations + worker.allowance(most))
            least = _enumerate(sides, early, best, least, worker.iterations, stop)
            worker.spend(stop - worker.iterations)
            worker.offer((0, least), best)
        if worker.iterations == 2**count:
            run.prove([least], "search")

    def anneal(worker: Worker) -> None:
        early, best, least, random = none.copy(), none.copy(), team.value[1], worker.kernel_random()
        jobs = sides.jobs
        unit, first, began = float(jobs["time"].mean() * (jobs["early"] + jobs["late"]).mean() / 2), 0, 0.0
        while not worker.over():
            progress = max(
                (worker.iterations - first) / (CYCLE * count), (worker.progress() - began) / (1 - began + 1e-9)
            )
            if progress >= 1:
                first, began, progress = worker.iterations, worker.progress(), 0.0
            moves = worker.allowance(min(most, CYCLE * count / SLICES))
            least = _anneal(sides, early, best, least, unit * HOTTEST * (COLDEST / HOTTEST) ** progress, moves, random)
            worker.spend(moves)
            worker.offer((0, least), best)

    if count <= MAX_ENUMERATED and 2**count <= (run.budget.iterations or math.inf) / run.budget.workers:
        team.work(enumerate_all, threads=1)
    else:
        team.work(anneal)
    if start is not None and (verdict := judge(data, start.batches, "start")[1]).objective < team.value[1:]:
        run.improve(verdict.objective, "start")
        return Outcome(start.batches, team.iterations)
    return team.outcome()
