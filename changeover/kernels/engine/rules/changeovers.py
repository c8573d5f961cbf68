"""What a changeover costs, and whether it is forbidden. Neither bears on times, so both are read off the links."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import NO_FAMILY, Indexed, Integers
from changeover.core.problems.parts.objective import COST
from changeover.kernels.compiling import inline, routine
from changeover.kernels.engine.activity_list import ActivityList, bind_machines, leader_of
from changeover.kernels.plant import Plant

BARRED = -1
"""The fee of a forbidden changeover."""


class Changeovers(NamedTuple):
    """The tables have the rows and columns of the plant's setups."""

    fees: Integers
    """Empty if all are allowed and free."""
    tables: Integers
    """By machine: where its table begins."""
    forbids: bool


def new_changeovers(data: Indexed, plant: Plant, activities: ActivityList) -> Changeovers:
    """The costs and bans of a problem's changeovers. It also marks the machines whose setups cannot pause."""
    pausable = np.array([entry.pausable for entry in data.changeovers])
    activities.nodes["pausable"][-1 - len(pausable) : -1] = pausable
    bind_machines(activities, ~pausable)
    families, is_priced = len(data.problem.families), COST in data.features
    stated = [own for own in data.problem.setups if own.forbidden is not None or (is_priced and own.cost is not None)]
    numbers = {id(entry): 1 + number for number, entry in enumerate(stated)}
    fees = np.zeros((len(stated) + bool(stated), plant.width, plant.width), np.int64)
    for table, entry in zip(fees[1:], stated, strict=True):
        own = table[:families, :families]
        own[:] = entry.cost if is_priced and entry.cost is not None else 0
        own[False if entry.forbidden is None else entry.forbidden] = BARRED
    tables = np.array([numbers.get(id(entry), 0) for entry in data.changeovers])
    for k in (k for k, family in enumerate(data.initial_family) if tables[k] and family != NO_FAMILY):
        fees[tables[k], plant.machines["start"][k]] = fees[tables[k], data.initial_family[k]]
    return Changeovers(fees.reshape(-1), tables * plant.width**2, "forbidden_changeovers" in data.features)


@inline
def fee(plant: Plant, changeovers: Changeovers, machine: int, before: int, family: int) -> int:
    """The cost of a changeover, or BARRED."""
    if not len(changeovers.fees):
        return 0
    return changeovers.fees[changeovers.tables[machine] + before * plant.width + family]


@inline
def fee_before(plant: Plant, activities: ActivityList, changeovers: Changeovers, index: int) -> int:
    """The cost of the changeover before a node of a timed list. There is none inside an oven's batch."""
    node = activities.nodes[index]
    if node.out or leader_of(activities, index) != index:
        return 0
    return fee(plant, changeovers, node.machine, activities.nodes[node.before].family, node.family)


@routine
def fees_of(
    plant: Plant, activities: ActivityList, changeovers: Changeovers, nodes: Integers, first: int, stop: int
) -> tuple[int, int]:
    """The cost of the changeovers before a range of `nodes`, and how many of them are forbidden."""
    cost = barred = 0
    for index in range(first, stop if len(changeovers.fees) else first):
        own = fee_before(plant, activities, changeovers, nodes[index])
        cost, barred = cost + max(0, own), barred + (own == BARRED)
    return cost, barred


def barred(plant: Plant, activities: ActivityList, changeovers: Changeovers) -> Integers:
    """The operations on either side of each forbidden changeover in a timed list."""
    count = len(activities.order) * changeovers.forbids
    nodes, before = activities.nodes[:count], activities.nodes["before"][:count]
    cells = changeovers.tables[nodes["machine"]] + activities.nodes["family"][before] * plant.width + nodes["family"]
    leads = ~nodes["ruled"] | (activities.details["leader"][:count] == np.arange(count))
    found = np.flatnonzero((changeovers.fees[cells] == BARRED) & ~nodes["out"] & leads)
    return np.union1d(found, before[found][before[found] < count])
