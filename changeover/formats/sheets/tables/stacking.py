"""Several tables of one kind, read as one."""

from collections.abc import Sequence
from typing import Any

from changeover.formats.sheets.cells.grid import Grid, check_size
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key

_APART = 10**7
"""How far the numbers of one table's rows lie from the next table's. No sheet is that long."""


class _Elsewhere(int):
    """The number of a row that stands in a further table. A message shows where the user finds it."""

    shown: str

    def __str__(self) -> str:
        return self.shown


def stacked(parts: Sequence[tuple[Table, str | None]]) -> Grid:
    """The rows of all parts under one header. A part's machine, if it has one, fills its rows that name none."""
    first = parts[0][0]
    header: dict[str, Any] = {}
    columns = [_columns(table, header) for table, _ in parts]
    if any(machine for _, machine in parts):
        header.setdefault("machine", "machine")
    rows: dict[int, list[Any]] = {first.top: list(header.values())}
    for k, ((table, machine), own) in enumerate(zip(parts, columns, strict=True)):
        for number in dict.fromkeys(table.rows):
            cells = dict(zip(own, table.grid.rows[number], strict=False))
            cells["machine"] = cells.get("machine") or machine
            rows[_number(table, number, k)] = [cells.get(name) for name in header]
        check_size(len(rows), len(rows) * len(header))
    return Grid(first.grid.name, first.grid.place, rows, first.grid.delimiter)


def _columns(table: Table, header: dict[str, Any]) -> list[str]:
    """The name by which each of a table's columns meets those of the others. They are added to the header."""
    ours = {found.position: f"{name} {found.header.unit} {found.header.amount}" for name, found in table.taken.items()}
    names: list[str] = []
    for c, cell in enumerate(table.header):
        name = "machine" if c == getattr(table.taken.get("machine"), "position", None) else ours.get(c) or key(cell)
        names.append(f"{name} {c}" if name in names else name)
        header.setdefault(names[-1], cell)
    return names


def _number(table: Table, number: int, k: int) -> int:
    row = _Elsewhere(k * _APART + number)
    row.shown = table.place(number).rpartition("row ")[2] + f" of {table.grid.place}" * (k > 0)
    return row
