"""The parameters of the matheuristics."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from changeover.core.errors import InputError, shown
from changeover.core.runs.parameters import parameter
from changeover.core.schedules.schedule import Schedule
from changeover.models.parameters import Cp, Mip

_STEP = "seconds for one subproblem; their size adapts to it"
Neighbourhood = Callable[[Schedule, int, np.random.Generator], Iterable[str]]
"""Takes the best schedule, a size and a random generator, and returns the names of about `size` operations."""


def _function(given: object) -> Neighbourhood:
    if not callable(given):
        raise InputError(f"neighbourhood is {shown(given)}; give a function of a schedule, a size and a generator")
    return given


@dataclass(frozen=True)
class Lns(Cp):
    """The parameters of `lns`."""

    step: float = parameter(0.12, _STEP, low=0.01, high=600, tune=(0.03, 3))
    neighbourhood: Neighbourhood | None = parameter(
        None, "in Python, a function that chooses the operations to free", convert=_function
    )


@dataclass(frozen=True)
class FixAndOptimize(Mip):
    """The parameters of `fix-and-optimize`."""

    step: float = parameter(0.4, _STEP, low=0.01, high=600, tune=(0.03, 3))
    model: str = parameter("m4", "the MIP of a subproblem", choices=("m1", "m2", "m3", "m4", "m5", "m6"))
