"""Rabadi, Moraga and Al-Salem (2006): unrelated machines, a setup matrix for each, makespan."""

import re

import numpy as np

from changeover.core.limits import MAX_SETUP, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens, lines_of

_HEADER = re.compile(r"\s*(\d{1,9})[ \t\r]*\n\s*(\d{1,9})[ \t\r]*\n")


def recognise(text: str) -> bool:
    """Two lines of one number, a row of times for each job, and then a row that is as long as there are jobs."""
    header = _HEADER.match(text)
    if not header:
        return False
    machines, jobs = int(header[1]), int(header[2])
    lengths = [len(words) for words in lines_of(text[header.end() : header.end() + 10_000_000])[: jobs + 1]]
    return len(lengths) == jobs + 1 and lengths[-1] == jobs and set(lengths[:-1]) == {machines}


def parse(text: str, name: str) -> Problem:
    """`m`, `n`, n rows of m times, and an n × n matrix for each machine, whose diagonal is the initial setup."""
    tokens = Tokens(text)
    machines, jobs = tokens.numbers(2, "the numbers of machines and jobs", low=1).tolist()
    check_size(jobs, machines, jobs, machines)
    names = [f"J{j}" for j in range(jobs)]
    model = Model(name, objective="makespan", families=names)
    for job in names:
        row = tokens.numbers(machines, f"the times of job {job}").tolist()
        model.add_job(job, duration={f"M{k}": time for k, time in enumerate(row)}, family=job)
    for k in range(machines):
        machine = model.add_machine(f"M{k}")
        matrix = tokens.numbers(jobs * jobs, f"the setups of {machine}", high=MAX_SETUP).reshape(jobs, jobs)
        initial = matrix.diagonal().copy()
        np.fill_diagonal(matrix, 0)
        model.add_setups(matrix, machines=machine, initial=initial)
    tokens.finish()
    return model.build()
