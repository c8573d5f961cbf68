"""Fanjul-Peyro, Perea and Ruiz (2017): unrelated machines, and a resource whose use depends on the machine."""

import re

from changeover.core.limits import MAX_AMOUNT, MAX_RESOURCES
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks import vallada
from changeover.formats.benchmarks.tokens import Tokens


def recognise(text: str) -> bool:
    """The word Resources behind nothing but numbers."""
    return bool(re.match(r"[\s\d]+\sResources\s", text, re.IGNORECASE))


def parse(text: str, name: str) -> Problem:
    """Read an instance, which is like Vallada's up to the times.

    Then come `Resources`, their number, and for each its name, its capacity and n rows.
    """
    tokens = Tokens(text)
    jobs, machines = vallada.sizes(tokens)
    model, names = Model(name, objective="makespan"), [f"J{j}" for j in range(jobs)]
    for k in range(machines):
        model.add_machine(f"M{k}")
    durations = [vallada.by_machine(tokens, machines, job, "time") for job in names]
    tokens.expect("Resources")
    amounts = {}
    for r in range(int(tokens.numbers(1, "the number of resources", low=1, high=MAX_RESOURCES)[0])):
        tokens.expect(resource := f"R{r}")
        model.add_resource(resource, int(tokens.numbers(1, f"the capacity of {resource}", high=MAX_AMOUNT)[0]))
        amounts[resource] = [vallada.by_machine(tokens, machines, job, "amount") for job in names]
    tokens.finish()
    for j, job in enumerate(names):
        model.add_job(job, duration=durations[j], uses={resource: rows[j] for resource, rows in amounts.items()})
    return model.build()
