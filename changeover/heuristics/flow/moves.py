"""The moves of `search` under precedence. Each gives some operations new keys or machines in the trial.

An operation that would overtake a successor or predecessor takes it along, so no move can make a cycle.
"""

from changeover.heuristics.annealing.state import State
from changeover.heuristics.chance import below, bits
from changeover.heuristics.compiling import inline, routine, wide
from changeover.heuristics.flow.listing import Listing, sort_trial
from changeover.heuristics.plant import Plant

KINDS = 8
SHIFT, SHIFT_JOB, SHIFT_RUN, SWAP, SWAP_JOBS, TRANSFER, TRANSFER_JOB, REBATCH = range(KINDS)


@inline
def _set_key(listing: Listing, operation: int, key: int) -> None:
    listing.keys[operation], last = key, len(listing.now) - 1
    listing.range[0] = max(0, min(listing.range[0], min(listing.positions[operation], key >> 1)))
    listing.range[1] = min(last, max(listing.range[1], max(listing.positions[operation], (key + 1) >> 1)))


@inline
def _members(plant: Plant, operation: int) -> tuple[int, int]:
    """The range of `ties` that holds the operations of an operation's first compound job; empty if it has none."""
    row = plant.operations[operation]
    job = plant.operations[plant.ties[row.first_tie]] if row.last_tie > row.first_tie else row
    return wide(job.first_tie), wide(job.last_tie)


@routine
def _shift(plant: Plant, listing: Listing, operation: int, distance: int, whole_job: bool) -> None:
    _set_key(listing, operation, 2 * listing.positions[operation] + distance)
    low, high = _members(plant, operation)
    for tie in range(low, high if whole_job else low):
        _set_key(listing, plant.ties[tie], 2 * listing.positions[plant.ties[tie]] + distance)


@routine
def _partner(plant: Plant, state: State, listing: Listing, operation: int, machine: int) -> int:
    """Another operation of a machine, mostly near in time and often of the same family; or the operation itself."""
    length, draw = state.lines[machine].length, bits(state.random)
    low, high = 1, length + 1
    while low < high:
        middle = (low + high) >> 1
        earlier = listing.positions[state.links[machine, middle].operation] < listing.positions[operation]
        low, high = (middle + 1, high) if earlier else (low, middle)
    own = low <= length and state.links[machine, low].operation == operation
    distance, step = (
        below(state.random, max(1, min(length, 1 << (draw & 3) * ((draw >> 2) & 3)))),
        1 if draw & 16 else -1,
    )
    position = low + own + distance if step > 0 else low - 1 - distance
    for _ in range(12 if draw & 32 else 0):
        if (
            not 1 <= position + step <= length
            or state.links[machine, position].family == plant.operations[operation].family
        ):
            break
        position += step
    return wide(state.links[machine, position].operation) if 1 <= position <= length else operation


@inline
def _other_machine(plant: Plant, state: State, operation: int) -> int:
    return wide(plant.fastest[operation, below(state.random, plant.operations[operation].eligible)])


@routine
def _trade(plant: Plant, listing: Listing, a: int, b: int) -> None:
    """Two operations take each other's places, and their machines if they can."""
    first, second = listing.now[listing.positions[a]], listing.now[listing.positions[b]]
    _set_key(listing, a, 2 * listing.positions[b])
    _set_key(listing, b, 2 * listing.positions[a])
    if plant.duration[a, second.machine] >= 0 and plant.duration[b, first.machine] >= 0:
        listing.trial[listing.positions[a]].machine = second.machine
        listing.trial[listing.positions[b]].machine = first.machine


@inline
def _swap(plant: Plant, state: State, listing: Listing, operation: int, other: int, whole_jobs: bool) -> None:
    (low, high), (other_low, other_high) = _members(plant, operation), _members(plant, other)
    if whole_jobs and low != other_low and high > low and other_high > other_low:
        for step in range(min(high - low, other_high - other_low)):
            _trade(plant, listing, plant.ties[low + step], plant.ties[other_low + step])
    else:
        _trade(plant, listing, operation, other)


@inline
def _shift_run(plant: Plant, state: State, listing: Listing, operation: int, distance: int) -> None:
    """Shift the operations of one family that stand in a row, from this one on against the way that they go."""
    place, whole_jobs = state.places[operation], bits(state.random) & 1 == 0
    links, position, step = state.links[place.machine], place.position, -1 if distance > 0 else 1
    for _ in range(16):
        member = wide(links[position].operation)
        _shift(plant, listing, member, distance, whole_jobs)
        _set_key(listing, member, 2 * listing.positions[operation] + distance)
        position += step
        if (
            not 1 <= position <= state.lines[place.machine].length
            or links[position].family != links[position - step].family
        ):
            break


@routine
def _keep_precedence(plant: Plant, listing: Listing, forward: bool) -> None:
    """Let successors follow operations that went later, or predecessors lead those that went earlier."""
    low, high = listing.range[0], listing.range[1]
    for step in range(high - low + 1):
        operation = listing.now[low + step if forward else high - step].operation
        row, key = plant.operations[operation], listing.keys[operation]
        for arc in range(row.first_arc if forward else row.middle_arc, row.middle_arc if forward else row.last_arc):
            key = max(key, listing.keys[plant.arcs[arc]]) if forward else min(key, listing.keys[plant.arcs[arc]])
        listing.keys[operation] = key


@routine
def propose(plant: Plant, state: State, listing: Listing, kind: int, operation: int) -> bool:
    """Make the trial a neighbour that differs within `range`. False, and nothing changed, if none was found."""
    position, draw = listing.positions[operation], bits(state.random)
    here = machine = wide(listing.now[position].machine)
    if (kind >= TRANSFER and kind != REBATCH) or (kind in (SWAP, SWAP_JOBS) and draw & 1):
        machine = _other_machine(plant, state, operation)
    other = _partner(plant, state, listing, operation, machine)
    if kind != REBATCH and (machine == here if kind >= TRANSFER else other == operation):
        return False
    listing.range[0] = listing.range[1] = position
    distance = 2 * (listing.positions[other] - position)
    distance += (1 if distance > 0 else -1) * (1 if machine == here or draw & 2 else -1)
    if kind in (SWAP, SWAP_JOBS):
        _swap(plant, state, listing, operation, other, kind == SWAP_JOBS)
    elif kind == SHIFT_RUN:
        _shift_run(plant, state, listing, operation, distance)
    elif kind != REBATCH:
        listing.trial[position].machine = machine
        _shift(plant, listing, operation, distance, kind in (SHIFT_JOB, TRANSFER_JOB))
    if kind == REBATCH or (state.prices[0].rebatch and draw & 60 == 0):
        listing.trial[position].opens = not listing.trial[position].opens
    _keep_precedence(plant, listing, distance > 0)
    sort_trial(listing, listing.range[0], listing.range[1])
    return True
