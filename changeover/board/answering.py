"""How the planner's answers change a source. Where two say something of the same subject, the later one holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from changeover.board.fields import Fields
from changeover.board.layout_files import LayoutFile
from changeover.board.source import Decision, Pairs, Source, as_answers
from changeover.core.errors import InputError, unknown
from changeover.formats.questions import Answer, Question
from changeover.formats.sheets.vocabulary import key

Subject = tuple[str, str]
OPTIONS = ("machines", "objective")
"""The options of the command line that the page can change, and that hold for the next files."""


def wording(question: Question) -> str:
    """The reader gives only the name of a column or a table that it does not read."""
    if question.ignoring is None:
        return question.text
    return f"what does {'the column ' * (question.ignoring.flag == 'column')}{question.text} hold?"


def chosen(source: Source, fields: Fields) -> Decision:
    """The page's choice for the first open question: the number of an `answer`, and the `value` if it needs one."""
    if not source.questions:
        raise InputError("no question is open")
    question = source.questions[0]
    answer = question.answers[fields.whole("answer", high=len(question.answers) - 1)]
    return Decision(wording(question), answer.typed(fields.text("value").strip()) if answer.is_example else answer)


def refuse_mistyped(source: Source, answer: Answer) -> None:
    """Raise the error that reading the source has found in this answer's value, if it found one."""
    if fault := answer.fault_among(source.errors):
        raise InputError(fault)


def ignoring_unread(source: Source) -> list[Decision]:
    """The answers that ignore each column and table which is asked about because it is not read."""
    return [Decision(wording(question), question.ignoring) for question in source.questions if question.ignoring]


def answered(source: Source, decisions: Sequence[Decision]) -> Source:
    """The source with more answers.

    A flag would overrule them, so a flag of the same subject becomes an earlier answer.
    """
    subjects = {subject for decision in decisions for subject in _subjects(decision.answer)}
    rivals = [flag for flag in source.flags() if not subjects.isdisjoint(_subjects(flag))]
    source = _without_flags(source, rivals)
    return replace(source, decisions=(*source.decisions, *(Decision("", flag) for flag in rivals), *decisions))


def taken_back(source: Source, number: int) -> Source:
    """The source without one of its answers. --ignore-unread would give that answer again, so it is dropped too."""
    options = {name: value for name, value in source.options.items() if name != "ignore_unread"}
    return replace(source, options=options, decisions=source.decisions[:number] + source.decisions[number + 1 :])


def with_flags(source: Source, settings: Pairs, columns: Pairs) -> Source:
    """The source with the page's settings and columns.

    A new choice replaces the answers about its header or setting.
    """
    changed = replace(source, settings=settings, columns=columns)
    new = [flag for flag in changed.flags() if flag not in source.flags()]
    return _without_decisions(changed, {_subjects(flag)[0] for flag in new})


def with_layout(source: Source, file: LayoutFile) -> Source:
    """The source with another layout, which replaces the answers and flags about the same headers and settings."""
    layout = file.parsed()
    subjects = {_subjects(answer)[0] for answer in as_answers(layout.settings, layout.columns)}
    source = _without_flags(source, [flag for flag in source.flags() if _subjects(flag)[0] in subjects])
    return replace(_without_decisions(source, subjects), layout=file)


def carried_over(old: Source | None, new: Source) -> Source:
    """New files with all that was said of the old ones' tables. Flags become answers, whose headers may be absent."""
    if old is None:
        return new
    answers = [decision for decision in old.decisions if decision.answer.flag != "format"]
    decisions = (*answers, *(Decision("", flag) for flag in old.flags()))
    options = {name: value for name, value in old.options.items() if name in OPTIONS and (old.tables or old.questions)}
    return replace(new, options=options, layout=old.layout, decisions=decisions)


def with_options(source: Source, typed: Mapping[str, str]) -> Source:
    """The source with the values of the `OPTIONS` that were typed on the page."""
    options: dict[str, Any] = {name: value for name, value in source.options.items() if name not in OPTIONS}
    for name, text in typed.items():
        if name not in OPTIONS:
            raise unknown("option", name, OPTIONS)
        if name == "machines" and not re.fullmatch(r"[0-9]{1,9}", text.strip()):
            raise InputError(f"machines is {text!r}; give their number, as in 3")
        options[name] = int(text) if name == "machines" else text
    return replace(source, options=options)


def shown(source: Source) -> dict[str, Any]:
    """What the page shows: the first open question, how many there are, and the answers so far."""
    return {
        "question": _shown_question(source.questions[0]) if source.questions else None,
        "left": len(source.questions),
        "unread": [question.text for question in source.questions if question.ignoring],
        "given": [_shown_decision(decision) for decision in source.decisions],
        "layout": source.layout and source.layout.name,
        "canSave": source.has_answers(),
    }


def _shown_question(question: Question) -> dict[str, Any]:
    answers = [
        {"meaning": answer.meaning, "flag": str(answer), "example": answer.value if answer.is_example else None}
        for answer in question.answers
    ]
    return {"place": question.place, "text": wording(question), "samples": question.samples, "answers": answers}


def _shown_decision(decision: Decision) -> dict[str, str]:
    return {"question": decision.question, "meaning": decision.answer.meaning, "flag": str(decision.answer)}


def _subjects(answer: Answer) -> list[Subject]:
    """What an answer is about: first its header, sheet or setting, and then the table of ours that it fills."""
    name, _, title = answer.value.partition("=")
    if answer.flag == "column":
        return [("header", key(answer.value)) if answer.value else ("column", key(answer.name))]
    if answer.name == "column":
        return [("header", key(title))]
    if answer.name == "table":
        return [("sheet", key(title)), *[("table", key(name))] * (name != "ignore")]
    return [(answer.flag, answer.name)]


def _without_decisions(source: Source, subjects: set[Subject]) -> Source:
    kept = (decision for decision in source.decisions if _subjects(decision.answer)[0] not in subjects)
    return replace(source, decisions=tuple(kept))


def _without_flags(source: Source, flags: Sequence[Answer]) -> Source:
    kept = [flag for flag in source.flags() if flag not in flags]
    settings = [[flag.name, flag.value] for flag in kept if flag.flag == "setting"]
    columns = [[flag.name, flag.value] for flag in kept if flag.flag == "column"]
    return replace(source, settings=settings, columns=columns)
