"""Changes to a problem that a planner tries out. Times are in its ticks."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError, unknown
from changeover.core.problems.calendars import covering
from changeover.core.problems.clock import PLAIN
from changeover.core.problems.consistency import require_known
from changeover.core.problems.items import Job, Operation
from changeover.core.problems.materials import Amounts
from changeover.core.problems.modes import Work
from changeover.core.problems.problem import Problem
from changeover.core.problems.resources import Resource
from changeover.core.problems.shifts import without


def job_named(problem: Problem, name: str) -> Job:
    """The job of this name, or an error."""
    for job in problem.jobs:
        if job.name == name:
            return job
    raise unknown("order", name, (job.name for job in problem.jobs))


def with_due(problem: Problem, name: str, due: int | None) -> Problem:
    """With another due date for a job, or none."""
    own = job_named(problem, name)
    return replace(problem, jobs=tuple(replace(job, due=due) if job is own else job for job in problem.jobs))


def with_order(problem: Problem, job: Job, operations: Sequence[Operation]) -> Problem:
    """With one more job."""
    if any(job.name == other.name for other in problem.jobs):
        raise InputError(f"there is already an order {job.name!r}; give the new one another name")
    return replace(problem, jobs=(*problem.jobs, job), operations=(*problem.operations, *operations))


def route_like(problem: Problem, like: str, name: str, factor: Fraction) -> list[Operation]:
    """The steps of a job, for a new one with `factor` times the work, which is rounded up. It is ready at once."""
    job_named(problem, like)
    steps = [operation for operation in problem.operations if like in operation.jobs]
    names = {step.name: f"{name}.{number}" if steps[1:] else name for number, step in enumerate(steps, 1)}

    def scaled(time: int) -> int:
        return math.ceil(time * factor)

    def amounts(work: Work) -> dict[str, Amounts]:
        takes = {material: scaled(amount) for material, amount in work.takes.items()}
        return {"takes": takes, "gives": {material: int(amount * factor) for material, amount in work.gives.items()}}

    fields: dict[str, Any] = {"jobs": (name,), "release": 0, "progress": None, "part_of": None}
    return [
        own.scaled(scaled, scaled).linked(names.get).changed(amounts, name=names[own.name], **fields) for own in steps
    ]


def with_stop(problem: Problem, machines: Collection[str], start: int, end: int) -> Problem:
    """With these machines down for a span."""
    _check_span(problem, machines, (), start, end)
    stopped = (replace(m, downtime=(*m.downtime, (start, end))) if m.name in machines else m for m in problem.machines)
    return replace(problem, machines=tuple(stopped))


def with_extra_shift(
    problem: Problem, machines: Collection[str], crews: Collection[str], start: int, end: int
) -> Problem:
    """With these machines at work for a span, whatever had closed them, and these resources at full strength."""
    _check_span(problem, machines, crews, start, end)
    problem = covering(problem, end)
    opened = tuple(
        replace(m, downtime=tuple(without(m.downtime, [(start, end)]))) if m.name in machines else m
        for m in problem.machines
    )
    present = tuple(_at_full_strength(r, start, end) if r.name in crews else r for r in problem.resources)
    if (opened, present) == (problem.machines, problem.resources):
        raise InputError("they are at work for all of that time already; choose a time at which they are not")
    # Until the weeks repeat, the downtime alone says when a machine works.
    shifts = problem.shifts and replace(problem.shifts, since=max(problem.shifts.since, end))
    return replace(problem, machines=opened, resources=present, shifts=shifts)


def _at_full_strength(resource: Resource, start: int, end: int) -> Resource:
    rows = [
        (*span, capacity)
        for *whole, capacity in resource.calendar
        for span in (without([(whole[0], whole[1])], [(start, end)]) if capacity < resource.capacity else [whole])
    ]
    return replace(resource, calendar=tuple((row[0], row[1], row[2]) for row in rows))


def _check_span(problem: Problem, machines: Collection[str], crews: Collection[str], start: int, end: int) -> None:
    require_known("machine", machines, [machine.name for machine in problem.machines])
    require_known("resource", crews, [resource.name for resource in problem.resources])
    if not machines and not crews:
        raise InputError("no machine is chosen; choose at least one")
    if start < 0:
        raise InputError(f"it begins before the plan does, at {(problem.clock or PLAIN).time_text(0)}; begin it later")
    if end <= start:
        raise InputError("it ends no later than it begins; correct the end")
