"""Flexible job shops in the layout of Brandimarte (1993)."""

import re

from changeover.core.errors import InputError
from changeover.core.limits import MAX_OPERATIONS, MAX_SETUP, check_size
from changeover.core.problems.building.shops import Route, shop
from changeover.core.problems.problem import Problem, assuming
from changeover.formats.benchmarks.routes import MachineNumbers
from changeover.formats.benchmarks.tokens import Tokens

_SAMPLE = 50
"""How many lines tell this format from a job shop's."""
_HEADER = re.compile(r"\s*(\d{1,9})[ \t]+(\d{1,9})([ \t]+\d+(?:[.,]\d+)?)?[ \t\r]*\n")


def recognise(text: str) -> bool:
    """A header with the mean flexibility; or without, and then a line that is a whole job and no job shop's route."""
    header = _HEADER.match(text)
    if not header or header[3]:
        return bool(header)
    lines = text[header.end() : header.end() + 1_000_000].split("\n", _SAMPLE)[:_SAMPLE]
    rows = [words for line in lines if (words := line.split())][: int(header[1])]
    if not rows or not _is_job(rows[0]):
        return False
    if len(rows[0]) == 2 * int(header[2]) and 0 in map(int, rows[0][::2]):
        return False
    # The first of a job shop's routes of unequal length can pass for a job by chance, but hardly all of them.
    return all(map(_is_job, rows)) or any(len(words) % 2 for words in rows)


def _is_job(words: list[str]) -> bool:
    if not all(word.isdecimal() and len(word) < 19 for word in words):
        return False
    position, steps = 1, 0
    while position < len(words):
        position, steps = position + 1 + 2 * int(words[position]), steps + 1
    return position == len(words) and steps == int(words[0])


def parse(text: str, name: str) -> Problem:
    """`jobs machines [flexibility]`; each job's number of steps, and for each step k and k pairs `machine time`.

    Machines count from 1, or from 0. A setup matrix over all operations may follow for each machine.
    """
    header = _HEADER.match(text)
    if not header:
        raise InputError("line 1 is no .fjs header; write the numbers of jobs and machines there")
    jobs, machines, tokens = int(header[1]), int(header[2]), Tokens(text, header.end())
    check_size(jobs, machines)
    numbering = MachineNumbers(machines, usual=1)
    routes = [_route(tokens, numbering, j) for j in range(jobs)]
    count, setups = sum(map(len, routes)), []
    if tokens.count_left() >= max(2, count):  # Less than a row of a matrix is something else, which `finish` names.
        check_size(count, machines, count, machines)
        for k in range(machines):
            setups.append(tokens.numbers(count**2, f"the setups of machine M{k}", high=MAX_SETUP).reshape(count, count))
    tokens.finish()
    return assuming(shop(name, machines, numbering.from_zero(routes), setups), *numbering.notes())


def _route(tokens: Tokens, numbering: MachineNumbers, j: int) -> Route:
    route = []
    for step in range(tokens.numbers(1, f"the length of job J{j}", 1, MAX_OPERATIONS)[0]):
        count = int(tokens.numbers(1, f"the number of machines of J{j}.{step}", 1, numbering.count)[0])
        row = tokens.numbers(2 * count, f"the machines of J{j}.{step}").tolist()
        route.append(dict(zip(row[::2], row[1::2], strict=True)))
        if len(route[-1]) < count or not all(map(numbering.admits, route[-1])):
            raise tokens.error(f"J{j}.{step} has the machines {row[::2]}; give each once, {numbering.range()}")
    return route
