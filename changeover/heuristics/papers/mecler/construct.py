"""WMCT-WAVGA (Algorithm 2): dispatch by weight over earliest end, with each job's weight split among its operations."""

import math

from changeover.heuristics.kernels.bare import bare
from changeover.heuristics.kernels.compiling import inline, kernel, wide
from changeover.heuristics.kernels.plant import NEVER, Plant, Records, batch_setup, records
from changeover.heuristics.papers.mecler.state import Yard, put_in


def new_tips(plant: Plant) -> Records:
    """For each machine: its end, and its last batch's start, load, family and weight."""
    tips = records(len(plant.machines), end="i8", began="i8", filled="i8", family="i8", weight="f8")
    tips["end"] = tips["began"] = plant.machines["available"]
    tips["family"] = plant.machines["start"]
    return tips


@inline
def _weight(yard: Yard, operation: int) -> float:
    weight = 0.0
    for tie in range(yard.firsts[operation], yard.firsts[operation + 1]):
        weight += yard.weights[yard.served[tie]] / yard.waiting[yard.served[tie]]
    return weight


@inline
def _priority(plant: Plant, yard: Yard, tips: Records, operation: int) -> float:
    """The index π. The duration and the family's setup are those of its fastest machine."""
    row, fastest, free = plant.operations[operation], wide(plant.fastest[operation, 0]), NEVER
    for rank in range(row.eligible):
        free = min(free, tips[plant.fastest[operation, rank]].end)
    setup = batch_setup(plant, fastest, row.family, row.family, True)[0]
    return _weight(yard, operation) / max(1e-9, max(free, row.release) + plant.duration[operation, fastest] + setup)


@inline
def _place(plant: Plant, yard: Yard, tips: Records, operation: int) -> None:
    """Lines 7 to 22: into a machine's current batch, or a new one, whichever adds least weighted time."""
    row, weight = plant.operations[operation], _weight(yard, operation)
    least, best = math.inf, (0, 0, True)
    for rank in range(row.eligible):
        machine = wide(plant.fastest[operation, rank])
        tip = tips[machine]
        for breaks in (False, True):
            setup, opens = batch_setup(plant, machine, tip.family, row.family, breaks)
            delay = max(0, row.release - (tip.end if opens else tip.began)) if plant.setups_wait else 0
            end = max(tip.end + delay + setup, row.release) + plant.duration[operation, machine]
            added = weight * end + (0 if opens else tip.weight * delay)
            if added < least and (opens or tip.filled + row.size <= plant.machines[machine].capacity):
                least, best = added, (machine, end, opens)
    machine, end, opens = best
    tip = tips[machine]
    if opens:
        tip.began, tip.filled, tip.weight = tip.end, 0, 0.0
    tip.end, tip.began, tip.family = end, max(tip.began, row.release), row.family
    tip.filled += row.size
    tip.weight += weight
    put_in(yard, machine, 2 * yard.lines[machine].length, operation)
    yard.rows[machine, yard.lines[machine].length - 1].opens = opens


@kernel
def construct(plant: Plant, yard: Yard, tips: Records) -> None:
    """Fill an empty yard. Once the run is over, the remaining operations go in any order."""
    plant, yard = bare(plant), bare(yard)
    pending = yard.removed
    for index in range(len(pending)):
        pending[index].operation = index
    for done in range(len(pending)):
        chosen, highest = done, -1.0
        for index in range(done, done if yard.halt[0] else len(pending)):
            priority = _priority(plant, yard, tips, pending[index].operation)
            if priority > highest:
                chosen, highest = index, priority
        operation, pending[chosen].operation = pending[chosen].operation, pending[done].operation
        _place(plant, yard, tips, operation)
        for tie in range(yard.firsts[operation], yard.firsts[operation + 1]):
            yard.waiting[yard.served[tie]] -= 1
