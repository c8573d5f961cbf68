"""The sheets, files or frames in which a problem's tables may stand."""

from functools import partial
from pathlib import Path
from typing import Any

from changeover.core.errors import InputError, at
from changeover.formats import files
from changeover.formats.findings import Findings
from changeover.formats.sheets.cells import delimited, frames, workbooks
from changeover.formats.sheets.cells.grid import Fit, Grid, Source
from changeover.formats.sheets.tables.matching import columns_in, fit
from changeover.formats.sheets.tables.schemas import JOBS
from changeover.formats.sheets.vocabulary import key, meanings

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def find(source: Any, kind: str, encoding: str | None, findings: Findings) -> list[Source]:
    """In a "folder", in a "frame" or several, or in the content of an "xlsx" or "csv" file."""
    if kind == "folder":
        return _in_folder(source, encoding, findings)
    if kind == "csv":
        return [Source("jobs", "", partial(delimited.load, source, "jobs", "", encoding))]
    return workbooks.sheets(source) if kind == "xlsx" else frames.sources(source)


def looks_like_jobs(raw: bytes) -> bool:
    """Whether a file begins as a table of jobs."""
    try:
        found = columns_in(delimited.load(raw[:20_000], "jobs", "", None, partial(fit, JOBS)), JOBS)
    except InputError:
        return False
    return "job" in found and len(found) > 1


def _in_folder(folder: Path, encoding: str | None, findings: Findings) -> list[Source]:
    """Its CSV files, and the workbooks of one sheet that have a table's name. Others are likelier plans."""
    try:
        found = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    paths: dict[str, Path] = {}
    for path in (path for path in found if path.suffix.lower() in TEXT_SUFFIXES):
        if paths.setdefault(path.stem, path) != path:
            findings.error(path.name, f"it has the name of {paths[path.stem].name}; remove one of them")
    tables = meanings("tables")
    in_text = {tables.get(key(stem)) for stem in paths}
    for path in (path for path in found if path.suffix.lower() in files.WORKBOOK_SUFFIXES):
        if tables.get(key(path.stem)) not in (None, *in_text) and _sheets(path) == 1:
            paths.setdefault(path.stem, path)
        else:
            findings.note(path.name, "ignored: in a folder, a workbook needs one sheet, and a table's name of its own")
    return [Source(stem, path.name, partial(_load, path, encoding)) for stem, path in paths.items()]


def _sheets(path: Path) -> int:
    with at(path.name):
        return len(workbooks.sheets(files.read_bytes(path)))


def _load(path: Path, encoding: str | None, fit: Fit) -> Grid:
    with at(path.name):
        raw = files.read_bytes(path)
        if path.suffix.lower() in TEXT_SUFFIXES:
            return delimited.load(raw, path.stem, path.name, encoding, fit) if raw.strip() else Grid("", path.name, {})
        grid = workbooks.sheets(raw)[0].load(fit)
        grid.place = path.name
        return grid
