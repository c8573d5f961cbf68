"""Ovens, whose batches run as one.

Operations in a row that have one `label` want to share a batch. The first of them leads it, and is timed for all. The
batch waits for each member, as far as the members fit and their predecessors stand before the leader in the list.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, bind_machines
from changeover.kernels.engine.rules.materials import Materials, is_taker, mode_of, ready_from, take
from changeover.kernels.engine.rules.modes_and_people import WayChoices, decide, is_open
from changeover.kernels.engine.rules.resources import Resources, add_needs, set_needs
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.randomness import Random, happens
from changeover.kernels.timing import batch_setup, setup_start

ALONE = 0.1
"""The share of the moved operations that begin a batch although they could join one."""


class Ovens(NamedTuple):
    """A batch has operations of one kind."""

    is_oven: StructuredArray
    """By machine."""
    kinds: Integers
    """By operation: its family, also where no setup depends on that."""
    labels: Integers
    """One number: the last label that was given out."""
    exist: bool


def new_ovens(data: Indexed, activities: ActivityList) -> Ovens:
    """The arrays for a problem's ovens."""
    bind_machines(activities, is_oven := np.array(data.parallel))
    return Ovens(is_oven, data.family, np.zeros(1, np.int64), bool(is_oven.any()))


@inline
def label(activities: ActivityList, ovens: Ovens, operation: int, opens: bool) -> None:
    """Let a linked operation begin a batch, or want to join the one before it."""
    before = activities.details[activities.nodes[operation].before].label
    ovens.labels[0] += 1
    activities.details[operation].label = ovens.labels[0] if opens or before == NOBODY else before


@inline
def follow(activities: ActivityList, operation: int) -> bool:
    """Give an operation the times of the one before it, if that one's batch has taken it in."""
    node, detail = activities.nodes[operation], activities.details[operation]
    before, batch = activities.nodes[node.before], activities.details[node.before]
    if not batch.left:
        return False
    node.start, node.end, node.stop, node.setup = before.start, before.end, before.stop, 0
    detail.setup_start, detail.prepared, detail.length = batch.setup_start, batch.prepared, batch.length
    detail.leader, detail.left, detail.filled, detail.pauses = batch.leader, batch.left - 1, batch.filled, batch.pauses
    return True


@inline
def _waits_for(plant: Plant, activities: ActivityList, leader: int, member: int) -> tuple[bool, bool]:
    """Whether a member has a predecessor that its batch cannot wait for; and whether it has one in the batch itself."""
    nodes, is_late, is_chained = activities.nodes, False, False
    for arc in range(plant.operations[member].first_arc, plant.operations[member].middle_arc):
        before = nodes[plant.arcs[arc]]
        if before.position >= nodes[leader].position and not before.out:
            is_inside = before.machine == nodes[leader].machine and not plant.lags[arc]
            is_late, is_chained = is_late or not is_inside, True
    return is_late, is_chained


@routine
def gather(
    plant: Plant,
    activities: ActivityList,
    ovens: Ovens,
    resources: Resources,
    choices: WayChoices,
    stock: Materials,
    pins: Integers,
    leader: int,
) -> tuple[int, int]:
    """Form an operation's batch, and take its materials and needs. Returns when its setup and its work may start."""
    nodes, node, batch = activities.nodes, activities.nodes[leader], activities.details[leader]
    machine, member, chained = wide(node.machine), wide(node.after), False
    node.setup = batch_setup(plant, machine, nodes[node.before].family, node.family, True)[0]
    free, ready = node.release, 0
    for arc in range(plant.operations[leader].first_arc, plant.operations[leader].middle_arc):
        free = max(free, nodes[plant.arcs[arc]].end)
        ready = max(ready, nodes[plant.arcs[arc]].end + plant.lags[arc])
    stop, resources.hand[0].count = wide(nodes[node.before].stop), 0
    if is_open(choices, leader):
        begin, only = (
            max(free, nodes[node.before].end + node.setup),
            mode_of(stock, leader, activities.ways[leader].wish),
        )
        decide(plant, activities, resources, choices, leader, stop, begin, only)
    if is_taker(stock, leader):
        time, batch.broken = take(stock, leader, activities.ways[leader].way, wide(node.position))
        ready = max(ready, time)
    batch.filled, batch.length = plant.operations[leader].size, node.duration
    set_needs(resources, leader, machine)
    while activities.details[member].label == batch.label and ovens.kinds[member] == ovens.kinds[leader]:
        is_late, is_chained = _waits_for(plant, activities, leader, member)
        if not is_late and is_open(choices, member):
            begin, only = (
                max(free, nodes[node.before].end + node.setup),
                mode_of(stock, member, activities.ways[member].wish),
            )
            decide(plant, activities, resources, choices, member, stop, begin, only)
        is_late = is_late or (
            is_taker(stock, member) and ready_from(stock, member, activities.ways[member].way)[0] == NEVER
        )
        other, length = nodes[member], max(batch.length, nodes[member].duration)
        # Only in a batch that takes no time can one member follow another, and its setup cannot wait for that.
        if is_late or ((length or (plant.setups_wait and node.setup)) and (chained or is_chained)):
            break
        filled = batch.filled + plant.operations[member].size
        if filled > plant.machines[machine].capacity or not add_needs(resources, member, machine):
            break
        if is_taker(stock, member):
            ready = max(ready, take(stock, member, activities.ways[member].way, wide(node.position))[0])
        free = max(free, other.release)
        ready = max(ready, max(pins[member], activities.details[member].hold))
        for arc in range(plant.operations[member].first_arc, plant.operations[member].middle_arc):
            before = nodes[plant.arcs[arc]]
            if before.position < node.position and not before.out:
                free, ready = max(free, before.end), max(ready, before.end + plant.lags[arc])
        batch.length, batch.filled, batch.pauses = length, filled, batch.pauses and other.pausable
        batch.left, member, chained = batch.left + 1, wide(other.after), chained or is_chained
    return setup_start(plant.setups_wait, nodes[node.before].end, free), max(ready, free)


@routine
def take_needs(activities: ActivityList, resources: Resources, leader: int) -> None:
    """Take in hand what a timed operation needs, together with the rest of its batch."""
    machine, member = wide(activities.nodes[leader].machine), leader
    set_needs(resources, leader, machine)
    for _ in range(activities.details[leader].left if activities.nodes[leader].ruled else 0):
        member = wide(activities.nodes[member].after)
        add_needs(resources, member, machine)


@routine
def relabel(activities: ActivityList, ovens: Ovens, first: int, stop: int) -> None:
    """Make the labels of a timed range those of its batches, so that these stay as they are when the list is sorted."""
    for position in range(first, stop if ovens.exist else first):
        operation = activities.order[position]
        node = activities.nodes[operation]
        if ovens.is_oven[node.machine] and not node.out and activities.details[operation].leader == operation:
            label(activities, ovens, operation, True)
            for _ in range(activities.details[operation].left):
                operation = wide(activities.nodes[operation].after)
                label(activities, ovens, operation, False)


@routine
def has_room(plant: Plant, activities: ActivityList, ovens: Ovens, operation: int, other: int, forward: bool) -> bool:
    """Whether the operations of one label, from a neighbour on, could take another."""
    if other >= len(activities.order) or ovens.kinds[other] != ovens.kinds[operation]:
        return False
    filled, own = plant.operations[operation].size, activities.details[other].label
    while activities.details[other].label == own:
        filled += plant.operations[other].size
        other = wide(activities.nodes[other].after if forward else activities.nodes[other].before)
    return bool(filled <= plant.machines[activities.nodes[operation].machine].capacity)


@routine
def choose_batches(plant: Plant, activities: ActivityList, ovens: Ovens, first: int, random: Random) -> None:
    """Let each moved operation join a batch beside it that has room, unless that batch stands before `first`."""
    nodes, details = activities.nodes, activities.details
    for index in range(activities.move[0].count):
        operation = activities.moved[index].operation
        node = nodes[operation]
        if node.out or not ovens.is_oven[node.machine]:
            continue
        before, after = wide(node.before), wide(node.after)
        while nodes[after].moved:
            after = wide(nodes[after].after)
        joins = nodes[before].position >= first and has_room(plant, activities, ovens, operation, before, False)
        leads = has_room(plant, activities, ovens, operation, after, True)
        is_alone = not nodes[before].moved and happens(random, ALONE)
        label(activities, ovens, operation, is_alone or not joins)
        if leads and not is_alone and not (joins and (nodes[before].moved or happens(random, 0.5))):
            details[operation].label = details[after].label


@routine
def first_changed(activities: ActivityList, ovens: Ovens, first: int) -> int:
    """The first position that has to be timed again for the move in hand, if it reorders the list from `first` on."""
    nodes = activities.nodes
    for index in range(activities.move[0].count):
        note = activities.moved[index]
        for beside in (note.operation, note.operation if note.after == NOBODY else note.after):
            other = wide(nodes[beside].before)
            own = activities.details[other].label
            while own != NOBODY and ovens.is_oven[nodes[other].machine] and activities.details[other].label == own:
                first, other = min(first, nodes[other].position), wide(nodes[other].before)
    return first
