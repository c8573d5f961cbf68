"""A sheet's cells as they were saved."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from changeover.core.errors import InputError

MAX_ROWS, MAX_CELLS = 500_000, 10_000_000
Range = tuple[int, int, int, int]
"""Merged cells: the first and last row, from 1, and the first and last column, from 0."""


@dataclass(frozen=True)
class Broken:
    """A cell that holds no value. It is an error only in a column that is read."""

    reason: str


UNCALCULATED = Broken(
    "its formula was saved without a value, as it was never calculated; "
    "open the workbook in a spreadsheet program, recalculate it, and save it again"
)


def error_value(text: str) -> Broken:
    """A cell that shows an error such as #REF!."""
    return Broken(f"it shows the error {text}; correct its formula")


class Padded(int):
    """A whole number that a workbook shows with zeros in front."""

    text: str


class Suffixed(float):
    """A number that a workbook shows with a unit, as in 90 min."""

    suffix: str


class Percent(float):
    """A share of 1 that a workbook shows as a percentage."""


class HoursMinutes(timedelta):
    """A length that a workbook shows without seconds, which is what becomes of 1:30 when it is typed."""


class ComputedZero(int):
    """A formula's 0, which is also what it gives for an empty cell."""


class Parts(tuple[Any, ...]):
    """The cells of several columns that make one value: a date and its time of day, or the parts of a name."""

    def __str__(self) -> str:
        return " ".join(map(str, self))


@dataclass
class Grid:
    """The rows that are not empty, by their numbers. An empty cell is None, and text is trimmed.

    Each cell of a merged range has its value, and `copies` holds by row the columns that got it so.
    """

    name: str
    place: str
    rows: dict[int, list[Any]]
    delimiter: str | None = None
    hidden: frozenset[int] = frozenset()
    copies: dict[int, set[int]] = field(default_factory=dict)
    hidden_columns: frozenset[int] = frozenset()

    def unmerged(self, number: int) -> list[Any]:
        """A row in which a value that is merged across columns stands only in the first."""
        row, copies = self.rows[number], self.copies.get(number)
        if not copies:
            return row
        return [None if c and c in copies and cell is row[c - 1] else cell for c, cell in enumerate(row)]


Fit = Callable[[Sequence[Any]], int]
"""How much a row looks like a header."""


@dataclass(frozen=True)
class Source:
    """A sheet, a file or a frame that is read only when it is needed. A CSV file finds its delimiter by the fit."""

    title: str
    place: str
    load: Callable[[Fit], Grid]
    hidden: bool = False


def sheet_grid(
    name: str,
    rows: dict[int, list[Any]],
    merged: Iterable[Range],
    hidden: Iterable[int],
    hidden_columns: Iterable[range],
) -> Grid:
    """A workbook's sheet. A merged range fills only the rows that have something of their own."""
    rows = {number: row for number, row in rows.items() if row.count(None) < len(row)}
    grid = Grid(name, f"sheet {name}", rows, hidden=frozenset(rows.keys() & hidden))
    height, width, covered = max(rows, default=0), max(map(len, rows.values()), default=0), 0
    grid.hidden_columns = frozenset(c for own in hidden_columns for c in range(own.start, min(own.stop, width)))
    for top, bottom, left, right in merged:
        if top not in rows or left >= len(rows[top]) or (value := rows[top][left]) is None:
            continue
        numbers, columns = range(top, min(bottom, height) + 1), range(left, min(right + 1, width))
        check_size(0, covered := covered + len(numbers) * len(columns))
        for number in (number for number in numbers if number in rows):
            row = rows[number]
            row += [None] * (columns.stop - len(row))
            row[left : columns.stop] = [value] * len(columns)
            grid.copies.setdefault(number, set()).update(columns[number == top :])
    return grid


def trimmed(text: str) -> str | None:
    """Text without spaces and invisible marks at its ends; None if nothing is left."""
    text = text.strip()
    return (text if text.isascii() else text.strip("\ufeff\u200b\u200e\u200f").strip()) or None


def plain(cell: Any) -> Any:
    """A workbook's value as a grid holds it."""
    return trimmed(cell) if type(cell) is str else int(cell) if type(cell) is float and cell.is_integer() else cell


def letter(position: int) -> str:
    """A column as a spreadsheet names it."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def check_size(rows: int, cells: int) -> None:
    """Refuse a table that has grown past a limit."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"a table has over {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; split the problem")
