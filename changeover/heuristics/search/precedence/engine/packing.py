"""Rebuilding a schedule from priorities: each operation in turn goes into the first idle time in which it fits.

Packing towards the end and then towards the start again is called justification (Valls, Ballestín and Quintanilla
2005). It closes the holes that a job leaves when it is moved. Packing knows no batches: it only proposes a list.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.heuristics.search.precedence.engine.costs import Costs, take_up
from changeover.heuristics.search.precedence.engine.listing import Listing
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, routine, spliced, wide
from changeover.kernels.network import Network
from changeover.kernels.places import ENTRY
from changeover.kernels.plant import NEVER, Plant, Records, records, setup, stop_table
from changeover.kernels.randomness import Random, below, happens, uniform
from changeover.kernels.timing import finish_work

MIRROR = 2**56
"""Packing towards the end is packing forwards in the time that is left until this one."""
MAX_LOOKBACK = 64
"""How many of a machine's last operations an operation may pass, in search of idle time."""
MAX_MACHINES = 12
"""How many of its fastest machines an operation tries, where it may change."""
REACH = 15
"""A job is shifted by half a typical duration, or up to so many times as far."""
SWAPS = 0.15
"""The share of the shifts in which two jobs trade places."""
RADIX = 2**8


class Packing(NamedTuple):
    """Slots are the operations and then each machine's start, in the direction in which they were last packed."""

    slots: Records
    lasts: Integers
    """By machine: its last slot."""
    order: Integers
    """The operations, each behind its predecessors."""
    keys: Integers
    """By operation: a time, by which it takes its turn."""
    scratch: Integers
    counts: Integers
    mirrored_stops: Records
    mirrored_firsts: Integers
    trial: Records
    settings: Records
    """One record: the `unit` of time, and whether to `reassign` machines."""


def new_packing(data: Indexed, plant: Plant) -> Packing:
    """Room for one thread."""
    count, machines = plant.fastest.shape
    own = {m.downtime for m in data.problem.machines}
    mirrored = {downtime: tuple((MIRROR - end, MIRROR - begin) for begin, end in downtime[::-1]) for downtime in own}
    firsts = np.zeros(machines, np.int64)
    stops = stop_table([mirrored[machine.downtime] for machine in data.problem.machines], firsts)
    slots = records(count + machines, start="i8", end="i8", before="i4", stop="i4", family="i4", machine="i4")
    slots["family"][:count] = plant.operations["family"][:count]
    order, keys, scratch = np.zeros((3, count), np.int64)
    settings = records(1, unit="f8", reassign="?")
    lasts, counts = np.zeros(machines, np.int64), np.zeros(RADIX, np.int64)
    return Packing(slots, lasts, order, keys, scratch, counts, stops, firsts, np.zeros(count, ENTRY), settings)


@routine
def _sort(plant: Plant, packing: Packing) -> None:
    """Sort `order` by the keys, after raising each to its predecessors'. A stable radix sort keeps ties in order."""
    order, keys, counts, least, most = packing.order, packing.keys, packing.counts, NEVER, -NEVER
    for index in range(len(order)):
        operation = order[index]
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            keys[operation] = max(keys[operation], keys[plant.arcs[arc]])
        least, most = min(least, keys[operation]), max(most, keys[operation])
    shift = 0
    while (most - least) >> shift:
        for digit in range(RADIX):
            counts[digit] = 0
        for index in range(len(order)):
            packing.scratch[index] = order[index]
            counts[(keys[order[index]] - least) >> shift & (RADIX - 1)] += 1
        total = 0
        for digit in range(RADIX):
            counts[digit], total = total, total + counts[digit]
        for index in range(len(order)):
            digit = (keys[packing.scratch[index]] - least) >> shift & (RADIX - 1)
            order[counts[digit]] = packing.scratch[index]
            counts[digit] += 1
        shift += 8


@inline
def _setup(plant: Plant, machine: int, before: int, family: int, backward: bool) -> int:
    return setup(plant, machine, family, before) if backward else setup(plant, machine, before, family)


@inline
def _first_fit(
    plant: Plant, packing: Packing, operation: int, machine: int, ready: int, backward: bool
) -> tuple[int, int, int, int, int]:
    """The end, the machine time that is added, the cursor, and the slots before and behind; -1 if none is behind."""
    slots, stops = packing.slots, packing.mirrored_stops if backward else plant.stops
    duration, pausable = plant.duration[operation, machine], plant.operations[operation].pausable
    family, before, behind, found = slots[operation].family, packing.lasts[machine], -1, (0, 0, 0, 0, 0)
    for _ in range(MAX_LOOKBACK):
        slot = slots[before]
        if behind < 0 or slot.end + duration <= slots[behind].start:
            work = _setup(plant, machine, slot.family, family, backward)
            begin = ready + work * (plant.setups_wait and not backward)
            end, stop = finish_work(stops, wide(slot.stop), slot.end, work, begin, duration, pausable)
            onward = 0 if behind < 0 else _setup(plant, machine, family, slots[behind].family, backward)
            if behind < 0:
                found = end, work + duration, stop, before, behind
            elif end + onward <= slots[behind].start:
                work += onward - _setup(plant, machine, slot.family, slots[behind].family, backward)
                found = end, work + duration, stop, before, behind
        # Staying behind all that start when it is ready keeps operations of no duration from forming a cycle.
        if slot.start < ready + max(1, duration):
            break
        before, behind = wide(slot.before), before
    return found


@inline
def _latest_completion(costs: Costs, job: Records, end: int) -> int:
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
        ready = max(ready, slots[plant.arcs[arc]].end + plant.lags[arc])
    if backward:
        for index in range(network.first_completed[operation], network.first_completed[operation + 1]):
            latest = _latest_completion(costs, network.jobs[network.completed[index]], slots[operation].end)
            ready = max(ready, MIRROR - latest)
    return ready


@routine
def _pack(plant: Plant, network: Network, costs: Costs, packing: Packing, backward: bool) -> None:
    """Pack in the order of the keys, or against it. The keys become the turns for packing the other way."""
    slots, count = packing.slots, len(packing.order)
    _sort(plant, packing)
    for machine in range(len(packing.lasts)):
        slot, given, packing.lasts[machine] = slots[count + machine], plant.machines[machine], count + machine
        slot.start, slot.end = -NEVER, 0 if backward else given.available
        slot.stop = packing.mirrored_firsts[machine] if backward else given.stops
        slot.family = plant.operations[count].family if backward else given.start
    for turn in range(count):
        operation = packing.order[count - 1 - turn if backward else turn]
        slot, ready = slots[operation], _ready(plant, network, costs, packing, operation, backward)
        others = min(MAX_MACHINES, plant.operations[operation].eligible) if packing.settings[0].reassign else 0
        own, least, best = wide(slot.machine), NEVER, (0, 0, 0, 0, 0)
        for rank in range(-1, others):
            machine = own if rank < 0 else wide(plant.fastest[operation, rank])
            if rank < 0 or machine != own:
                fit = _first_fit(plant, packing, operation, machine, ready, backward)
                # Among equals, the machine that has been idle for the shortest time.
                if fit[0] + fit[1] < least or (fit[0] + fit[1] == least and slots[fit[3]].end > slots[best[3]].end):
                    least, best, slot.machine = fit[0] + fit[1], fit, machine
        slot.end, _, slot.stop, slot.before, behind = best
        slot.start = slot.end - plant.duration[operation, slot.machine]
        packing.keys[operation] = MIRROR - slot.end if backward else slot.end
        if behind < 0:
            packing.lasts[slot.machine] = operation
        else:
            slots[behind].before = operation


@inline
def _shift_job(plant: Plant, network: Network, packing: Packing, random: Random) -> None:
    """Give a job's operations other turns: shifted alike, close around one of them, or traded with another job's."""
    settings, keys, count = packing.settings[0], packing.keys, len(packing.keys)
    pivot, other = below(random, count), below(random, count)
    job, rival = network.owner[pivot], network.owner[other] if happens(random, SWAPS) else -1
    shift = int(0.5 * settings.unit * math.exp(uniform(random) * math.log(REACH))) * (2 * below(random, 2) - 1)
    own_work = work_before = own_sum = own_count = rival_sum = rival_count = 0
    for index in range(count):
        operation = packing.order[index]
        if network.owner[operation] == job:
            work_before = own_work if operation == pivot else work_before
            own_work += plant.duration[operation, packing.slots[operation].machine]
            own_sum, own_count = own_sum + keys[operation], own_count + 1
        elif network.owner[operation] == rival:
            rival_sum, rival_count = rival_sum + keys[operation], rival_count + 1
    if rival_count:
        shift = rival_sum // rival_count - own_sum // own_count
    tight, time = not rival_count and happens(random, 0.5), keys[pivot] + shift - work_before
    for index in range(count):
        operation = packing.order[index]
        if network.owner[operation] == job:
            keys[operation] = time if tight else keys[operation] + shift
            time += plant.duration[operation, packing.slots[operation].machine]
        elif network.owner[operation] == rival:
            keys[operation] -= shift


@spliced
def _justify(plant: Plant, network: Network, costs: Costs, packing: Packing) -> None:
    """Pack forwards, backwards and forwards again, into the `trial`."""
    for turn in range(3):
        _pack(plant, network, costs, packing, turn == 1)
    _sort(plant, packing)
    for position in range(len(packing.order)):
        entry, operation = packing.trial[position], packing.order[position]
        entry.operation, entry.machine = operation, packing.slots[operation].machine


@kernel
def repack(
    plant: Plant,
    network: Network,
    listing: Listing,
    costs: Costs,
    packing: Packing,
    entries: Records,
    times: Integers,
    shifts: int,
    random: Random,
    halt: NDArray[np.uint8],
) -> None:
    """Justify a list by other `times`, and then try so many shifts of a job. Both arrays receive the result."""
    plant, network, listing, costs, packing = bare(plant), bare(network), bare(listing), bare(costs), bare(packing)
    cost = np.inf
    for attempt in range(1 + shifts):
        for position in range(len(entries)):
            operation = packing.order[position] = entries[position].operation
            packing.keys[operation], packing.slots[operation].machine = times[operation], entries[position].machine
        if attempt:
            _shift_job(plant, network, packing, random)
        _justify(plant, network, costs, packing)
        take_up(plant, network, listing, costs, packing.trial)
        if costs.measures[0].cost <= cost:
            cost = costs.measures[0].cost
            for position in range(len(entries)):
                entries[position] = packing.trial[position]
                times[position] = listing.nodes[position].end - listing.nodes[position].duration // 2
        if halt[0]:
            break
