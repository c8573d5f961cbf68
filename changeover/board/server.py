"""Starting a board: the work that it goes on with, and its server."""

import hashlib
import json
import logging
import socket
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import waitress
from platformdirs import user_state_path

from changeover.board import answering, layout_files, opening
from changeover.board.access import Access
from changeover.board.app import MAX_UPLOAD_BYTES, create_app
from changeover.board.history import History
from changeover.board.revision import Answer, Revision
from changeover.board.source import Decision, Source, as_answers
from changeover.board.workspace import Workspace
from changeover.core.errors import InputError
from changeover.formats import PLAN_SETTINGS, with_columns
from changeover.formats.layout import settings_from

THREADS = 8


def history_for(problem: Path | None, plan: Path | None) -> History:
    """The history of a command's files. The same command finds the same edits."""
    paths = json.dumps([path and str(path.resolve()) for path in (problem, plan)])
    return History(user_state_path("changeover") / "boards", hashlib.sha256(paths.encode()).hexdigest()[:16])


def begin(workspace: Workspace, problem: Path | None, plan: Path | None, reading: Mapping[str, Any]) -> str | None:
    """Open the command's files, unless they are as the edits found them. Returns what there is to say of those.

    `reading` has the `options`, `settings` and `columns` of a `Source`, and the path of a `layout` if one is named.
    """
    history, has_edits = workspace.history, workspace.history.version > 1
    going_on = "Going on with the edits of the last time." if has_edits else None
    workspace.tell(going_on or "")
    workspace.recover()
    if problem is None:
        return going_on
    flags = {name: value for name, value in reading.items() if name != "layout"}
    layout = layout_files.for_input(problem, reading.get("layout"))
    source = replace(opening.copy_of(problem, history.copies), layout=layout, **flags)
    plan_file = opening.copy_of(plan, history.copies) if plan else None
    origin, last = _origin(source, plan_file), history.present.source
    if origin == history.origin:
        return going_on
    if last and _has_same_files(origin, history.origin) and _says_nothing_new(source, history.present):
        history.set_origin(origin)
        return going_on
    if last and (last.name, last.options, last.layout) == (source.name, source.options, layout):
        source = replace(source, decisions=_given_on_the_page(last, history.origin))
    revision, notes = _opened(history.present.settled(), problem, source, plan_file, history.copies)
    news = "The files have changed since the last edits, and were read again. Undo leads back to those."
    notes = [news] * has_edits + [opening.ANSWERS_HOLD] * bool(source.decisions) + notes
    workspace.commit(revision, *notes, origin=origin)
    return news if has_edits else None


def _given_on_the_page(source: Source, origin: str | None) -> tuple[Decision, ...]:
    """The answers, settings and columns that were no flags of the last command."""
    command = json.loads(origin)[0] if origin else {}
    flags = as_answers(command.get("settings", ()), command.get("columns", ()))
    given = answering.carried_over(source, source).decisions
    return tuple(own for own in given if own.question or own.answer not in flags)


def _origin(source: Source, plan_file: Source | None) -> str:
    """What the command line gives. Stored histories are known by this very text, so its empty lists have to stay."""
    given = {name: getattr(source, name) for name in ("folder", "name", "options", "settings", "columns")}
    parts: list[Any] = [given | {"tables": [], "errors": [], "notes": []}, plan_file and plan_file.folder]
    return json.dumps([*parts, source.layout.text] if source.layout else parts)


def _has_same_files(origin: str, other: str | None) -> bool:
    """Whether two origins differ in their layouts at most."""
    return other is not None and bool(json.loads(origin)[:2] == json.loads(other)[:2])


def _says_nothing_new(source: Source, present: Revision) -> bool:
    """Whether a source's layout leaves the open problem as it is, as does the one that was saved from its answers."""
    last = present.require_source()
    if present.problem and not last.tables:
        return last.folder == source.folder
    new, old = source.whole_layout(), last.whole_layout()
    return (set(new.settings), set(new.columns), new.machines) == (set(old.settings), set(old.columns), old.machines)


def _opened(present: Revision, problem: Path, source: Source, plan_file: Source | None, copies: Path) -> Answer:
    """The command's files. Errors that the page could do nothing about are raised."""
    settings = with_columns(settings_from(source.settings), [dict([pair]) for pair in source.columns])
    revision, notes = opening.with_orders(present, source, copies)
    found = revision.require_source()
    if plan_file and found.errors and not found.tables and settings.keys() <= PLAN_SETTINGS:
        revision, notes = opening.with_orders(present, replace(source, settings=[], columns=[]), copies)
        found = revision.require_source()
    if found.questions:
        return replace(revision, waiting_plan=plan_file), notes
    if found.errors and (plan_file or not found.tables):
        raise InputError("\n  ".join([f"{problem}: {found.errors[0]}", *found.errors[1:]]))
    if plan_file is None:
        return revision, notes
    return opening.with_plan_file(revision, plan_file, copies, source.plan_settings() | settings)


def run(listening: socket.socket, access: Access, workspace: Workspace) -> None:
    """Answer requests until Ctrl-C."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It warns of every request that has to wait.
    options = {"threads": THREADS, "max_request_body_size": MAX_UPLOAD_BYTES, "ident": "changeover"}
    waitress.create_server(create_app(workspace, access), sockets=[listening], **options).run()
