"""Solving and replanning, as callers ask for them."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import partial
from typing import Any, cast

from changeover import warm_up
from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.limits import MAX_SEED, MAX_WORKERS
from changeover.core.problems.clock import PLAIN
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.items import as_variation
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.problems.remaining import to_plan
from changeover.core.runs.call import Call
from changeover.core.runs.cores import usable_cores
from changeover.core.runs.parameters import settle
from changeover.core.runs.result import Result, TracePoint, attach, problem_of, whole_plan
from changeover.core.runs.run import Budget, Run
from changeover.core.runs.signals import stop_on_interrupt
from changeover.core.schedules.drafts import on_clock_of, with_time
from changeover.core.schedules.schedule import Entry, Schedule, require_entries
from changeover.formats import load_plan, read_time
from changeover.formats.files import PathLike
from changeover.methods import DEFAULT_METHOD, MIPS, choose
from changeover.models.parameters import Mip
from changeover.pipeline import admit, carry_out_remaining, carry_out_replan
from changeover.replanning.move_cost import given_cost

DEFAULT_TIME_LIMIT = 10.0
_UNUSED_PROGRESS = "the progress in the start plan was not used; `replan` takes it as fact, with --now"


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
    variation: float | None = None,
    progress: Callable[[TracePoint], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Schedule a problem, and check the schedule.

    The run ends after `time_limit` seconds or `iterations`, whichever comes first; with neither, after 10 seconds.
    `workers` defaults to all cores. `start` is a plan to improve on, which is repaired if it no longer fits. The
    operations named in `fixed` keep the machines that they have there, and their order among themselves. What has
    started there before `freeze_until` stays exactly in place, and nothing else begins before that time. `progress`
    hears of each improvement, from any thread. Setting `stop` returns the best schedule so far, and Ctrl-C sets it.

    Without `freeze_until`, operations that report themselves finished are left out of the schedule and its measures,
    and those that have started take only their time left.

    With a `variation`, it seeks the plan with the least mean objective when it is played as in `risk`. The schedule and
    the objective are still those of the planned times.
    """
    budget, fixed = make_budget(time_limit, iterations, seed, workers), values.names(fixed, "fixed")
    if fixed and start is None:
        raise InputError("fixed operations need a schedule to be fixed in; pass start too")
    if freeze_until is not None and start is None:
        raise InputError("freezing needs a plan to freeze; give one with --start-from, or as start")
    if variation is not None and method not in ("auto", "search"):
        raise InputError(
            f"a variation needs several short searches, which {method} is not made for; use auto or search"
        )
    chosen = choose(method, problem, ["start"] * (start is not None) + ["fixed"] * bool(fixed))
    call = Call(method, settle(chosen.parameters, parameters or {}), budget, fixed, progress, stop or threading.Event())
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
    plan: Result | Iterable[Entry] | PathLike = (),
    *,
    now: int | datetime | str,
    move_cost: float | None = None,
    method: str = DEFAULT_METHOD,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    progress: Callable[[TracePoint], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Plan again from a plan, or its file: the past is fact, nothing new begins before `now`, and little moves.

    `now` is a date, a number of the problem's ticks, or text as on the command line. `move_cost` is what a moved
    operation must gain on the objective's first level, in the user's unit; by default it follows from the data. With
    0, the search is free. Without a plan, the orders tell what is running. Finished operations that the plan
    does not hold are left out of the schedule and its measures. The other arguments are those of `solve`.
    """
    budget, chosen = (
        make_budget(time_limit, iterations, seed, workers),
        choose(method, problem, ["start"] * (plan != ())),
    )
    call = Call(method, settle(chosen.parameters, parameters or {}), budget, (), progress, stop or threading.Event())
    given: Result | Iterable[Entry]
    problem, given = load_plan(plan, problem) if isinstance(plan, str | os.PathLike) else (problem, plan)
    if now is None:
        raise InputError("now is None; give the present time")
    problem, entries, time = on_one_clock(problem, given, now, "now")
    assert time is not None
    return carry_out_replan(problem, call, entries, time, None if move_cost is None else given_cost(problem, move_cost))


def on_one_clock(
    problem: Problem, start: Result | Iterable[Entry], now: int | datetime | str | None, what: str
) -> tuple[Problem, Schedule, int | None]:
    """A problem, a plan and a time, on a clock that is fine enough for all three."""
    with at(what):
        moment = None if now is None else _in_units(problem, now)
    if isinstance(start, Result):
        problem, plan = on_clock_of(problem, whole_plan(require_entries(start.schedule), start.departed), start.clock)
    else:
        plan = require_entries(start)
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
    """A proven lower bound on each level of the objective, for the work left. Ctrl-C returns the best so far."""
    from changeover.models.strong import kernels_for, strengthen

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


def mip_model(problem: Problem, method: str = "m4", *, horizon: int | None = None) -> Any:
    """The Pyomo model that one of `m1` to `m6` builds, to extend, export or solve. It minimises the first level.

    Every job ends by the `horizon`, which the model keeps under that name. The default leaves room for constraints
    that make jobs wait: twice the time that the problem itself can need, and 100,000 more, up to 10,000,000 in all.
    """
    if method not in MIPS:
        raise unknown("MIP", method, MIPS)
    choose(method, problem)
    if (left := to_plan(problem, {})) is None:
        raise InputError("all work is finished, so there is nothing to model; give a problem with open work")
    admit(left, method, Mip(), Budget(None, None, 0, 1))
    return choose(method, left).function("model_for_user")(Indexed(left), horizon)


def mip_schedule(model: Any) -> Schedule:
    """The schedule in a model from `mip_model`, once a solver has loaded a solution into it."""
    from changeover.models.mip.method import schedule_of

    return schedule_of(model)


def make_budget(time_limit: float | None, iterations: int | None, seed: int, workers: int | None) -> Budget:
    """A budget from a caller's arguments, with the defaults filled in."""
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if iterations is None else None
    elif not values.is_number(time_limit) or not 0 <= float(time_limit) < math.inf:
        raise InputError(f"the time limit is {shown(time_limit)}; give a number of seconds, 0 or more")
    if workers is None:
        workers = min(usable_cores(), MAX_WORKERS)
    return Budget(
        None if time_limit is None else float(time_limit),
        None if iterations is None else values.whole(iterations, "iterations", high=10**15),
        values.whole(seed, "seed", high=MAX_SEED),
        values.whole(workers, "workers", low=1, high=MAX_WORKERS),
    )
