"""Where an operation, or an oven's batch, fits first. Nothing that is placed changes here."""

from changeover.kernels.compiling import inline, wide
from changeover.kernels.plant import NEVER, Plant, Records
from changeover.kernels.serial.profiles import short_until
from changeover.kernels.serial.state import NOBODY, SETUP, WORK, Serial
from changeover.kernels.timing import (
    batch_setup,
    enter_batch,
    finish_work,
    to_clock_time,
    to_working_time,
    working_from,
)


@inline
def amount_of(serial: Serial, use: int, machine: int) -> int:
    """That of one of the `uses`, on a machine."""
    amount = serial.given.uses[use].amount
    return amount if amount >= 0 else serial.given.amounts[-1 - amount, machine]


@inline
def add_needs(serial: Serial, kind: int, row: int, machine: int) -> None:
    """Add what a row uses to the needs of the SETUP or the WORK."""
    needs = serial.needs[kind]
    for use in range(serial.given.rows[row].first_use, serial.given.rows[row].last_use):
        resource, index = serial.given.uses[use].resource, 0
        while index < serial.counts[kind] and needs[index].resource != resource:
            index += 1
        if index == serial.counts[kind]:
            needs[index].resource, needs[index].amount = resource, 0
            serial.counts[kind] += 1
        needs[index].amount += amount_of(serial, use, machine)


@inline
def _short_until(plant: Plant, serial: Serial, kind: int, stop: int, start: int, end: int) -> int:
    until = 0
    for index in range(serial.counts[kind]):
        need = serial.needs[kind, index]
        if need.amount:
            until = max(until, short_until(serial.profiles, plant.stops, stop, need.resource, need.amount, start, end))
    return until


@inline
def _earliest(
    plant: Plant, serial: Serial, kind: int, stop: int, ready: int, length: int, pausable: bool, latest: int
) -> tuple[int, int, int]:
    """The start, the end and the cursor of a setup or of work. The end is NEVER if it cannot be by `latest`."""
    while ready < latest or not length:
        end, cursor = finish_work(plant.stops, stop, ready, 0, 0, length, pausable)
        start = working_from(plant, stop, ready) if pausable and length and cursor != stop else end - length
        if end > latest:
            break
        ready = _short_until(plant, serial, kind, stop, start, end)
        if not ready:
            return start, end, cursor
    return 0, NEVER, stop


@inline
def _start_to_end_from(plant: Plant, stop: int, end: int, length: int, pausable: bool) -> int:
    """The first start of work that must not end before a time."""
    if not (pausable and length) or end <= plant.stops[stop].begin:
        return end - length
    worked = to_working_time(plant.stops, stop, end - 1) + 1 - length
    return to_clock_time(plant.stops, stop, worked) if worked > 0 else 0


@inline
def _between(
    plant: Plant, serial: Serial, turn: Records, machine: int, before: int, behind: int, place: Records
) -> bool:
    """Time the batch in hand between two slots, into `place`. The one behind keeps its start and what it holds."""
    batch, last, family = serial.batch[0], serial.slots[before], serial.slots[turn.operation].family
    latest = NEVER - 1 if behind == NOBODY else serial.slots[behind].start
    late_for_batch = plant.setups_wait and (
        plant.operations[turn.operation].release > serial.slots[last.leader].setup_start
    )
    breaks = turn.opens or serial.given.ovens[machine] > 0 or late_for_batch
    place.setup, place.opens, place.filled = enter_batch(
        plant, machine, last.family, last.filled, turn.operation, breaks
    )
    following, onward = serial.slots[max(0, behind)], 0
    if behind != NOBODY:
        onward = batch_setup(plant, machine, family, following.family, True)[0]
        if last.worked + place.setup + batch.length + onward > following.worked - following.length:
            return False
        if serial.counts[SETUP] and onward != following.setup:
            return False
    place.setup_start = place.prepared = max(last.end, batch.setup_ready)
    stop = last.stop
    if place.setup:
        place.setup_start, place.prepared, stop = _earliest(
            plant, serial, SETUP, stop, place.setup_start, place.setup, True, latest
        )
        if place.prepared == NEVER:
            return False
    ready = max(place.prepared, batch.ready)
    if batch.end_from > ready:
        first_stop = plant.machines[machine].stops
        ready = max(ready, _start_to_end_from(plant, first_stop, batch.end_from, batch.length, batch.pausable))
    place.start, place.end, place.stop = _earliest(
        plant, serial, WORK, stop, ready, batch.length, batch.pausable, latest
    )
    place.machine, place.before, place.first_stop, place.length = machine, before, last.stop, batch.length
    if behind == NOBODY or place.end == NEVER:
        return place.end < NEVER
    # Starting before the one behind keeps operations of no duration from forming a cycle.
    if place.start == latest:
        return False
    if serial.counts[SETUP] and onward:
        return place.end <= following.setup_start
    free = max(place.end, following.setup_start) if plant.setups_wait else place.end
    return free + onward <= latest and (
        not onward or finish_work(plant.stops, place.stop, free, 0, 0, onward, True)[0] <= latest
    )


@inline
def _joins(plant: Plant, serial: Serial, turn: Records, machine: int, before: int, place: Records) -> bool:
    """Whether the batch in hand can join an oven's batch that ends with a slot, and leave its times alone."""
    batch, last = serial.batch[0], serial.slots[before]
    if turn.opens or before >= len(serial.order) or not 0 < last.length >= batch.length:
        return False
    if serial.given.rows[before].kind != serial.given.rows[turn.operation].kind:
        return False
    if last.start < batch.ready or last.end < batch.end_from or last.setup_start < batch.setup_ready:
        return False
    if last.filled + batch.size > plant.machines[machine].capacity:
        return False
    if not batch.pausable and last.end - last.start > last.length:
        return False
    place.setup_start, place.prepared, place.start, place.end = last.setup_start, last.prepared, last.start, last.end
    place.setup, place.opens, place.length = 0, False, last.length
    place.machine, place.before, place.first_stop, place.stop = machine, before, last.first_stop, last.stop
    return _short_until(plant, serial, WORK, last.first_stop, last.start, last.end) == 0


@inline
def first_fit(plant: Plant, serial: Serial, turns: Records, machine: int, heeds: bool, place: Records) -> bool:
    """The first place of the batch in hand on a machine. False if its resources never suffice, which it `heeds`."""
    batch, slots, before = serial.batch[0], serial.slots, serial.lasts[machine]
    turn = turns[batch.first]
    batch.length = serial.counts[SETUP] = serial.counts[WORK] = 0
    for position in range(batch.first, batch.stop):
        batch.length = max(batch.length, plant.duration[turns[position].operation, machine])
        if heeds:
            add_needs(serial, WORK, wide(turns[position].operation), machine)
    if heeds:
        add_needs(serial, SETUP, len(serial.order) + machine, machine)
    if turn.fills and heeds:
        for _ in range(serial.given.lookback):
            if slots[before].start < max(batch.ready + batch.length, batch.end_from):
                break
            before = slots[before].before
    while True:
        behind = slots[before].after
        if behind == NOBODY or slots[behind].opens:
            if turn.fills and serial.given.ovens[machine] and _joins(plant, serial, turn, machine, before, place):
                return True
            roomy = (
                behind == NOBODY or slots[before].worked + batch.length <= slots[behind].worked - slots[behind].length
            )
            if roomy and _between(plant, serial, turn, machine, before, behind, place):
                return True
        if behind == NOBODY:
            return False
        before = behind
