"""What a move costs, and making it.

Every move has one form: for each machine that it edits, a kept head and a list of pieces of the present sequences.
`screen` bounds its cost from below in constant time a piece. Only a move that passes is timed in full.
"""

import math

from changeover.heuristics.compiling import inline, routine
from changeover.heuristics.plant import Plant, setup
from changeover.heuristics.state import State, appraise, finish, job_cost, line_cost, retime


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
def _other_span(state: State, count: int) -> int:
    """The longest span among the machines that the move leaves alone."""
    for rank in range(len(state.longest)):
        machine = state.longest[rank]
        edited = False
        for number in range(count):
            edited |= state.edits[number].machine == machine
        if machine >= 0 and not edited:
            span: int = state.lines[machine].span
            return span
    return 0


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
        lines += prices.makespan * (max(makespan, _other_span(state, count)) - state.lines[state.longest[0]].span)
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
    rest += prices.makespan * (max(makespan, _other_span(state, count)) - state.lines[state.longest[0]].span)
    return rest + jobs


@routine
def commit(plant: Plant, state: State, count: int) -> None:
    """Make the move. All pieces are read before any sequence is written."""
    marker, size = len(state.places) - 1, 0
    for index in range(state.edits[count - 1].stop):
        piece = state.pieces[index]
        for position in range(piece.low, piece.high):
            state.scratch[size] = state.links[piece.machine, position].operation
            size += 1
    size = 0
    for number in range(count):
        machine, first = state.edits[number].machine, state.edits[number].first
        position, operation = first, -1
        while operation != marker:
            operation = state.links[machine, position].operation = state.scratch[size]
            position += 1
            size += 1
        state.lines[machine].length = position - 2
        retime(plant, state, machine, first)
    appraise(plant, state)


@inline
def attempt(plant: Plant, state: State, count: int, limit: float) -> tuple[float, int]:
    """Make the move if it costs at most `limit`. Returns its cost or infinity, and about how many steps that took."""
    without_jobs, bound = screen(plant, state, count)
    if bound > limit:
        return math.inf, 8
    steps = 0
    for number in range(count):
        steps += state.lines[state.edits[number].machine].length + 2 - state.edits[number].first
    cost = price(plant, state, count, limit - without_jobs)
    if cost > limit:
        return math.inf, 8 + steps
    commit(plant, state, count)
    return cost, 16 + 4 * steps + 2 * len(state.lines)
