"""Which jobs a list serves, and what is known of their money."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from changeover.core.problems.features import MONEY, features
from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline
from changeover.kernels.money import Money, new_money
from changeover.kernels.plant import Records, records
from changeover.kernels.serial.state import Serial


class Selection(NamedTuple):
    """Without a feature of `MONEY`, its arrays are empty."""

    jobs: Records
    """Its rejection cost, whether it is `optional` and `rejected`, and a range of `members`."""
    members: Integers
    """The operations of each job."""
    optional: Integers
    money: Money


def new_selection(data: Indexed) -> Selection:
    """One that rejects nothing."""
    problem, optional, money = data.problem, np.array(sorted(data.optional), np.int64), new_money(data)
    ranges = {"first_member": "i8", "last_member": "i8"}
    jobs = records(len(problem.jobs), rejection_cost="i8", **ranges, optional="?", rejected="?")
    if not features(problem) & MONEY:
        return Selection(jobs[:0], optional, optional, money)
    jobs["rejection_cost"], jobs["optional"][optional] = [job.rejection_cost or 0 for job in problem.jobs], True
    jobs["last_member"] = np.cumsum([len(own) for own in data.operations_of])
    jobs["first_member"][1:] = jobs["last_member"][:-1]
    return Selection(jobs, np.array([o for own in data.operations_of for o in own], np.int64), optional, money)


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
