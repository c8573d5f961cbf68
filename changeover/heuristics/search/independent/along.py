"""The moves of `search` that reorder one machine."""

from changeover.heuristics.incremental.pricing import close_edit, exchange, open_edit
from changeover.heuristics.incremental.state import State, job_cost, job_slope
from changeover.heuristics.search.independent.blocks import INDEX, RANK, WINDOW, block_from, cheapest_gap, closing
from changeover.kernels.compiling import inline
from changeover.kernels.plant import NEVER, Plant, setup, setup_into
from changeover.kernels.randomness import below, bits, split

SCALES = 4
"""A move's reach is its machine's length, halved by the product of two numbers below this. Near moves pay most."""
SAMPLE = 4
"""The positions for each one that is tried as a block's end. A denser sample finds cheaper setups, and a thinner one
leaves time for more moves."""


@inline
def _near(state: State, machine: int, position: int) -> int:
    """A position at a distance whose logarithm is about uniform; it may lie outside the machine."""
    first, draw = split(bits(state.random), SCALES)
    second, draw = split(draw, SCALES)
    reach = max(2, state.lines[machine].length >> first * second)
    distance = 1 + below(state.random, reach)
    return position + distance if draw % 2 else position - distance


@inline
def shuffle(state: State, machine: int, position: int, swapping: bool) -> tuple[int, int]:
    """Shift a block along its machine, or swap it with another there."""
    low, high = block_from(state, machine, position)
    other = _near(state, machine, position)
    if not 1 <= other <= state.lines[machine].length or low <= other < high:
        return 0, 2
    if swapping:
        low_b, high_b = block_from(state, machine, other)
        if low_b < high and low < high_b:
            return 0, 2
    else:
        low_b = high_b = other + (other > position)
    return exchange(state, machine, low, high, machine, low_b, high_b), 4


@inline
def _cheap_successor(plant: Plant, state: State, machine: int, low: int, width: int) -> int:
    """The best of a few positions up to `width` behind `low`, for following the operation before `low`."""
    links = state.links[machine]
    reach = min(width, state.lines[machine].length + 1 - low)
    best = NEVER
    for _ in range(1 + reach // SAMPLE):
        high = low + 1 + below(state.random, reach)
        saving = links[high].setup - setup(plant, machine, links[low - 1].family, links[high].family)
        best = min(best, (-saving << RANK) + high)
    return best & INDEX


@inline
def relink(plant: Plant, state: State, machine: int, position: int, width: int) -> tuple[int, int]:
    """Shift a block of any length that begins at `position` and leaves a cheap setup behind, to a cheap place."""
    links, stop = state.links[machine], state.lines[machine].length + 2
    high = _cheap_successor(plant, state, machine, position, width)
    first, last = links[position].family, links[high - 1].family
    found = min(
        cheapest_gap(plant, state, machine, first, last, max(1, position - width), position),
        cheapest_gap(plant, state, machine, first, last, high + 1, min(stop, high + 1 + width)),
    )
    if found == NEVER:
        return 0, 2
    gap, steps = found & INDEX, 6 + min(stop, 2 * width) * 3 // 4
    return exchange(state, machine, position, high, machine, gap, gap), steps


@inline
def _shifted(plant: Plant, state: State, machine: int, low: int, high: int, shift: int) -> tuple[float, float]:
    """The change in cost of a block that ends `shift` later, and its slope there."""
    cost, slope = state.sums[machine, low - 1].cost - state.sums[machine, high - 1].cost, 0.0
    for position in range(low, high):
        operation, end = state.links[machine, position].operation, state.sums[machine, position].end + shift
        cost += job_cost(plant, state, operation, end)
        slope += job_slope(plant, state, operation, end)
    return cost, slope


@inline
def delay(plant: Plant, state: State, machine: int, low: int, width: int, limit: float) -> tuple[int, int]:
    """Let the operations behind a block overtake it, as many as is best by due dates and setups together."""
    links, sums, prices = state.links[machine], state.sums[machine], state.prices[0]
    stop = state.lines[machine].length + 2
    high = _cheap_successor(plant, state, machine, low, width)
    ahead = closing(plant, state, machine, low, high) + links[low].setup - (sums[high - 1].end - sums[low - 1].end)
    total, line = sums[stop - 1], prices.span + prices.setup
    best, gap, work = limit, 0, 6
    overtaking, known, cost, slope = 0.0, 0, 0.0, sums[high - 1].slope - sums[low - 1].slope
    for position in range(high + 1, min(stop, high + WINDOW)):
        last, before = sums[position - 1], links[position - 1]
        overtaking += job_cost(plant, state, before.operation, last.end + ahead) - last.cost + sums[position - 2].cost
        shift = last.end + ahead - sums[low - 1].end - links[low].setup
        shift += setup_into(plant, machine, before.family, links[low].family)
        tail = sums[high - 1].end + shift - last.end - links[position].setup
        tail += setup(plant, machine, links[high - 1].family, links[position].family)
        others = overtaking + tail * line + max(tail * (total.slope - last.slope), last.cost - total.cost)
        work += 1
        # The block's cost is convex in its shift, so the tangent where it was last computed is a lower bound.
        if others + cost + slope * (shift - known) < best:
            known, work = shift, work + high - low
            cost, slope = _shifted(plant, state, machine, low, high, shift)
            if others + cost < best:
                best, gap = others + cost, position
    if gap == 0:
        return 0, work
    return exchange(state, machine, low, high, machine, gap, gap), work


@inline
def rebatch(state: State, machine: int, position: int) -> tuple[int, int]:
    """Open a batch at a position, or stop doing so. Pricing takes an edit of one piece to mean that."""
    if state.links[machine, position - 1].family != state.links[machine, position].family:
        return 0, 1
    open_edit(state, 0, machine, position)
    close_edit(state, 0, position)
    return 1, 2
