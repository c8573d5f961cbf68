"""Sequences as one array: each operation's machine and position from 1, and a last record for the end marker."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from changeover.core.indexed import Indexed, Integers
from changeover.core.timing import Batches, batch_freely
from changeover.heuristics.plant import Records

PLACE = np.dtype([("machine", "i8"), ("position", "i8")], align=True)


def arrange(machine: NDArray[Any], keys: NDArray[Any]) -> Records:
    """Each operation on its machine, in the order of the keys."""
    order = np.lexsort((keys, machine))
    places = np.zeros(len(order) + 1, PLACE)
    places["machine"][:-1] = machine
    places["position"][order] = np.arange(1, len(order) + 1) - np.searchsorted(machine[order], machine[order])
    return places


def places_of(sequences: Sequence[Sequence[int]]) -> Records:
    """The places of each machine's sequence of operations."""
    rank = np.argsort([operation for sequence in sequences for operation in sequence])
    return arrange(np.repeat(range(len(sequences)), [len(sequence) for sequence in sequences])[rank], rank)


def order_of(places: Records) -> Integers:
    """All operations, by machine and position."""
    return np.lexsort((places["position"][:-1], places["machine"][:-1]))


def sequences_of(places: Records, machines: int) -> list[list[int]]:
    """The inverse of `places_of`."""
    order = order_of(places)
    return [part.tolist() for part in np.split(order, np.searchsorted(places["machine"][order], range(1, machines)))]


def batches_of(data: Indexed, places: Records) -> Batches:
    """The decisions that the places stand for."""
    return batch_freely(data, sequences_of(places, len(data.setups)))
