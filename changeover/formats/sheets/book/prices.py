"""The columns of money in a file, as exact sums in one currency."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.problems.parts.clock import SECONDS
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import money
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.tables.prices import BY_TIME, headed, said
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key

FINEST = 10**4
"""A sum or a weight that is no simple fraction is rounded to four decimals."""
_MEANS = {
    "late_cost": "what an order costs while it is late",
    "early_cost": "what an order costs while it is early",
    "rejection_cost": "what it costs to decline an order, so orders that have one may be left out of the plan",
    "cost": "what each step costs",
    "cost_per_hour": "what a machine costs while it works",
}
_LIKELY_PERIODS = ("day", "hour", "week", "minute")
_COMMON = ("cost", "cost_per_hour")
"""Exports have such headers for other things too. Such a column is left alone unless all of it can be read."""


class Prices:
    """`choose` a table's columns before others are sought in it, and `read` them once the unit of time is known."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._currency: str | None = None
        self._plain_period: str | None = None

    def choose(self, table: Table, *names: str) -> None:
        """Take the columns that hold these prices."""
        for name in (name for name in names if not table.is_chosen(name)):
            named = headed(table, name)
            empty = [c for c in named if all(map(is_blank, table.cells(c)))]
            table.explained |= {c: name for c in empty if key(table.title(c)).startswith(key(name))}
            columns = [c for c in named if c not in empty]
            fitting = [c for c in columns if self._fits(table, name, c)]
            for c in fitting[:1]:
                if "rate" in table and table.taken["rate"].position == c:
                    table.drop("rate")
                table.take(name, c)
                if name == "rejection_cost" or not key(table.title(c)).startswith(key(name)):
                    means = "what each changeover costs" if table.name == "setups" else _MEANS[name]
                    text = f"{table.title(c)!r} was taken for {means}; {table.answer('ignore', c)} ignores it"
                    table.findings.note(table.grid.place, text)

    def _fits(self, table: Table, name: str, c: int) -> bool:
        header = said(table, c)
        if not _suits(name, header) or (name == "cost_per_hour" and not header.per):
            return False
        try:
            for cell in set(table.cells(c)) if name in _COMMON and key(table.title(c)) != "costperhour" else ():
                if not is_blank(cell):
                    money.price(self._book.notation, cell)
        except InputError:
            return False
        return True

    def read(self, table: Table, name: str) -> list[Any]:
        """A column's sums. Those that are for a time are for one unit of the problem's."""
        if name not in table:
            return [None] * len(table.rows)
        return table.read(name, self._reader(table, name))

    def if_empty(self, table: Table, name: str) -> Number | None:
        """The sum that the user has given for a column's empty cells."""
        return self._book.settings.word("empty", name, self._reader(table, name))

    def _reader(self, table: Table, name: str) -> Callable[[Any], Number]:
        header = said(table, table.taken[name].position) if name in table else money.wording("")

        def read(cell: Any) -> Number:
            amount, own = money.price(self._book.notation, cell)
            self._check_currency(own.currency or header.currency)
            basis = own if own.per else header
            if not _suits(name, basis):
                raise InputError(f"{shown(cell)} is per {basis.per}; it must be {_basis(name)}")
            if amount.denominator > FINEST:
                self._book.findings.note("", "sums of money were rounded to four decimals")
                amount = Fraction(round(amount * FINEST), FINEST)
            return amount * self._periods(table, name, basis.period) if name in BY_TIME else amount

        return read

    def _check_currency(self, currency: str | None) -> None:
        if currency and self._currency and money.differ(currency, self._currency):
            raise InputError(f"it is in {currency.upper()}, and other sums in {self._currency.upper()}; convert it")
        self._currency = currency if self._currency in (None, "$") and currency else self._currency

    def _periods(self, table: Table, name: str, period: str | None) -> Number:
        """How many of a price's periods make one unit of time."""
        unit, title = self._book.unit, table.title(name) if name in table else ""
        period = period or ("hour" if name == "cost_per_hour" else None)
        if unit and period:
            return Fraction(SECONDS[unit], money.PERIODS[period])
        if unit and title and "weight" not in key(title):
            answers = (table.answer(f"{name} ({own})", name, f"it is per {own}") for own in _LIKELY_PERIODS)
            table.ask(f"for how long a time is {title!r}?", *answers, about=name)
        elif period:
            self._plain_period = self._plain_period or period
            if period != self._plain_period:
                raise InputError(
                    f"it is per {period}, and another price per {self._plain_period}, but the times have no unit; "
                    "give the setting unit"
                )
            self._book.findings.note("", f"the times have no unit, and were priced as {period}s")
        return 1


def _suits(name: str, wording: money.Wording) -> bool:
    return wording.per is None or (wording.period is not None if name in BY_TIME else wording.is_per_order)


def _basis(name: str) -> str:
    whole = "machine" if name == "cost_per_hour" else "step" if name == "cost" else "order"
    return f"for the whole {whole}{', and per hour, day or week' * (name in BY_TIME)}"
