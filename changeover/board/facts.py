"""The present time, and reports from the shop floor. They are no what-ifs, so Discard keeps them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from changeover.board.fields import Fields
from changeover.board.revision import Answer, Revision
from changeover.board.what_ifs import in_ticks
from changeover.core.errors import InputError, unknown
from changeover.core.problems.parts.progress import FINISHED, NOT_BEGUN, STARTED, Progress
from changeover.core.schedules.schedule import changed

_WORDS = {NOT_BEGUN: "has not begun", STARTED: "has started", FINISHED: "is finished"}


def present_time(revision: Revision, fields: Fields) -> Answer:
    """What the plan shows before `now` becomes fact. Without that, nothing has happened yet."""
    return _also_in_the_baseline(partial(at_present, fields=fields), revision)


def progress(revision: Revision, fields: Fields) -> Answer:
    """The `status` of an `operation`, when it `started` and `finished`, and its `time left`; perhaps at a new `now`."""
    if (name := fields.text("operation")) not in (planned := [e.operation for e in revision.require_result().schedule]):
        raise unknown("operation", name, planned)
    if not fields.has("now") and revision.now is None:
        raise InputError("now is empty; give the present time, since progress counts from it")
    return _also_in_the_baseline(partial(_reported, fields=fields), revision)


def _also_in_the_baseline(change: Callable[[Revision], Revision], revision: Revision) -> Answer:
    baseline = revision.baseline and change(revision.baseline).repaired()[0]
    return replace(change(revision), baseline=baseline).repaired()


def at_present(revision: Revision, fields: Fields) -> Revision:
    """The revision with the fields' `now` as its present time. Its plan is not yet repaired."""
    problem = revision.require_problem()
    problem, clock, ticks = in_ticks(problem, *([fields.time("now", problem)] if fields.has("now") else []))
    if (now := next(iter(ticks), None)) is not None and now < 0:
        raise InputError(f"now lies before the problem's start, {clock.time_text(0)}; give a later time")
    standing = revision.comparable().standing.with_problem(problem)
    if now is None or now < (standing.now or 0):
        standing = standing.reopened(-math.inf if now is None else now)
    elif now != standing.now:
        standing = with_reports_taken(revision.comparable()).standing.with_problem(problem)
    label = "Cleared the present time" if now is None else f"Set the present time to {clock.time_text(now)}"
    return revision.changing(label, replace(standing, now=now))


def with_reports_taken(revision: Revision) -> Revision:
    """The revision with its progress reports worked into the plan.

    This must happen before time moves on, since the time left in a report counts from the present at which it was
    given.
    """
    plan = revision.standing.plan
    if revision.now is None or plan is None or not any(entry.progress for entry in plan.schedule):
        return revision
    return revision.repaired()[0].adopted()


def _reported(revision: Revision, fields: Fields) -> Revision:
    revision = at_present(revision, fields) if fields.has("now") else revision.comparable()
    name, status, problem = fields.text("operation"), fields.text("status"), revision.require_problem()
    if status not in _WORDS:
        raise unknown("status", status, _WORDS)
    asked = {NOT_BEGUN: (), STARTED: ("started", "time left"), FINISHED: ("started", "finished")}[status]
    given = {
        own: (fields.length if own == "time left" else fields.time)(own, problem) for own in asked if fields.has(own)
    }
    problem, _, ticks = in_ticks(problem, *given.values())
    times = dict(zip(given, ticks, strict=True))
    report = Progress(status, times.get("started"), times.get("finished"), times.get("time left"))
    revision = revision.changing(f"Reported that {name} {_WORDS[status]}", revision.standing.with_problem(problem))
    shown = revision.repaired()[0]
    places = (
        {(e.operation, e.machine) for e in own if e.operation == name} for own in (shown.plan, shown.standing.schedule)
    )
    standing = (shown if next(places) == next(places) else shown.adopted()).standing
    schedule = changed(standing.schedule, lambda e: replace(e, progress=report) if e.operation == name else e)
    return replace(revision, standing=standing.with_schedule(schedule))
