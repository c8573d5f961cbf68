"""Job shops as problems, for the formats and generators that describe one by its routes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from changeover.core.limits import check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.parts.items import NEXT_START, Lag
from changeover.core.problems.parts.modes import Mode
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import Problem
from changeover.core.values import FrozenMap

Route = Sequence[Mapping[int, int]]
"""A job's steps in order, each the duration on every machine that can do it."""


def shop(name: str, machines: int, routes: Sequence[Route], setups: Sequence[ArrayLike] = ()) -> Problem:
    """The makespan problem of these routes. Machines, jobs and steps count from 0.

    `setups` has a matrix over all operations for each machine. Each operation is then a family of its own.
    """
    check_size(sum(map(len, routes)), machines)
    families = [f"J{j}.{step}" for j, route in enumerate(routes) for step in range(len(route))] if setups else []
    model = Model(name, objective="makespan", families=families)
    names = [model.add_machine(f"M{k}") for k in range(machines)]
    for machine, matrix in zip(names, setups, strict=False):
        model.add_setups(matrix, machines=machine)
    for j, route in enumerate(routes):
        job, before = model.add_job(f"J{j}"), list[str]()
        for step, times in enumerate(route):
            duration = {names[k]: time for k, time in times.items()}
            operation = f"{job}.{step}"
            family = operation if setups else None
            before = [model.add_operation(operation, jobs=job, duration=duration, family=family, after=before)]
    return model.build()


def without_waits(problem: Problem) -> Problem:
    """A shop in which each step starts as the one before it ends."""
    steps = tuple(replace(o, lags=dict.fromkeys(o.after, Lag(max=0))) for o in problem.operations)
    return replace(problem, operations=steps)


def without_buffers(problem: Problem) -> Problem:
    """A shop in which a job blocks each machine until its next step starts."""
    return replace(problem, operations=tuple(replace(o, held_until=NEXT_START) for o in problem.operations))


def with_workers(problem: Problem, count: int, times: Sequence[Mapping[int, Mapping[int, int]]]) -> Problem:
    """A shop whose operations each have a mode for every worker, with that worker's `times` by machine."""

    def mode(worker: int, own: Mapping[int, int]) -> Mode:
        return Mode({problem.machines[k].name: time for k, time in own.items()}, FrozenMap({f"W{worker}": 1}))

    pairs = zip(problem.operations, times, strict=True)
    steps = tuple(replace(o, modes=tuple(mode(*pair) for pair in sorted(own.items()))) for o, own in pairs)
    return replace(problem, resources=tuple(Resource(f"W{worker}") for worker in range(count)), operations=steps)


def with_operators(problem: Problem, count: int) -> Problem:
    """A shop with `count` identical operators, of whom each operation needs one."""
    steps = tuple(replace(o, uses={"operators": 1}) for o in problem.operations)
    crew = Resource("operators", count)
    return replace(problem, name=f"{problem.name}-{count}opers", resources=(crew,), operations=steps)
