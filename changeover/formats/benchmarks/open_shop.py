"""Open shops, in which a job's steps have no order: in Taillard's (1993) own layout, or as a plain matrix of times."""

import re
from dataclasses import replace

from changeover.core.errors import InputError
from changeover.core.limits import check_size
from changeover.core.problems.building.shops import shop
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.flow_shop import parse_by_job
from changeover.formats.benchmarks.tokens import picked

_HEADING = re.compile(r"number\s+of\s+jobs,[^\n]*machine\s+seed[^\n]*", re.IGNORECASE)
_TITLES = re.compile(r"^[ \t]*(processing\s+times|machines)[ \t]*:", re.IGNORECASE | re.MULTILINE)


def recognise(text: str) -> bool:
    """Taillard's heading names a seed for the machines, unlike that of his flow shops. A plain matrix shows nothing."""
    return bool(_HEADING.search(text[:2000]))


def parse(text: str, name: str, instance: int | str | None = None) -> Problem:
    """Each job is also a resource, which its steps hold one at a time."""
    if not recognise(text) and instance is not None:
        raise InputError("the file holds one instance; leave --instance out")
    problem = _of_taillard(text, name, instance) if recognise(text) else parse_by_job(text, name)
    steps = tuple(replace(step, after=(), uses={step.jobs[0]: 1}) for step in problem.operations)
    resources = tuple(Resource(job.name) for job in problem.jobs)
    return replace(problem, operations=steps, resources=resources, assumptions=())


def _of_taillard(text: str, name: str, instance: int | str | None) -> Problem:
    """The heading; jobs, machines, two seeds and two bounds; each job's times; and the machine of each, from 1."""
    starts = [found.end() for found in _HEADING.finditer(text)]
    tokens, name = picked(_TITLES.sub(lambda words: re.sub(r"\S", " ", words[0]), text), starts, name, instance)
    jobs, machines = tokens.numbers(2, "the numbers of jobs and machines", low=1).tolist()
    check_size(jobs * machines, machines)
    tokens.numbers(4, "the seeds and bounds")
    times = tokens.numbers(jobs * machines, "the times").reshape(jobs, machines).tolist()
    places = tokens.numbers(jobs * machines, "the machines", 1, machines).reshape(jobs, machines).tolist()
    if tokens.peek().lower() != "number":
        tokens.finish()
    rows = (sorted(zip(*pair, strict=True)) for pair in zip(places, times, strict=True))
    return shop(name, machines, [[{k - 1: time} for k, time in row] for row in rows])
