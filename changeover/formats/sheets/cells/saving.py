"""Tables into an xlsx file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins

from changeover.formats.files import replacing


@dataclass(frozen=True)
class Sheet:
    """A table to write. `help` is by header. Rows in `headings` are set like the header, those in `alerts` in red,
    and those in `faded` in grey.
    """

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    help: Mapping[str, str] = field(default_factory=dict)
    headings: frozenset[int] = frozenset()
    alerts: frozenset[int] = frozenset()
    faded: frozenset[int] = frozenset()


_HEADER = {"font": Font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor="24405C")}
_ALERT = {"font": Font(color="B3261E")}
_FADED = {"font": Font(color="8A949F")}
_LEFT = Alignment(horizontal="left")


def save(path: Path, sheets: Iterable[Sheet]) -> None:
    """Write a workbook atomically. Text stays text, whatever it begins with."""
    book = openpyxl.Workbook(write_only=True)
    taken = {"history"}  # Excel keeps this name for itself.
    for sheet in sheets:
        page = book.create_sheet(_title(sheet.name, taken))
        page.freeze_panes, page.print_title_rows = "A2", "1:1"
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.page_margins = PageMargins(left=0.4, right=0.4, top=0.8, bottom=0.7)
        page.oddHeader.left.text, page.oddHeader.left.size, page.oddFooter.right.text = "&A", 16, "&A, &P"
        page.print_options.gridLines = True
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
            looks = ((sheet.headings, _HEADER), (sheet.faded, _FADED), (sheet.alerts, _ALERT))
            style: Mapping[str, object] = next((style for rows, style in looks if r in rows), {})
            page.append([_cell(page, value, style) for value in row])
    with replacing(path) as draft:
        book.save(draft)


def _cell(page: Any, value: object, style: Mapping[str, object]) -> Any:
    endless = isinstance(value, float) and round(value, 6) != value
    if not style and not endless and (value is None or isinstance(value, int | float)):
        return value
    cell = WriteOnlyCell(page, value)
    if isinstance(value, str):
        cell.data_type = "s"
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True
    elif endless:
        cell.number_format = "0.00"  # The cell keeps every digit.
    elif isinstance(value, datetime):
        cell.number_format, cell.alignment = "ddd yyyy-mm-dd hh:mm" + ":ss" * bool(value.second), _LEFT
    elif isinstance(value, date):
        cell.number_format, cell.alignment = "ddd yyyy-mm-dd", _LEFT
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def _fitting(name: str) -> str:
    """A name as far as a sheet can bear it."""
    return re.sub(r"[\\/*?:\[\]]", "_", name)[:27].strip("' ") or "_"


def _title(name: str, taken: set[str]) -> str:
    title, number = _fitting(name), 1
    while title.casefold() in taken:
        number += 1
        title = f"{_fitting(name)[:24]} ({number})"
    taken.add(title.casefold())
    return title
