"""Lots that move on in parts. The next step may start once the first part is done, and ends after the last has come.

In an oven, a step waits for the whole lot.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import ActivityList
from changeover.kernels.engine.rules.resources import Resources, after_working
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.timing import finish_work, start_to_end_from


class Overlaps(NamedTuple):
    """The lots of a problem that move on in parts."""

    arcs: StructuredArray
    """By arc of the plant: the `part` of the `whole` that moves at once, or 0; and the same arc at its other end."""
    exist: bool


def new_overlaps(data: Indexed, plant: Plant, activities: ActivityList) -> Overlaps:
    """The arrays for a problem's overlaps. The operations at both ends of each are marked."""
    arcs, rows = records(len(plant.arcs) * bool(data.transfers), part="i8", whole="i8", twin="i8"), plant.operations
    for (before, o), transfer in data.transfers.items():
        inward = rows["first_arc"][o] + data.predecessors[o].index(before)
        outward = rows["middle_arc"][before] + data.successors[before].index(o)
        arcs[inward], arcs[outward] = (*transfer, outward), (*transfer, inward)
    pairs = np.array(list(data.transfers), np.int64).reshape(-1, 2)
    activities.nodes["bound"][pairs] = activities.nodes["scans"][pairs[:, 1]] = True
    return Overlaps(arcs, bool(data.transfers))


@inline
def _share(arc: StructuredArray, duration: int, rounds_up: bool) -> int:
    """The product of a time and a part could overflow."""
    rest = duration % arc.whole * arc.part + (arc.whole - 1) * rounds_up
    return duration // arc.whole * arc.part + rest // arc.whole


@routine
def hand_over(plant: Plant, activities: ActivityList, resources: Resources, overlaps: Overlaps, operation: int) -> None:
    """Note how long before its end a timed operation's first parts are done. Its batch's needs are in hand."""
    node, row = activities.nodes[operation], plant.operations[operation]
    for index in range(row.middle_arc, row.last_arc):
        arc = overlaps.arcs[index]
        if arc.part:
            stop, length = (
                wide(activities.nodes[activities.details[operation].leader].before),
                _share(arc, node.duration, True),
            )
            done = after_working(resources, plant.stops, wide(activities.nodes[stop].stop), node.start, length)
            activities.leads[arc.twin] = node.end - done


@routine
def first_start(plant: Plant, activities: ActivityList, overlaps: Overlaps, operation: int) -> int:
    """The earliest start from which an operation does not run out of the parts that its predecessors hand on."""
    node, row, start = activities.nodes[operation], plant.operations[operation], 0
    stop = wide(plant.machines[node.machine].stops)
    for index in range(row.first_arc, row.middle_arc):
        arc, before = overlaps.arcs[index], activities.nodes[plant.arcs[index]]
        if arc.part and not before.out:
            end, last = before.end + plant.lags[index], _share(arc, node.duration, False)
            end = finish_work(plant.stops, stop, end, 0, 0, last, True)[0] if last else end
            start = max(start, start_to_end_from(plant.stops, stop, end, node.duration, node.pausable))
    return start


@inline
def gain(overlaps: Overlaps, index: int, before: int, after: int) -> float:
    """About how much sooner the end of an arc lets its operation start, where the two have these durations."""
    if not (overlaps.exist and overlaps.arcs[index].part):
        return 0.0
    return float(min(before, after) * (1 - overlaps.arcs[index].part / overlaps.arcs[index].whole))
