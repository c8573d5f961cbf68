"""Where in the list a moved operation takes its turn. Under resources, that decides who gets one first."""

import numpy as np

from changeover.heuristics.search.general.moves.slopes import Slopes, freed, ready_on
from changeover.heuristics.search.general.moves.windows import Window
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, put, take_out
from changeover.kernels.engine.rules import Rules, search_hooks
from changeover.kernels.plant import Plant
from changeover.kernels.randomness import Random, happens, uniform
from changeover.kernels.timing import to_clock_time

PASSING = 1.5
"""How far, in typical durations, an operation may pass others or let them pass."""


@inline
def _turn_at(
    plant: Plant, activities: ActivityList, slopes: Slopes, window: Window, machine: int, worked: float
) -> int:
    """The window's first position whose operation starts once a machine has done the given working time, or later."""
    time = to_clock_time(plant.stops, plant.machines[machine].stops, int(worked) + 1) - 1
    low, high = window.bounds[0].first, window.bounds[0].stop - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if slopes.nodes[activities.order[middle]].begin < time else (low, middle)
    return low


@routine
def ask_turns(
    plant: Plant, activities: ActivityList, rules: Rules, slopes: Slopes, window: Window, still_waits: bool
) -> None:
    """Let each moved operation ask for the turn of its likely start. Perhaps it `still_waits` for rules as it did."""
    nodes, count = activities.nodes, activities.move[0].count
    for index in range(count):
        activities.moved[index].done = slopes.nodes[activities.moved[index].operation].done
    for index in range(count):
        operation = activities.moved[index].operation
        is_first = not (nodes[operation].out or nodes[nodes[operation].before].moved)
        while is_first and nodes[operation].moved:
            node, own = nodes[operation], slopes.nodes[operation]
            free = freed(slopes.nodes[node.before]) + node.least_setup
            start = max(free, ready_on(plant, activities, slopes, operation, wide(node.machine)))
            own.done, operation = start + own.wait * still_waits + node.duration, wide(node.after)
    for index in range(count):
        note = activities.moved[index]
        node, own = nodes[note.operation], slopes.nodes[note.operation]
        if node.ruled and not node.out and note.turn == NOBODY:
            time = own.done - node.duration - node.least_setup * search_hooks.has_crew(rules, node.machine)
            note.turn = _turn_at(plant, activities, slopes, window, node.machine, time)
        own.done = note.done


@routine
def pass_others(
    plant: Plant,
    activities: ActivityList,
    slopes: Slopes,
    window: Window,
    operation: int,
    threshold: float,
    random: Random,
) -> float:
    """Make it the move in hand that an operation takes another turn, if the estimate is below the threshold."""
    node, own = activities.nodes[operation], slopes.nodes[operation]
    delay, gain = PASSING * slopes.shape[0].unit * uniform(random) ** 2, own.wait + own.setup_wait
    if gain and happens(random, 0.7):
        delay = -gain * (1.0 if happens(random, 0.5) else uniform(random)) - 1 - own.setup * (own.setup_wait > 0)
    elif not (own.rent or own.setup * own.setup_rent or threshold == np.inf):
        return threshold
    price = delay * (own.total - slopes.levels[node.position])
    turn = _turn_at(plant, activities, slopes, window, wide(node.machine), own.done - node.duration + delay)
    turn = min(window.bounds[0].stop - 1, max(turn, node.position + 2)) if delay > 0 else turn
    if price >= threshold or not node.ruled or turn == node.position:
        return threshold
    after, opens = wide(node.after), node.opens
    take_out(plant, activities, operation)
    node.opens, activities.moved[0].turn = opens, turn
    put(plant, activities, operation, after)
    return price
