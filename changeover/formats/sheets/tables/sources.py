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
from changeover.formats.sheets.tables.schemas import JOBS, PLAN

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def find(source: Any, kind: str, encoding: str | None, findings: Findings) -> list[Source]:
    """The sources in a "folder", in a "frame" or several, or in the content of an "xlsx" or "csv" file."""
    if kind == "folder":
        return _in_folder(source, encoding, findings)
    if kind == "csv":
        return [Source("jobs", "", partial(delimited.load, source, "jobs", "", encoding))]
    return workbooks.sheets(source) if kind == "xlsx" else frames.sources(source)


def looks_like_jobs(raw: bytes) -> bool:
    """Whether a file begins as a table of jobs."""
    try:
        found = columns_in(
            delimited.load(files.decode(raw)[:20_000].encode(), "jobs", "", "utf-8", partial(fit, JOBS)), JOBS
        )
    except InputError:
        return False
    return "job" in found and len(found) > 1


def _in_folder(folder: Path, encoding: str | None, findings: Findings) -> list[Source]:
    """A folder's CSV files and workbooks of one sheet. Other workbooks cannot be read there, and plans need not be."""
    try:
        found = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    paths: dict[str, Path] = {}
    for path in (path for path in found if path.suffix.lower() in TEXT_SUFFIXES):
        if paths.setdefault(path.stem, path) != path:
            findings.error(path.name, f"it has the name of {paths[path.stem].name}; remove one of them")
    for path in (path for path in found if path.suffix.lower() in files.WORKBOOK_SUFFIXES):
        sheets = _sheets(path)
        if len(sheets) > 1 and any(map(_is_plan, sheets)):
            findings.note(path.name, "ignored, as it is a plan")
        else:
            paths[path.name if path.stem in paths or len(sheets) != 1 else path.stem] = path
    return [Source(title, path.name, partial(_load, path, encoding)) for title, path in paths.items()]


def _sheets(path: Path) -> list[Source]:
    with at(path.name):
        return workbooks.sheets(files.read_bytes(path))


def _is_plan(sheet: Source) -> bool:
    return is_plan(sheet.load(partial(fit, PLAN)))


def is_plan(grid: Grid) -> bool:
    """Whether a grid has the columns of a plan that Changeover wrote."""
    return {"operation", "machine", "setup_start", "start", "end"} <= columns_in(grid, PLAN).keys()


def _load(path: Path, encoding: str | None, fit: Fit) -> Grid:
    with at(path.name):
        raw = files.read_bytes(path)
        if path.suffix.lower() in TEXT_SUFFIXES:
            return delimited.load(raw, path.stem, path.name, encoding, fit) if raw.strip() else Grid("", path.name, {})
        sheet, *others = workbooks.sheets(raw)
        if others:
            raise InputError("in a folder, a workbook can have only one sheet; save each as a file of its own")
        grid = sheet.load(fit)
        grid.name, grid.place = path.stem, path.name
        return grid
