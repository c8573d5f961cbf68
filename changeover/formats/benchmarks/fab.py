"""Knopp, Dauzère-Pérès and Yugma (2017): flexible job shops with ovens and setups, as in a semiconductor plant."""

import re

from changeover.core.limits import MAX_SETUP, MAX_WEIGHT, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens

_MEASURES = {"TWC": "total_completion", "TWT": "total_tardiness"}


def recognise(text: str) -> bool:
    """Three numbers, and the name of a measure."""
    return bool(re.match(r"\s*\d+\s+\d+\s+\d+\s+TW[CT]\s", text, re.IGNORECASE))


def parse(text: str, name: str) -> Problem:
    """The sizes, the measure, the jobs, each machine's capacity, each family's machines and times, and the setups."""
    tokens = Tokens(text)
    jobs, machines, families = tokens.numbers(3, "the numbers of jobs, machines and families", low=1).tolist()
    check_size(jobs, machines, families, 1)
    tokens.expect(measure := "TWT" if tokens.peek().upper() == "TWT" else "TWC")
    model, routes = Model(name, objective=_MEASURES[measure], families=[f"F{f}" for f in range(families)]), []
    for j in range(jobs):
        release, due = tokens.numbers(2, f"the release and the due date of job J{j}").tolist()
        weight = int(tokens.numbers(1, f"the weight of job J{j}", high=MAX_WEIGHT)[0])
        steps = int(tokens.numbers(1, f"the number of steps of job J{j}", low=1)[0])
        job = model.add_job(f"J{j}", weight=weight, due=due if measure == "TWT" else None)
        routes.append((job, release, tokens.numbers(steps, f"the families of job J{j}", high=families - 1).tolist()))
    for k, capacity in enumerate(tokens.numbers(machines, "the capacities", low=1).tolist()):
        model.add_machine(
            f"M{k}", capacity=capacity if capacity > 1 else None, batching="parallel" if capacity > 1 else "serial"
        )
    durations = [_durations(tokens, machines, f) for f in range(families)]
    matrix = tokens.numbers(families**2, "the setup times", high=MAX_SETUP).reshape(families, families)
    tokens.finish()
    if matrix.any():
        model.add_setups(matrix)
    for job, release, route in routes:
        before: list[str] = []
        for step, f in enumerate(route):
            own = {"duration": durations[f], "family": f"F{f}", "release": 0 if step else release, "after": before}
            before = [model.add_operation(f"{job}.{step}", jobs=job, **own)]
    return model.build()


def _durations(tokens: Tokens, machines: int, family: int) -> dict[str, int]:
    durations = {}
    for _ in range(int(tokens.numbers(1, f"the number of machines for family F{family}", high=machines)[0])):
        machine = int(tokens.numbers(1, f"the machines of family F{family}", high=machines - 1)[0])
        durations[f"M{machine}"] = int(tokens.numbers(1, f"the times of family F{family}")[0])
    return durations
