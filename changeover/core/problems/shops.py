"""Job shops as problems, for the formats and generators that describe one by its routes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from changeover.core.limits import check_size
from changeover.core.problems.items import Lag
from changeover.core.problems.model import Model
from changeover.core.problems.problem import Problem
from changeover.core.problems.resources import Resource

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


def with_operators(problem: Problem, count: int) -> Problem:
    """A shop with so many identical operators, of whom each operation needs one."""
    steps = tuple(replace(o, uses={"operators": 1}) for o in problem.operations)
    crew = Resource("operators", count)
    return replace(problem, name=f"{problem.name}-{count}opers", resources=(crew,), operations=steps)
