"""A job's weight and prices as cells that read back exactly."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from changeover.core.problems.parts.clock import PLAIN, SECONDS
from changeover.core.problems.parts.items import Job
from changeover.core.problems.parts.modes import each
from changeover.core.problems.problem import Problem
from changeover.formats.sheets.book.prices import FINEST
from changeover.formats.sheets.cells.money import PERIODS


class JobPrices:
    """A price is stated for the shortest period in which it is a simple number."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._clock = problem, problem.clock or PLAIN
        clock, jobs = self._clock, problem.jobs
        self._is_late_priced = clock.priced
        self._is_early_priced = any(job.earliness_weight != clock.earliness_scale for job in jobs)
        late, self._late = self._period((job.weight for job in jobs), clock.weight_scale)
        early, self._early = self._period((job.earliness_weight for job in jobs), clock.earliness_scale)
        self.header = (f"late_cost{late}", f"early_cost{early}", "rejection_cost")

    def _period(self, weights: Iterable[int], scale: int) -> tuple[str, Fraction]:
        """What a header says, and what turns a weight into its cell."""
        if (unit := self._clock.unit) is None:
            return "", Fraction(1, scale)
        factors = {name: Fraction(length, SECONDS[unit] * scale) for name, length in PERIODS.items()}
        own, longer = set(weights), [name for name, length in PERIODS.items() if length >= SECONDS[unit]]
        simple = (name for name in longer if all((weight * factors[name] * FINEST).denominator == 1 for weight in own))
        return f" (per {(period := next(simple, unit))})", factors[period]

    def cells(self, job: Job) -> tuple[object, ...]:
        """The weight, and then those under `header`."""
        clock, is_weighed = self._clock, job.weight != self._clock.weight_scale and not self._is_late_priced
        return (
            clock.weight(job.weight) if is_weighed else None,
            _cell(job.weight * self._late) if self._is_late_priced else None,
            _cell(job.earliness_weight * self._early) if self._is_early_priced else None,
            self.sum(job.rejection_cost),
        )

    def sum(self, cost: int | None) -> int | float | None:
        """The cell of a cost."""
        return None if cost is None else _cell(Fraction(cost, self._clock.cost_scale))

    def too_fine(self) -> list[str]:
        """The jobs and operations whose prices reading would round."""
        problem, scale = self._problem, self._clock.cost_scale
        costs = [(o.name, cost) for o in problem.operations for work in o.works for cost in each(work.cost)]
        costs += [
            ("setups", int(cost)) for own in problem.setups if own.cost is not None for cost in np.unique(own.cost)
        ]
        costs += [(job.name, job.rejection_cost or 0) for job in problem.jobs]
        prices = [(name, Fraction(cost, scale)) for name, cost in costs]
        prices += [(job.name, job.earliness_weight * self._early) for job in problem.jobs]
        prices += [(job.name, job.weight * self._late) for job in problem.jobs if self._is_late_priced]
        return list(dict.fromkeys(name for name, price in prices if price.denominator > FINEST))


def _cell(number: Fraction) -> int | float:
    return int(number) if number.denominator == 1 else float(number)
