"""What a move costs, and making it.

Every move has one form: for each machine that it edits, a kept head and a list of pieces of the present sequences.
`screen` bounds its cost from below in constant time a piece. Only a move that passes is timed in full. That needs
rigid timing; `general` prices moves where there is none.
"""

import math

from changeover.heuristics.incremental.general import draft, price_in_full
from changeover.heuristics.incremental.state import State, finish, job_cost, line_cost, other_span
from changeover.heuristics.incremental.upkeep import appraise, retime
from changeover.kernels.compiling import by_timing, inline, routine
from changeover.kernels.plant import Plant, setup


@inline
def open_edit(state: State, number: int, machine: int, first: int) -> None:
    """Begin a move's edit of `machine` from position `first`. Edits are opened in order from 0."""
    edit = state.edits[number]
    edit.machine, edit.first = machine, first
    edit.begin = edit.stop = state.edits[number - 1].stop if number else 0


@inline
def add_piece(state: State, number: int, machine: int, low: int, high: int) -> None:
    """Continue an edit with positions `low` to `high` of `machine`, exclusive, if there are any."""
    edit = state.edits[number]
    piece = state.pieces[edit.stop]
    piece.machine, piece.low, piece.high = machine, low, high
    edit.stop += high > low


@inline
def close_edit(state: State, number: int, low: int) -> None:
    """End an edit with the rest of its own machine from `low`, the end marker included."""
    machine = state.edits[number].machine
    add_piece(state, number, machine, low, state.lines[machine].length + 2)


@inline
def exchange(state: State, a: int, low_a: int, high_a: int, b: int, low_b: int, high_b: int) -> int:
    """Describe the exchange of two blocks that do not overlap, and return the number of edits.

    With one block empty, that shifts the other to its place.
    """
    if a == b and (low_b, high_b) < (low_a, high_a):
        low_a, high_a, low_b, high_b = low_b, high_b, low_a, high_a
    open_edit(state, 0, a, low_a)
    add_piece(state, 0, b, low_b, high_b)
    if a == b:
        add_piece(state, 0, a, high_a, low_b)
        add_piece(state, 0, a, low_a, high_a)
        close_edit(state, 0, high_b)
        return 1
    close_edit(state, 0, high_a)
    open_edit(state, 1, b, low_b)
    add_piece(state, 1, a, low_a, high_a)
    close_edit(state, 1, high_b)
    return 2


@inline
def _slide(state: State, machine: int, low: int, high: int, shift: int) -> tuple[float, int]:
    """Lower bounds on a piece's change of cost and on its end, if its first operation ends `shift` later.

    Idle time absorbs a delay; a release can only lessen a gain; and a convex cost lies above its tangent.
    """
    head, last = state.sums[machine, low - 1], state.sums[machine, high - 1]
    if shift > 0:
        shift = max(0, shift - (last.idle - state.sums[machine, low].idle))
    change = shift * (last.slope - head.slope)
    if shift < 0:
        change = max(change - (last.steps - head.steps), head.cost - last.cost)
    return change, last.end + shift


@inline
def screen(plant: Plant, state: State, count: int) -> tuple[float, float]:
    """Lower bounds on the move's cost: infinite if a machine is not eligible.

    The first leaves out the jobs' new costs, which are never negative. The second is the whole.
    """
    prices = state.prices[0]
    lines = jobs = old_jobs = 0.0
    makespan = 0
    for number in range(count):
        edit = state.edits[number]
        machine = edit.machine
        head, total = state.sums[machine, edit.first - 1], state.sums[machine, state.lines[machine].length + 1]
        end, family = head.end, state.links[machine, edit.first - 1].family
        setups, length = head.setups - total.setups, edit.first - 2
        old_jobs += total.cost - head.cost
        for index in range(edit.begin, edit.stop):
            source, low, high = state.pieces[index].machine, state.pieces[index].low, state.pieces[index].high
            length += high - low
            for position in range(low, low + 1 if source == machine else high):
                link = state.links[source, position]
                if plant.duration[link.operation, machine] < 0:
                    return math.inf, math.inf
                change = setup(plant, machine, family, link.family)
                setups += change
                end, family = finish(plant, machine, link.operation, end + change), link.family
                if source != machine and prices.timed:
                    jobs += job_cost(plant, state, link.operation, end)
            if source == machine:
                first, last = state.sums[machine, low], state.sums[machine, high - 1]
                cost, end = _slide(state, machine, low, high, end - first.end)
                jobs += cost + last.cost - state.sums[machine, low - 1].cost
                setups += last.setups - first.setups
                family = state.links[machine, high - 1].family
        span = end if length else 0
        makespan = max(makespan, span)
        lines += line_cost(state, machine, span) - line_cost(state, machine, state.lines[machine].span)
        lines += prices.setup * setups
    if prices.makespan:
        lines += prices.makespan * (max(makespan, other_span(state, count)) - state.lines[state.longest[0]].span)
    return lines - old_jobs, lines - old_jobs + jobs


@routine
def price(plant: Plant, state: State, count: int, allowance: float) -> float:
    """The move's cost; or infinity, as soon as the new costs of its jobs pass `allowance`."""
    prices = state.prices[0]
    rest = jobs = 0.0
    makespan = 0
    for number in range(count):
        edit = state.edits[number]
        machine = edit.machine
        head, total = state.sums[machine, edit.first - 1], state.sums[machine, state.lines[machine].length + 1]
        end, family = head.end, state.links[machine, edit.first - 1].family
        setups, length = head.setups - total.setups, edit.first - 2
        for index in range(edit.begin, edit.stop):
            piece = state.pieces[index]
            length += piece.high - piece.low
            for position in range(piece.low, piece.high):
                link = state.links[piece.machine, position]
                kept = position > piece.low and piece.machine == machine
                change = link.setup if kept else setup(plant, machine, family, link.family)
                setups += change
                end, family = finish(plant, machine, link.operation, end + change), link.family
                jobs += job_cost(plant, state, link.operation, end)
                if jobs > allowance:
                    return math.inf
        span = end if length else 0
        makespan = max(makespan, span)
        rest += line_cost(state, machine, span) - line_cost(state, machine, state.lines[machine].span)
        rest += prices.setup * setups - (total.cost - head.cost)
    rest += prices.makespan * (max(makespan, other_span(state, count)) - state.lines[state.longest[0]].span)
    return rest + jobs


@inline
def _draft_all(state: State, count: int) -> None:
    size = 0
    for number in range(count):
        edit = state.edits[number]
        edit.draft = size
        for index in range(edit.begin, edit.stop):
            size = draft(state, size, state.pieces[index].machine, state.pieces[index].low, state.pieces[index].high)
        edit.size = size - edit.draft


@routine
def commit(plant: Plant, state: State, count: int, drafted: bool) -> None:
    """Make the move. Its sequences go to the drafts first, unless pricing has `drafted` them."""
    if not drafted:
        _draft_all(state, count)
    for number in range(count):
        edit = state.edits[number]
        for index in range(edit.size):
            entry = state.drafts[edit.draft + index]
            state.links[edit.machine, edit.first + index].operation = entry.operation
            state.places[entry.operation].opens = entry.opens
        state.lines[edit.machine].length = edit.first + edit.size - 2
        retime(plant, state, edit.machine, edit.first)
    appraise(plant, state)


def _screen_and_price(plant: Plant, state: State, count: int, limit: float) -> tuple[float, int]:
    without_jobs, bound = screen(plant, state, count)
    if bound > limit:
        return math.inf, 8
    return price(plant, state, count, limit - without_jobs), 8 + _extent(state, count)


def _guess_and_price(plant: Plant, state: State, count: int, limit: float) -> tuple[float, int]:
    """Price a move in full, unless the screen finds it far too costly.

    Under general timing the screen is only a guess and no bound, so it gets a margin.
    """
    prices = state.prices[0]
    if prices.scale and prices.scale * screen(plant, state, count)[1] > limit + prices.margin:
        return math.inf, 8
    return price_in_full(plant, state, count, limit)


_priced = by_timing(_screen_and_price, _guess_and_price)


@inline
def _extent(state: State, count: int) -> int:
    positions = 0
    for number in range(count):
        positions += state.lines[state.edits[number].machine].length + 2 - state.edits[number].first
    return positions


@inline
def attempt(plant: Plant, state: State, count: int, limit: float) -> tuple[float, int]:
    """Make the move if it costs at most `limit`. Returns its cost or infinity, and about how many steps that took."""
    cost, steps = _priced(plant, state, count, limit)
    if cost > limit:
        return math.inf, steps
    steps += 8 + 3 * _extent(state, count) + 2 * len(state.lines) + len(plant.ties) // 2
    commit(plant, state, count, plant.general is not None)
    return cost, steps
