"""How much each order's lateness counts: by its weight, or by its priority."""

import math
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_WEIGHT
from changeover.formats.findings import some
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.book.prices import FINEST
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.tables.totals import rough
from changeover.formats.sheets.vocabulary import AMOUNTS, MASSES, key, meanings, split

_LIKE_A_MASS, _LIKE_A_MASS_IN_EXPORTS = 100, 10
"""Weights of lateness are seldom larger than this: in a table with our own headers, and in any other."""
_RANKS = frozenset("ABCDEFG")
"""Later letters are the beginnings of words."""
_IGNORED = setting("priority", "ignore", "all orders count alike")
_NORMAL, _URGENT = 3, 5
"""Levels of the vocabulary."""


def read_weights(book: Book, joined: Joined) -> tuple[list[Any], int]:
    """Each row's weight or None, and what makes them all whole."""
    for table in joined.tables:
        for name in ("weight", "priority") if joined.source("late_cost") else ():
            table.drop(name, "the cost of being late counts")
        if "weight" in table and not table.is_chosen("weight") and _is_mass(book, table):
            table.drop("weight", "it is the goods' weight, and says nothing of how much lateness counts")
    weighed, ranked = joined.source("weight"), joined.source("priority")
    is_bare = bool(weighed and weighed.meaning("weight") == "weight")
    if ranked and (
        book.settings["priority"] == "ignore" or (weighed and not is_bare and not book.settings["priority"])
    ):
        ranked.pass_over("priority")
    elif ranked and (weights := _by_priority(book, joined, ranked)):
        if weighed:
            weighed.drop("weight", "the priority counts")
        return weights, 1
    column = joined.read("weight", lambda cell: values.number(book.notation, cell))
    if weighed and is_bare and not book.settings.is_literal:
        is_ours = "job" not in weighed or key(weighed.title("job")) == "job"
        largest = _LIKE_A_MASS if is_ours else _LIKE_A_MASS_IN_EXPORTS
        if weighed.taken["weight"].match.language != "en" or max(filter(None, column), default=0) > largest:
            answers = weighed.answer("ignore", "weight", "it is the goods' weight"), weighed.answer("weight", "weight")
            weighed.ask(f"which weight is {weighed.title('weight')!r}?", *answers, about="weight")
    scale = math.lcm(*{weight.denominator for weight in column if weight})
    if scale > FINEST:
        book.findings.note("", "the weights were rounded to four decimals")
        column, scale = [weight and Fraction(max(1, round(weight * FINEST)), FINEST) for weight in column], FINEST
    for k in (k for k, weight in enumerate(column) if weight and weight * scale > MAX_WEIGHT):
        joined.error(k, "weight", f"it is over the limit of {MAX_WEIGHT // scale:,}; make all weights smaller")
    return column, scale


def _is_mass(book: Book, table: Table) -> bool:
    if table.taken["weight"].header.amount in MASSES:
        return True
    try:
        suffixes = {values.amount(book.notation, cell)[1] for cell in set(table.filled("weight"))}
    except InputError:
        return False
    return any(AMOUNTS.get(key(suffix)) in MASSES for suffix in suffixes)


def _level(cell: Any) -> int | None:
    """The level of a priority in words, such as high or 1-Critical."""
    known = meanings("priorities")
    text = "".join(word for word in split(str(cell)) if not word.isdigit())
    return int(known[text]) if text in known else None


def _number(book: Book, cell: Any) -> Number:
    """The number of a priority such as 1, P1 or A."""
    if isinstance(cell, str) and len(cell) == 1 and cell.isascii() and cell.isalpha():
        return ord(cell.upper()) - ord("A") + 1
    number = values.amount(book.notation, cell.lstrip("Pp") if isinstance(cell, str) else cell)[0]
    if number is None:
        raise InputError(f"{shown(cell)} is no priority; write a number, or low, normal, high or urgent")
    return number


def _stated_level(cell: Any) -> int:
    if (level := _level(cell)) is None:
        raise InputError(f"{shown(cell)} is no priority; write low, normal, high or urgent")
    return level


def _by_priority(book: Book, joined: Joined, table: Table) -> list[Any] | None:
    """Each row's weight: 1 for the least urgent, and 1 more for each level. None if no order has a priority."""
    cells = joined.read("priority", lambda cell: cell)
    ranked = {job for job, cell in zip(joined.jobs, cells, strict=True) if cell is not None}
    if not ranked:
        return None
    levels = _levels(book, table, list(dict.fromkeys(table.filled("priority"))), len(ranked) < len(set(joined.jobs)))
    ranks = {level: rank for rank, level in enumerate(sorted(set(levels.values())), 1)}
    weights = {cell: ranks[level] for cell, level in sorted(levels.items(), key=lambda item: -item[1])}
    listed = some(f"{values.name_or_none(cell) or 'none'}: {weight}" for cell, weight in weights.items())
    table.findings.note(table.grid.place, f"{table.title('priority')!r} gave the weights of lateness: {listed}")
    rows = zip(joined.jobs, cells, strict=True)
    return [None if cell is None and job in ranked else weights.get(cell) for job, cell in rows]


def _levels(book: Book, table: Table, cells: list[Any], has_gaps: bool) -> dict[Any, Number]:
    """How urgent each cell is. If some orders have none, that is normal among words, and below a single number."""
    is_flag = kinds.kind_of(cells) == kinds.TRUTH or (
        set(map(rough, cells)) <= {0, 1} and _level(table.title("priority")) == _URGENT
    )
    worded: dict[Any, Any] = {
        cell: book.settings.word("priority", str(cell), _stated_level) or _level(cell) for cell in cells
    }
    if is_flag:
        flags = zip(table.raw("priority"), table.read("priority", values.truth), strict=True)
        worded = {cell: _URGENT if flag else _NORMAL for cell, flag in flags if flag is not None}
    elif not any(worded.values()) and all(map(_is_rank, cells)):
        return _numbered(book, table, has_gaps)
    for word in (values.name_or_none(cell) for cell, level in worded.items() if level is None):
        answers = (setting(f"priority.{word}", own, f"it is {own}") for own in ("urgent", "high", "normal", "low"))
        table.ask(f"how urgent is {word!r} under {table.title('priority')!r}?", *answers, _IGNORED)
    return {cell: level or _NORMAL for cell, level in worded.items()} | ({None: _NORMAL} if has_gaps else {})


def _is_rank(cell: Any) -> bool:
    return not isinstance(cell, str) or cell.upper() in _RANKS or cell.lstrip("Pp-")[:1].isdigit()


def _numbered(book: Book, table: Table, has_gaps: bool) -> dict[Any, Number]:
    said = book.settings["priority"]
    read = zip(table.raw("priority"), table.read("priority", lambda cell: _number(book, cell)), strict=True)
    levels = {cell: -number if said == "lowest_first" else number for cell, number in read if number is not None}
    count = len(set(levels.values()))
    if said is None and count + (has_gaps and any(levels.values())) > 1:
        table.ask(
            f"which way does {table.title('priority')!r} run?",
            setting("priority", "lowest_first", "the lowest is the most urgent"),
            setting("priority", "highest_first", "the highest is"),
            _IGNORED,
            about="priority",
        )
    return levels | ({None: min(levels.values()) - 1} if has_gaps and count == 1 and any(levels.values()) else {})
