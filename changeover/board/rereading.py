"""The edits that have the open files read again: answers, settings and chosen columns."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from changeover.board import answering
from changeover.board.fields import Fields
from changeover.board.opening import read_again
from changeover.board.revision import Answer, Revision
from changeover.core.errors import InputError


def _with_flags(revision: Revision, fields: Fields, copies: Path) -> Answer:
    source = answering.with_flags(revision.require_source(), fields.pairs("settings"), fields.pairs("columns"))
    if fields.has("options"):
        source = answering.with_options(source, dict(map(tuple, fields.pairs("options"))))  # type: ignore[arg-type]
    return read_again(revision, source, copies, f"Read {source.name} again")


def _answer(revision: Revision, fields: Fields, copies: Path) -> Answer:
    source = revision.require_source()
    decision = answering.chosen(source, fields)
    answer = read_again(revision, answering.answered(source, [decision]), copies, f"Answered {decision.answer}")
    answering.refuse_mistyped(answer[0].require_source(), decision.answer)
    return answer


def _ignore_unread(revision: Revision, _: Fields, copies: Path) -> Answer:
    source = revision.require_source()
    if not (decisions := answering.ignoring_unread(source)):
        raise InputError("no unread column or table is in question")
    return read_again(revision, answering.answered(source, decisions), copies, "Ignored all that is not read")


def _take_back(revision: Revision, fields: Fields, copies: Path) -> Answer:
    source = revision.require_source()
    if not source.decisions:
        raise InputError("no answer has been given")
    number = fields.whole("answer", high=len(source.decisions) - 1)
    return read_again(
        revision, answering.taken_back(source, number), copies, f"Took back {source.decisions[number].answer}"
    )


def _remove_layout(revision: Revision, _: Fields, copies: Path) -> Answer:
    source = revision.require_source()
    if source.layout is None:
        raise InputError("no layout is in use")
    return read_again(revision, replace(source, layout=None), copies, f"Read {source.name} without its layout")


READINGS: dict[str, Callable[[Revision, Fields, Path], Answer]] = {
    "read": _with_flags,
    "answer": _answer,
    "ignore-unread": _ignore_unread,
    "take-back": _take_back,
    "remove-layout": _remove_layout,
}
