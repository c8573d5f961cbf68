"""The table of methods: what each handles, its parameters, and where its code is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, Literal

from changeover.core.errors import UnsupportedError, unknown
from changeover.core.problems.features import (
    BATCHED_COMPLETION,
    EVERYTHING,
    JOB_SHOPS,
    MIP_PROBLEMS,
    PARALLEL_MACHINES,
    PLAIN_MAKESPAN,
    PLAIN_TARDINESS,
    REQUESTS,
    SEQUENCED,
    SHOPS,
    describe,
    features,
)
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.objective import LATEST
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Budget, Outcome, Run, Start
from changeover.heuristics.papers.moser.parameters import Budgeted, Dynamic, Reheating
from changeover.heuristics.papers.parameters import Ig, Ils, MonteCarlo, Rollout
from changeover.hybrid.matheuristics.parameters import FixAndOptimize, Lns
from changeover.models.parameters import Cp, CpSat, Mip

MipName = Literal["m1", "m2", "m3", "m4", "m5", "m6"]
MethodName = Literal[
    "auto", "search", "greedy", "sa-r", "sa-c", "sa-i", "ils", "ig", "rollout", "mc-rollout", "tabu", "cp", MipName,
    "sequences", "arcs", "cover", "fix-and-optimize", "lns",
]  # fmt: skip
"""The keys of `METHODS`, for type checkers."""
DEFAULT_METHOD: MethodName = "auto"

Runner = Callable[[Indexed, Any, Run, Start | None], Outcome]


@dataclass(frozen=True)
class Method:
    """A line of the table. The module is imported only when it is needed.

    It has a `run`, perhaps an `admit` that refuses a problem by its size, and perhaps a `kernels_for` where
    `further` depends on the problem. All take `variant` first, if it is set.
    """

    about: str
    module: str
    handles: frozenset[str]
    parameters: type[Parameters] = Parameters
    libraries: tuple[str, ...] = ("numba",)
    variant: str = ""
    kernels: str = ""
    """For a hybrid: the method whose compiled code it uses."""
    further: tuple[str, ...] = ()
    """The other groups of kernels that it calls, by their names in `warm_up`."""
    checks: int = 1
    """How many schedules are checked after its time is up: the result, and perhaps a solver's last one."""

    def function(self, name: str) -> Any:
        """One of the module's functions, or None."""
        function = getattr(import_module(f"changeover.{self.module}"), name, None)
        return partial(function, self.variant) if function and self.variant else function


_MOSER = PARALLEL_MACHINES - LATEST | {"start"}
_MIP = MIP_PROBLEMS | {"start", "fixed", "extend"}
MIPS = {
    "m1": "arcs, and completion times for each machine",
    "m2": "m1 with eligibility as constraints",
    "m3": "arcs and assignments",
    "m4": "m3 with eligibility as constraints",
    "m5": "m3 with completion times summed over machines",
    "m6": "m5 with eligibility as constraints",
}
METHODS = {
    "auto": Method(
        "search, bounds and exact methods together",
        "hybrid.auto",
        EVERYTHING,
        CpSat,
        libraries=("numba", "ortools", "highspy", "pyomo"),
        kernels="search",
    ),
    "search": Method(
        "our own best heuristic, with nothing to set", "heuristics.search.method", EVERYTHING - {"fixed", "extend"}
    ),
    "greedy": Method(
        "one pass: by due dates (Moser), or under precedence by a rule",
        "heuristics.construction.greedy",
        EVERYTHING - set(REQUESTS),
    ),
    "sa-r": Method("annealing with reheating (Moser)", "heuristics.papers.moser.annealers", _MOSER, Reheating),
    "sa-c": Method("annealing with dynamic cooling (Moser)", "heuristics.papers.moser.annealers", _MOSER, Dynamic),
    "sa-i": Method("annealing on an iteration budget (Moser)", "heuristics.papers.moser.annealers", _MOSER, Budgeted),
    "ils": Method(
        "iterated local search with dynasearch (Della Croce, Garaix and Grosso; `full` is our reconstruction)",
        "heuristics.papers.della_croce.ils",
        PLAIN_TARDINESS | {"start"},
        Ils,
    ),
    "ig": Method(
        "iterated greedy for batches and shared operations (Mecler et al.)",
        "heuristics.papers.mecler.ig",
        BATCHED_COMPLETION | {"start"},
        Ig,
    ),
    "rollout": Method(
        "multi-heuristic rollout (Ciavotta, Meloni and Pranzo)",
        "heuristics.papers.ciavotta.method",
        PARALLEL_MACHINES | {"capacities", "non_anticipatory", "downtime", "deadlines"},
        Rollout,
    ),
    "mc-rollout": Method(
        "Monte Carlo rollouts for job shops (Geirsson)", "heuristics.papers.geirsson.monte_carlo", JOB_SHOPS, MonteCarlo
    ),
    "tabu": Method("critical-path tabu search for shops", "heuristics.search.shops.tabu", SHOPS | {"start"}),
    "cp": Method("exact: a CP-SAT interval model", "models.cp.method", EVERYTHING, Cp, ("ortools",), checks=2),
    **{
        name: Method(
            f"exact: a MIP of {about} (Moser)", "models.mip.method", _MIP, Mip, ("pyomo", "highspy"), name, checks=2
        )
        for name, about in MIPS.items()
    },
    "sequences": Method(
        "exact: a cover of the jobs by machines' sequences, for few jobs on each",
        "hybrid.proving",
        SEQUENCED | {"start"},
        libraries=("numba", "highspy"),
        variant="sequences",
        kernels="search",
        further=("sequences",),
        checks=2,
    ),
    "arcs": Method(
        "exact: branch and cut over assignments and arcs, for the makespan on few machines",
        "hybrid.proving",
        PLAIN_MAKESPAN | {"start"},
        libraries=("numba", "highspy"),
        variant="arcs",
        kernels="search",
        checks=2,
    ),
    "cover": Method(
        "search, and a cover of the jobs by the sequences that it has seen",
        "hybrid.matheuristics.cover",
        SEQUENCED | {"start"},
        libraries=("numba", "highspy"),
        further=("sequences",),
        checks=2,
    ),
    "fix-and-optimize": Method(
        "a schedule improved part by part with a MIP",
        "hybrid.matheuristics.fix_and_optimize",
        _MIP,
        FixAndOptimize,
        ("numba", "pyomo", "highspy"),
        kernels="greedy",
        further=("timetable",),
        checks=2,
    ),
    "lns": Method(
        "a schedule improved part by part with CP-SAT",
        "hybrid.matheuristics.lns",
        EVERYTHING,
        Lns,
        ("numba", "ortools"),
        kernels="greedy",
        further=("timetable",),
        checks=2,
    ),
}


def find(method: str) -> Method:
    """A method by its name."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    return METHODS[method]


def libraries_of(method: str) -> tuple[str, ...]:
    """Those whose versions a result records. A user's own method has none that we know of."""
    return METHODS[method].libraries if method in METHODS else ()


def choose(method: str, problem: Problem, requests: Iterable[str] = ()) -> Method:
    """A method by its name, if it handles all that the problem uses and the caller requests."""
    require_problem(problem)
    chosen, used = find(method), features(problem) | set(requests)
    if refused := sorted(used - chosen.handles):
        able = [name for name, other in METHODS.items() if used <= other.handles]
        cure = f"use {' or '.join(able)}"
        raise UnsupportedError(f"method {method} does not handle {', '.join(map(describe, refused))}; {cure}")
    return chosen


def admit(problem: Problem, method: str, parameters: Parameters, budget: Budget) -> None:
    """Refuse ahead of a run what a method would: a model that is too large, or a solver that is absent."""
    if refuse := choose(method, problem).function("admit"):
        refuse(Indexed(problem), parameters, Run(budget, len(problem.objective)))
