"""The prices under which one level of the objective is searched, while deadlines and earlier levels are held."""

import numpy as np

from changeover.core.problems.objective import COST, EARLINESS, MEASURES
from changeover.heuristics.search.precedence.searcher import Searcher, Value
from changeover.kernels.plant import NEVER

LATE_SHARE = 0.2
"""A guess at the share of the jobs that are late, to set one level's scale against another's."""
LEAST_PENALTY, MOST_PENALTY = 0.05, 1e5
"""The price of what is held, against that of the level in hand."""
RISE, FALL = 1.6, 0.85
"""How the penalty follows a schedule that breaks what is held, and one that does not."""


class Surrogate:
    """Sets a searcher's prices. Each level is scaled so that a unit of delay to the whole plant costs about 1."""

    def __init__(self, searcher: Searcher, level: int) -> None:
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
        self._deadlines = bool(jobs["deadline"][~jobs["pinned"]].min() < NEVER)
        self.holds = level > 0 or self._deadlines
        """Whether there is anything to hold."""
        # A maximum that is a level of its own gains nothing by falling below the value at which it is held.
        alone = {MEASURES[row.argmax()] for row in objective[:-1] if (row > 0).sum() == 1}
        prices = searcher.costs.prices
        prices["makespan_floor"] = measures["makespan"] if "makespan" in alone else 0
        prices["lateness_floor"] = measures["max_lateness"] if "max_lateness" in alone else -NEVER
        self.set_penalty(0.0)
        searcher.fixed_scale = searcher.own_scale() if self.holds and not best[0] else None
        self.set_penalty(1.0)

    def set_penalty(self, penalty: float) -> None:
        """Price what is held at this."""
        self._penalty, prices = penalty, self._searcher.costs.prices
        row = self._levels[-1] + penalty * self._levels[:-1].sum(axis=0)
        for measure, price in zip((*MEASURES, "moves"), row, strict=True):
            prices[measure] = price
        prices["deadlines"], self._searcher.slopes.shape["cost_price"] = penalty * self._deadlines, prices[COST]

    def adapt(self, value: Value, best: Value) -> None:
        """Follow the value of the schedule in hand."""
        broken = value[0] > 0 or value[: 1 + self._level] > best[: 1 + self._level]
        self.set_penalty(min(MOST_PENALTY, max(LEAST_PENALTY, self._penalty * (RISE if broken else FALL))))
