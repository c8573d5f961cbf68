"""A move that the page asks for, worked out: on trial while the bar is still held, or to be carried out."""

from dataclasses import replace
from typing import Any, NamedTuple

from changeover.board.fields import Fields
from changeover.board.revision import Revision
from changeover.board.showing import Showing
from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.schedules.judging import faults
from changeover.replanning.editing import Edit, Editor, Move
from changeover.replanning.what_if import job_named
from changeover.report.columns import count
from changeover.report.view import Step

MAX_REASONS = 3


class Moved(NamedTuple):
    """What a move makes of a revision. `why` it does not land where it was wanted is also the first of the `notes`."""

    showing: Showing
    notes: list[str]
    why: list[str]


def wanted(revision: Revision, fields: Fields) -> Move:
    """The move that the page asks for.

    Its `start` is in ticks, from a drag; or it is `at` a time that was typed, which need not be exact.
    """
    start, problem = fields.whole("start") if fields.has("start") else None, revision.require_problem()
    if fields.has("at"):
        start = values.whole(max(0, round(fields.time("at", problem) * (problem.clock or PLAIN).ticks)), "at")
    machine = fields.text("machine") if fields.has("machine") else None
    by = fields.whole("by", -1, 1) if fields.has("by") else 0
    return Move(fields.text("operation"), machine, start, by, fields.flag("alone"))


def worked_out(revision: Revision, editor: Editor, move: Move) -> Moved:
    """A move that would leave the operation where it is, or take it the other way, is an error."""
    result, name = revision.require_result(), move.operation
    edit = editor.moved(revision.plan, move, revision.standing.not_before, not faults(result.violations))
    old, new = (next((e for e in own if e.operation == name), None) for own in (result.schedule, edit.schedule))
    assert new is not None
    showing = _showing(revision, editor, edit, f"Moved {name} to {new.machine}, {_when(revision, new.start)}")
    step, start = showing.view.step_of[name], move.start
    if start is None and old:
        start = _neighbours_start(revision, old.machine, old.start) if move.by < 0 else new.start
    why = _reasons(showing, step, new.start if start is None else start)
    if old and old.machine == new.machine and not (move.alone and edit.schedule != result.schedule):
        if new.start == old.start:
            raise InputError(". ".join([f"{name} stays where it is", *why]))
        if new.start > old.start > (start or 0):
            later = f"{name} stays where it is, as it would only start later, at {_when(revision, new.start)}"
            raise InputError(". ".join([later, *why]))
    return Moved(showing, [*why, *_on_the_repair(revision, showing), *edit.notes], why)


def brought_forward(revision: Revision, editor: Editor, fields: Fields) -> Moved:
    """An `order` with all of its steps. That it would end no sooner is an error."""
    result, job = revision.require_result(), job_named(revision.require_problem(), fields.text("order"))
    before = dict(Showing(revision, editor.data).view.completions).get(job)
    if before is None:
        raise InputError(f"{job.name} is not in the plan")
    edit = editor.brought_forward(revision.plan, job.name, revision.standing.not_before, not faults(result.violations))
    steps = {own.name for own in revision.require_problem().operations if job.name in own.jobs}
    end = max(entry.end for entry in edit.schedule if entry.operation in steps)
    if end >= before:
        raise InputError("; ".join([f"{job.name} cannot end any sooner by going first", *edit.notes]))
    showing = _showing(revision, editor, edit, f"Brought {job.name} forward, to end {_when(revision, end)}")
    return Moved(showing, [*_on_the_repair(revision, showing), *edit.notes], [])


def landing(moved: Moved, name: str) -> dict[str, Any]:
    """Where the ghost of a held bar is drawn, and what its tip says."""
    entry = moved.showing.view.step_of[name].entry
    return {"start": entry.start, "end": entry.end, "why": moved.why}


def _when(revision: Revision, time: int) -> str:
    return revision.standing.clock.time_text(time)


def _showing(revision: Revision, editor: Editor, edit: Edit, label: str) -> Showing:
    moved = revision.changing(label, replace(revision.standing, not_before=edit.not_before))
    return Showing(moved.showing_plan(edit.schedule, edit.departed).adopted(), editor.data)


def _on_the_repair(revision: Revision, showing: Showing) -> list[str]:
    if not faults(revision.require_result().violations):
        return []
    left = len(showing.revision.require_result().violations)
    return [
        f"the plan still breaks {count(left, 'rule')}" if left else "the plan broke rules, so it was repaired first"
    ]


def _neighbours_start(revision: Revision, machine: str, start: int) -> int:
    return max((e.start for e in revision.plan if e.machine == machine and e.start < start), default=0)


def _reasons(showing: Showing, step: Step, wanted: int) -> list[str]:
    """Why a step does not start when it was wanted."""
    if step.entry.start > wanted:
        return showing.waits.between(step, wanted)[:MAX_REASONS]
    if step.entry.start == wanted:
        return []
    before = [own for own in showing.view.lines[step.entry.machine] if own.entry.end <= step.entry.start]
    place = f"behind {before[-1].entry.operation}" if before else "at the front"
    return [f"There is no room at that time, so it takes the place {place}"]
