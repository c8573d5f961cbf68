"""Cells out of a CSV file, however it was saved, and into one."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from changeover.core.errors import InputError
from changeover.formats import files
from changeover.formats.sheets.cells.grid import Fit, Grid, check_size, trimmed

DELIMITERS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@]")


def load(raw: bytes, name: str, place: str, encoding: str | None, fit: Fit) -> Grid:
    """A file's cells. The delimiter is the one that gives the best header by `fit`, and then the most cells."""
    text = files.decode(raw, encoding)
    if stated := re.match(r'\s*"?sep=(.)"?[ ,;]*(?=\r?\n)', text):
        delimiter, text = stated[1], "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda delimiter: _merit(text[:100_000], delimiter, fit))
    rows, cells, number = dict[int, list[Any]](), 0, 1
    reader = _reader(text, delimiter)
    try:
        for row in reader:
            values = [unguarded(cell) if cell else None for cell in row]
            cells += len(values)
            check_size(len(rows), cells)
            if any(values):
                rows[number] = values
            if reader.line_num > number and any(cell.count(delimiter) > 1 and "\n" in cell for cell in row[-1:]):
                raise csv.Error("a quote is not closed")
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: {error}; correct the quotes there") from None
    return Grid(name, place, rows, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _merit(text: str, delimiter: str, fit: Fit) -> tuple[int, int, int]:
    try:
        rows = list(islice((row for row in _reader(text, delimiter) if any(row)), 60))
    except csv.Error:
        return 0, 0, 0
    widths = [len(row) for row in rows if len(row) > 1]
    best = max((fit([trimmed(cell) for cell in row]) for row in rows if len(row) > 1), default=0)
    return best, max(map(widths.count, widths), default=0), sum(widths)


def unguarded(cell: str) -> str | None:
    """A cell's text without the guards that keep a spreadsheet from reading it as a formula or a number."""
    if cell[:1] == "'" and _FORMULA.match(cell):
        return trimmed(cell[1:])
    return trimmed(cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell)


def line(cells: Iterable[object]) -> str:
    """One row. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    safe = ("'" + cell if type(cell) is str and _FORMULA.match(cell.lstrip()) else cell for cell in cells)
    csv.writer(text, lineterminator="\n").writerow(safe)
    return text.getvalue()


def save(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write a file atomically. Excel needs a byte-order mark to read anything but ASCII."""
    text = "".join(map(line, rows))
    files.write_text(path, ["" if text.isascii() else "\ufeff", text])
