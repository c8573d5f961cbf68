"""Problems derived from one whose deadlines are in doubt."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.commitments import Commitments
from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.problems.items import Job, Lag, Setups
from changeover.core.problems.problem import Problem


def lenient(problem: Problem) -> Problem:
    """The same decisions without deadlines. The objective is the total time by which they are missed."""
    jobs = tuple(Job(job.name, due=job.deadline) for job in problem.jobs)
    return replace(problem, jobs=jobs, objective=({"total_tardiness": 1},), commitments=_pins_only(problem))


def _pins_only(problem: Problem) -> Commitments | None:
    return Commitments(problem.commitments.pins) if problem.commitments and problem.commitments.pins else None


def extended(problem: Problem, completions: Sequence[int]) -> Problem:
    """The problem with each deadline put off as far as these completions need."""
    pairs = zip(problem.jobs, completions, strict=True)
    jobs = tuple(job if job.deadline is None else replace(job, deadline=max(job.deadline, end)) for job, end in pairs)
    return replace(problem, jobs=jobs)


def binding_only(problem: Problem, chosen: Collection[int]) -> Problem:
    """All the work, but the deadlines of the chosen jobs alone."""
    jobs = tuple(Job(job.name, deadline=job.deadline if j in chosen else None) for j, job in enumerate(problem.jobs))
    return replace(problem, jobs=jobs, objective=({"tardy_jobs": 1},), commitments=_pins_only(problem))


def work_of(data: Indexed, chosen: Collection[int]) -> list[int]:
    """The operations that the chosen jobs cannot be complete without."""
    return with_ancestors(data, {o for j in chosen for o in data.operations_of[j]})


def with_ancestors(data: Indexed, operations: Collection[int]) -> list[int]:
    """Operations, and all that they wait for."""
    needed = set(operations)
    waiting = list(needed)
    while waiting:
        fresh = set(data.predecessors[waiting.pop()]) - needed
        needed |= fresh
        waiting += fresh
    return sorted(needed)


def alone(data: Indexed, chosen: Collection[int]) -> Problem:
    """The chosen jobs with the plant to themselves. If they miss a deadline here, they do so in the problem too.

    Other work can shorten a setup by standing in between, or get it done before a release, so setups are relaxed.
    """
    problem, work = data.problem, work_of(data, chosen)
    names = {problem.jobs[j].name for j in chosen}
    served = {o: tuple(job for job in problem.operations[o].jobs if job in names) for o in work}
    operations = [replace(problem.operations[o], jobs=served[o] or (min(names),), lags=_loose(data, o)) for o in work]
    # An operation that only precedes theirs gets a job without a deadline.
    spare = max(names, key=len) + "'"
    operations = [op if served[o] else replace(op, jobs=(spare,)) for o, op in zip(work, operations, strict=True)]
    jobs = [Job(problem.jobs[j].name, deadline=problem.jobs[j].deadline) for j in chosen]
    families = np.unique(data.family[work][data.family[work] >= 0])
    setups = [_least_setups(data, k, families, work) for k, times in enumerate(data.setups) if times and len(families)]
    machines = [
        replace(machine, initial_family=None, capacity=machine.capacity if setups or parallel else None)
        for machine, parallel in zip(problem.machines, data.parallel, strict=True)
    ]
    return Problem(
        objective=({"tardy_jobs": 1},),
        machines=tuple(machines),
        jobs=(*jobs, *[Job(spare)] * (not all(served.values()))),
        operations=tuple(operations),
        families=tuple(problem.families[f] for f in families),
        setups=tuple(setups),
        resources=problem.resources,
    )


def by_themselves(data: Indexed, members: Collection[int]) -> Problem:
    """Some operations with no other work, no setups and nothing to gain. What does not fit here never does."""
    problem, job = data.problem, Job("all")
    operations, names = [], {problem.operations[o].name for o in members}
    for o in members:
        after = tuple(name for name in problem.operations[o].after if name in names)
        lags = {name: lag for name, lag in _loose(data, o).items() if name in names}
        operations.append(replace(problem.operations[o], jobs=(job.name,), after=after, lags=lags, progress=None))
    pairs = zip(problem.machines, data.parallel, strict=True)
    return Problem(
        objective=({"tardy_jobs": 1},),
        machines=tuple(machine if parallel else replace(machine, capacity=None) for machine, parallel in pairs),
        jobs=(job,),
        operations=tuple(operations),
        families=problem.families,
        resources=problem.resources,
    )


def _loose(data: Indexed, o: int) -> dict[str, Lag]:
    """An operation's lags. In an oven, a longer member of its batch could make a predecessor end in time for it."""
    return {
        name: Lag(lag.min) if (data.duration[data.operation_number[name], data.parallel] != INELIGIBLE).any() else lag
        for name, lag in data.problem.operations[o].lags.items()
    }


def _least_setups(data: Indexed, k: int, families: Integers, work: list[int]) -> Setups:
    """No way from one family to another is shorter than the least step out, one operation, and the least step in."""
    times = data.setups[k]
    assert times is not None
    matrix, first = times.matrix[np.ix_(families, families)].astype(np.int64), data.first_setups(k)
    initial, restart = first[families], times.restart[families]
    others = np.setdiff1d(np.flatnonzero(data.duration[:, k] != INELIGIBLE), work)
    if len(others):
        between, shortest = np.unique(data.family[others]), data.duration[others, k].min()
        same = np.c_[families] == between
        leaving = np.where(same, MAX_SETUP, times.matrix[np.ix_(families, between)]).min(axis=1) + shortest
        entering = np.where(same, MAX_SETUP, times.matrix[np.ix_(between, families)].T).min(axis=1).astype(np.int64)
        detour = leaving[:, None] + entering
        matrix, restart = np.minimum(matrix, detour), np.minimum(restart, detour.diagonal())
        initial = np.minimum(initial, first[between].min() + shortest + entering)
    return Setups(matrix.astype(np.int32), (data.problem.machines[k].name,), initial=initial, restart=restart)
