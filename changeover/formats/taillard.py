"""Job shops in the layout of Taillard (1993)."""

import re

from changeover.core.errors import InputError
from changeover.core.limits import check_size
from changeover.core.problem import Problem
from changeover.core.shops import shop
from changeover.formats.tokens import Tokens

_HEADING = re.compile(r"Nb\s+of\s+jobs,[^\n]*", re.IGNORECASE)


def recognise(text: str) -> bool:
    """Each instance begins with a line that names its six numbers."""
    return bool(_HEADING.search(text[:2000]))


def parse(text: str, name: str, instance: int | str | None = None) -> Problem:
    """The heading; jobs, machines, two seeds and two bounds; `Times`; `Machines`, which count from 1."""
    starts = [found.end() for found in _HEADING.finditer(text)]
    if not starts:
        raise InputError("no line begins 'Nb of jobs,'; name the file's real format with --format")
    number = "1" if instance is None and len(starts) == 1 else str(instance)
    if number not in map(str, range(1, len(starts) + 1)):
        raise InputError(f"the file holds {len(starts)} instances; pick one with --instance 1 to {len(starts)}")
    tokens = Tokens(text, starts[int(number) - 1])
    jobs, machines = tokens.numbers(2, "the numbers of jobs and machines", low=1).tolist()
    check_size(jobs * machines, machines)
    tokens.numbers(4, "the seeds and bounds")
    tokens.expect("Times")
    times = tokens.numbers(jobs * machines, "the times").reshape(jobs, machines).tolist()
    tokens.expect("Machines")
    places = tokens.numbers(jobs * machines, "the machines", 1, machines).reshape(jobs, machines).tolist()
    if tokens.peek().lower() != "nb":
        tokens.finish()
    routes = [[{k - 1: time} for k, time in zip(*rows, strict=True)] for rows in zip(places, times, strict=True)]
    return shop(name if len(starts) == 1 else f"{name}-{number}", machines, routes)
