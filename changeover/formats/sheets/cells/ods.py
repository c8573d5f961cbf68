"""Cells out of an ods file.

calamine knows nothing of its merged cells, hidden rows, errors and units, and unfolds repeated rows without a limit.
The one pass over the XML that finds those also yields the values.
"""

import zipfile
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import msgspec

from changeover.core.errors import InputError
from changeover.formats.sheets.cells import number_formats
from changeover.formats.sheets.cells.grid import (
    UNCALCULATED,
    ComputedZero,
    Grid,
    Range,
    check_size,
    error_value,
    plain,
    sheet_grid,
    trimmed,
)

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ROW, _CELL, _PARAGRAPH = f"{_TABLE}table-row", f"{_TABLE}table-cell", f"{_TEXT}p"
_KIND, _NUMBER, _FORMULA = f"{_OFFICE}value-type", f"{_OFFICE}value", f"{_TABLE}formula"
_REPEATED, _DOWN, _ACROSS = (
    f"{_TABLE}number-{name}" for name in ("columns-repeated", "rows-spanned", "columns-spanned")
)
_SHEET, _SHEET_STYLE = f"{_TABLE}table", f"{_STYLE}style"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MOST_SPACES = 100
_HOUR, _MILLISECOND = timedelta(hours=1), timedelta(milliseconds=1)


class _Sheet:
    """A sheet that grows row by row. One that passes a limit is refused only if it is needed."""

    def __init__(self) -> None:
        self.name, self._height, self._size = "", 0, 0
        self._rows: dict[int, list[Any]] = {}
        self._merged: list[Range] = []
        self._hidden: list[int] = []
        self._columns, self._hidden_columns = 0, list[range]()
        self._refusal: InputError | None = None

    def add(self, element: Element) -> None:
        first = self._height + 1
        self._height += int(element.get(f"{_TABLE}number-rows-repeated", 1))
        try:
            if not self._refusal and (row := self._cells(element, first)):
                self._size += len(row) * (self._height - first + 1)
                check_size(len(self._rows) + self._height - first, self._size)
                self._rows |= {number: row.copy() for number in range(first, self._height + 1)}
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    self._hidden += range(first, self._height + 1)
        except InputError as error:
            self._refusal = error

    def add_columns(self, element: Element) -> None:
        columns = range(self._columns, self._columns + int(element.get(_REPEATED, 1)))
        self._columns = columns.stop
        self._hidden_columns += [columns] * (element.get(f"{_TABLE}visibility", "visible") != "visible")

    def _cells(self, element: Element, number: int) -> list[Any]:
        row: list[Any] = []
        c = 0
        for cell in element:
            count = int(cell.get(_REPEATED, 1))
            if cell.tag == _CELL and (value := _value(cell)) is not None:
                check_size(0, self._size + c + count)
                row += [None] * (c - len(row)) + [value] * count
                down, across = int(cell.get(_DOWN, 1)), int(cell.get(_ACROSS, 1))
                if down * across > 1:
                    self._merged.append((number, number + down - 1, c, c + across - 1))
            c += count
        return row

    def grid(self) -> Grid:
        if self._refusal:
            raise self._refusal
        return sheet_grid(self.name, self._rows, self._merged, self._hidden, self._hidden_columns)


def sheets(archive: zipfile.ZipFile) -> list[tuple[str, bool, Callable[[], Grid]]]:
    """Each sheet's title, whether it is hidden, and what gives its grid."""
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise InputError("the workbook has a password; save it without one")
    found: list[tuple[str, bool, Callable[[], Grid]]] = []
    hiding, sheet = set[str | None](), _Sheet()
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if (tag := element.tag) == _ROW:
                sheet.add(element)
                element.clear()
            elif tag == f"{_TABLE}table-column":
                sheet.add_columns(element)
            elif tag == _SHEET:
                sheet.name = element.get(f"{_TABLE}name", "")
                found.append((sheet.name, element.get(f"{_TABLE}style-name") in hiding, sheet.grid))
                sheet = _Sheet()
            elif tag == _SHEET_STYLE and any(p.get(f"{_TABLE}display") == "false" for p in element):
                hiding.add(element.get(f"{_STYLE}name"))
    return found


def _value(cell: Element) -> Any:
    kind, formula = cell.get(_KIND), cell.get(_FORMULA)
    shown = "\n".join([_text(part) for part in cell if part.tag == _PARAGRAPH])
    if cell.get(_CALC_TYPE) == "error":
        return error_value(shown)
    if kind is None:
        return UNCALCULATED if formula and len(cell) == 0 else trimmed(shown)
    if kind == "string":
        return trimmed(cell.get(f"{_OFFICE}string-value") or shown)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind == "date":
        moment = datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
        if moment.date() == date(1899, 12, 30):  # Day 0.
            return moment.time()
        return moment.date() if moment.time() == time() and ":" not in shown else moment
    if kind == "time":
        length, looks = _length(cell.get(f"{_OFFICE}time-value", "")), number_formats.of_text(shown)
        shows_hours = isinstance(length, timedelta) and shown.partition(":")[0].zfill(2) == f"{length // _HOUR:02}"
        return looks.applied(length) if looks and shows_hours else length
    if (saved := cell.get(_NUMBER)) is None:
        return UNCALCULATED if formula else trimmed(shown)
    number = plain(float(saved))
    if formula and number == 0:
        return ComputedZero()
    looks = None if shown == saved else number_formats.of_text(shown)
    return looks.applied(number) if looks else number


def _text(element: Element) -> str:
    """Spaces after the first, tabs and line breaks are elements of their own."""
    if not len(element):
        return element.text or ""
    inner = (_SPACES.get(part.tag, "") * _repeats(part) + _text(part) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)


def _repeats(part: Element) -> int:
    return min(int(part.get(f"{_TEXT}c", 1)), _MOST_SPACES)


def _length(text: str) -> Any:
    """The length of time that an ISO 8601 duration states."""
    try:
        length = msgspec.convert(text, timedelta)
    except msgspec.ValidationError:
        return text
    return round(length / _MILLISECOND) * _MILLISECOND
