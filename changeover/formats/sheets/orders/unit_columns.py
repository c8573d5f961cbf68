"""Columns that give the unit of a number in each row, as ERP exports have them."""

from typing import Any

from changeover.formats.sheets.cells.grid import Suffixed
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import AMOUNTS, UNITS, key, split, words
from changeover.formats.sheets.vocabulary.headers import parse

_LENGTHS = ("duration", "time_per_piece", "setup")


def attach(table: Table, with_quantity: bool) -> None:
    """Join each time without a unit in its header to the next column of units, or else to the one before it.

    A wait often has another unit than the work, so only a column right behind it counts.
    """
    headed = [c for c in table.spare() if not words("parts", "unit").keys().isdisjoint(_keys(table.title(c)))]
    cells = {c: {key(cell) for cell in set(table.cells(c)) if not is_blank(cell)} for c in headed}
    of_time = [c for c in headed if cells[c] and cells[c] <= UNITS.keys() and cells[c] != {"m"}]  # Or metres.
    for name in (name for name in _LENGTHS if name in table and table.taken[name].header.unit is None):
        _join(table, name, of_time)
    for found in (found for name in ("min_wait", "max_wait") for found in table.candidates.get(name, ())):
        if found.header.unit is None and (c := found.position + 1) in of_time:
            cells_with_units = list(map(_with_unit, table.cells(found.position), table.cells(c)))
            table.cells(found.position)[:], table.explained[c] = cells_with_units, "unit"
    if with_quantity and "quantity" in table and table.taken["quantity"].header.amount is None:
        _join(table, "quantity", [c for c in headed if cells[c] and cells[c] <= AMOUNTS.keys() and c not in of_time])


def _keys(title: str) -> list[str]:
    return [parse(title).whole, *split(title)]


def _join(table: Table, name: str, columns: list[int]) -> None:
    if columns:
        c = next((c for c in columns if c > table.taken[name].position), columns[-1])
        table.replace(name, list(map(_with_unit, table.raw(name), table.cells(c))))
        table.explained[c] = "unit"
        table.findings.note(table.grid.place, f"{table.title(c)!r} gave the unit of {table.title(name)!r}")


def _with_unit(cell: Any, unit: Any) -> Any:
    if is_blank(cell) or is_blank(unit):
        return cell
    if type(cell) in (int, float):
        number = Suffixed(cell)
        number.suffix = unit
        return number
    return f"{cell} {unit}" if type(cell) is str and cell[-1].isdigit() and ":" not in cell else cell
