"""Packing towards the end and then towards the start again (Valls, Ballestín and Quintanilla 2005).

That closes the holes that a job leaves when it is moved.
"""

import math

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.engine.activity_list import ActivityList
from changeover.kernels.engine.costs import Costs, appraise
from changeover.kernels.engine.packing import Packing, pack_by_keys, read_list, write_trial
from changeover.kernels.engine.rules import Rules
from changeover.kernels.engine.timing import load, retime
from changeover.kernels.network import Network
from changeover.kernels.plant import Plant, StructuredArray
from changeover.kernels.randomness import Random, below, happens, uniform

REACH = 15
"""The longest shift of a job, as a multiple of the shortest, which is half a typical duration."""
SWAPS = 0.15
"""The share of the shifts in which two jobs trade places."""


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


@kernel
def repack(
    plant: Plant,
    network: Network,
    activities: ActivityList,
    rules: Rules,
    costs: Costs,
    packing: Packing,
    entries: StructuredArray,
    times: Integers,
    shifts: int,
    random: Random,
    halt: NDArray[np.uint8],
) -> None:
    """Justify a list by other `times`, and then try shifting a job, `shifts` times. Both arrays receive the result."""
    cost = np.inf
    for attempt in range(1 + shifts):
        read_list(rules, packing, bare(entries))
        for operation in range(len(entries)):
            packing.keys[operation] = times[operation]
        if attempt:
            _shift_job(plant, network, packing, random)
        for turn in range(3):
            pack_by_keys(plant, network, rules, costs, packing, turn == 1)
        write_trial(plant, rules, packing)
        load(plant, activities, rules, packing.trial, False, 0, len(entries))
        retime(plant, activities, rules, 0, len(entries))
        appraise(plant, network, activities, rules, costs)
        if costs.measures[0].cost <= cost:
            cost = costs.measures[0].cost
            for position in range(len(entries)):
                entries[position] = packing.trial[position]
                times[position] = activities.nodes[position].start + activities.nodes[position].duration // 2
        if halt[0]:
            break
