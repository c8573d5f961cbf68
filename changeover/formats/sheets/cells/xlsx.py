"""Cells out of an xlsx or xlsm file.

calamine reads the values, several times as fast as openpyxl. It gives errors and formulas without a value as empty
cells, knows neither number formats nor hidden rows, and allocates a sheet's whole rectangle. A pass over the sheet's
XML covers those.
"""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from string import digits
from typing import IO, Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook

from changeover.formats.sheets.cells import number_formats
from changeover.formats.sheets.cells.grid import (
    UNCALCULATED,
    Broken,
    ComputedZero,
    Grid,
    Range,
    check_size,
    error_value,
    plain,
    sheet_grid,
)
from changeover.formats.sheets.cells.number_formats import NumberFormat

_BUILT_IN = {"9": "0%", "10": "0.00%", "20": "h:mm", "22": "m/d/yy h:mm"}
"""The built-in number formats that add something to a value."""
_TRUE = ("1", "true")
Mark = Broken | NumberFormat | ComputedZero


def sheets(raw: bytes, archive: zipfile.ZipFile) -> list[tuple[str, bool, Callable[[], Grid]]]:
    """Each worksheet's title, whether it is hidden, and what reads it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("/worksheet")}
    workbook, found = _Workbook(raw, archive), list[tuple[str, bool, Callable[[], Grid]]]()
    for sheet in workbook.contents.iterfind("{*}sheets/{*}sheet"):
        if target := targets.get(next(value for key, value in sheet.items() if key.endswith("}id"))):
            name, part = sheet.get("name", ""), posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
            found.append((name, sheet.get("state", "visible") != "visible", partial(workbook.grid, name, part)))
    return found


class _Workbook:
    def __init__(self, raw: bytes, archive: zipfile.ZipFile) -> None:
        self._raw, self._archive = raw, archive
        self.contents = ElementTree.fromstring(archive.read("xl/workbook.xml"))

    @cached_property
    def _values(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._raw))

    @cached_property
    def _formats(self) -> dict[str, NumberFormat | None]:
        """The number format of each cell style."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = ElementTree.fromstring(self._archive.read("xl/styles.xml"))
        codes = _BUILT_IN | {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
        return {
            str(number): number_formats.of_code(codes.get(style.get("numFmtId", ""), ""))
            for number, style in enumerate(styles.iterfind("{*}cellXfs/*"))
        }

    def grid(self, name: str, part: str) -> Grid:
        calculation = self.contents.find("{*}calcPr")
        stale = calculation is not None and calculation.get("fullCalcOnLoad", "") in _TRUE
        with self._archive.open(part) as xml:
            scan = _Scan(xml, self._formats)
        table = self._values.get_sheet_by_name(name, load_merged_cells=False).to_python(False)
        rows = {number: list(map(plain, row)) for number, row in enumerate(table, 1)}
        for number, c, mark in scan.marks(stale):
            row = rows.setdefault(number, [])
            row += [None] * (c + 1 - len(row))
            row[c] = _marked(row[c], mark)
        return sheet_grid(name, rows, scan.merged, scan.hidden_rows, scan.hidden_columns)


def _marked(value: Any, mark: Mark) -> Any:
    return mark.applied(value) if isinstance(mark, NumberFormat) else mark


@cache
def _column(letters: str) -> int:
    """The number of the column with these letters. Column A is 0."""
    last = ord(letters[-1]) - ord("A")
    return (_column(letters[:-1]) + 1) * 26 + last if len(letters) > 1 else last


def _place(address: str) -> tuple[int, int]:
    """The row and the column of an address such as B7."""
    letters = address.rstrip(digits)
    return int(address[len(letters) :]), _column(letters)


@cache
def _local(tag: str) -> str:
    """A tag without its namespace, which differs between the strict and the usual form of xlsx."""
    return tag.rpartition("}")[2]


class _Scan:
    """What a sheet's XML says beyond the values. It refuses a sheet that is too large.

    A row or a cell without an address follows the one before it.
    """

    def __init__(self, xml: IO[bytes], formats: dict[str, NumberFormat | None]) -> None:
        self.hidden_rows: list[int] = []
        self.hidden_columns: list[range] = []
        self.merged: list[Range] = []
        self._formats = formats
        self._marks: list[tuple[int, int, Mark]] = []
        self._zeros: list[tuple[int, int]] = []
        self._calculated: set[int] = set()
        """The columns in which a formula has another value than 0."""
        self._row, self._height, self._width = 0, 0, 0
        for _, element in ElementTree.iterparse(xml):
            tag = _local(element.tag)
            if tag == "row":
                self._read_row(element)
                element.clear()
            elif tag == "col" and element.get("hidden") in _TRUE:
                self.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
            elif tag == "mergeCell" and ":" in element.attrib["ref"]:
                (top, left), (bottom, right) = map(_place, element.attrib["ref"].split(":"))
                self.merged.append((top, bottom, left, right))

    def _read_row(self, element: Element) -> None:
        self._row = row = int(element.get("r", self._row + 1))
        if element.get("hidden") in _TRUE:
            self.hidden_rows.append(row)
        column = -1
        for cell in element:
            address = cell.get("r")
            row, column = _place(address) if address else (row, column + 1)
            if len(cell) == 0:
                continue
            if row > self._height:
                self._height = row
            if column >= self._width:
                self._width = column + 1
            kind, looks = cell.get("t"), self._formats.get(cell.get("s", "0"))
            has_formula = _local(cell[0].tag) == "f"
            if has_formula or looks or kind == "e":
                self._mark(row, column, kind, has_formula, cell.findtext("{*}v"), looks)
        check_size(self._height, self._height * self._width)

    def _mark(
        self, row: int, c: int, kind: str | None, formula: bool, value: str | None, looks: NumberFormat | None
    ) -> None:
        if kind == "e":
            self._marks.append((row, c, error_value(value or "#N/A")))
        elif formula and not value and kind not in ("str", "inlineStr"):  # Empty text has the type of text.
            self._marks.append((row, c, UNCALCULATED))
        elif formula and value == "0" and kind in (None, "n"):
            self._zeros.append((row, c))
        else:
            if formula:
                self._calculated.add(c)
            if looks:
                self._marks.append((row, c, looks))

    def marks(self, stale: bool) -> Iterator[tuple[int, int, Mark]]:
        """The marked cells, each with its row and column.

        A `stale` workbook asks to be calculated on opening, as those of XlsxWriter do, which saves 0 for formulas.
        """
        yield from self._marks
        for row, c in self._zeros:
            yield row, c, UNCALCULATED if stale and c not in self._calculated else ComputedZero()
