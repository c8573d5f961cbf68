"""The what-ifs and corrections of the page. Each changes the problem, and the plan is repaired to show the harm."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from changeover.board.fields import Fields, typed_length, typed_time
from changeover.board.revision import Answer, Revision
from changeover.board.standing import Standing, WhatIf
from changeover.core.errors import InputError
from changeover.core.problems.parts.clock import PLAIN, Clock
from changeover.core.problems.parts.items import Job, Operation
from changeover.core.problems.problem import Problem
from changeover.core.schedules.drafts import fine_enough
from changeover.formats.findings import some
from changeover.replanning import what_if


class Change(NamedTuple):
    """A changed problem, and all of a `WhatIf` but its kind.

    `said` is what was `found`, in words. `span` is that of a stop or a shift.
    """

    problem: Problem
    label: str
    fields: Mapping[str, Any]
    found: str = ""
    said: str = ""
    span: tuple[int, int] | None = None


def in_ticks(problem: Problem, *times: Fraction) -> tuple[Problem, Clock, list[int]]:
    """A problem on a clock that makes typed times whole, that clock, and the times."""
    clock = (problem := fine_enough(problem, times)).clock or PLAIN
    return problem, clock, [int(time * clock.ticks) for time in times]


def _due(problem: Problem, fields: Fields) -> tuple[Problem, Clock, int | None]:
    problem, clock, ticks = in_ticks(problem, *([fields.time("due", problem)] if fields.has("due") else []))
    return problem, clock, next(iter(ticks), None)


def rush_order(problem: Problem, fields: Fields) -> Change:
    """Made `like` another order; or one step of a `duration`, perhaps of a `family` and for some `machines`."""
    name, lengths = fields.text("name").strip(), [] if fields.has("like") else [fields.length("duration", problem)]
    problem, clock, due = _due(fine_enough(problem, lengths), fields)
    if lengths:
        if not (length := int(lengths[0] * clock.ticks)):
            raise InputError("duration is 0; give the time that the work takes")
        family = fields.text("family") if fields.has("family") else None
        job = Job(name, clock.weight_scale, due, earliness_weight=clock.earliness_scale)
        steps = [Operation(name, (name,), dict.fromkeys(fields.names("machines"), length) or length, family)]
    else:
        like = what_if.job_named(problem, fields.text("like"))
        job = Job(name, like.weight, due, earliness_weight=like.earliness_weight)
        if not (factor := fields.amount("quantity") if fields.has("quantity") else Fraction(1)):
            raise InputError(f"quantity is 0; give 1 for as much as {like.name}, or 0.5 for half of it")
        steps = what_if.route_like(problem, like.name, name, factor)
    if fields.has("weight"):
        if (weight := fields.amount("weight") * clock.weight_scale).denominator > 1:
            raise InputError("weight has more decimals than those of the other orders; round it")
        job = replace(job, weight=int(weight))
    steps = [replace(step, pausable=True) for step in steps] if fields.flag("pausable") else steps
    label = f"Added the order {name}" + ("" if due is None else f", due {clock.due_text(due)}")
    return Change(_followable(lambda: what_if.with_order(problem, job, steps)), label, {"name": name})


def _followable(change: Callable[[], Problem]) -> Problem:
    """Make a change to the problem. In its errors, advice for a file is replaced by advice that a form can follow."""
    try:
        return change()
    except InputError as error:
        fault, _, cure = str(error).rpartition("; ")
        cures = {"make it pausable": "tick that it may pause, or make it shorter", "split it": "choose other machines"}
        own = next((cures[words] for words in cures if cure.startswith(words)), None)
        raise (error if own is None else InputError(f"{fault}; {own}")) from None


def _spanning(problem: Problem, fields: Fields) -> tuple[Problem, tuple[int, int], str, dict[str, Any]]:
    """The problem in ticks that fit the typed span; and that span in ticks, in words, and as fields."""
    problem, clock, (start, end) = in_ticks(problem, *(fields.time(name, problem) for name in ("start", "end")))
    typed = {"start": typed_time(clock, start), "end": typed_time(clock, end), "machines": fields.names("machines")}
    return problem, (start, end), f"from {clock.time_text(start)} to {clock.time_text(end)}", typed


def stop(problem: Problem, fields: Fields) -> Change:
    """The what-if that stops some `machines`, from a `start` to an `end`."""
    problem, span, words, typed = _spanning(problem, fields)
    label = f"Stopped {some(typed['machines'], 3)} {words}"
    return Change(what_if.with_stop(problem, typed["machines"], *span), label, typed, span=span)


def extra_shift(problem: Problem, fields: Fields) -> Change:
    """The change that adds a shift for the fields' `machines` and `crews`, from their `start` to their `end`."""
    (problem, span, words, typed), crews = _spanning(problem, fields), fields.names("crews")
    problem = what_if.with_extra_shift(problem, typed["machines"], crews, *span)
    label = f"Added a shift for {some((*typed['machines'], *crews), 3)} {words}"
    return Change(problem, label, typed | {"crews": crews}, span=span)


def due_date(problem: Problem, fields: Fields) -> Change:
    """A new `due` date for an `order`, or none."""
    (problem, clock, due), name = _due(problem, fields), fields.text("order")
    was = what_if.job_named(problem, name).due
    label = f"Took the due date from {name}" if due is None else f"Made {name} due {clock.due_text(due)}"
    typed = {"order": name, "due": None if due is None else typed_time(clock, due)}
    found = ("", "no date") if was is None else (typed_time(clock, was), clock.due_text(was))
    return Change(what_if.with_due(problem, name, due), label, typed, *found)


def duration(problem: Problem, fields: Fields) -> Change:
    """The `duration` of an `operation` on a `machine`, in a `mode` if it has any."""
    problem, clock, (length,) = in_ticks(problem, fields.length("duration", problem))
    name, machine = fields.text("operation"), fields.text("machine")
    mode, pauses = fields.whole("mode") if fields.has("mode") else None, fields.flag("pausable")
    was = what_if.duration_of(problem, name, machine, mode)
    typed = {"operation": name, "machine": machine, "mode": mode, "pausable": pauses}
    return Change(
        _followable(lambda: what_if.with_duration(problem, name, was, length, pauses)),
        f"Made {name} take {clock.length_text(length)} on {machine}",
        typed | {"duration": typed_length(clock, length)},
        typed_length(clock, was),
        clock.length_text(was),
    )


def cancellation(problem: Problem, fields: Fields) -> Change:
    """The what-if that cancels an `order`."""
    name = fields.text("order")
    return Change(what_if.without_order(problem, name), f"Cancelled the order {name}", {"order": name})


WHAT_IFS: dict[str, Callable[[Problem, Fields], Change]] = {
    "rush": rush_order,
    "stop": stop,
    "shift": extra_shift,
    "due": due_date,
    "duration": duration,
    "cancel": cancellation,
}


def tried(kind: str, revision: Revision, fields: Fields) -> Answer:
    """Put a what-if on trial."""
    revision = revision.as_trial()
    change = WHAT_IFS[kind](revision.require_problem(), fields)
    standing = revision.standing.with_problem(change.problem)
    standing = replace(standing, what_ifs=(*standing.what_ifs, WhatIf(change.label, kind, change.fields, change.found)))
    if change.span and kind == "shift":
        standing = closing_up(standing, change.span[0])
    elif change.span:
        # What only the board has taken as fact may not have happened. What was handed out as fact stays so.
        firm = standing.handed_out.result.schedule if standing.handed_out else ()
        standing = standing.reopened(change.span[0], frozenset(entry.operation for entry in firm if entry.past))
    return revision.changing(change.label, standing).repaired()


def closing_up(standing: Standing, since: int) -> Standing:
    """The standing with a request that the next repair moves work forward from the time `since` on."""
    return replace(standing, closes_up=since if standing.closes_up is None else min(since, standing.closes_up))
