"""The parameters of the heuristics from the papers, apart from Moser's."""

from dataclasses import dataclass

from changeover.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class Ils(Parameters):
    """Della Croce, Garaix and Grosso."""

    variant: str = parameter("full", "the paper's algorithm", choices=("full", "a1", "a2"))
    kick: int = parameter(4, "the most random swaps in a kick", low=1, high=10**6)
    patience: int = parameter(300, "full: restart after this many failures in a row", low=1)
    reach: int = parameter(2, "full: the most that the list's interchanges reach, in jobs per machine", high=10**6)
