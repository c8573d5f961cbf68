"""The bound on the makespan from the work that each resource has to do."""

from itertools import pairwise

import numpy as np

from changeover.core.problems.parts.resources import Resource
from changeover.models.preprocessing.relaxed import Relaxed


def makespan_bound(relaxed: Relaxed) -> int:
    """The greatest bound that any resource gives.

    It adds the first time at which the resource can be of use, its least work, and a tail.
    """
    data, assignments = relaxed.data, relaxed.assignments
    if not data.resources:
        return 0
    heads, tails = assignments.least(assignments.ends - assignments.duration).tolist(), relaxed.tails.tolist()
    # Work that pauses may begin before a stop, and a setup long before its operation.
    heads = [int(data.release[o]) if own.pausable else heads[o] for o, own in enumerate(data.problem.operations)]
    crews, setups = [data.needs(k, None) for k in range(len(data.setups))], relaxed.setup
    jobs: list[list[tuple[int, int, int]]] = [[] for _ in data.resources]
    for o, operation in enumerate(data.problem.operations):
        if not operation.uses and not any(crews):
            continue
        machines = np.flatnonzero(data.duration[o] >= 0).tolist()
        needs = [data.needs(k, o) if operation.uses else {} for k in machines]
        for r in {*needs[0], *crews[machines[0]]}:
            work = min(
                own.get(r, 0) * int(data.duration[o, k]) + crews[k].get(r, 0) * int(setups[o, k])
                for k, own in zip(machines, needs, strict=True)
            )
            if work:
                jobs[r].append((0 if any(r in crews[k] for k in machines) else heads[o], work, tails[o]))
    return max((_done_by(resource, own) for resource, own in zip(data.resources, jobs, strict=True) if own), default=0)


def _done_by(resource: Resource, jobs: list[tuple[int, int, int]]) -> int:
    heads, works, tails = zip(*jobs, strict=True)
    time, left, changes = min(heads), sum(works), list(resource.changes().items())
    for (_, capacity), (until, _) in pairwise(changes):
        if until > time:
            if left <= capacity * (until - time):
                return time - (-left // capacity) + min(tails)
            time, left = until, left - capacity * (until - time)
    return time - (-left // resource.capacity if resource.capacity else 0) + min(tails)
