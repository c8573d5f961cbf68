"""Cells out of an xlsx file, and into one."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cache
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from changeover.core.errors import InputError
from changeover.formats.files import replacing
from changeover.formats.sheets.grid import Broken, Grid, Padded, check_size, trimmed

MAX_PACKED, MAX_UNPACKED, MAX_RATIO, MAX_PARTS = 50_000_000, 250_000_000, 100, 10_000
_SMALL_PART = 5_000_000
"""Below this size, a part may be compressed by any ratio."""
_NO_VALUE = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></|</(?:\w+:)?c>)")
_UNSAVED = Broken("its formula was saved without a value; open the workbook in a spreadsheet program and save it again")


def load(raw: bytes, wanted: Callable[[list[str]], Iterable[str]]) -> list[Grid]:
    """Those of a workbook's sheets that `wanted` picks from all their names."""
    try:
        formulas = _admit(raw)
        with warnings.catch_warnings(action="ignore"), closing(_open(raw, values=True)) as book:
            chosen = wanted([sheet.title for sheet in book.worksheets])
            grids = [Grid(name, f"sheet {name}", _cells(book[name])) for name in chosen]
            if formulas:
                with closing(_open(raw, values=False)) as again:
                    for grid in grids:
                        _mark_unsaved(grid, book[grid.name], again[grid.name])
            return grids
    except InputError:
        raise
    except Exception as error:  # A damaged archive can fail anywhere in the library.
        raise InputError(f"it is no readable xlsx workbook ({type(error).__name__}); save it again as .xlsx") from None


def _admit(raw: bytes) -> bool:
    """Refuse by the archive's directory alone. Returns whether some formula may lack its value."""
    if len(raw) > MAX_PACKED:
        raise InputError(f"the workbook is over the limit of {MAX_PACKED:,} bytes; remove what is not needed")
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED:
            limits = f"{MAX_UNPACKED:,} bytes or {MAX_PARTS:,} parts"
            raise InputError(f"the workbook unpacks to over the limit of {limits}; remove what is not needed")
        if any(part.file_size > max(_SMALL_PART, MAX_RATIO * part.compress_size) for part in parts):
            raise InputError(f"the workbook is compressed by over the limit of {MAX_RATIO} to 1; save it again")
        sheets = (archive.read(part) for part in parts if "sheet" in part.filename)
        return any(any(tag in xml for tag in (b"f>", b"f ")) and _NO_VALUE.search(xml) for xml in sheets)


def _open(raw: bytes, values: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # Programs state them wrongly.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        check_size(number // 3, cells)  # Excel's last row may be formatted, and empty.
        yield number, row


def _cells(sheet: Any) -> dict[int, list[Any]]:
    rows = {}
    for number, row in _rows(sheet):
        cells = [None if cell.value is None else _value(cell) for cell in row]
        if any(cell is not None for cell in cells):
            rows[number] = cells
    check_size(len(rows), 0)
    return rows


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return Broken(f"it shows the error {value}; correct its formula")
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, datetime):
        return value if value.time() != time() or _shows_hours(cell.number_format) else value.date()
    if type(value) is int and cell.has_style and re.fullmatch("00+", cell.number_format):
        padded = Padded(value)
        padded.text = str(value).zfill(len(cell.number_format))
        return padded
    return value


@cache
def _shows_hours(number_format: str) -> bool:
    return "h" in re.sub(r'"[^"]*"|\[\$[^]]*\]', "", number_format).lower()


def _mark_unsaved(grid: Grid, values: Any, formulas: Any) -> None:
    for (number, saved), (_, row) in zip(_rows(values), _rows(formulas), strict=False):
        for c, (value, cell) in enumerate(zip(saved, row, strict=False)):
            # A formula whose value is empty text has the type of text.
            if cell.data_type == "f" and value.value is None and value.data_type == "n":
                grid.rows.setdefault(number, [None] * len(row))[c] = _UNSAVED
    grid.rows = dict(sorted(grid.rows.items()))


@dataclass(frozen=True)
class Sheet:
    """A table to write. `help` is by header. Rows in `headings` are set like the header, those in `alerts` in red."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    help: Mapping[str, str] = field(default_factory=dict)
    headings: frozenset[int] = frozenset()
    alerts: frozenset[int] = frozenset()


_HEADER = {"font": Font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor="24405C")}
_ALERT = {"font": Font(color="B3261E")}
_LEFT = Alignment(horizontal="left")


def save(path: Path, sheets: Iterable[Sheet]) -> None:
    """Write a workbook atomically. Text stays text, whatever it begins with."""
    book = openpyxl.Workbook(write_only=True)
    taken = {"history"}  # Excel keeps this name for itself.
    for sheet in sheets:
        page = book.create_sheet(_title(sheet.name, taken))
        page.freeze_panes, page.print_title_rows = "A2", "1:1"
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.sheet_properties.pageSetUpPr.fitToPage = True
        sample = [sheet.header, *sheet.rows[:300]]
        for c in range(max(map(len, sample))):
            width = max(len(str(row[c])) for row in sample if c < len(row))
            page.column_dimensions[get_column_letter(c + 1)].width = min(110, width + 3)
        header = [_cell(page, name, _HEADER) for name in sheet.header]
        for cell in header:
            if cell.value in sheet.help:
                cell.comment = Comment(sheet.help[cell.value], "Changeover", height=110, width=320)
        page.append(header)
        for r, row in enumerate(sheet.rows):
            style = _HEADER if r in sheet.headings else _ALERT if r in sheet.alerts else {}
            page.append([_cell(page, value, style) for value in row])
    with replacing(path) as draft:
        book.save(draft)


def _cell(page: Any, value: object, style: Mapping[str, object]) -> Any:
    if not style and (value is None or isinstance(value, int | float)):
        return value
    cell = WriteOnlyCell(page, value)
    if isinstance(value, str):
        cell.data_type = "s"
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True
    elif isinstance(value, datetime):
        cell.number_format, cell.alignment = "ddd yyyy-mm-dd hh:mm" + ":ss" * bool(value.second), _LEFT
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def sheet_title(name: str) -> str:
    """A name as far as a sheet can bear it."""
    return re.sub(r"[\\/*?:\[\]]", "_", name)[:27].strip("' ") or "_"


def _title(name: str, taken: set[str]) -> str:
    title, number = sheet_title(name), 1
    while title.casefold() in taken:
        number += 1
        title = f"{sheet_title(name)[:24]} ({number})"
    taken.add(title.casefold())
    return title
