"""The parameters of the matheuristics."""

from dataclasses import dataclass

from changeover.core.runs.parameters import parameter
from changeover.models.parameters import Exact, Mip

_STEP = "seconds for one subproblem; their size adapts to it"


@dataclass(frozen=True)
class Lns(Exact):
    """`lns`."""

    step: float = parameter(0.12, _STEP, low=0.01, high=600, tune=(0.03, 3))


@dataclass(frozen=True)
class FixAndOptimize(Mip):
    """`fix-and-optimize`."""

    step: float = parameter(0.4, _STEP, low=0.01, high=600, tune=(0.03, 3))
    model: str = parameter("m4", "the MIP of a subproblem", choices=("m1", "m2", "m3", "m4", "m5", "m6"))
