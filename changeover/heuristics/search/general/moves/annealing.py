"""Annealing a stretch of the list, one window after another.

A move passes two tests against one random limit. Its estimate from the slopes takes a constant time, and rejects most.
The rest are timed to the end of the window. Estimates alone would not do: the search soon finds where they err.
"""

import math

import numpy as np

from changeover.heuristics.search.general.moves.controls import (
    CHOOSE,
    Search,
)
from changeover.heuristics.search.general.moves.judging import end_move, judge_move, take_stock
from changeover.heuristics.search.general.moves.proposing import draw_kind, propose
from changeover.heuristics.search.general.moves.slopes import note_ends, note_heads, note_slopes, note_starts
from changeover.heuristics.search.general.moves.turns import ask_turns
from changeover.heuristics.search.general.moves.windows import note_nearby, open_window
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import kernel, routine
from changeover.kernels.engine.activity_list import NOBODY, end_of
from changeover.kernels.engine.costs import appraise
from changeover.kernels.engine.postponing import postpone, waiting_pays
from changeover.kernels.engine.reordering import reorder
from changeover.kernels.engine.rules import search_hooks
from changeover.kernels.engine.rules.stability import is_unsettled, more_moved
from changeover.kernels.engine.timing import load, retime, sort_by_start, store
from changeover.kernels.plant import StructuredArray
from changeover.kernels.randomness import below, happens, uniform

TROUBLE = 0.05
"""While something is broken, this share of the moves is drawn for an operation that has a part in it."""


@routine
def _reprice(search: Search, first: int, stop: int, timed: int) -> None:
    """Compute the slopes of a range of positions. The list is timed up to `timed`."""
    plant, network, activities, slopes = search.plant, search.network, search.activities, search.slopes
    note_heads(plant, activities, search.rules, slopes, first, timed)
    if timed == len(activities.order):
        note_ends(plant, network, activities, search.rules, search.costs, slopes)
    note_slopes(plant, network, activities, search.rules, search.costs, slopes, first, stop)


@routine
def _sort(search: Search, first: int, stop: int) -> None:
    """Sort a timed range, and leave the list timed up to its end."""
    if search.rules.coupled:
        search_hooks.tidy(search.plant, search.activities, search.rules, first, stop)
    sort_by_start(search.plant, search.activities, search.rules, first, stop)
    if search.rules.coupled:
        retime(search.plant, search.activities, search.rules, first, stop)


@routine
def _record(search: Search) -> None:
    """Appraise a list that is timed throughout."""
    effort = search.controls.settings[0].effort
    appraise(search.plant, search.network, search.activities, search.rules, search.costs)
    if waiting_pays(search.rules):
        postpone(search.plant, search.network, search.activities, search.rules, search.costs, effort, False)


@routine
def _try(
    search: Search, kind: int, operation: int, scale: float, limit: float, threshold: float, breach: float
) -> bool:
    """Draw a move, and make it if it passes both tests."""
    plant, activities, rules, random = search.plant, search.activities, search.rules, search.controls.random
    stability, price_of_moving, made = rules.stability, search.costs.prices[0].moves, False
    refund = price_of_moving if stability.placed and is_unsettled(activities, stability, operation) else 0.0
    price = propose(search, kind, operation, scale, threshold + refund)
    if price < threshold + refund:
        moving = price_of_moving * more_moved(activities, stability) if stability.placed else 0.0
        first, stop = search.window.bounds[0].first, search.window.bounds[0].stop
        if price + moving < threshold and search_hooks.complete_move(plant, activities, rules, first, stop, random):
            if search_hooks.takes_turns(rules):
                ask_turns(plant, activities, rules, search.slopes, search.window, kind > CHOOSE)
            if reorder(plant, activities, rules, first, stop):
                work = search.controls.settings[0].machine_time * scale * activities.move[0].work * (kind != CHOOSE)
                made = judge_move(search, limit - work - moving * (not search.controls.settings[0].effort), breach)
    if activities.move[0].count or kind == CHOOSE:
        end_move(search, made)
    return made


@routine
def _anneal_window(search: Search, moves: int) -> None:
    activities, slopes, controls, bounds = search.activities, search.slopes, search.controls, search.window.bounds[0]
    settings, random, first, stop = controls.settings[0], controls.random, bounds.first, bounds.stop
    mean, accepted = note_nearby(activities, slopes, search.window), 0
    breach = settings.breach * (settings.fixed + (settings.nearby + settings.mean) * mean)
    take_stock(search, breach)
    lowest = np.inf if bounds.broken else bounds.cost
    for move in range(moves):
        operation = activities.order[first + below(random, stop - first)]
        if settings.chosen:
            operation = controls.chosen[below(random, settings.chosen)]
        is_screened = not happens(random, settings.unscreened)
        if bounds.broken and happens(random, TROUBLE):
            retime(search.plant, activities, search.rules, bounds.untimed, stop)
            other, bounds.untimed = (
                search_hooks.troubled(search.plant, activities, search.rules, first, stop, random),
                stop,
            )
            if other != NOBODY and first <= activities.nodes[other].position < stop:
                operation, is_screened = other, False
        scale = (
            settings.fixed
            + settings.nearby * slopes.levels[activities.nodes[operation].position]
            + settings.mean * mean
        )
        if slopes.nodes[operation].total < settings.focus * scale * uniform(random) * is_screened:
            continue
        heat = settings.temperature * (1 - settings.quench * move / moves) * scale + settings.warmth
        limit, kind = -heat * math.log(uniform(random)), draw_kind(controls)
        if activities.nodes[operation].out and kind != CHOOSE:
            continue
        if _try(search, kind, operation, scale, limit, limit * settings.screen if is_screened else np.inf, breach):
            accepted += 1
            # With waiting, a record takes as long as a move, so only the cheapest lists get one.
            if stop - first == len(activities.order) and not (settings.effort and bounds.cost > lowest):
                lowest = bounds.cost
                _record(search)
            if accepted % settings.refresh == 0:
                _sort(search, first, stop)
                _reprice(search, first, stop, stop)
                note_nearby(activities, slopes, search.window)
                if search.rules.coupled:
                    take_stock(search, breach)
        if controls.halt[0]:
            break
    retime(search.plant, activities, search.rules, bounds.untimed, stop)
    search_hooks.close_rules(activities, search.rules)


@routine
def _open(search: Search, begin: int, stop: int, is_first: bool) -> None:
    """Open a window. For the first, all that lies behind it is priced, and otherwise as much as one more window."""
    plant, activities, rules, shape = search.plant, search.activities, search.rules, search.slopes.shape[0]
    settings, count = search.controls.settings[0], len(activities.order)
    timed = count if is_first else min(count, 2 * stop - begin)
    if not is_first:
        retime(plant, activities, rules, begin, stop)
    _sort(search, begin, stop)
    if rules.coupled or not is_first:
        retime(plant, activities, rules, stop, timed)
    shape.rounding = settings.outer
    note_heads(plant, activities, search.rules, search.slopes, 0 if is_first else begin, stop)
    _reprice(search, stop, timed, timed)
    shape.rounding = settings.inner
    _reprice(search, begin, stop, timed)
    retime(plant, activities, rules, stop, stop)
    open_window(plant, search.network, activities, rules, search.slopes, search.window, begin, stop)


@kernel
def anneal(search: Search, entries: StructuredArray, first: int, stop: int, moves: int) -> None:
    """Try a number of `moves` on a stretch of a list, in place, and appraise the result.

    Windows overlap by half. Nothing outside the stretch moves, so other threads may work on other stretches.
    """
    plant, activities, rules, count = search.plant, search.activities, search.rules, len(entries)
    load(plant, activities, rules, bare(entries), False, first, stop)
    retime(plant, activities, rules, 0, count)
    appraise(plant, search.network, activities, rules, search.costs)
    for machine in range(len(search.window.exits)):
        search.window.exits[machine] = end_of(plant, machine)
    note_starts(plant, search.slopes)
    size = min(search.controls.settings[0].size, stop - first)
    windows = 1 + (2 * (stop - first - size) + size - 1) // size
    for number in range(windows):
        begin = first + (stop - first - size) * number // max(1, windows - 1)
        _open(search, begin, begin + size, number == 0)
        _anneal_window(search, (moves + number) // windows)
        if search.controls.halt[0]:
            break
    retime(plant, activities, rules, 0, count)
    store(activities, rules, bare(entries), first, stop)
    _record(search)
