"""Operations that must share a machine. In a list the first of a group decides, and a move takes all along.

A group is made or declined as one. A tie to work that may be declined on its own is `loose`, and can be broken.
"""

import copy
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.problems.validation.ties import tied_groups
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import MAX_MOVED, NOBODY, ActivityList, put, take_out
from changeover.kernels.plant import Plant


class Ties(NamedTuple):
    """One thread's arrays for the operations that must share a machine."""

    groups: Integers
    """By operation, or NOBODY."""
    following: Integers
    """By operation: the next of its group, in a circle."""
    machines: Integers
    """By group: its machine in the list that is being read or built, or NOBODY."""
    loose: Integers
    """Pairs of operations."""


def _groups(data: Indexed) -> list[list[int]]:
    def depends_on(o: int) -> set[int]:
        return set(data.jobs_of[o]) if data.optional.issuperset(data.jobs_of[o]) else set()

    groups = tied_groups((o, other) for o, other in data.tied if depends_on(o) == depends_on(other))
    return [own for own in groups if (data.duration[own] != INELIGIBLE).all(axis=0).any()]


def narrowed(data: Indexed) -> Indexed:
    """A problem in which each operation has only the machines that its whole group has."""
    if not data.tied:
        return data
    groups, data = _groups(data), copy.copy(data)
    data.duration = data.duration.copy()
    for group in groups:
        data.duration[np.ix_(group, (data.duration[group] == INELIGIBLE).any(axis=0))] = INELIGIBLE
    return data


def new_ties(data: Indexed) -> Ties:
    """The groups of a problem's operations that share a machine."""
    groups, following, members = np.full(len(data.release), NOBODY), np.arange(len(data.release)), _groups(data)
    for number, group in enumerate(members):
        groups[group], following[group] = number, np.roll(group, -1)
    loose = [(o, other) for o, other in data.tied if groups[o] != groups[other] or (groups[o] == NOBODY and o != other)]
    return Ties(groups, following, np.full(len(members), NOBODY), np.array(loose, np.int64).reshape(-1, 2))


@routine
def broken(activities: ActivityList, ties: Ties) -> int:
    """What the loose ties of a list break."""
    total = 0
    for index in range(len(ties.loose)):
        one, other = activities.nodes[ties.loose[index, 0]], activities.nodes[ties.loose[index, 1]]
        total += UNWORKABLE * (one.machine != other.machine and not (one.out or other.out))
    return total


def parted(activities: ActivityList, ties: Ties) -> Integers:
    """The operations of those that it breaks."""
    nodes = activities.nodes[ties.loose]
    return ties.loose[(nodes["machine"][:, 0] != nodes["machine"][:, 1]) & ~nodes["out"].any(axis=1)].reshape(-1)


@routine
def would_part(activities: ActivityList, ties: Ties, operation: int, machine: int) -> bool:
    """While a list is built: whether an operation on a machine would break a loose tie."""
    for index in range(len(ties.loose)):
        one, other = ties.loose[index, 0], ties.loose[index, 1]
        node = activities.nodes[one + other - operation if operation in (one, other) else operation]
        if node.position < len(activities.order) and not node.out and node.machine != machine:
            return True
    return False


@inline
def forget(ties: Ties) -> None:
    """Forget the machine of each group, before a list is read or built."""
    for group in range(len(ties.machines)):
        ties.machines[group] = NOBODY


@inline
def required(ties: Ties, operation: int) -> int:
    """While a list is read or built: the machine that an operation has to take, or NOBODY."""
    return ties.machines[ties.groups[operation]] if len(ties.machines) and ties.groups[operation] != NOBODY else NOBODY


@inline
def assign(plant: Plant, ties: Ties, operation: int, machine: int) -> int:
    """While a list is read or built: the machine that an operation gets if it asks for this one."""
    if not len(ties.machines) or ties.groups[operation] == NOBODY:
        return machine
    if ties.machines[ties.groups[operation]] == NOBODY:
        is_eligible = plant.duration[operation, machine] >= 0
        ties.machines[ties.groups[operation]] = machine if is_eligible else wide(plant.fastest[operation, 0])
    return ties.machines[ties.groups[operation]]


@inline
def moved_to(activities: ActivityList, ties: Ties, operation: int) -> int:
    """The machine to which the move in hand has put another of an operation's group, or NOBODY."""
    other = ties.following[operation] if len(ties.machines) else operation
    while other != operation and (activities.nodes[other].out or not activities.nodes[other].moved):
        other = ties.following[other]
    return NOBODY if other == operation else wide(activities.nodes[other].machine)


@routine
def follow(plant: Plant, activities: ActivityList, ties: Ties, first: int, stop: int) -> bool:
    """Add to the move in hand that each group follows its moved operations. False if a range does not allow that."""
    nodes = activities.nodes
    for index in range(activities.move[0].count):
        operation = activities.moved[index].operation
        other = operation if nodes[operation].out else ties.following[operation]
        while other != operation:
            node = nodes[other]
            if not node.out and node.machine != nodes[operation].machine:
                if node.moved or not first <= node.position < stop or activities.move[0].count >= MAX_MOVED:
                    return False
                after = wide(nodes[operation].after)
                while nodes[after].position < node.position:
                    after = wide(nodes[after].after)
                while nodes[nodes[after].before].position > node.position:
                    after = wide(nodes[after].before)
                note = activities.moved[activities.move[0].count]
                take_out(plant, activities, other)
                while nodes[note.after].moved:  # It is put back before those are.
                    note.after = nodes[note.after].after
                put(plant, activities, other, after)
            other = ties.following[other]
    return True
