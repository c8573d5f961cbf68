"""Rebuilding a schedule from priorities: each operation in turn goes into the first idle time in which it fits.

This is serial schedule generation (Kolisch 1996), forwards or in mirrored time. It asks the same rules as timing does,
but knows no batches, no held machines, no overlaps and no crews of setups, and backwards no materials. It only
proposes a list.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.engine.activity_list import ENTRY, NOBODY
from changeover.kernels.engine.costs import Costs
from changeover.kernels.engine.mirror import MIRROR
from changeover.kernels.engine.rules import Rules, materials, modes_and_people
from changeover.kernels.engine.rules.changeovers import BARRED, fee
from changeover.kernels.engine.rules.declining import select
from changeover.kernels.engine.rules.loads import rewind
from changeover.kernels.engine.rules.resources import fit, holds_any, occupy, set_needs
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, UNPINNED, Plant, StructuredArray, records, setup
from changeover.kernels.sorting import RADIX, sort_by_keys
from changeover.kernels.timing import finish_work, start_to_end_from

MAX_LOOKBACK = 64
"""How many of a machine's last operations an operation may pass, in search of idle time."""
MAX_MACHINES = 12
"""How many of its fastest machines an operation tries, where it may change."""
EFFORT, BASE_EFFORT = 30, 5_000
"""How many operations may be taken back for the sake of longest waits: for each operation, and in all."""

Fit = tuple[int, int, int, int, int, int, int]
"""The start, the end, the machine time that is added, the cursor, the slots before and behind or NOBODY, the way."""


class Packing(NamedTuple):
    """Slots are the operations and then each machine's start, in the direction in which they were last packed."""

    slots: StructuredArray
    """One that is packed has its `turn`, and ends no sooner than `end_from`."""
    lasts: Integers
    """By machine: its last slot. That of an unlimited one stays its start."""
    unlimited: StructuredArray
    order: Integers
    """The operations, each behind its predecessors."""
    keys: Integers
    """By operation: a time, by which it takes its turn."""
    scratch: Integers
    trial: StructuredArray
    revises: StructuredArray
    """By operation: whether it may change to a mode that ends sooner, if there is material to spare for that."""
    settings: StructuredArray
    """One record: the `unit` of time, the longest wait that is `tight`, and whether to `reassign` machines."""


def new_packing(plant: Plant, unlimited: Sequence[bool]) -> Packing:
    """The arrays in which one thread packs lists."""
    count, machines = plant.fastest.shape
    links = dict.fromkeys(("before", "behind", "stop", "family", "machine", "turn"), "i4")
    slots = records(count + machines, start="i8", end="i8", end_from="i8", way="i8", **links)
    slots["family"][:count] = plant.operations["family"][:count]
    (order, keys), scratch = np.zeros((2, count), np.int64), np.zeros(count + RADIX, np.int64)
    settings = records(1, unit="f8", tight="i8", reassign="?")
    lasts = np.zeros(machines, np.int64)
    return Packing(
        slots, lasts, np.array(unlimited), order, keys, scratch, np.zeros(count, ENTRY), np.zeros(count, bool), settings
    )


@routine
def _sort(plant: Plant, rules: Rules, packing: Packing, tight: int) -> None:
    """Sort `order` by the keys, after raising each to its predecessors'. Steps with a tight wait stay together."""
    order, keys = packing.order, packing.keys
    for index in range(len(order)):
        operation, least = order[index], -NEVER
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            if rules.declining.serves[plant.arcs[arc]]:
                least = max(least, keys[plant.arcs[arc]])
                keys[operation] = least if rules.waits.longest[arc] <= tight else max(least, keys[operation])
    sort_by_keys(order, keys, packing.scratch)
    if rules.materials.bills.are_given:
        for operation in range(len(order)):
            packing.scratch[operation] = packing.slots[operation].way
        materials.defer(plant, rules.materials, rules.declining.serves, order, packing.scratch)


@inline
def _setup(plant: Plant, machine: int, before: int, family: int, backward: bool) -> int:
    return setup(plant, machine, family, before) if backward else setup(plant, machine, before, family)


@inline
def _is_barred(plant: Plant, rules: Rules, machine: int, before: int, family: int, backward: bool) -> bool:
    first, second = (family, before) if backward else (before, family)
    return rules.changeovers.forbids and fee(plant, rules.changeovers, machine, first, second) == BARRED


@routine
def _fit_needs(
    plant: Plant, rules: Rules, packing: Packing, operation: int, machine: int, stop: int, ready: int, backward: bool
) -> tuple[int, int, int, int, int]:
    """The start, the end, the cursor, the way and its duration under the rules."""
    stops, resources = rules.mirror.stops if backward else plant.stops, rules.resources
    duration, pausable = plant.duration[operation, machine], plant.operations[operation].pausable
    loads, slot, way = resources.mirrored if backward else resources.packed, packing.slots[operation], 0
    if modes_and_people.is_open(rules.choices, operation):
        resources.hand[0].count, work = 0, (stop, ready, duration, pausable)
        only = materials.mode_of(rules.materials, operation, slot.way)
        way = modes_and_people.choose(
            resources, loads, rules.choices, operation, machine, stops, work, slot.way, False, only
        )
        duration = modes_and_people.adopt(resources, rules.choices, operation, operation, machine, way, duration)[0]
    if slot.end_from > ready:
        ready = max(ready, start_to_end_from(stops, stop, slot.end_from, duration, pausable))
    set_needs(resources, operation, machine)
    start, end, stop = fit(resources, loads, stops, stop, ready, duration, pausable)
    return start, end, stop, way, duration


@inline
def _first_fit(
    plant: Plant, rules: Rules, packing: Packing, operation: int, machine: int, ready: int, backward: bool
) -> Fit:
    slots, stops = packing.slots, rules.mirror.stops if backward else plant.stops
    duration, pausable = plant.duration[operation, machine], plant.operations[operation].pausable
    family, before, behind, found = slots[operation].family, packing.lasts[machine], NOBODY, (0, 0, 0, 0, 0, 0, 0)
    for _ in range(MAX_LOOKBACK):
        slot = slots[before]
        if behind < 0 or slot.end + duration <= slots[behind].start:
            work = _setup(plant, machine, slot.family, family, backward)
            begin = ready + work * (plant.setups_wait and not backward)
            length = 0 if rules.coupled else duration
            end, stop = finish_work(stops, wide(slot.stop), slot.end, work, begin, length, pausable)
            start, way, length = end - duration, 0, duration
            if rules.coupled:
                start, end, stop, way, length = _fit_needs(
                    plant, rules, packing, operation, machine, stop, end, backward
                )
            onward = 0 if behind < 0 else _setup(plant, machine, family, slots[behind].family, backward)
            is_barred = _is_barred(plant, rules, machine, slot.family, family, backward)
            if behind < 0:
                found = start, end, work + length + UNWORKABLE * is_barred, stop, before, behind, way
            elif end + onward <= slots[behind].start and start < slots[behind].start:
                work += onward - _setup(plant, machine, slot.family, slots[behind].family, backward)
                if not (is_barred or _is_barred(plant, rules, machine, family, slots[behind].family, backward)):
                    found = start, end, work + length, stop, before, behind, way
        # Staying behind all that start when it is ready keeps operations of no duration from forming a cycle.
        if slot.start < ready + max(1, duration):
            break
        before, behind = wide(slot.before), before
    return found


@inline
def _latest_completion(costs: Costs, job: StructuredArray, end: int) -> int:
    """How late a job that is complete at `end` could be at no cost."""
    prices, measures = costs.prices[0], costs.measures[0]
    latest = min(job.deadline, max(measures.makespan, prices.makespan_floor))
    if job.weight and prices.total_completion:
        latest = end
    if job.weight and (prices.total_tardiness or (prices.tardy_jobs and end <= job.due)):
        latest = min(latest, job.due)
    if prices.max_lateness:
        latest = min(latest, job.due + max(measures.max_lateness, prices.lateness_floor))
    return max(end, latest)


@inline
def _ready(plant: Plant, network: Network, costs: Costs, packing: Packing, operation: int, backward: bool) -> int:
    row, slots = plant.operations[operation], packing.slots
    ready = 0 if backward else row.release
    for arc in range(row.middle_arc if backward else row.first_arc, row.last_arc if backward else row.middle_arc):
        if slots[plant.arcs[arc]].turn != NOBODY:
            ready = max(ready, slots[plant.arcs[arc]].end + plant.lags[arc])
    if backward:
        for index in range(network.first_completed[operation], network.first_completed[operation + 1]):
            latest = _latest_completion(costs, network.jobs[network.completed[index]], packing.scratch[operation])
            ready = max(ready, MIRROR - latest)
    return ready if ready or not backward else MIRROR - packing.scratch[operation]


@routine
def _hold(plant: Plant, rules: Rules, packing: Packing, operation: int, sign: int, backward: bool) -> None:
    slot, resources = packing.slots[operation], rules.resources
    set_needs(resources, operation, wide(slot.machine))
    stops, loads = (rules.mirror.stops, resources.mirrored) if backward else (plant.stops, resources.packed)
    occupy(resources, loads, stops, wide(packing.slots[slot.before].stop), slot.start, slot.end, sign)


@routine
def _revise(plant: Plant, rules: Rules, packing: Packing, operation: int, ready: int, backward: bool) -> None:
    stock, slot, least = rules.materials, packing.slots[operation], NEVER
    old, best, freed = (
        materials.mode_of(stock, operation, slot.way),
        slot.way,
        materials.book(stock, operation, slot.way, -1),
    )
    for step in range(stock.bills.operations[operation].rows):
        way = best if step == 0 else 1 + (old + step) % stock.bills.operations[operation].rows
        is_short = materials.book(stock, operation, way, 1) + freed > 0
        materials.book(stock, operation, way, -1)
        if not is_short:
            slot.way = way
            found = _first_fit(plant, rules, packing, operation, wide(slot.machine), ready, backward)
            if found[1] < least and (step == 0 or materials.mode_of(stock, operation, found[6]) == way - 1):
                least, best = found[1], way
    slot.way = best
    materials.book(stock, operation, best, 1)


@inline
def _place(plant: Plant, rules: Rules, packing: Packing, operation: int, ready: int, backward: bool) -> None:
    slots, slot = packing.slots, packing.slots[operation]
    others = min(MAX_MACHINES, plant.operations[operation].eligible) if packing.settings[0].reassign else 0
    others *= rules.ties.following[operation] == operation
    own, least, best = wide(slot.machine), 4 * NEVER, (0, 0, 0, 0, 0, 0, 0)
    for rank in range(-1, others):
        machine = own if rank < 0 else wide(plant.fastest[operation, rank])
        if rank < 0 or machine != own:
            found = _first_fit(plant, rules, packing, operation, machine, ready, backward)
            cost = found[1] + found[2]
            # Among equals, the machine that has been idle for the shortest time.
            if cost < least or (cost == least and slots[found[4]].end > slots[best[4]].end):
                least, best, slot.machine = cost, found, machine
    slot.start, slot.end, _, slot.stop, slot.before, slot.behind, slot.way = best
    if slot.behind >= 0:
        slots[slot.behind].before = operation
    elif not packing.unlimited[slot.machine]:
        packing.lasts[slot.machine] = operation
    if slot.way:
        modes_and_people.adopt(rules.resources, rules.choices, operation, operation, wide(slot.machine), slot.way, 0)
    if holds_any(rules.resources, operation):
        _hold(plant, rules, packing, operation, 1, backward)


@routine
def _take_back(plant: Plant, rules: Rules, packing: Packing, operation: int, backward: bool) -> int:
    """If an operation has waited too long, unpack all from the one that it waited for. Returns the next turn."""
    slots, row, count = packing.slots, plant.operations[operation], len(packing.order)
    last = back = wide(slots[operation].turn)
    for arc in range(row.middle_arc if backward else row.first_arc, row.last_arc if backward else row.middle_arc):
        other, end = slots[plant.arcs[arc]], slots[operation].start - rules.waits.longest[arc]
        if 0 <= other.turn < count and end > other.end:
            other.end_from, back = end, min(back, other.turn)
    for turn in range(last, back - 1 if back < last else last, -1):
        taken = packing.order[count - 1 - turn if backward else turn]
        slot = slots[taken]
        if slot.turn == turn:
            _hold(plant, rules, packing, taken, -1, backward)
            slot.turn = NOBODY
            if slot.behind < 0:
                packing.lasts[slot.machine] = slot.before
            else:
                slots[slot.behind].before = slot.before
    return back if back < last else last + 1


@inline
def _empty(plant: Plant, rules: Rules, packing: Packing, backward: bool) -> None:
    slots, count = packing.slots, len(packing.order)
    rewind(rules.resources.mirrored if backward else rules.resources.packed, 0)
    materials.rewind(rules.materials, 0)
    materials.count_supply(rules.materials)
    for operation in range(count):
        if rules.declining.serves[operation] and materials.handles(rules.materials, operation):
            materials.book(rules.materials, operation, slots[operation].way, 1)
        slots[operation].turn, slots[operation].end_from = NOBODY, 0
        packing.scratch[operation] = slots[operation].end
    for machine in range(len(packing.lasts)):
        slot, given, packing.lasts[machine] = slots[count + machine], plant.machines[machine], count + machine
        slot.start, slot.end = -NEVER, 0 if backward else given.available
        slot.stop = rules.mirror.firsts[machine] if backward else given.stops
        slot.family = plant.operations[count].family if backward else given.start


@routine
def pack_by_keys(plant: Plant, network: Network, rules: Rules, costs: Costs, packing: Packing, backward: bool) -> None:
    """Pack in the order of the keys, or against it. The keys become the turns for packing the other way.

    Going forwards, a first round packs what is pinned.
    """
    slots, count, pins = packing.slots, len(packing.order), rules.stability.pins
    _sort(plant, rules, packing, packing.settings[0].tight)
    _empty(plant, rules, packing, backward)
    turn = -count if rules.stability.pinned and not backward else 0
    effort = BASE_EFFORT + EFFORT * count if len(rules.waits.waits) else 0
    while turn < count:
        operation = packing.order[count + turn if turn < 0 else count - 1 - turn if backward else turn]
        slot, following = slots[operation], turn + 1
        if rules.declining.serves[operation] and slot.turn == NOBODY and (turn >= 0 or pins[operation] != UNPINNED):
            ready = pins[operation] if turn < 0 else _ready(plant, network, costs, packing, operation, backward)
            if packing.revises[operation] and materials.decides_mode(rules.materials, operation):
                _revise(plant, rules, packing, operation, ready, backward)
            handles = materials.handles(rules.materials, operation) and not backward
            if handles:
                ready = max(ready, materials.take(rules.materials, operation, slot.way, max(0, turn))[0])
            _place(plant, rules, packing, operation, ready, backward)
            if handles:
                materials.give(rules.materials, operation, slot.way, max(0, turn), slot.end)
            slot.turn, packing.keys[operation] = (
                count if turn < 0 else turn,
                MIRROR - slot.end if backward else slot.end,
            )
            if effort > 0 and turn >= 0:
                following = _take_back(plant, rules, packing, operation, backward)
                effort -= turn + 1 - following
                materials.rewind(rules.materials, following)
        turn = following


@routine
def write_trial(plant: Plant, rules: Rules, packing: Packing) -> None:
    """Make the `trial` the list that was last packed forwards."""
    for operation in range(len(packing.order)):
        if rules.declining.serves[operation]:
            packing.keys[operation] = packing.slots[operation].start
    _sort(plant, rules, packing, -1)
    for position in range(len(packing.order)):
        entry, operation = packing.trial[position], packing.order[position]
        slot = packing.slots[operation]
        entry.operation, entry.machine, entry.declines = operation, slot.machine, rules.declining.marks[operation]
        entry.opens, entry.hold = rules.ovens.is_oven[slot.machine], slot.start if slot.end_from else 0
        entry.way, entry.insists = slot.way, True


@routine
def read_list(rules: Rules, packing: Packing, entries: StructuredArray) -> None:
    """Take over the order, the machines, the ways and the declined jobs of a list. The keys become its starts."""
    select(rules.declining, entries, packing.scratch)
    for position in range(len(entries)):
        operation = packing.order[position] = entries[position].operation
        packing.keys[operation], packing.slots[operation].machine = entries[position].start, entries[position].machine
        packing.slots[operation].way = entries[position].way


@kernel
def pack(
    plant: Plant, network: Network, rules: Rules, costs: Costs, packing: Packing, entries: StructuredArray
) -> None:
    """Pack a list forwards by its own starts, into the `trial`."""
    read_list(rules, packing, bare(entries))
    pack_by_keys(plant, network, rules, costs, packing, False)
    write_trial(plant, rules, packing)
