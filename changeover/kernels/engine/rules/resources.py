"""Crews, operators and tools. Work and setups wait until what they use is free.

For the search, a resource has one slope at each place in the list: the cost of all its units falling free later. An
operation pays its share of that as a rent, and adds the part of its own slope for which the resource is the cause.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.needs import Needs, amount_on
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, bind_machines
from changeover.kernels.engine.mirror import mirrored_changes, mirrored_spans
from changeover.kernels.engine.rules.loads import (
    Calendar,
    Loads,
    free_from,
    is_plain,
    new_loads,
    new_pools,
    next_break,
    short_until,
    take,
)
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records
from changeover.kernels.smoothing import curved
from changeover.kernels.timing import finish_work, next_stop, to_working_time, work_span

MEMORY, LONG_MEMORY = 24, 600
"""The steps of its past that a resource remembers in a search, and otherwise. A gap further back stays empty."""
SLOPE_REACH = 12
"""How many positions for each machine are searched for a resource's next user, whose slope it takes. Without such a
user, its slope is 0."""
_PRICE = {"slope": "f8", "price": "f8", "worked": "f8", "floor": "i8", "stop": "i8"}


class Resources(NamedTuple):
    """Rows are the operations, each machine's setups, each operation's setup, and then the modes.

    The row of work or a setup that has a choice is written anew by each one that is made.
    """

    rows: StructuredArray
    """A range of `uses`."""
    machines: StructuredArray
    """Whether its setups are `crewed`, and whether each `chooses`, and so has its operation's row."""
    first_mode: int
    uses: StructuredArray
    """A resource, and its amount; or if that is negative, the row of `amounts` that it complements."""
    amounts: Integers
    """By machine, where they depend on it."""
    needs: StructuredArray
    """The resources and amounts of the work in hand."""
    hand: StructuredArray
    """One record: the `count` of `needs`, until when they `blocked` the last fit, and the `blocker` among them."""
    loads: Loads
    """The loads that the list puts on the resources."""
    packed: Loads
    mirrored: Loads
    """The loads that packing fills, forwards and backwards."""
    slopes: StructuredArray
    """By use of an operation, and then by operation and use of its setup: the resource's slope in front of it."""
    prices: StructuredArray
    """By resource: its `slope` in a backward pass. At a window's edge, its `price` and what it has `worked` from a
    `floor` on, in the working time that begins with its `stop`."""
    setup_uses: int
    """The most that one setup has."""
    can_fail: bool
    """Whether some capacity falls for good, so that work may never find what it needs."""


def open_rows(data: Indexed) -> dict[int, Sequence[Needs]]:
    """The modes of each operation, and of each machine's setups, that has a choice among the problem's resources."""
    if not data.ways.differ:
        return {}
    names, count = {resource.name for resource in data.problem.resources}, len(data.release)
    operations = ((o, own.works) for o, own in enumerate(data.problem.operations))
    setups = ((count + k, (entry,)) for k, entry in enumerate(data.changeovers))
    return {
        row: works
        for row, works in (*operations, *setups)
        if (row < count and data.problem.operations[row].modes) or any(map(names.issuperset, works[0].one_of))
    }


def new_resources(data: Indexed, plant: Plant, activities: ActivityList, memory: int) -> Resources:
    """The arrays for a problem's resources."""
    (count, machines), opened = data.duration.shape, open_rows(data)
    rows, uses, amounts, users = _uses(data, opened)
    crews = records(machines, crewed="?", chooses="?")
    crews["crewed"], crews["chooses"] = (
        list(map(data.is_crewed, range(machines))),
        [count + k in opened for k in range(machines)],
    )
    activities.nodes["bound"][:count] |= rows["last_use"][:count] > rows["first_use"][:count]
    activities.nodes["bound"][[row for row in opened if row < count]] = True
    bind_machines(activities, crews["crewed"] | crews["chooses"])
    pools, prices = new_pools(len(data.resources)), records(len(data.resources), **_PRICE)
    holders, pausing = np.zeros(len(pools), np.int64), np.zeros(count + machines, np.int64)
    for resource, own in zip(data.resources, users, strict=True):
        pausing[own] += resource.name in data.ways.breaks
    for r, (resource, own) in enumerate(zip(data.resources, users, strict=True)):
        crewed = own[own >= count] - count
        places = np.union1d(np.flatnonzero((data.duration[own[own < count]] >= 0).any(axis=0)), crewed)
        calendars = np.unique(plant.machines["stops"][places])
        holders[r], prices["stop"][r] = len(own) + count * bool(len(crewed)), calendars.min(initial=NEVER) % NEVER
        has_gaps = len(calendars) > 1 or (pausing[own] > (resource.name in data.ways.breaks)).any()
        at_once = len(places) + MEMORY * any(data.unlimited[k] for k in places)
        pools["peak"][r], pools["through"][r] = resource.peak, not has_gaps
        pools["fills"][r], pools["width"][r] = len(crewed) or has_gaps, min(resource.peak, 2 * at_once)
    spans = np.where(pools["through"], 2 * holders, memory)
    filling = pools.copy()
    filling["fills"], filling["width"] = True, 8 + 2 * pools["width"] + np.minimum(spans, LONG_MEMORY)
    pools["width"] += np.where(pools["fills"], 8 + pools["width"] + np.minimum(spans, memory), 6)
    forward = [Calendar(own.changes(), data.ways.breaks.get(own.name, ())) for own in data.resources]
    backward = [Calendar(mirrored_changes(own.changes), mirrored_spans(own.breaks)) for own in forward]
    sizes = np.diff(rows["first_use"], append=len(uses))
    most = int(sizes[count : 2 * count + machines].max())
    return Resources(
        rows=rows,
        machines=crews,
        first_mode=2 * count + machines,
        uses=uses,
        amounts=amounts,
        needs=records(1 + len(pools) + int(sizes.max()), resource="i8", amount="i8"),
        hand=records(1, count="i8", blocked="i8", blocker="i8"),
        loads=new_loads(forward, plant.stops, pools, holders, count),
        packed=new_loads(forward, plant.stops, filling, holders, 0),
        mirrored=new_loads(backward, plant.stops, filling, holders, 0),
        slopes=np.zeros(len(uses) + count * most),
        prices=prices,
        setup_uses=most,
        can_fail=any(resource.capacity < resource.peak for resource in data.resources),
    )


def _uses(
    data: Indexed, opened: dict[int, Sequence[Needs]]
) -> tuple[StructuredArray, StructuredArray, Integers, list[Integers]]:
    """The rows, their uses, the amounts by machine; and by resource, the operations and machines that may hold it."""
    problem, (count, machines), numbers = data.problem, data.duration.shape, data.resource_number
    uses, amounts, ranges = list[tuple[int, int]](), list[list[int]](), list[tuple[int, int]]()
    users: list[list[int]] = [[] for _ in numbers]

    def add_row(needs: Needs, machine: str | None) -> None:
        first = len(uses)
        for name, given in needs.uses.items():
            if name in numbers and (amount := given if machine is None else amount_on(given, machine)):
                if not isinstance(amount, int):
                    amounts.append([amount_on(amount, own.name) for own in problem.machines])
                uses.append((numbers[name], amount if isinstance(amount, int) else -len(amounts)))
        ranges.append((first, len(uses)))

    def add_room(works: Sequence[Needs]) -> None:
        ranges.append((len(uses), len(uses)))
        uses.extend([(0, 0)] * max((len(work.uses) + len(work.one_of) for work in works), default=0))

    modes = [work for works in opened.values() for work in works]
    for row, needs in enumerate([*problem.operations, *data.changeovers] if numbers else ()):
        if row in opened:
            add_room(opened[row])
            held = {numbers[name] for work in opened[row] for name in work.may_hold() if name in numbers}
        else:
            add_row(needs, None if row < count else problem.machines[row - count].name)
            held = {resource for resource, _ in uses[ranges[-1][0] :]}
        for resource in held:
            users[resource].append(row)
    crews = [works[0] for row, works in opened.items() if row >= count]
    largest = sorted(crews, key=lambda entry: len(entry.uses) + len(entry.one_of))[-1:]
    for _ in range(count * bool(numbers)):
        add_room(largest)
    for work in modes if numbers else ():
        add_row(work, None)
    rows = records(2 * count + machines + len(modes), first_use="i4", last_use="i4")
    table = records(len(uses), resource="i8", amount="i8")
    if uses:
        table[:], rows[:] = uses, ranges
    return rows, table, np.array(amounts, np.int64).reshape(-1, machines), [np.array(own, np.int64) for own in users]


@inline
def _amount(resources: Resources, use: int, machine: int) -> int:
    amount = resources.uses[use].amount
    return amount if amount >= 0 else resources.amounts[-1 - amount, machine]


@inline
def holds_any(resources: Resources, row: int) -> bool:
    """Whether a row uses a resource."""
    return bool(resources.rows[row].last_use > resources.rows[row].first_use)


@inline
def is_crewed(resources: Resources, machine: int) -> bool:
    """Whether a machine's setups may hold a resource."""
    return bool(resources.machines[machine].crewed)


@inline
def setup_row(activities: ActivityList, resources: Resources, operation: int) -> int:
    """The row of needs of an operation's setup on its machine."""
    machine = wide(activities.nodes[operation].machine)
    return len(activities.order) + (
        len(resources.machines) + operation if resources.machines[machine].chooses else machine
    )


@inline
def copy_uses(resources: Resources, source: int, target: int) -> None:
    """Give a row that has a choice the uses of a mode."""
    row = resources.rows[target]
    row.last_use = row.first_use
    for use in range(resources.rows[source].first_use, resources.rows[source].last_use):
        resources.uses[row.last_use], row.last_use = resources.uses[use], row.last_use + 1


@inline
def add_use(resources: Resources, target: int, machine: int, resource: int) -> None:
    """Add one unit of a resource, or of NOBODY, to such a row."""
    row, use = resources.rows[target], wide(resources.rows[target].first_use)
    while use < row.last_use and resources.uses[use].resource != resource:
        use += 1
    if resource != NOBODY:
        amount = 1 + (_amount(resources, use, machine) if use < row.last_use else 0)
        resources.uses[use].resource, resources.uses[use].amount = resource, amount
        row.last_use = max(row.last_use, use + 1)


@inline
def stack_need(resources: Resources, resource: int, amount: int) -> bool:
    """Add a need that lowering the count takes back, for `fit` alone. False if there is never as much."""
    hand, before = resources.hand[0], 0
    if resource == NOBODY or not amount:
        return True
    for index in range(hand.count):
        before = resources.needs[index].amount if resources.needs[index].resource == resource else before
    resources.needs[hand.count].resource, resources.needs[hand.count].amount = resource, before + amount
    hand.count += 1
    return bool(before + amount <= resources.loads.pools[resource].peak)


@inline
def stack_uses(resources: Resources, row: int, machine: int) -> bool:
    """Add all that a row uses to the needs in hand, and return whether all of it fits."""
    fits = True
    for use in range(resources.rows[row].first_use, resources.rows[row].last_use):
        fits &= stack_need(resources, resources.uses[use].resource, _amount(resources, use, machine))
    return fits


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
def _pauses(resources: Resources, loads: Loads) -> bool:
    """Whether a need in hand has breaks."""
    found = False
    for index in range(resources.hand[0].count if len(loads.breaks) else 0):
        pool = loads.pools[resources.needs[index].resource]
        found |= pool.last_break > pool.first_break
    return found


@routine
def _paused_span(
    resources: Resources, loads: Loads, stops: StructuredArray, stop: int, ready: int, length: int
) -> tuple[int, int]:
    """The start and the end of work that pauses for the needs in hand too. Its stops, and the next, are `paused`."""
    time, start, count, paused = ready, NEVER, 0, loads.paused
    while length:
        stop = next_stop(stops, stop, time)
        begin, end = stops[stop].begin, stops[stop].end
        for index in range(resources.hand[0].count):
            own = next_break(loads, loads.pools[resources.needs[index].resource], time)
            begin, end = own if own[0] < begin else (begin, end)
        paused[count].begin, paused[count].end, count = max(begin, time), end, count + 1
        worked = min(length, max(0, begin - time))
        start, length = min(start, time) if worked else start, length - worked
        time = end if length else time + worked
    paused[count].begin = paused[count].end = NEVER
    for index in range(count + 1):
        paused[index].last = count
    return start, time


@inline
def after_working(resources: Resources, stops: StructuredArray, stop: int, start: int, length: int) -> int:
    """The time at which work with the needs in hand has done `length` of working time since its start."""
    if length and _pauses(resources, resources.loads):
        return _paused_span(resources, resources.loads, stops, stop, start, length)[1]
    return finish_work(stops, stop, start, 0, 0, length, True)[0] if length else start


@inline
def fit(
    resources: Resources, loads: Loads, stops: StructuredArray, stop: int, ready: int, length: int, pausable: bool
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
    pauses = pausable and not is_known and _pauses(resources, loads)
    while True:
        begin = max(ready, hand.blocked) if hand.blocked < NEVER else ready
        if pauses:
            start, end = _paused_span(resources, loads, stops, stop, begin, length)
            own_stops, own_stop, cursor = loads.paused, 0, next_stop(stops, stop, end - 1)
        else:
            own_stops, own_stop, (start, end, cursor) = stops, stop, work_span(stops, stop, begin, length, pausable)
        until = 0
        for index in range(0 if is_known or hand.blocked == NEVER else hand.count):
            until = short_until(loads, needs[index].resource, needs[index].amount, own_stops, own_stop, start, end)
            if until:
                hand.blocked, hand.blocker = until, needs[index].resource
                break
        if not until:
            return start, end, cursor


@inline
def occupy(
    resources: Resources, loads: Loads, stops: StructuredArray, stop: int, start: int, end: int, sign: int
) -> None:
    """Hold the needs in hand, or with a negative sign give them back."""
    if end > start and _pauses(resources, loads):
        _paused_span(resources, loads, stops, stop, start, end - start)
        stops, stop = loads.paused, 0
    for index in range(resources.hand[0].count):
        take(loads, resources.needs[index].resource, sign * resources.needs[index].amount, stops, stop, start, end)


@routine
def overloads(activities: ActivityList, first: int, stop: int) -> float:
    """What a timed range could not be given."""
    total = 0.0
    for position in range(first, stop):
        total += (
            activities.details[activities.order[position]].broken
            if activities.nodes[activities.order[position]].ruled
            else 0
        )
    return total


@inline
def sharpness(resources: Resources, blocker: int) -> float:
    """The units of a large pool fall free soon after each other, so a small gap already means that one is to spare."""
    return 1.0 if blocker == NOBODY else 1 / math.sqrt(max(1, resources.loads.pools[blocker].peak))


@inline
def _slots(activities: ActivityList, resources: Resources, operation: int, is_setup: bool) -> tuple[int, int, int]:
    """The range of `uses` of an operation or its setup, and how far behind each its slope stands."""
    row = resources.rows[setup_row(activities, resources, operation) if is_setup else operation]
    offset = len(resources.uses) + operation * resources.setup_uses - row.first_use if is_setup else 0
    return wide(row.first_use), wide(row.last_use), offset


@routine
def resume_slopes(plant: Plant, activities: ActivityList, resources: Resources, stop: int) -> None:
    """Begin a backward pass at a position, from the slopes of what stands behind it."""
    for resource in range(len(resources.prices)):
        resources.prices[resource].slope = 0.0
    last = min(len(activities.order), stop + SLOPE_REACH * len(plant.machines)) if len(resources.prices) else stop
    for position in range(last - 1, stop - 1, -1):
        operation = activities.order[position]
        for is_setup in (False, True):
            first, end, offset = _slots(activities, resources, operation, is_setup)
            for use in range(first, first if activities.nodes[operation].out else end):
                resources.prices[resources.uses[use].resource].slope = resources.slopes[offset + use]


@routine
def rent(activities: ActivityList, resources: Resources, operation: int, is_setup: bool) -> float:
    """What it costs others that an operation, or its setup, holds its resources one unit longer.

    It is asked for in a backward pass.
    """
    first, end, _ = _slots(activities, resources, operation, is_setup)
    total = 0.0
    for use in range(first, end):
        total += _share(activities, resources, operation, use) * resources.prices[resources.uses[use].resource].slope
    return total


@inline
def _share(activities: ActivityList, resources: Resources, operation: int, use: int) -> float:
    peak = resources.loads.pools[resources.uses[use].resource].peak
    return min(1.0, _amount(resources, use, activities.nodes[operation].machine) / max(1, peak))


@routine
def pass_back(activities: ActivityList, resources: Resources, operation: int, is_setup: bool, slope: float) -> None:
    """Go on to what stands before an operation or its setup. Its blocker is the cause of this much of its slope."""
    first, end, offset = _slots(activities, resources, operation, is_setup)
    detail = activities.details[operation]
    is_held = activities.nodes[operation].setup > 0 if is_setup else detail.length > 0
    for use in range(first, end):
        resource = resources.uses[use].resource
        price = resources.prices[resource]
        price.slope *= 1 - is_held * _share(activities, resources, operation, use)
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
def open_edge(plant: Plant, activities: ActivityList, resources: Resources, stop: int, floor: int) -> None:
    """Note the loads of a list that is timed up to a window's end. What is over by `floor` holds nobody up."""
    resume_slopes(plant, activities, resources, stop)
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
