"""Cells as lengths of time and as points in time."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.problems.parts.clock import SECONDS, is_repeated, zone
from changeover.formats.sheets.cells.grid import Parts, Suffixed
from changeover.formats.sheets.cells.notation import Notation, Number, clock_seconds, exact
from changeover.formats.sheets.vocabulary import UNITS, folded, split
from changeover.formats.sheets.vocabulary.headers import MINUTES_AND_SECONDS

Time = Number | datetime
"""A length or a time in the problem's unit, or a date."""

_WITH_UNIT = re.compile(r"([-\d.,]+)\s*([a-z]+)\.?\s*")
_TWO_PARTS = re.compile(r"(\d{1,7}):([0-5]\d)(?:[.,]\d{1,3})?")
_EXCEL_DAY_0 = datetime(1899, 12, 30)
_DAY_ZERO = (
    "00.01.1900",
    "00/01/1900",
    "1/0/1900",
    "1900-01-00",
    "1899-12-30",
    "30.12.1899",
    "0000-00-00",
    "00.00.0000",
)
"""How spreadsheets and databases write a date that is empty."""
_USUAL_YEARS = datetime(2010, 1, 1), datetime(2060, 1, 1)
"""Where no start says otherwise, the dates of orders lie between these."""
_BEFORE_START, _AFTER_START = timedelta(400), timedelta(1500)


def seconds_in(cell: object) -> Number | None:
    """The seconds in a time of day or a length such as 1:30; None for anything else. Excel keeps milliseconds."""
    if isinstance(cell, str):
        return clock_seconds(cell)
    if isinstance(cell, date) and cell.year <= 1900:  # Excel's 25:00, in a format that cannot show it.
        cell = (cell if isinstance(cell, datetime) else datetime.combine(cell, time())) - datetime(1899, 12, 31)
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell, None) - datetime.min
    return exact(Fraction(cell // timedelta(microseconds=1), 10**6)) if isinstance(cell, timedelta) else None


def is_day_zero(cell: object) -> bool:
    """Whether a cell is an empty date, as spreadsheets and databases write one."""
    return cell == time() or (type(cell) is str and cell.startswith(_DAY_ZERO))


def date_in(notation: Notation, cell: object) -> date | None:
    """A cell's date, with its time of day if it has one; None for anything else."""
    if isinstance(cell, Parts):
        day, seconds = date_in(notation, cell[0]), seconds_in(cell[1])
        if day is None or seconds is None:
            raise InputError(f"{shown(str(cell))} is no date with a time of day; write it as in 2027-03-04 and 14:30")
        return datetime.combine(day, time()) + timedelta(seconds=float(seconds))
    found = notation.date(cell) if isinstance(cell, str) else cell
    return found if isinstance(found, date) and found.year > 1900 else None


def is_date(notation: Notation, cell: object) -> bool:
    """Whether a cell is meant as a date, be it a wrong or an ambiguous one."""
    try:
        return date_in(notation, cell) is not None
    except InputError:
        return True


class Times:
    """Reads times into one unit. Where the file names none, that is the hour, and plain numbers must stand alone."""

    def __init__(self, notation: Notation, unit: str | None, timezone: str | None) -> None:
        self.notation, self.unit, self.timezone = notation, unit, timezone
        self.real = unit is not None
        """Whether any time had a unit or was a date."""

    def is_bare(self, cell: object) -> bool:
        """Whether a cell is a number whose unit matters, and is not stated in it."""
        with suppress(InputError):
            return bool(self.notation.number(cell)) and not unit_shown(cell)
        return False

    def converted(self, number: Number, unit: str | None) -> Number:
        """A number of some unit in the problem's."""
        if unit is None or unit == self.unit:
            return number
        self.real = True
        return exact(Fraction(number * SECONDS[base_unit(unit) or ""], SECONDS[self.unit or "hour"]))

    def length(self, unit: str | None) -> Callable[[Any], Number]:
        """A reader of lengths, for a column with this unit in its header."""

        def read(cell: object) -> Number:
            if (length := self._amount(cell, unit)) is None:
                raise InputError(f"{shown(str(cell))} is no length of time; write it as 1.5, 1:30 or 90 min")
            if length < 0:
                raise InputError(f"{shown(cell)} is negative; give 0 or more")
            return length

        return read

    def moment(self, unit: str | None, ends_day: bool) -> Callable[[Any], Time]:
        """A reader of times. A date without a time of day is the start of that day, or else its end."""

        def read(cell: object) -> Time:
            if day := date_in(self.notation, cell):
                self.real = True
                if isinstance(day, datetime):
                    return self._local(day)
                return datetime.combine(min(day, date(9999, 12, 30)), time()) + timedelta(ends_day)
            if (amount := self._amount(cell, unit)) is None:
                raise InputError(f"{shown(str(cell))} is neither a date nor a number; write it as in 2027-03-04 14:30")
            return amount

        return read

    def _local(self, moment: datetime) -> datetime:
        if moment.tzinfo is not None and self.timezone is None:
            raise InputError("it has an offset from UTC; give the plant's zone in the setting timezone")
        if moment.tzinfo is None and self.timezone and is_repeated(moment.replace(tzinfo=zone(self.timezone))):
            raise InputError(
                f"daylight saving skips or repeats {moment:%Y-%m-%d %H:%M} in {self.timezone}; "
                "write it with its offset from UTC, as in 2027-10-31 02:30+02:00"
            )
        return moment

    def _amount(self, cell: object, unit: str | None) -> Number | None:
        if (number := self.notation.number(cell)) is not None:
            own = unit_shown(cell)
            if own and unit and own != base_unit(unit):
                raise InputError(f"the cell shows {own}s, but its header says {base_unit(unit)}s; make them agree")
            return self.converted(number, own or unit)
        seconds = self._seconds(folded(cell), unit) if isinstance(cell, str) else seconds_in(cell)
        return None if seconds is None else self.converted(seconds, "second")

    def _seconds(self, text: str, unit: str | None) -> Number | None:
        if unit in ("minute", "second", MINUTES_AND_SECONDS) and (parts := _TWO_PARTS.fullmatch(text)):
            if unit == MINUTES_AND_SECONDS:
                return 60 * int(parts[1]) + exact(Fraction(text.partition(":")[2].replace(",", ".")))
            raise InputError(
                f"{shown(text)} is ambiguous under a header of {unit}s: it could be minutes and seconds, or hours and "
                'minutes; put (mm:ss) or (h:mm) in the header, or in --column "duration (mm:ss)=HEADER"'
            )
        seconds = clock_seconds(text.removesuffix("h").strip())
        if seconds is None and text and not _WITH_UNIT.sub("", text):
            terms = [(self.notation.number(amount), UNITS.get(word)) for amount, word in _WITH_UNIT.findall(text)]
            if all(amount is not None and word for amount, word in terms):
                return sum((amount or 0) * SECONDS[word or ""] for amount, word in terms)
        return seconds


def unit_shown(cell: object) -> str | None:
    """The unit of time in a cell's number format."""
    return UNITS.get(split(cell.suffix)[0]) if isinstance(cell, Suffixed) else None


def base_unit(unit: str | None) -> str | None:
    """The unit of the plain numbers in a column."""
    return "minute" if unit == MINUTES_AND_SECONDS else unit


def looks_like_a_date(number: Number, start: datetime | None) -> bool:
    """Whether a number could be a date that has lost its format: Excel's count of days, 20270304, or Unix time."""
    first, last = (start - _BEFORE_START, start + _AFTER_START) if start else _USUAL_YEARS
    epoch = datetime(1970, 1, 1)
    return (
        (first - _EXCEL_DAY_0).days < number < (last - _EXCEL_DAY_0).days
        or (first.year - 4 <= number // 10_000 <= last.year and 100 < number % 10_000 < 1232)
        or (first - epoch).total_seconds() < number < (last - epoch).total_seconds()
    )
