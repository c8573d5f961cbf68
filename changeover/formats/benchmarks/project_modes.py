"""Projects whose activities have modes, in the layout of PSPLIB and MMLIB."""

import re

from changeover.core.errors import InputError
from changeover.core.limits import MAX_AMOUNT, MAX_MODES, MAX_RESOURCES, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens

_COUNTS = {
    "jobs": r"jobs\s*\(incl\. supersource/sink\s*\)",
    "renewable resources": r"-\s*renewable",
    "nonrenewable resources": r"-\s*nonrenewable",
    "doubly constrained resources": r"-\s*doubly constrained",
}


def recognise(text: str) -> bool:
    """Whether the text has this layout's line with the count of jobs."""
    return bool(re.search(_COUNTS["jobs"], text[:2000]))


def parse(text: str, name: str) -> Problem:
    """Each activity is a job with a machine of its own. A nonrenewable resource is a material."""
    count, kinds, budgets, both = (_count(text, what) for what in _COUNTS)
    check_size(count, count)
    if both or kinds + budgets > MAX_RESOURCES:
        raise InputError(f"it has doubly constrained resources, or over {MAX_RESOURCES:,}; those cannot be read")
    model, after, modes = Model(name, objective="makespan"), [list[str]() for _ in range(count)], []
    tokens = _section(text, "PRECEDENCE RELATIONS")
    for number in range(1, count + 1):
        tokens.numbers(1, f"the number of activity {number}", number, number)
        modes.append(int(tokens.numbers(1, f"the number of modes of activity {number}", 1, MAX_MODES)[0]))
        followers = int(tokens.numbers(1, f"the number of successors of activity {number}", high=count)[0])
        for successor in tokens.numbers(followers, f"the successors of {number}", 1, count) if followers else ():
            after[successor - 1].append(f"A{number}")
    tokens = _section(text, "REQUESTS/DURATIONS")
    resources, materials = [f"R{r + 1}" for r in range(kinds)], [f"N{n + 1}" for n in range(budgets)]
    for number, (own, before) in enumerate(zip(modes, after, strict=True), 1):
        tokens.numbers(1, f"the number of activity {number}", number, number)
        rows = [tokens.numbers(2 + kinds + budgets, f"the modes of activity {number}").tolist()[1:] for _ in range(own)]
        machine = model.add_machine(f"M{number}")
        ways = [
            {
                "duration": {machine: time},
                "uses": {resource: amount for resource, amount in zip(resources, amounts, strict=False) if amount},
                "takes": dict(zip(materials, amounts[kinds:], strict=True)),
            }
            for time, *amounts in rows
        ]
        model.add_job(f"A{number}", after=before, **({"modes": ways} if ways[1:] else ways[0]))
    supply = _section(text, "RESOURCE ?AVAILABILITIES").numbers(kinds + budgets, "the capacities", high=MAX_AMOUNT)
    for resource, capacity in zip(resources, supply.tolist(), strict=False):
        model.add_resource(resource, capacity)
    for material, stock in zip(materials, supply[kinds:].tolist(), strict=True):
        model.add_material(material, stock)
    return model.build()


def _count(text: str, what: str) -> int:
    if not (found := re.search(_COUNTS[what] + r"\s*:\s*(\d{1,9})", text)):
        raise InputError(f"the number of {what} is missing; get a complete copy of the file")
    return int(found[1])


def _section(text: str, title: str) -> Tokens:
    """The tokens of a section, from the first line after its title that begins with a number."""
    heading = re.search(title, text)
    if not (found := heading and re.compile(r"^[ \t]*\d", re.MULTILINE).search(text, heading.end())):
        raise InputError(f"the file ends early, before its {title.replace('?', '')}; it is truncated, so get all of it")
    return Tokens(text, found.start())
