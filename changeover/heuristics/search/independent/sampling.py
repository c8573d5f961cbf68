"""The compiled loop of `search`: draw a move, price it, and make it if it passes."""

import math

import numpy as np
from numpy.typing import NDArray

from changeover.heuristics.incremental.pricing import attempt
from changeover.heuristics.incremental.state import State
from changeover.heuristics.incremental.upkeep import appraise, retime
from changeover.heuristics.search.independent import across, along
from changeover.heuristics.search.independent.blocks import WINDOW, position_at
from changeover.heuristics.search.independent.penalties import adapt
from changeover.heuristics.search.independent.surrogate import breaks_matter
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.randomness import below, bits, split, uniform

KINDS = 13
PLACE, TRANSFER, SWAP, TRADE, PULL, SHIFT, FLIP, RELINK_NEAR, RELINK, RELINK_FAR, DELAY, DELAY_FAR, REBATCH = range(
    KINDS
)
BURST = 24
"""Moves of one kind in a row, which keeps the processor's branches predictable."""
RELINK_WIDTHS, DELAY_WIDTHS = (4, 14, 48), (7, 40)
"""From near to far, the positions that these moves scan. The tallies learn which width pays for its time."""
DOUBLINGS = 4
"""The number of widths that a narrow window can have: 2 positions, 4, 8 and so on."""
LATE_MACHINES = 32
"""The most machines that are searched for a late job, before a burst gives up its focus."""
MAX_ACTIVITY = 3.0
"""In temperatures, the most that one move counts. Higher, a lucky move decides which kinds are drawn."""

_QUANTILES = 4096
_LIMITS = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


def usable_kinds(plant: Plant) -> NDArray[np.float64]:
    """By kind of move: 1 if it can change a schedule of this plant, else 0."""
    usable = np.ones(KINDS)
    usable[:PULL] = plant.operations["eligible"].max() > 1
    usable[REBATCH] = breaks_matter(plant)
    return usable


def new_tallies() -> StructuredArray:
    """For each kind of move: its probability of being drawn, and what it has done since the tally was cleared.

    `uphill` counts the worsening moves made, and `activity` adds up all changes of cost. Both are in units of the
    temperature, so that changes too small to matter hardly count.
    """
    return records(KINDS, probability="f8", tried="f8", work="f8", uphill="f8", activity="f8")


@inline
def draw_kind(state: State, tallies: StructuredArray) -> int:
    """A kind of move, by the tallies' probabilities."""
    kind, draw = 0, uniform(state.random) - tallies[0].probability
    while draw > 0 and kind < len(tallies) - 1:
        kind += 1
        draw -= tallies[kind].probability
    return kind


@inline
def draw_limit(state: State, control: StructuredArray) -> float:
    """The most that a move may cost and still be made."""
    return control.temperature * _LIMITS[bits(state.random) % _QUANTILES]


@inline
def tally_move(tally: StructuredArray, control: StructuredArray, cost: float) -> None:
    """Count a move that was made."""
    tally.uphill += min(1.0, max(0.0, cost) / control.temperature)
    tally.activity += min(MAX_ACTIVITY, abs(cost) / control.temperature)


@inline
def _propose(plant: Plant, state: State, kind: int, machine: int, position: int, limit: float) -> tuple[int, int]:
    if kind <= TRANSFER:
        width = 2 << (bits(state.random) % DOUBLINGS) if kind == PLACE else WINDOW
        return across.transfer(plant, state, machine, position, width, limit)
    if kind == SWAP:
        return across.swap(plant, state, machine, position)
    if kind == TRADE:
        return across.trade(plant, state, machine, position, limit)
    if kind == PULL:
        return across.pull(plant, state, machine, position)
    if kind <= FLIP:
        return along.shuffle(state, machine, position, kind == FLIP)
    if kind == REBATCH:
        return along.rebatch(state, machine, position)
    if kind >= DELAY:
        return along.delay(plant, state, machine, position, DELAY_WIDTHS[kind - DELAY], limit)
    return along.relink(plant, state, machine, position, RELINK_WIDTHS[kind - RELINK_NEAR])


@inline
def _late_spot(state: State, machine: int) -> tuple[int, int]:
    """A position up to a late job, often just before it, or one as early on any machine. It is 0 if none is found."""
    machines = len(state.lines)
    for _ in range(min(machines, LATE_MACHINES)):
        late = state.sums[machine, state.lines[machine].length].last_late
        if late:
            earlier = state.sums[machine, 1 + below(state.random, state.lines[machine].length)].last_late
            late = earlier if earlier else late
            if bits(state.random) % 2:
                time, machine = state.sums[machine, late].end, below(state.random, machines)
                late = min(position_at(state, machine, time), state.lines[machine].length)
            doublings, draw = split(bits(state.random), DOUBLINGS)
            return machine, late - below(state.random, min(late, 2 << doublings) if draw % 2 else late)
        machine = machine + 1 if machine + 1 < machines else 0
    return machine, 0


@inline
def _burst(plant: Plant, state: State, control: StructuredArray, kind: int, tally: StructuredArray, count: int) -> int:
    """Try `count` moves of one kind, and return the work done."""
    work = 0
    focused = uniform(state.random) < control.focus
    for _ in range(count):
        # The threshold is drawn first, so that a move can be dropped as soon as it is sure to pass it.
        limit = draw_limit(state, control)
        place = state.places[below(state.random, len(state.places) - 1)]
        machine, position = place.machine, place.position
        if focused:
            late_machine, late_position = _late_spot(state, machine)
            focused = late_position > 0
            if focused:
                machine, position = late_machine, late_position
        # A move's own estimates do not see compound jobs, so they must not drop it for their sake.
        edits, steps = _propose(plant, state, kind, machine, position, math.inf if len(plant.ties) else limit)
        work += steps + 3
        if edits:
            cost, steps = attempt(plant, state, edits, limit)
            work += steps
            if cost < math.inf:
                tally_move(tally, control, cost)
    tally.tried += count
    tally.work += work
    return work


@kernel
def anneal(
    plant: Plant, state: State, controls: StructuredArray, tallies: StructuredArray, most_moves: int, most_work: int
) -> int:
    """Anneal at one temperature until either allowance is spent, and return the number of moves tried."""
    plant, state, control = bare(plant), bare(state), controls[0]
    tried = work = 0
    while tried < most_moves and work < most_work:
        kind, count = draw_kind(state, tallies), min(BURST, most_moves - tried)
        work += _burst(plant, state, control, kind, tallies[kind], count)
        tried += count
        control.clock += count
        if control.clock >= control.epoch:
            control.clock = 0
            if adapt(plant, state, control):
                for machine in range(len(state.lines)):
                    retime(plant, state, machine, 1)
                appraise(plant, state)
    return tried
