"""Starting a board: the work that it goes on with, and its server."""

import hashlib
import json
import logging
import socket
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import waitress
from platformdirs import user_state_path

from changeover.board import opening
from changeover.board.access import Access
from changeover.board.app import MAX_UPLOAD_BYTES, create_app
from changeover.board.history import History
from changeover.board.workspace import Workspace
from changeover.core.errors import InputError
from changeover.formats import PLAN_SETTINGS, with_columns
from changeover.formats.layout import settings_from

THREADS = 8


def history_for(problem: Path | None, plan: Path | None) -> History:
    """The same command finds the same edits."""
    paths = json.dumps([path and str(path.resolve()) for path in (problem, plan)])
    return History(user_state_path("changeover") / "boards", hashlib.sha256(paths.encode()).hexdigest()[:16])


def begin(workspace: Workspace, problem: Path | None, plan: Path | None, reading: Mapping[str, Any]) -> str | None:
    """Open the command's files, unless they are as the edits found them. Returns what there is to say of those.

    `reading` has the `options`, `settings` and `columns` of a `Source`.
    """
    history, has_edits = workspace.history, workspace.history.version > 1
    going_on = "Going on with the edits of the last time." if has_edits else None
    workspace.tell(going_on or "")
    if problem is None:
        return going_on
    source = replace(opening.copy_of(problem, history.copies), **reading)
    plan_file = plan and opening.copy_of(plan, history.copies)
    if (origin := json.dumps([asdict(source), plan_file and plan_file.folder])) == history.origin:
        return going_on
    settings = with_columns(settings_from(source.settings), [dict([pair]) for pair in source.columns])
    revision = opening.with_orders(source, history.copies)
    assert revision.source is not None
    if plan and revision.problem is None and not revision.source.tables and settings.keys() <= PLAN_SETTINGS:
        revision = opening.with_orders(replace(source, settings=[], columns=[]), history.copies)
    assert revision.source is not None
    if revision.problem is None and (plan or not revision.source.tables):
        raise InputError("\n  ".join([f"{problem}: {revision.source.errors[0]}", *revision.source.errors[1:]]))
    if plan_file:
        revision = opening.with_plan_file(revision, plan_file, history.copies, settings)
    news = "The files have changed since the last edits, and were opened afresh. Undo leads back to those."
    workspace.commit(revision, *[news] * has_edits, origin=origin)
    return news if has_edits else None


def run(listening: socket.socket, access: Access, workspace: Workspace) -> None:
    """Answer until Ctrl-C."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It warns of every request that has to wait.
    options = {"threads": THREADS, "max_request_body_size": MAX_UPLOAD_BYTES, "ident": "changeover"}
    waitress.create_server(create_app(workspace, access), sockets=[listening], **options).run()
