"""The tables of resources: how many there are of each, on which shifts, and when that differs."""

from collections import Counter
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_AMOUNT
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.resources import Resource, Step, capped
from changeover.core.problems.parts.shifts import DAY, WEEK, thin_times, without
from changeover.core.values import whole
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.days import Days
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.cells.times import Time, date_in, is_date
from changeover.formats.sheets.plant.shift_tables import is_closed_at_midnight, time_of_day
from changeover.formats.sheets.tables.table import Table, is_blank


class ResourceTables:
    """A row has a capacity alone, or a weekly shift, or a span in which the capacity is another."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self.seconds: list[Number] = []
        """The times of day."""
        self._usual: dict[str, int] = {}
        self._weekly: dict[str, list[tuple[int, int, int | None]]] = {}
        self._spans: dict[str, list[tuple[int, Time, Time, int]]] = {}
        self._pauses: dict[str, bool] = {}
        self._spellings: dict[str, str] = {}
        self.names: dict[str, Table] = {}
        """With the table that has each."""
        for table in book.all("resources"):
            self._read(table.require_all())

    def _read(self, table: Table) -> None:
        book, self._table = self._book, table
        names = table.read("resource", self._spelt, blanks=False)
        for row, name in zip(table.rows, names, strict=True):
            if name is not None and self.names.setdefault(name, table) is not table:
                table.error(row, "resource", f"{name!r} stands in {self.names[name].grid.place} too; keep it in one")
        stated = zip(names, table.read("pauses", values.truth), strict=True) if table.find("pauses") else ()
        self._pauses |= {name: pauses for name, pauses in stated if name and pauses is not None}
        self._days = Days((cell for cell in table.raw("day") if not is_date(book.notation, cell)), book.languages)
        columns = (table.read("capacity", self._capacity), *map(table.raw, ("day", "date", "start", "end")))
        for row, name, capacity, *cells in zip(table.rows, names, *columns, strict=True):
            try:
                if name is not None and row not in table.faulty:
                    self._add(row, name, capacity, *(None if is_blank(cell) else cell for cell in cells))
            except InputError as error:
                table.error(row, None, error)
        if lacking := [name for name in self.names if name not in self._usual and name not in self._weekly]:
            usual = book.settings.get("usual_capacity", self._capacity)
            self._usual |= {name: usual if usual is not None and name in self._spans else 1 for name in lacking}
            unsure = [name for name in lacking if any(span[-1] for span in self._spans.get(name, ()))]
            if unsure and usual is None:
                table.ask(
                    f"how many of {quoted(unsure, 3)} are there outside the times in the rows?",
                    setting("usual_capacity", 1, "this many", is_example=True),
                    setting("usual_capacity", 0, "none"),
                )

    def _spelt(self, cell: object) -> str:
        """A name as it was first written."""
        return self._spellings.setdefault(values.skeleton(values.name(cell)), values.name(cell))

    def _capacity(self, cell: object) -> int:
        number = values.number(self._book.notation, cell)
        return whole(number if number.denominator == 1 else float(number), "it", high=MAX_AMOUNT)

    def _add(self, row: int, name: str, capacity: int | None, day: Any, dated: Any, start: Any, end: Any) -> None:
        book = self._book
        if is_date(book.notation, day):
            day, dated = None, dated or day
        if (start is None) != (end is None):
            raise InputError("it has only one of start and end; fill in the other, or empty both")
        if day is None and dated is None and start is None:
            if name in self._usual:
                raise InputError(f"{name!r} has another row without times; make them one, with the whole number")
            self._usual[name] = 1 if capacity is None else capacity
        elif day is not None and dated is None:
            (begin, until), days = self._of_day(start, end), self._days.read(day)
            is_zero = start is not None and begin == 0 and time_of_day(book, end) == 0
            days = [] if is_zero and is_closed_at_midnight(book, self._table, row, days) else days
            self._weekly.setdefault(name, []).extend((d * DAY + begin, d * DAY + until, capacity) for d in days)
        elif capacity is None:
            raise InputError("it has no capacity; say how many there are in that time, or 0 for none")
        else:
            times = self._on(dated, start, end) if dated is not None else self._between(start, end)
            book.ticks.keep(times, lambda k: (self.names[name], row, ("start", "end")[k]))
            self._spans.setdefault(name, []).append((row, *times, capacity))

    def _of_day(self, start: Any, end: Any) -> tuple[int, int]:
        """A span of the day, in seconds from midnight. Without times, it is the whole day."""
        begin, until = (0, DAY) if start is None else map(partial(time_of_day, self._book), (start, end))
        self.seconds += [begin, until]
        return begin, begin + ((until - begin) % DAY or DAY)

    def _on(self, cell: Any, start: Any, end: Any) -> tuple[Time, Time]:
        if type(day := date_in(self._book.notation, cell)) not in (date, datetime) or day is None:
            raise InputError(f"{shown(str(cell))} is no date; write it as in 2027-03-04")
        midnight, (begin, until) = datetime(day.year, day.month, day.day), self._of_day(start, end)
        return midnight + timedelta(seconds=begin), midnight + timedelta(seconds=until)

    def _between(self, start: Any, end: Any) -> tuple[Time, Time]:
        book, unit = self._book, self._table.unit("start")
        for cell in (cell for cell in (start, end) if not is_date(book.notation, cell)):
            if book.notation.number(cell) is None or (book.start and not unit):
                raise InputError(f"{shown(str(cell))} has no day; fill in the weekdays of the shift, or a date")
        return book.times.moment(unit, False)(start), book.times.moment(unit, True)(end)

    def last_overtime(self, clock: Clock, weeks: dict[str, tuple[Step, ...]]) -> int:
        """The time, in ticks, from which no resource has more than its weekly shifts give it."""
        ends = [
            end
            for name, week in weeks.items()
            for start, end, capacity in (self._in_ticks(name) if clock.start else ())
            if any(most < capacity for _, _, most in thin_times(clock, week, start, end))
            or capacity > max(step[2] for step in week)
        ]
        return max(ends, default=0)

    def weeks(self) -> dict[str, tuple[Step, ...]]:
        """Shifts that overlap add up. One without a capacity has the resource's usual one."""
        weeks = {}
        for name, shifts in self._weekly.items():
            changes = Counter({0: 0, WEEK: 0})
            for begin, until, capacity in shifts:
                amount = self._usual.get(name, 1) if capacity is None else capacity
                for start, end in [(begin, min(until, WEEK))] + [(0, until - WEEK)] * (until > WEEK):
                    changes[start] += amount
                    changes[end] -= amount
            week, level = list[Step](), 0
            for start, end in pairwise(sorted(changes)):
                level += changes[start]
                goes_on = week and not changes[start] and level
                week += [(week.pop()[0] if goes_on else start, end, level)] * bool(level)
            if week:
                weeks[name] = tuple(week)
            else:
                self._book.findings.error(
                    self.names[name].grid.place, f"no shift of {name!r} has a capacity; give the shifts that it works"
                )
        return weeks

    def build(self, clock: Clock, weeks: dict[str, tuple[Step, ...]], since: int) -> list[Resource]:
        """The resources, with their weeks written out up to the time `since` which those repeat."""
        resources = []
        for name in self.names:
            week, spans = weeks.get(name), self._in_ticks(name)
            resource = Resource(
                name, min(MAX_AMOUNT, max(step[2] for step in week)) if week else self._usual.get(name, 1)
            )
            if week and clock.start:
                resource = capped(
                    resource, ((a, min(b, since), most) for a, b, most in thin_times(clock, week, 0, since))
                )
            times = [(start, end) for start, end, _ in spans]
            usual = [(*part, capacity) for a, b, capacity in resource.calendar for part in without([(a, b)], times)]
            pauses = self._pauses.get(name, bool(week) and not self._book.settings.is_literal)
            resources.append(replace(resource, calendar=(*usual, *spans), pauses=pauses))
        return resources

    def _in_ticks(self, name: str) -> list[Step]:
        """What lies before the start has passed."""
        ticks, spans = self._book.ticks, list[Step]()
        timed = sorted(
            (ticks(start, up=False), ticks(end), row, size) for row, start, end, size in self._spans.get(name, ())
        )
        for start, end, row, capacity in timed if self._book.start or not ticks.first_date() else ():
            if end <= start:
                self.names[name].error(row, "end", "it is not after the start; correct one of them")
            elif spans and start < spans[-1][1]:
                self.names[name].error(
                    row, None, f"its time overlaps that of another row of {name!r}; give each time once"
                )
            elif end > 0:
                spans.append((max(0, start), end, capacity))
        return spans
