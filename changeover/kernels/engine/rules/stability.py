"""The plan that is on the shop floor: its pins, and how many operations have moved against it."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import ActivityList
from changeover.kernels.measures import extend_run
from changeover.kernels.plant import UNPINNED, Plant, pin_table

NOWHERE = -1
NEAR = 4
"""The largest difference in rank at which two operations still count as old neighbours."""


class Stability(NamedTuple):
    """An operation is unmoved if it is in the longest run of rising ranks among those still on their old machine."""

    machines: Integers
    """By node: its old machine, or NOWHERE."""
    ranks: Integers
    by_rank: Integers
    """The operation of each rank. Those of one machine follow each other."""
    placed: int
    """How many have an old place."""
    level: int
    move_cost: int
    unmoved: Integers
    """By machine, two rows: in the list as it stands, and with the move in hand."""
    lowest: Integers
    """Room for the lowest rank that ends a run of each length."""
    pins: Integers
    """By operation. Only where setups wait is a pin more than a release."""
    pinned: bool


def new_stability(data: Indexed, plant: Plant, activities: ActivityList) -> Stability:
    """The arrays for a problem's commitments."""
    machines, ranks = np.full((2, len(activities.nodes)), NOWHERE)
    machines[list(data.places)] = [machine for machine, _ in data.places.values()]
    unmoved, lowest = np.zeros((2, len(data.setups)), np.int64), np.zeros(len(activities.order), np.int64)
    by_rank = np.array(sorted(data.places, key=data.places.__getitem__), np.int64)
    ranks[by_rank] = range(len(by_rank))
    given, pins, operations = data.commitments, pin_table(data), activities.nodes[: len(activities.order)]
    operations["bound"] |= pins != UNPINNED
    if not plant.setups_wait:
        operations["release"] = np.maximum(operations["release"], pins)
    placed = len(data.places)
    return Stability(
        machines, ranks, by_rank, placed, given.level, given.move_cost, unmoved, lowest, pins, bool(data.pins)
    )


@routine
def _count_unmoved(activities: ActivityList, stability: Stability, machine: int) -> int:
    count, length, lowest = len(activities.order), 0, stability.lowest
    node = wide(activities.nodes[count + machine].after)
    while node < count:
        if stability.machines[node] == machine:
            length = extend_run(lowest, length, stability.ranks[node])
        node = wide(activities.nodes[node].after)
    return length


@routine
def count_moved(activities: ActivityList, stability: Stability) -> int:
    """Count afresh, for the list as it stands."""
    moved = stability.placed
    for machine in range(len(stability.unmoved[0]) if moved else 0):
        stability.unmoved[0, machine] = _count_unmoved(activities, stability, machine)
        moved -= stability.unmoved[0, machine]
    return moved


@routine
def more_moved(activities: ActivityList, stability: Stability) -> int:
    """What the move in hand adds. An operation counts on its old machine only, so no other has to be counted."""
    more = 0
    for index in range(activities.move[0].count):
        machine, seen = stability.machines[activities.moved[index].operation], False
        for other in range(index):
            seen |= stability.machines[activities.moved[other].operation] == machine
        if machine != NOWHERE and not seen:
            stability.unmoved[1, machine] = _count_unmoved(activities, stability, machine)
            more += stability.unmoved[0, machine] - stability.unmoved[1, machine]
    return more


@routine
def keep_count(activities: ActivityList, stability: Stability) -> None:
    """Update the count of moved operations once the move in hand is accepted."""
    for index in range(activities.move[0].count):
        machine = stability.machines[activities.moved[index].operation]
        if machine != NOWHERE:
            stability.unmoved[0, machine] = stability.unmoved[1, machine]


@inline
def is_unsettled(activities: ActivityList, stability: Stability, operation: int) -> bool:
    """Whether it has left its machine, or it or its follower is out of turn. A move from here may undo another."""
    node, rank = activities.nodes[operation], stability.ranks[operation]
    if stability.machines[operation] != node.machine:
        return bool(rank != NOWHERE)
    before, after = stability.ranks[node.before], stability.ranks[node.after]
    return bool((after != rank + 1 and after != NOWHERE) or (before != rank - 1 and before != NOWHERE))


@inline
def is_in_turn(activities: ActivityList, stability: Stability, operation: int, after: int) -> bool:
    """Whether the place in front of a node looks like an operation's old one, by its two neighbours."""
    home, rank, before = stability.machines[operation], stability.ranks[operation], activities.nodes[after].before
    if activities.nodes[after].machine != home:
        return False
    behind = stability.machines[before] == home and 0 < rank - stability.ranks[before] <= NEAR
    ahead = stability.machines[after] == home and 0 < stability.ranks[after] - rank <= NEAR
    return bool(behind or ahead) and not (
        (stability.machines[before] == home and 0 < stability.ranks[before] - rank <= NEAR)
        or (stability.machines[after] == home and 0 < rank - stability.ranks[after] <= NEAR)
    )


@routine
def old_place(activities: ActivityList, stability: Stability, operation: int, step: int) -> int:
    """The node in front of which an operation stands behind its old predecessor (step -1) or before its old follower.

    Those that have left the machine are passed over. If all have, it is the first or the last place there.
    """
    home, rank = stability.machines[operation], stability.ranks[operation] + step
    while 0 <= rank < stability.placed and stability.machines[stability.by_rank[rank]] == home:
        other = activities.nodes[stability.by_rank[rank]]
        if other.machine == home and not other.out:
            return stability.by_rank[rank] if step > 0 else wide(other.after)
        rank += step
    start = len(activities.order) + home
    return start + len(stability.unmoved[0]) if step > 0 else wide(activities.nodes[start].after)
