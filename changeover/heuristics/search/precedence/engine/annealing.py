"""Annealing a stretch of the list, one window after another.

A move passes two tests against one random limit. Its estimate from the slopes takes a constant time, and rejects most.
The rest are timed to the end of the window. Estimates alone would not do: the search soon finds where they err.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.heuristics.search.precedence.engine.costs import Costs, appraise, take_up
from changeover.heuristics.search.precedence.engine.exchanges import draw_shift, draw_transfer, estimate, exchange
from changeover.heuristics.search.precedence.engine.listing import (
    Listing,
    end_of,
    put,
    reorder,
    retime,
    settle,
    sort_by_start,
    store,
    take_out,
)
from changeover.heuristics.search.precedence.engine.reinsertion import CAMPAIGN, reinsert, restore
from changeover.heuristics.search.precedence.engine.slopes import (
    Slopes,
    note_ends,
    note_heads,
    note_slopes,
    note_starts,
)
from changeover.heuristics.search.precedence.engine.stability import is_unsettled, keep_count, more_moved
from changeover.heuristics.search.precedence.engine.windows import Window, note_nearby, open_window, window_cost
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, routine, spliced, wide
from changeover.kernels.network import Network
from changeover.kernels.plant import Plant, Records, records
from changeover.kernels.randomness import Random, below, happens, uniform

RESTORE, SHIFT, TRANSFER, REBATCH, KINDS = range(CAMPAIGN + 1, CAMPAIGN + 6)
"""The kinds of move that follow those of `reinsertion`."""


class Controls(NamedTuple):
    """How to anneal. Costs are measured in a `scale`: a fixed part, and shares of the mean slope nearby and in all."""

    settings: Records
    """One record.

    The `temperature` is a delay at that scale, and falls by the share `quench` within a window. A unit of machine time
    costs `machine_time`, and one of a reinserted step's delay up to `urgency`. An estimate must be below `screen` times
    the limit, but for the share `unscreened`. `focus` passes over operations whose slope is below that share of the
    scale. Maxima are rounded by `inner` within the window, and by `outer` behind it. The window has up to `size`
    positions, and its slopes are computed anew after `refresh` accepted moves. Where moved operations have a
    price, the temperature is higher by `warmth`, which is a cost.
    """
    shares: NDArray[np.float64]
    """By kind of move."""
    random: Random
    halt: NDArray[np.uint8]
    chosen: Integers
    """If the settings count any `chosen` ones: the only operations that moves are drawn for."""


def new_controls(random: Random, halt: NDArray[np.uint8], operations: int) -> Controls:
    """Controls that are yet to be set."""
    rates = ["fixed", "nearby", "mean", "temperature", "quench", "machine_time", "urgency"]
    rates += ["warmth", "screen", "unscreened", "focus", "inner", "outer"]
    settings = records(1, **dict.fromkeys(rates, "f8"), size="i8", refresh="i8", chosen="i8", campaigns="?")
    return Controls(settings, np.zeros(KINDS), random, halt, np.zeros(operations, np.int64))


@routine
def _reprice(
    plant: Plant, network: Network, listing: Listing, costs: Costs, slopes: Slopes, first: int, stop: int, timed: int
) -> None:
    """Compute the slopes of a range of positions. The list is timed up to `timed`."""
    note_heads(plant, listing, slopes, first, timed)
    if timed == len(listing.order):
        note_ends(plant, network, listing, costs, slopes)
    note_slopes(plant, network, listing, costs, slopes, first, stop)


@inline
def _draw_kind(controls: Controls) -> int:
    draw, kind = uniform(controls.random), 0
    while kind < KINDS - 1 and draw > controls.shares[kind]:
        draw, kind = draw - controls.shares[kind], kind + 1
    return kind


@spliced
def _propose(
    plant: Plant,
    listing: Listing,
    slopes: Slopes,
    window: Window,
    controls: Controls,
    costs: Costs,
    operation: int,
    scale: float,
    threshold: float,
) -> float:
    """Draw a move, and return its estimate. Below the threshold, it is the move in hand. Settle it either way."""
    settings, random, kind = controls.settings[0], controls.random, _draw_kind(controls)
    time_price, setup_price = settings.machine_time * scale, costs.prices[0].total_setup
    if kind <= CAMPAIGN:
        rates = (time_price, setup_price, settings.urgency * scale * uniform(random) ** 2, costs.prices[0].moves)
        return reinsert(plant, listing, slopes, window, costs.stability, kind, operation, rates, random)
    if kind == RESTORE:
        strayed = is_unsettled(listing, costs.stability, operation)
        return -np.inf if strayed and restore(plant, listing, window, costs.stability, operation, random) else np.inf
    if kind == REBATCH:
        node = listing.nodes[operation]
        after, opens = wide(node.after), node.opens
        take_out(plant, listing, operation)
        put(plant, listing, operation, after)
        node.opens = listing.batched and not opens
        return -np.inf
    if kind == SHIFT:
        blocks = draw_shift(listing, window, operation, settings.campaigns, random)
    else:
        blocks = draw_transfer(plant, listing, slopes, window, operation, settings.campaigns, random)
    if blocks[1] == blocks[3]:
        return np.inf
    price = estimate(plant, listing, slopes, blocks, time_price, setup_price) if threshold < np.inf else 0.0
    return price if price < threshold and exchange(plant, listing, blocks) else np.inf


@inline
def _mark_stale(listing: Listing, slopes: Slopes) -> None:
    for index in range(listing.move[0].count):
        note = listing.moved[index]
        slopes.nodes[note.operation].stale = slopes.nodes[note.after].stale = True
        slopes.nodes[listing.nodes[note.operation].after].stale = True


@spliced
def _anneal_window(
    plant: Plant,
    network: Network,
    listing: Listing,
    costs: Costs,
    slopes: Slopes,
    window: Window,
    controls: Controls,
    moves: int,
) -> None:
    """A rejected move leaves its times behind, from `untimed` on. They are only mended when they are needed."""
    settings, random, first, stop = controls.settings[0], controls.random, window.bounds[0].first, window.bounds[0].stop
    cost, untimed, accepted = window_cost(plant, network, listing, costs, slopes, window), stop, 0
    mean, prices, stability = note_nearby(listing, slopes, window), costs.prices[0], costs.stability
    for move in range(moves):
        position = first + below(random, stop - first)
        if settings.chosen:
            position = wide(listing.nodes[controls.chosen[below(random, settings.chosen)]].position)
        operation = listing.order[position]
        scale = settings.fixed + settings.nearby * slopes.levels[position] + settings.mean * mean
        if slopes.nodes[operation].slope < settings.focus * scale * uniform(random):
            continue
        heat = settings.temperature * (1 - settings.quench * move / moves) * scale + settings.warmth
        limit = -heat * math.log(uniform(random))
        threshold = np.inf if happens(random, settings.unscreened) else limit * settings.screen
        refund = prices.moves if stability.placed and is_unsettled(listing, stability, operation) else 0.0
        price = _propose(plant, listing, slopes, window, controls, costs, operation, scale, threshold + refund)
        move_price = (
            prices.moves * more_moved(listing, stability) if stability.placed and price < threshold + refund else 0.0
        )
        if price + move_price < threshold and reorder(plant, listing):
            # A batch's first setup may wait for an operation further down the list.
            changed = first if plant.setups_wait else listing.move[0].first
            retime(plant, listing, min(untimed, changed), stop)
            new = window_cost(plant, network, listing, costs, slopes, window)
            made = new - cost + settings.machine_time * scale * listing.move[0].work + move_price <= limit
            untimed = stop if made else changed
            if made:
                cost, accepted = new, accepted + 1
                _mark_stale(listing, slopes)
                keep_count(listing, stability)
                if stop - first == len(listing.order):
                    appraise(plant, network, listing, costs)
        else:
            made = False
        if listing.move[0].count:
            settle(plant, listing, made)
            if listing.batched and not made:
                untimed = first  # Restoring the links has reset the setups of batches.
        if made and accepted % settings.refresh == 0:
            sort_by_start(listing, first, stop)
            _reprice(plant, network, listing, costs, slopes, first, stop, stop)
            note_nearby(listing, slopes, window)
        if controls.halt[0]:
            break
    retime(plant, listing, untimed, stop)
    window.bounds[0].cost = cost


@kernel
def anneal(
    plant: Plant,
    network: Network,
    listing: Listing,
    costs: Costs,
    slopes: Slopes,
    window: Window,
    controls: Controls,
    entries: Records,
    first: int,
    stop: int,
    moves: int,
) -> None:
    """Try so many moves on a stretch of a list, in place, and appraise the result.

    Windows overlap by half. Nothing outside the stretch moves, so other threads may work on other stretches.
    """
    plant, network, listing, costs = bare(plant), bare(network), bare(listing), bare(costs)
    slopes, window, controls = bare(slopes), bare(window), bare(controls)
    settings, shape, count = controls.settings[0], slopes.shape[0], len(listing.order)
    take_up(plant, network, listing, costs, entries)
    for machine in range(len(window.exits)):
        window.exits[machine] = end_of(plant, machine)
    note_starts(plant, slopes)
    size = min(settings.size, stop - first)
    windows = 1 + (2 * (stop - first - size) + size - 1) // size
    for number in range(windows):
        begin = first + (stop - first - size) * number // max(1, windows - 1)
        timed = min(count, begin + 2 * size) if number else count
        retime(plant, listing, begin, timed if number else begin)
        sort_by_start(listing, begin, begin + size)
        shape.rounding = settings.outer
        note_heads(plant, listing, slopes, begin if number else 0, begin + size)
        _reprice(plant, network, listing, costs, slopes, begin + size, timed, timed)
        shape.rounding = settings.inner
        _reprice(plant, network, listing, costs, slopes, begin, begin + size, timed)
        open_window(plant, network, listing, slopes, window, begin, begin + size)
        _anneal_window(plant, network, listing, costs, slopes, window, controls, (moves + number) // windows)
        if controls.halt[0]:
            break
    store(listing, entries, first, stop)
    retime(plant, listing, 0, count)
    appraise(plant, network, listing, costs)
