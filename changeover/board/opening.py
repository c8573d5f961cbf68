"""From files to a revision: those that the page sends, and those of the command line."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from changeover.board import answering, layout_files
from changeover.board.layout_files import LayoutFile, Upload
from changeover.board.revision import Revision, present_in
from changeover.board.source import Source, copied, path_of, read
from changeover.core.errors import InputError, at
from changeover.core.schedules.drafts import on_clock_of
from changeover.formats import files, load_plan, result_in
from changeover.formats.sheets.tables.sources import TEXT_SUFFIXES
from changeover.formats.sheets.vocabulary import key
from changeover.report.view import as_result

KINDS = ("either", "orders", "plan")
ANSWERS_HOLD = "the answers so far hold for these files too"


def with_orders(source: Source, copies: Path, label: str = "") -> Revision:
    """A revision without a plan. One for files with errors or questions holds those, so that the page can show them."""
    source, problem = read(source, copies)
    while source.options.get("ignore_unread"):
        if not (ignoring := [own for own in answering.ignoring_unread(source) if own not in source.decisions]):
            break
        source, problem = read(answering.answered(source, ignoring), copies)
    layout = f" with the layout {source.layout.name}" if source.layout and (source.tables or source.questions) else ""
    return Revision(label or f"Opened {source.name}{layout}", source, problem)


def read_again(present: Revision, source: Source, copies: Path, label: str) -> tuple[Revision, list[str]]:
    """The open files with other answers, and notes for the planner. A waiting plan is opened with the problem."""
    revision = with_orders(source, copies, label)
    if present.waiting_plan is None or revision.problem is None:
        return replace(revision, waiting_plan=present.waiting_plan), []
    try:
        planned = with_plan_file(revision, present.waiting_plan, copies, source.plan_settings())
    except InputError as error:
        return revision, [f"the plan was not opened: {error}"]
    return replace(planned, label=label), [planned.label]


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


def dropped(present: Revision, uploads: Iterable[Upload], kind: str, copies: Path) -> tuple[Revision, list[str]]:
    """Files that the page has sent, and notes for the planner. Orders are read with the answers so far.

    Of `either` kind the files are orders, unless they can only be a plan for those that are open.
    """
    layout, others = layout_files.separated(uploads)
    if layout and not others:
        return _with_layout(present, layout, copies)
    upload = copied(others, copies)
    source = replace(upload, layout=present.waiting_layout)
    source = answering.carried_over(present.source, source) if present.source else source
    source = answering.with_layout(source, layout) if layout else source
    if kind == "plan":
        return with_plan_file(present, upload, copies, source.plan_settings()), []
    opened = with_orders(source, copies)
    found = opened.require_source()
    if kind == "either" and opened.problem is None and present.problem is not None and not _awaits_answers(found):
        with suppress(InputError):
            return with_plan_file(present, upload, copies, source.plan_settings()), []
    return opened, [ANSWERS_HOLD] * bool(source.decisions and found.tables)


def _awaits_answers(source: Source) -> bool:
    """Whether files are orders that lack only answers. An export with machines and starts would pass for a plan too.

    Orders say how long the work takes. So does a plan that Changeover wrote, but that has the starts of its setups.
    """
    columns = [column for table in source.tables for column in table["columns"]]
    has_work = any(column["meaning"] in ("duration", "time_per_piece", "rate") for column in columns)
    return has_work and not source.errors and all(key(column["header"]) != key("setup_start") for column in columns)


def _with_layout(present: Revision, layout: LayoutFile, copies: Path) -> tuple[Revision, list[str]]:
    if (source := present.source) is None:
        return Revision(f"Opened the layout {layout.name}", waiting_layout=layout), ["now drop the orders"]
    if present.problem and not source.tables:
        raise InputError(f"a layout is for spreadsheets, and {source.name} is none; drop it together with its tables")
    label = f"Read {source.name} with the layout {layout.name}"
    return read_again(present, answering.with_layout(source, layout), copies, label)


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
