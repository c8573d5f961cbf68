"""Placing a list once more, with the waiting that pays."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.measures import add_job, clear_jobs, keep_if_better
from changeover.kernels.money import earliness
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, Records
from changeover.kernels.serial.appraisal import Appraisal, appraise, last_final, write_value
from changeover.kernels.serial.placing import place_list
from changeover.kernels.serial.profiles import copy_profiles
from changeover.kernels.serial.state import TURN, Serial, new_serial
from changeover.kernels.waiting.flows import balance
from changeover.kernels.waiting.graph import Graph, new_graph
from changeover.kernels.waiting.sliding import node_of, price, slide

NEARLY_SORTED = 20
"""An order is sorted by insertion while that takes at most so many steps for each operation."""


class Waiting(NamedTuple):
    """One thread's arrays."""

    graph: Graph
    shadow: Serial
    """Where the list is placed with its waiting, so that the first placing can still be changed from any position."""
    scratch: Serial
    """The same with profiles of its own, in which resources are held while operations slide."""
    turns: Records
    order: Integers
    """All operations by their starts. It is kept, since the next list is much like the last."""
    starts: Integers


def new_waiting(data: Indexed, plant: Plant, network: Network, serial: Serial) -> Waiting:
    """For the lists that `serial` places."""
    count, shadow = len(data.release), new_serial(data, plant, serial.given)
    steps = serial.profiles.steps
    room = serial.profiles._replace(steps=np.concatenate([steps, steps]), cursors=serial.profiles.cursors.copy())
    scratch = shadow._replace(profiles=room._replace(size=room.size.copy()))
    turns, starts = np.zeros(count, TURN), np.zeros(count, np.int64)
    return Waiting(new_graph(data, network), shadow, scratch, turns, np.arange(count), starts)


@inline
def _comes_before(waiting: Waiting, slots: Records, first: int, second: int) -> bool:
    if waiting.starts[first] != waiting.starts[second]:
        return bool(waiting.starts[first] < waiting.starts[second])
    return bool((slots[first].start, slots[first].position) < (slots[second].start, slots[second].position))


@routine
def _sort(waiting: Waiting, slots: Records) -> None:
    """Bring the order up to date with the starts: by insertion, or by Shell's method once that takes long."""
    order, stride, steps = waiting.order, 1, NEARLY_SORTED * len(waiting.order)
    while stride:
        for position in range(stride, len(order)):
            operation, place = order[position], position
            while place >= stride and _comes_before(waiting, slots, operation, order[place - stride]):
                order[place], place, steps = order[place - stride], place - stride, steps - 1
            order[place] = operation
            if steps < 0:
                break
        stride, steps = (len(order) // 2, NEVER) if steps < 0 else ((stride + 1) // 3, steps)


@routine
def postpone(
    plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, waiting: Waiting, effort: int
) -> None:
    """Find later times for the list that was last appraised. Blocks move until so many nodes have been looked at."""
    graph, slots, order = waiting.graph, serial.slots, waiting.order
    for level in range(len(appraisal.values[0])):
        appraisal.values[2, level] = appraisal.values[0, level]
    for operation in range(len(order)):
        waiting.starts[operation] = slots[operation].start
    _sort(waiting, slots)
    price(plant, network, serial, appraisal, graph)
    copy_profiles(serial.profiles, waiting.scratch.profiles)
    slide(plant, serial, waiting.scratch, graph, order, waiting.starts)
    if len(serial.given.uses):  # The graph does not know the resources. They are kept by the order of the starts.
        _sort(waiting, slots)
        return
    for position in range(len(order) - 1, -1, -1):
        if graph.nodes[order[position]].pull and effort > 0:
            effort -= balance(graph, order[position])


@routine
def estimate(plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, waiting: Waiting) -> None:
    """Write the value that those times promise. It leaves out what waiting does to later levels."""
    totals, nodes, count = appraisal.totals[0], waiting.graph.nodes, len(serial.order)
    clear_jobs(totals)
    totals.total_earliness, overdue = 0, totals.overdue
    for j in range(len(appraisal.selection.jobs)):
        if not appraisal.selection.jobs[j].rejected:
            job, last = network.jobs[j], last_final(network, serial, j)
            node = nodes[node_of(serial, last)]
            is_pushed = node.time > job.due and waiting.graph.prices[0].total_tardiness * job.weight > 0
            end = node.time if node.gains or is_pushed else serial.slots[last].end
            add_job(totals, totals, job, end)
            totals.total_earliness += earliness(job, end)
    totals.makespan, totals.overdue = nodes[count].time, overdue
    write_value(plant, serial, appraisal)


@routine
def place_waiting(
    plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, waiting: Waiting, turns: Records
) -> None:
    """Place the list at those times, and appraise it. Its value is the better of those with and without waiting."""
    for position in range(len(turns)):
        operation, turn = waiting.order[position], waiting.turns[position]
        slot, node = serial.slots[operation], waiting.graph.nodes[node_of(serial, operation)]
        turn.operation, turn.machine, turn.opens = operation, slot.machine, slot.opens
        turn.fills = serial.given.ovens[slot.machine] > 0 and not slot.opens
        turn.end_from = max(turns[slot.position].end_from, node.time if node.gains and not slot.left_out else 0)
    place_list(plant, waiting.shadow, waiting.turns, wide(0), len(turns), wide(0) > 0)
    appraise(plant, network, waiting.shadow, appraisal, turns)
    keep_if_better(appraisal.values[2], appraisal.values[0])
