"""Moves that exchange two blocks of operations, on one machine or between two. Either block may be empty.

A move is priced by timing only the operations that it touches, with the slopes of those around them.
"""

import numpy as np

from changeover.heuristics.search.general.moves.slopes import (
    Slopes,
    converted,
    estimated_end,
    fee_price,
    free_after,
    freed,
    job_price,
    machine_price,
    work_price,
)
from changeover.heuristics.search.general.moves.windows import Window, node_at
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import ActivityList, put, take_out
from changeover.kernels.plant import Plant, setup
from changeover.kernels.randomness import Random, below, happens

MAX_BLOCK = 12
"""The most operations in a block, and between two blocks on one machine."""
GROWTH, TRANSFER_GROWTH = 0.5, 0.25
"""The chance that a block takes one more operation, along a machine and between two. Long blocks seldom pass."""
WHOLE_CAMPAIGN = 0.25
"""Where there are setups, the share of moves that take all of one family that stand in a row."""
KEEP_CAMPAIGNS = 0.75
"""Where there are setups, the share of moves that look for a place where they split no campaign."""
APART = 0.25
"""The share of the moves on one machine whose two blocks are not adjacent."""
SEEK = 6
"""How far a transfer looks for a campaign of its family."""

Blocks = tuple[int, int, int, int]
"""Two blocks, each as its first node and the node behind it. On one machine, the first is the earlier."""


@inline
def _extent(random: Random, growth: float) -> int:
    """A length from 1, which goes on with a probability of `growth`."""
    length = 1
    while length < MAX_BLOCK and happens(random, growth):
        length += 1
    return length


@inline
def _block_end(activities: ActivityList, window: Window, node: int, length: int, campaign: bool) -> int:
    """The node behind a block of that length; or if `campaign`, behind all of its last one's family that follow."""
    nodes, stop, family = activities.nodes, window.bounds[0].stop, -1
    for taken in range(MAX_BLOCK):
        if nodes[node].position >= stop or (taken >= length and not (campaign and nodes[node].family == family)):
            break
        node, family = wide(nodes[node].after), nodes[node].family
    return node


@inline
def campaign_start(activities: ActivityList, window: Window, node: int) -> int:
    """The first of the operations of one family that lead up to a node."""
    nodes = activities.nodes
    for _ in range(MAX_BLOCK - 1):
        before = nodes[nodes[node].before]
        if before.position < window.bounds[0].first or before.family != nodes[node].family:
            break
        node = wide(nodes[node].before)
    return node


@inline
def draw_shift(activities: ActivityList, window: Window, operation: int, campaigns: bool, random: Random) -> Blocks:
    """An operation or a campaign, and a block that it overtakes or is overtaken by. The second may be empty."""
    whole, long_first = campaigns and happens(random, WHOLE_CAMPAIGN), happens(random, 0.5)
    keep = campaigns and happens(random, KEEP_CAMPAIGNS)
    first, length = campaign_start(activities, window, operation) if whole else operation, _extent(random, GROWTH)
    second = middle = _block_end(activities, window, first, length if long_first else 1, whole or (keep and long_first))
    if happens(random, APART):
        second = _block_end(activities, window, middle, _extent(random, GROWTH), keep)
    stop = _block_end(activities, window, second, 1 if long_first else length, keep and (whole or not long_first))
    return first, middle, second, stop


@inline
def draw_transfer(
    plant: Plant,
    activities: ActivityList,
    slopes: Slopes,
    window: Window,
    operation: int,
    campaigns: bool,
    random: Random,
) -> Blocks:
    """Two blocks of different machines at about one time. Both are empty if there is no other machine."""
    nodes, node, eligible = activities.nodes, activities.nodes[operation], plant.operations[operation].eligible
    if eligible == 1:
        return operation, operation, operation, operation
    machine = wide(plant.fastest[operation, below(random, eligible - 1)])
    machine = wide(plant.fastest[operation, eligible - 1]) if machine == node.machine else machine
    whole, keep = campaigns and happens(random, WHOLE_CAMPAIGN), campaigns and happens(random, KEEP_CAMPAIGNS)
    first = campaign_start(activities, window, operation) if whole else operation
    middle = _block_end(activities, window, first, _extent(random, TRANSFER_GROWTH), whole)
    time = converted(plant, node.machine, machine, slopes.nodes[first].done - 0.5 * nodes[first].duration)
    second = node_at(activities, slopes, window, machine, wide(nodes[first].position), time)
    steps, later = _extent(random, GROWTH) - 1, happens(random, 0.5)
    for step in range(SEEK if keep else steps):
        before = nodes[nodes[second].before]
        at_edge = second == window.exits[machine] if later else before.position < window.bounds[0].first
        if at_edge or (step >= steps and (node.family == nodes[second].family or node.family == before.family)):
            break
        second = wide(nodes[second].after if later else nodes[second].before)
    if happens(random, 0.5):
        return first, middle, second, second
    return (
        first,
        middle,
        second,
        _block_end(activities, window, second, _extent(random, TRANSFER_GROWTH), whole and keep),
    )


@inline
def _run(
    plant: Plant,
    activities: ActivityList,
    slopes: Slopes,
    first: int,
    stop: int,
    machine: int,
    front: tuple[int, int, float],
    busy: float,
    changes: float,
) -> tuple[tuple[int, int, float], float]:
    """Run a block on a machine, behind a front: a cursor, a family and a time. Returns the new front, and the price."""
    cursor, family, free = front
    operation, price = first, 0.0
    while operation != stop:
        node, own, duration = activities.nodes[operation], slopes.nodes[operation], plant.duration[operation, machine]
        if duration < 0 or own.stale:
            return front, np.inf
        change = setup(plant, machine, family, node.family)
        ready = converted(plant, node.machine, machine, own.ready)
        if slopes.overlaps[machine] and family == node.family:  # It may well join the batch before it.
            change, free = 0, max(free, ready + duration)
        else:
            free = estimated_end(
                plant, cursor, free + own.extra + own.wait, change, ready + own.wait, duration, node.pausable
            )
        price += job_price(slopes, operation, converted(plant, machine, node.machine, free))
        price += (busy + own.rent) * (duration - node.duration) + (changes + own.setup_rent) * (change - own.setup)
        if slopes.priced:
            price += work_price(slopes, operation, node.machine, machine)
        price, free = price + fee_price(plant, slopes, machine, family, node.family) - own.fee, free_after(own, free)
        operation, family = wide(node.after), wide(node.family)
    return (cursor, family, free), price


@routine
def estimate(
    plant: Plant, activities: ActivityList, slopes: Slopes, blocks: Blocks, busy: float, changes: float
) -> float:
    """The price of an exchange, where machine time costs `busy` and setups `changes`; infinite if it cannot be made."""
    first, middle, second, stop = blocks
    nodes, price = activities.nodes, 0.0
    apart = nodes[first].machine != nodes[second].machine
    front = (0, 0, 0.0)
    for part in range(3):
        if part == 0 or (part == 2 and apart):
            before = nodes[second if part else first].before
            if slopes.nodes[before].stale:
                return np.inf
            front = (wide(slopes.nodes[before].stop), wide(nodes[before].family), freed(slopes.nodes[before]))
        machine = wide(nodes[second if part else first].machine)
        begin, end = (second, stop) if part == 0 else (first, middle) if part == 2 else (middle, second)
        if part == 1 and apart:
            continue
        front, own = _run(plant, activities, slopes, begin, end, machine, front, busy, changes)
        price += own
        if part == 2 or apart:
            after = stop if part else middle
            if slopes.nodes[after].stale or price == np.inf:
                return np.inf
            change = setup(plant, machine, front[1], nodes[after].family)
            price += machine_price(plant, slopes, after, front[2], change)
            price += (changes + slopes.nodes[after].setup_rent) * (change - slopes.nodes[after].setup)
            price += fee_price(plant, slopes, machine, front[1], nodes[after].family) - slopes.nodes[after].fee
    return price


@routine
def exchange(plant: Plant, activities: ActivityList, blocks: Blocks) -> bool:
    """Make an exchange the move in hand. False, and nothing changed, if a machine cannot take an operation."""
    first, middle, second, stop = blocks
    nodes, split = activities.nodes, 0
    here, there = nodes[first].machine, nodes[second].machine
    for begin, end, machine in ((first, middle, there), (second, stop, here)):
        split, operation = activities.move[0].count, begin
        while operation != end:
            if plant.duration[operation, machine] < 0:
                return False
            following = wide(nodes[operation].after)
            take_out(plant, activities, operation)
            operation = following
    for index in range(split, activities.move[0].count):
        put(plant, activities, activities.moved[index].operation, stop if middle == second else middle)
    for index in range(split):
        put(plant, activities, activities.moved[index].operation, stop)
    return True
