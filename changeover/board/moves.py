"""A move that the page asks for, worked out: on trial while the bar is still held, or to be carried out."""

from dataclasses import replace
from typing import NamedTuple

from changeover.board.fields import Fields
from changeover.board.revision import Revision
from changeover.board.showing import Showing
from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.problems.clock import PLAIN
from changeover.core.schedules.judging import faults
from changeover.replanning.editing import Editor, Move


class Moved(NamedTuple):
    """What a move makes of a revision."""

    origin: Revision
    move: Move
    showing: Showing
    notes: list[str]


def wanted(revision: Revision, fields: Fields) -> Move:
    """Its `start` is in ticks, from a drag; or it is `at` a time that was typed, which need not be exact."""
    start, problem = fields.whole("start") if fields.has("start") else None, revision.require_problem()
    if fields.has("at"):
        start = values.whole(max(0, round(fields.time("at", problem) * (problem.clock or PLAIN).ticks)), "at")
    machine = fields.text("machine") if fields.has("machine") else None
    by = fields.whole("by", -1, 1) if fields.has("by") else 0
    return Move(fields.text("operation"), machine, start, by, fields.flag("alone"))


def worked_out(revision: Revision, editor: Editor, move: Move) -> Moved:
    """A move that would change nothing is an error."""
    result, name = revision.require_result(), move.operation
    edit = editor.moved(revision.plan, move, revision.not_before, not faults(result.violations))
    if edit.schedule == result.schedule:
        raise InputError("; ".join([f"{name} stays where it is", *edit.notes]))
    entry = next(entry for entry in edit.schedule if entry.operation == name)
    label = f"Moved {name} to {entry.machine}, {(result.clock or PLAIN).time_text(entry.start)}"
    moved = replace(revision, label=label, not_before=edit.not_before).with_plan(edit.schedule, edit.departed)
    return Moved(revision, move, Showing(moved, editor.data), edit.notes)
