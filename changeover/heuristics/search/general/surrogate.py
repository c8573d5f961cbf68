"""The prices under which one level of the objective is searched, while deadlines and earlier levels are held."""

import numpy as np

from changeover.core.problems.parts.objective import COST, EARLINESS, LATEST, MEASURES, stops_at_zero
from changeover.heuristics.search.general.searcher import Searcher
from changeover.kernels.engine.evaluator import Value
from changeover.kernels.plant import NEVER

LATE_SHARE = 0.2
"""A guess at the share of the jobs that are late, to set one level's scale against another's."""
LEAST_PENALTY, MOST_PENALTY = 0.05, 1e5
"""The price of what is held, against that of the level in hand."""
DEADLINE_PRICE = 1.0
"""The least price of a unit past a deadline, times the root of the number of jobs."""
FORESIGHT = 0.05
"""The price of a later level's earliness, against the level in hand. Once that is held, little can be moved for it."""
URGING, CALMING, MAX_URGENCY = 1.5, 0.97, 1e4
"""How the price of a job's deadline follows a schedule that misses it, and one that does not."""
RISE, FALL = 1.6, 0.85
"""How the penalty follows a schedule that breaks what is held, and one that does not."""


class Surrogate:
    """Sets a searcher's prices. Each level is scaled so that a unit of delay to the whole plant costs about 1."""

    def __init__(self, searcher: Searcher, level: int, waits: bool = True) -> None:
        """Set up the prices for one level.

        If `waits` is true, a short list's moves are judged with the waiting that pays.
        """
        best = searcher.evaluate(searcher.worker.team.best)
        self._searcher, self._level, jobs = searcher, level, searcher.network.jobs
        measures, weight = searcher.costs.measures[0], max(1.0, float(jobs["weight"].sum()))
        slopes = {
            "total_tardiness": LATE_SHARE * weight,
            "total_completion": weight,
            "tardy_jobs": weight / max(1, measures["makespan"]),
            "total_setup": len(searcher.plant.machines),
        }
        slopes |= zip((EARLINESS, COST), searcher.money_slopes, strict=True)
        objective = np.c_[searcher.plant.objective, searcher.costs.money.objective][: level + 1]
        moves = searcher.data.commitments.priced([0] * len(objective), 1)
        self._levels = np.c_[objective, moves] / (objective @ [slopes.get(m, 1.0) for m in MEASURES])[:, None]
        later = (
            searcher.costs.money.objective[level + 1 :, 0].any() and not objective[:, MEASURES.index(EARLINESS)].any()
        )
        self._levels[-1, MEASURES.index(EARLINESS)] += later * FORESIGHT / slopes[EARLINESS]
        self._deadlines = bool(jobs["deadline"][~jobs["pinned"]].min() < NEVER)
        self._deadline_price = self._deadlines * DEADLINE_PRICE / len(jobs) ** 0.5
        self.holds = level > 0 or self._deadlines
        """Whether there is anything to hold."""
        # A maximum that is a level of its own gains nothing by falling below the value at which it is held.
        alone = {MEASURES[row.argmax()] for row in objective[:-1] if (row > 0).sum() == 1}
        prices = searcher.costs.prices
        prices["makespan_floor"] = measures["makespan"] if "makespan" in alone else 0
        floor = 0 if stops_at_zero(searcher.data.problem.objective[: level + 1]) else -NEVER
        prices["lateness_floor"] = max(floor, measures["max_lateness"]) if alone & LATEST else floor
        self.set_penalty(0.0)
        searcher.count_waiting(waits and bool(objective[:, MEASURES.index(EARLINESS)].any()))
        searcher.fixed_scale = searcher.own_scale() if self.holds and not best[0] else None
        self.set_penalty(1.0)

    def set_penalty(self, penalty: float) -> None:
        """Set the price of giving up what is held."""
        self._penalty, prices = penalty, self._searcher.costs.prices
        row = self._levels[-1] + penalty * self._levels[:-1].sum(axis=0)
        for measure, price in zip((*MEASURES, "moves"), row, strict=True):
            prices[measure] = price
        prices["max_lateness"] += prices["max_tardiness"]
        prices["deadlines"], self._searcher.slopes.shape["cost_price"] = (
            self._deadline_price * (penalty > 0),
            prices[COST],
        )

    def draw_penalty(self, penalty: float) -> None:
        """Price both what is held and the deadlines at this, where no schedule lives long enough to be followed."""
        self._deadline_price = self._deadlines * penalty
        self.set_penalty(penalty)

    def adapt(self, value: Value, best: Value) -> None:
        """Follow the value of the schedule in hand."""
        if self._deadlines:
            urgencies = self._searcher.costs.urgencies
            urgencies[:] = (urgencies * np.where(self._searcher.missed_deadlines(), URGING, CALMING)).clip(
                1, MAX_URGENCY
            )
        broken = value[1 : 1 + self._level] > best[1 : 1 + self._level]
        self.set_penalty(min(MOST_PENALTY, max(LEAST_PENALTY, self._penalty * (RISE if broken else FALL))))
