"""Crews, operators and tools. Work and setups wait until what they use is free.

For the search, a resource has one slope at each place in the list: the cost of all its units falling free later. An
operation pays its share of that as a rent, and adds the part of its own slope for which the resource is the cause.
"""

import math
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.resources import amount_on
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.listing import NOBODY, Listing, bind_machines
from changeover.kernels.engine.mirror import mirrored_changes
from changeover.kernels.engine.rules.loads import Loads, free_from, is_plain, new_loads, new_pools, short_until, take
from changeover.kernels.plant import NEVER, Plant, Records, records
from changeover.kernels.smoothing import curved
from changeover.kernels.timing import to_working_time, work_span

MEMORY, LONG_MEMORY = 24, 600
"""The steps of its past that a resource remembers in a search, and otherwise. A gap further back stays empty."""
SLOPE_REACH = 12
"""The slope of a resource is that of its next user within so many positions for each machine, and otherwise 0."""
_PRICE = {"slope": "f8", "price": "f8", "worked": "f8", "floor": "i8", "stop": "i8"}


class Resources(NamedTuple):
    """Rows are the operations, and then each machine's setups."""

    rows: Records
    """A range of `uses`."""
    uses: Records
    """A resource, and its amount; or if that is negative, the row of `amounts` that it complements."""
    amounts: Integers
    """By machine, where they depend on it."""
    needs: Records
    """The resources and amounts of the work in hand."""
    hand: Records
    """One record: the `count` of `needs`, until when they `blocked` the last fit, and the `blocker` among them."""
    loads: Loads
    """Those of the list."""
    packed: Loads
    mirrored: Loads
    """Those that packing fills, forwards and backwards."""
    slopes: Records
    """By use of an operation, and then by operation and use of its setup: the resource's slope in front of it."""
    prices: Records
    """By resource: its `slope` in a backward pass. At a window's edge, its `price` and what it has `worked` from a
    `floor` on, in the working time that begins with its `stop`."""
    setup_uses: int
    """The most that one setup has."""
    can_fail: bool
    """Whether some capacity falls for good, so that work may never find what it needs."""


def new_resources(data: Indexed, plant: Plant, listing: Listing, memory: int) -> Resources:
    """Those of a problem."""
    count, machines = data.duration.shape
    rows, uses, amounts = _uses(data)
    sizes = rows["last_use"] - rows["first_use"]
    listing.nodes["bound"][:count] |= sizes[:count] > 0
    bind_machines(listing, sizes[count:] > 0)
    pools, prices = new_pools(len(data.resources)), records(len(data.resources), **_PRICE)
    row_of, holders = np.repeat(np.arange(count + machines), sizes), np.zeros(len(pools), np.int64)
    by_resource = np.split(
        row_of[np.argsort(uses["resource"])], np.bincount(uses["resource"], minlength=len(pools)).cumsum()
    )
    for r, (resource, users) in enumerate(zip(data.resources, by_resource, strict=False)):
        crewed = users[users >= count] - count
        places = np.union1d(np.flatnonzero((data.duration[users[users < count]] >= 0).any(axis=0)), crewed)
        calendars = np.unique(plant.machines["stops"][places])
        holders[r], prices["stop"][r] = len(users) + count * bool(len(crewed)), calendars.min(initial=NEVER) % NEVER
        pools["peak"][r], pools["through"][r] = resource.peak, len(calendars) < 2
        pools["fills"][r], pools["width"][r] = len(crewed) or len(calendars) > 1, min(resource.peak, 2 * len(places))
    spans = np.where(pools["through"], 2 * holders, memory)
    filling = pools.copy()
    filling["fills"], filling["width"] = True, 8 + 2 * pools["width"] + np.minimum(spans, LONG_MEMORY)
    pools["width"] += np.where(pools["fills"], 8 + pools["width"] + np.minimum(spans, memory), 6)
    changes, most = [resource.changes() for resource in data.resources], int(sizes[count:].max())
    return Resources(
        rows=rows,
        uses=uses,
        amounts=amounts,
        needs=records(1 + len(pools), resource="i8", amount="i8"),
        hand=records(1, count="i8", blocked="i8", blocker="i8"),
        loads=new_loads(changes, pools, holders, count),
        packed=new_loads(changes, filling, holders, 0),
        mirrored=new_loads(list(map(mirrored_changes, changes)), filling, holders, 0),
        slopes=np.zeros(len(uses) + count * most),
        prices=prices,
        setup_uses=most,
        can_fail=any(resource.capacity < resource.peak for resource in data.resources),
    )


def _uses(data: Indexed) -> tuple[Records, Records, Integers]:
    problem, (count, machines) = data.problem, data.duration.shape
    uses, amounts, lasts = list[tuple[int, int]](), [], []
    for row, own in enumerate([*(o.uses for o in problem.operations), *data.setup_uses] if data.resources else ()):
        for name in (name for name in own if name in data.resource_number):
            amount = own[name] if row < count else amount_on(own[name], problem.machines[row - count].name)
            if amount and not isinstance(amount, int):
                amounts.append([amount_on(amount, machine.name) for machine in problem.machines])
            if amount:
                uses.append((data.resource_number[name], amount if isinstance(amount, int) else -len(amounts)))
        lasts.append(len(uses))
    rows, table = (
        records(count + machines, first_use="i4", last_use="i4"),
        records(len(uses), resource="i8", amount="i8"),
    )
    if uses:
        table[:], rows["last_use"], rows["first_use"][1:] = uses, lasts, lasts[:-1]
    return rows, table, np.array(amounts, np.int64).reshape(-1, machines)


@inline
def _amount(resources: Resources, use: int, machine: int) -> int:
    amount = resources.uses[use].amount
    return amount if amount >= 0 else resources.amounts[-1 - amount, machine]


@inline
def holds_any(resources: Resources, row: int) -> bool:
    """Whether an operation, or a machine's setup, uses a resource."""
    return bool(resources.rows[row].last_use > resources.rows[row].first_use)


@inline
def set_needs(resources: Resources, row: int, machine: int) -> None:
    """Take in hand what a row uses on a machine."""
    count = 0
    for use in range(resources.rows[row].first_use, resources.rows[row].last_use):
        need = resources.needs[count]
        need.resource, need.amount = resources.uses[use].resource, _amount(resources, use, machine)
        count += need.amount > 0
    resources.hand[0].count = count


@routine
def add_needs(resources: Resources, row: int, machine: int) -> bool:
    """Add what another row uses. False, and nothing added, if there is never as much."""
    hand, needs, fits = resources.hand[0], resources.needs, True
    for is_adding in (False, True):
        for use in range(resources.rows[row].first_use, resources.rows[row].last_use if fits else 0):
            resource, amount, index = resources.uses[use].resource, _amount(resources, use, machine), 0
            while index < hand.count and needs[index].resource != resource:
                index += 1
            total = amount + (needs[index].amount if index < hand.count else 0)
            fits &= total <= resources.loads.pools[resource].peak
            if is_adding and amount:
                needs[index].resource, needs[index].amount, hand.count = resource, total, max(hand.count, index + 1)
    return fits


@inline
def fit(
    resources: Resources, loads: Loads, stops: Records, stop: int, ready: int, length: int, pausable: bool
) -> tuple[int, int, int]:
    """The first start from `ready` at which the needs in hand are met, the end, and the cursor.

    If they never are, `blocked` is NEVER, and the times are those without them.
    """
    hand, needs, is_known = resources.hand[0], resources.needs, True
    hand.blocked, hand.blocker, hand.count = -NEVER, NOBODY, hand.count if length else 0
    for index in range(hand.count):
        pool = loads.pools[needs[index].resource]
        is_known &= is_plain(pool)
        free = -NEVER if pool.fills else free_from(loads, pool, needs[index].amount)
        if free > hand.blocked:
            hand.blocked, hand.blocker = free, needs[index].resource
    while True:
        begin = max(ready, hand.blocked) if hand.blocked < NEVER else ready
        start, end, cursor = work_span(stops, stop, begin, length, pausable)
        until = 0
        for index in range(0 if is_known or hand.blocked == NEVER else hand.count):
            until = short_until(loads, needs[index].resource, needs[index].amount, stops, stop, start, end)
            if until:
                hand.blocked, hand.blocker = until, needs[index].resource
                break
        if not until:
            return start, end, cursor


@inline
def occupy(resources: Resources, loads: Loads, stops: Records, stop: int, start: int, end: int, sign: int) -> None:
    """Hold the needs in hand, or with a negative sign give them back."""
    for index in range(resources.hand[0].count):
        take(loads, resources.needs[index].resource, sign * resources.needs[index].amount, stops, stop, start, end)


@routine
def overloads(listing: Listing, first: int, stop: int) -> float:
    """What a timed range could not be given."""
    total = 0.0
    for position in range(first, stop):
        total += listing.details[listing.order[position]].broken if listing.nodes[listing.order[position]].ruled else 0
    return total


@inline
def sharpness(resources: Resources, blocker: int) -> float:
    """The units of a large pool fall free soon after each other, so a small gap already means that one is to spare."""
    return 1.0 if blocker == NOBODY else 1 / math.sqrt(max(1, resources.loads.pools[blocker].peak))


@inline
def _slots(listing: Listing, resources: Resources, operation: int, is_setup: bool) -> tuple[int, int, int]:
    """The range of `uses` of an operation or its setup, and how far behind each its slope stands."""
    row = resources.rows[len(listing.order) + listing.nodes[operation].machine if is_setup else operation]
    offset = len(resources.uses) + operation * resources.setup_uses - row.first_use if is_setup else 0
    return wide(row.first_use), wide(row.last_use), offset


@routine
def resume_slopes(plant: Plant, listing: Listing, resources: Resources, stop: int) -> None:
    """Begin a backward pass at a position, from the slopes of what stands behind it."""
    for resource in range(len(resources.prices)):
        resources.prices[resource].slope = 0.0
    last = min(len(listing.order), stop + SLOPE_REACH * len(plant.machines)) if len(resources.prices) else stop
    for position in range(last - 1, stop - 1, -1):
        operation = listing.order[position]
        for is_setup in (False, True):
            first, end, offset = _slots(listing, resources, operation, is_setup)
            for use in range(first, first if listing.nodes[operation].out else end):
                resources.prices[resources.uses[use].resource].slope = resources.slopes[offset + use]


@routine
def rent(listing: Listing, resources: Resources, operation: int, is_setup: bool) -> float:
    """In a backward pass: what it costs others that an operation, or its setup, holds its resources one unit longer."""
    first, end, _ = _slots(listing, resources, operation, is_setup)
    total = 0.0
    for use in range(first, end):
        total += _share(listing, resources, operation, use) * resources.prices[resources.uses[use].resource].slope
    return total


@inline
def _share(listing: Listing, resources: Resources, operation: int, use: int) -> float:
    peak = resources.loads.pools[resources.uses[use].resource].peak
    return min(1.0, _amount(resources, use, listing.nodes[operation].machine) / max(1, peak))


@routine
def pass_back(listing: Listing, resources: Resources, operation: int, is_setup: bool, slope: float) -> None:
    """Go on to what stands before an operation or its setup. Its blocker is the cause of this much of its slope."""
    first, end, offset = _slots(listing, resources, operation, is_setup)
    detail = listing.details[operation]
    is_held = listing.nodes[operation].setup > 0 if is_setup else detail.length > 0
    for use in range(first, end):
        resource = resources.uses[use].resource
        price = resources.prices[resource]
        price.slope *= 1 - is_held * _share(listing, resources, operation, use)
        price.slope += slope * (resource == (detail.setup_blocker if is_setup else detail.blocker))
        resources.slopes[offset + use] = price.slope


@inline
def _worked(plant: Plant, resources: Resources, resource: int) -> float:
    """The working time for which a unit is held from the floor on, on average."""
    pool, price, steps = resources.loads.pools[resource], resources.prices[resource], resources.loads.steps
    total, step, ahead = 0.0, pool.row + pool.count - 2, plant.stops[price.stop]
    base = ahead.worked + min(0, price.floor - ahead.begin)
    while steps[step].time > price.floor:
        time = steps[step].time
        worked = (
            ahead.worked + time - ahead.begin if time <= ahead.begin else to_working_time(plant.stops, price.stop, time)
        )
        total += (steps[step - 1].load - steps[step].load) * float(worked - base)
        step -= 1
    return total / max(1, pool.peak)


@routine
def open_edge(plant: Plant, listing: Listing, resources: Resources, stop: int, floor: int) -> None:
    """Note the loads of a list that is timed up to a window's end. What is over by `floor` holds nobody up."""
    resume_slopes(plant, listing, resources, stop)
    for resource in range(len(resources.prices)):
        price = resources.prices[resource]
        price.price, price.floor = price.slope, floor
        while plant.stops[price.stop].end <= floor:
            price.stop += 1
        while price.stop and plant.stops[price.stop - 1].last == plant.stops[price.stop].last:
            if plant.stops[price.stop - 1].end <= floor:
                break
            price.stop -= 1
        price.worked = _worked(plant, resources, resource)


@routine
def edge_cost(plant: Plant, resources: Resources, curvature: float) -> float:
    """What it costs the operations behind a window that the loads have changed since."""
    cost = 0.0
    for resource in range(len(resources.prices)):
        price = resources.prices[resource]
        if price.price:
            cost += price.price * curved(_worked(plant, resources, resource) - price.worked, curvature)
    return cost
