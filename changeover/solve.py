"""The table of methods, and the one way to run them: within a budget, with the result checked."""

import math
import os
import platform
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module, metadata
from numbers import Real
from typing import Any, cast

from changeover.core import values
from changeover.core.errors import InputError, UnsupportedError, at, shown, unknown
from changeover.core.features import (
    BATCHED_COMPLETION,
    EVERYTHING,
    JOB_SHOPS,
    PARALLEL_MACHINES,
    PLAIN_TARDINESS,
    SHOPS,
    describe,
    features,
)
from changeover.core.indexed import Indexed
from changeover.core.judging import judge
from changeover.core.limits import MAX_SEED, MAX_WORKERS
from changeover.core.objective import label
from changeover.core.parameters import Parameters, recorded, settle
from changeover.core.problem import Problem, require_problem
from changeover.core.result import Result, Status, TracePoint
from changeover.core.run import Budget, Outcome, Run, Start, stop_on_interrupt
from changeover.core.schedule import Entry, Schedule
from changeover.core.starts import start_from
from changeover.core.version import VERSION
from changeover.heuristics.moser.parameters import Budgeted, Dynamic, Reheating
from changeover.heuristics.parameters import Ig, Ils, MonteCarlo, Rollout
from changeover.models.bounds import fast_bound
from changeover.models.parameters import Exact, Mip

DEFAULT_METHOD = "search"
DEFAULT_TIME_LIMIT = 10.0
_CHECKING_TIME = 20e-6
"""Seconds for each operation and each link that a method leaves of the time limit, for timing and checking."""

Runner = Callable[[Indexed, Any, Run, Start | None], Outcome]


@dataclass(frozen=True)
class Method:
    """A line of the table. The module is imported only when it is needed.

    It has a `run`, and perhaps an `admit` that refuses a problem by its size. Both take `variant` first, if it is set.
    """

    about: str
    module: str
    handles: frozenset[str]
    parameters: type[Parameters] = Parameters
    libraries: tuple[str, ...] = ("numba",)
    variant: str = ""

    def function(self, name: str) -> Any:
        """One of the module's functions, or None."""
        function = getattr(import_module(f"changeover.{self.module}"), name, None)
        return partial(function, self.variant) if function and self.variant else function


_MOSER = PARALLEL_MACHINES - {"max_lateness"} | {"start"}
_MIP = PARALLEL_MACHINES | {"deadlines", "start", "fixed"}
_MIPS = {
    "m1": "arcs, and completion times for each machine",
    "m2": "m1 with eligibility as constraints",
    "m3": "arcs and assignments",
    "m4": "m3 with eligibility as constraints",
    "m5": "m3 with completion times summed over machines",
    "m6": "m5 with eligibility as constraints",
}
METHODS = {
    "search": Method("our own best heuristic, with nothing to set", "heuristics.search", EVERYTHING - {"fixed"}),
    "greedy": Method("one pass in due-date order (Moser)", "heuristics.greedy", EVERYTHING - {"start", "fixed"}),
    "sa-r": Method("annealing with reheating (Moser)", "heuristics.moser.annealers", _MOSER, Reheating),
    "sa-c": Method("annealing with dynamic cooling (Moser)", "heuristics.moser.annealers", _MOSER, Dynamic),
    "sa-i": Method("annealing on an iteration budget (Moser)", "heuristics.moser.annealers", _MOSER, Budgeted),
    "ils": Method(
        "iterated local search with dynasearch (Della Croce, Garaix and Grosso)",
        "heuristics.tardiness.ils",
        PLAIN_TARDINESS | {"start"},
        Ils,
    ),
    "ig": Method(
        "iterated greedy for batches and shared operations (Mecler et al.)",
        "heuristics.batches.ig",
        BATCHED_COMPLETION | {"start"},
        Ig,
    ),
    "rollout": Method(
        "multi-heuristic rollout (Ciavotta, Meloni and Pranzo)",
        "heuristics.rollout.method",
        PARALLEL_MACHINES | {"capacities", "non_anticipatory", "downtime", "deadlines"},
        Rollout,
    ),
    "mc-rollout": Method(
        "Monte Carlo rollouts for job shops (Geirsson)", "heuristics.shops.monte_carlo", JOB_SHOPS, MonteCarlo
    ),
    "tabu": Method("critical-path tabu search for shops", "heuristics.shops.tabu", SHOPS | {"start"}),
    "cp": Method("exact: a CP-SAT interval model", "models.cp.method", EVERYTHING, Exact, ("ortools",)),
    **{
        name: Method(f"exact: a MIP of {about} (Moser)", "models.mip.method", _MIP, Mip, ("pyomo", "highspy"), name)
        for name, about in _MIPS.items()
    },
}


def solve(
    problem: Problem,
    method: str = DEFAULT_METHOD,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    start: Result | Iterable[Entry] | None = None,
    fixed: Iterable[str] = (),
    progress: Callable[[TracePoint], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Schedule a problem, and check the schedule.

    The run ends after `time_limit` seconds or `iterations`, whichever comes first; with neither, after 10 seconds.
    `workers` defaults to every core. `start` is a schedule to improve on; the operations named in `fixed` keep the
    machines that they have there, and their order among themselves. `progress` hears of each improvement, from any
    thread. Setting `stop` returns the best schedule so far, and Ctrl-C sets it.
    """
    budget, fixed = make_budget(time_limit, iterations, seed, workers), values.names(fixed, "fixed")
    if fixed and start is None:
        raise InputError("fixed operations need a schedule to be fixed in; pass start too")
    chosen = choose(method, problem, ["start"] * (start is not None) + ["fixed"] * bool(fixed))
    settings = settle(chosen.parameters, parameters or {})
    warm_start = settings.warm_start if isinstance(settings, Exact) else 0
    if warm_start:
        with at("warm_start"):
            _ready(choose("search", problem, ["fixed"] * bool(fixed)), problem)
    runner = _ready(chosen, problem)
    stop = stop or threading.Event()
    with stop_on_interrupt(stop):
        run = Run(budget, len(problem.objective), stop, progress, reserve=_reserve(problem, settings))
        data = Indexed(problem)
        if admit := chosen.function("admit"):
            admit(data, settings, run)
        given = start.schedule if isinstance(start, Result) else start
        opening = None if given is None else start_from(data, values.listed(given, "start"), fixed)
        run.prove(fast_bound(data), "bound")
        if warm_start:
            opening = import_module("changeover.hybrid.warm").searched_start(data, run, opening, warm_start)
        return _checked(data, method, settings, run, runner(data, settings, run, opening))


def bound(problem: Problem, *, time_limit: float = DEFAULT_TIME_LIMIT) -> tuple[int, ...]:
    """A proven lower bound on each level of the objective. Ctrl-C returns the best so far."""
    from changeover.models.strong import strengthen

    require_problem(problem)
    stop = threading.Event()
    with stop_on_interrupt(stop):
        run = Run(make_budget(time_limit, None, 0, 1), len(problem.objective), stop)
        strengthen(Indexed(problem), run)
    return cast(tuple[int, ...], run.bound)


def mip_model(problem: Problem, method: str = "m4") -> Any:
    """The Pyomo model that one of `m1` to `m6` builds, to extend, export or solve. It minimises the first level."""
    if method not in _MIPS:
        raise unknown("MIP", method, _MIPS)
    chosen, data = choose(method, problem), Indexed(problem)
    chosen.function("admit")(data, Mip(), Run(Budget(None, None, 0, 1), len(problem.objective)))
    return chosen.function("model_for_user")(data)


def mip_schedule(model: Any) -> Schedule:
    """The schedule in a model from `mip_model`, once a solver has loaded a solution into it."""
    from changeover.models.mip.method import schedule_of

    return schedule_of(model)


def make_budget(time_limit: float | None, iterations: int | None, seed: int, workers: int | None) -> Budget:
    """A budget from a caller's arguments, with the defaults filled in."""
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if iterations is None else None
    elif isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not 0 <= float(time_limit) < math.inf:
        raise InputError(f"the time limit is {shown(time_limit)}; give a number of seconds, 0 or more")
    if workers is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        workers = min(cores or 1, MAX_WORKERS)
    return Budget(
        None if time_limit is None else float(time_limit),
        None if iterations is None else values.whole(iterations, "iterations", high=10**15),
        values.whole(seed, "seed", high=MAX_SEED),
        values.whole(workers, "workers", low=1, high=MAX_WORKERS),
    )


def find(method: str) -> Method:
    """A method by its name."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    return METHODS[method]


def choose(method: str, problem: Problem, requests: Iterable[str] = ()) -> Method:
    """A method by its name, if it handles all that the problem uses and the caller requests."""
    require_problem(problem)
    chosen, used = find(method), features(problem) | set(requests)
    if refused := sorted(used - chosen.handles):
        able = [name for name, other in METHODS.items() if used <= other.handles]
        cure = f"use {' or '.join(able)}"
        raise UnsupportedError(f"method {method} does not handle {', '.join(map(describe, refused))}; {cure}")
    return chosen


def _reserve(problem: Problem, parameters: Parameters) -> float:
    """An exact method checks its own last solution too."""
    items = sum(1 + len(operation.after) for operation in problem.operations)
    return _CHECKING_TIME * items * (1 + isinstance(parameters, Exact))


def _ready(method: Method, problem: Problem) -> Runner:
    """Import a method, and compile the kernels that it needs for a problem, before any clock starts."""
    if "numba" in method.libraries:
        from changeover.heuristics.warm_up import warm_up

        warm_up(method.function("run"), method.parameters(), problem)
    runner: Runner = method.function("run")
    return runner


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def _checked(data: Indexed, method: str, parameters: Parameters, run: Run, outcome: Outcome) -> Result:
    problem, budget = data.problem, run.budget
    schedule, verdict = judge(data, outcome.batches, method)
    if run.objective is not None and (not verdict.ok or verdict.objective > run.objective):
        raise RuntimeError(f"{method} claimed {run.objective} for {verdict.objective}, which is a bug in Changeover")
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    if verdict.ok:
        run.improve(verdict.objective, method)
        status = "optimal" if run.proven() else "feasible"
    libraries = {name: _version(name) for name in ("numpy", *METHODS[method].libraries)}
    return Result(
        problem=problem.name,
        method=method,
        seed=budget.seed,
        status=status,
        objective=verdict.objective,
        bound=run.bound,
        seconds=round(run.elapsed(), 4),
        iterations=outcome.iterations,
        measures=verdict.measures,
        trace=tuple(run.trace),
        violations=verdict.violations,
        schedule=schedule,
        levels=tuple(map(label, problem.objective)),
        settings={"time_limit": budget.time_limit, "iterations": budget.iterations, "workers": budget.workers},
        parameters=recorded(parameters),
        versions={"changeover": VERSION, "python": platform.python_version(), **libraries},
    )
