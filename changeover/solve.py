"""Solving and replanning, as callers ask for them."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import partial
from typing import Any, cast

from changeover import warm_up
from changeover.core import values
from changeover.core.errors import InputError, at, shown
from changeover.core.limits import MAX_SEED, MAX_WORKERS
from changeover.core.problems.derived.relaxations import ending_by
from changeover.core.problems.derived.remaining import to_plan
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.items import as_variation
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.runs.call import Call
from changeover.core.runs.parameters import Parameters, settle
from changeover.core.runs.result import Result, TracePoint, attach, problem_of
from changeover.core.runs.run import Budget, Run
from changeover.core.runs.signals import stop_on_interrupt
from changeover.core.schedules import checker
from changeover.core.schedules.checker import Verdict
from changeover.core.schedules.drafts import with_time
from changeover.core.schedules.schedule import Schedule
from changeover.formats.plans import Plan, load_plan, read_plan, read_time
from changeover.methods import DEFAULT_METHOD, MethodName, choose
from changeover.own.method import OwnMethod, carry_out_own, name_of
from changeover.pipeline import carry_out_remaining, carry_out_replan
from changeover.replanning.move_cost import given_cost

DEFAULT_TIME_LIMIT = 10.0
_UNUSED_PROGRESS = "the progress in the start plan was not used; `replan` takes it as fact, with --now"


def solve(
    problem: Problem,
    method: MethodName | OwnMethod = DEFAULT_METHOD,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    start: Plan | None = None,
    fixed: Iterable[str] = (),
    freeze_until: int | datetime | None = None,
    variation: float | None = None,
    extend: Callable[[Any], object] | None = None,
    horizon: int | None = None,
    progress: Callable[[TracePoint], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Schedule a problem, and check the schedule.

    Operations that report themselves finished are left out of the schedule and its measures, and those that have
    started take only their time left, unless `freeze_until` is given.

    Args:
        problem: The problem, from `read`, `generate` or `Model.build`.
        method: The name of a method, or a function of your own. That is called with the problem, and with those of
            `report`, `time_limit`, `iterations`, `seed`, `workers`, `start` and `stop` that it declares. It returns a
            schedule or a `Result`, and may pass each better schedule to `report` on the way.
        time_limit: The run ends after this many seconds. Without this and `iterations`, it ends after 10.
        iterations: The run ends after this many iterations. With one worker and the same seed, it then repeats exactly.
        seed: The seed of the random numbers.
        workers: The number of threads. By default, every core gets one.
        parameters: The method's parameters by name. `changeover methods METHOD` lists them.
        start: A plan to improve on, which is repaired if it no longer fits: a result, or anything that `check` takes.
        fixed: Operations that keep the machines that they have in `start`, and their order among themselves.
        freeze_until: What has started in `start` before this time stays in place, and nothing else begins before it.
        variation: Seek the plan with the least mean objective when durations vary by this share, as in `risk`. The
            schedule and the objective are still those of the planned times.
        extend: A function that adds constraints or goals of your own. For `auto`, `cp` and `lns` it is given a
            `CpModel`. For `fix-and-optimize` and `m1` to `m6` it is given a Pyomo model like that of `mip_model`.
        horizon: The time by which all work has to end. Under `extend`, the default leaves room for work that waits.
        progress: A function that is called with a `TracePoint` at each improvement, from any thread.
        stop: Setting this event ends the run with the best schedule so far. Ctrl-C sets it.
    """
    require_problem(problem)
    budget, fixed = make_budget(time_limit, iterations, seed, workers), values.names(fixed, "fixed")
    if fixed and start is None:
        raise InputError("fixed operations need a schedule to be fixed in; pass start too")
    if freeze_until is not None and start is None:
        raise InputError("freezing needs a plan to freeze; give one with --start-from, or as start")
    horizon = None if horizon is None else values.whole(horizon, "horizon", low=1)
    if horizon and not extend:
        problem = ending_by(problem, horizon)
    if callable(method):
        others = {"fixed": fixed or None, "freeze_until": freeze_until, "variation": variation, "extend": extend}
        for name in (name for name, value in others.items() if value is not None):
            raise InputError(f"{name} does not go with a method of your own; leave it out, or see to it in the method")
        own = Call(name_of(method), Parameters(), budget, (), progress, stop or threading.Event())
        return carry_out_own(
            problem, method, own, parameters or {}, None if start is None else read_plan(start, problem)
        )
    if variation is not None and method not in ("auto", "search"):
        raise InputError(
            f"a variation needs several short searches, which {method} is not made for; use auto or search"
        )
    if extend is not None and not callable(extend):
        raise InputError(f"extend is {shown(extend)}; give a function that takes the model")
    if extend and variation is not None:
        raise InputError("a variation is planned for by the search, which cannot see an extension; give one of the two")
    requests = {"start": start is not None, "fixed": fixed, "extend": extend}
    chosen = choose(method, problem, (name for name, is_made in requests.items() if is_made))
    settled, stop = settle(chosen.parameters, parameters or {}), stop or threading.Event()
    call = Call(method, settled, budget, fixed, progress, stop, extend=extend, horizon=horizon)
    plan = now = None
    if start is not None:
        problem, plan, now = on_one_clock(problem, start, freeze_until, "freeze_until")
    if (variation := as_variation(variation)) is not None:
        from changeover.replanning.steady import steady

        warm_up.for_timing()
        return steady(partial(_solved, now), problem, call, plan, variation)
    return _solved(now, problem, call, plan)


def _solved(now: int | None, problem: Problem, call: Call, plan: Schedule | None) -> Result:
    if now is not None:
        return carry_out_replan(problem, call, plan or (), now, Fraction(0))
    result = carry_out_remaining(problem, call, plan)
    if any(entry.progress for entry in plan or ()):
        return attach(replace(result, notes=(*result.notes, _UNUSED_PROGRESS)), problem_of(result) or problem)
    return result


def replan(
    problem: Problem,
    plan: Plan = (),
    *,
    now: int | datetime | str,
    move_cost: float | None = None,
    method: MethodName = DEFAULT_METHOD,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    progress: Callable[[TracePoint], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Plan again from a plan: the past is fact, nothing new begins before `now`, and little moves.

    Finished operations that the plan does not hold are left out of the schedule and its measures.

    Args:
        problem: The problem as it is now, with its new orders and the progress that is reported.
        plan: The plan so far: a result, or anything that `check` takes. Without one, the orders tell what is running.
        now: The present: a date, a number of the problem's ticks, or text as on the command line.
        move_cost: What a moved operation must gain on the objective's first level, in the user's unit. By default it
            follows from the data. With 0, the search is free.
        method: The name of a method.
        time_limit: The run ends after this many seconds. Without this and `iterations`, it ends after 10.
        iterations: The run ends after this many iterations.
        seed: The seed of the random numbers.
        workers: The number of threads. By default, every core gets one.
        parameters: The method's parameters by name.
        progress: A function that is called with a `TracePoint` at each improvement, from any thread.
        stop: Setting this event ends the run with the best schedule so far. Ctrl-C sets it.
    """
    budget = make_budget(time_limit, iterations, seed, workers)
    if callable(method):
        raise InputError("replan cannot use a method of your own; name one of ours")
    chosen = choose(method, problem, [] if isinstance(plan, tuple) and not plan else ["start"])
    call = Call(method, settle(chosen.parameters, parameters or {}), budget, (), progress, stop or threading.Event())
    if now is None:
        raise InputError("now is None; give the present time")
    problem, entries, time = on_one_clock(problem, plan, now, "now")
    assert time is not None
    return carry_out_replan(problem, call, entries, time, None if move_cost is None else given_cost(problem, move_cost))


def on_one_clock(
    problem: Problem, start: Plan, now: int | datetime | str | None, what: str
) -> tuple[Problem, Schedule, int | None]:
    """A problem, a plan and a time, on a clock that is fine enough for all three."""
    with at(what):
        moment = None if now is None else _in_units(problem, now)
    problem, plan = load_plan(start, problem)
    if moment is None:
        return problem, plan, None
    machines = {machine.name for machine in problem.machines}
    if plan and not any(entry.machine in machines for entry in plan):
        raise InputError("the plan places no operation on a machine of this problem; give a plan that was made for it")
    ticks = (problem.clock or PLAIN).ticks
    with at(what):
        # A date from the system's clock is far finer than any plan needs.
        return with_time(problem, plan, moment if isinstance(now, str) else Fraction(math.ceil(moment * ticks), ticks))


def _in_units(problem: Problem, time: int | datetime | str) -> Fraction:
    clock = problem.clock or PLAIN
    if isinstance(time, str):
        return read_time(time, problem)
    if not isinstance(time, datetime):
        return Fraction(values.whole(time, "it"), clock.ticks)
    if clock.start is None or (time.tzinfo and not clock.timezone):
        raise InputError("it is a date that the problem's clock cannot place; give a number, or a local date")
    return max(Fraction(0), clock.since_start(time))


def bound(problem: Problem, *, time_limit: float = DEFAULT_TIME_LIMIT) -> tuple[int, ...]:
    """Prove a lower bound on each level of the objective. Ctrl-C returns the best so far.

    Args:
        problem: The problem. The bounds are for the work that is left.
        time_limit: The seconds that it may take.
    """
    from changeover.models.relaxation_bounds.portfolio import kernels_for, strengthen

    require_problem(problem)
    budget, stop = make_budget(time_limit, None, 0, 1), threading.Event()
    if (left := to_plan(problem, {})) is None:
        return (0,) * len(problem.objective)
    data = Indexed(left)
    if budget.time_limit:
        warm_up.groups(kernels_for(data))
    with stop_on_interrupt(stop):
        run = Run(budget, len(problem.objective), stop)
        strengthen(data, run)
    return cast(tuple[int, ...], run.bound)


def check(problem: Problem, schedule: Plan, rejected: Iterable[str] | None = None) -> Verdict:
    """Check a schedule against every rule of a problem, and compute its measures.

    An entry that is `past` is fact. It breaks no rule, but binds what follows it. An operation that reports itself
    finished may be left out, and one that has started may take only its time left.

    Args:
        problem: The problem.
        schedule: A list of entries, a result, a frame from `to_frame`, or anything else that `read_plan` takes.
        rejected: The optional jobs that are left out. A result's schedule knows them. Otherwise they are those that
            lack an operation.
    """
    return checker.check(problem, read_plan(schedule, problem), rejected)


def make_budget(time_limit: float | None, iterations: int | None, seed: int, workers: int | None) -> Budget:
    """A budget from a caller's arguments, with the defaults filled in."""
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if iterations is None else None
    elif not values.is_number(time_limit) or not 0 <= float(time_limit) < math.inf:
        raise InputError(f"the time limit is {shown(time_limit)}; give a number of seconds, 0 or more")
    if workers is None:
        import loky

        workers = min(loky.cpu_count(), MAX_WORKERS)
    return Budget(
        None if time_limit is None else float(time_limit),
        None if iterations is None else values.whole(iterations, "iterations", high=10**15),
        values.whole(seed, "seed", high=MAX_SEED),
        values.whole(workers, "workers", low=1, high=MAX_WORKERS),
    )
