"""The neighbourhoods and the guidance of Moser (2019), section 4.2, and the inner loop of the annealers."""

import math

from changeover.heuristics.incremental.pricing import attempt, exchange
from changeover.heuristics.incremental.state import State
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.plant import Plant, Records
from changeover.kernels.randomness import below, uniform

REDRAWS = 20
"""A draw that is no valid move is repeated this often before it counts as a sample: some problems have no move."""


@inline
def _source(state: State, odds: Records, guided: bool) -> tuple[int, int]:
    """The machine and position that a move starts from: makespan guidance, then Algorithm 2."""
    critical = uniform(state.random) < odds.makespan_guidance
    machine = state.longest[0] if critical else below(state.random, len(state.lines))
    if state.lines[machine].length == 0:
        machine = state.places[below(state.random, len(state.places) - 1)].machine
    length = state.lines[machine].length
    late = state.sums[machine, length].last_late if guided else 0
    return machine, 1 + below(state.random, late if late else length)


@inline
def _block_end(state: State, odds: Records, machine: int, low: int, block: bool) -> int:
    size = 2 + below(state.random, odds.max_block - 1) if block else 1
    return int(min(low + size, state.lines[machine].length + 1))


@inline
def _eligible(plant: Plant, state: State, source: int, low: int, high: int, machine: int) -> bool:
    position = low
    while position < high and plant.duration[state.links[source, position].operation, machine] >= 0:
        position += 1
    return position == high


@inline
def _draw(plant: Plant, state: State, odds: Records) -> int:
    """Describe a random shift or swap, of jobs or of blocks. Returns its number of edits: 0 if it is not valid."""
    random = state.random
    inter, shift, block = uniform(random) < odds.inter, uniform(random) < odds.shift, uniform(random) < odds.block
    guided = uniform(random) < odds.tardiness_guidance
    a, low = _source(state, odds, guided)
    b, high, operation = a, _block_end(state, odds, a, low, block), state.links[a, low].operation
    if inter and len(state.lines) > 1:
        b = wide(plant.fastest[operation, below(random, plant.operations[operation].eligible)])
        if a == b or not _eligible(plant, state, a, low, high, b):
            return 0
    length = state.lines[b].length
    if shift:
        gap = 1 + below(random, low - 1 if guided and a == b else length + 1)
        return 0 if a == b and low <= gap <= high else exchange(state, a, low, high, b, gap, gap)
    other = 1 + below(random, length)
    other_high = _block_end(state, odds, b, other, block)
    if length == 0 or (a == b and other < high and low < other_high):
        return 0
    if not _eligible(plant, state, b, other, other_high, a):
        return 0
    return exchange(state, a, low, high, b, other, other_high)


@kernel
def sample(
    plant: Plant, state: State, odds: Records, temperature: float, most_moves: int, most_accepted: int, most_work: int
) -> tuple[int, int]:
    """Sample moves at one temperature until any allowance is spent. Returns how many were tried and accepted."""
    plant, state = bare(plant), bare(state)
    tried = accepted = work = 0
    while tried < most_moves and accepted < most_accepted and work < most_work:
        edits = draws = 0
        while edits == 0 and draws < REDRAWS:
            edits = _draw(plant, state, odds[0])
            draws += 1
        tried += 1
        work += 4 * draws
        if edits:
            # (4.1), solved for the cost: accept with probability exp(-cost / temperature).
            cost, steps = attempt(plant, state, edits, -temperature * math.log(uniform(state.random)))
            accepted += cost < math.inf
            work += steps
    return tried, accepted
