"""How much durations vary, and how machines fail."""

import re
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_VARIATION
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Percent
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import split

FAILURES = ("time_between_failures", "time_to_repair")
_SHARE = re.compile(r"-?(\d*[.,]\d+(e-\d+)?|[\d.,]+\s*%)")
_WHOLE = re.compile(r"0|[1-9]\d{0,2}")


def read_variations(book: Book, table: Table) -> list[float | None]:
    """Each row's variation, as a share of the duration. A column that names variations of a product stays unread."""
    if table.find("variation") and not table.is_chosen("variation") and not _holds_shares(table):
        table.release("variation")
    in_percent = "variation" in table and _is_in_percent(table)
    share = values.shares(book.notation, ())

    def read(cell: object) -> float:
        is_bare = not (isinstance(cell, Percent) or str(cell).endswith("%"))
        if (value := share(cell) / (100 if in_percent and is_bare else 1)) <= MAX_VARIATION:
            return float(value)
        if is_bare and not in_percent:
            cure = f"write 0.2 or 20%, or put (%) in the header; {table.answer('ignore', 'variation')} ignores it"
            raise InputError(f"{shown(cell)} is too large for a share of the duration; {cure}")
        raise InputError(f"it is above {MAX_VARIATION:.0%} of the duration; correct it")

    return table.read("variation", read)


def _is_in_percent(table: Table) -> bool:
    title = table.title("variation")
    return "%" in title or not {"percent", "pct", "prozent"}.isdisjoint(split(title))


def _holds_shares(table: Table) -> bool:
    """Words, 500 ml, 007 and 1, 2, 3 name variants. A bare 20 is likelier a percentage that lacks its sign."""
    header, cells = table.taken["variation"].header, kinds.distinct(table.raw("variation"))
    if header.unit or header.amount or "product" in header.words:
        return False
    texts = ["0%" if isinstance(cell, Percent) else values.name_or_none(cell) or "" for cell in cells]
    shares, wholes = sum(bool(_SHARE.fullmatch(text)) for text in texts), list(filter(_WHOLE.fullmatch, texts))
    if shares or _is_in_percent(table):
        return 2 * (shares + len(wholes)) >= len(texts)
    largest = max(map(int, wholes), default=0)
    return len(wholes) == len(texts) and (largest == 0 or MAX_VARIATION < largest <= 100)


def read_failures(book: Book, table: Table) -> list[tuple[Number, ...]]:
    """Each row's mean times between failures and to repair: both or neither. An export writes 0 for none."""
    columns: list[list[Any]] = []
    for name in FAILURES:
        columns.append(book.lengths(table, name) if table.find(name) else [None] * len(table.rows))
        book.ticks.keep(columns[-1], lambda k, name=name: (table, table.rows[k], name))  # type: ignore[misc]
    pairs = list(zip(*columns, strict=True))
    for row, pair in zip(table.rows, pairs, strict=True):
        if any(pair) and not all(pair) and row not in table.faulty:
            given, lacking = FAILURES if pair[0] else FAILURES[::-1]
            table.error(row, given, f"it needs a {lacking} above 0 beside it; give both, or neither")
    return [pair if all(pair) else () for pair in pairs]
