"""The parameters of the annealers of Moser (2019). The defaults are those of Table 5.6."""

from dataclasses import dataclass, fields
from typing import Any

from changeover.core.errors import InputError
from changeover.core.runs.parameters import Parameters, parameter


@dataclass(frozen=True)
class Annealing(Parameters):
    """What the three variants share, with the values tuned for SA-R."""

    t_max: float = parameter(2764.93, "the first temperature", low=1e-9, high=1e15, tune=(50, 20_000))
    t_min: float = parameter(6.73, "the lowest temperature", low=1e-9, high=1e15, tune=(0.05, 20))
    inter: float = parameter(0.66, "chance of a move between machines", high=1)
    shift: float = parameter(0.84, "chance of a shift rather than a swap", high=1)
    block: float = parameter(0.04, "chance of moving blocks", high=1)
    tardiness_guidance: float = parameter(0.85, "chance of moving a late job or one before it", high=1)
    makespan_guidance: float = parameter(0.71, "chance of starting from the longest machine", high=1)
    max_block: int = parameter(26, "the longest block", low=2, high=1_000_000, tune=(2, 100))
    start: str = parameter("greedy", "the first schedule", choices=("greedy", "random"))
    level_weight: float = parameter(1000.0, "the cost of one unit of a level, in units of the next", low=1, high=1e9)

    def __post_init__(self) -> None:
        if self.t_min >= self.t_max:
            raise InputError(f"t_min is {self.t_min:g}, not below t_max, {self.t_max:g}; lower it")


def _tuned(name: str, default: float) -> Any:
    """A shared parameter with another default."""
    return parameter(default, **next(field.metadata for field in fields(Annealing) if field.name == name))


def _cooling(default: float) -> float:
    return parameter(default, "the factor from one temperature to the next", low=0.001, high=0.999999, tune=(0.7, 0.99))


def _samples(default: int) -> int:
    return parameter(default, "moves at each temperature", low=1, high=10**12, tune=(1000, 300_000))


def _cutoff(default: float) -> float:
    return parameter(
        default, "cool early once this share of a temperature's moves is accepted", low=1e-6, high=1, tune=(0.05, 1)
    )


@dataclass(frozen=True)
class Reheating(Annealing):
    """The parameters of SA-R, the annealing that reheats."""

    samples: int = _samples(20339)
    cooling: float = _cooling(0.93)


@dataclass(frozen=True)
class Dynamic(Annealing):
    """The parameters of SA-C."""

    t_max: float = _tuned("t_max", 6188.72)
    t_min: float = _tuned("t_min", 5.18)
    inter: float = _tuned("inter", 0.53)
    shift: float = _tuned("shift", 0.81)
    block: float = _tuned("block", 0.02)
    tardiness_guidance: float = _tuned("tardiness_guidance", 0.47)
    makespan_guidance: float = _tuned("makespan_guidance", 0.27)
    max_block: int = _tuned("max_block", 32)
    samples: int = _samples(191058)
    cutoff: float = _cutoff(0.42)


@dataclass(frozen=True)
class Budgeted(Annealing):
    """The parameters of SA-I."""

    t_max: float = _tuned("t_max", 5485.42)
    t_min: float = _tuned("t_min", 9.17)
    inter: float = _tuned("inter", 0.49)
    shift: float = _tuned("shift", 0.78)
    block: float = _tuned("block", 0.01)
    tardiness_guidance: float = _tuned("tardiness_guidance", 0.31)
    makespan_guidance: float = _tuned("makespan_guidance", 0.81)
    max_block: int = _tuned("max_block", 100)
    cooling: float = _cooling(0.95)
    cutoff: float = _cutoff(0.78)
