"""Machines that stay held until the next step takes over: tanks, and lines without buffers.

A holder's successors elsewhere are the releasers of its machine. They stand in the list before the machine's next
operation, whose setup waits for them. Only jobs that swap machines at one moment cannot stand so, and look ahead. A
releaser that still comes too late is broken.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.items import HELD_UNTIL
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, PENDING, PLACED, ActivityList, bind_machines, ready_time
from changeover.kernels.plant import Plant, StructuredArray, records

FREE, BY_START, BY_END = range(3)


class Holding(NamedTuple):
    """An oven is held by each member of its last batch."""

    until: StructuredArray
    """By node: FREE, or whether it holds its machine until its releasers start or end."""
    machines: StructuredArray
    """Whether each can be `held`, and whether it `is_oven`. While a list is untangled, its `last` operation."""
    exist: bool


def new_holding(data: Indexed, activities: ActivityList) -> Holding:
    """The arrays for a problem's held machines."""
    until, machines = (
        np.zeros(len(activities.nodes), np.uint8),
        records(len(data.setups), last="i8", held="?", is_oven="?"),
    )
    for o, successor in data.held_arcs:
        until[o] = BY_START + HELD_UNTIL.index(data.problem.operations[o].held_until)
        activities.nodes["bound"][successor] = True
    machines["held"], machines["is_oven"] = data.can_be_held, data.parallel
    bind_machines(activities, machines["held"])
    return Holding(until, machines, bool(machines["held"].any()))


@inline
def is_held(holding: Holding, machine: int) -> bool:
    """Whether a machine can be."""
    return holding.exist and holding.machines[machine].held


@inline
def _joins(activities: ActivityList, holding: Holding, node: int) -> bool:
    """Whether a node wants to share an oven's batch with the one before it."""
    own, details = activities.nodes[node], activities.details
    is_member = holding.machines[own.machine].is_oven and node < len(activities.order)
    return bool(is_member and details[own.before].label == details[node].label)


@routine
def next_release(plant: Plant, activities: ActivityList, holding: Holding, holder: int, arc: int) -> tuple[int, int]:
    """The next holder and its arc to a releaser, or NOBODY. Begin with a machine's last node, and the arc NOBODY."""
    nodes, count = activities.nodes, len(activities.order)
    while holder < count:
        row = plant.operations[holder]
        for own in range(max(arc + 1, row.middle_arc), row.last_arc if holding.until[holder] else 0):
            other = nodes[plant.arcs[own]]
            if other.position == count or not (other.out or other.machine == nodes[holder].machine):
                return holder, own
        if not _joins(activities, holding, holder):
            break
        holder, arc = wide(nodes[holder].before), NOBODY
    return NOBODY, NOBODY


@inline
def _release_time(activities: ActivityList, holding: Holding, holder: int, releaser: int) -> int:
    return activities.nodes[releaser].start if holding.until[holder] == BY_START else activities.nodes[releaser].end


@routine
def last_release(plant: Plant, activities: ActivityList, holding: Holding, last: int) -> tuple[int, int]:
    """The time at which the machine behind a node is free, and the releaser that it waits for longest, or NOBODY."""
    time, latest = activities.nodes[last].end, NOBODY
    holder, arc = next_release(plant, activities, holding, last, NOBODY)
    while holder != NOBODY:
        releaser = plant.arcs[arc]
        own = _release_time(activities, holding, holder, releaser)
        if activities.nodes[releaser].position < len(activities.order) and own >= time:
            time, latest = own, releaser
        holder, arc = next_release(plant, activities, holding, holder, arc)
    return time, latest


@routine
def is_taken(plant: Plant, activities: ActivityList, holding: Holding, last: int, operation: int) -> bool:
    """Whether the machine behind a node waits for another releaser, which the list being built does not have yet."""
    holder, arc = next_release(plant, activities, holding, last, NOBODY)
    while holder != NOBODY:
        if plant.arcs[arc] != operation and activities.nodes[plant.arcs[arc]].position == len(activities.order):
            return True
        holder, arc = next_release(plant, activities, holding, holder, arc)
    return False


@routine
def released(plant: Plant, activities: ActivityList, holding: Holding, operation: int) -> int:
    """The time at which an operation's setup may start.

    A releaser that stands behind it starts with it, if they swap.
    """
    nodes, time, member, position = activities.nodes, 0, operation, activities.nodes[operation].position
    for _ in range(len(plant.machines)):
        ahead = NOBODY
        holder, arc = next_release(plant, activities, holding, wide(nodes[member].before), NOBODY)
        while holder != NOBODY:
            releaser = plant.arcs[arc]
            if nodes[releaser].position < position:
                time = max(time, _release_time(activities, holding, holder, releaser))
            elif position < nodes[releaser].position < len(activities.order):
                ahead = releaser
            holder, arc = next_release(plant, activities, holding, holder, arc)
        if ahead == NOBODY or nodes[ahead].joins or nodes[nodes[ahead].before].position >= position:
            break
        time = max(time, max(ready_time(plant, activities, ahead, True), nodes[nodes[ahead].before].end))
        member, time = ahead, max(time, activities.details[ahead].hold)
    return time


@inline
def waiter(activities: ActivityList, holding: Holding, holder: int, releaser: int) -> int:
    """The operation that waits for a releaser to free a predecessor's machine, or NOBODY."""
    nodes, node = activities.nodes, activities.nodes[holder]
    if not holding.until[holder] or node.out or node.machine == nodes[releaser].machine:
        return NOBODY
    after = wide(node.after)
    while _joins(activities, holding, after) and activities.details[after].leader != after:
        after = wide(nodes[after].after)
    return after if after < len(activities.order) else NOBODY


@routine
def overtaken(plant: Plant, activities: ActivityList, holding: Holding, releaser: int) -> int:
    """What is broken if a machine that this timed operation frees has been taken too soon."""
    broken, row = 0, plant.operations[releaser]
    for arc in range(row.first_arc, row.middle_arc):
        other = waiter(activities, holding, plant.arcs[arc], releaser)
        if other != NOBODY and activities.nodes[other].position < activities.nodes[releaser].position:
            early = (
                _release_time(activities, holding, plant.arcs[arc], releaser) - activities.details[other].setup_start
            )
            broken += UNWORKABLE + min(early, UNWORKABLE) if early > 0 else 0
    return broken


@routine
def _unplaced(plant: Plant, activities: ActivityList, holding: Holding, last: int, waiting: int) -> tuple[int, int]:
    """A holder behind a node and its releaser that is not placed, if possible one that is not pending; or NOBODY."""
    found = NOBODY, NOBODY
    holder, arc = next_release(plant, activities, holding, last, NOBODY)
    while holder != NOBODY:
        state = activities.nodes[plant.arcs[arc]].state
        if state != PLACED and (found[0] == NOBODY or (state != PENDING and plant.arcs[arc] != waiting)):
            found = holder, plant.arcs[arc]
        holder, arc = next_release(plant, activities, holding, holder, arc)
    return found


@routine
def unplaced_releaser(plant: Plant, activities: ActivityList, holding: Holding, operation: int) -> int:
    """A releaser that has to stand before an operation in a list that is being reordered.

    It is NOBODY if there is none, or if the two swap machines.
    """
    nodes, member, first = activities.nodes, operation, NOBODY
    if _joins(activities, holding, operation):
        return NOBODY
    for _ in range(len(plant.machines)):
        holder, releaser = _unplaced(plant, activities, holding, wide(nodes[member].before), operation)
        first = releaser if member == operation else first
        if holder == NOBODY or holding.until[holder] != BY_START or nodes[member].least_setup:
            break
        if releaser == operation:
            return NOBODY
        if nodes[releaser].state != PENDING:
            break
        member = releaser
    return first


@inline
def first_releaser(plant: Plant, activities: ActivityList, holding: Holding, operation: int) -> int:
    """An unplaced releaser of the `last` operation so far on this one's machine, or NOBODY.

    It is asked for while a list is untangled.
    """
    return _unplaced(plant, activities, holding, holding.machines[activities.nodes[operation].machine].last, operation)[
        1
    ]


@routine
def _cover(
    plant: Plant, activities: ActivityList, holding: Holding, node: int, first: int, stop: int
) -> tuple[int, int]:
    nodes = activities.nodes
    if node >= len(activities.order) or nodes[node].out:
        return first, stop
    holder, arc = next_release(plant, activities, holding, wide(nodes[node].before), NOBODY)
    while holder != NOBODY:
        if nodes[plant.arcs[arc]].position > min(first, nodes[node].position):
            first, stop = min(first, nodes[node].position), max(stop, nodes[plant.arcs[arc]].position + 1)
        holder, arc = next_release(plant, activities, holding, holder, arc)
    return first, stop


@routine
def widened(plant: Plant, activities: ActivityList, holding: Holding, first: int, stop: int) -> tuple[int, int]:
    """A range of positions that also has the releasers for which the move in hand makes anything wait."""
    for index in range(activities.move[0].count):
        note = activities.moved[index]
        operation, row = note.operation, plant.operations[note.operation]
        for node in (
            operation,
            wide(activities.nodes[operation].after),
            operation if note.after == NOBODY else note.after,
        ):
            first, stop = _cover(plant, activities, holding, node, first, stop)
        for arc in range(row.first_arc, row.middle_arc):
            other = waiter(activities, holding, plant.arcs[arc], operation)
            first = first if other == NOBODY else min(first, activities.nodes[other].position)
    return first, stop
