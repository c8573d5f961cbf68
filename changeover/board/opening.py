"""From files to a revision: those that the page sends, and those of the command line."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from changeover.board import answering, facts, layout_files, morning
from changeover.board.fields import Fields
from changeover.board.layout_files import LayoutFile, Upload
from changeover.board.revision import Answer, Revision
from changeover.board.source import Source, copied, path_of, read
from changeover.board.standing import HandedOut, Standing
from changeover.core.errors import InputError, at
from changeover.core.schedules.schedule import changed
from changeover.formats import files
from changeover.formats.findings import quoted
from changeover.formats.plans import load_plan, result_in
from changeover.formats.sheets.plans.telling import is_plan_file, present_of
from changeover.formats.sheets.tables.sources import TEXT_SUFFIXES
from changeover.report.view import as_result

KINDS = ("either", "orders", "plan")
ANSWERS_HOLD = "the answers so far hold for these files too"
SET_ASIDE = "the work before is for another plant, so it is set aside, and Undo brings it back"


def with_orders(present: Revision, source: Source, copies: Path, label: str = "") -> Answer:
    """A revision without a plan, in which what stands waits to be taken over.

    One for files with errors or questions holds those, so that the page can show them.
    """
    source, problem = read(source, copies)
    while source.options.get("ignore_unread"):
        if not (ignoring := [own for own in answering.ignoring_unread(source) if own not in source.decisions]):
            break
        source, problem = read(answering.answered(source, ignoring), copies)
    layout = f" with the layout {source.layout.name}" if source.layout and (source.tables or source.questions) else ""
    label, standing = label or f"Opened {source.name}{layout}", facts.with_reports_taken(present.comparable()).standing
    if standing and (problem is None or morning.can_take_over(standing, problem)):
        return Revision(label, source, standing, is_waiting=True, new_orders=problem), []
    return Revision(label, source, Standing(problem)), [SET_ASIDE] * bool(standing)


def read_again(present: Revision, source: Source, copies: Path, label: str) -> Answer:
    """The open files with other answers. A waiting plan is opened with the problem."""
    revision, notes = with_orders(present, source, copies, label)
    return _with_waiting_plan(replace(revision, waiting_plan=present.waiting_plan), notes, copies)


def _with_waiting_plan(revision: Revision, notes: list[str], copies: Path) -> Answer:
    if (file := revision.waiting_plan) is None or revision.problem is None:
        return revision, notes
    revision = replace(revision, waiting_plan=None)
    try:
        planned, more = with_plan_file(revision, file, copies, revision.require_source().plan_settings())
    except InputError as error:
        return revision, [*notes, f"the plan was not opened: {error}"]
    return replace(planned, label=revision.label), [planned.label, *notes, *more]


def with_plan_file(revision: Revision, file: Source, copies: Path, settings: Mapping[str, Any]) -> Answer:
    """The revision with a plan as it stands in a file, broken rules and all.

    The plan is repaired only if the board's present is later than the plan's own.
    """
    revision.require_problem()
    notes: list[str] = []
    if revision.is_waiting:
        unplanned = replace(revision.standing, plan=None, handed_out=None)
        revision, notes = morning.taken_over(replace(revision, standing=unplanned), Fields({}))
    path = path_of(file, copies)
    try:
        problem, plan = load_plan(path, revision.require_problem(), settings)
    except InputError as error:
        raise InputError(str(error).replace(str(path), file.name)) from None
    if not {entry.operation for entry in plan} & {operation.name for operation in problem.operations}:
        raise InputError(f"{file.name}: it places no operation of this problem; give a plan that was made for it")
    # A plan may outlive an order, and must then tell what that has left its machine set up for.
    families = {operation.name: operation.family for operation in problem.operations if problem.setups}
    plan = changed(plan, lambda entry: replace(entry, family=families.get(entry.operation, entry.family)))
    standing, own = revision.standing.with_problem(problem), present_of(path, problem, plan)
    now = max((time for time in (standing.now, own) if time is not None), default=None)
    opened = Revision(f"Opened the plan {file.name}", revision.source, replace(standing, now=now, not_before={}))
    opened = opened.showing(as_result(problem, plan, result_in(path))).adopted()
    opened = replace(opened, standing=replace(opened.standing, handed_out=HandedOut.of(opened.require_result())))
    if now is not None and now > (own or 0):
        opened, more = opened.repaired()
        return opened, [*notes, f"the present stays at {standing.clock.time_text(now)}", *more]
    return opened, notes


def dropped(present: Revision, uploads: Iterable[Upload], kind: str, folder: str | None, copies: Path) -> Answer:
    """Files that the page has sent, perhaps those of a `folder`. Orders are read with the answers so far.

    Of `either` kind, a file is a plan if its columns say so. That it fails as orders does not make it one.
    """
    layout, others = layout_files.separated(uploads)
    if layout and not others:
        return _with_layout(present, layout, copies)
    source = answering.carried_over(present.source, Source("", "", layout=present.waiting_layout))
    source = answering.with_layout(source, layout) if layout else source
    plans, settings = others if kind == "plan" else [], source.plan_settings()
    if kind == "either" or (kind == "orders" and others[1:]):
        plans = [upload for upload in others if is_plan_file(_content(upload), upload[0], settings)]
    tables = [upload for upload in others if all(upload is not plan for plan in plans)]
    if plans and not tables:
        if plans[1:]:
            raise InputError(f"there are several plans, {quoted(name for name, _ in plans)}; give only one")
        if present.problem is None:
            raise InputError(f"{plans[0][0]} is a plan; open its orders first, or drop both together")
        return with_plan_file(present, copied(plans, copies), copies, settings)
    upload = copied(tables, copies, folder if tables[1:] else None)
    opened, notes = with_orders(present, replace(source, folder=upload.folder, name=upload.name), copies)
    found = opened.require_source()
    is_hopeless = not (found.tables or found.questions or tables[1:] or found.name.lower().endswith(TEXT_SUFFIXES))
    if found.errors and is_hopeless and present.source:
        raise InputError(f"{found.name}: {found.errors[0]}")
    notes += [ANSWERS_HOLD] * bool(source.decisions and found.tables)
    notes += [f"none of the plans {quoted(name for name, _ in plans)} was opened; drop the one that counts"] * bool(
        plans[1:]
    )
    return _with_waiting_plan(
        replace(opened, waiting_plan=copied(plans, copies) if len(plans) == 1 else None), notes, copies
    )


def _content(upload: Upload) -> bytes:
    raw = upload[1].read()
    upload[1].seek(0)
    return raw


def _with_layout(present: Revision, layout: LayoutFile, copies: Path) -> Answer:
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
