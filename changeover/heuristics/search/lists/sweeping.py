"""Annealing a long list in windows, from front to back. What lies behind a window is priced by the late jobs."""

from collections.abc import Callable

import numpy as np

from changeover.core.problems.objective import REGULAR
from changeover.heuristics.search.lists import moves
from changeover.heuristics.search.lists.annealer import Annealer
from changeover.kernels.plant import NEVER, Records
from changeover.kernels.serial.lists import Value

WINDOW, LOOKAHEAD, MIN_WINDOW = 3, 3, 40
"""Positions for each machine, in a window and behind it. More rely less on prices, and take longer to place."""
MOVES = 5
"""For each position, in one visit. With more, there is time for fewer sweeps."""
HOTTEST, COLDEST = 0.02, 0.002
"""The share of the moves that worsen the cost."""
EARLIER_STEP = 0.6
"""The share of a job's price that a step before its last bears. A delay there is often lost in a later queue."""
FRONTIER, CURVATURE, MACHINE_TIME = 0.5, 1.0, 1.0
"""Of the price of delaying all that follows, the share that a delay behind a window bears; how that grows with each
typical duration; and the share that machine time bears. With too little of them, the search spends the future."""
ALWAYS = 0.08
"""This share of all jobs counts as late, so that what is early does not drift until it is not."""
DRIFT, PATIENCE = 0.02, 2
"""A list that is so much above the best schedule, and has not gained for so many sweeps, is replaced by that."""


class Sweeper(Annealer):
    """Each thread sweeps a list of its own."""

    KINDS = moves.WAIT

    def improve(self, level: int, until: float, done: Callable[[], bool]) -> None:
        """Work on a level until the worker's progress is `until`, or `done`."""
        worker, lister, began = self.worker, self.lister, self.worker.progress()
        machines, placed = len(lister.plant.machines), None
        own, failures = Value(), 0
        size = max(MIN_WINDOW, int(WINDOW * machines))
        self.controls.settings["lookahead"] = int(LOOKAHEAD * size / WINDOW)
        while worker.progress() < until and not worker.over() and not done():
            self.take_up(self.ordered(worker.team.best if placed is None else placed), level)
            ahead = self._set_prices()
            for first in range(-int(self.rng.integers(size // 2)) - 1, lister.size - size // 2, size // 2):
                stop, progress = min(lister.size, first + size), (worker.progress() - began) / (until - began)
                if progress >= 1 or worker.over():
                    break
                self._price_window(ahead[stop])
                self.controls.settings["uphill"] = HOTTEST * (COLDEST / HOTTEST) ** progress
                self.anneal(range(max(0, first), stop), MOVES * size, NEVER)
            lister.forget()
            value = lister.evaluate(self.lists.turns)
            worker.offer(value, lister.best)
            best = worker.team.value
            is_near = value[: 1 + level] <= best[: 1 + level] and value[1 + level] <= best[1 + level] + DRIFT * abs(
                best[1 + level]
            )
            own, failures = (value, 0) if not own or value < own else (own, failures + 1)
            placed = lister.best.copy()
            if failures >= PATIENCE and not is_near:
                placed, own, failures = None, Value(), 0

    def _price_window(self, ahead: float) -> None:
        settings = self.controls.settings
        settings["frontier"], settings["curvature"] = FRONTIER * ahead, CURVATURE / self.unit
        settings["machine_time"] = MACHINE_TIME * ahead / len(self.lister.plant.machines)

    def _set_prices(self) -> Records:
        """Price each operation's end. Returns by position what it costs to delay all that stands from there on."""
        lister, network, controls = self.lister, self.lister.network, self.controls
        prices = dict(zip(REGULAR, controls.prices[1:] @ lister.plant.objective, strict=True))
        jobs, ends, totals = network.jobs, lister.slots["end"], lister.appraisal.totals[0]
        complete = np.maximum.reduceat(ends[network.finals], jobs["first_final"])
        # One hinge for each job: at its due date, unless its deadline or the greatest lateness is in question.
        hinge, kink = jobs["weight"] * (prices["total_tardiness"] + prices["tardy_jobs"] / self.unit), jobs["due"]
        limits = [(controls.prices[0], jobs["deadline"])]
        limits += [(prices["max_lateness"], jobs["due"] + totals["max_lateness"] - self.unit)] * bool(
            prices["max_lateness"]
        )
        limits += [(prices["makespan"], np.full(len(jobs), totals["makespan"] - self.unit))] * bool(prices["makespan"])
        for price, limit in limits:
            binds = (limit < NEVER // 2) & ((hinge == 0) | (kink >= NEVER) | (complete > limit - self.unit))
            hinge, kink = (
                np.where(binds, hinge + price, hinge),
                np.where(binds, np.minimum(limit, np.maximum(kink, complete)), kink),
            )
        linear, owner = jobs["weight"] * prices["total_completion"] + ALWAYS * hinge, network.owner
        rejected = np.flatnonzero(lister.appraisal.selection.jobs["rejected"])
        linear[rejected] = hinge[rejected] = 0
        shares = np.where(np.diff(network.first_completed) > 0, 1.0, EARLIER_STEP)
        own = controls.operations
        own["linear"], own["hinge"], own["kink"] = (
            shares * linear[owner],
            shares * hinge[owner],
            ends + (kink - complete)[owner],
        )
        controls.settings["setup"] = prices["total_setup"]
        controls.settings["move"] = controls.prices[1 + lister.appraisal.level] * lister.appraisal.move_cost
        last = np.maximum.reduceat(self.lists.positions[network.finals], jobs["first_final"])
        slopes = np.bincount(last, linear + hinge * (complete > kink), lister.size + 1)
        return slopes[::-1].cumsum()[::-1]
