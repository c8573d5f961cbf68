"""The one order of the jobs that machines' sequences show, under `same_order`."""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from itertools import pairwise

from changeover.core.problems.indexed import Indexed


def job_order(data: Indexed, sequences: Iterable[Sequence[int]], turns: Sequence[float]) -> list[int] | None:
    """An order of all jobs that every machine keeps; None if there is none. Where it is open, `turns` by job decide."""
    graph = TopologicalSorter[int](dict.fromkeys(range(len(turns)), ()))
    for sequence, is_unlimited in zip(sequences, data.unlimited, strict=True):
        for before, after in () if is_unlimited else pairwise(data.jobs_of[o][0] for o in sequence):
            if before != after:
                graph.add(after, before)
    try:
        graph.prepare()
    except CycleError:
        return None
    order, ready = [], list[tuple[float, int]]()
    while graph.is_active():
        for j in graph.get_ready():
            heappush(ready, (turns[j], j))
        order.append(heappop(ready)[1])
        graph.done(order[-1])
    return order
