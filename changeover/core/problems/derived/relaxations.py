"""Problems that ask less than a given one: to find why its deadlines fail, and for bounds."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.features import features
from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.problems.parts.commitments import Commitments
from changeover.core.problems.parts.items import Job, Lag, Operation, Setups
from changeover.core.problems.parts.objective import COST, Level
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.supplies import without_materials

MAX_RELAXED_CELLS = 50_000_000
"""Relaxed setups have a matrix for each machine. Where those would be larger in all, setups are left out."""


def lenient(problem: Problem) -> Problem:
    """A problem with the same decisions and without deadlines.

    The objective is the total time by which they are missed.
    """
    return _judged_by(problem, "total_tardiness", [Job(job.name, due=job.deadline) for job in problem.jobs])


def _judged_by(problem: Problem, measure: str, jobs: list[Job]) -> Problem:
    """The problem with other jobs, and with one measure. Pins hold, and what was optional can be rejected for free."""
    level, operations, setups = {measure: 1}, problem.operations, problem.setups
    if "optional_jobs" in features(problem):
        jobs = [
            replace(job, rejection_cost=0) if own.is_optional else job
            for job, own in zip(jobs, problem.jobs, strict=True)
        ]
        operations = tuple(o.scaled(int, lambda _: 0) if o.cost or o.modes else o for o in operations)
        level[COST], setups = 1, tuple(replace(entry, cost=None) for entry in setups)
    pins = Commitments(problem.commitments.pins) if problem.commitments and problem.commitments.pins else None
    return replace(
        problem, jobs=tuple(jobs), operations=operations, setups=setups, objective=(level,), commitments=pins
    )


def extended(problem: Problem, completions: Sequence[int]) -> Problem:
    """The problem with each deadline put off as far as these completions need."""
    pairs = zip(problem.jobs, completions, strict=True)
    jobs = tuple(job if job.deadline is None else replace(job, deadline=max(job.deadline, end)) for job, end in pairs)
    return replace(problem, jobs=jobs)


def ending_by(problem: Problem, time: int) -> Problem:
    """The problem in which every job has a deadline at this time, unless its own is sooner."""
    jobs = (replace(job, deadline=time if job.deadline is None else min(time, job.deadline)) for job in problem.jobs)
    return replace(problem, jobs=tuple(jobs))


def binding_only(problem: Problem, chosen: Collection[int]) -> Problem:
    """All the work, but the deadlines of the chosen jobs alone."""
    jobs = [Job(job.name, deadline=job.deadline if j in chosen else None) for j, job in enumerate(problem.jobs)]
    return _judged_by(problem, "tardy_jobs", jobs)


def work_of(data: Indexed, chosen: Collection[int]) -> list[int]:
    """The operations that the chosen jobs cannot be complete without."""
    return with_ancestors(data, {o for j in chosen for o in data.operations_of[j]})


def with_ancestors(data: Indexed, operations: Collection[int]) -> list[int]:
    """Operations, and all that they must wait for."""
    needed = set(operations)
    waiting = list(needed)
    while waiting:
        fresh = set(data.firm_predecessors[waiting.pop()]) - needed
        needed |= fresh
        waiting += fresh
    return sorted(needed)


def alone(data: Indexed, chosen: Collection[int]) -> Problem:
    """The chosen jobs with the plant to themselves. If they miss a deadline here, they do so in the problem too."""
    problem, work = data.problem, work_of(data, chosen)
    names = {problem.jobs[j].name for j in chosen}
    served = {o: tuple(job for job in problem.operations[o].jobs if job in names) for o in work}
    operations = [replace(problem.operations[o], jobs=served[o] or (min(names),), lags=_loose(data, o)) for o in work]
    # An operation that only precedes theirs gets a job without a deadline.
    spare = max(names, key=len) + "'"
    operations = [op if served[o] else replace(op, jobs=(spare,)) for o, op in zip(work, operations, strict=True)]
    jobs = [Job(problem.jobs[j].name, deadline=problem.jobs[j].deadline) for j in chosen]
    jobs += [Job(spare)] * (not all(served.values()))
    return _with_plant(data, work, operations, jobs, ({"tardy_jobs": 1},), counts_work=True)


def mandatory(data: Indexed, counts_work: bool) -> Problem:
    """The jobs that cannot be rejected, of which there must be some, with setups that the others may bridge.

    If it `counts_work`, a bridge takes as long as its setups and its work, and no measure of when work ends is lower
    in the whole problem. Otherwise it takes only its setups, and that holds for the total setup too.
    """
    problem, work = data.problem, [o for o in range(len(data.release)) if o not in data.dispensable]
    operations = [replace(own, lags=_loose(data, o)) if (own := problem.operations[o]).lags else own for o in work]
    jobs = [job for job in problem.jobs if not job.is_optional]
    return _with_plant(data, work, operations, jobs, problem.objective, counts_work)


def _with_plant(
    data: Indexed,
    work: list[int],
    operations: list[Operation],
    jobs: list[Job],
    objective: tuple[Level, ...],
    counts_work: bool,
) -> Problem:
    """Other work can shorten a setup by standing in between, or get it done before a release, so setups are relaxed."""
    problem, served, names = data.problem, {job.name for job in jobs}, {operation.name for operation in operations}
    families = np.unique(data.family[work][data.family[work] >= 0])
    has_setups = 0 < len(families) ** 2 * len(data.setups) <= MAX_RELAXED_CELLS
    changing = [k for k, times in enumerate(data.setups) if times and has_setups]
    setups = [_least_setups(data, k, families, work, counts_work) for k in changing]
    machines = [
        replace(machine, initial_family=None, capacity=machine.capacity if setups or parallel else None)
        for machine, parallel in zip(problem.machines, data.parallel, strict=True)
    ]
    return Problem(
        objective=objective,
        machines=tuple(machines),
        jobs=tuple(jobs),
        operations=tuple(without_materials(operation.among(served, names)) for operation in operations),
        families=tuple(problem.families[f] for f in families),
        setups=tuple(setups),
        resources=problem.resources,
    )


def by_themselves(data: Indexed, members: Collection[int]) -> Problem:
    """Some operations with no other work, no setups and nothing to gain. What does not fit here never does."""
    problem, job = data.problem, Job("all")
    operations, names = [], {problem.operations[o].name for o in members}
    for o in members:
        own = replace(problem.operations[o], jobs=(job.name,), lags=_loose(data, o), progress=None)
        operations.append(without_materials(own.among({job.name}, names)))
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
        name: replace(lag, max=None)
        if (data.duration[data.operation_number[name], data.parallel] != INELIGIBLE).any()
        else lag
        for name, lag in data.problem.operations[o].lags.items()
    }


def _least_setups(data: Indexed, k: int, families: Integers, work: list[int], counts_work: bool) -> Setups:
    """No way from one family to another is shorter than the least step out, one operation, and the least step in."""
    times = data.setups[k]
    assert times is not None
    matrix, first = times.matrix[np.ix_(families, families)].astype(np.int64), data.first_setups(k)
    initial, restart = first[families], times.restart[families]
    others = np.setdiff1d(np.flatnonzero(data.duration[:, k] != INELIGIBLE), work)
    if len(others):
        between, shortest = np.unique(data.family[others]), data.duration[others, k].min() * counts_work
        same = np.c_[families] == between
        leaving = np.where(same, MAX_SETUP, times.matrix[np.ix_(families, between)]).min(axis=1) + shortest
        entering = np.where(same, MAX_SETUP, times.matrix[np.ix_(between, families)].T).min(axis=1).astype(np.int64)
        detour = leaving[:, None] + entering
        matrix, restart = np.minimum(matrix, detour), np.minimum(restart, detour.diagonal())
        initial = np.minimum(initial, first[between].min() + shortest + entering)
    return Setups(matrix.astype(np.int32), (data.problem.machines[k].name,), initial=initial, restart=restart)
