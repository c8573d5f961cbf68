"""A planner's three questions, as callers ask them."""

import os
import threading
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from changeover import warm_up
from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.limits import MAX_PLAYED, MAX_RUNS
from changeover.core.problems.parts.items import as_variation
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.runs.findings import Bottlenecks, Risk
from changeover.core.runs.result import Result, attach, checked_plan
from changeover.core.schedules.schedule import Schedule, rejected_in, with_rejected
from changeover.formats.plans import Plan
from changeover.solve import make_budget, on_one_clock

Time = int | datetime | str | None
DEFAULT_VARIATION, DEFAULT_RUNS, BOTTLENECK_SECONDS = 0.2, 1000, 18.0


def promise(problem: Problem, plan: Plan, *, now: Time = None) -> Result:
    """Date the orders of a problem that a plan lacks. Returns the plan with them, whose `promises` has the dates.

    The first date of each moves no other work to another machine or place, and ends no other order after its due date,
    or later than before if it was late. The second is the earliest at all, with the orders that would pay.

    Args:
        problem: The problem, with the new orders.
        plan: A result, or anything that `check` takes.
        now: The present. What the plan shows before it is fact. By default it is the one at which the plan was made.
    """
    from changeover.answers.promise import promised

    return promised(*_prepared(problem, plan, now))


def bottlenecks(
    problem: Problem,
    plan: Plan,
    *,
    now: Time = None,
    time_limit: float = BOTTLENECK_SECONDS,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: threading.Event | None = None,
) -> Bottlenecks:
    """Rank machines, crews and materials by what an extra shift, one more person or an earlier delivery would gain.

    Each change is searched from the plan beside the unchanged problem, in pairs with the same seed and effort.

    Args:
        problem: The problem.
        plan: A result, or anything that `check` takes.
        now: The present. What the plan shows before it is fact. By default it is the one at which the plan was made.
        time_limit: The seconds for as many pairs as they allow.
        iterations: The effort of each search. With it there are three pairs, which repeat exactly.
        seed: The seed of the first pair.
        workers: The number of threads. By default, every core gets one.
        stop: Setting this event ends it with the pairs so far.
    """
    from changeover.answers.bottlenecks import ranked

    budget, (problem, schedule, time) = (
        make_budget(time_limit, iterations, seed, workers),
        _prepared(problem, plan, now),
    )
    return ranked(_shown(problem, schedule, time), schedule, budget, stop or threading.Event())


def risk(
    problem: Problem,
    plan: Plan,
    *,
    now: Time = None,
    variation: float | None = None,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    workers: int | None = None,
) -> Risk:
    """Play a plan `runs` times with durations that vary, and tell how sure each order's date is.

    A duration is lognormal, with the planned one as its mean.

    Args:
        problem: The problem.
        plan: A result, or anything that `check` takes.
        now: The present. What the plan shows before it is fact. By default it is the one at which the plan was made.
        variation: The standard deviation of a duration, as a share of it. A step's or a machine's own goes first. The
            default is 0.2, or 0 if the problem states any variation or failures.
        runs: How often the plan is played.
        seed: The same seed gives the same answer, whatever the number of workers.
        workers: The number of threads. By default, every core gets one.
    """
    from changeover.answers.risk import assess
    from changeover.replanning.playing import states_variation

    budget, (problem, schedule, time) = make_budget(0, None, seed, workers), _prepared(problem, plan, now)
    runs = values.whole(runs, "runs", low=1, high=min(MAX_RUNS, MAX_PLAYED // len(problem.jobs)))
    if (usual := as_variation(variation)) is None:
        is_stated = states_variation(problem) or any(own.time_to_repair for own in problem.machines)
        usual = 0.0 if is_stated else DEFAULT_VARIATION
    return assess(_shown(problem, schedule, time), problem, schedule, time, usual, runs, budget)


def _prepared(problem: Problem, plan: Plan, now: Time) -> tuple[Problem, Schedule, int | None]:
    """All three on one clock, with the engine's timing compiled."""
    require_problem(problem)
    problem, schedule, time = on_one_clock(problem, plan, now, "now")
    if not rejected_in(schedule) and {own.name for own in problem.operations}.isdisjoint(e.operation for e in schedule):
        raise InputError("the plan places no operation of this problem; give a plan that was made for it")
    if time is None:
        from changeover.formats.sheets.plans.telling import present_of

        source = Path(plan) if isinstance(plan, str | os.PathLike) else plan if isinstance(plan, Result) else None
        time = present_of(source, problem, schedule)
    warm_up.for_timing()
    return problem, schedule, time


def _shown(problem: Problem, schedule: Schedule, now: int | None) -> Result:
    names = {own.name for own in problem.operations}
    own = with_rejected((e for e in schedule if e.operation in names or not e.past), rejected_in(schedule))
    result = checked_plan(problem, own, "plan")
    return attach(replace(result, settings={} if now is None else {"freeze_until": now}), problem)
