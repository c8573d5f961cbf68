"""The compiled loop: change the list, place it again from there, and keep the change if it passes.

A short list is judged whole. For a long one that is slow, and misleading too: all that follows a move was
fitted to the list as it is, so most good moves look bad. There, one window after another is judged by itself.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.schedules.measures import UNWORKABLE
from changeover.heuristics.search.lists.money_moves import propose_for_money, undo_toggles
from changeover.heuristics.search.lists.moves import CHEAPEN, KINDS, WAIT, Lists, propose
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.network import Network
from changeover.kernels.plant import UNPINNED, Plant, Records, records
from changeover.kernels.randomness import below, uniform
from changeover.kernels.serial.appraisal import Appraisal, appraise, count_moved
from changeover.kernels.serial.placing import place_list
from changeover.kernels.serial.state import NOBODY, Serial
from changeover.kernels.waiting.timing import Waiting, estimate, place_waiting, postpone

STEERING = 0.02
"""The step of the temperature towards the wanted rate of worsening moves. Larger ones arrive sooner, and swing."""
EFFORT = 60
"""In judging a move, moving blocks may look at so many operations for each of the list. More is exact more often."""


class Controls(NamedTuple):
    """How to anneal."""

    settings: Records
    """One record.

    The `temperature` is steered so that the share `uphill` of all moves worsen the cost by about that much. The cost
    has the mean end at the price `smoothing`. Behind a window, so many positions as `lookahead` are placed too. Their
    mean delay costs the `frontier` price, by a factor that grows with it by `curvature`. `cost` and `earliness` are the
    prices of those measures over all levels.
    """
    prices: NDArray[np.float64]
    """Of what is broken, and of each level."""
    tallies: Records
    """By kind of move: the probability of drawing it, its `work`, and its `activity` in units of the temperature."""
    operations: Records
    """For windows. Each unit of its end costs `linear`, and `hinge` past `kink`. `worked` is its end as it was."""
    halt: NDArray[np.uint8]


def new_controls(plant: Plant, halt: NDArray[np.uint8]) -> Controls:
    """Controls that are yet to be set."""
    rates = (
        "temperature",
        "uphill",
        "smoothing",
        "frontier",
        "curvature",
        "machine_time",
        "setup",
        "move",
        "cost",
        "earliness",
    )
    tallies = records(KINDS, probability="f8", tried="f8", work="f8", activity="f8")
    operations = records(len(plant.fastest), linear="f8", hinge="f8", kink="f8", worked="i8")
    settings = records(1, **dict.fromkeys(rates, "f8"), lookahead="i8")
    return Controls(settings, np.zeros(1 + len(plant.objective)), tallies, operations, halt)


@inline
def _whole_cost(appraisal: Appraisal, controls: Controls) -> tuple[int, float]:
    """How much is unworkable, and the cost of the rest."""
    broken, late = divmod(appraisal.values[0, 0], UNWORKABLE)
    cost = controls.prices[0] * late + controls.settings[0].smoothing * appraisal.totals[0].mean_end
    for level in range(1, len(controls.prices)):
        cost += controls.prices[level] * appraisal.values[0, level]
    return broken, cost


@inline
def _window_cost(serial: Serial, appraisal: Appraisal, controls: Controls, bounds: Records) -> tuple[int, float]:
    """The same for a window and what is placed behind it, but for a constant."""
    settings, broken, cost, delays = controls.settings[0], 0, 0.0, 0.0
    for position in range(bounds.first, serial.status[0].placed):
        operation = serial.order[position]
        own, slot, pin = controls.operations[operation], serial.slots[operation], serial.given.rows[operation].pin
        if slot.left_out:
            continue
        if settings.cost:
            cost += settings.cost * appraisal.selection.money.cost[operation, slot.machine]
        broken += (slot.broken > 0) + (UNPINNED != pin != slot.start)
        cost += own.linear * slot.end + own.hinge * max(0.0, slot.end - own.kink) + settings.setup * slot.setup
        takes_time = slot.opens or not serial.given.ovens[slot.machine]
        cost += settings.machine_time * (slot.setup + slot.length * takes_time)
        if position >= bounds.stop:
            delay = slot.worked - own.worked  # In working time, a night is no delay.
            factor = 1 + settings.curvature * abs(delay)
            delays += delay * factor if delay > 0 else delay / factor
    cost += settings.frontier * delays / max(1, serial.status[0].placed - bounds.stop)
    return broken, cost + settings.move * count_moved(serial, appraisal)


@inline
def _draw_kind(lists: Lists, controls: Controls) -> int:
    draw, kind = uniform(lists.random), 0
    while kind < KINDS and draw > controls.tallies[kind].probability:
        draw, kind = draw - controls.tallies[kind].probability, kind + 1
    return kind % KINDS


@inline
def _signature(serial: Serial, appraisal: Appraisal) -> int:
    """A hash of the placing."""
    signature = appraisal.totals[0].total_cost
    for operation in range(len(serial.order)):
        slot = serial.slots[operation]
        signature = (signature * 1_000_003) ^ (slot.end + (slot.before << 32) + (slot.machine << 52))
    return signature


@routine
def _cost(
    plant: Plant,
    network: Network,
    serial: Serial,
    appraisal: Appraisal,
    waiting: Waiting | None,
    lists: Lists,
    controls: Controls,
    present: tuple[int, float, int],
    limit: float,
) -> tuple[int, float, int]:
    """What the `trial` breaks, its cost and its signature. It is placed up to the horizon.

    `present` is the same for the list as it was. Waiting is worked out only while the cost may stay within the limit.
    """
    if lists.bounds[0].stop - lists.bounds[0].first < len(lists.turns):
        broken, cost = _window_cost(serial, appraisal, controls, lists.bounds[0])
        return broken, cost, 0
    appraise(plant, network, serial, appraisal, lists.trial)
    broken, cost = _whole_cost(appraisal, controls)
    if waiting is None:
        return broken, cost, 0
    signature, is_rival = _signature(serial, appraisal), broken >= present[0]
    if signature == present[2] and lists.toggled[0] == NOBODY:
        return present
    if is_rival and cost - controls.settings[0].earliness * appraisal.totals[0].total_earliness > limit:
        return broken, cost, signature
    postpone(plant, network, serial, appraisal, waiting, EFFORT * len(lists.turns))
    estimate(plant, network, serial, appraisal, waiting)
    serial.status[0].work += len(lists.turns)
    promised = min(cost, _whole_cost(appraisal, controls)[1])
    if is_rival and promised > limit:
        return broken, promised, signature
    place_waiting(plant, network, serial, appraisal, waiting, lists.trial)
    broken, cost = _whole_cost(appraisal, controls)
    return broken, cost, signature


@inline
def _propose(
    plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, lists: Lists, kind: int
) -> tuple[int, int, bool]:
    """The range that a move has changed, and whether it is one to try."""
    bounds = lists.bounds[0]
    position = bounds.first + below(lists.random, bounds.stop - bounds.first)
    lists.toggled[0] = lists.toggled[1] = NOBODY
    if kind >= CHEAPEN:
        low, high, is_move = propose_for_money(plant, network, serial, appraisal.selection, lists, kind, position)
    else:
        (low, high), is_move = propose(plant, network, serial, lists, kind, position), True
    return low, high, is_move and bounds.first <= low < high <= bounds.stop


@inline
def _settle(serial: Serial, appraisal: Appraisal, lists: Lists, low: int, high: int, made: bool) -> None:
    """Keep a move, or undo it."""
    for position in range(low, high):
        if made:
            lists.turns[position], lists.positions[lists.trial[position].operation] = lists.trial[position], position
        else:
            lists.trial[position] = lists.turns[position]
    if not made:
        undo_toggles(appraisal.selection, serial, lists)


@kernel
def anneal(
    plant: Plant,
    network: Network,
    serial: Serial,
    appraisal: Appraisal,
    waiting: Waiting | None,
    lists: Lists,
    controls: Controls,
    most_moves: int,
    most_work: int,
) -> int:
    """Anneal the window of `lists` until either allowance is spent, and return the number of moves tried.

    Its `stale` position is the first at which the list may differ from what is placed.
    """
    plant, network, serial, appraisal = bare(plant), bare(network), bare(serial), bare(appraisal)
    spare, lists, controls = bare(waiting), bare(lists), bare(controls)
    trial, bounds, settings, status = lists.trial, lists.bounds[0], controls.settings[0], serial.status[0]
    horizon = min(len(trial), bounds.stop + settings.lookahead)
    place_list(plant, serial, trial, min(bounds.stale, bounds.first), horizon, wide(0) > 0)
    for position in range(bounds.stop, status.placed):
        controls.operations[serial.order[position]].worked = serial.slots[serial.order[position]].worked
    # An oven's batch may reach further, and moves must be judged on the same positions.
    horizon, bounds.stale, moves, status.work = status.placed, len(trial), 0, 0
    present = _cost(plant, network, serial, appraisal, spare, lists, controls, (wide(0), 0.0, wide(-1)), math.inf)
    while moves < most_moves and status.work < most_work and not controls.halt[0]:
        kind, before, made, rise = _draw_kind(lists, controls), status.work, False, 0.0
        low, high, is_move = _propose(plant, network, serial, appraisal, lists, kind)
        if is_move:
            first, bounds.stale = min(low, bounds.stale), low
            if place_list(plant, serial, trial, first, horizon, not present[0]) and status.placed == horizon:
                limit = -settings.temperature * math.log(uniform(lists.random))
                new = _cost(plant, network, serial, appraisal, spare, lists, controls, present, present[1] + limit)
                rise = new[1] - present[1]
                if kind == WAIT and trial[low].end_from and rise == 0:
                    limit = -1.0  # It would only stand in the way of later moves.
                made = new[0] < present[0] or (new[0] == present[0] and rise <= limit)
                uphill = min(1.0, max(0.0, rise) / settings.temperature) * made
                settings.temperature *= 1 + STEERING * (settings.uphill - uphill) * (rise > 0)
                if made:
                    present, bounds.stale = new, len(trial)
        _settle(serial, appraisal, lists, low, high, made)
        tally, moves, status.work = controls.tallies[kind], moves + 1, status.work + 1
        tally.tried, tally.work = tally.tried + 1, tally.work + status.work - before
        tally.activity += min(1.0, abs(rise) / settings.temperature) * made
    return moves
