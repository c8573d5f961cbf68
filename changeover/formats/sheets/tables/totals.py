"""Rows that add up other rows."""

import math
import re
from collections.abc import Sequence
from typing import Any

from changeover.formats.sheets.cells.times import seconds_in
from changeover.formats.sheets.vocabulary import key, split, words

Row = Sequence[Any]
"""A row's cells in the columns that are read. The first names the row."""
_TOTAL = words("cells", "total")
_CHEAP_TEST = re.compile("|".join({word[:3] for word in _TOTAL}), re.IGNORECASE)
_ENOUGH_SIGNS = 2


def total_rows(rows: Sequence[Row], labels: Sequence[Sequence[Any]], summed: Sequence[int]) -> list[int]:
    """Which rows are totals. `labels` are each row's cells that may say so, and `summed` the columns that add up.

    A word for a total is not enough, since an order may be called Total Care. The row must also add up what is above
    it, lack what all others have, or name the group above.
    """
    remainders = {k: _remainder(cells) for k, cells in enumerate(labels)}
    suspects = {k: rest for k, rest in remainders.items() if rest is not None or _is_unnamed(rows[k], summed)}
    if not suspects:
        return []
    ordinary = [row for k, row in enumerate(rows) if k not in suspects]
    usual = [c for c in range(1, len(rows[0])) if ordinary and all(row[c] is not None for row in ordinary)]
    sums, found = _Sums(summed), []
    for k, row in enumerate(rows):
        if k in suspects:
            sparse, count = any(row[c] is None for c in usual), sums.rows_in(row)
            above = [*labels[k - 1], *rows[k - 1]] if k else []
            # A row that is called just Total needs little more. One whose customer is called so does.
            is_called_so = _remainder(row[:1]) == "" and (sparse or count or len(row) <= 2 or k == len(rows) - 1)
            if is_called_so or _is_total(row, suspects[k], above, sparse, count):
                found.append(k)
                sums.mark()
                continue
        sums.add(row)
    return found


def _is_unnamed(row: Row, summed: Sequence[int]) -> bool:
    """Whether a row lacks its name, and has no words of its own either, as a step under an order has."""
    own = [cell for c, cell in enumerate(row) if c not in summed and cell is not None]
    return row[0] is None and len(own) < 2 and not any(isinstance(cell, str) and rough(cell) is None for cell in own)


def _is_total(row: Row, remainder: str | None, above: Sequence[Any], sparse: bool, count: int) -> bool:
    if remainder is None:
        return count > 1 if len(row) <= 2 else sparse and count > 0
    names_group = bool(remainder) and any(cell is not None and key(cell) == remainder for cell in above)
    return row[0] is None or names_group + sparse + (count > 0) + (count > 1) >= _ENOUGH_SIGNS


def _remainder(cells: Sequence[Any]) -> str | None:
    """What a label says besides a word for a total; None if it has no such word."""
    for cell in cells:
        if type(cell) is str and _CHEAP_TEST.search(cell):
            parts = split(cell)
            for size in (2, 1):
                if "".join(parts[:size]) in _TOTAL:
                    return "".join(parts[size:])
                if "".join(parts[-size:]) in _TOTAL:
                    return "".join(parts[:-size])
    return None


def rough(cell: Any) -> float | None:
    """A cell's number or length, as far as that can be told before the file's notation is known."""
    if isinstance(cell, int | float):
        return float(cell)
    if (seconds := seconds_in(cell)) is not None:
        return float(seconds) / 3600
    try:
        return float(cell.replace(",", ".")) if isinstance(cell, str) else None
    except ValueError:
        return None


class _Sums:
    """Running sums of some columns, and what they were at the top and at each total so far."""

    _MARKS_KEPT = 50

    def __init__(self, columns: Sequence[int]) -> None:
        self._sums, self._count = dict.fromkeys(columns, 0.0), 0
        self._marks = [(0, self._sums.copy())]

    def add(self, row: Row) -> None:
        self._count += 1
        for c in self._sums:
            self._sums[c] += rough(row[c]) or 0

    def mark(self) -> None:
        self._marks = [self._marks[0], *self._marks[1:][-self._MARKS_KEPT :], (self._count, self._sums.copy())]

    def rows_in(self, row: Row) -> int:
        """How many of the rows above a row adds up; 0 if none."""
        numbers = {c: number for c in self._sums if (number := rough(row[c]))}
        counts = (
            self._count - count
            for count, before in self._marks
            if any(math.isclose(number, self._sums[c] - before[c], rel_tol=1e-3) for c, number in numbers.items())
        )
        return max(counts, default=0)
