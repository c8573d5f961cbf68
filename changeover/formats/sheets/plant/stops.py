"""The tables of downtime: when machines stop, and when people or tools are away."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any

from changeover.core.problems.parts.clock import SECONDS
from changeover.formats.findings import quoted
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.times import date_in, is_date
from changeover.formats.sheets.plant.machines import Plant, Stops
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key, words


class StopTables:
    """A stop has a start, and an end or a duration. A date with neither is that whole day."""

    def __init__(self, book: Book, plant: Plant, people: Collection[str]) -> None:
        self._book, self._plant = book, plant
        self._people = {values.skeleton(name): name for name in people}
        self.strangers: dict[str, None] = {}
        """The people who are away, and whom no work needs."""
        self._rows = [row for table in book.all("downtime") for row in self._read(table)]
        if self.strangers:
            book.findings.note("", f"no work needs {quoted(self.strangers)}, so their absence stops nothing")

    def _read(self, table: Table) -> list[tuple[Table, int, Any, Any, Any, Any]]:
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
        people = self._absent(table)
        machines = table.read("machine", self._plant.listed)
        return [(table, *row) for row in zip(table.rows, machines, people, starts, ends, strict=True)]

    def _absent(self, table: Table) -> list[list[str] | None]:
        """For each row that names people or tools, those among them that some work needs."""
        if not table.find("resource", "operator resource"):
            among = [*table.spare(), *(found.position for found in table.candidates.get("machine", ()))]
            for c in [c for c in among if self._names_people(table.cells(c))][: not table.is_chosen("resource")]:
                table.take("resource", c)
                if "machine" in table and table.taken["machine"].position == c:
                    table.drop("machine")
        return table.read("resource", self._listed)

    def _names_people(self, cells: list[Any]) -> bool:
        names = [values.name_or_none(cell) or "" for cell in kinds.distinct(cells)]
        return any(values.skeleton(name) in self._people for name in names) and self._plant.names.keys().isdisjoint(
            names
        )

    def _listed(self, cell: object) -> list[str] | None:
        text, meant = values.name(cell), self._book.settings.words["resource"]
        if key(text) in words("cells", "all"):
            return None
        names = [
            meant.get(own, own) for own in ([text] if values.skeleton(text) in self._people else values.listed(text))
        ]
        self.strangers |= {name: None for name in names if values.skeleton(name) not in self._people}
        return [self._people[values.skeleton(name)] for name in names if name not in self.strangers]

    def _holds_dates(self, table: Table, c: int) -> bool:
        return any(is_date(self._book.notation, cell) for cell in table.cells(c))

    def in_ticks(self) -> tuple[Stops, Stops]:
        """By machine and by resource, once the book has its clock. What lies before the start has passed."""
        ticks, stops, absences = self._book.ticks, Stops(), Stops()
        for table, row, listed, people, start, end in self._rows:
            if row not in table.faulty:
                begin, until = ticks(start, up=False), ticks(end)
                if until <= begin and (self._book.start or not isinstance(start, datetime)):
                    table.error(row, "end", "it is not after the start; correct one of them")
                machines = listed or (self._plant.own if people is None else ())
                for names, own in ((machines, stops), (people or (), absences)) if until > max(0, begin) else ():
                    for name in names:
                        own.setdefault(name, []).append((max(0, begin), until))
        return stops, absences
