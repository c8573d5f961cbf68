"""Each row's time: a duration, or a quantity with a time per piece or a rate; its efficiency; and a setup on top."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.kinds import says_nothing
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables.table import UNIT_WORDS, Table
from changeover.formats.sheets.vocabulary import AMOUNTS, SCALES, key
from changeover.formats.sheets.vocabulary.headers import parse, parse_ratio

Length = Number | dict[str, Number]
"""One for all of a row's machines, or one for each."""
Amount = tuple[Number, str | None]
"""A quantity, or a time for one of it, with the quantity's unit."""
_PER = {"h": UNIT_WORDS["h"]} | UNIT_WORDS
_LEAST_EFFICIENCY = Fraction(1, 20)
"""Below this, a column mixes shares and percentages."""


def read_lengths(
    book: Book, joined: Joined, plant: Plant, machines: list[tuple[str, ...] | None]
) -> tuple[list[Any], list[Any]]:
    """A `Length` for each row, whose `machines` are given, or None after an error; and the setup that is part of it."""
    lengths: list[Any] = joined.column("duration", lambda table: book.lengths(table, "duration", required=False))
    if joined.source("quantity"):
        _by_quantity(book, joined, plant, machines, lengths)
    source = next((name for name in ("duration", "time_per_piece", "rate") if joined.source(name)), "quantity")
    for k in (k for k, length in enumerate(lengths) if length is None and not joined.is_faulty(k)):
        if joined.finished[k]:
            lengths[k] = 0
        else:
            joined.error(k, source, "it is empty; fill it in, or remove the row")
    _slow_down(book, joined, plant, machines, lengths)
    setups = joined.column("setup", lambda table: _setups(book, table))
    if joined.source("setup"):
        for k, setup in enumerate(setups):
            if setup and isinstance(lengths[k], dict):
                lengths[k] = {machine: length + setup for machine, length in lengths[k].items()}
            elif setup and lengths[k] is not None:
                lengths[k] = lengths[k] + setup
    book.ticks.keep((None if isinstance(each, dict) else each for each in lengths), lambda k: joined.place(k, source))
    for k, each in ((k, each) for k, each in enumerate(lengths) if isinstance(each, dict)):
        book.ticks.keep(each.values(), lambda _, k=k: joined.place(k, source))  # type: ignore[misc]
    return lengths, setups


def _setups(book: Book, table: Table) -> list[Any]:
    """Several columns that the user has named add up, as a setup and a cleaning do."""
    if not table.is_chosen("setup"):
        return book.lengths(table, "setup")
    columns = [book.lengths(table, "setup") for _ in table.each("setup")]
    return [sum(filter(None, row)) for row in zip(*columns, strict=True)]


def _by_quantity(
    book: Book, joined: Joined, plant: Plant, machines: list[tuple[str, ...] | None], lengths: list[Any]
) -> None:
    """Fill in the lengths that are missing. A quantity may stand in just one of a job's rows."""
    quantities = joined.column("quantity", lambda table: table.read("quantity", quantity_reader(book, table)))
    of_job = {job: quantity for job, quantity in zip(joined.jobs[::-1], quantities[::-1], strict=True) if quantity}
    pieces = joined.column("time_per_piece", lambda table: _piece_times(book, table))
    rates = joined.column("rate", lambda table: table.read("rate", _rate(book, table)))
    of_machine = plant.column(lambda table: table.read("rate", _rate(book, table))) if "rate" in plant.table else {}
    cavities = _cavities(book, joined)
    for k in (k for k, length in enumerate(lengths) if length is None and not joined.is_faulty(k)):
        each, quantity = pieces[k] or rates[k], quantities[k] or of_job.get(joined.jobs[k])
        try:
            if quantity is None and joined.finished[k]:
                continue
            if quantity is None and (each or of_machine):
                raise InputError("it is empty; fill it in, or remove the row")
            if quantity and cavities[k] and pieces[k]:
                quantity = math.ceil(Fraction(quantity[0]) / cavities[k]), quantity[1]
            if each:
                lengths[k] = _product(quantity, each)
            elif of_machine:
                for name in (name for name in machines[k] or plant.names if of_machine[name] is None):
                    raise InputError(f"{name!r} has no rate to turn it into a time; give it one")
                lengths[k] = {name: _product(quantity, of_machine[name]) for name in machines[k] or plant.names}
        except InputError as error:
            joined.error(k, "quantity", error)


def _cavities(book: Book, joined: Joined) -> list[Any]:
    """Each row's number of cavities, which divides a cycle time.

    A time that is said to be for one piece may allow for them already, so beside such a time they stay unread.
    """
    table = joined.source("time_per_piece")
    if table and table.named("cycle_time", [table.taken["time_per_piece"].position]):
        for own in joined.tables:
            own.find("cavities")
    return joined.read("cavities", lambda cell: None if says_nothing(cell) else _positive(book, cell, "number")[0])


def _slow_down(
    book: Book, joined: Joined, plant: Plant, machines: list[tuple[str, ...] | None], lengths: list[Any]
) -> None:
    """Divide the lengths by the efficiency in their row, or else by that of each machine."""
    for table in (*joined.tables, plant.table):
        table.find("efficiency")
    of_rows = joined.column("efficiency", lambda table: _efficiencies(book, table))
    of_machine = plant.column(lambda table: _efficiencies(book, table))
    is_by_machine = any(of_machine.values())
    for k, length in enumerate(lengths if is_by_machine or any(of_rows) else ()):
        if length is not None and (is_by_machine or isinstance(length, dict)):
            each = length if isinstance(length, dict) else dict.fromkeys(machines[k] or plant.names, length)
            lengths[k] = {name: Fraction(own) / (of_rows[k] or of_machine.get(name) or 1) for name, own in each.items()}
        elif length is not None:
            lengths[k] = Fraction(length) / (of_rows[k] or 1)


def _efficiencies(book: Book, table: Table) -> list[Fraction | None]:
    share = values.shares(book.notation, table.filled("efficiency"))

    def read(cell: Any) -> Fraction | None:
        if says_nothing(cell):
            return None
        if not _LEAST_EFFICIENCY <= (own := share(cell)) <= 1 / _LEAST_EFFICIENCY:
            raise InputError(f"{shown(cell)} would be an efficiency of {float(100 * own):g}%; write each as in 80%")
        return own

    return table.read("efficiency", read)


def _product(quantity: Any, each: Amount) -> Number:
    return in_unit(quantity, each[1]) * each[0]


def in_unit(quantity: Amount, per: str | None) -> Number:
    """A quantity in another unit, if both are known."""
    count, unit = quantity
    if not (unit and per) or unit == per:
        return count
    if (scale := next((scale for scale in SCALES.values() if unit in scale and per in scale), None)) is None:
        raise InputError(f"it is in {unit}, but what it goes with is by the {per}; give both in one unit")
    return count * Fraction(scale[unit], scale[per])


def quantity_reader(book: Book, table: Table, name: str = "quantity") -> Callable[[Any], Amount]:
    """A function that reads a cell of this column as a quantity with its unit."""

    def read(cell: Any) -> Amount:
        number, suffix = values.amount(book.notation, cell)
        if number is None or number < 0 or (suffix and key(suffix) not in AMOUNTS):
            raise InputError(f"{shown(cell)} is no quantity of 0 or more; write it as 200 or 1.5 t")
        return number, AMOUNTS.get(key(suffix)) or table.taken[name].header.amount

    return read


def _piece_times(book: Book, table: Table) -> list[Amount | None]:
    header = table.taken["time_per_piece"].header
    per = header.amount if header.form else None
    bases = table.read("base_quantity", lambda cell: _positive(book, cell, "quantity")[0])
    times = book.lengths(table, "time_per_piece")
    share = cache(lambda time, base: (Fraction(time) / (base or header.pieces), per))
    return [None if time is None else share(time, base) for time, base in zip(times, bases, strict=True)]


def _positive(book: Book, cell: Any, what: str) -> tuple[Number, str]:
    number, suffix = values.amount(book.notation, cell)
    if number is None or number <= 0:
        raise InputError(f"{shown(cell)} is no {what} above 0; correct it, or remove the row")
    return number, suffix


def _rate(book: Book, table: Table) -> Callable[[Any], Amount]:
    """A reader of rates, which gives the time for one."""

    def read(cell: Any) -> Amount:
        number, suffix = _positive(book, cell, "rate")
        header = parse_ratio(f"rate ({suffix})") if suffix else table.taken["rate"].header
        if suffix and header.form != "rate" and not parse(f"rate ({suffix})").amount:
            raise InputError(f"{shown(str(cell))} is no rate; write it as 120 or 120 pcs/h")
        unit = header.unit or table.unit("rate")
        if unit is None and not book.settings.unit and (book.times.unit or book.start):
            answers = (
                table.answer(f"rate (pcs/{own})", "rate", f"it is per {word[:-1]}") for own, word in _PER.items()
            )
            table.ask(f"{table.title('rate')!r} names no unit of time", *answers, about="rate")
        elif unit is None and not book.settings.unit:
            book.unitless.append((table, "rate", 0))
        return book.times.converted(1, unit) / Fraction(number), header.amount

    return read
