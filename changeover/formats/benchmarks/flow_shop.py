"""Flow shops as a matrix of times: a row for each machine, as Taillard (1993) has it, or a row for each job."""

import re
from dataclasses import replace

import numpy as np

from changeover.core.errors import InputError
from changeover.core.limits import MAX_SETUP, check_size
from changeover.core.problems.building.shops import shop, without_waits
from changeover.core.problems.indexed import Integers
from changeover.core.problems.parts.items import Setups
from changeover.core.problems.problem import Problem, assuming
from changeover.formats.benchmarks.routes import PASSING
from changeover.formats.benchmarks.tokens import Tokens, lines_of, picked

_HEADING = re.compile(r"number\s+of\s+jobs,[^\n]*", re.IGNORECASE)
_SIZES = re.compile(r"\s*(\d{1,9})([ \t]+|[ \t\r]*\n\s*)(\d{1,9})((?:[ \t]+\d+){3})?[ \t\r]*\n")
"""On one line or on two, and perhaps with Taillard's seed and two bounds."""
_TIMES = re.compile(r"processing\s+times\s*:?", re.IGNORECASE)
_WIDEST_STAGE = 10
"""A first row within this, above far larger times, is likelier the stages of a hybrid flow shop that lost a line."""


def recognise_by_machine(text: str) -> bool:
    """Taillard's heading; or `n m` on one line, and m rows of n times."""
    if _HEADING.search(text[:2000]):
        return True
    sizes = _SIZES.match(text)
    return bool(sizes and "\n" not in sizes[2] and _is_matrix(text, sizes, int(sizes[3]), int(sizes[1])))


def recognise_by_job(text: str) -> bool:
    """`n m` on one line or two, and n rows of m times."""
    sizes = _SIZES.match(text)
    return bool(sizes and _is_matrix(text, sizes, int(sizes[1]), int(sizes[3])))


def _is_matrix(text: str, sizes: re.Match[str], height: int, width: int) -> bool:
    rows = lines_of(text[sizes.end() :])
    if not rows or len(rows) != height or any(len(row) != width for row in rows):
        return False
    if not all(word.isdecimal() and len(word) < 19 for row in rows for word in row):
        return width % 2 == 1  # Reading it names the word. With pairs, the reader of job shops does.
    if "\n" in sizes[2]:
        largest = [max(map(int, row)) for row in rows]
        return height < 5 or largest[0] > _WIDEST_STAGE or min(largest[1:]) <= _WIDEST_STAGE
    # Rows of pairs `machine time` are a job shop with short routes, or one that has lost its last lines.
    machines = {int(word) for row in rows for word in row[::2]}
    count = int(sizes[3])
    return bool(sizes[4]) or width % 2 == 1 or not (max(machines) < count or machines == set(range(1, count + 1)))


def parse_by_machine(text: str, name: str, instance: int | str | None = None) -> Problem:
    """Each instance has its sizes, and then the times. Taillard's files have a line of words before each."""
    starts = [found.end() for found in _HEADING.finditer(text)] or [0]
    tokens, name = picked(_TIMES.sub(lambda words: re.sub(r"\S", " ", words[0]), text), starts, name, instance)
    jobs, machines, seeded = _sizes(tokens, _SIZES.match(text, starts[0]))
    times = tokens.numbers(jobs * machines, "the times").reshape(machines, jobs)
    if tokens.peek().lower() != "number":
        tokens.finish()
    note = "as in Taillard's files, each row is a machine; --format flow-shop-by-job takes it for a job"
    return _flow_shop(name, times.T, [note] * (jobs == machines > 1 and not seeded))


def parse_by_job(text: str, name: str) -> Problem:
    """Read a flow shop that gives its sizes, and then each job's times."""
    tokens = Tokens(text)
    jobs, machines, _ = _sizes(tokens, _SIZES.match(text))
    times = tokens.numbers(jobs * machines, "the times").reshape(jobs, machines)
    tokens.finish()
    note = "each row of the square matrix was taken for a job; --format flow-shop takes it for a machine"
    return _flow_shop(name, times, [note] * (jobs == machines > 1))


def parse_no_wait(text: str, name: str) -> Problem:
    """Read a flow shop's file as a shop in which no job may wait between two steps. Nothing in a file shows that."""
    return without_waits(replace(parse_by_job(text, name), assumptions=()))


def recognise_with_setups(text: str) -> bool:
    """Whether the text has a row of times for each job, and then a setup matrix of n × n for each of the m machines."""
    if not (sizes := _SIZES.match(text)) or "\n" not in sizes[2]:
        return False
    jobs, machines, lengths = int(sizes[1]), int(sizes[3]), list(map(len, lines_of(text[sizes.end() :])))
    is_long = jobs > 1 and len(lengths) == jobs * (1 + machines)
    return is_long and set(lengths[:jobs]) == {machines} and set(lengths[jobs:]) == {jobs}


def parse_with_setups(text: str, name: str) -> Problem:
    """The sizes, each job's times, and each machine's setups. A row is the job before, and each job is a family."""
    tokens = Tokens(text)
    jobs, machines, _ = _sizes(tokens, _SIZES.match(text))
    check_size(jobs * machines, machines, jobs, machines)
    problem = _flow_shop(name, tokens.numbers(jobs * machines, "the times").reshape(jobs, machines), [])
    setups = []
    for machine in problem.machines:
        matrix = tokens.numbers(jobs**2, f"the setups of {machine.name}", high=MAX_SETUP).astype(np.int32)
        setups.append(Setups(matrix.reshape(jobs, jobs), machines=(machine.name,)))
    tokens.finish()
    steps = tuple(replace(step, family=step.jobs[0]) for step in problem.operations)
    return replace(problem, operations=steps, families=tuple(job.name for job in problem.jobs), setups=tuple(setups))


def parse_permutation(text: str, name: str, instance: int | str | None = None) -> Problem:
    """Any of these layouts, for a shop whose machines all take the jobs in one order. Nothing in a file shows that."""
    if recognise_by_machine(text):
        problem = parse_by_machine(text, name, instance)
    elif instance is not None:
        raise InputError("the file holds one instance; leave --instance out")
    else:
        problem = (parse_with_setups if recognise_with_setups(text) else parse_by_job)(text, name)
    return replace(problem, same_order=True, assumptions=tuple(own for own in problem.assumptions if own != PASSING))


def _sizes(tokens: Tokens, line: re.Match[str] | None) -> tuple[int, int, bool]:
    """The numbers of jobs and machines, and whether a seed and bounds follow them."""
    jobs, machines = tokens.numbers(2, "the numbers of jobs and machines", low=1).tolist()
    check_size(jobs * machines, machines)
    if seeded := bool(line and line[4]):
        tokens.numbers(3, "the seed and bounds")
    return jobs, machines, seeded


def _flow_shop(name: str, times: Integers, notes: list[str]) -> Problem:
    routes = [[{k: time} for k, time in enumerate(row)] for row in times.tolist()]
    return assuming(shop(name, times.shape[1], routes), *notes, PASSING)
