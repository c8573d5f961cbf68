"""A no-wait flow shop is one machine with setups (Piehler 1960): each job ends a fixed time after the one before it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.items import Machine, Operation, Setups
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.problems.problem import Problem
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.timing import Batches, TimedBatches, earliest

MAX_JOBS = 3000
"""The setups between all pairs of more jobs take too long to work out."""
_ALLOWED = {"eligibility", "weights", "releases", "availability", "deadlines", "precedence", "multi_operation_jobs"}
_ALLOWED |= {"max_lags", "same_order", *REGULAR} - {"total_setup"}


def steps_of(data: Indexed) -> Integers | None:
    """Jobs × stages: the operations, if the problem is a no-wait flow shop. Work of no duration could overtake."""
    used, routes = data.features, data.operations_of
    if "max_lags" not in used or not used <= _ALLOWED or len(routes) > MAX_JOBS or len(set(map(len, routes))) > 1:
        return None
    steps = np.array([sorted(own, key=data.rank.__getitem__) for own in routes])
    arcs = {pair for own in steps.tolist() for pair in pairwise(own)}
    if arcs != {pair for pair, lag in data.lags.items() if lag.max == 0} or len(arcs) < sum(
        map(len, data.predecessors)
    ):
        return None
    machines, durations = data.duration.argmax(axis=1)[steps], data.duration.max(axis=1)[steps]
    alike = (machines == machines[0]).all() and len(set(machines[0].tolist())) == steps.shape[1]
    longest = 2 * durations.sum(axis=1).max() + max(machine.available_from for machine in data.problem.machines)
    return steps if alike and durations.min() > 0 and longest <= MAX_SETUP else None


def solved(
    data: Indexed, run: Run, start: Start | None, solve: Callable[[Indexed, Run, Start | None], Outcome]
) -> Outcome:
    """Solve the one machine in place of the shop. Every measure has the same value in both."""
    steps = steps_of(data)
    assert steps is not None
    problem, machines = data.problem, data.duration.argmax(axis=1)[steps[0]]
    durations = data.duration.max(axis=1)[steps]
    # Times count from the start of a job's last step, which is its one operation in the tour.
    ends = durations.cumsum(axis=1)
    ends -= ends[:, -2:-1]
    begins, last = ends - durations, durations[:, -1]
    matrix = np.zeros((len(steps), len(steps)), np.int64)
    for stage in range(steps.shape[1]):
        np.maximum(matrix, (ends[:, stage] - last)[:, None] - begins[:, stage], out=matrix)
    available = np.array([problem.machines[k].available_from for k in machines])
    releases, names = (data.release[steps] - begins).max(axis=1), tuple(job.name for job in problem.jobs)
    releases *= (data.release[steps] > 0).any(axis=1)
    tour = Problem(
        objective=problem.objective,
        machines=(Machine("line"),),
        jobs=problem.jobs,
        operations=tuple(Operation(n, (n,), int(p), n, int(r)) for n, p, r in zip(names, last, releases, strict=True)),
        families=names,
        setups=(Setups(matrix.astype(np.int32), initial=(available - begins).max(axis=1)),),
    )
    if start is not None:
        start = Start([[[data.jobs_of[o][0]] for batch in start.batches[machines[0]] for o in batch]])
    reduced = Indexed(tour)

    def in_the_shop(line: Batches) -> Batches:
        order, starts = [j for batch in line[0] for j in batch], np.zeros(steps.size, np.int64)
        starts[steps[order]] = np.array([[entry.start] for entry in earliest(reduced, line)]) + begins[order]
        batches = [list[list[int]]() for _ in problem.machines]
        for stage, k in enumerate(machines):
            batches[k] = [[o] for o in steps[order, stage].tolist()]
        return TimedBatches(batches, [0] * steps.size, starts.tolist())

    with run.restated(in_the_shop):
        outcome = solve(reduced, run, start)
    return replace(outcome, batches=in_the_shop(outcome.batches))
