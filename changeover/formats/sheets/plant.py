"""The tables of machines, downtime and shifts."""

import re
from datetime import datetime
from typing import Any

from changeover.core.errors import InputError, shown, unknown
from changeover.core.items import Machine, merged
from changeover.core.limits import check_size
from changeover.core.shifts import DAY, WEEK, Spans
from changeover.formats.sheets import cells
from changeover.formats.sheets.book import Book
from changeover.formats.sheets.columns import key
from changeover.formats.sheets.notation import Number

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_RUNS = {"weekdays": "mon-fri", "workdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_RUNS |= dict.fromkeys(("daily", "all", "everyday", "alldays"), "mon-sun")


class Plant:
    """Without a table of machines, they are those that the jobs name, or `count` of them."""

    def __init__(self, book: Book, count: int | None) -> None:
        self._book, table = book, book.tables["machines"]
        self._rows: dict[str, int] = {}
        for k, (row, name) in enumerate(zip(table.rows, table.read("machine", cells.name, False), strict=True)):
            if name is not None and self._rows.setdefault(name, k) != k:
                table.error(row, "machine", f"{name!r} stands in row {table.rows[self._rows[name]]} too; remove one")
        self.names = dict.fromkeys(self._rows or self._mentioned("jobs", "machines"))
        if self.names and count is not None:
            book.findings.error("", "the file names its machines; leave out --machines")
        if not self.names:
            check_size(1, count or 1)
            others = [name for table in ("setups", "downtime", "shifts") for name in self._mentioned(table, "machine")]
            self.names = dict.fromkeys(others if others and not count else (f"M{k + 1}" for k in range(count or 1)))
            if not count and not others:
                book.findings.note("", "no machine is named, so there is one; --machines N gives more")
        self._available = book.moments(table, "available_from")
        self._initial = table.read("initial_family", cells.name)
        self._capacities = table.read("capacity", book.times.number)
        downtime, shifts = book.tables["downtime"], book.tables["shifts"]
        stops = (
            downtime.read("machine", self.listed),
            book.moments(downtime, "start"),
            book.moments(downtime, "end", True),
        )
        self._stops = list(zip(downtime.rows, *stops, strict=True))
        times = shifts.read("start", self._time_of_day), shifts.read("end", self._time_of_day)
        self._shifts = list(zip(shifts.read("machine", self.listed), shifts.read("day", _days), *times, strict=True))

    def _mentioned(self, name: str, column: str) -> list[str]:
        table, spellings = self._book.tables[name], dict[str, str]()
        for row, listed in zip(table.rows, table.read(column, _split), strict=True):
            for machine in listed or ():
                if (first := spellings.setdefault("".join(machine.casefold().split()), machine)) != machine:
                    table.error(row, column, f"{machine!r} is also written {first!r}; spell it one way")
        return list(spellings.values())

    def listed(self, cell: object) -> tuple[str, ...] | None:
        """The machines that a cell names; None for all."""
        if (whole := cells.name(cell)) in self.names:
            return (whole,)
        listed = _split(cell)
        for others in (re.split(r"\s*/\s*", whole), whole.split()):
            if others and all(name in self.names for name in others):
                return tuple(dict.fromkeys(others))
        for name in listed:
            if name not in self.names:
                raise unknown("machine", name, self.names)
        return listed or None

    def _time_of_day(self, cell: object) -> int:
        seconds = cells.seconds_in(cell.time() if isinstance(cell, datetime) and cell.year > 1900 else cell)
        if seconds is None and isinstance(hours := self._book.times.notation.number(cell), int):
            seconds = 3600 * hours
        if not isinstance(seconds, int) or not 0 <= seconds <= DAY:
            raise InputError(f"{shown(str(cell))} is no time of day; write it as in 06:30")
        return seconds

    def seconds(self) -> list[Number]:
        """The times of day in the shifts."""
        return [time for *_, start, end in self._shifts for time in (start, end) if time is not None]

    def capacity(self, name: str) -> Number | None:
        """A machine's capacity as it was given."""
        return self._capacities[self._rows[name]] if name in self._rows else None

    def initial_family(self, name: str) -> str | None:
        """What a machine is set up for at first."""
        return self._initial[self._rows[name]] if name in self._rows else None

    def error(self, name: str, column: str, text: object) -> None:
        """Report an error in a machine's row."""
        table = self._book.tables["machines"]
        table.error(table.rows[self._rows[name]], column, text)

    def machines(self, size_factor: int) -> tuple[Machine, ...]:
        """The machines, once the book has its clock. What lies before the start has passed."""
        book, downtime = self._book, {name: list[Any]() for name in self.names}
        for row, listed, start, end in self._stops:
            if row not in book.tables["downtime"].faulty:
                begin, until = book.ticks(start, up=False), book.ticks(end)
                if until <= begin:
                    book.tables["downtime"].error(row, "end", "it is not after the start; correct one of them")
                for name in (listed or self.names) if until > max(0, begin) else ():
                    downtime[name].append((max(0, begin), until))
        machines = []
        for name in self.names:
            available, capacity = self._available[self._rows[name]] if self._rows else None, self.capacity(name)
            if capacity == 0:
                self.error(name, "capacity", "a capacity of 0 holds nothing; leave it empty for no limit")
            free = 0 if available is None else max(0, book.ticks(available))
            limit = int(capacity * size_factor) if capacity else None
            machines.append(Machine(name, free, self.initial_family(name), limit, tuple(downtime[name])))
        return tuple(machines)

    def weeks(self) -> dict[str, Spans]:
        """The working week of each machine that has one."""
        spans: dict[str | None, list[tuple[int, int]]] = {}
        for listed, days, start, end in self._shifts:
            if start is None or end is None:
                continue
            for day in days or ():
                begin = (day * DAY + start) % WEEK
                until = begin + ((end - start) % DAY or DAY)
                parts = [(begin, min(until, WEEK))] + [(0, until - WEEK)] * (until > WEEK)
                for name in listed or (None,):
                    spans.setdefault(name, []).extend(parts)
        own, place = [name for name in self.names if name in spans], self._book.tables["shifts"].grid.place
        if own and None in spans:
            self._book.findings.note(place, f"only their own shifts count for {', '.join(own)}")
        elif own and (others := [name for name in self.names if name not in spans]):
            self._book.findings.note(place, f"there are none for {', '.join(others)}, so those work around the clock")
        return {
            name: merged(spans.get(name) or spans[None], "shifts") for name in (self.names if None in spans else own)
        }


def _split(cell: object) -> tuple[str, ...]:
    parts = re.split(r"[,;|\n]", cell) if isinstance(cell, str) else [cell]
    listed = tuple(
        dict.fromkeys(
            cells.name(part.strip() if isinstance(part, str) else part) for part in parts if str(part).strip()
        )
    )
    return () if len(listed) == 1 and listed[0].lower() in ("all", "any", "*") else listed


def _days(cell: object) -> list[int]:
    """Days from 0 for Monday, out of names or the numbers 1 to 7, in lists and ranges."""
    days: list[int] = []
    text = cells.name(cell).lower()
    for part in re.split(r"\s*(?:[,;/&+]|\band\b)\s*", _RUNS.get(key(text), text)):
        ends = [_day(word) for word in re.split(r"\s*(?:[-\u2013\u2014]|\bto\b|\.\.)\s*", part, maxsplit=1)]
        days += [(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def _day(word: str) -> int:
    word = word.strip(" .")
    for day, name in enumerate(DAYS):
        if word == str(day + 1) or (len(word) > 1 and f"{name}s".startswith(word)):
            return day
    raise unknown("day", word, DAYS)
