"""Changes to a problem that a planner tries out. Times are in its ticks."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError, unknown
from changeover.core.problems.derived.calendars import covering
from changeover.core.problems.parts.clock import PLAIN, in_units_of
from changeover.core.problems.parts.items import QUANTITY, UNIT, Job, Lag, Operation
from changeover.core.problems.parts.materials import Amounts
from changeover.core.problems.parts.modes import Work
from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.parts.resources import Resource, Step
from changeover.core.problems.parts.shifts import without
from changeover.core.problems.problem import Problem, amended
from changeover.core.problems.validation.consistency import require_known
from changeover.core.schedules.drafts import fine_enough


def job_named(problem: Problem, name: str) -> Job:
    """The job of this name, or an error."""
    for job in problem.jobs:
        if job.name == name:
            return job
    raise unknown("order", name, (job.name for job in problem.jobs))


def with_due(problem: Problem, name: str, due: int | None) -> Problem:
    """The problem with another due date for a job, or with none."""
    own = job_named(problem, name)
    return replace(problem, jobs=tuple(replace(job, due=due) if job is own else job for job in problem.jobs))


def with_order(problem: Problem, job: Job, operations: Sequence[Operation]) -> Problem:
    """The problem with one more job."""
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

    def copy(step: Operation) -> Operation:
        details = {key: cell for key, cell in step.details_for(factor).items() if key in (QUANTITY, UNIT)}
        linked = step.scaled(scaled, scaled).linked(names.get)
        return linked.changed(amounts, name=names[step.name], details=details, **fields)

    return list(map(copy, steps))


def with_order_of(problem: Problem, other: Problem, name: str) -> Problem:
    """The problem with a job of another problem, which is ready at once.

    The other may count in other ticks and units.
    """
    job, steps = job_named(other, name), [own for own in other.operations if name in own.jobs]
    _require_alike(problem, other, steps)
    old = other.clock or PLAIN
    tick = in_units_of(replace(problem.clock or PLAIN, start=None), old, 1)
    due = [] if job.due is None else [in_units_of(problem.clock or PLAIN, old, job.due)]
    problem = fine_enough(problem, [tick, *due])
    new, scales = problem.clock or PLAIN, [{own.name: own.scale for own in p.materials} for p in (other, problem)]

    def time(length: int) -> int:
        return int(length * tick * new.ticks)

    def amounts(work: Work) -> dict[str, Amounts]:
        return {
            side: {own: round(Fraction(n * scales[1].get(own, 1), scales[0][own])) for own, n in given.items()}
            for side, given in (("takes", work.takes), ("gives", work.gives))
        }

    def copy(step: Operation) -> Operation:
        lags = {own: Lag(time(lag.min), lag.max and time(lag.max), lag.transfer) for own, lag in step.lags.items()}
        return step.scaled(time, lambda cost: round(Fraction(cost * new.cost_scale, old.cost_scale))).changed(
            amounts, lags=lags
        )

    weight = math.ceil(Fraction(job.weight * new.weight_scale, old.weight_scale))
    earliness = math.ceil(Fraction(job.earliness_weight * new.earliness_scale, old.earliness_scale))
    job = Job(name, weight, int(due[0] * new.ticks) if due else None, earliness_weight=earliness)
    families = () if not problem.setups else problem.families
    return with_order(amended(problem, families=families), job, list(map(copy, steps)))


def _require_alike(problem: Problem, other: Problem, steps: Sequence[Operation]) -> None:
    """A size counts in the units of a file's capacities, and a file has setups only for the families of its orders."""
    capacities = [{own.name: own.capacity for own in plant.machines} for plant in (other, problem)]
    for step in steps:
        if problem.setups and step.family not in problem.families:
            raise InputError(f"no other order is of the family {step.family}, so its changeovers are not known")
        for machine in step.eligible(list(capacities[0])):
            if capacities[0][machine] != capacities[1].get(machine):
                raise InputError(f"the capacity of {machine} has changed")


def without_order(problem: Problem, name: str) -> Problem:
    """The problem without a job, and without the steps that serve no other."""
    job_named(problem, name)
    if not (jobs := {job.name for job in problem.jobs} - {name}):
        raise InputError(f"{name} is the only order, so nothing would be left to plan")
    steps = {own.name for own in problem.operations if not jobs.isdisjoint(own.jobs)}
    operations = tuple(own.among(jobs, steps) for own in problem.operations if own.name in steps)
    return replace(problem, jobs=tuple(job for job in problem.jobs if job.name in jobs), operations=operations)


def duration_of(problem: Problem, name: str, machine: str, mode: int | None) -> int:
    """The duration of an operation on a machine, or an error."""
    operations = {operation.name: operation for operation in problem.operations}
    require_known("operation", [name], operations)
    require_known("machine", [machine], [own.name for own in problem.machines])
    if (duration := operations[name].in_mode(mode).duration_on(machine)) is None:
        raise InputError(f"{machine} cannot run {name}")
    return duration


def with_duration(problem: Problem, name: str, old: int, new: int, may_pause: bool) -> Problem:
    """The problem in which an operation takes a `new` time for its `old` one, and in proportion on other machines."""

    def corrected(own: Operation) -> Operation:
        own = own.scaled(lambda time: -(-time * new // old) if old else time + new)
        return replace(own, pausable=own.pausable or may_pause)

    return replace(problem, operations=tuple(corrected(own) if own.name == name else own for own in problem.operations))


def with_stop(problem: Problem, machines: Collection[str], start: int, end: int) -> Problem:
    """The problem with these machines down for a span."""
    _check_span(problem, machines, (), start, end)
    stopped = (replace(m, downtime=(*m.downtime, (start, end))) if m.name in machines else m for m in problem.machines)
    return replace(problem, machines=tuple(stopped))


def with_extra_shift(
    problem: Problem, machines: Collection[str], crews: Collection[str], start: int, end: int
) -> Problem:
    """The problem with these machines open for a span, whatever had closed them, and these crews at full strength."""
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


def with_twin(problem: Problem, machine: str, name: str, since: int) -> Problem:
    """The problem with a second machine like another, under a new name, from a time on."""

    def both(own: Any) -> Any:
        return {**own, name: own[machine]} if isinstance(own, Mapping) and machine in own else own

    def uses(needs: Needs) -> dict[str, Any]:
        return {resource: both(amount) for resource, amount in needs.uses.items()}

    def shared(work: Work) -> dict[str, Any]:
        return {"duration": both(work.duration), "cost": both(work.cost), "uses": uses(work)}

    first = next(own for own in problem.machines if own.name == machine)
    return replace(
        problem,
        machines=(*problem.machines, replace(first, name=name, available_from=max(first.available_from, since))),
        operations=tuple(own.changed(shared) for own in problem.operations),
        setups=tuple(
            replace(own, machines=(*own.machines, *[name] * (machine in own.machines)), uses=uses(own))
            for own in problem.setups
        ),
        shifts=problem.shifts and replace(problem.shifts, weeks=both(problem.shifts.weeks)),
    )


def with_one_more(problem: Problem, name: str) -> Problem:
    """The problem with one more of a resource, whenever it has any."""

    def raised(rows: Sequence[Step]) -> tuple[Step, ...]:
        return tuple((start, end, capacity + bool(capacity)) for start, end, capacity in rows)

    resources = tuple(
        replace(own, capacity=own.capacity + bool(own.capacity), calendar=raised(own.calendar))
        if own.name == name
        else own
        for own in problem.resources
    )
    if (shifts := problem.shifts) and name in shifts.resources:
        shifts = replace(shifts, resources={**shifts.resources, name: raised(shifts.resources[name])})
    return replace(problem, resources=resources, shifts=shifts)


def with_delivery_at(problem: Problem, name: str, old: int, new: int) -> Problem:
    """The problem in which a material's deliveries of an `old` time come at a `new` one."""
    materials = (
        replace(own, deliveries=tuple((new if time == old else time, amount) for time, amount in own.deliveries))
        if own.name == name
        else own
        for own in problem.materials
    )
    return replace(problem, materials=tuple(materials))


def _check_span(problem: Problem, machines: Collection[str], crews: Collection[str], start: int, end: int) -> None:
    require_known("machine", machines, [machine.name for machine in problem.machines])
    require_known("resource", crews, [resource.name for resource in problem.resources])
    if not machines and not crews:
        raise InputError("no machine is chosen; choose at least one")
    if start < 0:
        raise InputError(f"it begins before the plan does, at {(problem.clock or PLAIN).time_text(0)}; begin it later")
    if end <= start:
        raise InputError("it ends no later than it begins; correct the end")
