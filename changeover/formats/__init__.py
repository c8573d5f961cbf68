"""Reading and writing files. A format is one module and one line in `FORMATS`."""

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from changeover.core.drafts import completed, on_clock_of
from changeover.core.errors import InputError, at, unknown
from changeover.core.problem import Problem, require_problem
from changeover.core.result import Result
from changeover.core.schedule import Schedule
from changeover.formats import (
    cicirello,
    files,
    fjs,
    flow_shop,
    hybrid_flow_shop,
    job_shop,
    orlib,
    problem_json,
    rabadi,
    result_json,
    taillard,
    vallada,
)
from changeover.formats.files import PathLike


@dataclass(frozen=True)
class Format:
    """How to tell a format from its content, how to read it, and which options of `read` it takes."""

    recognise: Callable[[str], bool]
    parse: Callable[..., Problem]
    options: tuple[str, ...] = ()


# In the order in which they are tried: the least distinctive last.
FORMATS = {
    "json": Format(problem_json.recognise, problem_json.parse),
    "cicirello": Format(cicirello.recognise, cicirello.parse),
    "vallada": Format(vallada.recognise, vallada.parse),
    "taillard": Format(taillard.recognise, taillard.parse, ("instance",)),
    "jobshop1": Format(job_shop.recognise_collection, job_shop.parse_collection, ("instance",)),
    "fjs": Format(fjs.recognise, fjs.parse),
    "flow-shop": Format(flow_shop.recognise_by_machine, flow_shop.parse_by_machine, ("instance",)),
    "flow-shop-by-job": Format(flow_shop.recognise_by_job, flow_shop.parse_by_job),
    "job-shop": Format(job_shop.recognise, job_shop.parse),
    "hybrid-flow-shop": Format(hybrid_flow_shop.recognise, hybrid_flow_shop.parse),
    "rabadi": Format(rabadi.recognise, rabadi.parse),
    "orlib-wt": Format(orlib.recognise, orlib.parse, ("instance", "machines")),
}
TABLE_FORMATS = ("xlsx", "csv")
PROBLEM_SUFFIXES = (".json", ".xlsx")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read(
    path: PathLike | Any,
    *,
    format: str | None = None,
    instance: int | str | None = None,
    machines: int | None = None,
    settings: Mapping[str, object] | None = None,
) -> Problem:
    """Read a problem from a file, a folder of CSV files, a pandas frame of jobs, or frames by their tables' names.

    A file's format is the one that its content shows, unless `format` names one. `instance` picks one from a
    collection, and `machines` gives the machine count where there is none. `settings` go before those of the tables.
    """
    options = {"instance": instance, "machines": machines, "setting": settings or None}
    options = {key: value for key, value in options.items() if value is not None}
    if not isinstance(path, str | os.PathLike):
        return _read_tables(path, "frame", "problem", options)
    with at(path):
        if format is not None and format not in (*FORMATS, *TABLE_FORMATS):
            raise unknown("format", format, (*FORMATS, *TABLE_FORMATS))
        file = Path(path)
        if file.is_dir() and format in (None, "csv"):
            return _read_tables(file, "folder", file.resolve().name, options)
        raw, file = files.read_bytes(file), files.unpacked_name(file)
        format, text = (format, None) if format else _recognise(raw, file)
        if format in TABLE_FORMATS:
            return _read_tables(raw, format, file.stem, options)
        _refuse_others(options, FORMATS[format].options, format)
        text = text or files.decode(raw)
        del raw  # A large file should be in memory once.
        problem = FORMATS[format].parse(text, file.stem, **options)
        for note in problem.assumptions:
            logging.getLogger("changeover").warning("note: %s", note)
        return problem


def _recognise(raw: bytes, path: Path) -> tuple[str, str | None]:
    """A file's format, and its text if that was decoded on the way."""
    if raw.startswith(_OLD_EXCEL):
        raise InputError("it is an old .xls workbook, or has a password; save it as .xlsx without one")
    if raw.startswith(_ZIP) or path.suffix.lower() == ".xlsx":
        return "xlsx", None
    try:
        text = files.decode(raw)
        if found := next((name for name, known in FORMATS.items() if known.recognise(text)), None):
            return found, text
        error = InputError(f"line 1 begins no known format; name one with --format ({', '.join(FORMATS)}, csv)")
    except InputError as not_text:
        error = not_text
    from changeover.formats.sheets.sources import looks_like_jobs

    if raw.strip() and (path.suffix.lower() in (".csv", ".tsv") or looks_like_jobs(raw)):
        return "csv", None
    raise error


def _refuse_others(options: Mapping[str, object], known: tuple[str, ...], format: str) -> None:
    for key in options:
        if key not in known:
            raise InputError(f"--{key} does not apply to a {format} file; leave it out")


def _read_tables(source: Any, kind: str, name: str, options: Mapping[str, Any]) -> Problem:
    from changeover.formats.sheets.reading import read_tables

    _refuse_others(options, ("machines", "setting"), "spreadsheet")
    return read_tables(source, kind, name, options.get("setting", {}), options.get("machines"))


def read_result(path: PathLike) -> Result:
    """Read a result that `write` saved."""
    with at(path):
        return result_json.parse(files.read_text(Path(path)))


def load_plan(
    path: PathLike, problem: Problem, settings: Mapping[str, object] | None = None
) -> tuple[Problem, Schedule]:
    """A plan, and the problem on a clock that is fine enough for it."""
    with at(path):
        raw, suffix = files.read_bytes(Path(path)), files.unpacked_name(Path(path)).suffix.lower()
        if not raw.startswith(_ZIP) and suffix not in (".csv", ".tsv", ".xlsx"):
            text = files.decode(raw)
            if suffix == ".json" or problem_json.recognise(text):
                schedule, clock = result_json.parse_schedule(text)
                return on_clock_of(problem, schedule, clock or problem.clock)
        from changeover.formats.sheets.plans import read_drafts

        return completed(problem, read_drafts(raw, problem, settings or {}))


def read_plan(path: PathLike, problem: Problem) -> Schedule:
    """Read a plan for `check` or as a start: a result file, or a workbook or CSV file that was written from one."""
    require_problem(problem)
    finer, schedule = load_plan(path, problem)
    if finer.clock != problem.clock:
        raise InputError(f"{path}: its times are finer than the problem's; round them, or set a finer resolution")
    return schedule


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
            from changeover.formats.sheets import workbook, writing

            workbook.save(Path(path), writing.tables(problem))
