"""How much of each resource is held over time, as far as a list is timed.

A resource's load is a row of steps, from before time 0 to one that never comes. A row has a limited width, and when
it is full its oldest steps become one, at their greatest load. Unless a resource `fills` gaps, its load counts from
the beginning of time, so that it only falls: a pool of k people is then k times at which one falls free. That loses
nothing in a list that is sorted by start, is quicker, and answers a small change of the list with a small change.

A row is copied when it is first changed in a block of positions, so that timing can go back to any block.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import inline, routine
from changeover.kernels.plant import NEVER, StructuredArray, records
from changeover.kernels.timing import next_stop

BLOCK_BITS = 3
"""A block has two to this power of positions. Longer ones copy fewer rows, and time more operations again."""
MAX_STEPS = 1 << 20
"""The most steps in the copies of all rows. Blocks grow until the copies fit."""


class Calendar(NamedTuple):
    """A resource's capacity from some times on, and the spans over which work pauses for it."""

    changes: dict[int, int]
    breaks: Sequence[tuple[int, int]]


class Loads(NamedTuple):
    """One thread's arrays for the loads of the resources."""

    pools: StructuredArray
    """By resource: its present `row`, the `count` of its steps, and the `block` in which that row was made."""
    capacities: StructuredArray
    """Each resource's, from a `time` on. Its own run from its `first_capacity` to a last that never comes."""
    breaks: StructuredArray
    """Where work pauses for each resource, from its `first_break` to its `last_break`, which is not one of them."""
    paused: StructuredArray
    """Room for the stops of work that pauses for its resources too."""
    steps: StructuredArray
    """The `load` from this `time` to that of the next."""
    saved: StructuredArray
    """A stack of pools as they were."""
    status: StructuredArray
    """One record: the present `block`, how many pools are `saved`, and the first step that no row has, as `top`."""
    block_bits: int


def new_loads(
    calendars: Sequence[Calendar], stops: StructuredArray, pools: StructuredArray, holders: Integers, positions: int
) -> Loads:
    """Empty loads beside the machines' `stops`. `pools` has each row's `width`."""
    changes, spans = [own.changes for own in calendars], [span for own in calendars for span in own.breaks]
    breaks, paused = (
        records(len(spans), begin="i8", end="i8"),
        np.zeros(bool(spans) * (3 + len(spans) + len(stops)), stops.dtype),
    )
    pools, bits = pools.copy(), BLOCK_BITS
    while (copies := np.minimum(holders, 1 + (positions >> bits))) @ pools["width"] > MAX_STEPS and positions >> bits:
        bits += 1
    rows = [row for own in changes for row in [*own.items(), (NEVER, 0)]]
    capacities = records(len(rows), time="i8", capacity="i8")
    steps = records(2 * len(pools) + int(copies @ pools["width"]), time="i8", load="i8")
    if rows:
        capacities[:], sizes = rows, np.array([len(own) for own in changes])
        pools["last_capacity"] = np.cumsum(sizes + 1) - 1
        pools["first_capacity"] = pools["last_capacity"] - sizes
    if spans:
        breaks[:], pools["last_break"] = spans, np.cumsum([len(own.breaks) for own in calendars])
        pools["first_break"][1:] = pools["last_break"][:-1]
    steps["time"][: 2 * len(pools)] = [-NEVER, NEVER] * len(pools)
    pools["row"], pools["count"], pools["block"] = range(0, 2 * len(pools), 2), 2, -1
    saved = records(int(copies.sum()), resource="i8", row="i8", count="i8", block="i8")
    status = records(1, block="i8", saved="i8", top="i8")
    status["top"] = 2 * len(pools)
    return Loads(pools, capacities, breaks, paused, steps, saved, status, bits)


def new_pools(count: int) -> StructuredArray:
    """Blank ones. Work holds a resource `through` its machine's stops where no other machine works meanwhile."""
    numbers = ("row", "count", "block", "width", "peak", "first_capacity", "last_capacity", "first_break", "last_break")
    return records(count, **dict.fromkeys(numbers, "i8"), fills="?", through="?")


@routine
def rewind(loads: Loads, block: int) -> None:
    """Give back all that was taken from a block on."""
    status = loads.status[0]
    while status.saved and loads.pools[loads.saved[status.saved - 1].resource].block >= block:
        status.saved -= 1
        old = loads.saved[status.saved]
        pool = loads.pools[old.resource]
        status.top, pool.row, pool.count, pool.block = pool.row, old.row, old.count, old.block


@inline
def is_plain(pool: StructuredArray) -> bool:
    """Whether `free_from` says all there is to know."""
    return not pool.fills and pool.last_capacity == pool.first_capacity + 1


@inline
def free_from(loads: Loads, pool: StructuredArray, amount: int) -> int:
    """The time from which an amount is free at the greatest capacity. The load must only fall from now on."""
    step = pool.row
    while loads.steps[step].load + amount > pool.peak and loads.steps[step].time < NEVER:
        step += 1
    return loads.steps[step].time


@inline
def _last_from(rows: StructuredArray, low: int, high: int, time: int) -> int:
    """The last of some rows that holds from `time` or earlier; or the first."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if rows[middle].time <= time else (low, middle)
    return low


@inline
def next_break(loads: Loads, pool: StructuredArray, time: int) -> tuple[int, int]:
    """The begin and the end of a resource's first break that ends after a time, or NEVER."""
    low, high = pool.first_break, pool.last_break
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if loads.breaks[middle].end <= time else (low, middle)
    return (loads.breaks[low].begin, loads.breaks[low].end) if low < pool.last_break else (NEVER, NEVER)


@inline
def _short_until(
    loads: Loads, pool: StructuredArray, amount: int, start: int, end: int, length: int, limit: int
) -> int:
    """0 if an amount is free throughout a span. Else the next time from which it is, for a length or up to a limit."""
    steps, capacities, time, until = loads.steps, loads.capacities, start, 0
    step = _last_from(steps, pool.row, pool.row + pool.count - 1, start)
    level = _last_from(capacities, pool.first_capacity, pool.last_capacity, start)
    while time < end:
        is_short = steps[step].load + amount > capacities[level].capacity
        time = min(steps[step + 1].time, capacities[level + 1].time)
        step, level = step + (steps[step + 1].time == time), level + (capacities[level + 1].time == time)
        if is_short:
            until, end = time, min(NEVER, max(time + 1, min(time + length, limit)))
    return until


@routine
def short_until(
    loads: Loads, resource: int, amount: int, stops: StructuredArray, stop: int, start: int, end: int
) -> int:
    """0 if an amount is free while a machine is up from `start` to `end`. Else a time before which no start will do."""
    until, stop = 0, next_stop(stops, stop, start) if start >= stops[stop].end else stop
    length = end - start if end <= stops[stop].begin else 0
    while start < end and not until:
        limit = stops[stop].begin
        if start < limit:
            until = _short_until(loads, loads.pools[resource], amount, start, min(end, limit), length, limit)
        start, stop = max(start, stops[stop].end), stop + 1
    return until


@inline
def _shift(steps: StructuredArray, source: int, target: int, count: int) -> None:
    for index in range(count if source != target else 0):
        offset = index if target < source else count - 1 - index
        steps[target + offset] = steps[source + offset]


@inline
def _make_room(loads: Loads, resource: int) -> None:
    """Give a resource a row of the present block, with room for two more steps."""
    pool, status, steps = loads.pools[resource], loads.status[0], loads.steps
    if pool.block != status.block:
        old = loads.saved[status.saved]
        old.resource, old.row, old.count, old.block = resource, pool.row, pool.count, pool.block
        _shift(steps, pool.row, status.top, pool.count)
        pool.row, pool.block = status.top, status.block
        status.saved, status.top = status.saved + 1, status.top + pool.width
    if pool.count + 2 > pool.width:
        dropped = 2 + pool.width // 8
        for step in range(pool.row + 1, pool.row + 1 + dropped):
            steps[pool.row].load = max(steps[pool.row].load, steps[step].load)
        pool.count -= dropped
        _shift(steps, pool.row + 1 + dropped, pool.row + 1, pool.count - 1)


@inline
def _append(steps: StructuredArray, pool: StructuredArray, amount: int, start: int, end: int) -> None:
    """Take the units that fell free last by `start`."""
    read = pool.row + 1
    while steps[read].time <= start:
        read += 1
    write, load = read, steps[read - 1].load
    while write > pool.row + 1 and steps[write - 2].load <= load + amount:
        write -= 1
    steps[write - 1].load = load + amount
    while steps[read].time < end:
        load = steps[read].load
        steps[write].time, steps[write].load = steps[read].time, load + amount
        read, write = read + 1, write + 1
    is_new = steps[read].time > end
    _shift(steps, read, write + is_new, pool.row + pool.count - read)
    pool.count += write + is_new - read
    if is_new:
        steps[write].time, steps[write].load = end, load


@inline
def _split(steps: StructuredArray, pool: StructuredArray, step: int, time: int) -> int:
    """The step that begins at a time within this one."""
    if steps[step].time == time:
        return step
    _shift(steps, step, step + 1, pool.row + pool.count - step)
    steps[step + 1].time, pool.count = time, pool.count + 1
    return step + 1


@inline
def _fill(steps: StructuredArray, pool: StructuredArray, amount: int, start: int, end: int) -> None:
    step = _split(steps, pool, _last_from(steps, pool.row, pool.row + pool.count - 1, start), start)
    while steps[step].time < end:
        if steps[step + 1].time > end:
            _split(steps, pool, step, end)
        steps[step].load += amount
        step += 1


@routine
def take(loads: Loads, resource: int, amount: int, stops: StructuredArray, stop: int, start: int, end: int) -> None:
    """Hold an amount while a machine is up from `start` to `end`. If it fills gaps, a negative one is given back."""
    pool = loads.pools[resource]
    stop = stop if pool.through else next_stop(stops, stop, start)
    while start < end:
        until = end if pool.through else min(end, stops[stop].begin)
        if start < until:
            _make_room(loads, resource)
            if pool.fills:
                _fill(loads.steps, pool, amount, start, until)
            else:
                _append(loads.steps, pool, amount, start, until)
        start, stop = max(start, max(until, stops[stop].end)), stop + 1
