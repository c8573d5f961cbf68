"""The value of a placed list, and the best one so far."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, routine
from changeover.kernels.measures import add_job, add_machine, clear_totals, extend_run, fold, keep_if_better
from changeover.kernels.money import ALL_TOTALS, earliness, fold_money
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, UNPINNED, Plant, Records, records, setup
from changeover.kernels.serial.selection import Selection, new_selection
from changeover.kernels.serial.state import NOBODY, PLACED, Serial
from changeover.kernels.timing import close_machine

MISSED_PIN = 2**44
"""It counts as so much time past deadlines: more than any other broken rule."""


class Placed(NamedTuple):
    """A list with its schedule, and by job whether it is rejected."""

    entries: Records
    rejected: NDArray[np.bool_]

    def copy(self) -> "Placed":
        """One that does not change with this."""
        return Placed(self.entries.copy(), self.rejected.copy())


class Appraisal(NamedTuple):
    """A value is what is broken, as time past deadlines, and then the objective's levels."""

    totals: Records
    """One record: the measures, the `mean_end` of the operations, and the broken rules as a count and a time."""
    values: Integers
    """Three rows: of the list that was last appraised, of the best, and of a list without its waiting."""
    best: Placed
    selection: Selection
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
    values, totals = (
        np.full((3, 1 + len(data.problem.objective)), 4 * NEVER),
        records(1, **ALL_TOTALS, mean_end="f8"),
    )
    selection, lowest = new_selection(data), np.zeros(count, np.int64)
    best = Placed(np.zeros(count, PLACED), np.zeros(len(selection.jobs), np.bool_))
    return Appraisal(totals, values, best, selection, places, lowest, len(data.places), given.level, given.move_cost)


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


@inline
def last_final(network: Network, serial: Serial, j: int) -> int:
    """The operation that completes a job."""
    last = network.finals[network.jobs[j].first_final]
    for final in range(network.jobs[j].first_final + 1, network.jobs[j].last_final):
        if serial.slots[network.finals[final]].end >= serial.slots[last].end:
            last = network.finals[final]
    return last


@inline
def write_value(plant: Plant, serial: Serial, appraisal: Appraisal) -> None:
    """That of the totals."""
    totals, value = appraisal.totals[0], appraisal.values[0]
    fold(plant, totals, value)
    fold_money(appraisal.selection.money, totals, value)
    value[1 + appraisal.level] += appraisal.move_cost * count_moved(serial, appraisal)


@inline
def _add_jobs(network: Network, serial: Serial, selection: Selection, totals: Records) -> None:
    for j in range(len(network.jobs)):
        job, has_money = network.jobs[j], j < len(selection.jobs)
        if has_money and selection.jobs[j].rejected:
            totals.total_cost += selection.jobs[j].rejection_cost
        elif not job.pinned:
            end = serial.slots[last_final(network, serial, j)].end
            add_job(totals, totals, job, end)
            if has_money:
                totals.total_earliness += earliness(job, end)


@inline
def _keep(serial: Serial, appraisal: Appraisal, turns: Records) -> None:
    for position in range(len(turns)):
        turn, kept = turns[position], appraisal.best.entries[position]
        slot = serial.slots[turn.operation]
        kept.turn, kept.leads, kept.start, kept.rank = turn, slot.opens, slot.start, slot.position
        kept.machine = NOBODY if slot.left_out else slot.machine
        kept.setup_start = slot.setup_start if slot.holds and slot.setup else 0
    for j in range(len(appraisal.best.rejected)):
        appraisal.best.rejected[j] = appraisal.selection.jobs[j].rejected


@routine
def appraise(plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, turns: Records) -> None:
    """Compute the value of a list that is placed throughout, and keep it if it is the best so far."""
    totals, slots, count, cost = appraisal.totals[0], serial.slots, len(turns), appraisal.selection.money.cost
    clear_totals(totals)
    totals.total_earliness = totals.total_cost = 0
    _add_jobs(network, serial, appraisal.selection, totals)
    for machine in range(len(serial.lasts)):
        if serial.lasts[machine] < count:
            last = slots[serial.lasts[machine]]
            final_setup = setup(plant, machine, last.family, plant.operations[count].family)
            add_machine(totals, close_machine(plant, last.stop, last.end, final_setup), final_setup)
    ends = 0.0
    for operation in range(count):
        slot, pin = slots[operation], serial.given.rows[operation].pin
        add_machine(totals, 0, slot.setup)
        totals.overdue += slot.broken
        if UNPINNED != pin != slot.start and not slot.left_out:
            totals.overdue += MISSED_PIN + slot.start - pin
        ends += slot.end
    for operation in range(len(cost)):
        totals.total_cost += 0 if slots[operation].left_out else cost[operation, slots[operation].machine]
    totals.mean_end = ends / count
    write_value(plant, serial, appraisal)
    if keep_if_better(appraisal.values[0], appraisal.values[1]):
        _keep(serial, appraisal, turns)
