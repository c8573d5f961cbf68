"""A first schedule under precedence, in the manner of Giffler and Thompson (1960)."""

import numpy as np

from changeover.core.indexed import Indexed, Integers
from changeover.heuristics.appending import append, clear, end_if_appended, new_fronts
from changeover.heuristics.compiling import inline, kernel, wide
from changeover.heuristics.places import PLACE
from changeover.heuristics.plant import NEVER, Plant, Records, records


def construct(data: Indexed, plant: Plant, dates: Integers, reach: int) -> Records:
    """Of the ready operations that can start soon, append the one with the least slack where it ends first.

    Slack is its date less the work that must follow it. At most `reach` of the ready operations are compared.
    """
    count = len(dates)
    shortest, work = plant.duration[range(count), plant.fastest[:, 0]].tolist(), [0] * count
    for o in reversed(data.topological):
        work[o] = shortest[o] + max((work[successor] for successor in data.successors[o]), default=0)
    jobs = records(count, slack="i8", waiting="i8", ready="i8", machine="i8", end="i8")
    jobs["slack"], jobs["waiting"] = dates - work, [len(predecessors) for predecessors in data.predecessors]
    queue, places = np.lexsort((jobs["slack"], data.release, jobs["waiting"] > 0)), np.zeros(count + 1, PLACE)
    _dispatch_all(plant, jobs, queue, int((jobs["waiting"] == 0).sum()), reach, new_fronts(plant), places)
    return places


@inline
def _next(plant: Plant, jobs: Records, queue: Integers, fronts: Records) -> int:
    """Soon is nearer to the first possible start than to the first possible end."""
    first_start = first_end = NEVER
    for operation in queue:
        job = jobs[operation]
        job.end = NEVER
        for rank in range(plant.operations[operation].eligible):
            machine = wide(plant.fastest[operation, rank])
            end = end_if_appended(plant, fronts, machine, operation, job.ready)
            if end < job.end:
                job.end, job.machine = end, machine
        first_start, first_end = (
            min(first_start, job.end - plant.duration[operation, job.machine]),
            min(first_end, job.end),
        )
    chosen, least = 0, 2 * NEVER
    for index in range(len(queue)):
        job = jobs[queue[index]]
        if 2 * (job.end - plant.duration[queue[index], job.machine]) <= first_start + first_end and job.slack < least:
            chosen, least = index, job.slack
    return chosen


@kernel
def _dispatch_all(
    plant: Plant, jobs: Records, queue: Integers, ready: int, reach: int, fronts: Records, places: Records
) -> None:
    """The ready operations are `queue[done:ready]`. One that becomes ready takes its predecessor's place there."""
    clear(plant, fronts)
    for done in range(len(queue)):
        chosen = done + _next(plant, jobs, queue[done : min(ready, done + reach)], fronts)
        operation, queue[chosen] = queue[chosen], queue[done]
        job, row = jobs[operation], plant.operations[operation]
        append(plant, fronts, job.machine, operation, job.ready, places)
        for arc in range(row.middle_arc, row.last_arc):
            successor = jobs[plant.arcs[arc]]
            successor.ready, successor.waiting = max(successor.ready, job.end), successor.waiting - 1
            if successor.waiting == 0:
                place = min(ready, max(done + 1, chosen))
                queue[ready] = queue[place]
                queue[place], ready = plant.arcs[arc], ready + 1
