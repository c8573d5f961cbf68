"""Flexible job shops whose times depend on the machine and the worker, in the layout of Hutter and others."""

import re
from collections.abc import Iterator

from changeover.core.errors import InputError
from changeover.core.limits import MAX_MODES, MAX_OPERATIONS, check_size
from changeover.core.problems.building.shops import shop, with_workers
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens

_HEADER = re.compile(r"\s*(\d{1,9})[ \t]+(\d{1,9})[ \t]+(\d{1,9})[ \t\r]*\n")
_SAMPLE = 3
"""How many lines tell this format from that without workers."""
Times = dict[int, dict[int, int]]
"""An operation's, by worker and machine."""


def recognise(text: str) -> bool:
    """A header of three whole numbers, and lines that are each a whole job."""
    if not (header := _HEADER.match(text)):
        return False
    jobs, machines, workers = map(int, header.groups())
    lines = list(filter(str.strip, text[header.end() : header.end() + 1_000_000].split("\n")))[: min(_SAMPLE, jobs)]
    try:
        for tokens in map(Tokens, lines):
            list(_route(tokens, 0, machines, workers))
            tokens.finish()
    except InputError:
        return False
    return bool(lines)


def parse(text: str, name: str) -> Problem:
    """`jobs machines workers`; each job's number of steps, and for each step its number of machines.

    Each of those has its number, k, and k pairs `worker time`. Machines and workers count from 1.
    """
    tokens = Tokens(text)
    jobs, machines = tokens.numbers(2, "the numbers of jobs and machines", low=1).tolist()
    workers = int(tokens.numbers(1, "the number of workers", 1, MAX_MODES)[0])
    check_size(jobs, machines)
    routes = [list(_route(tokens, j, machines, workers)) for j in range(jobs)]
    tokens.finish()
    bare = shop(name, machines, [[next(iter(step.values())) for step in route] for route in routes])
    return with_workers(bare, workers, [step for route in routes for step in route])


def _route(tokens: Tokens, j: int, machines: int, workers: int) -> Iterator[Times]:
    for step in range(tokens.numbers(1, f"the length of job J{j}", 1, MAX_OPERATIONS)[0]):
        times: Times = {}
        for _ in range(tokens.numbers(1, f"the number of machines of J{j}.{step}", 1, machines)[0]):
            machine = int(tokens.numbers(1, f"the machines of J{j}.{step}", 1, machines)[0]) - 1
            count = int(tokens.numbers(1, f"the number of workers of J{j}.{step}", 1, workers)[0])
            row = tokens.numbers(2 * count, f"the workers of J{j}.{step}").tolist()
            for worker, time in zip(row[::2], row[1::2], strict=True):
                if not 1 <= worker <= workers or machine in times.setdefault(worker - 1, {}):
                    raise tokens.error(f"J{j}.{step} has the workers {row[::2]}; give each once, from 1 to {workers}")
                times[worker - 1][machine] = time
        yield times
