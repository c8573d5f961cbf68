"""Placing a list from some position on.

An operation that would start later than a longest wait allows takes back all from its predecessor on, which must then
end later. So does one that joins a batch whose setup would have to wait for its release.
"""

from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.plant import NEVER, Plant, Records
from changeover.kernels.serial.fitting import amount_of, first_fit
from changeover.kernels.serial.profiles import shrink, take
from changeover.kernels.serial.state import ANY_MACHINE, NOBODY, Serial
from changeover.kernels.timing import batch_setup, enter_batch

MAX_MACHINES = 16
"""How many of its fastest machines an operation tries, where it may take any."""
PUSHES = 4
"""How often an operation may delay its predecessors, beyond twice for each member of its group. Usually that is enough
unless the list is in an order that no times can keep."""
DELAYS = 2000
"""The same for a group that stands together in the list, and only has to get past other work and stops."""
EFFORT, BASE_EFFORT = 40, 10_000
"""How many positions may be taken back across other groups, for each operation and in all."""
REACH = 64
"""A longest wait is taken to span at most so many positions. One that spans more may leave a needless delay."""


@inline
def hold(plant: Plant, serial: Serial, row: int, slot: Records, start: int, end: int, sign: int) -> None:
    """Take what a row uses on a slot's machine for a span, or give it back."""
    for use in range(serial.given.rows[row].first_use, serial.given.rows[row].last_use):
        amount = amount_of(serial, use, slot.machine)
        if amount and sign:
            take(
                serial.profiles,
                plant.stops,
                slot.first_stop,
                serial.given.uses[use].resource,
                sign * amount,
                start,
                end,
            )


@inline
def _hold_all(plant: Plant, serial: Serial, operation: int, sign: int) -> None:
    slot = serial.slots[operation]
    hold(plant, serial, operation, slot, slot.start, slot.end, sign)
    if slot.holds:
        hold(plant, serial, len(serial.order) + slot.machine, slot, slot.setup_start, slot.prepared, sign)


@inline
def _take_back(plant: Plant, serial: Serial, first: int) -> None:
    slots, status = serial.slots, serial.status[0]
    for position in range(status.placed - 1, first - 1, -1):
        slot = slots[serial.order[position]]
        if slot.left_out:
            slot.placed = False
            continue
        if len(serial.given.uses):
            _hold_all(plant, serial, serial.order[position], -1)
            shrink(serial.profiles, slot.steps)
        slots[slot.before].after, slot.placed = slot.after, False
        if slot.after == NOBODY:
            serial.lasts[slot.machine] = slot.before
        else:
            slots[slot.after].before, slots[slot.after].setup = slot.before, slot.displaced
    status.placed = first


@inline
def _commit(plant: Plant, serial: Serial, turns: Records, place: Records, broken: int) -> None:
    slots, batch, before = serial.slots, serial.batch[0], place.before
    for position in range(batch.first, batch.stop):
        operation, last, leads = wide(turns[position].operation), slots[before], position == batch.first
        slot = slots[operation]
        slot.setup_start, slot.prepared, slot.start, slot.end = (
            place.setup_start,
            place.prepared,
            place.start,
            place.end,
        )
        slot.machine, slot.first_stop, slot.stop, slot.length = (
            place.machine,
            place.first_stop,
            place.stop,
            place.length,
        )
        slot.setup, slot.opens, slot.broken = place.setup * leads, place.opens and leads, broken * leads
        slot.filled = plant.operations[operation].size + (0 if slot.opens else last.filled)
        slot.leader, slot.holds = operation if slot.opens else last.leader, slot.setup > 0
        slot.worked = plant.stops[slot.stop].worked + min(0, slot.end - plant.stops[slot.stop].begin)
        slot.position, slot.batch_position, slot.placed = position, batch.first, True
        slot.left_out, slot.pausable = False, batch.pausable
        slot.latest = max(slot.end, slots[serial.order[position - 1]].latest if position else 0)
        slot.before, slot.after, last.after = before, last.after, operation
        if slot.after == NOBODY:
            serial.lasts[slot.machine] = operation
        else:
            following = slots[slot.after]
            following.before, slot.displaced = operation, following.setup
            following.setup = batch_setup(plant, slot.machine, slot.family, following.family, True)[0]
        if len(serial.given.uses):
            slot.steps = serial.profiles.size[0]
            _hold_all(plant, serial, operation, 1)
        serial.order[position], before = operation, operation
    serial.status[0].placed = batch.stop


@inline
def _leave_out(plant: Plant, serial: Serial, operation: int, position: int) -> None:
    """It keeps its position, and times that sort it there."""
    slot = serial.slots[operation]
    slot.latest = serial.slots[serial.order[position - 1]].latest if position else 0
    slot.start = serial.slots[serial.order[position - 1]].start if position else 0
    slot.machine, slot.before, slot.after, slot.leader = plant.fastest[operation, 0], NOBODY, NOBODY, operation
    slot.end = slot.latest
    slot.setup = slot.length = slot.broken = 0
    slot.position, slot.batch_position, slot.placed, slot.left_out = position, position, True, True
    serial.order[position], serial.status[0].placed = operation, position + 1


@inline
def _gather(plant: Plant, serial: Serial, turns: Records, first: int, most: int) -> None:
    """Take the operation at a position in hand, and for an oven those behind it, up to position `most`."""
    batch, slots, rows, machine = serial.batch[0], serial.slots, serial.given.rows, turns[first].machine
    batch.first, batch.pausable = first, True
    batch.ready = batch.setup_ready = batch.end_from = batch.size = 0
    for position in range(first, most if machine != ANY_MACHINE and serial.given.ovens[machine] else first + 1):
        turn = turns[position]
        row, given, slot = plant.operations[turn.operation], rows[turn.operation], slots[turn.operation]
        free = ready = row.release
        for arc in range(row.first_arc, row.middle_arc):
            before = slots[plant.arcs[arc]]
            if rows[plant.arcs[arc]].serves:
                free = max(free, before.end if before.placed else NEVER)
                ready = max(ready, before.end + plant.lags[arc])
        if position > first and (
            turn.machine != machine
            or turn.opens
            or not given.serves
            or free == NEVER
            or given.kind != rows[turns[first].operation].kind
            or batch.size + row.size > plant.machines[machine].capacity
        ):
            return
        batch.ready = max(max(batch.ready, ready), max(given.pin, given.start_from))
        batch.setup_ready = max(max(batch.setup_ready, slot.setup_from), free if plant.setups_wait else 0)
        batch.end_from, batch.stop = max(batch.end_from, max(slot.end_from, turn.end_from)), position + 1
        batch.size, batch.pausable = batch.size + row.size, batch.pausable and row.pausable


@inline
def _choose(plant: Plant, serial: Serial, turns: Records, first: int) -> tuple[int, int]:
    """The slot that holds the place for what stands at a position, and what that place breaks."""
    turn, slots, spare = turns[first], serial.slots, len(serial.slots) - 2
    _gather(plant, serial, turns, first, len(turns))
    best, least = NOBODY, NEVER
    choices = min(MAX_MACHINES, plant.operations[turn.operation].eligible) if turn.machine == ANY_MACHINE else 1
    while True:
        for rank in range(choices):
            machine = wide(plant.fastest[turn.operation, rank]) if turn.machine == ANY_MACHINE else wide(turn.machine)
            place = spare + (best == spare)
            if first_fit(plant, serial, turns, machine, least != -1, slots[place]):
                if least == -1:
                    return place, UNWORKABLE + slots[place].length
                if slots[place].end + slots[place].setup < least:
                    best, least = place, slots[place].end + slots[place].setup
        if best != NOBODY:
            return best, 0
        if serial.batch[0].stop > first + 1:
            _gather(plant, serial, turns, first, serial.batch[0].stop - 1)
        else:
            least = -1


@inline
def _delays_batch(plant: Plant, serial: Serial, turn: Records) -> int:
    """The position to go back to if an operation joins a batch whose setup began before its release; else NOBODY."""
    if turn.fills or turn.machine == ANY_MACHINE or serial.given.ovens[turn.machine]:
        return NOBODY
    machine, release = wide(turn.machine), plant.operations[turn.operation].release
    last = serial.slots[serial.lasts[machine]]
    leader = serial.slots[last.leader]
    if enter_batch(plant, machine, last.family, last.filled, turn.operation, turn.opens)[1]:
        return NOBODY
    if leader.setup_start >= release:
        return NOBODY
    leader.setup_from = release
    return leader.batch_position


@inline
def _delays_predecessors(plant: Plant, serial: Serial, turns: Records, start: int) -> tuple[int, int]:
    """If the batch in hand waits too long: the position to go back to; or else NOBODY, and what it breaks."""
    batch, slots, status, back, broken = serial.batch[0], serial.slots, serial.status[0], NEVER, 0
    for position in range(batch.first, batch.stop):
        operation = turns[position].operation
        slot, size = slots[operation], serial.given.rows[operation].group_size
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            before = slots[plant.arcs[arc]]
            excess, distance = start - before.end - serial.given.longest[arc], position - before.position
            if excess <= 0 or not serial.given.rows[plant.arcs[arc]].serves:
                continue
            others = slots[serial.order[before.batch_position - 1]].latest if before.batch_position else 0
            if distance < size and before.start < max(others, serial.given.calm) and slot.delays < DELAYS:
                slot.delays += 1
            elif slot.pushes < 2 * size + PUSHES and (distance < size or status.effort > 0):
                slot.pushes += 1
                status.effort -= distance
            else:
                broken += UNWORKABLE + min(excess, UNWORKABLE)
                continue
            before.end_from, back = max(before.end_from, before.end + excess), min(back, before.batch_position)
    return NOBODY if back == NEVER else back, broken


@inline
def _seam(plant: Plant, serial: Serial, turns: Records, first: int) -> int:
    """A position from which to place, so that nothing before it depends on what stands from `first` on."""
    slots, position = serial.slots, first - 1
    while position >= max(0, first - (REACH if serial.given.rewinds else 1)):
        slot = slots[serial.order[position]]
        could_grow = position == first - 1 and serial.given.ovens[slot.machine] and first < len(turns)
        if could_grow and (turns[first].machine == slot.machine or slots[serial.order[first]].batch_position < first):
            first = slot.batch_position
        row = plant.operations[serial.order[position]]
        for arc in range(row.middle_arc, row.last_arc if slot.end_from else 0):
            successor = slots[plant.arcs[arc]]
            if not successor.placed or successor.position >= first:
                first = min(first, slot.batch_position)
        position -= 1
    return first


@routine
def place_list(plant: Plant, serial: Serial, turns: Records, first: int, stop: int, strict: bool) -> bool:
    """Place a list up to position `stop`. Before `first`, it is as last time. If `strict`, False once a rule breaks."""
    slots, status = serial.slots, serial.status[0]
    _take_back(plant, serial, _seam(plant, serial, turns, min(first, status.placed)))
    reached, status.effort = status.placed, BASE_EFFORT + EFFORT * len(turns)
    while status.placed < stop:
        position, back, broken = status.placed, NOBODY, 0
        machine = turns[position].machine
        while reached <= position or (
            reached < len(turns) and turns[reached].machine == machine == turns[reached - 1].machine
        ):
            slot = slots[turns[reached].operation]
            slot.end_from = slot.pushes = slot.delays = 0
            slot.setup_from = serial.given.rows[turns[reached].operation].setup_from
            reached += 1
        status.work += 1
        if not serial.given.rows[turns[position].operation].serves:
            _leave_out(plant, serial, wide(turns[position].operation), position)
            continue
        if plant.setups_wait:
            back = _delays_batch(plant, serial, turns[position])
        if back == NOBODY:
            place, overload = _choose(plant, serial, turns, position)
            if serial.given.rewinds:
                back, broken = _delays_predecessors(plant, serial, turns, slots[place].start)
            if back == NOBODY:
                if strict and overload + broken:
                    return False
                _commit(plant, serial, turns, slots[place], overload + broken)
                continue
        _take_back(plant, serial, back)
    return True
