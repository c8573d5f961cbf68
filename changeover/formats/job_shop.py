"""Job shops in the standard layout, alone or in OR-Library's collection `jobshop1.txt`."""

import re

from changeover.core.errors import InputError, unknown
from changeover.core.limits import check_size
from changeover.core.problem import Problem
from changeover.core.shops import shop
from changeover.formats.tokens import Tokens

_COMMENTS = r"(?:\s*#[^\n]*\n)*"
_SIZES = re.compile(r"^[ \t]*\d+[ \t]+\d+[ \t\r]*$", re.MULTILINE)
_INSTANCE = re.compile(r"^[ \t]*instance[ \t]+(\S+)\s+\+{5,}", re.MULTILINE)


def recognise(text: str) -> bool:
    """A first line of two numbers, perhaps behind comment lines."""
    return bool(re.match(_COMMENTS + r"\s*\d+[ \t]+\d+[ \t\r]*\n", text[:100_000]))


def parse(text: str, name: str) -> Problem:
    """`n m`, then n rows of m pairs `machine time`, with machines from 0."""
    comments = re.match(_COMMENTS, text)
    tokens = Tokens(text, comments.end() if comments else 0)
    problem = _read(tokens, name)
    tokens.finish()
    return problem


def _read(tokens: Tokens, name: str) -> Problem:
    jobs, machines = tokens.numbers(2, "the numbers of jobs and machines", low=1).tolist()
    check_size(jobs * machines, machines)
    routes = []
    for j in range(jobs):
        row = tokens.numbers(2 * machines, f"the route of job J{j}").tolist()
        for step, machine in enumerate(row[::2]):
            if machine >= machines:
                raise tokens.error(f"there is no machine {machine}; number them from 0 to {machines - 1}", 2 * step)
        routes.append([{machine: time} for machine, time in zip(row[::2], row[1::2], strict=True)])
    return shop(name, machines, routes)


def recognise_collection(text: str) -> bool:
    """Each instance has a heading with its name, above a rule of plus signs."""
    return bool(_INSTANCE.search(text))


def parse_collection(text: str, name: str, instance: int | str | None = None) -> Problem:
    """The instance of that name: a heading, a line that describes it, and the standard layout."""
    starts = {found[1]: found.end() for found in _INSTANCE.finditer(text)}
    if instance is None:
        example = next(iter(starts), "ft10")
        raise InputError(f"the file holds {len(starts)} instances; pick one by its name, as in --instance {example}")
    if str(instance) not in starts:
        raise unknown("instance", instance, starts)
    stop = min((start for start in starts.values() if start > starts[str(instance)]), default=len(text))
    sizes = _SIZES.search(text, starts[str(instance)], stop)
    if not sizes:
        raise InputError(
            f"instance {instance} has no line with its sizes; the file is truncated, so get a complete copy"
        )
    return _read(Tokens(text, sizes.start()), str(instance))
