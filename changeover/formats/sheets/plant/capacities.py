"""What a number beside a machine is: how many of it there are, or how much one batch holds."""

from contextlib import suppress
from functools import partial

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_MACHINES
from changeover.core.problems.parts.items import PARALLEL, SERIAL
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.tables.totals import rough
from changeover.formats.sheets.vocabulary import key, words

_MOST_ALIKE = 50
"""A larger number under a header such as Machines is likelier an id than a count."""


def read_counts(book: Book, table: Table) -> list[int]:
    """How many machines each row stands for. A header such as Machines counts them if another column names them."""
    names = [found.position for found in table.candidates.get("machine", ())]
    if not table.is_chosen("count"):
        unique = {c for c in names if len(set(table.names(c))) == len(table.rows)}
        plural = [c for c in names if key(table.title(c)).endswith("s") and unique - {c}]
        columns = table.named("count", {*(c for c in table.spare() if c not in names), *plural})
        for c in [c for c in columns if _are_counts(table.cells(c))][:1]:
            table.take("count", c)
            table.candidates["machine"] = [
                found for found in table.candidates.get("machine", ()) if found.position != c
            ]
    return [count or 1 for count in table.read("count", partial(_count, book))]


def _are_counts(cells: list[object]) -> bool:
    numbers = [rough(cell) for cell in cells if not is_blank(cell)]
    return bool(numbers) and all(own is not None and own.is_integer() and 0 <= own <= _MOST_ALIKE for own in numbers)


def _count(book: Book, cell: object) -> int:
    count = values.number(book.notation, cell)
    if count.denominator != 1 or not 1 <= count <= MAX_MACHINES:
        raise InputError(f"{shown(cell)} is no number of machines from 1 to {MAX_MACHINES:,}; correct it")
    return int(count)


def read_ovens(book: Book, table: Table) -> list[bool]:
    """Which rows are ovens. A capacity that neither an oven nor a setup between batches explains is asked about."""
    for c in [] if table.is_chosen("batching") else table.named("batching")[:1]:
        with suppress(InputError):  # Under a header that is not ours, all of the column must be readable.
            if key(table.title(c)) == "batching" or [_is_oven(cell) for cell in table.cells(c) if not is_blank(cell)]:
                table.take("batching", c)
    stated, said = table.read("batching", _is_oven), book.settings["batching"]
    limited = [not is_blank(cell) and rough(cell) != 1 for cell in table.raw("capacity")]
    ovens = [own if own is not None else said == PARALLEL and has for own, has in zip(stated, limited, strict=True)]
    if "capacity" in table and not book.settings.is_literal:
        _settle_capacity(book, table, ovens, limited)
    return ovens


def _settle_capacity(book: Book, table: Table, ovens: list[bool], limited: list[bool]) -> None:
    names = [values.name_or_none(cell) or "" for cell in table.raw("machine")]
    serial = [name for name, is_oven, has in zip(names, ovens, limited, strict=True) if has and not is_oven]
    as_ovens = setting("batching", PARALLEL, "so much goes into an oven, and comes out together")
    if _has_restarts(book.tables["setups"]):
        alike = [name for name in serial if any(word in key(name) for word in words("signs", "oven"))]
        if alike and "batching" not in table and book.settings["batching"] is None:
            one_by_one = setting("batching", SERIAL, "the orders of a batch run one after another")
            table.ask(f"{quoted(alike)} may be an oven", as_ovens, one_by_one, about="capacity")
    elif not serial:  # Each of the others does one operation at a time anyway.
        table.replace(
            "capacity", [cell if own else None for cell, own in zip(table.raw("capacity"), ovens, strict=True)]
        )
    elif not table.is_chosen("capacity"):
        answers = [table.answer("count", "capacity")] * (_are_counts(table.raw("capacity")) and "count" not in table)
        answers += [as_ovens] * (book.settings["batching"] != PARALLEL) + [table.answer("ignore", "capacity")]
        table.ask(f"what is the {table.title('capacity')!r} of {quoted(serial, 3)}?", *answers, about="capacity")
        table.pass_over("capacity")


def _has_restarts(setups: Table) -> bool:
    """Whether some family has a setup between two of its own batches."""
    rows = zip(*map(setups.raw, ("from", "to", "duration")), strict=True)
    return any(
        not is_blank(time) and rough(time) != 0 and key(before) in (key(after) or None, "newbatch")
        for before, after, time in rows
    )


def _is_oven(cell: object) -> bool:
    word = key(values.name(cell))
    if word in words("cells", "parallel") or word in words("cells", "serial"):
        return word in words("cells", "parallel")
    with suppress(InputError):
        return values.truth(cell)
    raise InputError(f"{shown(cell)} is neither parallel nor serial; write parallel for an oven, or leave it empty")
