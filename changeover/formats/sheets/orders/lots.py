"""Lots: their quantities, the parts into which they are split, and the batches in which they move on."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_LOT, MAX_PARTS
from changeover.core.values import whole
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Percent
from changeover.formats.sheets.orders.durations import Amount, in_unit, quantity_reader
from changeover.formats.sheets.tables.table import Table

Transfer = tuple[int, int]
_PART_OF_WHOLE = re.compile(r"(\d{1,10}) of (\d{1,10})")


def stated_share(book: Book, cell: object) -> Transfer | None:
    """A transfer that needs no quantity, as in 20% or 20 of 100."""
    if found := _PART_OF_WHOLE.fullmatch(str(cell)):
        total = whole(int(found[2]), "the whole", 1, MAX_LOT)
        return whole(int(found[1]), "the part", 1, total), total
    if isinstance(cell, Percent) or str(cell).endswith("%"):
        return _as_transfer(values.shares(book.notation, ())(cell))
    return None


def _as_transfer(share: Fraction) -> Transfer:
    """A share of 0 is an export's way to say that the lot moves as one."""
    return min(Fraction(1), share.limit_denominator(MAX_LOT) or Fraction(1)).as_integer_ratio()


class Lots:
    """`transfers` and `sizes` have a value for each row, or None."""

    def __init__(self, book: Book, joined: Joined) -> None:
        self._book, self._joined = book, joined
        self.transfers = self._read("transfer_batch", self._transfer)
        counts, largest = self._read("split_into", self._into), self._read("max_part", self._at_most)
        self.sizes = [max(one or (), other or (), key=len) or None for one, other in zip(counts, largest, strict=True)]
        for table in joined.tables:
            table.find("part_of_step")

    def _read(self, name: str, convert: Callable[[int, Any], Any]) -> list[Any]:
        joined, read = self._joined, list[Any]([None] * len(self._joined))
        if sum(table.find(name) for table in joined.tables):
            for k, cell in enumerate(joined.column(name, partial(_cells, name))):
                try:
                    read[k] = None if cell is None or kinds.says_nothing(cell) else convert(k, cell)
                except InputError as error:
                    joined.error(k, name, error)
        return read

    @cached_property
    def _quantities(self) -> list[Amount | None]:
        """Each row's quantity. The column is taken now if the times did not need it."""
        joined = self._joined
        for table in dict.fromkeys((joined.orders, *[joined.steps] * (not joined.by_product))):
            for found in table.candidates.get("quantity", ())[: "quantity" not in table]:
                table.take("quantity", found.position)
                table.explained[found.position] = "quantity"
        return joined.column("quantity", lambda table: table.read("quantity", quantity_reader(self._book, table)))

    @cached_property
    def _of_orders(self) -> dict[str | None, Amount]:
        return {job: own for job, own in zip(self._joined.jobs, self._quantities, strict=True) if own}

    def of_order(self, job: str | None) -> Amount | None:
        """The quantity in its last row that has one."""
        return self._of_orders.get(job)

    def _quantity(self, k: int) -> Amount | None:
        return self._quantities[k] or self.of_order(self._joined.jobs[k])

    def _share(self, k: int, name: str, cell: object) -> Fraction:
        """The share of a row's quantity that a cell amounts to."""
        amount = quantity_reader(self._book, self._joined.source(name) or self._joined.steps, name)(cell)
        if (quantity := self._quantity(k)) is None:
            raise InputError("the order has no quantity of which this could be a part; give it one")
        return Fraction(in_unit(amount, quantity[1])) / quantity[0] if quantity[0] else Fraction(1)

    def _transfer(self, k: int, cell: object) -> Transfer | None:
        transfer = stated_share(self._book, cell) or _as_transfer(self._share(k, "transfer_batch", cell))
        return transfer if transfer[0] < transfer[1] or self._book.settings.is_literal else None

    def _into(self, k: int, cell: object) -> tuple[int, ...]:
        count = self._book.notation.number(cell)
        if count is None or count < 0 or count.denominator != 1:
            raise InputError(f"{shown(cell)} is no number of parts; write it as in 2")
        return self._evenly(k, int(count))

    def _at_most(self, k: int, cell: object) -> tuple[int, ...]:
        share, pieces = self._share(k, "max_part", cell), self._pieces(k)
        share = Fraction(math.floor(share * pieces), pieces) if pieces and share * pieces >= 1 else share
        return self._evenly(k, math.ceil(1 / share) if share else 1)

    def _pieces(self, k: int) -> int | None:
        number, unit = self._quantity(k) or (Fraction(0), None)
        return int(number) if number and number.denominator == 1 and unit in (None, "piece") else None

    def _evenly(self, k: int, count: int) -> tuple[int, ...]:
        """The sizes of `count` parts that are as even as they can be while pieces stay whole."""
        if count > MAX_PARTS:
            raise InputError(f"that makes {count:,} parts, and there can be at most {MAX_PARTS}; make them larger")
        pieces = self._pieces(k) or count
        return tuple(pieces // count + (n < pieces % count) for n in range(min(count, pieces))) if count > 1 else ()


def _cells(name: str, table: Table) -> list[Any]:
    """Equal numbers may be shown as a percentage or not."""
    return [
        cell if read is not None else None for cell, read in zip(table.raw(name), table.read(name, str), strict=True)
    ]
