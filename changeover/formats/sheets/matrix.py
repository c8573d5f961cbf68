"""A from/to matrix of setups, read as the table of its pairs."""

from itertools import islice

from changeover.formats.sheets.columns import TABLES, UNITS, key, names, split_unit
from changeover.formats.sheets.grid import Findings, Grid
from changeover.formats.sheets.tables import TITLE_ROWS, Table, fit, has_header, letter

_LAYOUT = TABLES["setups"]
_MACHINE = names("machine", _LAYOUT.columns["machine"].synonyms)


class _Pairs(Table):
    """Each row is one cell of the matrix, and says where that stands."""

    def __init__(self, grid: Grid, origins: dict[int, tuple[int, int]], findings: Findings) -> None:
        self._origins = origins
        super().__init__(grid, _LAYOUT, findings)

    def place(self, row: int, name: str | None = None) -> str:
        number, c = self._origins[row]
        return f"{self.grid.place}, row {number}, column {letter(c)}"


def as_pairs(grid: Grid, findings: Findings) -> Table:
    """The setups table. A matrix has the families before down its side, and perhaps a column of machines."""
    corner = None if has_header(grid, _LAYOUT) else _corner(grid)
    if corner is None:
        return Table(grid, _LAYOUT, findings)
    top, side, machine = corner
    header = grid.rows[top]
    titles = [cell for number, row in grid.rows.items() if number <= top for cell in row[: side + 1]]
    units = [split_unit(cell)[1] for cell in reversed(titles) if isinstance(cell, str)]
    unit = split_unit(str(header[side]))[1] or next((unit for unit in units if unit in UNITS), None)
    rows: dict[int, list[object]] = {1: ["from", "to", f"duration ({unit})" if unit else "duration", "machine"]}
    origins = {1: (top, side)}
    for number, row in ((number, row) for number, row in grid.rows.items() if number > top and row != header):
        row = row + [None] * (len(header) - len(row))
        for c in range(side + 1, len(row)):
            if c != machine and row[c] is not None and row[c] not in ("-", "\u2013", "x", "X"):
                to = header[c] if c < len(header) else None
                rows[len(rows) + 1] = [row[side], to, row[c], None if machine is None else row[machine]]
                origins[len(rows)] = (number, c)
    return _Pairs(Grid(grid.name, grid.place, rows), origins, findings)


def _corner(grid: Grid) -> tuple[int, int, int | None] | None:
    """The row of the families after, the column of those before, and that of the machines."""
    numbers = list(grid.rows)
    for k, top in enumerate(islice(numbers, TITLE_ROWS)):
        header, below = grid.rows[top], [grid.rows[number] for number in numbers[k + 1 :]]
        machine = next((c for c, cell in enumerate(header) if cell is not None and key(cell) in _MACHINE), None)
        filled = (c for row in below[:1] for c, cell in enumerate(row) if cell is not None and c != machine)
        if (side := next(filled, None)) is None or fit(_LAYOUT, header) > 3:
            continue
        across = {str(cell) for cell in header[side + 1 :] if cell is not None}
        if across & {str(row[side]) for row in below if side < len(row)}:
            return top, side, machine
    return None
