"""Numbers and dates as text. What one cell leaves open, the file's other cells or a setting decide."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from fractions import Fraction
from numbers import Real

from changeover.core.errors import InputError, shown
from changeover.formats.questions import AmbiguousError, setting
from changeover.formats.sheets.vocabulary import folded, position, series

Number = int | Fraction
ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
DECIMALS = {mark: setting("decimal", mark, f"the decimal mark is a {mark}") for mark in ("point", "comma")}
_FIRST_YEAR = 20
"""Two digits below this are no year of an open order."""

_AS_ASCII = {0x2212: "-"} | {0xFF0C + k: chr(0x2C + k) for k in range(14)}
"""The minus sign, and the full-width digits and marks of East Asian keyboards."""
_GROUPS = r"[ '\u2019\u00a0\u202f\u2009]"
_NUMBERS = {
    name: re.compile(
        rf"([+-]?)([1-9]\d{{0,2}}(?:(?:{other}|{_GROUPS})\d{{3}}){{1,6}}|\d{{0,20}})(?:{mark}(\d{{0,30}}))?([eE][+-]?\d\d?)?",
        re.ASCII,
    )
    for name, mark, other in (("point", r"\.", ","), ("comma", ",", r"\."))
}
_DATE = re.compile(
    r"(?:(?P<weekday>[a-z]{2,10})(?:-feira)?\.?,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,10})(?:st|nd|rd|th|er)?(?P<mark>\.\s*|[-/]|\s+(?:de\s+)?)"
    r"(?P<b>\d{1,2}|[a-z]{3,10})(?:st|nd|rd|th)?(?:[.,]\s*|\.?[-/]|\s+(?:de\s+)?)"
    r"(?P<c>\d{1,4})(?:(?:t|,?\s+)(?P<time>\d.*?))?\s*(?P<zone>z|utc|(?<=[\d ])[+-]\d\d:?\d\d)?",
    re.ASCII,
)
_TIME = re.compile(r"(\d{1,7})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?)?\s*(?:([ap])\.?m\.?)?", re.ASCII)


def exact(value: float | Fraction) -> Number:
    """A number without the noise of binary floats: 0.1 + 0.2 is 3/10, and 0.333333333333333 is 1/3."""
    if value == int(value):
        return int(value)
    given = Fraction(repr(value)) if isinstance(value, float) else value
    if given.denominator <= 10**9:
        return given
    simple = given.limit_denominator(10**6)
    return simple if abs(simple - given) <= abs(given) * Fraction(1, 10**13) else given


def clock_seconds(text: str) -> Number | None:
    """The seconds in 1:30, 1h30, 1:30:15 or 1:30 pm; None for anything else."""
    match = _TIME.fullmatch(text.lower())
    if not match or not (match[2] or match[4]) or (match[4] and not 1 <= int(match[1]) <= 12):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return hours * 3600 + int(match[2] or 0) * 60 + exact(Fraction((match[3] or "0").replace(",", ".")))


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    found = {position(word, names) for names in series("months").values()} - {None}
    if len(found) != 1:
        raise ValueError
    return (found.pop() or 0) + 1


def _as_date(text: str) -> re.Match[str] | None:
    match = _DATE.fullmatch(folded(text))
    if match and match["weekday"]:
        weekdays = (name for names in series("days").values() for name in names)
        return match if any(name.startswith(match["weekday"]) for name in weekdays) else None
    return match


def _year_may_lead(dates: list[re.Match[str]]) -> bool:
    """Whether dates such as 27-03-04 are as likely to begin with their year as to end with it."""

    def are_years(part: str) -> bool:
        years = [int(match[part]) for match in dates]
        return bool(years) and min(years) >= _FIRST_YEAR and max(years) - min(years) <= 1

    is_valid = all(int(match["b"]) <= 12 and 1 <= int(match["c"]) <= 31 for match in dates)
    return is_valid and are_years("a") and (not are_years("c") or all(match["mark"] == "-" for match in dates))


def _which_order(text: str, *orders: str) -> AmbiguousError:
    return AmbiguousError(text, *(setting("date_order", order, ORDERS[order]) for order in orders))


class Notation:
    """The decimal mark and the order of dates in one file. None is undecided.

    `assumed` says how a cell that could mean two things was read, where no setting decided.
    """

    def __init__(
        self, texts: Iterable[str], decimal: str | None, order: str | None, commas: bool, english: bool = True
    ) -> None:
        """`texts` are the file's numbers and dates. `commas` says that nothing but a comma separates its cells.

        The other languages of the vocabulary all put the day first. That decides where the file also has their
        semicolons or decimal commas, since a program in English may have saved it otherwise.
        """
        marks, orders, short = dict[str, str](), dict[str, str](), list[re.Match[str]]()
        for text in texts:
            if text[4:5] == "-" and text[:4].isdigit():
                continue
            if match := _as_date(text):
                short += [match] * all(len(match[part]) == 2 and match[part].isdigit() for part in "abc")
                if match["a"].isdigit() and match["b"].isdigit() and len(match["a"]) < 3 and "." not in match["mark"]:
                    orders |= {name: text for name, part in (("dmy", "a"), ("mdy", "b")) if int(match[part]) > 12}
            elif len(readings := self._readings(text.rstrip("abcdefghijklmnopqrstuvwxyz "))) == 1:
                marks |= dict.fromkeys(readings, text)
        self._mixed, self._stated = len(orders) > 1 and order is None, decimal is not None
        self.order, self.decimal = order, decimal
        self._reasons: dict[str, str] = {}
        self.assumed: dict[str, str] = {}
        self._year_may_lead = order is None and _year_may_lead(short)
        is_foreign = not english and (not commas or "comma" in (decimal, *marks))
        if order is None and (len(orders) == 1 or (is_foreign and not orders)):
            self.order = next(iter(orders), "dmy")
            self._reasons["date_order"] = (
                f"like {orders[self.order]!r}" if orders else "as the headers' language has it"
            )
        if decimal is None and (len(marks) == 1 or (commas and english and not marks)):
            self.decimal = next(iter(marks), "point")
            self._reasons["decimal"] = f"like {marks[self.decimal]!r}" if marks else "as is usual in such a file"

    def _assume(self, setting: str, cell: str, reading: str) -> None:
        if setting in self._reasons and setting not in self.assumed:
            how = f"{reading}, {self._reasons[setting]}"
            self.assumed[setting] = f"{shown(cell)} and its like were read {how}; the setting {setting} decides"

    @staticmethod
    def _readings(text: str) -> dict[str, Number]:
        readings = {}
        for name, pattern in _NUMBERS.items():
            if (match := pattern.fullmatch(text.translate(_AS_ASCII))) and (match[2] or match[3]):
                digits = re.sub(r"\D", "", match[2]) or "0"
                readings[name] = exact(Fraction(f"{match[1]}{digits}.{match[3] or 0}{match[4] or ''}"))
        return readings

    def number(self, cell: object) -> Number | None:
        """A cell as a number; None if it is none."""
        if not isinstance(cell, str):
            if isinstance(cell, bool) or not (isinstance(cell, Real) or hasattr(cell, "as_integer_ratio")):
                return None
            return int(cell) if isinstance(cell, int) else exact(float(cell)) if math.isfinite(cell) else None  # type: ignore[arg-type]
        if cell.isascii() and cell.isdigit() and len(cell) < 20:
            return int(cell)
        readings = self._readings(cell)
        if self._stated and readings and self.decimal not in readings:
            raise InputError(f"{shown(cell)} does not have a decimal {self.decimal}, as the setting decimal says")
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), None)
        if self.decimal is None:
            either = " or ".join(f"{float(value):g}" for value in readings.values())
            raise AmbiguousError(f"{shown(cell)} is ambiguous: it could be {either}", *DECIMALS.values())
        self._assume("decimal", cell, f"with a decimal {self.decimal}")
        return readings[self.decimal]

    def date(self, text: str) -> date | datetime | None:
        """Text as a date, with its time of day if it has one; None if it does not look like one."""
        if not (match := _as_date(text)):
            return None
        try:
            day = date(*self._parts(text, match["a"], match["b"], match["c"], match["mark"]))
            if not match["time"]:
                return day
            if (seconds := clock_seconds(match["time"])) is None or seconds > 86400:
                raise ValueError
            offset = (match["zone"] or "").replace(":", "")
            zone = UTC if offset.isalpha() else None
            if offset[1:].isdigit():
                zone = timezone(int(offset[0] + "1") * timedelta(hours=int(offset[1:3]), minutes=int(offset[3:])))
            return datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(seconds=float(seconds))
        except InputError:
            raise
        except (ValueError, OverflowError):
            hint = f", if dates are {self.order}" if self.order and not text[:4].isdigit() else ""
            raise InputError(
                f"{shown(text)} is no date in the calendar{hint}; write it as in 2027-03-04 14:30"
            ) from None

    def _parts(self, text: str, a: str, b: str, c: str, mark: str) -> tuple[int, int, int]:
        if a.isdigit() and len(a) == 4:
            return int(a), _month(b), int(c)
        if len(c) not in (2, 4):
            raise ValueError
        if len(c) == 2 and a.isdigit() and b.isdigit() and self.order == "ymd":
            return 2000 + int(a), int(b), int(c)
        if len(c) == 2 and a.isdigit() and b.isdigit() and self._year_may_lead:
            raise _which_order(f"{shown(text)} is ambiguous: the year could come first or last", "ymd", "dmy")
        year = int(c) + 2000 * (len(c) == 2)
        order = "mdy" if a.isalpha() else "dmy" if b.isalpha() or "." in mark or a == b else None
        if order is None and (order := self.order) and max(int(a), int(b)) <= 12:
            self._assume("date_order", text, f"with the {'day' if order == 'dmy' else 'month'} first")
        if order is None or order == "ymd":
            cause = "the file has dates in both orders" if self._mixed else "day or month could come first"
            raise _which_order(f"{shown(text)} is ambiguous: {cause}", "dmy", "mdy")
        return (year, _month(b), int(a)) if order == "dmy" else (year, _month(a), int(b))
