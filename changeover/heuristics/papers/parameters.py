"""The parameters of the heuristics from the papers, apart from Moser's."""

from collections.abc import Callable
from dataclasses import dataclass

from changeover.core.errors import InputError, unknown
from changeover.core.problems.parts.items import Job, Operation
from changeover.core.runs.parameters import Parameters, parameter
from changeover.core.values import listed


@dataclass(frozen=True)
class Ils(Parameters):
    """The parameters of `ils`, after Della Croce, Garaix and Grosso."""

    variant: str = parameter(
        "full", "the paper's A1 or A2, or our reconstruction of its full method", choices=("full", "a1", "a2")
    )
    kick: int = parameter(4, "the most random swaps in a kick", low=1, high=10**6, tune=(1, 12))
    patience: int = parameter(300, "full: restart after this many failures in a row", low=1, tune=(10, 3000))
    reach: int = parameter(
        2, "full: the most that the list's interchanges reach, in jobs per machine", high=10**6, tune=(0, 5)
    )


@dataclass(frozen=True)
class Ig(Parameters):
    """Mecler, Abu-Marrul, Martinelli and Hoff: the values of Table 1, and the switches of Table 2."""

    variant: str = parameter(
        "rg", "random or pseudo-random destroy, then greedy or pseudo-greedy repair", choices=("rg", "rp", "pg", "pp")
    )
    first_worsening: float = parameter(
        0.6, "delta 1: this much worse is accepted half the time", low=1e-12, high=1, tune=(0.01, 1)
    )
    last_worsening: float = parameter(1e-5, "delta 2: the same, at the end", low=1e-12, high=1, tune=(1e-6, 0.01))
    destruction: float = parameter(0.15, "epsilon: the share of operations that is removed", high=1, tune=(0.02, 0.4))
    restore_after: float = parameter(0.1, "lambda: the share of the run without a new best, before going back", high=1)
    penalty_rise: float = parameter(0.2, "rho plus: the penalty's rise after an overfull schedule", high=1)
    penalty_fall: float = parameter(0.05, "rho minus: its fall after any other", high=1)
    local_search: bool = parameter(True, "descend after each repair")
    annealing: bool = parameter(True, "accept worse schedules")
    destroy_repair: bool = parameter(True, "destroy and repair, rather than make random moves")
    overfill: bool = parameter(True, "allow overfull batches during the search, at a penalty")
    restore: bool = parameter(True, "go back to the best schedule")


PILOTS = ("edd1", "edd2", "mjs", "spt", "llf", "mjs-shift", "mjs-mean", "mjs-half", "llf-shift", "llf-mean")
"""H0 to H9 of the paper's Table 1."""

Waiting = list[tuple[Job, Operation]]
UserPilot = Callable[[Waiting, dict[str, tuple[int, str | None]]], Waiting]
"""From the waiting jobs, and when each machine is free and which family it holds, to those jobs in order."""


def _pilots(given: object) -> tuple[str | UserPilot, ...]:
    known = {name: [name] for name in PILOTS} | {f"h{k}": [name] for k, name in enumerate(PILOTS)} | {"all": [*PILOTS]}
    pilots: list[str | UserPilot] = []
    for item in given.split(",") if isinstance(given, str) else [given] if callable(given) else listed(given, "pilots"):
        if not callable(item) and str(item).strip().lower() not in known:
            raise unknown("pilot", item, known)
        pilots += [item] if callable(item) else known[str(item).strip().lower()]
    if not pilots:
        raise InputError("pilots is empty; name at least one, or leave it out for all")
    return tuple(dict.fromkeys(pilots))


@dataclass(frozen=True)
class Rollout(Parameters):
    """The parameters of the rollouts of Ciavotta, Meloni and Pranzo."""

    pilots: tuple[str | UserPilot, ...] = parameter(PILOTS, "names or h0 to h9, with commas; or all", convert=_pilots)
    rollout: bool = parameter(True, "look ahead; if false, take the best of the pilots alone")
    reduction: bool = parameter(True, "try only the jobs that some pilot put next")
    pruning: str = parameter("none", "how pilots are dropped", choices=("none", "a", "b", "c"))
    shift: int = parameter(
        420, "the threshold of mjs-shift and llf-shift: 7 hours in minutes", high=10**12, tune=(0, 1440)
    )

    def __post_init__(self) -> None:
        if self.pruning != "none" and (len(self.pilots) < 2 or not self.rollout):
            raise InputError("pruning drops pilots during a rollout; use it with several pilots, and rollout=true")


DISPATCH_RULES = ("spt", "pl", "mrt", "lque", "nm", "rt", "st", "ect", "lpt", "fcfs", "random", "random-rule")


@dataclass(frozen=True)
class MonteCarlo(Parameters):
    """The parameters of Geirsson's Monte Carlo rollouts."""

    policy: str = parameter(
        "quantile", "which job is dispatched", choices=("plain", "fortified", "average", "quantile", "hybrid")
    )
    pilot: str = parameter("random", "how a rollout goes on", choices=DISPATCH_RULES)
    rollouts: int = parameter(10_000, "rollouts for each decision; 0 runs the pilot alone", high=10**7)
    allocation: str = parameter("even", "how they are shared among the jobs", choices=("even", "threshold"))
    fill_gaps: bool = parameter(True, "put an operation in the first idle time that fits, not at its machine's end")
    quantile: int = parameter(4, "quantile: judge a job by the best 1/quantile of its rollouts", low=1, tune=(1, 16))
    fortified_share: float = parameter(0.3, "hybrid: the last share of the decisions, which is fortified", high=1)
    elite: int = parameter(30, "threshold: s, how many of the best rollouts count", low=1, high=10**6, tune=(5, 200))
    delta: float = parameter(0.1, "threshold: the delta of (4.4)", low=1e-12, high=1, tune=(0.001, 1))

    def __post_init__(self) -> None:
        if self.policy == "plain" and self.allocation == "threshold":
            raise InputError("the plain policy has one rollout for each job; choose another, or allocation=even")
