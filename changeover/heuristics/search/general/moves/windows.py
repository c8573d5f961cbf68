"""A window: a range of the list that is searched on its own. What lies behind it is priced by its slopes."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.heuristics.search.general.moves.slopes import Slopes, worked
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import ActivityList, ready_time, span
from changeover.kernels.engine.costs import Costs, completion, job_cost, plant_cost, work_cost
from changeover.kernels.engine.rules import Rules, search_hooks
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records
from changeover.kernels.smoothing import curved, rounded_max

FRONTIER_DEPTH = 6
"""A window's reach, in operations of each machine. A successor that starts further behind the window is ignored."""
EDGE_DEPTH = 2
"""A margin in typical durations. Work that ends earlier than this before a window's end holds up nothing behind the
window through a rule."""
AVERAGING = 0.3
"""The weight of a block's own slopes in its mean slope. The rest is that of the next block."""


class Window(NamedTuple):
    """The frontier is the operations behind the window that wait for one inside it, or in front of it on a machine."""

    bounds: StructuredArray
    """One record: its `first` position and the one to `stop` at, and how many `jobs` and how much `frontier` it has.

    `cost` and what is `broken` are those of the last accepted move, and `curvature` is that of the frontier's prices.
    """
    exits: Integers
    """By machine: its first node behind the window."""
    jobs: Integers
    """The jobs that an operation in the window may complete."""
    frontier: StructuredArray
    """Each operation, and its rounded start when the window was opened."""
    listed: Integers
    """By job and then by operation: the `number` of the last window that has it in `jobs` or `frontier`."""


def new_window(plant: Plant, network: Network) -> Window:
    """A window that is not open."""
    count, machines = plant.fastest.shape
    bounds = records(
        1,
        **dict.fromkeys(("first", "stop", "jobs", "frontier", "number", "untimed"), "i8"),
        curvature="f8",
        cost="f8",
        broken="f8",
    )
    return Window(
        bounds=bounds,
        exits=np.zeros(machines, np.int64),
        jobs=np.zeros(len(network.jobs), np.int64),
        frontier=records(count, operation="i8", start="f8"),
        listed=np.zeros(len(network.jobs) + count, np.int64),
    )


@inline
def _rounded_start(plant: Plant, activities: ActivityList, rules: Rules, slopes: Slopes, operation: int) -> float:
    node, ready = activities.nodes[operation], ready_time(plant, activities, operation, True)
    before = activities.nodes[node.before]
    ahead = plant.stops[before.stop]
    free = ahead.worked + min(0, before.end - ahead.begin)
    if search_hooks.can_be_held(rules):
        free = int(worked(plant, node.machine, search_hooks.release_of(plant, activities, rules, wide(node.before))[0]))
    if ready <= ahead.begin and (ready >= before.end or ready >= plant.stops[max(0, before.stop - 1)].end):
        begin = float(ahead.worked + ready - ahead.begin)
    else:
        begin = worked(plant, node.machine, ready)
    begin += node.least_setup * plant.setups_wait
    return rounded_max(
        float(free + node.least_setup) - slopes.nodes[operation].overlap, begin, slopes.shape[0].rounding
    )


@inline
def _add_frontier(network: Network, window: Window, operation: int) -> None:
    bounds = window.bounds[0]
    if window.listed[len(network.jobs) + operation] != bounds.number:
        window.listed[len(network.jobs) + operation] = bounds.number
        window.frontier[bounds.frontier].operation = operation
        bounds.frontier += 1


@routine
def open_window(
    plant: Plant,
    network: Network,
    activities: ActivityList,
    rules: Rules,
    slopes: Slopes,
    window: Window,
    first: int,
    stop: int,
) -> None:
    """Open a window on a list that is timed up to its end. Each machine's exit is sought from where it was."""
    bounds, nodes = window.bounds[0], activities.nodes
    bounds.first, bounds.stop, bounds.jobs, bounds.frontier = first, stop, 0, 0
    bounds.number += 1
    for machine in range(len(window.exits)):
        node = window.exits[machine]
        while nodes[node].position < stop:
            node = wide(nodes[node].after)
        while nodes[nodes[node].before].position >= stop:
            node = wide(nodes[node].before)
        window.exits[machine] = node
        if node < len(activities.order):
            _add_frontier(network, window, node)
    for position in range(first, stop):
        operation = activities.order[position]
        for arc in range(plant.operations[operation].middle_arc, plant.operations[operation].last_arc):
            successor = nodes[plant.arcs[arc]]
            if stop <= successor.position < stop + FRONTIER_DEPTH * len(window.exits) and not successor.out:
                _add_frontier(network, window, plant.arcs[arc])
        for index in range(network.first_completed[operation], network.first_completed[operation + 1]):
            job = network.completed[index]
            if window.listed[job] != bounds.number:
                window.listed[job], window.jobs[bounds.jobs] = bounds.number, job
                bounds.jobs += 1
    for index in range(bounds.frontier):
        window.frontier[index].start = _rounded_start(
            plant, activities, rules, slopes, window.frontier[index].operation
        )
    floor = nodes[activities.order[stop - 1]].start - int(EDGE_DEPTH * slopes.shape[0].unit)
    search_hooks.open_rules(plant, activities, rules, first, stop, floor)


@routine
def window_cost(
    plant: Plant, network: Network, activities: ActivityList, rules: Rules, costs: Costs, slopes: Slopes, window: Window
) -> float:
    """The surrogate cost of a window that is timed, but for a constant. It is exact if the window is the whole list.

    Earliness is that of a list in which nothing waits for its due date. What is broken is not a part of it.
    """
    bounds, prices, nodes = window.bounds[0], costs.prices[0], activities.nodes
    cost, makespan, setups = search_hooks.edge_cost(plant, activities, rules, bounds.curvature), 0, 0
    if prices.total_cost:
        fees = search_hooks.window_fees(plant, activities, rules, bounds.first, bounds.stop, window.exits)[0]
        cost += prices.total_cost * (fees + work_cost(activities, costs, bounds.first, bounds.stop))
    # Outside the window, some job is as late as ever.
    lateness = -NEVER if bounds.stop - bounds.first == len(activities.order) else int(slopes.shape[0].lateness_kink) - 1
    for index in range(bounds.jobs):
        j = window.jobs[index]
        end = completion(network, activities, rules, j, False)
        cost += job_cost(network, rules, costs, j, end)
        if prices.makespan and not (rules.declining.jobs[j].declined or network.jobs[j].pinned):
            makespan = max(makespan, end)
        if prices.max_lateness and not rules.declining.jobs[j].declined:
            lateness = max(lateness, end - network.jobs[j].due)
    for machine in range(len(window.exits) if prices.makespan else 0):
        makespan = max(makespan, span(plant, activities, machine))
    if prices.total_setup:
        for position in range(bounds.first, bounds.stop):
            setups += nodes[activities.order[position]].setup
        for machine in range(len(window.exits)):
            setups += nodes[window.exits[machine]].least_setup
    for index in range(bounds.frontier):
        edge = window.frontier[index]
        delay = _rounded_start(plant, activities, rules, slopes, edge.operation) - edge.start
        cost += slopes.nodes[edge.operation].slope * curved(delay, bounds.curvature)
    return cost + plant_cost(prices, makespan, lateness if lateness > -NEVER // 2 else 0, setups)


@routine
def note_nearby(activities: ActivityList, slopes: Slopes, window: Window) -> float:
    """Index the window's operations by machine and block of positions, and average their slopes. Returns the mean."""
    bounds, machines = window.bounds[0], len(window.exits)
    blocks = (bounds.stop - bounds.first + machines - 1) // machines
    for machine in range(machines):
        slopes.nearby[blocks, machine], slopes.nodes[window.exits[machine]].stale = window.exits[machine], False
    all_slopes = 0.0
    for block in range(blocks - 1, -1, -1):
        for machine in range(machines):
            slopes.nearby[block, machine] = slopes.nearby[block + 1, machine]
        first, total, rents = bounds.first + block * machines, 0.0, 0.0
        stop = min(bounds.stop, first + machines)
        for position in range(stop - 1, first - 1, -1):
            operation = activities.order[position]
            node = activities.nodes[operation]
            if not node.out:
                slopes.nearby[block, node.machine] = window.exits[node.machine] if node.apart else operation
                total, rents = total + slopes.nodes[operation].total, rents + slopes.nodes[operation].rent
        level, rent, all_slopes = total / (stop - first), rents / (stop - first), all_slopes + total
        if stop < bounds.stop:
            level = AVERAGING * level + (1 - AVERAGING) * slopes.levels[stop]
            rent = AVERAGING * rent + (1 - AVERAGING) * slopes.rents[stop]
        for position in range(first, stop):
            slopes.levels[position], slopes.rents[position] = level, rent
    return all_slopes / (bounds.stop - bounds.first)


@inline
def node_at(activities: ActivityList, slopes: Slopes, window: Window, machine: int, position: int, time: float) -> int:
    """A machine's first node in the window, or its exit, that is not done by `time`. It is sought from a position."""
    bounds, nodes = window.bounds[0], activities.nodes
    block = np.uint32(min(position, bounds.stop - 1) - bounds.first) // np.uint32(len(window.exits))
    row = wide(block)
    while nodes[slopes.nearby[row, machine]].machine != machine or nodes[slopes.nearby[row, machine]].out:
        row += 1
    node = slopes.nearby[row, machine]
    while node != window.exits[machine] and slopes.nodes[node].done <= time:
        node = wide(nodes[node].after)
    while nodes[nodes[node].before].position >= bounds.first and slopes.nodes[nodes[node].before].done > time:
        node = wide(nodes[node].before)
    return node
