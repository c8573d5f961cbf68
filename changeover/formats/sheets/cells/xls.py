"""Cells out of an xls file. xlrd reads it, since calamine knows neither its number formats nor its hidden rows."""

import io
from collections import Counter
from collections.abc import Callable
from datetime import time, timedelta
from functools import partial
from typing import Any

import xlrd

from changeover.core.errors import InputError
from changeover.formats.sheets.cells import number_formats
from changeover.formats.sheets.cells.grid import UNCALCULATED, Grid, check_size, error_value, plain, sheet_grid
from changeover.formats.sheets.cells.number_formats import NumberFormat

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
"""An xlsx file with a password lies in the same kind of container."""
_EMPTY_RESULT = b"\x03\0\0\0\0\0\xff\xff"
"""The saved value of a formula that gave empty text, or that was never calculated."""


def sheets(raw: bytes) -> list[tuple[str, bool, Callable[[], Grid]]]:
    """Each worksheet's title, whether it is hidden, and what reads it."""
    try:
        book = xlrd.open_workbook(file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        if _ENCRYPTED in raw or "encrypted" in str(error):
            raise InputError("the workbook has a password; save it without one") from None
        raise
    codes = [book.format_map[style.format_key].format_str for style in book.xf_list]
    grid = partial(_grid, codes, _EMPTY_RESULT in raw)
    return [(sheet.name, bool(sheet.visibility), partial(grid, sheet)) for sheet in book.sheets()]


def _grid(codes: list[str], has_empty_results: bool, sheet: Any) -> Grid:
    check_size(sheet.nrows, sum(map(sheet.row_len, range(sheet.nrows))))
    formats = list(map(number_formats.of_code, codes))
    rows = {
        r + 1: [
            _value(cell, codes[cell.xf_index], formats[cell.xf_index], sheet.book.datemode) for cell in sheet.row(r)
        ]
        for r in range(sheet.nrows)
    }
    for r, c in _uncalculated(sheet) if has_empty_results else ():
        rows[r + 1][c] = UNCALCULATED
    merged = [(top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells]
    hidden = [r + 1 for r, row in sheet.rowinfo_map.items() if row.hidden]
    columns = [range(c, c + 1) for c, column in sheet.colinfo_map.items() if column.hidden]
    return sheet_grid(sheet.name, rows, merged, hidden, columns)


def _uncalculated(sheet: Any) -> list[tuple[int, int]]:
    """xlrd shows such a formula as empty text. Where its column has more than a header, it did give that."""
    empty, filled = list[tuple[int, int]](), Counter[int]()
    for r in range(sheet.nrows):
        for c, cell in enumerate(sheet.row(r)):
            filled[c] += cell.value != ""
            empty += [(r, c)] * (cell.ctype == xlrd.XL_CELL_TEXT and not cell.value)
    return [(r, c) for r, c in empty if filled[c] == 1 and any(sheet.row_values(r))]


def _value(cell: Any, code: str, looks: NumberFormat | None, mode: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_value(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    value = plain(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and value >= 0:
        if value < 1 or any(elapsed in code.lower() for elapsed in ("[h", "[m]", "[mm]", "[s")):
            value = timedelta(milliseconds=round(value * 86_400_000))
        else:
            moment = xlrd.xldate_as_datetime(value, mode)
            value = moment.date() if moment.time() == time() else moment
    return looks.applied(value) if looks else value
