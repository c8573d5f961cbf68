"""A plain schedule for any problem, for when a solver has found none: no compiling, and little thought."""

import heapq
import math

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.schedules.timing import Batches


def urgency(data: Indexed) -> list[float]:
    """For each operation, the earliest deadline or due date among its own jobs and its successors'."""
    dates = [min((d for d in (job.deadline, job.due) if d is not None), default=math.inf) for job in data.problem.jobs]
    result = [min(dates[j] for j in jobs) for jobs in data.jobs_of]
    for o in reversed(data.topological):
        for predecessor in data.predecessors[o]:
            result[predecessor] = min(result[predecessor], result[o])
    return result


def dispatch(data: Indexed) -> Batches:
    """Append the most urgent operation that is ready, as a batch of its own, where it would end first."""
    urgent, ready = urgency(data), data.release.tolist()
    if data.problem.same_order:
        dates = [(min(urgent[o] for o in own), j) for j, own in enumerate(data.operations_of)]
        ranks = {j: rank for rank, (_, j) in enumerate(sorted(dates))}
        urgent = [ranks[jobs[0]] for jobs in data.jobs_of]
    waiting = [len(predecessors) for predecessors in data.predecessors]
    queue = sorted((urgent[o], ready[o], o) for o, count in enumerate(waiting) if count == 0)
    free = np.array([machine.available_from for machine in data.problem.machines])
    batches: Batches = [[] for _ in free]
    while queue:
        _, _, o = heapq.heappop(queue)
        ends = np.where(data.duration[o] == INELIGIBLE, np.inf, np.maximum(free, ready[o]) + data.duration[o])
        k = int(ends.argmin())
        free[k] = ends[k] + data.setup(k, batches[k][-1][-1] if batches[k] else None, o, opens_batch=True)
        batches[k].append([o])
        for successor in data.successors[o]:
            ready[successor] = max(ready[successor], int(free[k]))
            waiting[successor] -= 1
            if waiting[successor] == 0:
                heapq.heappush(queue, (urgent[successor], ready[successor], successor))
    return batches
