"""Two weeks of a pharmaceutical department, in minutes, at the sizes of Ciavotta, Meloni and Pranzo (2016), section 4.

The paper gives no distributions, so these are ours. The dates are laid around a hidden schedule, which meets every
deadline.
"""

from dataclasses import dataclass, replace

import numpy as np

from changeover.core.limits import check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, parameter
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.timing import Batches, earliest

DAY = 1440
FAMILIES, CAMPAIGN, MINOR_SETUP = 8, 3, 30


@dataclass(frozen=True)
class Options(Parameters):
    """Campaigns, downtime and deadlines in a pharmaceutical plant (Ciavotta, Meloni and Pranzo 2016)."""

    department: str = parameter(
        "dispensing", "2 machines with setups, or 3 without", choices=("dispensing", "counting")
    )
    jobs: int = parameter(0, "number of jobs; 0 draws it: 40 to 60 for dispensing, 400 to 480 for counting")
    deadlines: float = parameter(0.2, "share of the jobs that have a deadline; the paper has 0, 0.2 and 0.4", high=1)
    downtime: str = parameter("little", "one stop in all, or six on each machine", choices=("little", "much"))


def generate(options: Options, seed: int) -> Problem:
    """A problem whose deadlines can all be met."""
    return with_witness(options, seed)[0]


def with_witness(options: Options, seed: int) -> tuple[Problem, Schedule]:
    """The problem, and a schedule that keeps all its rules."""
    rng = np.random.default_rng(seed)
    plain = _undated(options, seed, rng)
    data = Indexed(plain)
    witness = earliest(data, _hidden_batches(data, rng))
    entries = {entry.operation: entry for entry in witness}
    urgent = set(rng.permutation(len(plain.jobs))[: round(options.deadlines * len(plain.jobs))].tolist())
    jobs, operations = [], []
    for j, (job, operation) in enumerate(zip(plain.jobs, plain.operations, strict=True)):
        entry = entries[operation.name]
        deadline = entry.end + int(rng.integers(DAY)) if j in urgent else None
        due = max(entry.end - entry.start, entry.end + int(rng.integers(-2 * DAY, DAY)))
        jobs.append(replace(job, deadline=deadline, due=due if deadline is None else deadline))
        operations.append(replace(operation, release=max(0, entry.start - int(rng.integers(DAY, 5 * DAY)))))
    return replace(plain, jobs=tuple(jobs), operations=tuple(operations)), witness


def _undated(options: Options, seed: int, rng: np.random.Generator) -> Problem:
    dispensing = options.department == "dispensing"
    machines, sizes, times = (2, (40, 61), (200, 901)) if dispensing else (3, (400, 481), (30, 211))
    count = options.jobs or int(rng.integers(*sizes))
    check_size(count, machines)
    families = [f"F{f + 1}" for f in range(FAMILIES if dispensing else 0)]
    name = f"{options.department}_{count}_{options.deadlines:g}-{options.downtime}_{seed}"
    model = Model(name, objective=("max_lateness", "makespan", "tardy_jobs"), families=families)
    if dispensing:
        major = rng.integers(120, 301, (FAMILIES, FAMILIES))
        model.add_setups(
            np.where(np.eye(FAMILIES), MINOR_SETUP, major), initial=major.diagonal(), restart=major.diagonal()
        )
    stopped = range(machines) if options.downtime == "much" else [rng.integers(machines)]
    for k in range(machines):
        begins = rng.integers(14 * DAY, size=(6 if options.downtime == "much" else 1) * (k in stopped))
        downtime = [(begin, begin + rng.integers(120, 481)) for begin in begins]
        model.add_machine(f"M{k + 1}", capacity=CAMPAIGN if dispensing else None, downtime=downtime)
    for j in range(count):
        family = families[rng.integers(FAMILIES)] if dispensing else None
        model.add_job(f"J{j + 1}", duration=int(rng.integers(*times)), family=family)
    return model.build()


def _hidden_batches(data: Indexed, rng: np.random.Generator) -> Batches:
    """Campaigns of random length, in random order, each on the machine with the least work so far."""
    campaigns = []
    for family in np.unique(data.family):
        jobs = np.flatnonzero(data.family == family).tolist()
        while jobs:
            campaigns.append(
                [jobs.pop() for _ in range(min(len(jobs), rng.integers(CAMPAIGN) + 1 if family >= 0 else 1))]
            )
    batches: Batches = [[] for _ in data.setups]
    work = np.zeros(len(batches), np.int64)
    for index in rng.permutation(len(campaigns)):
        batches[work.argmin()].append(campaigns[index])
        work[work.argmin()] += data.duration[campaigns[index], 0].sum()
    return batches
