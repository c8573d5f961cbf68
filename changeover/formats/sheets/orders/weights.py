"""How much each order's lateness counts: by its weight, or by its priority."""

import math
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_WEIGHT
from changeover.formats.findings import some
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.book.prices import FINEST
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import AMOUNTS, MASSES, key, meanings, split

_LIKE_A_MASS = 100
"""Weights of lateness are seldom larger than this."""
_SETTING = "--setting priority="


def read_weights(book: Book, joined: Joined) -> tuple[list[Any], int]:
    """Each row's weight or None, and what makes them all whole."""
    for table in joined.tables:
        for name in ("weight", "priority") if joined.source("late_cost") else ():
            table.drop(name, "the cost of being late counts")
        if "weight" in table and not table.is_chosen("weight") and _is_mass(book, table):
            table.drop("weight", "it is the goods' weight, and says nothing of how much lateness counts")
    weighed, ranked = joined.source("weight"), joined.source("priority")
    if ranked and ((weighed and not book.settings["priority"]) or book.settings["priority"] == "ignore"):
        ranked.drop("priority")
    elif ranked and (weights := _by_priority(book, ranked)):
        if weighed:
            weighed.drop("weight", "the priority counts")
        return joined.read("priority", weights.get), 1
    column = joined.read("weight", lambda cell: values.number(book.notation, cell))
    if weighed and weighed.meaning("weight") == "weight":
        is_foreign = weighed.taken["weight"].match.language != "en"
        if is_foreign or max(filter(None, column), default=0) > _LIKE_A_MASS:
            text = (
                f"{weighed.title('weight')!r} was taken for how much lateness counts; if it is the goods' weight, give"
            )
            book.findings.warn(weighed.grid.place, f"{text} {weighed.cure('ignore', 'weight')}")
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
    """Of a word such as high, or of 1-Critical."""
    known = meanings("priorities")
    text = "".join(word for word in split(str(cell)) if not word.isdigit())
    return int(known[text]) if text in known else None


def _number(book: Book, cell: Any) -> Number:
    """Of 1, P1 or A."""
    if isinstance(cell, str) and len(cell) == 1 and cell.isascii() and cell.isalpha():
        return ord(cell.upper()) - ord("A") + 1
    number = values.amount(book.notation, cell.lstrip("Pp") if isinstance(cell, str) else cell)[0]
    if number is None:
        raise InputError(f"{shown(cell)} is no priority; write a number, or low, normal, high or urgent")
    return number


def _by_priority(book: Book, table: Table) -> dict[Any, int] | None:
    """Each cell's weight: 1 for the least urgent, and 1 more for each level. None if the direction is unknown."""
    cells, setting = list(dict.fromkeys(table.filled("priority"))), book.settings["priority"]
    levels: dict[Any, Any] = {cell: _level(cell) for cell in cells}
    if None in levels.values() and setting is None:
        cure = f"if 1 is the most urgent, give {_SETTING}lowest_first, and otherwise highest_first"
        table.drop("priority", f"it does not say which way it runs; {cure}")
        return None
    if None in levels.values():
        sign = -1 if setting == "lowest_first" else 1
        read = dict(zip(table.raw("priority"), table.read("priority", lambda cell: _number(book, cell)), strict=True))
        levels = {cell: sign * number for cell, number in read.items() if number is not None}
    ranks = {level: rank for rank, level in enumerate(sorted(set(levels.values())), 1)}
    weights = {cell: ranks[level] for cell, level in sorted(levels.items(), key=lambda item: -item[1])}
    listed = some(f"{values.name_or_none(cell)}: {weight}" for cell, weight in weights.items())
    if weights:
        table.findings.note(table.grid.place, f"{table.title('priority')!r} gave the weights of lateness: {listed}")
    return weights
