"""What one thread anneals with, and how."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.heuristics.search.general.moves.reinsertion import (
    CAMPAIGN,
)
from changeover.heuristics.search.general.moves.slopes import Slopes
from changeover.heuristics.search.general.moves.windows import Window
from changeover.kernels.engine.activity_list import ActivityList
from changeover.kernels.engine.costs import Costs
from changeover.kernels.engine.rules import Rules
from changeover.kernels.network import Network
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.randomness import Random

RESTORE, CHOOSE, SHIFT, TRANSFER, RENEW, PASS, KINDS = range(CAMPAIGN + 1, CAMPAIGN + 8)
"""The kinds of move that follow those of `reinsertion`."""


class Controls(NamedTuple):
    """How to anneal. Costs are measured in a `scale`: a fixed part, and shares of the mean slope nearby and in all."""

    settings: StructuredArray
    """One record.

    The `temperature` is a delay at that scale, and falls by the share `quench` within a window. A unit of machine time
    costs `machine_time`, and one of a reinserted step's delay up to `urgency`. An estimate must be below `screen` times
    the limit, but for the share `unscreened`. `focus` passes over operations whose slope is below that share of the
    scale. Maxima are rounded by `inner` within the window, and by `outer` behind it. The window has up to `size`
    positions, and its slopes are computed anew after `refresh` accepted moves. Where moved operations have a
    price, the temperature is higher by `warmth`, which is a cost. A unit of what is broken costs `breach` at the mean
    scale. With an `effort`, a window that is the whole list is judged with its best waiting.
    """
    shares: NDArray[np.float64]
    """By kind of move."""
    random: Random
    halt: NDArray[np.uint8]
    chosen: Integers
    """If the settings count any `chosen` ones: the only operations that moves are drawn for."""


def new_controls(random: Random, halt: NDArray[np.uint8], operations: int) -> Controls:
    """Controls that are yet to be set."""
    rates = ["fixed", "nearby", "mean", "temperature", "quench", "machine_time", "urgency"]
    rates += ["warmth", "screen", "unscreened", "focus", "inner", "outer", "breach"]
    settings = records(
        1, **dict.fromkeys(rates, "f8"), size="i8", refresh="i8", chosen="i8", effort="i8", campaigns="?"
    )
    return Controls(settings, np.zeros(KINDS), random, halt, np.zeros(operations, np.int64))


class Search(NamedTuple):
    """The arrays with which one thread anneals."""

    plant: Plant
    network: Network
    activities: ActivityList
    rules: Rules
    costs: Costs
    slopes: Slopes
    window: Window
    controls: Controls
