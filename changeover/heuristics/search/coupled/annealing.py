"""The compiled loop: change the list, place it again from there, and keep the change if it passes.

In a long list the moves sweep from front to back, and each is first placed only a little beyond its range. If that much
ends later on balance, it is dropped. So most moves cost the same however large the plant is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.schedules.measures import UNWORKABLE
from changeover.heuristics.search.coupled.moves import KINDS, Lists, propose
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.network import Network
from changeover.kernels.plant import Plant, Records, records
from changeover.kernels.randomness import below, uniform
from changeover.kernels.serial.appraisal import Appraisal, appraise
from changeover.kernels.serial.placing import place_list
from changeover.kernels.serial.state import Serial

STEERING = 0.02
"""The step of the temperature towards the wanted rate of worsening moves. Larger ones arrive sooner, and swing."""


class Controls(NamedTuple):
    """How to anneal."""

    settings: Records
    """One record.

    The `temperature` is steered so that the share `uphill` of all moves worsen the cost by about that much. The cost has
    the mean end at the price `smoothing`. Moves go up to `reach` positions. With a `lookahead`, they sweep: they begin
    within so many positions of the `cursor`, which advances by `pace`, and are screened so far beyond their range.
    """
    prices: NDArray[np.float64]
    """Of what is broken, and of each level."""
    tallies: Records
    """By kind of move: the probability of drawing it, its `work`, and its `activity` in units of the temperature."""
    operations: Records
    """By operation: its `end` and `setup` in the list as it stands, and the `slope` at which the screen prices a delay."""
    halt: NDArray[np.uint8]


def new_controls(plant: Plant, halt: NDArray[np.uint8]) -> Controls:
    """Controls that are yet to be set."""
    rates = dict.fromkeys(("temperature", "uphill", "smoothing", "cursor", "pace", "setup_slope"), "f8")
    tallies = records(KINDS, probability="f8", tried="f8", work="f8", activity="f8")
    operations = records(len(plant.fastest), end="i8", setup="i8", slope="f8")
    return Controls(
        records(1, **rates, reach="i8", lookahead="i8"), np.zeros(1 + len(plant.objective)), tallies, operations, halt
    )


@inline
def _cost(appraisal: Appraisal, controls: Controls) -> tuple[int, float]:
    """How much is unworkable, and the cost of the rest."""
    broken, late = divmod(appraisal.values[0, 0], UNWORKABLE)
    cost = controls.prices[0] * late + controls.settings[0].smoothing * appraisal.totals[0].mean_end
    for level in range(1, len(controls.prices)):
        cost += controls.prices[level] * appraisal.values[0, level]
    return broken, cost


@inline
def _note(serial: Serial, controls: Controls, first: int) -> None:
    for position in range(first, len(serial.order)):
        own, slot = controls.operations[serial.order[position]], serial.slots[serial.order[position]]
        own.end, own.setup = slot.end, slot.setup


@inline
def _delay(serial: Serial, controls: Controls, first: int) -> float:
    """What the positions that are placed from `first` on have lost."""
    delay = 0.0
    for position in range(first, serial.status[0].placed):
        own, slot = controls.operations[serial.order[position]], serial.slots[serial.order[position]]
        delay += own.slope * (slot.end - own.end) + controls.settings[0].setup_slope * (slot.setup - own.setup)
    return delay


@inline
def _draw_kind(lists: Lists, controls: Controls) -> int:
    draw, kind = uniform(lists.random), 0
    while kind < KINDS - 1 and draw > controls.tallies[kind].probability:
        draw, kind = draw - controls.tallies[kind].probability, kind + 1
    return kind


@inline
def _draw_position(lists: Lists, settings: Records) -> int:
    if not settings.lookahead:
        return below(lists.random, len(lists.turns))
    settings.cursor = settings.cursor + settings.pace if settings.cursor < len(lists.turns) else -settings.lookahead
    return max(0, min(len(lists.turns) - 1, int(settings.cursor) + below(lists.random, settings.lookahead)))


@kernel
def anneal(
    plant: Plant,
    network: Network,
    serial: Serial,
    appraisal: Appraisal,
    lists: Lists,
    controls: Controls,
    most_moves: int,
    most_work: int,
) -> int:
    """Anneal `turns`, which was evaluated last, until either allowance is spent. Returns the number of moves tried."""
    plant, network, serial, appraisal = bare(plant), bare(network), bare(serial), bare(appraisal)
    lists, controls = bare(lists), bare(controls)
    turns, trial, settings, status, count = (
        lists.turns,
        lists.trial,
        controls.settings[0],
        serial.status[0],
        len(lists.turns),
    )
    for position in range(count):
        trial[position], lists.positions[turns[position].operation] = turns[position], position
    _note(serial, controls, wide(0))
    (broken, cost), stale, moves, status.work = _cost(appraisal, controls), count, 0, 0
    while moves < most_moves and status.work < most_work and not controls.halt[0]:
        kind, before, made, rise = _draw_kind(lists, controls), status.work, False, 0.0
        low, high = propose(plant, network, serial, lists, kind, _draw_position(lists, settings), settings.reach)
        if low < high:
            first, stale, strict = min(low, stale), low, not broken
            passes = True
            if settings.lookahead and strict:
                passes = place_list(plant, serial, trial, first, min(count, high + settings.lookahead), strict)
                passes, first = passes and _delay(serial, controls, low) < 0, status.placed
            if passes and place_list(plant, serial, trial, first, count, strict):
                appraise(plant, network, serial, appraisal, trial)
                new_broken, new_cost = _cost(appraisal, controls)
                rise, limit = new_cost - cost, -settings.temperature * math.log(uniform(lists.random))
                made = new_broken < broken or (new_broken == broken and rise <= limit)
                if made:
                    broken, cost, stale = new_broken, new_cost, count
                    _note(serial, controls, low if settings.lookahead else count)
                uphill = min(1.0, max(0.0, rise) / settings.temperature) * made
                settings.temperature *= 1 + STEERING * (settings.uphill - uphill) * (rise > 0)
            for position in range(low, high):
                if made:
                    turns[position], lists.positions[trial[position].operation] = trial[position], position
                else:
                    trial[position] = turns[position]
        tally, moves, status.work = controls.tallies[kind], moves + 1, status.work + 1
        tally.tried, tally.work = tally.tried + 1, tally.work + status.work - before
        tally.activity += min(1.0, abs(rise) / settings.temperature) * made
    return moves
