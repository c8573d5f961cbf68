"""The what-ifs of the page. Each changes the problem or the present time, and repairs the plan to show the harm."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from changeover.board.fields import Fields
from changeover.board.revision import Revision
from changeover.core.errors import InputError
from changeover.core.problems.clock import PLAIN, Clock
from changeover.core.problems.items import Job, Operation
from changeover.core.problems.problem import Problem
from changeover.core.schedules.drafts import fine_enough, on_clock_of
from changeover.core.schedules.schedule import changed
from changeover.formats.findings import some
from changeover.replanning import what_if
from changeover.replanning.editing import Editor

Answer = tuple[Revision, list[str]]
"""A new revision, and notes on it."""


class _Trial:
    """A revision on a clock that makes the typed times whole. `ticks` are those times."""

    def __init__(self, revision: Revision, *times: Fraction) -> None:
        given = revision.require_problem()
        self.problem, self.plan = on_clock_of(fine_enough(given, times), revision.plan, given.clock)
        self.clock: Clock = self.problem.clock or PLAIN
        self.ticks = [int(time * self.clock.ticks) for time in times]
        factor = self.clock.ticks // (given.clock or PLAIN).ticks
        self.revision = replace(
            revision.as_trial(),
            now=revision.now and revision.now * factor,
            not_before={name: time * factor for name, time in revision.not_before.items()},
        )

    def changing(self, problem: Problem, label: str, since: float = math.inf) -> Answer:
        """What starts from `since` on closes up."""
        made = (*self.revision.changes_made, label) if problem is not self.problem else self.revision.changes_made
        revision = replace(self.revision, label=label, problem=problem, changes_made=made)
        if revision.result is None:
            return revision, []
        edit = Editor(problem, self.plan, revision.now).retimed(since, revision.not_before)
        return revision.with_plan(edit.schedule, edit.departed), edit.notes

    def span(self) -> str:
        """The two typed times."""
        return f"from {self.clock.time_text(self.ticks[0])} to {self.clock.time_text(self.ticks[1])}"


def rush_order(revision: Revision, fields: Fields) -> Answer:
    """Made `like` another order; or one step of a `duration`, perhaps of a `family` and for some `machines`."""
    given, name = revision.require_problem(), fields.text("name").strip()
    lengths = [] if fields.has("like") else [fields.length("duration", given)]
    trial = _Trial(revision, *lengths, *([fields.time("due", given)] if fields.has("due") else []))
    problem, due = trial.problem, trial.ticks[-1] if fields.has("due") else None
    if lengths:
        family = fields.text("family") if fields.has("family") else None
        duration = dict.fromkeys(fields.names("machines"), trial.ticks[0]) or trial.ticks[0]
        job = Job(name, trial.clock.weight_scale, due, earliness_weight=trial.clock.earliness_scale)
        steps = [Operation(name, (name,), duration, family, pausable=fields.flag("pausable"))]
    else:
        like = what_if.job_named(problem, fields.text("like"))
        job = Job(name, like.weight, due, earliness_weight=like.earliness_weight)
        factor = fields.amount("quantity") if fields.has("quantity") else Fraction(1)
        steps = what_if.route_like(problem, like.name, name, factor)
    if fields.has("weight"):
        if (weight := fields.amount("weight") * trial.clock.weight_scale).denominator > 1:
            raise InputError("weight has more decimals than those of the other orders; round it")
        job = replace(job, weight=int(weight))
    label = f"Added the order {name}" + ("" if due is None else f", due {trial.clock.due_text(due)}")
    return trial.changing(what_if.with_order(problem, job, steps), label)


def stop(revision: Revision, fields: Fields) -> Answer:
    """Of some `machines`, from a `start` to an `end`."""
    trial, machines = _spanning(revision, fields), fields.names("machines")
    problem = what_if.with_stop(trial.problem, machines, *trial.ticks)
    return trial.changing(problem, f"Stopped {some(machines, 3)} {trial.span()}")


def extra_shift(revision: Revision, fields: Fields) -> Answer:
    """For some `machines` and `crews`, from a `start` to an `end`."""
    trial, machines, crews = _spanning(revision, fields), fields.names("machines"), fields.names("crews")
    problem = what_if.with_extra_shift(trial.problem, machines, crews, *trial.ticks)
    label = f"Added a shift for {some((*machines, *crews), 3)} {trial.span()}"
    return trial.changing(problem, label, since=trial.ticks[0])


def _spanning(revision: Revision, fields: Fields) -> _Trial:
    return _Trial(revision, *(fields.time(name, revision.require_problem()) for name in ("start", "end")))


def due_date(revision: Revision, fields: Fields) -> Answer:
    """A new `due` date for an `order`, or none."""
    trial = _Trial(revision, *([fields.time("due", revision.require_problem())] if fields.has("due") else []))
    name, due = fields.text("order"), next(iter(trial.ticks), None)
    label = f"Took the due date from {name}" if due is None else f"Made {name} due {trial.clock.due_text(due)}"
    return trial.changing(what_if.with_due(trial.problem, name, due), label)


def present_time(revision: Revision, fields: Fields) -> Answer:
    """What the plan shows before `now` becomes fact. Without that, nothing has happened yet."""
    trial = _Trial(revision, *([fields.time("now", revision.require_problem())] if fields.has("now") else []))
    now = next(iter(trial.ticks), None)
    if now is not None and now < 0:
        raise InputError(f"now lies before the problem's start, {trial.clock.time_text(0)}; give a later time")
    if now is None or now < (trial.revision.now or 0):
        trial.plan = changed(trial.plan, lambda e: replace(e, past=None, work=None) if e.end > (now or 0) else e)
    trial.revision = replace(trial.revision, now=now)
    if not revision.is_trial:  # Time passes whatever is kept.
        trial.revision = replace(trial.revision, baseline=revision.baseline, is_trial=False)
    label = "Cleared the present time" if now is None else f"Set the present time to {trial.clock.time_text(now)}"
    return trial.changing(trial.problem, label)


WHAT_IFS: dict[str, Callable[[Revision, Fields], Answer]] = {
    "rush": rush_order,
    "stop": stop,
    "shift": extra_shift,
    "due": due_date,
    "now": present_time,
}
