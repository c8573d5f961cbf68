"""The value of a placed list, and the best one so far."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.measures import TOTALS, add_job, add_machine, clear_totals, extend_run, fold, keep_if_better
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, UNPINNED, Plant, Records, records, setup
from changeover.kernels.serial.placing import place_list
from changeover.kernels.serial.state import NOBODY, PLACED, Serial
from changeover.kernels.timing import close_machine

MISSED_PIN = 2**44
"""It counts as so much time past deadlines: more than any other broken rule."""


class Appraisal(NamedTuple):
    """A value is what is broken, as time past deadlines, and then the objective's levels."""

    totals: Records
    """One record: the measures, the `mean_end` of the operations, and the broken rules as a count and a time."""
    values: Integers
    """Two rows: of the list that was last appraised, and of the best."""
    best: Records
    places: Records
    """By operation: its old machine or NOBODY, and its rank there."""
    lowest: Integers
    placed: int
    level: int
    move_cost: int


def new_appraisal(data: Indexed) -> Appraisal:
    """One without a best schedule."""
    count, given = len(data.release), data.commitments
    places = records(count, machine="i8", rank="i8")
    places["machine"] = NOBODY
    for o, place in data.places.items():
        places[o] = place
    values, totals = np.full((2, 1 + len(data.problem.objective)), 4 * NEVER), records(1, **TOTALS, mean_end="f8")
    best, lowest = np.zeros(count, PLACED), np.zeros(count, np.int64)
    return Appraisal(totals, values, best, places, lowest, len(data.places), given.level, given.move_cost)


@inline
def count_moved(serial: Serial, appraisal: Appraisal) -> int:
    """Of the operations that have an old place. One that is not placed counts too."""
    moved = appraisal.placed
    for machine in range(len(serial.lasts) if moved else 0):
        operation, length = serial.slots[len(serial.order) + machine].after, 0
        while operation != NOBODY:
            if appraisal.places[operation].machine == machine:
                length = extend_run(appraisal.lowest, length, appraisal.places[operation].rank)
            operation = serial.slots[operation].after
        moved -= length
    return moved


@routine
def appraise(plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, turns: Records) -> None:
    """Compute the value of a list that is placed throughout, and keep it if it is the best so far."""
    totals, slots, count = appraisal.totals[0], serial.slots, len(turns)
    clear_totals(totals)
    for j in range(len(network.jobs)):
        job, end = network.jobs[j], 0
        for final in range(job.first_final, job.last_final):
            end = max(end, slots[network.finals[final]].end)
        if not job.pinned:
            add_job(totals, totals, job, end)
    for machine in range(len(serial.lasts)):
        if serial.lasts[machine] < count:
            last = slots[serial.lasts[machine]]
            final_setup = setup(plant, machine, last.family, plant.operations[count].family)
            add_machine(totals, close_machine(plant, last.stop, last.end, final_setup), final_setup)
    ends = 0.0
    for operation in range(count):
        slot, pin = slots[operation], serial.given.rows[operation].pin
        add_machine(totals, 0, slot.setup)
        totals.overdue += slot.broken + (MISSED_PIN + slot.start - pin if UNPINNED != pin != slot.start else 0)
        ends += slot.end
    totals.mean_end = ends / count
    fold(plant, totals, appraisal.values[0])
    appraisal.values[0, 1 + appraisal.level] += appraisal.move_cost * count_moved(serial, appraisal)
    if keep_if_better(appraisal.values[0], appraisal.values[1]):
        for position in range(count):
            turn, kept = turns[position], appraisal.best[position]
            slot = slots[turn.operation]
            kept.turn, kept.machine, kept.leads, kept.start = turn, slot.machine, slot.opens, slot.start
            kept.setup_start = slot.setup_start if slot.holds and slot.setup else 0


@kernel
def evaluate(plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, turns: Records) -> None:
    """Place a whole list, and appraise it."""
    plant, network, serial, appraisal = bare(plant), bare(network), bare(serial), bare(appraisal)
    place_list(plant, serial, turns, wide(0), len(turns), wide(0) > 0)  # Literals would compile it once more.
    appraise(plant, network, serial, appraisal, turns)
