"""The prices, by subgradient steps."""

import math
from collections.abc import Iterator

import numpy as np

from changeover.core.runs.run import Run
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.relaxation_bounds.routes import grid
from changeover.models.relaxation_bounds.routes.cheapest import route

CELLS_A_SECOND, MAX_CELLS = 200_000, 3_000_000
"""Cells in all, for each second of the budget and at most. More see more, and leave time for fewer steps."""
STEPS, STEPS_AN_OPERATION = 3000, 50
FIRST_STEP, LAST_STEP, MOMENTUM = 0.1, 0.0003, 0.85
"""The steps, in shares of the price if every job were late; and the share of the last direction that the next keeps."""


def bounds(relaxed: Relaxed, measure: str, run: Run) -> Iterator[int]:
    """A bound on a measure after each step. The steps shrink with their count or the time, whichever runs out first."""
    routes, counts = grid.build(relaxed, measure, int(min(MAX_CELLS, CELLS_A_SECOND * run.remaining())))
    prices, direction = np.zeros((2, *routes.use.shape))
    steps, seconds = min(STEPS, STEPS_AN_OPERATION * len(routes.operations)), run.remaining()
    scale = np.diff(routes.costs, axis=1).max(axis=1).sum() / counts.sum() * math.sqrt(prices.size)
    for step in range(steps):
        if run.over():
            return
        progress = max(step / steps, 1 - run.remaining() / max(seconds, 1e-9))
        routes.use[:], routes.paid[:, 1:-1] = 0, prices.cumsum(axis=1)
        routes.paid[:, -1] = routes.paid[:, -2]
        paid, worth = route(routes), counts @ routes.paid[:, -1]
        # An operation's price is the difference of two sums, each of which is good to a few units in its last place.
        error = 1e-6 + 1e-10 * (paid + worth) + 1e-14 * len(routes.operations) * routes.paid.max()
        yield math.ceil(paid - worth - error)
        excess = routes.use / routes.unit - counts[:, None]
        direction = MOMENTUM * direction + np.where((prices > 0) | (excess > 0), excess, 0)
        length = scale * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
        prices = np.maximum(0, prices + length * direction / max(1e-9, float(np.linalg.norm(direction))))
