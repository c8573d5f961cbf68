"""A cooling that sees pools of people by their mean wait: what holds one takes longer, and books nothing.

Who waits for a person changes all over a window with every move, so exact times mostly reward luck, which the next
window undoes. Each sweep's list is still timed under every rule, and only that value counts.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import amended
from changeover.heuristics.search.general.searcher import Searcher
from changeover.heuristics.search.general.staffing import Staffing
from changeover.kernels.engine.costs import LAST
from changeover.kernels.engine.evaluator import Value
from changeover.kernels.plant import StructuredArray

MIN_POOL = 4
"""Fewer people or tools do not average out, unless they only serve setups."""
AIM = 0.9
"""The stretched list is to cost this share of the true one. The exact cooling that follows gains the rest."""
WORK_STEP, SETUP_STEP, MAX_STRETCH = 0.1, 0.4, 6.0
"""How fast the stretch follows the gap between the two costs, where it applies to work or to setups alone; its most."""
NARROWEST, WIDEST = 4, 16
"""The beam that chooses people for each sweep's list, at the start of the cooling and at its end."""
RENT = 3.0
"""The price of making other setups wait, as a multiple of the share of the cost that a setup's own waiting has."""


def pools(data: Indexed) -> set[str]:
    """The resources that can be seen so."""
    if "modes" in data.features:
        return set()
    held = {name for operation in data.problem.operations for name in operation.may_hold()}
    peaks = {own.name: own.peak for own in data.resources if len(own.capacities()) == 1}
    lists = {names for operation in data.problem.operations for names in operation.one_of}
    large = (names for names in lists if peaks.keys() >= set(names) and sum(map(peaks.__getitem__, names)) >= MIN_POOL)
    return {name for name, peak in peaks.items() if peak >= MIN_POOL or name not in held}.union(*large)


@dataclass
class Stretch:
    """The factor on the times that hold a pool. Threads share it."""

    factor: float = 1.0


class PooledSearcher(Searcher):
    """Anneals with stretched times, and offers nothing itself. Its `judge` times the list after each sweep."""

    def __init__(self, judge: Searcher, stretch: Stretch) -> None:
        plant, names, data = judge.plant, pools(judge.data), copy.copy(judge.data)
        data.resources = [own for own in data.resources if own.name not in names]
        data.problem = amended(data.problem, resources=tuple(r for r in data.problem.resources if r.name not in names))
        data.resource_number = {own.name: r for r, own in enumerate(data.resources)}
        self._judge, self._shared, self._rent = judge, stretch, 0.0
        self._staffing = Staffing(judge.evaluator)
        self._tables = plant.words if len(plant.words) else plant.bytes.astype(np.int32)
        self._held = np.flatnonzero([not names.isdisjoint(own.may_hold()) for own in data.problem.operations])
        crewed = [not names.isdisjoint(entry.may_hold()) for entry in data.changeovers]
        self._crewed = np.unique(plant.machines["table"][crewed])
        own = plant._replace(duration=plant.duration.copy(), bytes=plant.bytes[:0], words=self._tables.copy())
        super().__init__(data, judge.worker, (own, judge.network))

    def anneal(
        self, entries: StructuredArray, stretch: range, temperature: float, moves: float, quench: bool = False
    ) -> Value:
        """Anneal a stretch of the list, and at the end of the list set the pools' waits anew."""
        value = super().anneal(entries, stretch, temperature, moves, quench)
        if stretch.stop == self.size:
            self._follow(entries)
        return value

    def _follow(self, entries: StructuredArray) -> None:
        judge, prices, setups = self._judge, self.costs.prices, int(self.costs.measures["total_setup"][0])
        prices["total_setup"] = max(0.0, prices["total_setup"][0] - self._rent)
        judge.costs.prices[:], cost = prices, self.cost - self._rent * setups
        judge.evaluate(entries, mends=True)
        if self._staffing.share:
            width = int(NARROWEST * (WIDEST / NARROWEST) ** judge.worker.progress())
            judge.evaluate(self._staffing.staffed(entries, width), mends=True)
        gap = (AIM * judge.cost - cost) / max(abs(judge.cost), abs(cost), 1e-9)
        step = WORK_STEP if len(self._held) else SETUP_STEP
        self._shared.factor = factor = min(MAX_STRETCH, max(1.0, self._shared.factor * math.exp(step * gap)))
        self._rent = RENT * (1 - 1 / factor) * abs(judge.cost) / setups if len(self._crewed) and setups else 0.0
        prices["total_setup"] += self._rent
        true, size = judge.plant.duration[self._held], 2 * self.plant.width**2
        self.plant.duration[self._held] = np.where(true > 0, np.rint(factor * true), true)
        for first in self._crewed:
            stretched = np.rint(factor * self._tables[first : first + size])
            self.plant.words[first : first + size] = stretched.clip(max=np.iinfo(np.int32).max)

    def _offer(self) -> Value:
        return tuple(self.costs.values[LAST].tolist())
