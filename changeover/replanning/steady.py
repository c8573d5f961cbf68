"""Seeking the plan whose objective is least on average, where durations vary.

Delays add up along machines and routes, so a plan plays much as if all its work took a share longer. A first plan is
played to measure that share. Further passes search with such durations, and the plan that plays best is kept.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from changeover.core.errors import InputError
from changeover.core.problems.parts.items import Operation
from changeover.core.problems.problem import Problem
from changeover.core.runs.call import Call
from changeover.core.runs.result import KEEPS_RULES, Result, problem_of, whole_plan
from changeover.core.runs.run import Budget
from changeover.core.runs.watcher import Watcher
from changeover.core.schedules.judging import checking_time
from changeover.core.schedules.schedule import Schedule
from changeover.replanning.changes import with_plan_of
from changeover.replanning.outset import Outset
from changeover.replanning.playing import Player, finer

FIRST_SHARE = 0.06
"""The budget's share for the first plan."""
CAUTIONS = (0.85, 1.5, 3, 7)
"""By further pass, the multiple of the measured share by which work is longer."""
SMALL = 200
"""The most operations for which the passes share the time. Beyond, each pass gets all that is left."""
RUNS, PLAYED = 60, 50_000
"""Each plan is played `RUNS` times. A small one is played up to ten times as often, until `PLAYED` operations are
played."""
Once = Callable[[Problem, Call, Schedule | None], Result]


class _Trial(NamedTuple):
    """A plan at the planned times, with its `mean` by level, and the `stretch` that it plays like."""

    result: Result
    mean: tuple[float, ...]
    stretch: float


def steady(once: Once, problem: Problem, call: Call, plan: Schedule | None, variation: float) -> Result:
    """What `once` does for planned times, in several passes."""
    began, budget = time.perf_counter(), call.budget
    first = once(problem, replace(call, budget=budget.share(FIRST_SHARE)), plan)
    if all(entry.past for entry in first.schedule) or first.status == "infeasible":
        return first
    problem, since = problem_of(first) or problem, time.perf_counter()
    now = None if (frozen := first.settings.get("freeze_until")) is None else int(frozen)
    trials = [_played(problem, first, now, variation, budget)]
    reserve, iterations = 2 * (time.perf_counter() - since) + checking_time(problem), first.iterations
    call = replace(call, progress=call.progress if isinstance(call.progress, Watcher) else None)
    is_small = len(problem.operations) <= SMALL
    cautions = CAUTIONS if is_small or budget.iterations is None else CAUTIONS[:1]
    for number, caution in enumerate(cautions):
        left = budget.time_limit and budget.time_limit - (time.perf_counter() - began) - reserve
        if call.stop.is_set() or (left is not None and left < reserve):
            break
        seconds = left and left / (len(cautions) - number if is_small else 1)
        own = replace(call, budget=replace(budget.share((1 - FIRST_SHARE) / len(cautions)), time_limit=seconds))
        try:
            found = once(_stretched(problem, first, caution * trials[0].stretch), own, plan)
        except InputError:  # Longer work may fit no shift, or run into a pin.
            found = once(problem, own, plan)
        if not all(entry.past for entry in found.schedule):
            trials.append(_played(problem, _retimed(problem, found, now), now, variation, budget))
        iterations += found.iterations
    best = min(trials, key=lambda own: (own.result.status not in KEEPS_RULES, own.mean)).result
    limits = {"time_limit": budget.time_limit, "iterations": budget.iterations, "variation": variation}
    spent = round(time.perf_counter() - began, 4)
    first = replace(first, seconds=spent, iterations=iterations, settings={**first.settings, **limits})
    note = "the plan was chosen for durations that vary; its objective is that of the planned times"
    return with_plan_of(best, first, problem_of(best) or problem, [note])


def _played(problem: Problem, found: Result, now: int | None, variation: float, budget: Budget) -> _Trial:
    """Play a plan with random durations. Every plan gets the same draws."""
    outset = Outset(*finer(problem, whole_plan(found.schedule, found.departed), now), keeps_pins=False)
    entries, player = outset.to_play(), Player(outset.rest, variation, budget.workers)
    played = player.play(entries, max(RUNS, min(10 * RUNS, PLAYED // len(entries))), budget.seed)
    return _Trial(found, tuple(played.values.mean(axis=0).tolist()), player.stretch(entries, played))


def _stretched(problem: Problem, first: Result, share: float) -> Problem:
    """Work that has begun or is pinned stays as it is. Rounding goes up or down by lot, so that it evens out."""
    settled = {entry.operation for entry in first.schedule if entry.past or entry.pinned}

    def longer(operation: Operation, lot: float) -> Operation:
        is_settled = operation.name in settled or operation.progress
        return operation if is_settled else operation.scaled(lambda time: int(time * (1 + share) + lot))

    lots = np.random.default_rng(0).random(len(problem.operations)).tolist()
    return replace(problem, operations=tuple(map(longer, problem.operations, lots)))


def _retimed(problem: Problem, found: Result, now: int | None) -> Result:
    """A plan's machines and orders, timed again with the planned durations."""
    outset = Outset(problem, whole_plan(found.schedule, found.departed), now, keeps_pins=True)
    return outset.result(outset.as_planned(outset.listed(), outset.plan), found.method)
