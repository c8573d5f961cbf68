"""Finding a problem's tables in a workbook, a folder, a CSV file or frames."""

import difflib
from collections.abc import Iterable, Mapping
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any

from changeover.core.errors import InputError, at
from changeover.formats import files
from changeover.formats.sheets import delimited
from changeover.formats.sheets.columns import TABLES, key, names
from changeover.formats.sheets.grid import Findings, Grid, check_size, trimmed
from changeover.formats.sheets.tables import fit, has_header

Grids = dict[str, Grid]
"""By the name of the table that each holds."""


def load(source: Any, kind: str, encoding: object, findings: Findings) -> Grids:
    """The tables in a "folder", in a "frame" or several, or in the content of an "xlsx" or "csv" file."""
    code_page = None if encoding is None else str(encoding)
    if kind == "folder":
        return from_folder(source, code_page, findings)
    if kind == "csv":
        return {"jobs": from_text(source, "jobs", "", code_page, findings)}
    return from_workbook(source, findings) if kind == "xlsx" else from_frames(source, findings)


def looks_like_jobs(raw: bytes) -> bool:
    """Whether a file begins as a table of jobs."""
    try:
        return has_header(from_text(raw[:20_000], "jobs", "", None, Findings()), TABLES["jobs"])
    except InputError:
        return False


def assign(titles: Iterable[str], kind: str, findings: Findings) -> tuple[dict[str, str], list[str]]:
    """For each table the title that names it, and the titles that name none."""
    titles = list(titles)
    chosen: dict[str, str] = {}
    for table, layout in TABLES.items():
        for name in names(table, layout.synonyms):
            for title in (title for title in titles if key(title) == name):
                if table in chosen and key(chosen[table]) == name:
                    findings.error(f"{kind} {title}", f"it has the name of {chosen[table]!r}; remove one of them")
                chosen.setdefault(table, title)
    others = [title for title in titles if title not in chosen.values() and key(title) != "help"]
    for title in others:
        for near in difflib.get_close_matches(key(title), [table for table in TABLES if table not in chosen], 1, 0.8):
            findings.error(f"{kind} {title}", f"no table has this name; did you mean {near!r}? Rename it either way")
    return chosen, others


def _settled(chosen: Mapping[str, str], others: list[str], grids: Grids, kind: str, findings: Findings) -> Grids:
    """Where no title says jobs, the one sheet that looks like them holds them."""
    tables = {table: grids[title] for table, title in chosen.items()}
    if "jobs" not in tables:
        likely = others if len(others) == 1 else [title for title in others if has_header(grids[title], TABLES["jobs"])]
        if len(likely) != 1:
            findings.error("", f"no {kind} is named jobs; give that name to the one that holds the orders")
            findings.raise_errors()
        tables["jobs"], others = grids[likely[0]], [title for title in others if title != likely[0]]
    for title in others:
        findings.note(f"{kind} {title}", "ignored, as no table has this name")
    return tables


def from_workbook(raw: bytes, findings: Findings) -> Grids:
    """The sheets of an xlsx file."""
    from changeover.formats.sheets import xlsx

    chosen: dict[str, str] = {}
    others: list[str] = []

    def wanted(titles: list[str]) -> list[str]:
        found, rest = assign(titles, "sheet", findings)
        chosen.update(found)
        others.extend(rest)
        return [*chosen.values(), *([] if "jobs" in chosen else others)]

    grids = {grid.name: grid for grid in xlsx.load(raw, wanted)}
    return _settled(chosen, others, grids, "sheet", findings)


def from_text(raw: bytes, table: str, place: str, encoding: str | None, findings: Findings) -> Grid:
    """One CSV file."""
    text = delimited.decoded(raw, encoding, findings, place)
    return delimited.load(text, table, place, partial(fit, TABLES[table]))


def from_folder(folder: Path, encoding: str | None, findings: Findings) -> Grids:
    """The CSV files of a folder."""
    try:
        found = sorted(path for path in folder.iterdir() if path.suffix.lower() in (".csv", ".tsv", ".txt"))
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    paths: dict[str, Path] = {}
    for path in (path for path in found if not path.name.startswith((".", "~"))):
        if paths.setdefault(path.stem, path) != path:
            findings.error(path.name, f"it has the name of {paths[path.stem].name}; remove one of them")
    chosen, others = assign(paths, "file", findings)
    tables = {title: table for table, title in chosen.items()} | dict.fromkeys(
        [] if "jobs" in chosen else others, "jobs"
    )
    grids = {}
    for title, table in tables.items():
        with at(paths[title].name):
            raw = files.read_bytes(paths[title])
            empty = Grid(table, paths[title].name, {})
            grids[title] = from_text(raw, table, paths[title].name, encoding, findings) if raw.strip() else empty
    return _settled(chosen, others, grids, "CSV file", findings)


def from_frames(frames: Any, findings: Findings) -> Grids:
    """One pandas frame of jobs, or frames by the names of their tables. The settings may be a plain mapping."""
    frames = {
        str(title): frame for title, frame in (frames if isinstance(frames, Mapping) else {"jobs": frames}).items()
    }
    chosen, others = assign(frames, "frame", findings)
    return _settled(chosen, others, {title: from_frame(title, frames[title]) for title in frames}, "frame", findings)


def from_frame(title: str, frame: Any) -> Grid:
    """The header is row 1, as in a sheet."""
    import pandas as pd

    if isinstance(frame, Mapping) and key(title) in names("settings", TABLES["settings"].synonyms):
        return Grid(title, f"frame {title}", {row: list(pair) for row, pair in enumerate(frame.items(), 1)})
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{title} is a {type(frame).__name__}; give a path, a pandas frame, or frames by name")
    check_size(len(frame), frame.size)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        cells = [None if absent else _plain(cell) for cell, absent in zip(series.tolist(), series.isna(), strict=True)]
        # pandas has no type for a date without a time of day. It shows a column of midnights as such dates.
        if all(cell is None or (isinstance(cell, datetime) and cell.time() == time()) for cell in cells):
            cells = [cell and cell.date() for cell in cells]
        columns.append(cells)
    rows = [[_plain(name) for name in frame.columns], *map(list, zip(*columns, strict=True))]
    filled = {number: row for number, row in enumerate(rows, 1) if any(cell is not None for cell in row)}
    return Grid(title, f"frame {title}", filled)


def _plain(cell: Any) -> Any:
    if isinstance(cell, list | tuple | set):
        cell = ", ".join(map(str, cell))
    for method in ("to_pydatetime", "to_pytimedelta", "item"):
        if hasattr(cell, method):
            return getattr(cell, method)()
    return trimmed(cell) if isinstance(cell, str) else cell
