"""The tables of stock on hand and of deliveries."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.parts.materials import Material
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.stock.amounts import Ledger
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key, words


@dataclass
class _Supply:
    stock: Fraction | None = None
    deliveries: list[tuple[Any, Fraction]] = field(default_factory=list)
    counted: Any = None
    unlimited: bool | None = None


def amounts(ledger: Ledger, table: Table, column: str, materials: list[str | None]) -> Iterator[Fraction | None]:
    """A column's, each in the unit of its row's material. A unit stands in the cell, beside it, or in the header."""
    cells = table.read(column, ledger.quantity)
    for row, material, cell, unit in zip(table.rows, materials, cells, table.read("unit", values.name), strict=True):
        amount = None
        try:
            if material and cell:
                amount = ledger.converted(material, cell[0], cell[1] or unit or table.taken[column].header.amount)
            elif material and unit:
                ledger.units.setdefault(material, unit)
        except InputError as error:
            table.error(row, column, error)
        yield amount


class SupplyTables:
    """Create it before the book has its clock. Several rows of one material add up."""

    def __init__(self, book: Book, ledger: Ledger) -> None:
        self._book, self._ledger = book, ledger
        self.listed: dict[str, _Supply] = defaultdict(_Supply)
        for table in book.all("materials"):
            self._read(table.require_all())

    def _read(self, table: Table) -> None:
        book, ledger = self._book, self._ledger
        are_deliveries = key(table.grid.name) in words("signs", "deliveries")
        if not table.find("arrives") and (are_deliveries or ("stock" in table and "quantity" in table)):
            table.find("arrives", "due date")
        if are_deliveries:
            table.require("arrives")
        table.find("counted")
        table.find("unlimited", "bought")
        names = table.read("material", ledger.name, blanks=False)
        columns = [amounts(ledger, table, name, names) for name in ("stock", "quantity")]
        times = book.moments(table, "arrives"), book.moments(table, "counted"), table.read("unlimited", values.truth)
        for row, name, stock, quantity, arrives, counted, unlimited in zip(
            table.rows, names, *columns, *times, strict=True
        ):
            if name is None:
                continue
            own = self.listed[name]
            if arrives is not None and "quantity" not in table:
                stock, quantity = None, stock
            if arrives is not None and quantity is not None:
                own.deliveries.append((arrives, quantity))
            elif quantity and (are_deliveries or stock is not None) and row not in table.faulty:
                table.error(row, "arrives", "it is not said when this quantity comes; give the date, or empty it")
            elif stock is None:
                stock = quantity
            own.stock = own.stock if stock is None else stock + (own.stock or 0)
            own.counted = own.counted if counted is None else counted
            own.unlimited = own.unlimited if unlimited is None else unlimited
            for amount in filter(None, (stock, quantity)):
                ledger.keep(name, amount)

    def is_stated(self, name: str) -> bool:
        """Whether some row says how much there is."""
        own = self.listed.get(name)
        return own is not None and (own.stock is not None or bool(own.deliveries))

    def material(self, name: str, is_made: bool) -> Material:
        """The material of this name. One that has no supply, and that no order makes, is bought as needed."""
        own, ticks, ledger = self.listed.get(name, _Supply()), self._book.ticks, self._ledger
        stock = None if own.stock is None else ledger.whole(name, own.stock, False)
        deliveries = [(ticks(time), ledger.whole(name, amount, False)) for time, amount in own.deliveries]
        counted = None if own.counted is None else ticks(own.counted, up=False)
        is_open = counted is not None or stock is None or self._book.settings["past_deliveries"] == "add"
        since = float("-inf") if counted is None else counted
        kept = tuple((max(0, time), amount) for time, amount in deliveries if time >= 0 or (is_open and time >= since))
        unlimited = not (is_made or self.is_stated(name)) if own.unlimited is None else own.unlimited
        return Material(name, stock, kept, counted, unlimited, ledger.units.get(name), ledger.scale(name))

    def ask_about_the_past(self) -> None:
        """A delivery that was due before the plan begins may be in the stock, or may be missing from it."""
        ticks = self._book.ticks
        counted_now = (
            (name, own) for name, own in self.listed.items() if own.stock is not None and own.counted is None
        )
        past = [name for name, own in counted_now if any(ticks(time) < 0 for time, _ in own.deliveries)]
        if past and self._book.settings["past_deliveries"] is None:
            self._book.tables["materials"].ask(
                f"deliveries of {quoted(past)} lie before the start; give those that are overdue a new date, or",
                setting("past_deliveries", "in_stock", "the stock holds them already"),
                setting("past_deliveries", "add", "they have come, on top of the stock"),
            )
