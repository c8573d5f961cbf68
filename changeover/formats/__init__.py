"""Reading and writing files. A format is one module and one line in `FORMATS`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from changeover.core import values
from changeover.core.errors import InputError, at, unknown
from changeover.core.problems.building.shops import with_operators
from changeover.core.problems.problem import Problem
from changeover.formats import files, problem_json, pyjobshop
from changeover.formats import layout as layouts
from changeover.formats.benchmarks import (
    cicirello,
    fab,
    fjs,
    flow_shop,
    hybrid_flow_shop,
    job_shop,
    just_in_time,
    open_shop,
    order_acceptance,
    orlib,
    project,
    project_modes,
    rabadi,
    taillard,
    upmr,
    vallada,
    workers,
)
from changeover.formats.files import PathLike, Source
from changeover.formats.findings import Findings, tell
from changeover.formats.layout import Layout
from changeover.formats.questions import Answer


@dataclass(frozen=True)
class Format:
    """How to tell a format from its content, how to read it, and which options of `read` it takes.

    Where a file could as well be in another format, `rival` gives the name of that one.
    """

    recognise: Callable[[str], bool]
    parse: Callable[..., Problem]
    options: tuple[str, ...] = ()
    rival: Callable[[str], str | None] = lambda _: None


# In the order in which they are tried: the least distinctive last.
FORMATS = {
    "json": Format(problem_json.recognise, problem_json.parse),
    "cicirello": Format(cicirello.recognise, cicirello.parse),
    "upmr": Format(upmr.recognise, upmr.parse),
    "fab": Format(fab.recognise, fab.parse),
    "vallada": Format(vallada.recognise, vallada.parse),
    "taillard": Format(taillard.recognise, taillard.parse, ("instance", "operators")),
    "jobshop1": Format(job_shop.recognise_collection, job_shop.parse_collection, ("instance", "operators")),
    "psplib": Format(project_modes.recognise, project_modes.parse),
    "project": Format(project.recognise, project.parse),
    "open-shop": Format(open_shop.recognise, open_shop.parse, ("instance",)),
    "flow-shop-setups": Format(flow_shop.recognise_with_setups, flow_shop.parse_with_setups),
    "order-acceptance": Format(order_acceptance.recognise, order_acceptance.parse),
    "jit-job-shop": Format(just_in_time.recognise_shop, just_in_time.parse_shop),
    "fjsw": Format(workers.recognise, workers.parse),
    "fjs": Format(fjs.recognise, fjs.parse, ("operators",)),
    "flow-shop": Format(flow_shop.recognise_by_machine, flow_shop.parse_by_machine, ("instance",)),
    "flow-shop-by-job": Format(flow_shop.recognise_by_job, flow_shop.parse_by_job),
    "flow-shop-no-wait": Format(lambda _: False, flow_shop.parse_no_wait),
    "flow-shop-permutation": Format(lambda _: False, flow_shop.parse_permutation, ("instance",)),
    "job-shop": Format(job_shop.recognise, job_shop.parse, ("operators",), job_shop.rival),
    "job-shop-blocking": Format(lambda _: False, job_shop.parse_blocking),
    "hybrid-flow-shop": Format(hybrid_flow_shop.recognise, hybrid_flow_shop.parse),
    "rabadi": Format(rabadi.recognise, rabadi.parse),
    "common-due-date": Format(just_in_time.recognise_common, just_in_time.parse_common, ("instance",)),
    "orlib-wt": Format(orlib.recognise, orlib.parse, ("instance", "machines")),
}
TABLE_FORMATS = ("xlsx", "csv")
LAYOUT_NOTE = "read with the layout "
"""How the note begins that names the layout. A summary repeats it."""
PROBLEM_SUFFIXES = (".json", ".xlsx")
PLAN_SETTINGS = {"date_order", "decimal", "encoding", "columns"}
"""The settings that bear on a plan's file too, whatever the format of its problem."""
_MEANINGS = {
    "flow-shop-by-job": "each row has the times of one job",
    "job-shop": "each row has pairs of a machine and a time",
}
"""How a file is understood in each of the formats that can be taken for each other."""
_MARKUP = (b"<html", b"<!doctype", b"<?xml", b"<table", b"mime-version")


def read(
    path: Source | Any,
    *,
    format: str | None = None,
    instance: int | str | None = None,
    machines: int | None = None,
    settings: Mapping[str, object] | None = None,
    columns: Mapping[str, object] | None = None,
    operators: int | None = None,
    layout: PathLike | None = None,
    ignore_unread: bool = False,
) -> Problem:
    """Read a problem.

    Raises a `QuestionError` while the input leaves something open that could change the plan. What was ignored or
    assumed is logged, and kept in the problem's `assumptions`.

    Args:
        path: A file or a folder of CSV files; an open file or a buffer; a dict with the fields of the JSON format; a
            pandas frame of jobs, or frames by the names of their tables; or PyJobShop's `Model` or `ProblemData`.
        format: The name of the file's format. By default, its content shows that.
        instance: The number or the name of one instance, in a file that holds several.
        machines: The number of machines, where the file states none.
        settings: Settings of a spreadsheet, such as {"unit": "hours"}. They go before those in the file.
        columns: By our name of a column, the file's header for it, or None. "ignore" takes a list of headers.
        operators: The number of operators that a job shop gets, of whom each operation needs one.
        layout: A file of answers and settings. By default, a changeover-layout.toml beside the input is used.
        ignore_unread: Whether to ignore every column and table that is not read, instead of asking about it.
    """
    options: dict[str, Any] = {
        "instance": instance,
        "machines": machines,
        "setting": settings or None,
        "column": columns or None,
    }
    options |= {"operators": operators, "layout": layout, "ignore_unread": ignore_unread}
    problem = examine(path, format, options, Findings())
    tell(problem.assumptions)
    return problem


def examine(path: PathLike | Any, format: str | None, given: Mapping[str, Any], findings: Findings) -> Problem:
    """Read without a word. `findings` hears how the file was understood, also if it is refused.

    The option `layout` is a path or a `Layout`. Like `ignore_unread`, it has no bearing on a format without tables.
    """
    options = {key: value for key, value in given.items() if value is not None}
    answers = options.pop("layout", None), bool(options.pop("ignore_unread", False))
    if pyjobshop.recognise(path):
        _refuse_others(options, (), "PyJobShop")
        return pyjobshop.convert(path)
    if problem_json.is_document(path):
        _refuse_others(options, (), "json")
        header = {"format": problem_json.FORMAT, "version": problem_json.VERSION}
        return problem_json.from_document(header | dict(path), "problem")
    if not files.is_source(path):
        return _read_tables(path, "frame", "problem", options, _layout(None, *answers), findings)
    with at(files.place_of(path)):
        if format is not None and format not in (*FORMATS, *TABLE_FORMATS):
            raise unknown("format", format, (*FORMATS, *TABLE_FORMATS))
        beside = Path(path) if isinstance(path, str | os.PathLike) else None
        if beside and beside.is_dir() and format in (None, "csv"):
            findings.format = "a folder of tables"
            return _read_tables(beside, "folder", beside.resolve().name, options, _layout(beside, *answers), findings)
        raw, file = files.read_bytes(path), files.name_of(path)
        is_named, has_columns = format is not None, "column" in options or answers[0] is not None
        format, text = (format, None) if format else _recognise(raw, file, has_columns)
        findings.format = "a workbook" if format == "xlsx" else format
        if format in TABLE_FORMATS:
            return _read_tables(raw, format, file.stem, options, _layout(beside, *answers), findings)
        _refuse_others(options, FORMATS[format].options, format)
        text = text or files.decode(raw)
        del raw  # A large file should be in memory once.
        if not is_named and (rival := FORMATS[format].rival(text)):
            choices = (Answer(_MEANINGS[name], "format", "", name) for name in (format, rival))
            findings.ask("", "its rows can be read in two ways", *choices)
            findings.raise_errors()
        operators = options.pop("operators", None)
        problem = FORMATS[format].parse(text, file.stem, **options)
        return problem if operators is None else with_operators(problem, values.whole(operators, "operators", low=1))


def _recognise(raw: bytes, path: Path, has_columns: bool) -> tuple[str, str | None]:
    """A file's format, and its text if that was decoded on the way. An ERP's .xls file is often text."""
    if raw.startswith((files.ZIP, files.OLE)):
        return "xlsx", None
    if raw[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith(_MARKUP):
        raise InputError("it is a web page or XML, whatever its name; open it in a spreadsheet and save it as .xlsx")
    try:
        text = files.decode(raw)
        if found := next((name for name, known in FORMATS.items() if known.recognise(text)), None):
            return found, text
        error = InputError(f"line 1 begins no known format; name one with --format ({', '.join(FORMATS)}, csv)")
    except InputError as not_text:
        error = not_text
    from changeover.formats.sheets.tables.sources import looks_like_jobs

    suffix = path.suffix.lower()
    if raw.strip() and (suffix in (".csv", ".tsv") or has_columns or looks_like_jobs(raw)):
        return "csv", None
    if suffix in files.WORKBOOK_SUFFIXES:
        return "xlsx", None
    raise error


class InapplicableError(InputError):
    """An option was given that a file's format does not take."""


def _refuse_others(options: Mapping[str, object], known: tuple[str, ...], format: str) -> None:
    for key in options:
        if key not in known:
            raise InapplicableError(f"--{key} does not apply to a {format} file; leave it out")


def _layout(path: Path | None, given: PathLike | Layout | None, ignore_unread: bool) -> Layout:
    """The layout for an input, with the answer that `ignore_unread` gives."""
    layout = given if isinstance(given, Layout) else layouts.chosen(given, path)
    return layout.answered([Answer("", "setting", "unread", "ignore")] * ignore_unread)


def _read_tables(
    source: Any, kind: str, name: str, options: Mapping[str, Any], layout: Layout, findings: Findings
) -> Problem:
    from changeover.formats.sheets.reading import read_tables

    _refuse_others(options, ("machines", "setting", "column"), "spreadsheet")
    if layout.path:
        findings.note("", f"{LAYOUT_NOTE}{layout.path.name}")
    settings = with_columns(options.get("setting", {}), options.get("column"))
    return read_tables(source, kind, name, settings, layout, options.get("machines", layout.machines), findings)


def with_columns(settings: Mapping[str, object], columns: object) -> dict[str, object]:
    """The settings with a choice of columns among them."""
    if not columns:
        return dict(settings)
    return {**settings, "columns": [settings["columns"], columns] if "columns" in settings else columns}


def check_output(path: PathLike, suffixes: tuple[str, ...] = PROBLEM_SUFFIXES) -> None:
    """Refuse a path that cannot be written, or whose extension is none of these."""
    with at(path):
        if Path(path).suffix.lower() not in suffixes:
            raise InputError(f"the extension names no format that can be written; use {' or '.join(suffixes)}")
        files.check_writable(Path(path))


def write_problem(problem: Problem, path: PathLike) -> None:
    """Save a problem atomically, as JSON or as a workbook."""
    check_output(path)
    with at(path):
        if Path(path).suffix.lower() == ".json":
            files.write_text(Path(path), problem_json.dump(problem))
        else:
            from changeover.formats.sheets import writing
            from changeover.formats.sheets.cells import saving

            saving.save(Path(path), writing.tables(problem))
