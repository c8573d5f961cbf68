"""Job shops in the layout of Taillard (1993)."""

import re

from changeover.core.errors import InputError
from changeover.core.limits import check_size
from changeover.core.problems.building.shops import shop
from changeover.core.problems.problem import Problem, assuming
from changeover.formats.benchmarks.routes import flow_shop_notes
from changeover.formats.benchmarks.tokens import picked

_HEADING = re.compile(r"Nb\s+of\s+jobs,[^\n]*", re.IGNORECASE)


def recognise(text: str) -> bool:
    """Each instance begins with a line that names its six numbers."""
    return bool(_HEADING.search(text[:2000]))


def parse(text: str, name: str, instance: int | str | None = None) -> Problem:
    """The heading; jobs, machines, two seeds and two bounds; `Times`; `Machines`, which count from 1."""
    starts = [found.end() for found in _HEADING.finditer(text)]
    if not starts:
        raise InputError("no line begins 'Nb of jobs,'; name the file's real format with --format")
    tokens, name = picked(text, starts, name, instance)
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
    return assuming(shop(name, machines, routes), *flow_shop_notes(routes))
