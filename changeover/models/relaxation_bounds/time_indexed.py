"""A bound on the measures that add up over jobs, by Lagrangian relaxation of the time-indexed model.

Machine time gets a price in each period, and the limit of one operation at a time is dropped. Each operation then picks
its cheapest machine and end alone. What they pay, less the price of all machine time, is a bound at any prices that
are not negative, and subgradient steps raise it.

A job costs at least any weighted mean of what it would cost at its operations' ends. Those weights are multipliers
too, which lets the bound see jobs of several operations, and operations that serve several jobs.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from changeover.core.runs.run import Run
from changeover.models.preprocessing.assignments import FAR
from changeover.models.preprocessing.relaxed import Relaxed

Floats = NDArray[np.float64]
MEASURES = ("total_tardiness", "total_completion", "tardy_jobs")
MAX_CELLS = 1_500_000
MAX_PERIODS = 6000
MIN_PERIODS = 50
STEPS = 5000


class _Grid:
    """The problem in periods of `unit`. Rounding lengths and ends down keeps every schedule free of overlap.

    Time past `periods` is free, so the horizon need not be long enough for the bound to hold.
    """

    def __init__(self, relaxed: Relaxed, measure: str) -> None:
        data = relaxed.data
        work, ends = np.minimum(FAR, relaxed.duration + relaxed.setup), relaxed.ends
        columns, self.counts = np.unique(np.vstack([work, ends]), axis=1, return_counts=True)
        work, ends = np.split(columns.T, 2, axis=1)
        least, soonest = work.min(axis=0), ends.min(axis=0)
        horizon = int(1.3 * least.sum() / self.counts.sum() + soonest.max())
        self.pairs = np.array([(j, o) for o, jobs in enumerate(data.jobs_of) for j in jobs]).T
        rows = max(work.size, self.pairs.shape[1])
        self.unit = max(1, -(-horizon // max(1, min(MAX_PERIODS, MAX_CELLS // rows))))
        self.useful = self.unit == 1 or horizon // self.unit >= MIN_PERIODS
        self.periods = horizon // self.unit + 1
        self.lengths = np.where(work < FAR, np.minimum(work // self.unit, self.periods), 0)
        self.last = self.periods + int(np.minimum(least // self.unit, self.periods).max())
        if not self.useful:
            return
        # An operation that ends after `last` is charged as if it ended there, without the price of its time.
        self.barred = np.where(
            np.arange(self.last + 1) < np.minimum(ends // self.unit, self.last)[..., None], np.inf, 0
        )
        self.barred[work == FAR] = np.inf
        self.job_costs = job_costs(relaxed, measure, np.arange(self.last + 1) * self.unit)

    def costs(self, shares: Floats) -> Floats:
        """Machine classes × operations × ends: each operation's share of its jobs' costs."""
        jobs, operations = self.pairs
        firsts = np.searchsorted(operations, range(self.lengths.shape[1]))
        return np.array(self.barred + np.add.reduceat(shares[:, None] * self.job_costs[jobs], firsts))

    def choose(self, costs: Floats, prices: Floats) -> tuple[float, Floats, NDArray[np.intp]]:
        """The bound at these prices, each period's use beyond its capacity, and each operation's end."""
        classes, count = self.lengths.shape
        paid = np.zeros((classes, self.periods + self.last + 1))
        paid[:, self.periods + 1 : 2 * self.periods + 1] = prices.cumsum(axis=1)
        paid[:, 2 * self.periods + 1 :] = paid[:, [2 * self.periods]]
        total = sliding_window_view(paid, self.last + 1, axis=1)[
            np.arange(classes)[:, None], self.periods - self.lengths
        ]
        np.subtract(paid[:, None, self.periods :], total, out=total)
        total[..., -1] = 0
        total += costs
        ends = total.argmin(axis=2)
        cheapest = np.take_along_axis(total, ends[..., None], axis=2)[..., 0]
        chosen = cheapest.argmin(axis=0), np.arange(count)
        end, use = ends[chosen], np.zeros((classes, self.last + 1))
        np.add.at(use, (chosen[0], np.maximum(0, end - self.lengths[chosen])), end < self.last)
        np.subtract.at(use, (chosen[0], end), end < self.last)
        excess = use.cumsum(axis=1)[:, : self.periods] - self.counts[:, None]
        return cheapest[chosen].sum() - self.counts @ prices.sum(axis=1), excess, end


def job_costs(relaxed: Relaxed, measure: str, times: NDArray[np.int64]) -> Floats:
    """Jobs × times: the least that each costs if it is complete no sooner."""
    jobs = relaxed.data.problem.jobs
    ends = np.maximum(times, relaxed.completions[:, None])
    late = np.maximum(0, ends - np.c_[[FAR if job.due is None else job.due for job in jobs]])
    unweighted = ends if measure == "total_completion" else late if measure == "total_tardiness" else late > 0
    return np.array(unweighted * np.c_[[job.weight for job in jobs]], float)


def bounds(relaxed: Relaxed, measure: str, run: Run) -> Iterator[int]:
    """A bound on a measure after each step. The steps shrink with their count or the time, whichever runs out first."""
    grid = _Grid(relaxed, measure)
    if not grid.useful:
        return
    jobs, operations = grid.pairs
    shares = 1 / np.bincount(jobs)[jobs]
    costs, prices = grid.costs(shares), np.zeros((len(grid.counts), grid.periods))
    rise = grid.job_costs[:, -1] - grid.job_costs[:, 0]
    scale = rise.sum() / grid.counts.sum() / math.sqrt(grid.periods) * math.sqrt(len(grid.counts))
    direction, seconds = np.zeros_like(prices), run.remaining()
    steps = min(STEPS, 50 * len(operations))
    for step in range(steps):
        progress = max(step / steps, 1 - run.remaining() / max(seconds, 1e-9))
        value, excess, ends = grid.choose(costs, prices)
        yield math.ceil(value - 1e-6 - 1e-9 * (abs(value) + prices.sum() * grid.counts.sum()))
        if run.over():
            return
        direction = 0.4 * direction + np.where((prices > 0) | (excess > 0), excess, 0)
        prices += 0.3 * scale * 0.0003**progress * direction / max(1e-9, float(np.linalg.norm(direction)))
        np.maximum(prices, 0, out=prices)
        if shares.min() < 1:
            gradient = grid.job_costs[jobs, ends[operations]] / np.maximum(rise, 1e-9)[jobs]
            shares *= np.exp(2 * 0.05**progress * (gradient - np.bincount(jobs, shares * gradient)[jobs]))
            shares = np.maximum(shares, 1e-4)
            shares /= np.bincount(jobs, shares)[jobs]
            costs = grid.costs(shares)
