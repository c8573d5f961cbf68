"""Jobs that may be declined. An operation that serves no other job is then left out."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, routine
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, take_out
from changeover.kernels.network import Network
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.randomness import Random, below

MARKS = 63
"""The most jobs that one entry of a list can mark as declined."""
TRIES = 12
"""How many optional jobs are looked at, in search of a declined one that suits a time."""


class Declining(NamedTuple):
    """The arrays for optional jobs.

    In a list, a declined job is marked by a `bit` in the entry of one of its operations, its `anchor`.
    """

    jobs: StructuredArray
    """By job of the network: its `cost` if it is `declined`, and if it is optional a range of `members`."""
    members: Integers
    """The operations of each optional job, each behind its predecessors."""
    optional: Integers
    serves: Integers
    """By operation: how many of its jobs are not declined."""
    marks: Integers
    """By operation: the bits that are set."""
    toggled: Integers
    """The two jobs at most that the move in hand has declined or accepted; else NOBODY."""


def new_declining(data: Indexed, network: Network) -> Declining:
    """The state in which no job is declined."""
    ranges = dict.fromkeys(("cost", "first_member", "last_member", "anchor", "bit"), "i8")
    jobs, members, optional = records(len(network.jobs), **ranges, declined="?"), list[int](), []
    taken = np.zeros(len(data.release), np.int64)
    for j in sorted(data.optional):
        own = sorted(data.operations_of[j], key=data.rank.__getitem__)
        anchor = min(own, key=lambda o: len(data.jobs_of[o]))
        if taken[anchor] < MARKS:
            cost = data.problem.jobs[j].rejection_cost
            jobs[j] = cost, len(members), len(members) + len(own), anchor, 1 << int(taken[anchor]), False
            members += own
            taken[anchor] += 1
            optional.append(j)
    serves = np.array([len(own) for own in data.jobs_of], np.int64)
    return Declining(
        jobs, np.array(members, np.int64), np.array(optional, np.int64), serves, 0 * taken, np.full(2, NOBODY)
    )


def mark(declining: Declining, entries: StructuredArray, declined: Collection[int]) -> None:
    """Let a list decline these jobs, and no others."""
    marks, jobs = np.zeros(len(entries), np.int64), declining.jobs[list(declined)]
    np.bitwise_or.at(marks, jobs["anchor"], jobs["bit"])
    entries["declines"] = marks[entries["operation"]]


def marked(declining: Declining, entries: StructuredArray) -> list[int]:
    """The jobs that a list declines."""
    marks, jobs = np.zeros(len(entries), np.int64), declining.jobs[declining.optional]
    marks[entries["operation"]] = entries["declines"]
    return list(declining.optional[marks[jobs["anchor"]] & jobs["bit"] != 0].tolist())


@routine
def toggle(declining: Declining, j: int) -> None:
    """Decline a job, or accept it again."""
    job = declining.jobs[j]
    job.declined = not job.declined
    declining.marks[job.anchor] ^= job.bit
    for member in range(job.first_member, job.last_member):
        declining.serves[declining.members[member]] += -1 if job.declined else 1


@routine
def select(declining: Declining, entries: StructuredArray, scratch: Integers) -> None:
    """Decline the jobs that a list marks."""
    for position in range(len(entries) if len(declining.optional) else 0):
        scratch[entries[position].operation] = entries[position].declines
    for index in range(len(declining.optional)):
        job = declining.jobs[declining.optional[index]]
        if job.declined != (scratch[job.anchor] & job.bit != 0):
            toggle(declining, declining.optional[index])


@routine
def exchange_job(plant: Plant, activities: ActivityList, declining: Declining, j: int, first: int, stop: int) -> bool:
    """Make it part of the move in hand that a job is declined or accepted, if it lies within a range of the list.

    The operations that it brings are taken out too, and have yet to be put somewhere.
    """
    job, fits = declining.jobs[j], True
    for member in range(job.first_member, job.last_member):
        operation = declining.members[member]
        node, row = activities.nodes[operation], plant.operations[operation]
        fits &= first <= node.position < stop and not node.moved
        for arc in range(row.first_arc, row.last_arc if job.declined else 0):
            other = activities.nodes[plant.arcs[arc]]
            fits &= other.out or (other.position < stop if arc < row.middle_arc else other.position >= first)
    if not fits or job.first_member == job.last_member:
        return False
    toggle(declining, j)
    declining.toggled[1], declining.toggled[0] = declining.toggled[0], j
    for member in range(job.first_member, job.last_member):
        if declining.serves[declining.members[member]] == (not job.declined):
            take_out(plant, activities, declining.members[member])
    return True


@routine
def some_declined(plant: Plant, network: Network, declining: Declining, time: int, random: Random) -> int:
    """A declined job, if possible one that could be worked on at a time; or NOBODY."""
    found = NOBODY
    for _ in range(TRIES):
        j = declining.optional[below(random, len(declining.optional))]
        if declining.jobs[j].declined:
            found, first = j, declining.members[declining.jobs[j].first_member]
            if plant.operations[first].release <= time < network.jobs[j].deadline:
                break
    return found


@routine
def accepted_with(declining: Declining, owner: int, operation: int, random: Random) -> int:
    """An operation's first job; or if it has several, perhaps another optional one."""
    for _ in range(TRIES if declining.serves[operation] > 1 or declining.jobs[owner].declined else 0):
        j = declining.optional[below(random, len(declining.optional))]
        job = declining.jobs[j]
        for member in range(job.first_member, job.first_member if job.declined else job.last_member):
            if declining.members[member] == operation:
                return j
    return owner


@inline
def settle_jobs(declining: Declining, keep: bool) -> None:
    """Keep what `exchange_job` has decided, or undo it."""
    for index in range(len(declining.toggled)):
        if declining.toggled[index] != NOBODY and not keep:
            toggle(declining, declining.toggled[index])
        declining.toggled[index] = NOBODY
