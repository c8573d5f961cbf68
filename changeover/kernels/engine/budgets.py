"""Choosing modes that take more or less of a material. One can only get more if others make do with less.

That is a knapsack, which is annealed without any timing. A mode's burden is its time, and its shares of the resources'
time, under weights that are drawn anew at each call. Timing then shows which weights were right.
"""

import math

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.modes import each
from changeover.kernels.compiling import inline, kernel
from changeover.kernels.engine.rules import Rules
from changeover.kernels.engine.rules.materials import (
    Materials,
    book,
    count_supply,
    decides_mode,
    handles,
    mode_of,
    usable_modes,
)
from changeover.kernels.plant import StructuredArray
from changeover.kernels.randomness import Random, below, uniform

PARTNERS = 6
"""How many other operations are tried, to make up for a change that needs more than there is."""
REPAIR, PRESSURE = 30, 1.05
"""While a material is short: the most further moves for each operation, and the factor by which its price rises."""
THOROUGH, HOT, COLD = 60, 0.5, 0.03
"""A choice from nothing: its moves for each operation, and its temperatures in typical burdens."""
BRIEF, WARM = 0.1, 0.15
"""A small change: its moves for each operation, and its first temperature."""
TIME = 0.2
"""The usual weight of a mode's time, against 1 for all of a resource."""


class Budgets:
    """One thread's. It `exists` if there are such modes."""

    def __init__(self, data: Indexed, rules: Rules) -> None:
        self._rules, own = rules, rules.materials.bills.operations
        deciders = np.flatnonzero(own["rows"] > 1).tolist()
        self.exists, peaks = bool(deciders), {r.name: max(1, r.peak) for r in data.resources}
        self._shares = np.zeros((len(rules.materials.bills.rows), 1 + len(peaks) * self.exists))
        for o in deciders:
            usable = usable_modes(data, o)
            for n, work in enumerate(data.problem.operations[o].works):
                row, time = self._shares[own["first_row"][o] + n], min(each(work.duration), default=0)
                row[0] = TIME * time if n in usable else -1.0
                for name in (name for name in work.uses if name in peaks and n in usable):
                    row[1 + data.resource_number[name]] = time * min(each(work.uses[name])) / peaks[name]
        amounts = rules.materials.bills.amounts["amount"]
        self._amount = float(amounts.mean()) if len(amounts) else 1.0

    def reconsider(self, entries: StructuredArray, rng: np.random.Generator, random: Random, is_thorough: bool) -> None:
        """Change some modes of a list, or all. Afterwards the supply is enough for them, if that could be done."""
        burdens = self._shares @ rng.exponential(size=self._shares.shape[1])
        burdens /= max(1e-9, burdens.clip(0).sum() / max(1, np.count_nonzero(burdens > 0)))
        moves = int((THOROUGH if is_thorough else 2 * BRIEF * rng.random()) * len(entries))
        cooling = (HOT, COLD, 1 / self._amount) if is_thorough else (WARM, WARM, 1 / self._amount)
        _anneal(self._rules.materials, self._rules.declining.serves, entries, burdens, moves, cooling, random)


@inline
def _propose(
    materials: Materials, serves: Integers, entry: StructuredArray, burdens: NDArray[np.float64], random: Random
) -> tuple[int, int, float]:
    """Book another mode. Returns its way, or 0 if there is none; how much more is short; and the added burden."""
    operation = entry.operation
    if not (serves[operation] and decides_mode(materials, operation)):
        return 0, 0, 0.0
    own, old = materials.bills.operations[operation], mode_of(materials, operation, entry.way)
    new = (old + 1 + below(random, own.rows - 1)) % own.rows
    if burdens[own.first_row + new] < 0:
        return 0, 0, 0.0
    short = book(materials, operation, entry.way, -1) + book(materials, operation, new + 1, 1)
    return new + 1, short, burdens[own.first_row + new] - burdens[own.first_row + old]


@inline
def _settle(materials: Materials, entry: StructuredArray, way: int, is_kept: bool) -> None:
    if way and is_kept:
        entry.way = way
    elif way:
        book(materials, entry.operation, way, -1)
        book(materials, entry.operation, entry.way, 1)


@kernel
def _anneal(
    materials: Materials,
    serves: Integers,
    entries: StructuredArray,
    burdens: NDArray[np.float64],
    moves: int,
    cooling: tuple[float, float, float],
    random: Random,
) -> None:
    """`cooling` has the first and the last temperature, and the first price of what is short."""
    (hot, cold, price), count, short = cooling, len(entries), 0
    count_supply(materials)
    for position in range(count):
        if serves[entries[position].operation] and handles(materials, entries[position].operation):
            short += book(materials, entries[position].operation, entries[position].way, 1)
    for move in range(moves + REPAIR * count):
        if move >= moves and short <= 0:
            break
        first = second = below(random, count)
        way, more, added = _propose(materials, serves, entries[first], burdens, random)
        other_way = 0
        for _ in range(PARTNERS if more > 0 else 0):
            second = below(random, count)
            if second != first:
                other_way, less, extra = _propose(materials, serves, entries[second], burdens, random)
                if more + less <= 0:
                    more, added = more + less, added + extra
                    break
                _settle(materials, entries[second], other_way, False)
                other_way = 0
        allowed = -hot * (cold / hot) ** min(1.0, move / max(1, moves)) * math.log(1 - uniform(random))
        is_kept = more <= 0 and added + price * more < allowed
        _settle(materials, entries[first], way, is_kept)
        _settle(materials, entries[second], other_way, is_kept)
        short, price = short + more * is_kept, min(1e9, price * PRESSURE) if short > 0 else price
