"""The list, and timing it. Any list in which operations follow their predecessors is a schedule without a cycle."""

from typing import NamedTuple

import numpy as np

from changeover.core.indexed import Integers
from changeover.heuristics.annealing.state import State, job_cost, line_cost
from changeover.heuristics.annealing.upkeep import appraise, record
from changeover.heuristics.bare import bare
from changeover.heuristics.compiling import inline, kernel, routine, wide
from changeover.heuristics.downtime import finish_at
from changeover.heuristics.plant import Plant, Records, batch_setup, records, setup


class Listing(NamedTuple):
    """The schedule as it is, and a trial that equals it between moves."""

    now: Records
    """By position: the decisions, the timing, and the stand-in's cost of operations and setups up to here."""
    trial: Records
    positions: Integers
    keys: Integers
    """By operation. A move changes some from twice the position, and the trial is sorted by them."""
    ends: Integers
    """By operation, in the trial."""
    fronts: Records
    """For each machine, the position of its last operation so far, or -1; and its final setup and span."""
    range: Integers
    """The first and last position that the move in hand may change."""


def new_listing(plant: Plant) -> Listing:
    """An empty listing."""
    count, machines = plant.fastest.shape
    small = dict.fromkeys(("operation", "machine", "family", "stop", "opener"), "i4")
    now, trial = records((2, count), end="i8", setup="i8", filled="i8", release="i8", cost="f8", **small, opens="?")
    positions, keys, ends = np.zeros((3, count), np.int64)
    return Listing(
        now, trial, positions, keys, ends, records(machines, last="i8", final="i8", span="i8"), np.zeros(2, np.int64)
    )


@inline
def _find_fronts(listing: Listing, first: int) -> None:
    missing = len(listing.fronts)
    for machine in range(missing):
        listing.fronts[machine].last = -1
    while missing and first:
        first -= 1
        front = listing.fronts[listing.trial[first].machine]
        if front.last < 0:
            front.last, missing = first, missing - 1


@inline
def _batch(plant: Plant, listing: Listing, position: int, last: int) -> None:
    """Decide a position's setup and batch behind position `last`. The batch's opener learns its last release."""
    entry, machine = listing.trial[position], plant.machines[listing.trial[position].machine]
    row, before = plant.operations[entry.operation], listing.trial[max(0, last)]
    family = before.family if last >= 0 else wide(machine.start)
    entry.opens &= family == row.family
    breaks = entry.opens or before.filled + row.size > machine.capacity
    entry.setup, opened = batch_setup(plant, entry.machine, family, row.family, breaks)
    entry.family, entry.release = row.family, row.release
    entry.filled, entry.opener = (row.size, position) if opened else (before.filled + row.size, wide(before.opener))
    listing.trial[entry.opener].release = max(listing.trial[entry.opener].release, row.release)


@inline
def _time(plant: Plant, state: State, listing: Listing, position: int, last: int) -> None:
    entry, machine = listing.trial[position], plant.machines[listing.trial[position].machine]
    row, before, ready = plant.operations[entry.operation], listing.trial[max(0, last)], 0
    for arc in range(row.first_arc, row.middle_arc):
        ready = max(ready, listing.ends[plant.arcs[arc]])
    free, stop = (before.end, wide(before.stop)) if last >= 0 else (machine.available, machine.stops)
    if plant.setups_wait:
        free = max(free, max(ready, entry.release))
    entry.end, entry.stop = finish_at(plant, entry.machine, entry.operation, free, entry.setup, stop, ready)
    listing.ends[entry.operation] = entry.end
    entry.cost = listing.trial[position - 1].cost if position else 0.0
    entry.cost += job_cost(plant, state, entry.operation, entry.end) + state.prices[0].setup * entry.setup


@routine
def trial_cost(plant: Plant, state: State, listing: Listing, first: int) -> float:
    """Time the trial from a position on, and return its stand-in cost."""
    count, trial = len(listing.trial), listing.trial
    if plant.setups_wait:
        # A batch's setup waits for operations further down the list, so all batches are settled first.
        _find_fronts(listing, 0)
        for position in range(count):
            _batch(plant, listing, position, listing.fronts[trial[position].machine].last)
            listing.fronts[trial[position].machine].last = position
    _find_fronts(listing, first)
    for position in range(first, count):
        front = listing.fronts[trial[position].machine]
        if not plant.setups_wait:
            _batch(plant, listing, position, front.last)
        _time(plant, state, listing, position, front.last)
        front.last = position
    cost, makespan = trial[count - 1].cost, 0
    for machine in range(len(listing.fronts)):
        front = listing.fronts[machine]
        front.final = front.span = 0
        if front.last >= 0:
            last = trial[front.last]
            front.final = setup(plant, machine, last.family, plant.operations[count].family)
            front.span = finish_at(plant, machine, count, last.end, front.final, wide(last.stop), 0)[0]
        cost, makespan = (
            cost + line_cost(state, machine, front.span) + state.prices[0].setup * front.final,
            max(makespan, front.span),
        )
    for job in range(count + 1, len(plant.operations)):
        end = 0
        for tie in range(plant.operations[job].first_tie, plant.operations[job].last_tie):
            end = max(end, listing.ends[plant.ties[tie]])
        cost += job_cost(plant, state, job, end)
    return cost + state.prices[0].makespan * makespan


@inline
def copy_entries(listing: Listing, source: Records, target: Records, first: int) -> None:
    """Make one of the two lists equal the other from a position on, and all by operation follow."""
    for position in range(first, len(source)):
        target[position] = source[position]
        operation = source[position].operation
        listing.positions[operation], listing.keys[operation] = position, 2 * position
        listing.ends[operation] = source[position].end


@routine
def accept(plant: Plant, state: State, listing: Listing, first: int) -> None:
    """Make the trial, as it was last timed, the schedule. The state then shows it machine by machine."""
    copy_entries(listing, listing.trial, listing.now, first)
    for machine in range(len(state.lines)):
        state.lines[machine].length = 0
    for position in range(len(listing.now)):
        entry = listing.now[position]
        line = state.lines[entry.machine]
        line.length += 1
        if position >= first:
            state.links[entry.machine, line.length].operation = entry.operation
            state.places[entry.operation].opens = entry.opens
            record(plant, state, wide(entry.machine), line.length, entry.setup, entry.end)
    for machine in range(len(state.lines)):
        line, front = state.lines[machine], listing.fronts[machine]
        state.links[machine, line.length + 1].operation = len(listing.now)
        record(plant, state, machine, line.length + 1, front.final, max(front.span, state.sums[machine, 0].end))
        line.span, line.changed = front.span, 1
    appraise(plant, state)


@routine
def sort_trial(listing: Listing, low: int, high: int) -> None:
    """Sort positions `low` to `high` by their operations' keys, keeping the order of equals."""
    trial = listing.trial
    for position in range(low + 1, high + 1):
        entry = trial[position]
        operation, machine, opens, place = entry.operation, entry.machine, entry.opens, position
        while place > low and listing.keys[trial[place - 1].operation] > listing.keys[operation]:
            target, source = trial[place], trial[place - 1]
            target.operation, target.machine, target.opens = source.operation, source.machine, source.opens
            place -= 1
        trial[place].operation, trial[place].machine, trial[place].opens = operation, machine, opens


@kernel
def take(plant: Plant, state: State, listing: Listing, order: Integers, places: Records) -> None:
    """Take up a schedule, given an order of its operations that keeps the precedence."""
    plant, state, listing = bare(plant), bare(state), bare(listing)
    for position in range(len(order)):
        entry, place = listing.trial[position], places[order[position]]
        entry.operation, entry.machine, entry.opens = order[position], place.machine, place.opens
    trial_cost(plant, state, listing, 0)
    accept(plant, state, listing, 0)
