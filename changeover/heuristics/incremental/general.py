"""Timing and pricing where a tail does not shift rigidly: with capacities, waiting setups, downtime or compound jobs.

A machine's new sequence is written to `state.drafts` and timed there. That ends early once the move cannot pass, or
once the tail is back in step with its old times, which a stop or a release often brings about.
"""

import math

from changeover.heuristics.incremental.state import State, completion, job_cost, line_cost, other_span
from changeover.kernels.compiling import inline, routine
from changeover.kernels.plant import Plant
from changeover.kernels.randomness import bits
from changeover.kernels.timing import enter_batch, finish_at, setup_start

BREAK_ODDS, JOIN_ODDS = 16, 2
"""One move in `BREAK_ODDS` also opens a batch where it lands, and one in `JOIN_ODDS` gives up a break there. Few breaks
pay."""


@inline
def batch_head(plant: Plant, state: State, machine: int, first: int) -> int:
    """The position at which timing must begin for a change at `first`. A newcomer can delay the batch that it joins."""
    return state.sums[machine, first - 1].batch if plant.setups_wait and first > 1 else first


@inline
def draft(state: State, size: int, machine: int, low: int, high: int) -> int:
    """Copy positions to the drafts from index `size`, and return the new size."""
    for position in range(low, high):
        entry, operation = state.drafts[size + position - low], state.links[machine, position].operation
        entry.operation, entry.opens = operation, state.places[operation].opens
    return size + high - low


@inline
def _last_release(plant: Plant, state: State, machine: int, index: int) -> int:
    """The last release in the batch that opens at a draft. The marker's family ends any batch."""
    first = plant.operations[state.drafts[index].operation]
    release, filled, opens = first.release, first.size, state.drafts[index].operation == len(state.places) - 1
    while not opens:
        index += 1
        entry = state.drafts[index]
        _, opens, filled = enter_batch(plant, machine, first.family, filled, entry.operation, entry.opens)
        release = release if opens else max(release, plant.operations[entry.operation].release)
    return release


@inline
def time_draft(
    plant: Plant, state: State, machine: int, index: int, end: int, family: int, filled: int, stop: int
) -> tuple[int, int, int, int]:
    """Time one draft behind an end, family, batch load and downtime cursor. Returns those after it."""
    entry = state.drafts[index]
    entry.setup, entry.opened, filled = enter_batch(plant, machine, family, filled, entry.operation, entry.opens)
    if entry.opened and plant.setups_wait:
        end = setup_start(True, end, _last_release(plant, state, machine, index))
    entry.end, stop = finish_at(plant, machine, entry.operation, end, entry.setup, stop, 0)
    return entry.end, plant.operations[entry.operation].family, filled, stop


@inline
def _draft_edit(plant: Plant, state: State, number: int, size: int) -> int:
    """Write an edit's drafts from index `size`; -1 if a machine is not eligible.

    Where pieces meet within a family, a batch may open or close at random; a lone piece does nothing else.
    """
    edit = state.edits[number]
    machine, first = edit.machine, batch_head(plant, state, edit.machine, edit.first)
    edit.draft, family = size, state.links[machine, edit.first - 1].family
    size, edit.first = draft(state, size, machine, first, edit.first), first
    for index in range(edit.begin, edit.stop):
        piece = state.pieces[index]
        if piece.machine != machine:
            for position in range(piece.low, piece.high):
                if plant.duration[state.links[piece.machine, position].operation, machine] < 0:
                    return -1
        head, edit.tail = state.drafts[size], size
        size = draft(state, size, piece.machine, piece.low, piece.high)
        if state.links[piece.machine, piece.low].family != family:
            head.opens = False
        elif state.prices[0].rebatch and (
            edit.stop == edit.begin + 1 or bits(state.random) % (JOIN_ODDS if head.opens else BREAK_ODDS) == 0
        ):
            head.opens = not head.opens
        family = state.links[piece.machine, piece.high - 1].family
    edit.size = size - edit.draft
    return size


@inline
def _likely_gain(state: State, machine: int) -> float:
    """How much a machine's own cost could plausibly fall. A miss only rejects a move that might have passed."""
    prices, line = state.prices[0], state.lines[machine]
    critical = prices.makespan if machine == state.longest[0] else 0.0
    return (prices.span + prices.setup + critical + line.excess * (line.span > prices.span_target)) * prices.reach


@inline
def _time_edit(plant: Plant, state: State, number: int, budget: float) -> tuple[float, int]:
    """An edit's change of cost, or infinity once that seems sure to pass `budget`; and the machine's new span."""
    edit = state.edits[number]
    machine, line, sums = edit.machine, state.lines[edit.machine], state.sums[edit.machine]
    head, total = sums[edit.first - 1], sums[line.length + 1]
    end, family, filled, stop = head.end, state.links[machine, edit.first - 1].family, head.filled, head.stop
    cost, setups, gain = head.cost, head.setups, _likely_gain(state, machine)
    offset = line.length + 2 - edit.draft - edit.size
    for index in range(edit.draft, edit.draft + edit.size):
        end, family, filled, stop = time_draft(plant, state, machine, index, end, family, filled, stop)
        cost += job_cost(plant, state, state.drafts[index].operation, end)
        setups += state.drafts[index].setup
        edit.timed = index + 1
        least = cost - total.cost - gain
        old = sums[max(index, edit.tail) + offset]
        if index >= edit.tail and old.filled == filled and end >= old.end:
            # From here on no operation ends earlier than it did.
            least = cost - old.cost + state.prices[0].setup * (setups - old.setups)
            if end == old.end and index + 1 < edit.draft + edit.size:
                return least, line.span
        if least > budget and index + 1 < edit.draft + edit.size:
            return math.inf, 0
    span = end if edit.first + edit.size > 2 else 0
    cost += line_cost(state, machine, span) - line_cost(state, machine, line.span)
    return cost - total.cost + state.prices[0].setup * (setups - total.setups), span


@inline
def _compound_change(plant: Plant, state: State, count: int) -> float:
    """The change in the cost of compound jobs. Only one whose last operation moves, or is overtaken, is looked at."""
    touched, change = 0, 0.0
    for number in range(count):
        for index in range(state.edits[number].draft, state.edits[number].timed):
            entry = state.drafts[index]
            row, new, old = plant.operations[entry.operation], entry.end, state.ends[entry.operation]
            state.ends[entry.operation], entry.end = new, old
            for tie in range(row.first_tie, row.last_tie):
                job = plant.ties[tie]
                fresh = (max(new, old) >= state.ends[job]) & (state.marks[job] == 0)
                state.touched[touched] = job
                state.marks[job] |= fresh
                touched += fresh
    for index in range(touched):
        job = state.touched[index]
        state.marks[job] = 0
        change += job_cost(plant, state, job, completion(plant, state, job)) - job_cost(
            plant, state, job, state.ends[job]
        )
    for number in range(count):
        for index in range(state.edits[number].draft, state.edits[number].timed):
            state.ends[state.drafts[index].operation] = state.drafts[index].end
    return change


@routine
def price_in_full(plant: Plant, state: State, count: int, limit: float) -> tuple[float, int]:
    """The move's cost, or infinity if it is dropped for `limit`; and about how many steps that took."""
    size = makespan = steps = 0
    for number in range(count):
        size = _draft_edit(plant, state, number, size)
        if size < 0:
            return math.inf, 4
    cost, budget = 0.0, limit + state.prices[0].compound
    for number in range(count):
        later_gain, last = 0.0, state.edits[count - 1]
        if number < count - 1:
            sums = state.sums[last.machine]
            later_gain = sums[state.lines[last.machine].length].cost - sums[last.first - 1].cost
            later_gain += _likely_gain(state, last.machine)
        if number and state.edits[0].machine == state.longest[0]:
            later_gain = state.prices[0].makespan * max(0, state.lines[state.longest[0]].span - makespan)
        change, span = _time_edit(plant, state, number, budget + later_gain - cost)
        steps += state.edits[number].timed - state.edits[number].draft
        cost, makespan = cost + change, max(makespan, span)
        if cost == math.inf:
            return cost, 6 + steps + size // 4
    cost += state.prices[0].makespan * (max(makespan, other_span(state, count)) - state.lines[state.longest[0]].span)
    if len(plant.ties) and cost <= budget:
        cost += _compound_change(plant, state, count)
        steps *= 2
    return cost, 6 + steps + size // 4
