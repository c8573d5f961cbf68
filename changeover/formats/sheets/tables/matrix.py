"""A from/to matrix of setups, read as the table of its pairs."""

import re
from itertools import islice
from typing import Any

from changeover.formats.findings import ColumnAccount, TableAccount, quoted
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Grid, letter
from changeover.formats.sheets.tables.matching import TITLE_ROWS, candidates, has_header
from changeover.formats.sheets.tables.schemas import FAMILY, SETUPS, Schema
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.tables.totals import rough
from changeover.formats.sheets.vocabulary import UNITS, key, split, words
from changeover.formats.sheets.vocabulary.headers import parse

CROSSES = ("x", "X", "\u00d7", "\u2717")
"""Between two families they forbid the changeover. On the diagonal, they are as a dash."""
_DASHES = ("-", "\u2013")
_SIDE_COLUMNS = 5
"""How far from the left or the right the families down the side may stand."""


class Matrix(Table):
    """Each row is one cell of the matrix, and says where that stands."""

    def __init__(self, grid: Grid, top: int, side: int, machine: int | None, rows_are: str | None) -> None:
        header = grid.rows[top]
        stated = _direction(grid, top, side)
        self._matrix, self._corner = grid, (top, side, machine)
        self._rows_are = rows_are or stated or "from"
        unit = _unit(grid, top, side)
        names = ["from", "to"] if self._rows_are == "from" else ["to", "from"]
        rows: dict[int, list[object]] = {1: [*names, f"duration ({unit})" if unit else "duration", "machine"]}
        self._origins = {1: (top, side)}
        body = {n: row + [None] * (len(header) - len(row)) for n, row in grid.rows.items() if n > top and row != header}
        self._across = _across(header, list(body.values()), side, machine)
        for number, row in body.items():
            for c in (*self._across, *range(len(header), len(row))):
                across = header[c] if c < len(header) else None
                is_itself = _label(across) == _label(row[side]) and across != "*"
                if row[c] is not None and row[c] not in _DASHES and not (is_itself and row[c] in CROSSES):
                    rows[len(rows) + 1] = [row[side], across, row[c], None if machine is None else row[machine]]
                    self._origins[len(rows)] = (number, c)
        super().__init__(Grid(grid.name, grid.place, rows), SETUPS)
        if remarks := [cell for c, cell in enumerate(header) if cell and c not in (*self._across, side, machine)]:
            self.findings.note(grid.place, f"ignored {quoted(remarks)}, beside the matrix")
        if rows_are is None and (stated == "to" or (stated is None and not _is_symmetric(rows))):
            other = "from" if stated else "to"
            text = f"the families down the side were taken as `{self._rows_are}`"
            self.findings.note(grid.place, f"{text}; --setting matrix_rows={other} turns the matrix round")

    def place(self, row: int, name: str | None = None) -> str:
        number, c = self._origins[row]
        return f"{self.grid.place}, row {number}, column {letter(c)}"

    def account(self) -> TableAccount:
        """The account of how the table was read, with the matrix's own columns and not those of its pairs."""
        top, side, machine = self._corner
        header, across = self._matrix.rows[top], "to" if self._rows_are == "from" else "from"
        meanings = {side: self._rows_are} | ({} if machine is None else {machine: "machine"})
        columns = [ColumnAccount(letter(c), str(header[c] or ""), meanings[c], None, None) for c in sorted(meanings)]
        letters = f"{letter(self._across[0])}-{letter(self._across[-1])}"
        columns.append(ColumnAccount(letters, f"{header[self._across[0]]} ...", across, self.unit("duration"), None))
        count = len({number for number, _ in self._origins.values()}) - 1
        return TableAccount("setups, as a matrix", self.grid.place, top, count, tuple(columns))


def setups_table(grid: Grid, schema: Schema, rows_are: str | None, hidden_rows: str | None) -> Table:
    """The table of setups, be it pairs, a matrix, or a time for each family."""
    corner = None if has_header(grid, schema) else _corner(grid, schema)
    if corner:
        return Matrix(grid, *corner, rows_are)
    table = Table(grid, schema, hidden_rows)
    families = table.named(FAMILY) if "duration" in table and "from" not in table and "to" not in table else []
    if families:
        table.take("to", families[0])
        table.unfold(table.rows, {"from": (table.taken["to"], ["*"] * len(table.rows))})
        table.explained[families[0]] = "to"
        table.findings.note(grid.place, "each time was taken for a change from any other family to that of its row")
    return table


def forbids(cell: object) -> bool:
    """Whether a cell says that a changeover is forbidden."""
    return isinstance(cell, str) and (cell in CROSSES or key(cell) in words("cells", "forbidden"))


def _label(cell: Any) -> str:
    return values.skeleton(values.name_or_none(cell) or "")


def _corner(grid: Grid, schema: Schema) -> tuple[int, int, int | None] | None:
    """The row of the families across, the column of those down the side, and that of the machines."""
    numbers = list(grid.rows)
    for k, top in enumerate(islice(numbers, TITLE_ROWS)):
        header, below = grid.rows[top], [grid.rows[number] for number in numbers[k + 1 :]]
        found = candidates(schema, header)
        machine = found["machine"][0].position if "machine" in found else None
        for side in (c for c in range(len(header)) if c != machine and min(c, len(header) - 1 - c) < _SIDE_COLUMNS):
            down = {_label(row[side]) for row in below if side < len(row)} - {""}
            columns = [c for c, cell in enumerate(header) if c not in (side, machine) and _label(cell) in down]
            across = {_label(header[c]) for c in columns}
            inner = (row[c] for row in below[:3] for c in columns if c < len(row))
            if across and not any(rough(cell) is None and _label(cell) in across for cell in inner):
                return top, side, machine
        if "from" in found and "to" in found:
            break
    return None


def _across(header: list[Any], body: list[list[Any]], side: int, machine: int | None) -> list[int]:
    """The columns of times: those of the families down the side, and others behind it that hold no remarks."""
    down = {_label(row[side]) for row in body} - {""}
    is_last = not any(_label(cell) in down for cell in header[side + 1 :])

    def holds_times(c: int) -> bool:
        cells = [0 if forbids(row[c]) else row[c] for row in body if row[c] not in _DASHES]
        return (c > side or is_last) and kinds.kind_of(cells) in (kinds.NUMBER, kinds.LENGTH)

    return [c for c, cell in enumerate(header) if c not in (side, machine) and (_label(cell) in down or holds_times(c))]


def _titles(grid: Grid, top: int, side: int) -> list[str]:
    """The text in the corner, and above the matrix; the nearest first."""
    cells = [*grid.rows[top][: side + 1]][::-1]
    cells += [cell for number in reversed(grid.rows) if number < top for cell in grid.rows[number]]
    return [cell for cell in cells if isinstance(cell, str)]


def _unit(grid: Grid, top: int, side: int) -> str | None:
    corner = grid.rows[top][side]
    if isinstance(corner, str) and (header := parse(corner)).bracketed:
        return header.suffix
    for title in _titles(grid, top, side):
        header = parse(title)
        if header.unit and (header.bracketed or len(header.suffix or "") != 1 or "_" in title):
            return header.unit
    return UNITS.get(key(corner))


def _sides(text: str) -> list[str]:
    """The words for the two sides in a text, in their order."""
    return [side for word in split(text) for side in ("from", "to") if word in words("columns", side)]


def _direction(grid: Grid, top: int, side: int) -> str | None:
    """Which side of a changeover the rows are: by an arrow, the corner's first word, or a word above or beside."""
    other = {"from": "to", "to": "from"}
    corner = str(grid.rows[top][side] or "")
    if "\u2193" in corner and len(sides := _sides(corner)) == 2:
        before = _sides(corner.partition("\u2193")[0])
        leads = corner.lstrip().startswith(("\u2193", "\u2192"))
        return sides[min(len(before), 1)] if leads else (before or sides)[-1]
    if sides := _sides(re.sub(r"\(.*\)", "", corner) or corner):
        return sides[0]
    first = next(row for number, row in grid.rows.items() if number > top)
    above = [cell for number, row in grid.rows.items() if number < top for cell in row[side + 1 :]]
    for cells, turned in ((first[:side], False), (above[::-1], True)):
        for cell in cells:
            if isinstance(cell, str) and len(split(cell)) < 3 and len(sides := _sides(cell)) == 1:
                return other[sides[0]] if turned else sides[0]
    return None


def _is_symmetric(rows: dict[int, list[object]]) -> bool:
    times = {(_label(a), _label(b), machine): time for a, b, time, machine in list(rows.values())[1:]}
    return all(times.get((b, a, machine), time) == time for (a, b, machine), time in times.items())
