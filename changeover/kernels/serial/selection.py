"""Which jobs a list serves, and what is known of their money."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from changeover.core.problems.features import MONEY, features
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.objective import COST, EARLINESS
from changeover.core.schedules.measures import earliness_weights
from changeover.kernels.compiling import inline
from changeover.kernels.plant import Records, records
from changeover.kernels.serial.state import Serial


class Selection(NamedTuple):
    """Without a feature of `MONEY`, its arrays are empty."""

    jobs: Records
    """Its earliness weight and rejection cost, whether it is `optional` and `rejected`, and a range of `members`."""
    members: Integers
    """The operations of each job."""
    optional: Integers
    cost: Integers
    """Operations × machines; empty unless the objective holds costs."""
    objective: Integers
    """By level: the coefficients of earliness and of cost."""


def new_selection(data: Indexed) -> Selection:
    """One that rejects nothing."""
    problem, used = data.problem, features(data.problem)
    ranges = {"first_member": "i8", "last_member": "i8"}
    jobs = records(len(problem.jobs), earliness_weight="i8", rejection_cost="i8", **ranges, optional="?", rejected="?")
    optional = np.array(sorted(data.optional), np.int64)
    objective = np.array([[level.get(EARLINESS, 0), level.get(COST, 0)] for level in problem.objective], np.int64)
    cost = data.cost if COST in used else np.zeros((0, 0), np.int64)
    if not used & MONEY:
        return Selection(jobs[:0], optional, optional, cost, objective)
    jobs["earliness_weight"], jobs["optional"][optional] = earliness_weights(problem), True
    jobs["rejection_cost"] = [job.rejection_cost or 0 for job in problem.jobs]
    jobs["last_member"] = np.cumsum([len(own) for own in data.operations_of])
    jobs["first_member"][1:] = jobs["last_member"][:-1]
    return Selection(
        jobs, np.array([o for own in data.operations_of for o in own], np.int64), optional, cost, objective
    )


def select(selection: Selection, serial: Serial, rejected: Collection[int]) -> None:
    """Reject these jobs, and no others."""
    if len(selection.optional):
        jobs, count = selection.jobs, len(serial.order)
        jobs["rejected"] = False
        jobs["rejected"][list(rejected)] = True
        served = np.repeat(~jobs["rejected"], jobs["last_member"] - jobs["first_member"])
        serial.given.rows["serves"][:count] = np.bincount(selection.members[served], minlength=count)


@inline
def toggle(selection: Selection, serial: Serial, j: int) -> None:
    """Reject a job, or take it back."""
    job = selection.jobs[j]
    job.rejected = not job.rejected
    for member in range(job.first_member, job.last_member):
        serial.given.rows[selection.members[member]].serves += -1 if job.rejected else 1
