"""Cells out of an xlsx or xlsm file.

calamine reads the values, several times as fast as openpyxl. It gives errors and formulas without a value as empty
cells, knows neither number formats nor hidden rows, and allocates a sheet's whole rectangle. A scan of the sheet's tags
covers those.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from typing import Any
from xml.etree import ElementTree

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
_TAGS = re.compile(
    rb"""<(?:\w{1,20}:)?(?:
        row(?=[\s>])([^<>]{0,1000}+)>
      | c(?=[\s>/])(?:\ r="([A-Z]{1,3})(\d{1,8})")?([^<>]{0,300}+)>
        (?:\s*+(<(?:\w{1,20}:)?f\b[^<>]{0,300}+>(?:[^<]*+</(?:\w{1,20}:)?f>)?))?
        (?:\s*+<(?:\w{1,20}:)?v>([^<]{0,40}))?
    )""",
    re.VERBOSE,
)
"""A row's attributes; or a cell's address, its other attributes, its formula and its value."""
_ATTRIBUTE = re.compile(rb"""(\w{1,20})\s*=\s*["']([^"']*)""")
_ADDRESS = re.compile(rb"([A-Z]{1,3})(\d{1,8})")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,8}):([A-Z]{1,3})(\d{1,8})""")
_COLUMNS = re.compile(rb"<(?:\w{1,20}:)?col\s([^<>]{0,1000}+)>")
_TRUE = (b"1", b"true")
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
    def _formats(self) -> dict[bytes, NumberFormat | None]:
        """By style."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = ElementTree.fromstring(self._archive.read("xl/styles.xml"))
        codes = _BUILT_IN | {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
        return {
            str(number).encode(): number_formats.of_code(codes.get(style.get("numFmtId", ""), ""))
            for number, style in enumerate(styles.iterfind("{*}cellXfs/*"))
        }

    def grid(self, name: str, part: str) -> Grid:
        xml = self._archive.read(part)
        calculation = self.contents.find("{*}calcPr")
        stale = calculation is not None and calculation.get("fullCalcOnLoad", "").encode() in _TRUE
        scan = _Scan(xml, self._formats)
        table = self._values.get_sheet_by_name(name, load_merged_cells=False).to_python(False)
        rows = {number: list(map(plain, row)) for number, row in enumerate(table, 1)}
        for number, c, mark in scan.marks(stale):
            row = rows.setdefault(number, [])
            row += [None] * (c + 1 - len(row))
            row[c] = _marked(row[c], mark)
        merged: list[Range] = [(int(a), int(b), _column(f), _column(g)) for f, a, g, b in _MERGED.findall(xml)]
        columns = (dict(_ATTRIBUTE.findall(tag)) for tag in _COLUMNS.findall(xml, 0, max(0, xml.find(b"sheetData"))))
        hidden = [range(int(own[b"min"]) - 1, int(own[b"max"])) for own in columns if own.get(b"hidden") in _TRUE]
        return sheet_grid(name, rows, merged, scan.hidden, hidden)


def _marked(value: Any, mark: Mark) -> Any:
    return mark.applied(value) if isinstance(mark, NumberFormat) else mark


@cache
def _column(letters: bytes) -> int:
    return (_column(letters[:-1]) + 1) * 26 + letters[-1] - 65 if len(letters) > 1 else letters[0] - 65


class _Scan:
    """What a sheet's tags say beyond the values. It refuses a sheet that is too large.

    A row or a cell without an address follows the one before it.
    """

    def __init__(self, xml: bytes, formats: dict[bytes, NumberFormat | None]) -> None:
        self.hidden: list[int] = []
        self._formats = formats
        self._marks: list[tuple[int, int, Mark]] = []
        self._zeros: list[tuple[int, int]] = []
        self._calculated: set[int] = set()
        """The columns in which a formula has another value than 0."""
        looks, row, column, height, width = cache(self._looks), 0, -1, 0, 0
        for of_row, letters, digits, attributes, formula, value in map(re.Match.groups, _TAGS.finditer(xml)):
            if of_row is not None:
                row, column = self._row(of_row, row), -1
                continue
            address, kind, number_format = looks(attributes)
            if letters or address:
                row, column = (int(digits), _column(letters)) if letters else address
            else:
                column += 1
            if attributes[-1:] == b"/":
                continue
            height, width = row if row > height else height, column + 1 if column >= width else width
            if formula or number_format or kind == b"e":
                self._mark(row, column, kind, bool(formula), value, number_format)
        check_size(height, height * width)

    def _row(self, tag: bytes, before: int) -> int:
        attributes = dict(_ATTRIBUTE.findall(tag))
        row = int(attributes.get(b"r", before + 1))
        if attributes.get(b"hidden") in _TRUE:
            self.hidden.append(row)
        return row

    def _looks(self, tag: bytes) -> tuple[Any, bytes | None, NumberFormat | None]:
        """A cell's row and column where they are not its first attribute, its type, and its format."""
        attributes = dict(_ATTRIBUTE.findall(tag))
        address = _ADDRESS.match(attributes.get(b"r", b""))
        place = address and (int(address[2]), _column(address[1]))
        return place, attributes.get(b"t"), self._formats.get(attributes.get(b"s", b"0"))

    def _mark(
        self, row: int, c: int, kind: bytes | None, formula: bool, value: bytes | None, looks: NumberFormat | None
    ) -> None:
        if kind == b"e":
            self._marks.append((row, c, error_value((value or b"#N/A").decode(errors="replace"))))
        elif formula and not value and kind not in (b"str", b"inlineStr"):  # Empty text has the type of text.
            self._marks.append((row, c, UNCALCULATED))
        elif formula and value == b"0" and kind in (None, b"n"):
            self._zeros.append((row, c))
        else:
            if formula:
                self._calculated.add(c)
            if looks:
                self._marks.append((row, c, looks))

    def marks(self, stale: bool) -> Iterator[tuple[int, int, Mark]]:
        """By row and column. A `stale` workbook asks to be calculated on opening: XlsxWriter saves 0 for formulas."""
        yield from self._marks
        for row, c in self._zeros:
            yield row, c, UNCALCULATED if stale and c not in self._calculated else ComputedZero()
