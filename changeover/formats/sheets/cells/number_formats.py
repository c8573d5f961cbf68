"""What a cell's number format adds to its value: zeros in front, a time of day, a percentage, or a unit."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

from changeover.formats.sheets.cells.grid import HoursMinutes, Padded, Percent, Suffixed
from changeover.formats.sheets.vocabulary import AMOUNTS, UNITS, split

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_SILENT = re.compile(r"_.|\*.|\[(?![hms]+\])[^]]*\]|general", re.IGNORECASE)
"""Spacing, colours, locales and conditions."""


@dataclass(frozen=True)
class NumberFormat:
    """What a cell's number format says about its value. Zeros fill a number up to `width`."""

    width: int = 0
    shows_time: bool = False
    suffix: str = ""
    is_percent: bool = False
    lacks_seconds: bool = False

    def applied(self, value: Any) -> Any:
        """A value with what the format shows."""
        if self.shows_time and type(value) is date:
            return datetime.combine(value, time())
        if self.lacks_seconds and type(value) in (time, timedelta):
            length = datetime.combine(date.min, value) - datetime.min if type(value) is time else value
            return HoursMinutes(length.days, length.seconds, length.microseconds)
        if self.is_percent and type(value) in (int, float):
            return Percent(value)
        if self.width and type(value) is int:
            padded = Padded(value)
            padded.text = str(value).zfill(self.width)
            return padded
        if self.suffix and type(value) in (int, float):
            suffixed = Suffixed(value)
            suffixed.suffix = self.suffix
            return suffixed
        return value


def of_code(code: str) -> NumberFormat | None:
    """Excel's format; None if it adds nothing."""
    if re.fullmatch("00+", code):
        return NumberFormat(width=len(code))
    first = code.partition(";")[0]
    symbols = _SILENT.sub("", _LITERAL.sub("", first))
    if "h" in symbols.lower() and not re.search(r"[#?]|^\W*0", symbols):
        return NumberFormat(shows_time=True, lacks_seconds="s" not in symbols.lower())
    if "%" in symbols:
        return NumberFormat(is_percent=True)
    return _with_suffix("".join(quoted or escaped for quoted, escaped in _LITERAL.findall(first)))


@lru_cache(maxsize=10_000)
def of_text(shown: str) -> NumberFormat | None:
    """The format of a number, by how it is shown."""
    if re.fullmatch(r"0\d+", shown):
        return NumberFormat(width=len(shown))
    if shown.endswith("%") or re.fullmatch(r"\d+:\d\d", shown):
        return NumberFormat(is_percent="%" in shown, lacks_seconds=":" in shown)
    return _with_suffix(re.sub(r"^[-\d.,'\s]+", "", shown))


def _with_suffix(text: str) -> NumberFormat | None:
    first = next(iter(split(text)), "")
    return NumberFormat(suffix=text.strip()) if first in UNITS or first in AMOUNTS else None
