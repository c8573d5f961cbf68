"""One run of a method on a problem: within its budget, with the result checked."""

import platform
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module, metadata

from changeover.core.errors import at
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, recorded
from changeover.core.runs.result import Result, Status, TracePoint
from changeover.core.runs.run import Budget, Outcome, Run, stop_on_interrupt
from changeover.core.schedules.judging import checking_time, judge
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.starts import start_from, usable
from changeover.core.version import VERSION
from changeover.methods import METHODS, choose, ready
from changeover.models.bounds import fast_bound
from changeover.models.parameters import Exact


@dataclass(frozen=True)
class Call:
    """What the caller asked for, checked. `reserve` is the seconds of the time limit that go to other work."""

    method: str
    parameters: Parameters
    budget: Budget
    fixed: tuple[str, ...]
    progress: Callable[[TracePoint], object] | None
    stop: threading.Event
    reserve: float = 0.0


def admit(problem: Problem, method: str, parameters: Parameters, budget: Budget) -> None:
    """Refuse ahead of a run what a method would: a model that is too large, or a solver that is absent."""
    if refuse := choose(method, problem).function("admit"):
        refuse(Indexed(problem), parameters, Run(budget, len(problem.objective)))


def run_method(problem: Problem, call: Call, plan: Schedule | None, lenient: bool = False) -> Result:
    """Solve from a plan, if there is one. If `lenient`, one that places no operation counts as none."""
    chosen, parameters = choose(call.method, problem), call.parameters
    warm_start = parameters.warm_start if isinstance(parameters, Exact) else 0
    if warm_start:
        with at("warm_start"):
            ready(choose("search", problem, ["fixed"] * bool(call.fixed)), problem)
    runner = ready(chosen, problem, None if call.fixed else call.budget.time_limit)
    with stop_on_interrupt(call.stop):
        reserve = call.reserve + checking_time(problem) * chosen.checks
        run = Run(call.budget, len(problem.objective), call.stop, call.progress, reserve)
        data = Indexed(problem)
        if refuse := chosen.function("admit"):
            refuse(data, parameters, run)
        start = None if plan is None or (lenient and not usable(data, plan)) else start_from(data, plan, call.fixed)
        run.prove(fast_bound(data), "bound")
        if problem.commitments and start and plan:
            start = import_module("changeover.hybrid.opening").opening(data, run, start, plan)
        if warm_start:
            start = import_module("changeover.hybrid.warm").searched_start(data, run, start, warm_start)
        outcome = runner(data, parameters, run, start)
        if outcome.infeasible:
            outcome = import_module("changeover.hybrid.deadlines").explain(data, run, outcome)
        return _checked(data, call, run, outcome)


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def _checked(data: Indexed, call: Call, run: Run, outcome: Outcome) -> Result:
    schedule, verdict = judge(data, outcome.batches, call.method)
    if run.objective is not None and (not verdict.ok or verdict.objective > run.objective):
        claim = f"{call.method} claimed {run.objective} for {verdict.objective}"
        raise RuntimeError(f"{claim}, which is a bug in Changeover")
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    if verdict.ok:
        run.improve(verdict.objective, call.method)
        status = "optimal" if run.proven() else "feasible"
    return replace(
        blank_result(data.problem, call, run, status),
        objective=verdict.objective,
        iterations=outcome.iterations,
        measures=verdict.measures,
        violations=verdict.violations,
        schedule=schedule,
        conflict=outcome.conflict,
    )


def blank_result(problem: Problem, call: Call, run: Run, status: Status) -> Result:
    """A result that has no schedule yet."""
    budget = run.budget
    libraries = {name: _version(name) for name in ("numpy", *METHODS[call.method].libraries)}
    return Result(
        problem=problem.name,
        method=call.method,
        seed=budget.seed,
        status=status,
        objective=None,
        bound=run.bound,
        seconds=round(run.elapsed(), 4),
        iterations=0,
        measures={},
        trace=tuple(run.trace),
        violations=(),
        schedule=(),
        levels=problem.labels(),
        settings={"time_limit": budget.time_limit, "iterations": budget.iterations, "workers": budget.workers},
        parameters=recorded(call.parameters),
        versions={"changeover": VERSION, "python": platform.python_version(), **libraries},
        notes=tuple(run.notes),
        clock=problem.clock,
    )
