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


@dataclass(frozen=True)
class Ig(Parameters):
    """Mecler, Abu-Marrul, Martinelli and Hoff: the values of Table 1, and the switches of Table 2."""

    variant: str = parameter(
        "rg", "random or pseudo-random destroy, then greedy or pseudo-greedy repair", choices=("rg", "rp", "pg", "pp")
    )
    first_worsening: float = parameter(0.6, "delta 1: this much worse is accepted half the time", low=1e-12, high=1)
    last_worsening: float = parameter(1e-5, "delta 2: the same, at the end", low=1e-12, high=1)
    destruction: float = parameter(0.15, "epsilon: the share of operations that is removed", high=1)
    restore_after: float = parameter(0.1, "lambda: the share of the run without a new best, before going back", high=1)
    penalty_rise: float = parameter(0.2, "rho plus: the penalty's rise after an overfull schedule", high=1)
    penalty_fall: float = parameter(0.05, "rho minus: its fall after any other", high=1)
    local_search: bool = parameter(True, "descend after each repair")
    annealing: bool = parameter(True, "accept worse schedules")
    destroy_repair: bool = parameter(True, "destroy and repair, rather than make random moves")
    overfill: bool = parameter(True, "allow overfull batches during the search, at a penalty")
    restore: bool = parameter(True, "go back to the best schedule")
