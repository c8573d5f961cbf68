"""The table of methods, and the one way to run them: within a budget, with the result checked."""

import math
import os
import platform
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from importlib import import_module
from numbers import Real
from typing import Any

from changeover.core import values
from changeover.core.checker import check
from changeover.core.errors import InputError, UnsupportedError, shown, unknown
from changeover.core.features import PARALLEL_MACHINES, describe, features
from changeover.core.indexed import Indexed
from changeover.core.limits import MAX_SEED, MAX_WORKERS
from changeover.core.model import Model
from changeover.core.objective import label
from changeover.core.parameters import Parameters, settle
from changeover.core.problem import Problem, require_problem
from changeover.core.result import Result, Status, TracePoint
from changeover.core.run import Budget, Outcome, Run, Start, stop_on_interrupt
from changeover.core.timing import earliest
from changeover.core.version import VERSION
from changeover.heuristics import moser_parameters
from changeover.models.bounds import fast_bound

DEFAULT_METHOD = "search"
DEFAULT_TIME_LIMIT = 10.0
_LIBRARIES = ["numpy", "numba"]
_CHECKING_TIME = 20e-6
"""Seconds for each operation that a method leaves of the time limit, for timing and checking its schedule."""

Runner = Callable[[Indexed, Any, Run, Start | None], Outcome]


@dataclass(frozen=True)
class Method:
    """A line of the table. The module is imported only when its `run` is needed."""

    about: str
    module: str
    handles: frozenset[str]
    parameters: type[Parameters] = Parameters


_MOSER = PARALLEL_MACHINES - {"max_lateness"}
METHODS = {
    "search": Method("our own best heuristic, with nothing to set", "heuristics.search", PARALLEL_MACHINES),
    "greedy": Method("one pass in due-date order (Moser)", "heuristics.greedy", PARALLEL_MACHINES),
    "sa-r": Method("annealing with reheating (Moser)", "heuristics.moser", _MOSER, moser_parameters.Reheating),
    "sa-c": Method("annealing with dynamic cooling (Moser)", "heuristics.moser", _MOSER, moser_parameters.Dynamic),
    "sa-i": Method("annealing on an iteration budget (Moser)", "heuristics.moser", _MOSER, moser_parameters.Budgeted),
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
    progress: Callable[[TracePoint], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Schedule a problem, and check the schedule.

    The run ends after `time_limit` seconds or `iterations`, whichever comes first; with neither, after 10 seconds.
    `workers` defaults to every core. `progress` hears of each improvement, from any thread. Setting `stop` returns
    the best schedule so far, and Ctrl-C sets it.
    """
    budget = make_budget(time_limit, iterations, seed, workers)
    chosen = choose(method, problem)
    settings = settle(chosen.parameters, parameters or {})
    runner = _ready(chosen)
    stop = stop or threading.Event()
    with stop_on_interrupt(stop):
        run = Run(budget, len(problem.objective), stop, progress, reserve=_CHECKING_TIME * len(problem.operations))
        data = Indexed(problem)
        run.prove(fast_bound(data), "bound")
        return _checked(data, method, settings, run, runner(data, settings, run, None))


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


def choose(method: str, problem: Problem) -> Method:
    """A method by its name, if it handles all that the problem uses."""
    require_problem(problem)
    chosen, used = find(method), features(problem)
    if refused := sorted(used - chosen.handles):
        able = [name for name, other in METHODS.items() if used <= other.handles]
        cure = f"use {' or '.join(able)}" if able else "no method of this release does, so leave that out"
        raise UnsupportedError(f"method {method} does not handle {', '.join(map(describe, refused))}; {cure}")
    return chosen


_runners: dict[str, Runner] = {}


def _ready(method: Method) -> Runner:
    """Import a method, and run it on a toy so that its kernels are compiled before any clock starts."""
    if method.module not in _runners:
        from changeover.heuristics.compiling import announcing

        runner: Runner = import_module(f"changeover.{method.module}").run
        toy = Model(objective="total_tardiness")
        toy.add_machine("M")
        for job in range(3):
            toy.add_job(f"J{job}", duration=2 + job, due=1)
        with announcing():
            runner(Indexed(toy.build()), method.parameters(), Run(Budget(None, 50, 0, 1), 1), None)
        _runners[method.module] = runner
    return _runners[method.module]


def _checked(data: Indexed, method: str, parameters: Parameters, run: Run, outcome: Outcome) -> Result:
    problem, budget = data.problem, run.budget
    schedule = earliest(data, outcome.batches)
    verdict = check(problem, schedule)
    if broken := [violation for violation in verdict.violations if violation.rule != "deadline"]:
        raise RuntimeError(f"{method} broke a rule, which is a bug in Changeover: {broken[0].message}")
    if run.objective is not None and (not verdict.ok or verdict.objective > run.objective):
        raise RuntimeError(f"{method} claimed {run.objective} for {verdict.objective}, which is a bug in Changeover")
    status: Status = "unknown"
    if verdict.ok:
        run.improve(verdict.objective, method)
        status = "optimal" if run.proven() else "feasible"
    libraries = {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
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
        parameters=asdict(parameters),
        versions={"changeover": VERSION, "python": platform.python_version(), **libraries},
    )
