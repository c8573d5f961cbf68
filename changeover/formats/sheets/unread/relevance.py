"""Whether a column that is not read could change the plan.

Numbers, lengths, dates, yes and no, and the file's own names could, unless the header says that they are about
something else. Free text cannot, unless the header or the cells speak of a rule.
"""

from contextlib import suppress
from datetime import date
from functools import cache
from itertools import pairwise
from typing import Any

from changeover.core.errors import InputError
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import kinds
from changeover.formats.sheets.cells.times import date_in
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.recognition import CALENDARS
from changeover.formats.sheets.tables.schemas import FAMILY, WORK_TABLES
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.unread.names import Names
from changeover.formats.sheets.vocabulary import AMOUNTS, UNITS, key, meanings, position, series, split, words
from changeover.formats.sheets.vocabulary.headers import parse

NAMING = ("job", "machine", "machines", "family", "step", "operation", "resource")
"""Our columns that hold names, of which an export often has both an id and a description."""
_MOST_WORDS_IN_NAME = 3
_SHORTEST_DAY = 3
"""A weekday or a month is seldom cut shorter than Mon and Mar."""


def says(title: str, meaning: str) -> bool:
    """Whether a header has a word of one of the vocabulary's lists for unread columns."""
    return not _words(title).isdisjoint(words("unread", meaning))


@cache
def _words(title: str) -> frozenset[str]:
    """A header's words, also without their plural, and two at a time."""
    parts = list(parse(title).words) + split(title)
    return frozenset((*parts, *(word.removesuffix("s") for word in parts), *map("".join, pairwise(parts))))


def matters(book: Book, table: Table, c: int, names: Names) -> bool:
    """Whether column `c` is to be asked about."""
    cells, title = kinds.distinct(table.cells(c)), table.title(c)
    kind = kinds.kind_of(cells)
    if kind is None or all(map(kinds.says_nothing, cells)) or _is_copy(table, c):
        return False
    is_rule, named = says(title, "rule"), names.in_cells(cells)
    if says(title, "components"):
        return is_rule or not named.isdisjoint(("products", "jobs"))
    if kind == kinds.DATE or (kind == kinds.NUMBER and not _words(title).isdisjoint(words("columns", "date"))):
        return is_rule or not (says(title, "stamps") or _has_passed(book, table, c))
    if kind == kinds.LENGTH or (kind == kinds.NUMBER and parse(title).unit):
        return is_rule or not says(title, "stamps")
    if says(title, "sites"):
        return len(cells) > 1  # Two plants may call their machines alike.
    is_harmless = says(title, "stamps") or says(title, "harmless")
    is_harmless |= table.name in WORK_TABLES and says(title, "harmless_in_orders")
    if table.name in (*CALENDARS, "setups") and not named - {"shifts"}:
        return _may_limit_its_row(table, c, kind, is_rule) and (is_rule or not is_harmless)
    if kind != kinds.TEXT:
        return is_rule or not (is_harmless or _only_identifies(table, c, names))
    if not _words(title).isdisjoint(words("parts", "unit")) or all(key(cell) in AMOUNTS for cell in cells):
        return _may_be_unit_of_time(book, table, cells)
    return not is_harmless and (is_rule or _text_matters(table, c, cells, names))


def _text_matters(table: Table, c: int, cells: list[Any], names: Names) -> bool:
    named = names.in_cells(cells)
    if table.name in WORK_TABLES and table.named(FAMILY, [c]) and named <= {"products"}:
        return False
    is_short = all(len(str(cell).split()) <= _MOST_WORDS_IN_NAME for cell in cells)
    could_be_machines = names.lacks_machines and table.name in WORK_TABLES
    return bool(named) or (is_short and (could_be_machines or any(map(_speaks_of_plan, cells))))


def _speaks_of_plan(cell: Any) -> bool:
    """Whether a short text is a status, an urgency, a stop or a day: Cancelled, Rush, Out of service, 3 Mar."""
    word, letters = key(cell), [part for part in split(str(cell)) if not part.isdigit()]
    if meanings("statuses").get(word) in ("finished", "cancelled") or meanings("priorities").get(word) in ("5", "6"):
        return True
    is_day = len(letters) == 1 and len(letters[0]) >= _SHORTEST_DAY
    calendar = (names for meaning in ("days", "months") for names in series(meaning).values())
    return word in words("unread", "cells") or (
        is_day and any(position(letters[0], own) is not None for own in calendar)
    )


def _may_limit_its_row(table: Table, c: int, kind: str, is_rule: bool) -> bool:
    """Whether an unread column may say whom a row of a calendar or of the setups is for.

    A row without a machine would otherwise hold for all.
    """
    title = table.title(c)
    if table.name == "breaks" and kind == kinds.TEXT and key(title) in words("cells", "break"):
        return False
    is_scoped = "machine" in table or "resource" in table
    if table.name == "downtime" and "end" in table and not is_scoped and table.named("name", [c]):
        return True  # From one day to another, it is as often a person's name as a holiday's.
    return is_rule or not (says(title, "harmless_in_calendars") or (kind == kinds.TEXT and is_scoped))


def _may_be_unit_of_time(book: Book, table: Table, cells: list[Any]) -> bool:
    """Whether a column of units that could not be read may be meant for one of the table's lengths."""
    has_bare = any(name in table and not book.has_own_unit(table, name) for name in (*signs.TIMES, "setup"))
    return has_bare and any(key(cell) in UNITS and key(cell) not in AMOUNTS for cell in cells)


def _has_passed(book: Book, table: Table, c: int) -> bool:
    """The date of an order is a release only while it lies ahead."""
    if key(table.title(c)) not in words("unread", "ordered"):
        return False
    start = book.start.date() if book.start else date.max
    with suppress(InputError):
        days = (date_in(book.notation, cell) for cell in set(table.cells(c)))
        return all(day.toordinal() <= start.toordinal() for day in days if day)
    return start == date.max


def _only_identifies(table: Table, c: int, names: Names) -> bool:
    """Whether a column is the number of each row, or one more number for something that has a name already."""
    own = table.names(c)
    if table.header[c] is None:
        return own[:2] in (["0", "1"], ["1", "2"], ["0"]) and len(set(own)) == len(own)
    parts = split(table.title(c))
    if "#" not in table.title(c) and words("parts", "identifiers").keys().isdisjoint(parts[:1] + parts[-1:]):
        return False
    if table.name in WORK_TABLES and parts[1:] and (names.lacks_machines or "jobs" in names.in_cells(own)):
        return False
    others = (table.taken[name].position for name in NAMING if name in table)
    return len(set(own)) == len(own) or any(is_alias(table, c, other) for other in others)


def _is_copy(table: Table, c: int) -> bool:
    """Whether a column repeats the names in one that is read."""
    return any(table.cells(c) == table.raw(name) for name in NAMING if name in table and name != "step")


def follows(table: Table, one: int, other: int) -> bool:
    """Whether rows that agree in the `other` column agree in this `one`, as a work centre follows its machines."""
    pairs = set(zip(table.names(one), table.names(other), strict=True))
    return len(pairs) == len({second for _, second in pairs})


def is_alias(table: Table, one: int, other: int) -> bool:
    """Whether two columns say the same, as an id and its name do."""
    return follows(table, one, other) and follows(table, other, one)
