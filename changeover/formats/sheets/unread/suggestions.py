"""Which of our columns an unread one could be, by its cells and the words of its header."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import kinds
from changeover.formats.sheets.cells.times import seconds_in
from changeover.formats.sheets.tables.schemas import OF_JOB, OF_PRODUCT, OF_STEP, SEVERAL_COLUMNS, WORK_TABLES
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.tables.totals import rough
from changeover.formats.sheets.unread.names import Names
from changeover.formats.sheets.unread.relevance import says
from changeover.formats.sheets.vocabulary import UNITS, phrases, split, words
from changeover.formats.sheets.vocabulary.headers import parse

_BY_KIND = {
    kinds.DATE: "due release deadline finished available_from start end date last_date",
    kinds.LENGTH: "setup min_wait max_wait time_per_piece due release available_from break_start break_end duration",
    kinds.NUMBER: "quantity base_quantity priority weight setup min_wait max_wait cavities efficiency step count "
    "capacity due",
    kinds.TRUTH: "priority pausable finished batching open outside unlimited",
    kinds.TEXT: "",
}
_BY_NAMES = {
    "jobs": "after parent_order",
    "machines": "machines machine alternative_machines skills",
    "products": "products initial_family",
    "people": "needs one_of setup_needs resource",
}
_WORDS = ("status", "priority")
"""Any text could be these, so they are offered only if the header hints at them."""
_EFFICIENCIES = ((0.1, 2), (10, 200))
"""As shares, and as percentages."""
_GENERIC = {
    "time",
    "date",
    "qty",
    "quantity",
    "order",
    "job",
    "operation",
    "op",
    "number",
    "no",
    "id",
    "per",
    "level",
    "start",
    "lot",
    "batch",
    "by",
    "to",
}
"""Words that many of our columns have, and that point at none."""


def suggestions(book: Book, table: Table, c: int, names: Names) -> tuple[list[str], list[str]]:
    """The names of our columns that the cells allow: one that is likelier than ignoring it, and the others."""
    cells, title = kinds.distinct(table.cells(c)), table.title(c)
    kind = kinds.kind_of(cells) or kinds.TEXT
    if kind == kinds.NUMBER and parse(title).unit:
        kind = kinds.LENGTH
    peers = [own for name in WORK_TABLES for own in book.all(name)] if table.name in WORK_TABLES else [table]

    def is_open(name: str) -> bool:
        if name in OF_JOB and not _is_of_order(table, c):
            return False
        was_refused = any(found.position == c for found in table.candidates.get(name, ()))
        return (
            name in _readable(book, table)
            and not was_refused
            and (name in SEVERAL_COLUMNS or not any(name in own for own in peers))
        )

    named = [name for what in sorted(names.in_cells(cells)) for name in _BY_NAMES.get(what, "").split()]
    if "machines" in named and is_open("machines"):
        named.remove("alternative_machines")
    allowed = [name for name in _BY_KIND[kind].split() if _allows(book, table, name, kind, cells)]
    if kind == kinds.NUMBER and parse(title).amount:  # Kilograms and metres are no rank, count or time.
        allowed = [name for name in allowed if name in ("quantity", "capacity")]
    allowed += _as_names(table, c, kind, cells, names)
    possible = list(filter(is_open, dict.fromkeys((*named, *allowed))))
    said = (
        set(split(title))
        - _GENERIC
        - UNITS.keys()
        - words("parts", "qualifiers").keys()
        - words("parts", "identifiers").keys()
    )
    hinted = [name for name in possible if not said.isdisjoint(_words_for(table.schema.columns[name].meanings or name))]
    possible = [name for name in possible if name in hinted or kind != kinds.TEXT or name not in _WORDS]
    is_count = kind == kinds.NUMBER and "time" not in split(title)
    likely = [name for name in hinted if name != "deadline" and not (is_count and table.schema.columns[name].timed)]
    if not likely and kind != kinds.NUMBER:
        likely = [
            name for name in possible[:1] if name in named or (name in ("due", "machines") and not says(title, "rule"))
        ]
    return likely[:1], [
        name for name in (*hinted, *(own for own in possible if own not in hinted)) if name not in likely[:1]
    ]


def _is_of_order(table: Table, c: int) -> bool:
    """Whether no two rows of an order differ in a column."""
    pairs = {(job, cell) for job, cell in zip(table.raw("job"), table.cells(c), strict=True) if cell is not None}
    return "job" not in table or len(pairs) == len({job for job, _ in pairs})


def _readable(book: Book, table: Table) -> set[str]:
    """The columns that count in a table, by the part that it plays among the tables of work."""
    names = set(table.schema.columns)
    if table.name == "products":
        return {*OF_PRODUCT, "cavities", "efficiency", "needs", "alternative_machines"}
    if table.name == "operations":
        return names if "job" in table else names - {*OF_JOB, "size", "quantity"}
    return names - set(OF_STEP) if table.name == "jobs" and book.all("operations") else names


def _allows(book: Book, table: Table, name: str, kind: str, cells: list[Any]) -> bool:
    if name.startswith("break"):
        return all(seconds_in(cell) is not None for cell in cells)
    if name in ("cavities", "base_quantity") and not any("time_per_piece" in own for own in book.every_table):
        return False
    if kind != kinds.NUMBER:
        return kind != kinds.LENGTH or name not in ("due", "release") or book.start is None
    numbers = [number for number in book.probe(cells) if number is not None]
    if not numbers or (name == "due" and book.start):
        return False
    if name in ("cavities", "count", "step"):
        is_needed = name != "step" or len(set(table.raw("job"))) < len(table.rows)
        return is_needed and min(numbers) >= 1 and all(number.is_integer() for number in numbers)
    if name == "efficiency":
        return any(least <= min(numbers) and max(numbers) < most for least, most in _EFFICIENCIES)
    return min(numbers) >= 0


def _as_names(table: Table, c: int, kind: str, cells: list[Any], names: Names) -> Iterator[str]:
    """The meanings to suggest for a column in which any name will do."""
    if kind in (kinds.TEXT, kinds.NUMBER) and names.lacks_machines:
        yield from ["machines"] * all(rough(cell) is None or str(cell).isdigit() for cell in cells)
    if kind in (kinds.TEXT, kinds.NUMBER) and "machines" in table and says(table.title(c), "machines"):
        yield "alternative_machines"
    if kind == kinds.TEXT:
        yield from _WORDS
        yield from ["needs", "resource"] * all(re.fullmatch(r"[^\W\d][\w.-]*( [\w.-]+)?", str(cell)) for cell in cells)
    elif kind == kinds.NUMBER and table.named("status order_status", [c]):
        yield "status"


@cache
def _words_for(meanings: str) -> set[str]:
    return {word for meaning in meanings.split() for phrase, _ in phrases("columns", meaning) for word in split(phrase)}
