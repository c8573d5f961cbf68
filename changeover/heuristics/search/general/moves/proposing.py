"""The first test of a move: drawing it, and estimating it from the slopes."""

import numpy as np

from changeover.heuristics.search.general.moves.controls import (
    CHOOSE,
    KINDS,
    PASS,
    RENEW,
    RESTORE,
    SHIFT,
    TRANSFER,
    Controls,
    Search,
)
from changeover.heuristics.search.general.moves.exchanges import draw_shift, draw_transfer, estimate, exchange
from changeover.heuristics.search.general.moves.reinsertion import (
    insert_accepted,
    reinsert,
    restore,
)
from changeover.heuristics.search.general.moves.turns import pass_others
from changeover.kernels.compiling import inline, routine
from changeover.kernels.engine.rules import search_hooks
from changeover.kernels.engine.rules.stability import is_unsettled
from changeover.kernels.randomness import uniform


@inline
def draw_kind(controls: Controls) -> int:
    """A kind of move, by the shares."""
    draw, kind = uniform(controls.random), 0
    while kind < KINDS - 1 and draw > controls.shares[kind]:
        draw, kind = draw - controls.shares[kind], kind + 1
    return kind


@routine
def propose(search: Search, kind: int, operation: int, scale: float, threshold: float) -> float:
    """Draw a move, and return its estimate. Below the threshold, it is the move in hand. Settle it either way."""
    plant, activities, rules, slopes, window = (
        search.plant,
        search.activities,
        search.rules,
        search.slopes,
        search.window,
    )
    settings, random, prices = search.controls.settings[0], search.controls.random, search.costs.prices[0]
    time_price, bounds = settings.machine_time * scale, window.bounds[0]
    if SHIFT <= kind <= TRANSFER:
        if kind == SHIFT:
            blocks = draw_shift(activities, window, operation, settings.campaigns, random)
        else:
            blocks = draw_transfer(plant, activities, slopes, window, operation, settings.campaigns, random)
        if blocks[1] == blocks[3]:
            return np.inf
        price = (
            estimate(plant, activities, slopes, blocks, time_price, prices.total_setup) if threshold < np.inf else 0.0
        )
        return price if price < threshold and exchange(plant, activities, blocks) else np.inf
    if kind == PASS:
        return pass_others(plant, activities, slopes, window, operation, threshold, random)
    if kind == RENEW:
        if threshold == np.inf or search_hooks.has_choices(activities, rules, operation):
            search_hooks.renew(plant, activities, rules, operation, random)
        return -np.inf if activities.move[0].count else np.inf
    if kind == RESTORE:
        strayed = is_unsettled(activities, rules.stability, operation)
        return -np.inf if strayed and restore(plant, activities, window, rules.stability, operation, random) else np.inf
    rates = (time_price, prices.total_setup, settings.urgency * scale * uniform(random) ** 2, prices.moves)
    if kind == CHOOSE:
        if not search_hooks.choose_jobs(
            plant, search.network, activities, rules, operation, bounds.first, bounds.stop, random
        ):
            return np.inf
        is_placed = insert_accepted(plant, activities, slopes, window, rules, operation, rates, random)
        return -np.inf if is_placed else np.inf
    return reinsert(plant, activities, slopes, window, rules, kind, operation, rates, random)
