"""Picking blocks of operations and gaps for them: what the moves of `search` share.

A gap is named by the position behind it. Each move describes itself in the state, and returns its number of edits
(0 if it found nothing worth pricing) and about how many steps it took.
"""

from changeover.heuristics.incremental.state import State
from changeover.kernels.compiling import inline
from changeover.kernels.plant import NEVER, Plant, setup, setup_into
from changeover.kernels.randomness import bits, split

WINDOW = 64
"""The most positions that one scan looks at."""

RUN_ODDS = 4
"""One block in `RUN_ODDS` is a family's run, and one in its square is a few neighbours. The others are single
operations, which are priced faster."""

RANK, INDEX = 20, 2**20 - 1
"""`(score << RANK) + index` ranks an index by a score, so that a scan finds its best with `min` and no branch."""


@inline
def position_at(state: State, machine: int, time: int) -> int:
    """The first position that ends at `time` or later; the end marker's if none does."""
    low, high = 1, state.lines[machine].length + 1
    while low < high:
        middle = (low + high) >> 1
        if state.sums[machine, middle].end < time:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def block_from(state: State, machine: int, position: int) -> tuple[int, int]:
    """A block around a position: mostly that operation alone, else the run of its family or a few neighbours."""
    links = state.links[machine]
    shape, draw = split(bits(state.random), RUN_ODDS)
    variant, draw = split(draw, RUN_ODDS)
    low, high, stop = position, position + 1, state.lines[machine].length + 1
    if shape == 0:
        while high < min(stop, position + WINDOW) and links[high].family == links[position].family:
            high += 1
        while variant % 2 and low > max(1, position - WINDOW) and links[low - 1].family == links[position].family:
            low -= 1
    elif shape == 1 and variant == 0:
        high = min(stop, high + 1 + draw % 2)
    return low, high


@inline
def closing(plant: Plant, state: State, machine: int, low: int, high: int) -> int:
    """How the setups at its two ends change when a block is taken out."""
    links = state.links[machine]
    change: int = setup(plant, machine, links[low - 1].family, links[high].family) - links[low].setup
    return change - links[high].setup


@inline
def cheapest_gap(plant: Plant, state: State, machine: int, first: int, last: int, low: int, high: int) -> int:
    """The gap in `low` to `high` where a block from family `first` to `last` adds least setup, ranked by that setup."""
    best = NEVER
    for position in range(low, high):
        link = state.links[machine, position]
        added = setup_into(plant, machine, state.links[machine, position - 1].family, first)
        added += setup(plant, machine, last, link.family) - link.setup
        best = min(best, (added << RANK) + position)
    return best
