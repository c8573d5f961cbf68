"""Cells as names, truth values and times."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any
from unicodedata import normalize

from changeover.core import values
from changeover.core.clock import SECONDS, is_repeated, zone
from changeover.core.errors import InputError, shown
from changeover.formats.sheets.columns import UNITS
from changeover.formats.sheets.grid import Padded
from changeover.formats.sheets.notation import Notation, Number, clock_seconds, exact

Time = Number | datetime
"""A length or a time in the problem's unit, or a date."""

_TRUTHS = dict.fromkeys(("yes", "y", "true", "t", "1", "x", "ja", "wahr", "oui", "si", "vrai"), True)
_TRUTHS |= dict.fromkeys(("no", "n", "false", "f", "0", "nein", "falsch", "non", "faux"), False)
_WITH_UNIT = re.compile(r"([-\d.,]+)\s*([a-z]+)\.?\s*")
_EXCEL_DAY_0 = datetime(1899, 12, 30)


def name(cell: object) -> str:
    """A cell as a name. A number reads as it is shown."""
    if isinstance(cell, Padded):
        return cell.text
    if isinstance(cell, float):
        cell = int(cell) if cell.is_integer() else f"{cell:.15g}"
    if type(cell) is str and cell.isascii() and cell.isprintable():
        return cell
    return values.name(normalize("NFC", re.sub(r"\s*[\r\n\t]\s*|\u00a0", " ", str(cell))), "it")


def truth(cell: object) -> bool:
    """A cell as yes or no."""
    word = name(cell).lower().removesuffix(".0").removesuffix(",0")
    if word not in _TRUTHS:
        raise InputError(f"{shown(cell)} is neither yes nor no; write one of them")
    return _TRUTHS[word]


def seconds_in(cell: object) -> Number | None:
    """The seconds in a time of day or a length such as 1:30; None for anything else. Excel keeps milliseconds."""
    if isinstance(cell, str):
        return clock_seconds(cell)
    if isinstance(cell, date) and cell.year <= 1900:  # Excel's 25:00, in a format that cannot show it.
        cell = (cell if isinstance(cell, datetime) else datetime.combine(cell, time())) - datetime(1899, 12, 31)
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell, None) - datetime.min
    return exact(Fraction(cell // timedelta(microseconds=1), 10**6)) if isinstance(cell, timedelta) else None


class Times:
    """Reads times into one unit. Where the file names none, that is the hour, and plain numbers must stand alone."""

    def __init__(self, notation: Notation, unit: str | None, timezone: str | None) -> None:
        self.notation, self.unit, self.timezone = notation, unit, timezone
        self.real = unit is not None
        """Whether any time had a unit or was a date."""

    def number(self, cell: object) -> Number:
        """A cell as a number that is not negative."""
        if (number := self.notation.number(cell)) is None or number < 0:
            raise InputError(f"{shown(cell)} is no number of 0 or more; correct it")
        return number

    def is_bare(self, cell: object, unit: str | None) -> bool:
        """Whether a cell is a number whose unit matters, and is not stated in it or its header."""
        try:
            return unit is None and bool(self.notation.number(cell))
        except InputError:
            return False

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
            day = self.notation.date(cell) if isinstance(cell, str) else cell
            if isinstance(day, date) and day.year > 1900:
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
        base = SECONDS[self.unit or "hour"]
        if (number := self.notation.number(cell)) is not None:
            return number if unit in (None, self.unit) else exact(Fraction(number * SECONDS[unit or ""], base))
        text = cell.lower() if isinstance(cell, str) else ""
        seconds = seconds_in(text.removesuffix("h").strip() if text else cell)
        if seconds is None and text and not _WITH_UNIT.sub("", text):
            parts = [(self.notation.number(amount), UNITS.get(word)) for amount, word in _WITH_UNIT.findall(text)]
            if all(amount is not None and word for amount, word in parts):
                seconds = sum((amount or 0) * SECONDS[word or ""] for amount, word in parts)
        self.real |= seconds is not None
        return None if seconds is None else exact(Fraction(seconds, base))


def looks_like_a_date(number: Number, start: datetime) -> bool:
    """Whether a number could be a date near the start that has lost its format: Excel's count of days, or 20270304."""
    return -400 < number - (start - _EXCEL_DAY_0).days < 1500 or abs(number // 10_000 - start.year) < 5
