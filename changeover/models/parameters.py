"""The parameters of the exact methods."""

from dataclasses import dataclass

from changeover.core.runs.parameters import Parameters, parameter


@dataclass(frozen=True)
class Exact(Parameters):
    """What every exact method takes."""

    warm_start: float = parameter(0.0, "seconds of `search`, within the time limit, for the solver's start", high=1e6)


@dataclass(frozen=True)
class Mip(Exact):
    """M1 to M6."""

    solver: str = parameter("highs", "a MIP solver by its name in Pyomo, such as gurobi, cplex, scip or cbc")


def warm_start_of(parameters: Parameters) -> float:
    """The seconds of `search` that go before a method."""
    return parameters.warm_start if isinstance(parameters, Exact) else 0
