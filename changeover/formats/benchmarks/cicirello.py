"""Cicirello (2003): one machine, sequence-dependent setups, total weighted tardiness."""

import re

import numpy as np

from changeover.core.errors import InputError
from changeover.core.limits import MAX_SETUP, MAX_TIME, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.indexed import Integers
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens

_SIZE = re.compile(r"Problem\s+Size:", re.IGNORECASE)
_BEGIN = re.compile(r"Begin\s+Problem\s+Specification", re.IGNORECASE)


def recognise(text: str) -> bool:
    """The header states the problem's number or size."""
    return bool(re.search(r"Problem\s+(Instance|Size):", text[:2000], re.IGNORECASE))


def parse(text: str, name: str) -> Problem:
    """A header; times, weights and due dates; then rows `i j s`, where i = -1 is the initial setup."""
    size, begin = _SIZE.search(text), _BEGIN.search(text)
    if not size or not begin:
        raise InputError("the header lacks 'Problem Size:' or 'Begin Problem Specification'; get a complete copy")
    jobs = int(Tokens(text, size.end()).numbers(1, "the problem size", low=1)[0])
    check_size(jobs, 1, jobs, 1)
    tokens = Tokens(text, begin.end())
    columns = []
    for heading, low in (("Process Times:", 0), ("Weights:", 0), ("Duedates:", -MAX_TIME)):
        tokens.expect(heading)
        columns.append(tokens.numbers(jobs, repr(heading), low).tolist())
    tokens.expect("Setup Times:")
    setups = _setups(tokens, jobs)
    tokens.expect("End Problem Specification")
    tokens.finish()

    names = [f"J{j}" for j in range(jobs)]
    model = Model(name, objective="total_tardiness", families=names)
    model.add_machine("M0")
    for job, duration, weight, due in zip(names, *columns, strict=True):
        model.add_job(job, weight=weight, due=due, duration=duration, family=job)
    model.add_setups(setups[1:], initial=setups[0])
    return model.build()


def _setups(tokens: Tokens, jobs: int) -> Integers:
    """The initial setups, then the matrix. There are n² distinct rows, so no pair can be missing."""
    rows = tokens.numbers(3 * jobs * jobs, "'Setup Times:'", -1, MAX_SETUP).reshape(-1, 3)
    before, job, time = rows.T
    repeated = np.ones(len(rows), bool)
    repeated[np.unique(before * jobs + job, return_index=True)[1]] = False
    for wrong, cure in (
        ((before >= jobs) | (job >= jobs) | (job < 0) | (before == job), f"name two different jobs below {jobs}"),
        (time < 0, "a setup cannot be negative"),
        (repeated, "give each pair of jobs once"),
    ):
        for row in np.flatnonzero(wrong)[:1]:
            raise tokens.error(f"the setup {' '.join(map(str, rows[row]))} is wrong; {cure}", 3 * int(row))
    table = np.zeros((jobs + 1, jobs), np.int64)
    table[before + 1, job] = time
    return table
