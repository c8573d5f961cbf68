"""The tables of downtime."""

from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any

from changeover.core.problems.clock import SECONDS
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells.times import date_in, is_date
from changeover.formats.sheets.plant.machines import Plant, Stops
from changeover.formats.sheets.tables.table import Table


class StopTables:
    """A stop has a start, and an end or a duration. A date with neither is that whole day."""

    def __init__(self, book: Book, plant: Plant) -> None:
        self._book, self._plant = book, plant
        self._rows = [row for table in book.all("downtime") for row in self._read(table)]

    def _read(self, table: Table) -> list[tuple[Table, int, Any, Any, Any]]:
        book = self._book
        if "start" not in table and "date" in table:
            table.take("start", table.taken["date"].position)
        table.require("start")
        if "end" not in table and "duration" not in table and any(self._holds_dates(table, c) for c in table.spare()):
            table.require("end")
        starts, ends = book.moments(table, "start"), book.moments(table, "end", ends_day=True, required=False)
        lengths = book.lengths(table, "duration") if None in ends else []
        same_day = (
            "end" in table and table.taken["end"].position == table.taken.get("start", table.taken["end"]).position
        )
        for k, (row, start, cell) in enumerate(zip(table.rows, starts, table.raw("start"), strict=True)):
            if row in table.faulty:
                continue
            if ends[k] is None and lengths[k] is not None:
                seconds = float(Fraction(lengths[k]) * SECONDS[book.times.unit or "hour"])
                ends[k] = start + (timedelta(seconds=seconds) if isinstance(start, datetime) else lengths[k])
            elif ends[k] is None and type(date_in(book.notation, cell)) is date:
                ends[k] = start + timedelta(1)
                book.findings.note(table.grid.place, "a date without an end was taken for that one day")
            elif ends[k] is None:
                table.error(row, "end", "it is empty; fill it in, or remove the row")
            elif same_day and ends[k] <= start:
                ends[k] += timedelta(1)
        book.ticks.keep(ends, lambda k: (table, table.rows[k], "end"))
        machines = table.read("machine", self._plant.listed)
        return [(table, *row) for row in zip(table.rows, machines, starts, ends, strict=True)]

    def _holds_dates(self, table: Table, c: int) -> bool:
        return any(is_date(self._book.notation, cell) for cell in table.cells(c))

    def by_machine(self) -> Stops:
        """In ticks, once the book has its clock. What lies before the start has passed."""
        ticks, stops = self._book.ticks, Stops()
        for table, row, listed, start, end in self._rows:
            if row not in table.faulty:
                begin, until = ticks(start, up=False), ticks(end)
                if until <= begin and (self._book.start or not isinstance(start, datetime)):
                    table.error(row, "end", "it is not after the start; correct one of them")
                for name in (listed or self._plant.names) if until > max(0, begin) else ():
                    stops.setdefault(name, []).append((max(0, begin), until))
        return stops
