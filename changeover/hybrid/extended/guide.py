"""A problem in our own terms that leads the search towards what a user's model wants.

It only guides: what the search finds in it counts once the user's model has judged it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.items import Job, Lag, Operation
from changeover.core.problems.parts.objective import COST
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.ties import tied_groups
from changeover.core.runs.run import Run
from changeover.models.cp.extension import CpExtension, Target
from changeover.models.cp.recognition import Recognised
from changeover.models.solving.reference import Reference

DELAYS = (0, 1 / 12, 1 / 4, 1 / 2, 1)
"""A job's cost is asked for at these shares of the greatest delay. More follow a curve better, and slow the search."""
PROBING, MOST_PROBED = 0.06, 40
"""The share of the time left for asking, and the most jobs asked about. The others are taken to be like those."""
STEEPEST = 1000
"""The weight of the steepest piece of any curve."""
A_MAXIMUM = 0.5
"""If all jobs together cost less than this share of their sum, the goal is taken for the greatest of them."""
_OF_THE_PLANT = {"makespan", "total_setup", COST}
"""The measures that know no job's weight or date."""


def guide(extension: CpExtension, draft: Reference, target: Target, run: Run) -> Problem | None:
    """The problem with the target's machines and times, and with an objective like the user's first level."""
    problem = extension.relaxed.data.problem
    try:
        around = _around(extension, draft, target)
        if extension.ours[0] is not None:
            return replace(around, objective=tuple(problem.objective[k] for k in extension.ours if k is not None))
        return _priced(around, extension, draft, run)
    except InputError:  # The user's model knows nothing of the plant's rules, and may contradict them.
        return None


def _around(extension: CpExtension, draft: Reference, target: Target) -> Problem:
    """The user's rules are stated as ours where they can be. For the others, operations are held to the target."""
    data, limits = extension.relaxed.data, extension.limits()
    problem, names = data.problem, list(data.machine_number)
    known, jobs = extension.recognised, list(problem.jobs)
    problem = _with_rules(problem, known)
    operations, tied, timed = list(problem.operations), {o for pair in known.ties for o in pair}, known.timed()
    for o in target.machines.keys() - tied:
        operations[o] = operations[o].only_on([names[target.machines[o]]])
    for o in sorted((limits.keys() | target.shifts.keys()) - data.dispensable):
        (release, deadline), shift = limits.get(o, (0, extension.horizon)), target.shifts.get(o, 0) * (o not in timed)
        release = max(release, draft.start[o] + shift) if shift > 0 else release
        deadline = min(deadline, draft.end[o] + shift) if shift < 0 else deadline
        if release > operations[o].release:
            operations[o] = replace(operations[o], release=release)
        if deadline < min(extension.horizon, 2 * max(draft.end)) and _can_share(data):
            jobs.append(Job(f"(target) {operations[o].name}", 0, None, deadline))
            operations[o] = _serving(operations[o], jobs[-1])
    return replace(problem, jobs=tuple(jobs), operations=tuple(operations))


def _with_rules(problem: Problem, known: Recognised) -> Problem:
    operations, resources = list(problem.operations), list(problem.resources)
    for group in tied_groups(known.ties):
        for o in (o for o in group[1:] if operations[o].same_machine_as is None):
            operations[o] = replace(operations[o], same_machine_as=operations[group[0]].name)
    for (before, o), wait in known.waits.items():
        own, name = operations[o], operations[before].name
        if name not in own.after:
            operations[o] = replace(own, after=(*own.after, name), lags={**own.lags, name: Lag(wait)})
        elif wait > (lag := own.lags.get(name, Lag())).min:
            operations[o] = replace(own, lags={**own.lags, name: Lag(wait, lag.max)})
    for tool in known.tools:
        resources.append(Resource(f"(tool {len(resources)})", tool.capacity))
        for o, amount in tool.amounts.items():
            operations[o] = _holding(operations[o], resources[-1].name, amount)
    return replace(problem, operations=tuple(operations), resources=tuple(resources))


def _holding(operation: Operation, resource: str, amount: int) -> Operation:
    return operation.changed(lambda work: {"uses": {**work.uses, resource: amount}})


def _can_share(data: Indexed) -> bool:
    """Whether an operation can be given a further job without changing what it means."""
    return not data.optional and not data.problem.same_order


def _serving(operation: Operation, job: Job) -> Operation:
    return replace(operation, jobs=(*operation.jobs, job.name))


def _priced(problem: Problem, extension: CpExtension, draft: Reference, run: Run) -> Problem:
    """A cost that rises ever faster with a job's completion is a sum of tardinesses, each from its own due date."""
    data, jobs = extension.relaxed.data, extension.priced_jobs()
    if not jobs or not _can_share(data) or (least := extension.least_if({})) is None:
        return problem
    dates = {j: max(int(extension.relaxed.completions[j]), data.problem.jobs[j].due or 0) for j in jobs}
    longest = max(max(draft.end[o] for o in data.operations_of[j]) - date for j, date in dates.items())
    delays = sorted({round(share * max(longest, int(extension.relaxed.shortest.max()))) for share in DELAYS})
    if not (curves := _curves(extension, dates, delays, run)):
        return problem
    later = [level for level in problem.objective if level.keys() <= _OF_THE_PLANT]
    together = extension.least_if({j: dates[j] + delays[-1] for j in curves})
    if together is not None and together - least < A_MAXIMUM * sum(curve[-1] - least for curve in curves.values()):
        return replace(problem, objective=({"max_tardiness": 1}, *problem.objective[:1]))
    slopes = {j: np.maximum.accumulate(np.diff(curve) / np.diff(delays)).clip(0) for j, curve in curves.items()}
    if not (steepest := max(own[-1] for own in slopes.values())):
        return problem
    stated = [replace(job, weight=0) for job in problem.jobs]
    operations = list(problem.operations)
    for j in jobs:
        rises = np.diff(np.ceil(STEEPEST / steepest * slopes[_likest(data, j, curves)]), prepend=0)
        for delay, weight in ((delay, int(weight)) for delay, weight in zip(delays, rises, strict=False) if weight):
            stated.append(Job(f"(cost from {delay}) {problem.jobs[j].name}", weight, dates[j] + delay))
            for o in data.final_operations(j):
                operations[o] = _serving(operations[o], stated[-1])
    return replace(
        problem, objective=({"total_tardiness": 1}, *later), jobs=tuple(stated), operations=tuple(operations)
    )


def _curves(extension: CpExtension, dates: Mapping[int, int], delays: Sequence[int], run: Run) -> dict[int, list[int]]:
    """For as many jobs as there is time for, the value of the user's first level at each delay of that job alone."""
    until = run.elapsed() + PROBING * run.remaining()
    rng, curves = np.random.default_rng(run.budget.seed), dict[int, list[int]]()
    for j in rng.permutation(list(dates))[:MOST_PROBED].tolist():
        if run.over() or (run.budget.iterations is None and len(curves) > 2 and run.elapsed() > until):
            break
        costs = [extension.least_if({j: dates[j] + delay}) for delay in delays]
        if None not in costs:
            curves[j] = [cost or 0 for cost in costs]
    return curves


def _likest(data: Indexed, j: int, probed: Mapping[int, object]) -> int:
    """A job itself, or else the one with the nearest weight."""
    jobs = data.problem.jobs
    return j if j in probed else min(probed, key=lambda other: abs(jobs[other].weight - jobs[j].weight))
