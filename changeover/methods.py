"""The table of methods: what each handles, its parameters, and where its code is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from changeover import method_code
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
from changeover.core.problems.parts.objective import LATEST
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Budget, Run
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


@dataclass(frozen=True)
class Method:
    """A method's line in the table of methods."""

    about: str
    load: Callable[[], method_code.Code]
    handles: frozenset[str]
    parameters: type[Parameters] = Parameters
    libraries: tuple[str, ...] = ("numba",)
    kernels: str = ""
    """For a hybrid: the method whose compiled code it uses."""
    further: tuple[str, ...] = ()
    """The other groups of kernels that it calls, by their names in `warm_up`."""
    checks: int = 1
    """How many schedules are checked after its time is up: the result, and perhaps a solver's last one."""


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
        method_code.auto,
        EVERYTHING,
        CpSat,
        libraries=("numba", "ortools", "highspy", "pyomo"),
        kernels="search",
    ),
    "search": Method(
        "our own best heuristic, with nothing to set", method_code.search, EVERYTHING - {"fixed", "extend"}
    ),
    "greedy": Method(
        "one pass: by due dates (Moser), or under precedence by a rule",
        method_code.greedy,
        EVERYTHING - set(REQUESTS),
    ),
    "sa-r": Method("annealing with reheating (Moser)", method_code.annealers, _MOSER, Reheating),
    "sa-c": Method("annealing with dynamic cooling (Moser)", method_code.annealers, _MOSER, Dynamic),
    "sa-i": Method("annealing on an iteration budget (Moser)", method_code.annealers, _MOSER, Budgeted),
    "ils": Method(
        "iterated local search with dynasearch (Della Croce, Garaix and Grosso; `full` is our reconstruction)",
        method_code.ils,
        PLAIN_TARDINESS | {"start"},
        Ils,
    ),
    "ig": Method(
        "iterated greedy for batches and shared operations (Mecler et al.)",
        method_code.ig,
        BATCHED_COMPLETION | {"start"},
        Ig,
    ),
    "rollout": Method(
        "multi-heuristic rollout (Ciavotta, Meloni and Pranzo)",
        method_code.rollout,
        PARALLEL_MACHINES | {"capacities", "non_anticipatory", "downtime", "deadlines"},
        Rollout,
    ),
    "mc-rollout": Method(
        "Monte Carlo rollouts for job shops (Geirsson)", method_code.mc_rollout, JOB_SHOPS, MonteCarlo
    ),
    "tabu": Method("critical-path tabu search for shops", method_code.tabu, SHOPS | {"start"}),
    "cp": Method("exact: a CP-SAT interval model", method_code.cp, EVERYTHING, Cp, ("ortools",), checks=2),
    **{
        name: Method(
            f"exact: a MIP of {about} (Moser)",
            partial(method_code.mip, name),
            _MIP,
            Mip,
            ("pyomo", "highspy"),
            checks=2,
        )
        for name, about in MIPS.items()
    },
    "sequences": Method(
        "exact: a cover of the jobs by machines' sequences, for few jobs on each",
        partial(method_code.proof, "sequences"),
        SEQUENCED | {"start"},
        libraries=("numba", "highspy"),
        kernels="search",
        further=("sequences",),
        checks=2,
    ),
    "arcs": Method(
        "exact: branch and cut over assignments and arcs, for the makespan on few machines",
        partial(method_code.proof, "arcs"),
        PLAIN_MAKESPAN | {"start"},
        libraries=("numba", "highspy"),
        kernels="search",
        checks=2,
    ),
    "cover": Method(
        "search, and a cover of the jobs by the sequences that it has seen",
        method_code.cover,
        SEQUENCED | {"start"},
        libraries=("numba", "highspy"),
        further=("sequences",),
        checks=2,
    ),
    "fix-and-optimize": Method(
        "a schedule improved part by part with a MIP",
        method_code.fix_and_optimize,
        _MIP,
        FixAndOptimize,
        ("numba", "pyomo", "highspy"),
        kernels="greedy",
        further=("timetable",),
        checks=2,
    ),
    "lns": Method(
        "a schedule improved part by part with CP-SAT",
        method_code.lns,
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
    """The libraries whose versions a result records. A user's own method has none that we know of."""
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
    choose(method, problem).load().admit(Indexed(problem), parameters, Run(budget, len(problem.objective)))
