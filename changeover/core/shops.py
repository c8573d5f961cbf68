"""Job shops as problems, for the formats and generators that describe one by its routes."""

from collections.abc import Mapping, Sequence

from changeover.core.limits import check_size
from changeover.core.model import Model
from changeover.core.problem import Problem

Route = Sequence[Mapping[int, int]]
"""A job's steps in order, each the duration on every machine that can do it."""


def shop(name: str, machines: int, routes: Sequence[Route]) -> Problem:
    """The makespan problem of these routes. Machines, jobs and steps count from 0."""
    check_size(sum(map(len, routes)), machines)
    model = Model(name, objective="makespan")
    names = [model.add_machine(f"M{k}") for k in range(machines)]
    for j, route in enumerate(routes):
        job, before = model.add_job(f"J{j}"), list[str]()
        for step, times in enumerate(route):
            duration = {names[k]: time for k, time in times.items()}
            before = [model.add_operation(f"{job}.{step}", jobs=job, duration=duration, after=before)]
    return model.build()
