"""From files to a revision: those that the page sends, and those of the command line."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from changeover.board.revision import Revision, present_in
from changeover.board.source import Source, copied, path_of, read
from changeover.core.errors import InputError, at
from changeover.core.schedules.drafts import on_clock_of
from changeover.formats import PLAN_SETTINGS, files, load_plan, result_in
from changeover.formats.layout import settings_from
from changeover.formats.sheets.tables.sources import TEXT_SUFFIXES
from changeover.report.view import as_result

KINDS = ("either", "orders", "plan")


def with_orders(source: Source, copies: Path, label: str = "") -> Revision:
    """A revision without a plan. One for files that have errors holds those, so that the page can mend them."""
    source, problem = read(source, copies)
    return Revision(label or f"Opened {source.name}", source, problem)


def with_plan_file(revision: Revision, file: Source, copies: Path, settings: Mapping[str, Any]) -> Revision:
    """With a plan as it stands in a file, broken rules and all."""
    path = path_of(file, copies)
    try:
        problem, plan = load_plan(path, revision.require_problem(), settings)
    except InputError as error:
        raise InputError(str(error).replace(str(path), file.name)) from None
    if not {entry.operation for entry in plan} & {operation.name for operation in problem.operations}:
        raise InputError(f"{file.name}: it places no operation of this problem; give a plan that was made for it")
    result = as_result(problem, plan, result_in(path))
    now = present_in(plan) if (stated := result.settings.get("freeze_until")) is None else int(stated)
    label = f"Opened the plan {file.name}"
    return Revision(label, revision.source, problem, now=now, changes_made=revision.changes_made).with_result(result)


def with_plan_of(revision: Revision, other: Revision) -> Revision:
    """With the plan of other orders, as it stands: yesterday's, to replan from."""
    problem, plan = on_clock_of(revision.require_problem(), other.plan, other.require_result().clock)
    return replace(revision, label="Took over the plan before", problem=problem, now=present_in(plan)).with_plan(plan)


def dropped(present: Revision, upload: Source, kind: str, copies: Path) -> Revision:
    """Files that the page has sent. Of `either` kind they are orders, unless they can only be a plan for those open."""
    settings = settings_from(present.source.settings if present.source else ())
    settings = {name: value for name, value in settings.items() if name in PLAN_SETTINGS}
    if kind == "plan":
        return with_plan_file(present, upload, copies, settings)
    opened = with_orders(upload, copies)
    if kind == "either" and opened.problem is None and present.problem is not None:
        with suppress(InputError):
            return with_plan_file(present, upload, copies, settings)
    return opened


def copy_of(path: Path, copies: Path) -> Source:
    """A copy of a file, or of the tables in a folder."""

    def contents(paths: list[Path]) -> Iterator[tuple[str, IO[bytes]]]:
        for own in paths:
            with at(own):
                yield files.unpacked_name(own).name, BytesIO(files.read_bytes(own))

    if not path.is_dir():
        return copied(contents([path]), copies)
    suffixes = (*TEXT_SUFFIXES, *files.WORKBOOK_SUFFIXES)
    with at(path):
        if not (tables := sorted(own for own in path.iterdir() if own.suffix.lower() in suffixes and own.is_file())):
            raise InputError("the folder holds no table; put jobs.csv into it")
    return copied(contents(tables), copies, path.resolve().name or "orders")
