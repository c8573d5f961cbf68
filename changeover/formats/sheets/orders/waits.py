"""The least and the longest wait between a step and the next."""

from typing import Any

from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key

MEANS = {"min_wait": "the least wait after its step", "max_wait": "the longest wait after its step"}


def read_waits(book: Book, joined: Joined, name: str) -> list[Any]:
    """A length for each row, or None. `name` is one of `MEANS`."""
    waits = joined.column(name, lambda table: _of_table(book, table, name))
    book.ticks.keep(waits, lambda k: joined.place(k, name))
    return waits


def _of_table(book: Book, table: Table, name: str) -> list[Any]:
    """Several least waits, as for cooling and transport, add up. Of several longest ones the shortest counts."""
    columns, last = [], None
    for found in table.candidates[name]:
        c, is_ours = found.position, table.is_chosen(name) or found.header.stem == key(name)
        cells = [cell for cell in table.cells(c) if not is_blank(cell)]
        if not is_ours and not all(time is not None and time >= 0 for time in book.probe(cells)):
            continue  # It stays among the columns that may hold rules.
        table.taken[name], table.explained[c], last = found, name, found
        columns.append(column := book.lengths(table, name))
        if not is_ours and name == "max_wait" and 0 in column:
            text = f"a 0 under {table.title(c)!r} was taken to forbid any wait; empty the cell if there is no limit"
            table.findings.warn(table.grid.place, text)
        if not is_ours and cells:
            text = f"{table.title(c)!r} was taken for {MEANS[name]}; {table.cure('ignore', c)} ignores it"
            table.findings.note(table.grid.place, text)
    table.settled.add(name)
    if last is None:
        table.drop(name)
        return [None] * len(table.rows)
    given = ([time for time in row if time is not None] for row in zip(*columns, strict=True))
    return [None if not own else sum(own) if name == "min_wait" else min(own) for own in given]
