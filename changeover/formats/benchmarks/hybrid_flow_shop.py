"""Hybrid flow shops in the layout of Naderi, Ruiz and Roshanaei (2023): stages of identical machines."""

import re
from itertools import accumulate

from changeover.core.limits import MAX_MACHINES, check_size
from changeover.core.problems.building.shops import shop
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens, lines_of

_HEADER = re.compile(r"\s*(\d{1,9})[ \t\r]*\n\s*(\d{1,9})[ \t\r]*\n")


def recognise(text: str) -> bool:
    """Two lines of one number, and then a row for the machines and one for each job, all as long as there are stages.

    Without that one row more, the same layout is a plain flow shop's, whose first job would be taken for the machines.
    """
    header = _HEADER.match(text)
    if not header:
        return False
    lengths = list(map(len, lines_of(text[header.end() :])))
    return len(lengths) == int(header[1]) + 1 and set(lengths) == {int(header[2])}


def parse(text: str, name: str) -> Problem:
    """`n`, the number of stages, each stage's number of machines, and n rows of times."""
    tokens = Tokens(text)
    jobs, stages = tokens.numbers(2, "the numbers of jobs and stages", low=1).tolist()
    widths = tokens.numbers(stages, "the stages' numbers of machines", 1, MAX_MACHINES).tolist()
    check_size(jobs * stages, sum(widths))
    machines = [range(stop - width, stop) for width, stop in zip(widths, accumulate(widths), strict=True)]
    routes = []
    for j in range(jobs):
        times = tokens.numbers(stages, f"the times of job J{j}").tolist()
        routes.append([dict.fromkeys(own, time) for own, time in zip(machines, times, strict=True)])
    tokens.finish()
    return shop(name, sum(widths), routes)
