"""What dispatch lists carry along of the orders: the quantity, and the columns that the user names."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.parts.items import QUANTITY, UNIT, Detail, Operation
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import Broken
from changeover.formats.sheets.tables.matching import CARRIED, positions_of
from changeover.formats.sheets.tables.schemas import Choice
from changeover.formats.sheets.tables.table import Table, is_blank

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def with_details(
    book: Book, joined: Joined, operations: Sequence[Operation], rows: dict[str, list[int]]
) -> tuple[Operation, ...]:
    """A cell may stand in any row of a step, or else of its order. None of this bears on the plan."""
    columns: dict[str, list[Any]] = {}
    for name, table, c in (*_quantity_columns(joined), *_named_columns(book, joined)):
        cells = joined.spread(table, [None if is_blank(own) or type(own) is Broken else own for own in table.cells(c)])
        columns[name] = [
            own if own is not None else spare for own, spare in zip(columns.get(name, cells), cells, strict=True)
        ]
    details: list[dict[str, Detail]] = [{} for _ in operations]
    for name, cells in columns.items():
        of_order = {job: cell for job, cell in zip(joined.jobs[::-1], cells[::-1], strict=True) if cell is not None}
        for operation, own in zip(operations, details, strict=True):
            filled = (cells[k] for k in rows[operation.name] if cells[k] is not None)
            if (cell := next(filled, of_order.get(operation.jobs[0]))) is not None:
                own |= _quantity(book, cell) if name == QUANTITY else _text(name, cell)
    return tuple(replace(own, details=new) if new else own for own, new in zip(operations, details, strict=True))


def _quantity_columns(joined: Joined) -> Iterator[tuple[str, Table, int]]:
    """The columns of quantities, also where the times did not need them. A routing's quantity is for one piece."""
    for table in dict.fromkeys((*[joined.steps] * (not joined.by_product), joined.orders)):
        others = {found.position for name, found in table.taken.items() if name not in (QUANTITY, "size")}
        found = [table.taken[QUANTITY]] if QUANTITY in table else table.candidates.get(QUANTITY, [])
        yield from ((QUANTITY, table, own.position) for own in found[:1] if own.position not in others)


def _named_columns(book: Book, joined: Joined) -> Iterator[tuple[str, Table, int]]:
    """The columns to carry, as their headers or the setting name them. To name a column answers its question."""
    for table in joined.tables:
        marked = (c for c in range(len(table.header)) if table.title(c).endswith(CARRIED))
        yield from ((table.title(c).removesuffix(CARRIED), table, c) for c in marked)
    listed = book.settings.get("carry", lambda cell: cell if isinstance(cell, list | tuple) else _headers(cell)) or ()
    for header in map(str, listed):
        found = [(own, c) for own in joined.tables for c in positions_of(Choice(None, None, header), own.header)[:1]]
        if not found:
            book.findings.note("the setting carry", f"the orders have no column {header!r}")
        for table, c in found:
            table.explained |= {c: "carry"} if c in table.spare() else {}
            yield values.name(table.title(c)), table, c


def _headers(cell: object) -> list[str]:
    """Semicolons separate them where one has a comma."""
    text = values.name(cell)
    return [part.strip() for part in re.split(";" if ";" in text else ",", text) if part.strip()]


def _quantity(book: Book, cell: object) -> dict[str, Detail]:
    with suppress(InputError, OverflowError):
        number, unit = values.amount(book.notation, cell)
        if number is not None:
            return {QUANTITY: int(number) if number.denominator == 1 else float(number), **_text(UNIT, unit)}
    return _text(QUANTITY, cell)


def _text(name: str, cell: object) -> dict[str, Detail]:
    return {name: text} if (text := values.name_or_none(_CONTROLS.sub("", cell) if type(cell) is str else cell)) else {}
