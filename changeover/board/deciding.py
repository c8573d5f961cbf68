"""The edits by which a planner settles which plan stands: a pin, Keep, Discard, a fresh start, a solver's result."""

from dataclasses import replace

from changeover.board.fields import Fields
from changeover.board.revision import Answer, Revision
from changeover.board.standing import Standing
from changeover.core.errors import InputError, unknown
from changeover.core.runs.result import Result
from changeover.core.schedules.schedule import changed
from changeover.report.sections import text


def pinned(revision: Revision, fields: Fields) -> Revision:
    """The revision with the fields' `operation` pinned or unpinned, as the field `pinned` says."""
    name, pins, result = fields.text("operation"), fields.flag("pinned"), revision.require_result()
    if name not in (entries := {entry.operation: entry for entry in result.schedule}):
        raise unknown("operation", name, entries)
    if entries[name].past:
        raise InputError(f"{name} has begun, so it stays where it is without a pin")
    schedule = changed(result.schedule, lambda e: replace(e, pinned=pins) if e.operation == name else e)
    labelled = replace(revision, label=f"{'Pinned' if pins else 'Unpinned'} {name}")
    return labelled.showing(replace(result, schedule=schedule)).adopted()


def kept(revision: Revision) -> Revision:
    """The revision with its trial ended. The plan is the same, so a saved plan still counts as saved."""
    _baseline(revision)
    return replace(revision, label="Kept the what-if", baseline=None)


def discarded(revision: Revision, _: Fields) -> Answer:
    """The baseline, which has the facts that have come meanwhile."""
    return replace(_baseline(revision), label="Discarded the what-if"), []


def _baseline(revision: Revision) -> Revision:
    if revision.baseline is None:
        raise InputError("no what-if is being tried")
    return revision.baseline


def afresh(revision: Revision) -> Answer:
    """A revision with the same orders, and with nothing that the planner has settled."""
    alone = Revision("Began afresh", revision.source, Standing(revision.require_problem()))
    return alone, ["the work before is set aside, and Undo brings it back"]


def solved(revision: Revision, is_replan: bool, result: Result, is_early: bool) -> Answer:
    """The revision with a solver's result, and the notes for the planner. The result of a replan is on trial."""
    revision = revision.as_trial() if is_replan else revision
    standing = replace(revision.standing, not_before={})
    if standing.now is None and any(entry.past for entry in result.schedule):
        standing = replace(standing, now=0)
    elif standing.now is None and not revision.baseline and standing.handed_out and standing.handed_out.is_assumed:
        standing = replace(standing, handed_out=None)
    whole, early = ("Replanned", "Stopped the replan early") if is_replan else ("Solved", "Stopped the solve early")
    notes = [*["this is the best plan that it had found"] * is_early, *text.remarks(result)]
    return revision.changing(early if is_early else whole, standing).showing(result).adopted(), notes
