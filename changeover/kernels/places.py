"""A schedule as one array: each operation's machine and position from 1, and a last record for the end marker.

An operation that `opens` begins a batch of its own accord. Batches also break where they are full, where the family
changes, and where a restart costs nothing extra.
"""

import heapq
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.schedules.timing import Batches
from changeover.kernels.plant import StructuredArray

PLACE = np.dtype([("machine", "i8"), ("position", "i8"), ("opens", "?")], align=True)


def arrange(machine: NDArray[Any], keys: NDArray[Any], opens: NDArray[Any] | bool = False) -> StructuredArray:
    """Each operation on its machine, in the order of the keys."""
    order = np.lexsort((keys, machine))
    places = np.zeros(len(order) + 1, PLACE)
    places["machine"][:-1], places["opens"][:-1] = machine, opens
    places["position"][order] = np.arange(1, len(order) + 1) - np.searchsorted(machine[order], machine[order])
    return places


def places_of(sequences: Sequence[Sequence[int]]) -> StructuredArray:
    """The places of each machine's sequence of operations."""
    rank = np.argsort([operation for sequence in sequences for operation in sequence])
    return arrange(np.repeat(range(len(sequences)), [len(sequence) for sequence in sequences])[rank], rank)


def order_of(places: StructuredArray) -> Integers:
    """All operations, by machine and position."""
    return np.lexsort((places["position"][:-1], places["machine"][:-1]))


def sequences_of(places: StructuredArray, machines: int) -> list[list[int]]:
    """The inverse of `places_of`."""
    order = order_of(places)
    return [part.tolist() for part in np.split(order, np.searchsorted(places["machine"][order], range(1, machines)))]


def places_of_batches(batches: Batches) -> StructuredArray:
    """The inverse of `batches_of`."""
    places = places_of([[operation for batch in machine for operation in batch] for machine in batches])
    places["opens"][[batch[0] for machine in batches for batch in machine]] = True
    return places


def batches_of(data: Indexed, places: StructuredArray, left_out: Collection[int] = ()) -> Batches:
    """The decisions that the places stand for. In an oven, only an operation that `opens` begins a batch."""
    problem, family, opens = data.problem, data.family.tolist(), places["opens"].tolist()
    result: Batches = []
    for machine, times, is_oven, sequence in zip(
        problem.machines, data.setups, data.parallel, sequences_of(places, len(data.setups)), strict=True
    ):
        batches: list[list[int]] = []
        filled = 0
        for o in [o for o in sequence if o not in left_out] if left_out else sequence:
            f, size = family[o], problem.operations[o].size
            joins = is_oven and not opens[o]
            if times and not is_oven and batches and family[batches[-1][-1]] == f and not opens[o]:
                # Where a restart costs the same, joining changes no time, unless setups wait for the whole batch.
                saves = int(times.restart[f]) - int(times.matrix[f, f]) + (problem.setup_rule == "anticipatory")
                joins = saves > 0 and filled + size <= (machine.capacity or filled + size)
            filled = size + filled * joins
            batches += [] if joins else [[]]
            batches[-1].append(o)
        result.append(batches)
    return result


def interleaved(data: Indexed, places: StructuredArray) -> Integers:
    """All operations in an order that keeps the precedence, and the machines' orders as far as they agree with it."""
    machine, order = places["machine"][:-1], order_of(places)
    share = (places["position"][:-1] / np.bincount(machine)[machine]).tolist()
    follower, blocked = np.full(len(order), -1), (places["position"][:-1] > 1).tolist()
    follower[order[:-1]] = np.where(machine[order[:-1]] == machine[order[1:]], order[1:], -1)
    waiting = [len(predecessors) for predecessors in data.predecessors]
    queue = sorted((blocked[o], share[o], o) for o, count in enumerate(waiting) if count == 0)
    result: dict[int, None] = {}
    while queue:
        o = heapq.heappop(queue)[2]
        if o in result:
            continue
        result[o] = None
        for successor in data.successors[o]:
            waiting[successor] -= 1
        freed = [int(follower[o])] if follower[o] >= 0 else []
        for other in freed:
            blocked[other] = False
        for other in freed + data.successors[o]:
            if waiting[other] == 0:
                heapq.heappush(queue, (blocked[other], share[other], other))
    return np.array(list(result))
