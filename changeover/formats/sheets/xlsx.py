"""Cells out of an xlsx file.

calamine reads the values, several times as fast as openpyxl. It gives errors and formulas without a value as empty
cells, knows no number formats, and allocates a sheet's whole rectangle. A scan of the sheet's cell tags covers those.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time
from functools import cache
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from changeover.core.errors import InputError
from changeover.formats.sheets.grid import Broken, Grid, Padded, check_size, trimmed

MAX_PACKED, MAX_UNPACKED, MAX_RATIO, MAX_PARTS = 50_000_000, 250_000_000, 100, 10_000
_SMALL_PART = 5_000_000
"""Below this size, a part may be compressed by any ratio."""
_BUILT_IN = {"22": "m/d/yy h:mm"}
"""The one built-in number format that shows a date with its time."""

_FILLED = re.compile(rb"<(?:\w+:)?c(?=[\s>])([^<>]{0,300}+)(?<!/)>")
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,8})""")
_STYLE = re.compile(rb"""\bs=["'](\d{1,8})""")
_ERROR = re.compile(rb"""\bt=["']e["']""")
_ERROR_TEXT = re.compile(rb">(#[^<>]{1,20})<")
_NO_VALUE = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]{0,300}/>)\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></|</(?:\w+:)?c>)"
)
_UNSAVED = Broken("its formula was saved without a value; open the workbook in a spreadsheet program and save it again")


def load(raw: bytes, wanted: Callable[[list[str]], Iterable[str]]) -> list[Grid]:
    """Those of a workbook's sheets that `wanted` picks from all their names."""
    if len(raw) > MAX_PACKED:
        raise InputError(f"the workbook is over the limit of {MAX_PACKED:,} bytes; remove what is not needed")
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _admit(archive)
            parts, formats = _sheet_parts(archive), _formats(archive)
            marks = {name: list(_marks(archive.read(parts[name]), formats, name)) for name in wanted(list(parts))}
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return [_grid(name, book.get_sheet_by_name(name), marks[name]) for name in marks]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged archive can fail anywhere, and a panic in calamine is no Exception.
        raise InputError(f"it is no readable xlsx workbook ({type(error).__name__}); save it again as .xlsx") from None


def _admit(archive: zipfile.ZipFile) -> None:
    """Refuse by the archive's directory, and then make sure that it tells the truth."""
    parts = archive.infolist()
    if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED:
        limits = f"{MAX_UNPACKED:,} bytes or {MAX_PARTS:,} parts"
        raise InputError(f"the workbook unpacks to over the limit of {limits}; remove what is not needed")
    if any(part.file_size > max(_SMALL_PART, MAX_RATIO * part.compress_size) for part in parts):
        raise InputError(f"the workbook is compressed by over the limit of {MAX_RATIO} to 1; save it again")
    if archive.testzip():
        raise zipfile.BadZipFile


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """By name, where each worksheet lies in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("/worksheet")}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        if target := targets.get(next(value for key, value in sheet.items() if key.endswith("}id"))):
            parts[sheet.get("name", "")] = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return parts


def _formats(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """By style, the formats that matter: the width that zeros fill up, or 0 for a date with its time."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles, found = ElementTree.fromstring(archive.read("xl/styles.xml")), {}
    codes = _BUILT_IN | {item.get("numFmtId"): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/*")}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/*")):
        code = codes.get(style.get("numFmtId", ""), "")
        if (padding := re.fullmatch("00+", code)) or "h" in re.sub(r'"[^"]*"|\[\$[^]]*\]', "", code).lower():
            found[str(number).encode()] = len(code) if padding else 0
    return found


@cache
def _column(letters: bytes) -> int:
    return (_column(letters[:-1]) + 1) * 26 + letters[-1] - 65 if len(letters) > 1 else letters[0] - 65


def _marks(xml: bytes, formats: dict[bytes, int], name: str) -> Iterator[tuple[int, int, int | Broken]]:
    """The row and column of each cell that is broken or has one of the formats. Refuses a sheet that is too large."""
    unsaved = [match.start() for match in _NO_VALUE.finditer(xml)][::-1] if b"f>" in xml or b"f " in xml else []
    errors, row, column, height, width = bool(_ERROR.search(xml)), 0, -1, 0, 0
    last: tuple[int, int, bytes] | None = None
    for cell in _FILLED.finditer(xml + b"<c>"):
        while unsaved and unsaved[-1] < cell.start():
            # A formula whose value is empty text has the type of text.
            if unsaved.pop() and last and b"str" not in last[2]:
                yield last[0], last[1], _UNSAVED
        if cell.start() == len(xml):
            break
        if not (place := _PLACE.search(cell[1])):
            raise InputError(f"sheet {name} does not say where its cells stand; save it again in a spreadsheet program")
        row, column = int(place[2]), _column(place[1])
        height, width, last = max(height, row), max(width, column + 1), (row, column, cell[1])
        if errors and _ERROR.search(cell[1]):
            shown = _ERROR_TEXT.search(xml, cell.end(), cell.end() + 10_000)
            yield (
                row,
                column,
                Broken(f"it shows the error {shown[1].decode() if shown else '#N/A'}; correct its formula"),
            )
        elif formats and (style := _STYLE.search(cell[1])) and style[1] in formats:
            yield row, column, formats[style[1]]
    check_size(height, height * width)


def _plain(cell: Any) -> Any:
    return trimmed(cell) if type(cell) is str else int(cell) if type(cell) is float and cell.is_integer() else cell


def _grid(name: str, sheet: Any, marks: list[tuple[int, int, int | Broken]]) -> Grid:
    table = [list(map(_plain, row)) for row in sheet.to_python(False)]
    for number, c, mark in marks:
        table += [[] for _ in range(number - len(table))]
        row = table[number - 1]
        row += [None] * (c + 1 - len(row))
        if isinstance(mark, Broken):
            row[c] = mark
        elif mark == 0 and type(row[c]) is date:
            row[c] = datetime.combine(row[c], time())
        elif mark and type(row[c]) is int:
            row[c] = Padded(row[c])
            row[c].text = str(int(row[c])).zfill(mark)
    return Grid(name, f"sheet {name}", {n: row for n, row in enumerate(table, 1) if row.count(None) < len(row)})
