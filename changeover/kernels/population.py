"""Good and different schedules, and their offspring.

Where a budget buys thousands of short descents, recombining their results beats annealing: the pieces of the best
schedule then turn up in many places, and one cooling cannot gather them.
"""

import threading

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.places import arrange, order_of
from changeover.kernels.plant import StructuredArray

SHAKEN = 0.3
"""The share of children that are one parent shaken. They bring arcs that no member has, and are further from good."""


class Population:
    """Schedules in the form of `State.places`. Threads may share it."""

    def __init__(self) -> None:
        self._values: list[tuple[int, ...]] = []
        self._members: list[StructuredArray] = []
        self._arcs: list[Integers] = []
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._members)

    def admit(
        self, value: tuple[int, ...], places: StructuredArray, size: int, spacing: float, form: StructuredArray = None
    ) -> None:
        """Let a schedule compete: with its nearest member if under `spacing` of their arcs differ, else the worst.

        It is kept in another `form`, if one is given.
        """
        member = places if form is None else form
        order = order_of(places)
        arcs = np.full(len(order), -1)
        arcs[order[1:]] = np.where(places["position"][order[1:]] > 1, order[:-1], -1)
        with self._lock:
            if len(self) < size:
                self._values.append(value)
                self._arcs.append(arcs)
                self._members.append(member)
                return
            distances = (np.array(self._arcs) != arcs).mean(axis=1)
            rival = int(distances.argmin())
            if distances[rival] > spacing:
                rival = self._values.index(max(self._values))
            if value < self._values[rival]:
                self._values[rival], self._arcs[rival], self._members[rival] = value, arcs, member

    def parents(self, rng: np.random.Generator) -> tuple[StructuredArray, StructuredArray]:
        """Draw two different members."""
        first = int(rng.integers(len(self)))
        return self._members[first], self._members[first - int(rng.integers(1, len(self)))]

    def child(self, rng: np.random.Generator) -> StructuredArray:
        """A cross of two members, or one of them shaken. Every operation is on a machine that a parent has it on."""
        mother, father = self.parents(rng)
        hers, his = _shares(mother), _shares(father)
        cuts = np.sort(rng.random(4))
        if rng.random() < SHAKEN:
            # Two stretches change places on every machine.
            stretch = np.array([0, 3, 2, 1, 4])[np.searchsorted(cuts, hers)]
            return arrange(mother["machine"][:-1], stretch + hers, mother["opens"][:-1])
        # A stretch comes from the mother, and the rest stands around it in the father's order.
        low, high = np.sort(rng.choice(cuts, 2, replace=False))
        kept = (low <= hers) & (hers < high)
        others = np.sort(his[~kept])
        before = others[min(len(others) - 1, int((hers < low).sum()))] if len(others) else 0
        keys = np.where(kept, 1 + hers, np.where(his < before, his, 2 + his))
        genes = np.where(kept, mother[:-1], father[:-1])
        return arrange(genes["machine"], keys, genes["opens"])


def _shares(places: StructuredArray) -> StructuredArray:
    """How far along its machine each operation stands, between 0 and 1."""
    machine = places["machine"][:-1]
    return (places["position"][:-1] - 0.5) / np.bincount(machine)[machine]
