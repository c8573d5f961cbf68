"""Vallada and Ruiz (2011): unrelated machines, a setup matrix for each, makespan."""

import re

from changeover.core.limits import MAX_SETUP, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens


def recognise(text: str) -> bool:
    """The word SSD marks the format, and the two header lines mark a file that is cut off before it."""
    return bool(re.match(r"\s*\d+[ \t]+(\d+)[ \t]+1[ \t\r]*\n\s*\1[ \t\r]*\n", text) or re.search(r"\sSSD\s", text))


def parse(text: str, name: str) -> Problem:
    """`n m 1`, `m`, n rows of m pairs `machine time`, `SSD`, then `M<k>` and an n × n matrix for each machine."""
    tokens = Tokens(text)
    jobs, machines = sizes(tokens)
    check_size(jobs, machines, jobs, machines)
    names = [f"J{j}" for j in range(jobs)]
    model = Model(name, objective="makespan", families=names)
    for job in names:
        model.add_job(job, duration=by_machine(tokens, machines, job, "time"), family=job)
    tokens.expect("SSD")
    for k in range(machines):
        machine = model.add_machine(f"M{k}")
        tokens.expect(machine)
        matrix = tokens.numbers(jobs * jobs, f"the setups of {machine}", high=MAX_SETUP)
        model.add_setups(matrix.reshape(jobs, jobs), machines=machine)
    tokens.finish()
    return model.build()


def sizes(tokens: Tokens) -> tuple[int, int]:
    """The numbers of jobs and machines in the header."""
    jobs, machines, stages, again = tokens.numbers(4, "the header", low=1).tolist()
    if stages != 1 or again != machines:
        raise tokens.error("the header is wrong; write `jobs machines 1`, then the number of machines again")
    check_size(jobs, machines)
    return jobs, machines


def by_machine(tokens: Tokens, machines: int, job: str, what: str) -> dict[str, int]:
    """A job's row of pairs: a machine, and a time or an amount."""
    row = tokens.numbers(2 * machines, f"the {what}s of job {job}").tolist()
    if sorted(row[::2]) != list(range(machines)):
        raise tokens.error(f"job {job} must give each machine from 0 to {machines - 1} once, each with its {what}")
    return {f"M{k}": value for k, value in zip(row[::2], row[1::2], strict=True)}
