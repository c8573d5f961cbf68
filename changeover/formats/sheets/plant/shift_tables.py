"""The tables of shifts: by weekday, by date, or from one date and time to another; and their breaks."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.problems.parts.clock import SECONDS
from changeover.core.problems.parts.items import merged
from changeover.core.problems.parts.shifts import DAY, without
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.days import Days
from changeover.formats.sheets.cells.kinds import HOURS
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.cells.times import date_in, is_date, seconds_in
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.working_time import Hours, Shift
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key, words

MAX_DAYS = 3700
"""How far shifts by date may reach, since each day is written out."""
_WEEKS = ("Mon-Fri", "Mon-Sun", "Mon-Sat")
_WEEKEND = {5, 6}


class ShiftTables:
    """`hours` are by machine, and None is for the rows that name none."""

    def __init__(self, book: Book, plant: Plant) -> None:
        self._book, self._plant = book, plant
        self.hours: dict[str | None, Hours] = {}
        self.seconds: list[Number] = []
        """The times of day."""
        for table in book.all("shifts"):
            self._read(table)
        for table in book.all("breaks"):
            self._read_breaks(table)

    def _read(self, table: Table) -> None:
        book = self._book
        if not table.rows:
            text = "it holds no shift; fill it in, or"
            table.ask(text, setting("table", "shifts=none", "the machines work around the clock"))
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
        rows = zip(table.rows, self._pauses(table), self._are_breaks(table), *columns, strict=True)
        for row, pauses, is_break, listed, day, first, last, is_open, start, end in rows:
            if isinstance(day, date):
                day, first = None, first or day
            if start == end == 0 and is_open is None and is_closed_at_midnight(book, table, row, day):
                start = end = None
            if row not in table.faulty:
                try:
                    for hours in (self.hours.setdefault(name, Hours()) for name in listed or (None,)):
                        if is_break and first is None and isinstance(start, int) and isinstance(end, int):
                            self._add_break(hours, day, start, end)
                        elif is_break:
                            raise InputError("a break needs its weekdays and two times of day; list others as downtime")
                        else:
                            self._add(table, hours, (day, first, last), is_open, (start, end), pauses)
                except InputError as error:
                    table.error(row, None, error)

    def _pauses(self, table: Table) -> list[list[Shift]]:
        """The breaks that stand beside each shift."""
        sides = ("break_start", "break_end")
        columns = [[table.read(side, partial(time_of_day, self._book)) for _ in table.each(side)] for side in sides]
        if len(columns[0]) == 1 and not columns[1] and table.find("break"):
            return self._by_length(table, columns[0][0])
        if len(columns[0]) != len(columns[1]):
            table.findings.error(table.place(table.top), "each break needs a column for its start and one for its end")
        pauses: list[list[Shift]] = [[] for _ in table.rows]
        for starts, ends in zip(*columns, strict=False):
            for row, own, start, end in zip(table.rows, pauses, starts, ends, strict=True):
                if (start is None) != (end is None) and row not in table.faulty:
                    table.error(row, None, "its break has only one of start and end; fill in the other, or empty both")
                elif start is not None and end is not None and start != end:
                    own.append(_shift(start, end))
        if table.find("break") and not all(HOURS.search(str(cell)) for cell in table.filled("break")):
            table.release("break")
        for own, spans in zip(pauses, table.read("break", self._spans), strict=True):
            own += spans or ()
        return pauses

    def _by_length(self, table: Table, starts: list[int | None]) -> list[list[Shift]]:
        """Breaks that have a start and a length."""
        seconds = SECONDS[self._book.times.unit or "hour"]
        pairs = zip(starts, self._book.lengths(table, "break"), strict=True)
        return [[(start, start + round(own * seconds))] if start is not None and own else [] for start, own in pairs]

    def _spans(self, cell: object) -> list[Shift]:
        times = ([time_of_day(self._book, own.replace(".", ":")) for own in span] for span in HOURS.findall(str(cell)))
        return [_shift(start, end) for start, end in times if start != end]

    def _are_breaks(self, table: Table) -> list[bool]:
        """A row may say in any spare column that it is a break."""
        marks = {c: [key(cell) in words("cells", "break") for cell in table.cells(c)] for c in table.spare()}
        table.explained |= {c: "break" for c, own in marks.items() if any(own)}
        return [any(own[k] for own in marks.values()) for k in range(len(table.rows))]

    def _read_breaks(self, table: Table) -> None:
        book, time = self._book, partial(time_of_day, self._book)
        table.require("start")
        table.require("end", "duration")
        days, has_ends = Days(table.raw("day"), book.languages), "end" in table
        ends = table.read("end", time) if has_ends else book.lengths(table, "duration", required=True)
        if has_ends:
            table.pass_over("duration")
        columns = table.read("machine", self._plant.listed), table.read("day", days.read), table.read("start", time)
        for listed, day, start, end in zip(*columns, ends, strict=True):
            if start is not None and end is not None and (end != start if has_ends else end):
                until = end if has_ends else start + round(end * SECONDS[book.times.unit or "hour"])
                for name in listed or (None,):
                    self._add_break(self.hours.setdefault(name, Hours()), day, start, until)

    def _add_break(self, hours: Hours, days: list[int] | None, start: int, end: int) -> None:
        self.seconds += [start, end]
        for day in range(7) if days is None else days:
            hours.breaks.setdefault(day, []).append(_shift(start, end))

    def _add(
        self,
        table: Table,
        hours: Hours,
        when: tuple[Any, ...],
        is_open: bool | None,
        times: tuple[Any, Any],
        pauses: list[Shift],
    ) -> None:
        (days, first, last), (start, end) = when, times
        self.seconds += [time for pause in pauses for time in pause]
        if (start is None) != (end is None):
            raise InputError("it has only one of start and end; fill in the other, or empty both if it is closed")
        self.seconds += [_of_day(time) for time in (start, end) if time is not None] or [0]
        if days is None and first is None and isinstance(start, datetime) and isinstance(end, datetime):
            if not timedelta(0) < end - start < timedelta(MAX_DAYS):
                raise InputError("its end is not after its start, or is over ten years after it; correct one of them")
            midnight = datetime.combine(self._near(start).date(), datetime.min.time())
            parts = _between(pauses, *(int((moment - midnight).total_seconds()) for moment in (start, end)))
            spans = [
                (midnight + timedelta(seconds=begin), midnight + timedelta(seconds=until)) for begin, until in parts
            ]
            hours.spans += spans * (is_open is not False)
            return
        shifts = [] if start is None or is_open is False else _between(pauses, *_shift(_of_day(start), _of_day(end)))
        if first is not None:
            for day in _dates(self._near(first), self._near(last or first)):
                if (last is None or days is None or day.weekday() in days) and (shifts or not is_open):
                    hours.dated.setdefault(day, []).extend(shifts)
            return
        if days is None and ("day" in table or "date" in table):
            raise InputError("it names no day; fill that in, or remove the row")
        if days is None and (days := self._book.settings.get("shift_days", Days((), ()).read)) is None:
            weeks = (setting("shift_days", own, f"on {own}", is_example=own == "Mon-Sat") for own in _WEEKS)
            table.ask("no column names the days of the shifts", *weeks)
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
    """A cell's time of day, in seconds from midnight."""
    if isinstance(cell, str):
        bare = cell.rstrip("hHUuRr ")
        cell = bare if key(cell.removeprefix(bare)) in words("cells", "o_clock") else cell
    seconds = seconds_in(cell)
    if seconds is None and isinstance(hours := book.notation.number(cell), int):
        seconds = 3600 * hours
    if not isinstance(seconds, int) or not 0 <= seconds <= DAY:
        raise InputError(f"{shown(str(cell))} is no time of day; write it as in 06:30")
    return seconds


def is_closed_at_midnight(book: Book, table: Table, row: int, days: list[int] | None) -> bool:
    """Whether 00:00 to 00:00 closes a day, as it does a weekend or a date beside real shifts, or is all 24 hours."""
    if said := book.settings["midnight_shift"]:
        return said == "closed"
    if all(seconds_in(cell) == 0 for name in ("start", "end") for cell in table.filled(name)):
        return False
    if not set(days or ()) <= _WEEKEND:
        table.findings.ask(
            table.place(row),
            "what does 00:00 to 00:00 mean?",
            setting("midnight_shift", "closed", "the day is closed"),
            setting("midnight_shift", "open", "all 24 hours are open"),
        )
    return True


def _between(pauses: list[Shift], start: int, end: int) -> list[Shift]:
    """The parts of a shift between its breaks, which may lie after midnight."""
    breaks = [(begin + day, until + day) for begin, until in pauses for day in (0, DAY)]
    return without([(start, end)], merged(breaks, "breaks"))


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
