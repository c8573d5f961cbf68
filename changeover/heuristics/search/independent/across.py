"""The moves of `search` that take operations from one machine to another."""

import math

from changeover.heuristics.incremental.pricing import add_piece, close_edit, exchange, open_edit
from changeover.heuristics.incremental.state import State, finish, job_cost, line_cost
from changeover.heuristics.search.independent.blocks import (
    INDEX,
    RANK,
    WINDOW,
    block_from,
    cheapest_gap,
    closing,
    position_at,
)
from changeover.kernels.compiling import inline, wide
from changeover.kernels.plant import NEVER, Plant, setup, setup_into
from changeover.kernels.randomness import below, bits, split

FAST_MACHINES, ANY_MACHINE_ODDS = 12, 8
"""Moves aim at an operation's `FAST_MACHINES` fastest machines, since slow ones seldom pay. One move in
`ANY_MACHINE_ODDS` aims at any machine."""
ANCHORS, ANYWHERE = 8, 2
"""Of every `ANCHORS` moves, `ANYWHERE` aim at a random place, one at the due date, and the rest at the operation's
present time, which pays most."""
SWAP_WIDTH, PULL_SAMPLE = 3, 8
"""The positions among which a swap draws, and the operations that a pull compares. More fit better, and take longer."""


@inline
def _some_machine(plant: Plant, state: State, operation: int) -> int:
    """An eligible machine, mostly one of the fastest. Machines as fast as that one are equally likely."""
    eligible = plant.operations[operation].eligible
    first, second = split(bits(state.random), 2**16)
    # The product of two uniform shares leans to the low ranks.
    rank = first * second * min(eligible, FAST_MACHINES if first % ANY_MACHINE_ODDS else eligible) >> 32
    other = wide(plant.fastest[operation, below(state.random, eligible)])
    machine = wide(plant.fastest[operation, rank])
    return other if plant.duration[operation, other] == plant.duration[operation, machine] else machine


@inline
def _anchor(plant: Plant, state: State, a: int, position: int, b: int, width: int) -> int:
    """A position on `b` at which to look for an operation.

    It is mostly at the present time of the one on `a`, and else at its due date or anywhere.
    """
    if width > state.lines[b].length:
        return 1
    draw = bits(state.random) % ANCHORS
    if draw < ANYWHERE or not state.prices[0].timed:
        return 1 + below(state.random, state.lines[b].length + 1)
    due = plant.operations[state.links[a, position].operation].due
    return position_at(state, b, due if draw == ANYWHERE else state.sums[a, position].end)


@inline
def _window(state: State, machine: int, centre: int, width: int) -> tuple[int, int]:
    """A range of up to `width` positions around `centre`, between 1 and the end marker's position."""
    stop = state.lines[machine].length + 2
    low = max(1, min(centre - below(state.random, width), stop - width))
    return low, min(stop, low + width)


@inline
def _least_cost(state: State, machine: int, work: int, setups: int) -> float:
    """An optimistic cost of changing a machine's durations by `work` and its setups by `setups`."""
    line, prices = state.lines[machine], state.prices[0]
    total = state.sums[machine, line.length + 1]
    span = line.span + work + setups - total.idle - state.sums[machine, 0].end
    cost: float = line_cost(state, machine, span) - line_cost(state, machine, line.span) + prices.setup * setups
    return cost + prices.makespan * min(0, span - line.span) - total.cost


@inline
def _timely_gap(plant: Plant, state: State, machine: int, operation: int, low: int, high: int) -> int:
    """The gap in `low` to `high` where an operation seems to cost least, by its own end and the delay behind it."""
    links, sums, prices = state.links[machine], state.sums[machine], state.prices[0]
    family = plant.operations[operation].family
    rest = sums[state.lines[machine].length + 1].slope + prices.span + prices.setup
    best, gap = math.inf, low
    for position in range(low, high):
        before = sums[position - 1]
        prepared = before.end + setup_into(plant, machine, links[position - 1].family, family)
        end = finish(plant, machine, operation, prepared)
        shift = end + setup(plant, machine, family, links[position].family) - before.end - links[position].setup
        cost = job_cost(plant, state, operation, end) + shift * (rest - before.slope)
        if cost < best:
            best, gap = cost, position
    return gap


@inline
def transfer(plant: Plant, state: State, a: int, position: int, width: int, limit: float) -> tuple[int, int]:
    """Move a block into a window on another machine: a wide one is scanned for setups, a narrow one for time too."""
    operation = state.links[a, position].operation
    b = _some_machine(plant, state, operation)
    if a == b:
        return 0, 2
    low, high = block_from(state, a, position)
    if high == low + 1:
        removal = _least_cost(state, a, -plant.duration[operation, a], closing(plant, state, a, low, high))
        if removal + _least_cost(state, b, plant.duration[operation, b], 0) > limit:
            return 0, 4
    begin, stop = _window(state, b, _anchor(plant, state, a, position, b, width), width)
    if width < WINDOW and high == low + 1:
        gap = _timely_gap(plant, state, b, operation, begin, stop)
    else:
        first, last = state.links[a, low].family, state.links[a, high - 1].family
        gap = cheapest_gap(plant, state, b, first, last, begin, stop) & INDEX
    return exchange(state, a, low, high, b, gap, gap), 6 + (stop - begin) // 2


@inline
def swap(plant: Plant, state: State, a: int, position: int) -> tuple[int, int]:
    """Exchange a block with one on another machine, each taking the other's place."""
    b = _some_machine(plant, state, state.links[a, position].operation)
    if a == b or state.lines[b].length == 0:
        return 0, 2
    begin, stop = _window(state, b, _anchor(plant, state, a, position, b, 1), SWAP_WIDTH)
    other = min(begin + below(state.random, stop - begin), state.lines[b].length)
    low_a, high_a = block_from(state, a, position)
    low_b, high_b = block_from(state, b, other)
    return exchange(state, a, low_a, high_a, b, low_b, high_b), 8


@inline
def _best_replacement(plant: Plant, state: State, machine: int, out: int, family: int) -> int:
    """The gap where an operation of `family` adds least setup once position `out` is empty, ranked by that setup."""
    links = state.links[machine]
    before, after = links[out - 1].family, links[out + 1].family
    added = setup_into(plant, machine, before, family) + setup(plant, machine, family, after)
    best = ((added - setup(plant, machine, before, after)) << RANK) + out + 1
    stop = min(state.lines[machine].length + 2, out + WINDOW // 2)
    best = min(best, cheapest_gap(plant, state, machine, family, family, max(1, out - WINDOW // 2), out))
    return min(best, cheapest_gap(plant, state, machine, family, family, out + 2, stop))


@inline
def _replace(state: State, number: int, machine: int, out: int, gap: int, source: int, position: int) -> None:
    """Describe an edit that takes `out` off a machine, and puts another machine's operation before `gap`."""
    open_edit(state, number, machine, min(out, gap))
    add_piece(state, number, machine, out + 1, gap)
    add_piece(state, number, source, position, position + 1)
    add_piece(state, number, machine, gap, out)
    close_edit(state, number, max(out + 1, gap))


@inline
def trade(plant: Plant, state: State, a: int, position: int, limit: float) -> tuple[int, int]:
    """Exchange two operations of different machines, each going to the cheapest place on its new one."""
    mine = state.links[a, position]
    b = _some_machine(plant, state, mine.operation)
    if a == b or state.lines[b].length == 0:
        return 0, 2
    other = 1 + below(state.random, state.lines[b].length)
    theirs = state.links[b, other]
    if plant.duration[theirs.operation, a] < 0:
        return 0, 3
    work_a = plant.duration[theirs.operation, a] - plant.duration[mine.operation, a]
    work_b = plant.duration[mine.operation, b] - plant.duration[theirs.operation, b]
    setups_a, setups_b = closing(plant, state, a, position, position + 1), closing(plant, state, b, other, other + 1)
    # The newcomer may fill the hole, so only half of a rise in setups is held against the move.
    setups_a, setups_b = min(setups_a, setups_a // 2), min(setups_b, setups_b // 2)
    if _least_cost(state, a, work_a, setups_a) + _least_cost(state, b, work_b, setups_b) > limit:
        return 0, 6
    gap_a = _best_replacement(plant, state, a, position, theirs.family) & INDEX
    gap_b = _best_replacement(plant, state, b, other, mine.family) & INDEX
    _replace(state, 0, a, position, gap_a, b, other)
    _replace(state, 1, b, other, gap_b, a, position)
    return 2, 10 + min(WINDOW, (state.lines[a].length + state.lines[b].length) // 2)


@inline
def pull(plant: Plant, state: State, machine: int, position: int) -> tuple[int, int]:
    """Fetch the best fit of a few operations from anywhere, to stand before `position`."""
    before, after = state.links[machine, position - 1].family, state.links[machine, position].family
    best = NEVER
    for _ in range(PULL_SAMPLE):
        operation = below(state.random, len(state.places) - 1)
        duration, family = plant.duration[operation, machine], plant.operations[operation].family
        added = duration + setup(plant, machine, before, family) + setup_into(plant, machine, family, after)
        best = min(best, (added << RANK) + operation if duration >= 0 else NEVER)
    place = state.places[best & INDEX]
    if best == NEVER or (place.machine == machine and position - 1 <= place.position <= position):
        return 0, 8
    return exchange(state, place.machine, place.position, place.position + 1, machine, position, position), 10
