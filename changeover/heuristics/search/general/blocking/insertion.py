"""The best places for all steps of one job, by branch and bound.

With the longest paths among the others, each place is known to be free of deadlocks, and its start is exact. Gröflin
and Klinkert (2009) describe the places that a job can take.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.heuristics.search.general.blocking.graph import Graph, link, releaser
from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup

MAX_TRIES = 20_000
"""The places that one insertion may look at."""
MAX_MACHINES = 4
"""How many of its fastest machines a step tries."""


class Insertion(NamedTuple):
    """The arrays in which one thread seeks the best places for a job."""

    levels: StructuredArray
    """By step of the job, in the branch in hand.

    It has `place` others before it, on its machine of that `rank`. The one `after` it there has the `row` of
    its slot in the window, and a `tail`. That one can start once the step has left, `leaves` after the start of the
    step that frees it. `value` is the longest path through the job so far, and `rest` the least work from this step on.
    The best branch has the `best_` fields.
    """
    lowest: NDArray[np.int32]
    """By step and machine: how many have to stand before it, since the job has waited for them."""
    seen: StructuredArray
    """By machine and place: the `start` and `value` with which a `step` was there in insertion `number`."""
    status: StructuredArray
    """One record: the `number` of insertions so far, and a step that is `barred` from standing before `old`."""


def new_insertion(graph: Graph) -> Insertion:
    """Empty arrays for putting jobs back into this graph."""
    longest = len(graph.order)
    numbers = ("step", "rank", "machine", "place", "after", "row", "tail", "leaves", "start", "value", "rest")
    status = records(1, number="i4", barred="i8", old="i8")
    status["barred"] = NOBODY
    return Insertion(
        levels=records(longest + 1, **dict.fromkeys((*numbers, "best_machine", "best_after"), "i8"), holds="?"),
        lowest=np.zeros((longest + 1, graph.earlier.shape[1]), np.int32),
        seen=records(graph.lines.shape, start="i4", value="i4", step="i4", number="i4"),
        status=status,
    )


@inline
def _begin(plant: Plant, graph: Graph, insertion: Insertion, step: int, first: int) -> int:
    """Returns the number of the job's steps."""
    levels, count = insertion.levels, 0
    while step != NOBODY:
        levels[count].step, count, step = step, count + 1, wide(graph.steps[step].next)
    levels[count].rest, insertion.status[0].number = 0, insertion.status[0].number + 1
    for depth in range(count - 1, -1, -1):
        step = levels[depth].step
        levels[depth].rest = levels[depth + 1].rest + plant.duration[step, plant.fastest[step, 0]]
    for machine in range(len(graph.lines)):
        low, high = 0, graph.counts[machine]
        while low < high:
            middle = (low + high) >> 1
            low, high = (
                (middle + 1, high) if graph.steps[graph.lines[machine, middle + 1]].slot < first else (low, middle)
            )
        insertion.lowest[0, machine] = low
    return count


@inline
def _start(plant: Plant, graph: Graph, levels: StructuredArray, depth: int, first: int, stop: int) -> tuple[int, int]:
    """A step's start in its place, and the row of its source.

    The start is NEVER if neither this nor a later place will do.
    """
    own = levels[depth]
    before, step = wide(graph.lines[own.machine, own.place]), graph.steps[own.step]
    source, lag = releaser(graph, before)
    lag += setup(plant, own.machine, graph.steps[before].family, step.family)
    slot = NOBODY if source == NOBODY else wide(graph.steps[source].slot)
    if slot >= stop:
        return NEVER, 0
    free, row = wide(graph.slots[slot].head) if slot >= 0 else 0, slot - first
    for earlier in range(depth):
        other = levels[earlier]
        length = wide(graph.paths[row, other.row]) if other.row <= row else -1
        if length >= 0:
            if not (other.holds and earlier == depth - 1):
                freeing = levels[earlier + other.holds]
                length += plant.duration[freeing.step, freeing.machine] * graph.steps[other.step].stays
                free = max(free, freeing.start + other.leaves + length)
            elif other.leaves + length + lag or graph.steps[other.step].stays:
                return NEVER, 0
    ready = wide(step.release)
    if depth:
        last = levels[depth - 1]
        ready = max(ready, last.start + plant.duration[last.step, last.machine])
    return max(ready, free + lag), row


@inline
def _fits(plant: Plant, graph: Graph, levels: StructuredArray, depth: int, first: int, row: int) -> bool:
    """Note what follows a step in its place, whose source has a row. False if that one is its source's own."""
    own, step = levels[depth], graph.steps[levels[depth].step]
    own.after, own.row, own.tail, own.leaves = graph.lines[own.machine, own.place + 1], NEVER, 0, 0
    if own.after < len(graph.order):
        other = graph.steps[own.after]
        own.row, own.tail = other.slot - first, graph.slots[other.slot].tail
        own.leaves = setup(plant, own.machine, step.family, other.family)
    duration, own.holds = plant.duration[own.step, own.machine], step.holds
    own.value = max(own.value, own.start + duration + own.leaves + own.tail)
    own.leaves += 0 if own.holds else duration
    return bool(own.row > row or graph.paths[row, own.row] < 0)


@inline
def _is_new(insertion: Insertion, own: StructuredArray) -> bool:
    """Whether no earlier branch had a step in this place, as early and as short. One that had nearly always wins."""
    seen, status = insertion.seen[own.machine, own.place], insertion.status[0]
    is_known = seen.number == status.number and seen.step == own.step
    if is_known and seen.start <= own.start and seen.value <= own.value:
        return False
    seen.number, seen.step, seen.start, seen.value = status.number, own.step, own.start, own.value
    return bool(own.step != status.barred or own.after != status.old)


@routine
def insert(plant: Plant, graph: Graph, insertion: Insertion, job: int, first: int, stop: int, limit: int) -> int:
    """Link the job of this first step within a window whose paths are found, so that the longest through it is least.

    Returns that. If it is not below the limit, nothing is linked.
    """
    levels, lowest = insertion.levels, insertion.lowest
    count, depth, least, tries = _begin(plant, graph, insertion, job, first), 0, limit, 0
    levels[0].rank, levels[0].place = -1, NEVER
    while depth >= 0 and tries < MAX_TRIES:
        own = levels[depth]
        own.place, tries = own.place + 1, tries + 1
        if own.place > graph.counts[own.machine]:
            own.rank += 1
            if own.rank == min(MAX_MACHINES, plant.operations[own.step].eligible):
                depth -= 1
                continue
            own.machine = plant.fastest[own.step, own.rank]
            own.place = lowest[depth, own.machine]
        duration = plant.duration[own.step, own.machine]
        own.start, row = _start(plant, graph, levels, depth, first, stop)
        own.value = own.start + duration + levels[depth + 1].rest
        if depth:
            last = levels[depth - 1]
            stay = duration * graph.steps[last.step].stays
            own.value = max(own.value, max(last.value, (own.start + stay + last.leaves + last.tail) * last.holds))
        if own.value >= least:
            own.place = NEVER
        elif _fits(plant, graph, levels, depth, first, row) and own.value < least and _is_new(insertion, own):
            if depth == count - 1:
                least = own.value
                for index in range(count):
                    levels[index].best_machine, levels[index].best_after = levels[index].machine, levels[index].after
                continue
            for machine in range(len(graph.lines)):
                lowest[depth + 1, machine] = max(lowest[depth, machine], graph.earlier[row, machine] if row >= 0 else 0)
            depth += 1
            levels[depth].rank, levels[depth].place = -1, NEVER
    for index in range(count if least < limit else 0):
        own = levels[index]
        link(plant, graph, own.step, own.best_machine, own.best_after)
    return least
