"""From a grid to a table: where its header stands, and which column is which."""

import difflib
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from changeover.core.errors import InputError
from changeover.formats.sheets.columns import UNITS, Layout, key, names, split_unit
from changeover.formats.sheets.grid import Broken, Findings, Grid

T = TypeVar("T")
TITLE_ROWS = 50
"""How many filled rows may stand above a header."""
_BLANKS = {"-", "\u2013", "\u2014", "n/a", "N/A", "NA", "NaN", "nan", "null", "NULL", "None", "NaT"}
_NO_UNITS = {"", "hhmm", "hmm", "hhmmss", "date", "datetime", "optional", "required", "local"}


def _match(layout: Layout, header: Sequence[Any]) -> dict[str, tuple[int, str | None]]:
    """For each column that a header has, its position and what stands in brackets. The likeliest name wins."""
    cells = [(c, key(cell), *split_unit(cell)) for c, cell in enumerate(header[:500]) if isinstance(cell, str)]
    found: dict[str, tuple[int, str | None]] = {}
    for name, column in layout.columns.items():
        for word in names(name, column.synonyms):
            for c, whole, stem, suffix in cells:
                # A weight in kilograms says nothing about how much lateness counts.
                bracketed = stem == word and not (name == "weight" and suffix in ("kg", "g", "t", "lb", "lbs"))
                if (whole == word or bracketed) and all(c != taken for taken, _ in found.values()):
                    found.setdefault(name, (c, None if whole == word else suffix))
    return found


def fit(layout: Layout, header: Sequence[Any]) -> int:
    """How much a row looks like a table's header."""
    return sum(1 + layout.columns[name].required for name in _match(layout, header))


def _header_row(grid: Grid, layout: Layout) -> int | None:
    return max(islice(grid.rows, TITLE_ROWS), key=lambda number: fit(layout, grid.rows[number]), default=None)


def has_header(grid: Grid, layout: Layout) -> bool:
    """Whether a row near the top names every required column."""
    number = _header_row(grid, layout)
    found = {} if number is None else _match(layout, grid.rows[number])
    return all(name in found for name, column in layout.columns.items() if column.required)


def letter(position: int) -> str:
    """A column as a spreadsheet names it."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


class Table:
    """The rows under a header. Without a required column it has none, and the findings say why."""

    def __init__(self, grid: Grid, layout: Layout, findings: Findings, quiet: bool = False) -> None:
        """A `quiet` table does not mention the columns that it ignores."""
        self.grid, self._layout, self._findings = grid, layout, findings
        self._top = _header_row(grid, layout) or 0
        self._header = grid.rows.get(self._top, [])
        found = _match(layout, self._header)
        self.positions = {name: c for name, (c, _) in found.items()}
        self.units = {name: self._unit(name, suffix) for name, (_, suffix) in found.items()}
        self.rows: list[int] = []
        self.faulty: set[int] = set()
        """The rows in which a cell could not be read."""
        if grid.rows and self._check_header(quiet):
            self.rows = list(self._body())

    def place(self, row: int, name: str | None = None) -> str:
        """Where a row or a cell is, as the user sees it."""
        text = f"{self.grid.place}, row {row}".removeprefix(", ")
        if name in self.positions:
            return f"{text}, column {letter(self.positions[name])} ({self._header[self.positions[name]]})"
        return text

    def error(self, row: int, name: str | None, text: object) -> None:
        """Report an error in a row or a cell."""
        self.faulty.add(row)
        self._findings.error(self.place(row, name), text)

    def raw(self, name: str) -> list[Any]:
        """A column's cells as they were saved."""
        c, rows = self.positions.get(name), self.grid.rows
        return [rows[row][c] if c is not None and c < len(rows[row]) else None for row in self.rows]

    def read(self, name: str, convert: Callable[[Any], T], blanks: bool = True) -> list[T | None]:
        """A column's values; None where a cell is empty or wrong. With `blanks`, a dash or n/a counts as empty."""
        if name not in self.positions:
            return [None] * len(self.rows)
        values: list[T | None] = []
        known: dict[tuple[type, Any], T] = {}
        required = self._layout.columns[name].required
        for row, cell in zip(self.rows, self.raw(name), strict=True):
            value = None
            try:
                if isinstance(cell, Broken):
                    raise InputError(cell.reason)
                if cell is not None and not (blanks and isinstance(cell, str) and cell in _BLANKS):
                    if (value := known.get((type(cell), cell))) is None:
                        value = known[type(cell), cell] = convert(cell)
                elif required:
                    raise InputError("it is empty; fill it in, or remove the row")
            except InputError as error:
                self.error(row, name, error)
            values.append(value)
        return values

    def _unit(self, name: str, suffix: str | None) -> str | None:
        if suffix is None or not self._layout.columns[name].timed:
            return None
        if suffix not in UNITS and suffix not in _NO_UNITS and "yy" not in suffix:
            self._findings.error(self.place(self._top, name), f"unknown unit {suffix!r}; use s, min, h or d")
        return UNITS.get(suffix)

    def _check_header(self, quiet: bool) -> bool:
        columns, used = self._layout.columns, {c: name for name, c in self.positions.items()}
        absent = {key(name): name for name in columns if name not in self.positions}
        absent |= {"duedate": "due"} if "due" in absent.values() else {}
        ignored, hinted = [], set()
        for c, cell in enumerate(self._header):
            if cell is None or c in used or isinstance(cell, Broken):
                continue
            place = f"{self.place(self._top)}, column {letter(c)} ({cell})"
            stem = split_unit(str(cell))[0]
            near = [word for word in difflib.get_close_matches(stem, absent, 1, 0.8) if abs(len(word) - len(stem)) < 2]
            if any(key(self._header[other]) == key(cell) for other in used):
                self._findings.error(place, "this header stands twice; remove or rename one")
            elif near and near[0] != stem and not quiet:
                self._findings.error(
                    place, f"no column has this name; did you mean {absent[near[0]]!r}? Rename it either way"
                )
                hinted.add(absent[near[0]])
            else:
                ignored.append(repr(str(cell)))
        missing = [name for name, column in columns.items() if column.required and name not in self.positions]
        for name in (name for name in missing if name not in hinted):
            self._findings.error(self.place(self._top), f"the header has no column {name!r}; add it, or rename one")
        if ignored and not quiet:
            self._findings.note(self.grid.place, f"ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}")
        return not missing

    def _body(self) -> Iterator[int]:
        used, header = list(self.positions.values()), self._header
        below = [number for number in self.grid.rows if number > self._top]
        for number in below:
            row = self.grid.rows[number]
            cells = [row[c] for c in used if c < len(row) and row[c] is not None]
            if self.grid.delimiter and any(row[len(header) :]):
                self.error(
                    number, None, f"it has more cells than the header; quote any text with {self.grid.delimiter!r}"
                )
            elif cells and number == below[-1] and key(cells[0]) in ("total", "totals", "sum", "grandtotal"):
                self._findings.note(self.place(number), "ignored as a row of totals")
            elif cells and row != header:
                yield number
