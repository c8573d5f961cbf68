"""The neighbourhoods and the guidance of Moser (2019), section 4.2, and the inner loop of the annealers."""

import math

from changeover.heuristics.incremental.pricing import attempt, exchange
from changeover.heuristics.incremental.state import State
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.plant import Plant, StructuredArray
from changeover.kernels.randomness import below, uniform

REDRAWS = 20
"""How often the jobs and places of a move are drawn before it counts as a sample: its kind may have no valid move."""


@inline
def _source(state: State, critical: bool, guided: bool) -> tuple[int, int]:
    """The machine and position that a move starts from: makespan guidance, then Algorithm 2."""
    machine = state.longest[0] if critical else below(state.random, len(state.lines))
    if state.lines[machine].length == 0:
        machine = state.places[below(state.random, len(state.places) - 1)].machine
    length = state.lines[machine].length
    late = state.sums[machine, length].last_late if guided else 0
    return machine, 1 + below(state.random, late if late else length)


@inline
def _block_end(state: State, odds: StructuredArray, machine: int, low: int, block: bool) -> int:
    size = 2 + below(state.random, odds.max_block - 1) if block else 1
    return int(min(low + size, state.lines[machine].length + 1))


@inline
def _eligible(plant: Plant, state: State, source: int, low: int, high: int, machine: int) -> bool:
    position = low
    while position < high and plant.duration[state.links[source, position].operation, machine] >= 0:
        position += 1
    return position == high


@inline
def _other_machine(plant: Plant, state: State, operation: int, own: int) -> int:
    """One of an operation's other machines, or its own if it has none."""
    last = wide(plant.operations[operation].eligible) - 1
    drawn = wide(plant.fastest[operation, below(state.random, last)]) if last else own
    return wide(plant.fastest[operation, last]) if drawn == own else drawn


@inline
def draw(plant: Plant, state: State, odds: StructuredArray) -> tuple[int, int]:
    """Describe a random move. Returns its number of edits, which is 0 if none was found, and the draws that it took.

    Its kind is drawn once. Drawing that again too would favour the kinds that are valid more often.
    """
    random = state.random
    inter = uniform(random) < odds.inter and len(state.lines) > 1
    shift, block = uniform(random) < odds.shift, uniform(random) < odds.block
    guided, critical = uniform(random) < odds.tardiness_guidance, uniform(random) < odds.makespan_guidance
    edits = draws = 0
    while edits == 0 and draws < REDRAWS:
        edits = _draw_places(plant, state, odds, inter, shift, block, guided, critical)
        draws += 1
    return edits, draws


@inline
def _draw_places(
    plant: Plant,
    state: State,
    odds: StructuredArray,
    inter: bool,
    shift: bool,
    block: bool,
    guided: bool,
    critical: bool,
) -> int:
    """Describe a move of this kind. Returns its number of edits: 0 if it is not valid."""
    random = state.random
    a, low = _source(state, critical, guided)
    b, high, operation = a, _block_end(state, odds, a, low, block), state.links[a, low].operation
    if inter:
        b = _other_machine(plant, state, operation, a)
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
    plant: Plant,
    state: State,
    odds: StructuredArray,
    temperature: float,
    most_moves: int,
    most_accepted: int,
    most_work: int,
) -> tuple[int, int]:
    """Sample moves at one temperature until any allowance is spent. Returns how many were tried and accepted."""
    plant, state = bare(plant), bare(state)
    tried = accepted = work = 0
    while tried < most_moves and accepted < most_accepted and work < most_work:
        edits, draws = draw(plant, state, odds[0])
        tried += 1
        work += 4 * draws
        if edits:
            # (4.1), solved for the cost: accept with probability exp(-cost / temperature).
            cost, steps = attempt(plant, state, edits, -temperature * math.log(uniform(state.random)))
            accepted += cost < math.inf
            work += steps
    return tried, accepted
