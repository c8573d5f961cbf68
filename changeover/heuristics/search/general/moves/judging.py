"""The second test of a move: timing it to the end of its window, under every rule."""

import numpy as np

from changeover.heuristics.search.general.moves.controls import Search
from changeover.heuristics.search.general.moves.windows import window_cost
from changeover.kernels.compiling import routine
from changeover.kernels.engine.activity_list import NOBODY, settle
from changeover.kernels.engine.costs import tally
from changeover.kernels.engine.postponing import promise
from changeover.kernels.engine.rules import search_hooks, turn_time
from changeover.kernels.engine.timing import retime
from changeover.kernels.plant import NEVER

MENDINGS = 2
"""How often the rules may add to a move that breaks them. Each time, the window is timed again."""


@routine
def _cost(search: Search, limit: float) -> float:
    """The cost of the timed window. Waiting is worked out only if it could bring the cost within the limit."""
    plant, network, activities, rules, costs = (
        search.plant,
        search.network,
        search.activities,
        search.rules,
        search.costs,
    )
    effort = search.controls.settings[0].effort
    if not effort:
        return window_cost(plant, network, activities, rules, costs, search.slopes, search.window)
    tally(plant, network, activities, rules, costs, False)
    cost = costs.measures[0].cost
    if cost - costs.prices[0].total_earliness * costs.measures[0].total_earliness > limit:
        return cost
    promise(plant, network, activities, rules, costs, effort)
    return min(cost, costs.measures[0].cost)


@routine
def judge_move(search: Search, limit: float, breach: float) -> bool:
    """Time the move in hand, and return whether it adds no more than the limit. `breach` prices what is broken.

    A rejected move leaves its times behind, from `untimed` on. They are only mended when they are needed.
    """
    plant, activities, rules, bounds = search.plant, search.activities, search.rules, search.window.bounds[0]
    changed = back = search_hooks.first_changed(plant, activities, rules, bounds.first)
    limit += bounds.cost + breach * bounds.broken
    for mendings in range(MENDINGS, -1, -1):
        retime(plant, activities, rules, min(bounds.untimed, back), bounds.stop)
        changed, bounds.untimed = min(changed, back), bounds.stop
        cost = _cost(search, limit)
        if cost > limit:
            break
        broken = search_hooks.penalty(plant, activities, rules, bounds.first, bounds.stop, search.window.exits)
        may_mend = mendings and (broken > bounds.broken or not activities.move[0].count)
        back = search_hooks.mend(plant, activities, rules, bounds.first) if may_mend else NEVER
        if back == NEVER:
            if cost + breach * broken > limit:
                break
            bounds.cost, bounds.broken = cost, broken
            return True
    bounds.untimed = changed
    return False


@routine
def end_move(search: Search, keep: bool) -> None:
    """Keep the move in hand, or undo it."""
    activities, nodes = search.activities, search.slopes.nodes
    for index in range(activities.move[0].count if keep else 0):
        note = activities.moved[index]
        nodes[note.operation].stale = nodes[activities.nodes[note.operation].after].stale = True
        nodes[note.operation if note.after == NOBODY else note.after].stale = True
        nodes[note.operation].begin = turn_time(activities, search.rules, note.operation)
    search_hooks.settle_rules(activities, search.rules, keep)
    settle(search.plant, activities, keep)


@routine
def take_stock(search: Search, breach: float) -> None:
    """Note the cost of the window as it is timed, and let the rules mend it where that pays."""
    bounds = search.window.bounds[0]
    bounds.cost, bounds.untimed = _cost(search, np.inf), bounds.stop
    plant, exits = search.plant, search.window.exits
    bounds.broken = search_hooks.penalty(plant, search.activities, search.rules, bounds.first, bounds.stop, exits)
    if bounds.broken:
        end_move(search, judge_move(search, 0.0, breach))
