"""The tables of shifts: by weekday, by date, or from one date and time to another."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.problems.shifts import DAY
from changeover.formats.findings import rows_text
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.cells.times import date_in, is_date, seconds_in
from changeover.formats.sheets.plant.days import Days
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.working_time import Hours, Shift
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key, words

MAX_DAYS = 3700
"""How far shifts by date may reach, since each day is written out."""


class ShiftTables:
    """`hours` are by machine, and None is for the rows that name none."""

    def __init__(self, book: Book, plant: Plant) -> None:
        self._book, self._plant = book, plant
        self.hours: dict[str | None, Hours] = {}
        self.seconds: list[Number] = []
        """The times of day."""
        for table in book.all("shifts"):
            self._read(table)

    def _read(self, table: Table) -> None:
        book = self._book
        if "open" in table and not all(map(_is_truth, table.filled("open"))):
            table.drop("open")
        if "open" not in table or "start" in table or "end" in table:
            table.require("start")
            table.require("end")
        days = Days((cell for cell in table.raw("day") if not is_date(book.notation, cell)), book.languages)
        columns: tuple[list[Any], ...] = (
            table.read("machine", self._plant.listed),
            table.read(
                "day",
                lambda cell: self._date(cell) if is_date(book.notation, cell) else days.read(cell),
                required=False,
            ),
            table.read("date", self._date),
            table.read("last_date", self._date),
            table.read("open", values.truth),
            *(table.read(name, partial(self._time, name == "end"), required=False) for name in ("start", "end")),
        )
        for row, listed, day, first, last, is_open, start, end in zip(table.rows, *columns, strict=True):
            if isinstance(day, date):
                day, first = None, first or day
            if row not in table.faulty:
                try:
                    for hours in (self.hours.setdefault(name, Hours()) for name in listed or (None,)):
                        self._add(table, hours, day, first, last, is_open, start, end)
                except InputError as error:
                    table.error(row, None, error)
        empty = [row for row, start, end in zip(table.rows, *columns[-2:], strict=True) if start == end == 0]
        if empty and len(empty) < len(table.rows):
            text = f"in {rows_text(empty)}, 00:00 to 00:00 was taken as 24 hours; empty both cells if the day is closed"
            book.findings.warn(table.grid.place, text)

    def _add(
        self, table: Table, hours: Hours, days: Any, first: Any, last: Any, is_open: bool | None, start: Any, end: Any
    ) -> None:
        if (start is None) != (end is None):
            raise InputError("it has only one of start and end; fill in the other, or empty both if it is closed")
        self.seconds += [_of_day(time) for time in (start, end) if time is not None] or [0]
        if days is None and first is None and isinstance(start, datetime) and isinstance(end, datetime):
            if not timedelta(0) < end - start < timedelta(MAX_DAYS):
                raise InputError("its end is not after its start, or is over ten years after it; correct one of them")
            hours.spans += [(self._near(start), end)] * (is_open is not False)
            return
        shifts = [] if start is None or is_open is False else [_shift(_of_day(start), _of_day(end))]
        if first is not None:
            for day in _dates(self._near(first), self._near(last or first)):
                if (last is None or days is None or day.weekday() in days) and (shifts or not is_open):
                    hours.dated.setdefault(day, []).extend(shifts)
            return
        if days is None and ("day" in table or "date" in table):
            raise InputError("it names no day; fill that in, or remove the row")
        if days is None:
            table.findings.warn(table.grid.place, "no column names the days, so the shifts are on all seven")
        for weekday in range(7) if days is None else days:
            hours.weekly.setdefault(weekday, []).extend(shifts or [(0, DAY)] * (is_open is True))

    def _near(self, day: Any) -> Any:
        start = self._book.start
        if start and abs(day.toordinal() - start.toordinal()) > MAX_DAYS:
            raise InputError(f"{day} is over ten years from the start; correct it, or leave the date out")
        return day

    def _date(self, cell: object) -> date:
        if (day := date_in(self._book.notation, cell)) is None:
            raise InputError(f"{shown(str(cell))} is no date; write it as in 2027-03-04")
        return day.date() if isinstance(day, datetime) else day

    def _time(self, ends_day: bool, cell: object) -> int | datetime | None:
        """Seconds into the day, a date with its time, or None for a word such as closed."""
        book = self._book
        if is_date(book.notation, cell):
            return book.local(book.times.moment(None, ends_day)(cell))  # type: ignore[arg-type]
        if key(cell) in words("cells", "closed"):
            return None
        return time_of_day(book, cell)


def time_of_day(book: Book, cell: object) -> int:
    """Seconds into the day."""
    if isinstance(cell, str):
        bare = cell.rstrip("hHUuRr ")
        cell = bare if key(cell.removeprefix(bare)) in words("cells", "o_clock") else cell
    seconds = seconds_in(cell)
    if seconds is None and isinstance(hours := book.notation.number(cell), int):
        seconds = 3600 * hours
    if not isinstance(seconds, int) or not 0 <= seconds <= DAY:
        raise InputError(f"{shown(str(cell))} is no time of day; write it as in 06:30")
    return seconds


def _is_truth(cell: object) -> bool:
    with suppress(InputError):
        return values.truth(cell) in (True, False)
    return False


def _of_day(time: int | datetime) -> int:
    return time.hour * 3600 + time.minute * 60 + time.second if isinstance(time, datetime) else time


def _shift(start: int, end: int) -> Shift:
    return start, start + ((end - start) % DAY or DAY)


def _dates(first: date, last: date) -> list[date]:
    if not 0 <= (last - first).days <= MAX_DAYS:
        raise InputError("its last date is before its first, or over ten years after it; correct one of them")
    return [first + timedelta(k) for k in range((last - first).days + 1)]
