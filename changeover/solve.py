"""The one way to run a method: within a budget, with the result checked."""

import math
import os
import platform
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from importlib import import_module, metadata
from numbers import Real
from typing import Any, cast

from changeover.core import replanning, values
from changeover.core.calendars import covering, likely_end, without_shifts
from changeover.core.clock import PLAIN
from changeover.core.drafts import on_clock_of
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.freezing import Freeze
from changeover.core.indexed import Indexed
from changeover.core.judging import checking_time, judge
from changeover.core.limits import MAX_SEED, MAX_WORKERS
from changeover.core.parameters import Parameters, recorded, settle
from changeover.core.problem import Problem, require_problem
from changeover.core.result import Result, Status, TracePoint, attach
from changeover.core.run import Budget, Outcome, Run, stop_on_interrupt
from changeover.core.schedule import Entry, Schedule, require_entries
from changeover.core.starts import start_from, usable
from changeover.core.version import VERSION
from changeover.methods import DEFAULT_METHOD, METHODS, MIPS, choose, ready
from changeover.models.bounds import fast_bound
from changeover.models.parameters import Exact, Mip

DEFAULT_TIME_LIMIT = 10.0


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
    freeze_until: int | datetime | None = None,
    progress: Callable[[TracePoint], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Schedule a problem, and check the schedule.

    The run ends after `time_limit` seconds or `iterations`, whichever comes first; with neither, after 10 seconds.
    `workers` defaults to every core. `start` is a plan to improve on, which is repaired if it no longer fits. The
    operations named in `fixed` keep the machines that they have there, and their order among themselves. What has
    started there before `freeze_until` stays exactly in place, and nothing else begins before that time. `progress`
    hears of each improvement, from any thread. Setting `stop` returns the best schedule so far, and Ctrl-C sets it.
    """
    budget, fixed = make_budget(time_limit, iterations, seed, workers), values.names(fixed, "fixed")
    if fixed and start is None:
        raise InputError("fixed operations need a schedule to be fixed in; pass start too")
    if freeze_until is not None and start is None:
        raise InputError("freezing needs a plan to freeze; give one with --start-from, or as start")
    chosen = choose(method, problem, ["start"] * (start is not None) + ["fixed"] * bool(fixed))
    call = _Call(
        method, settle(chosen.parameters, parameters or {}), budget, fixed, progress, stop or threading.Event()
    )
    plan = None if start is None else require_entries(start.schedule if isinstance(start, Result) else start)
    if plan is not None and isinstance(start, Result):
        finer, plan = on_clock_of(problem, plan, start.clock)
        if finer.clock != problem.clock and isinstance(freeze_until, int):
            freeze_until *= (finer.clock or PLAIN).ticks // (problem.clock or PLAIN).ticks
        problem = finer
    until = None if freeze_until is None else _time(problem, freeze_until)
    if problem.shifts:
        problem = covering(problem, max(likely_end(problem) + (until or 0), *(entry.end for entry in plan or ()), 0))
    result = _solve_once(problem, call, plan, until)
    # Methods see the shifts only as far as they are written out, and are free beyond. Bounds hold all the same.
    while problem.shifts and result.measures["makespan"] > problem.shifts.until:
        problem = covering(problem, 2 * result.measures["makespan"])
        spent, own = result.seconds, result.schedule if "start" in chosen.handles else None
        result = _solve_once(problem, replace(call, reserve=spent), plan or own, until)
        result = replace(result, seconds=round(spent + result.seconds, 4), changes=result.changes if plan else None)
    return attach(result, problem)


def _time(problem: Problem, time: int | datetime) -> int:
    clock = problem.clock
    if not isinstance(time, datetime):
        return values.whole(time, "freeze_until")
    if clock is None or clock.start is None or (time.tzinfo and not clock.timezone):
        raise InputError("freeze_until is a date that the problem's clock cannot place; give a number, or a local date")
    return max(0, math.ceil(clock.since_start(time) * clock.ticks))


@dataclass(frozen=True)
class _Call:
    """What the caller asked for, checked. `reserve` is the seconds of the time limit that go to other work."""

    method: str
    parameters: Parameters
    budget: Budget
    fixed: tuple[str, ...]
    progress: Callable[[TracePoint], object] | None
    stop: threading.Event
    reserve: float = 0.0


def _solve_once(problem: Problem, call: _Call, plan: Schedule | None, until: int | None) -> Result:
    problem = without_shifts(problem)
    return _solve(problem, call, plan) if plan is None or until is None else _solve_frozen(problem, call, plan, until)


def _solve(problem: Problem, call: _Call, plan: Schedule | None) -> Result:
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
        if admit := chosen.function("admit"):
            admit(data, parameters, run)
        opening = None if plan is None else start_from(data, plan, call.fixed)
        before = None if plan is None else replanning.baseline(data, plan)
        run.prove(fast_bound(data), "bound")
        if warm_start:
            opening = import_module("changeover.hybrid.warm").searched_start(data, run, opening, warm_start)
        outcome = runner(data, parameters, run, opening)
        if outcome.infeasible:
            outcome = import_module("changeover.hybrid.deadlines").explain(data, run, outcome)
        result = _checked(data, call, run, outcome)
        return replace(result, changes=replanning.changes(plan, result.schedule, before)) if plan and before else result


def _solve_frozen(problem: Problem, call: _Call, plan: Schedule, until: int) -> Result:
    began, data = time.perf_counter(), Indexed(problem)
    start_from(data, plan, call.fixed)
    freeze, bound = Freeze(data, plan, until), fast_bound(data)
    before, hear = replanning.baseline(data, plan, freeze), call.progress
    spent = time.perf_counter() - began
    if freeze.rest is None:
        rest = _result(problem, call, Run(call.budget, len(bound)), "optimal")
    else:
        left = tuple(entry for o, entry in usable(data, plan).items() if o not in freeze.entries)
        inner = replace(
            call,
            fixed=tuple(name for name in call.fixed if data.operation_number[name] not in freeze.entries),
            progress=hear and (lambda point: hear(replanning.as_whole(freeze, point, bound))),
            reserve=spent + 5 * checking_time(problem),
        )
        with at("what is left after the frozen part"):
            rest = _solve(freeze.rest, inner, left or None)
    with stop_on_interrupt(call.stop):
        began = time.perf_counter()
        result = replanning.thawed(freeze, rest, bound)
        return replace(
            result,
            seconds=round(result.seconds + spent + time.perf_counter() - began, 4),
            settings={**result.settings, "freeze_until": until},
            changes=replanning.changes(plan, result.schedule, before, len(freeze.entries)),
        )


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
    if method not in MIPS:
        raise unknown("MIP", method, MIPS)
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


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def _checked(data: Indexed, call: _Call, run: Run, outcome: Outcome) -> Result:
    schedule, verdict = judge(data, outcome.batches, call.method)
    if run.objective is not None and (not verdict.ok or verdict.objective > run.objective):
        claim = f"{call.method} claimed {run.objective} for {verdict.objective}"
        raise RuntimeError(f"{claim}, which is a bug in Changeover")
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    if verdict.ok:
        run.improve(verdict.objective, call.method)
        status = "optimal" if run.proven() else "feasible"
    return replace(
        _result(data.problem, call, run, status),
        objective=verdict.objective,
        iterations=outcome.iterations,
        measures=verdict.measures,
        violations=verdict.violations,
        schedule=schedule,
        conflict=outcome.conflict,
    )


def _result(problem: Problem, call: _Call, run: Run, status: Status) -> Result:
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
