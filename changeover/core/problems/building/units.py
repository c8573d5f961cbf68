"""From dates, lengths and decimals, as a `Model` is given them, to a problem's whole numbers."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.problems.parts.clock import SECONDS, WEEKDAYS, Clock, since_zero
from changeover.core.problems.parts.shifts import DAY, WEEK
from changeover.core.quantities import as_moment, exact_length, exact_number

FINEST = 10**6
"""The most parts into which a whole weight or cost may be divided."""

_SCALES = {"weight": "weight_scale", "earliness_weight": "earliness_scale"}
_SCALES |= dict.fromkeys(("cost", "rejection_cost"), "cost_scale")
_LENGTHS = {"duration", "min", "max", "left", "time_between_failures", "time_to_repair", "just_in_time"}
_LENGTHS |= {"matrix", "initial", "final", "restart", "times"}
_TIMES = {"available_from", "release", "started", "finished", "due", "deadline"}
_BY_DAYS_END = {"due", "deadline"}
_SPANS = {"downtime": 2, "calendar": 2, "deliveries": 1}
"""By field: how many numbers at the beginning of each of its rows are times."""
_SHIFT = re.compile(r"(?P<days>[A-Za-z][A-Za-z ,-]*?)?\s*(\d\d?)(?::([0-5]\d))?\s*-\s*(\d\d?)(?::([0-5]\d))?")


class _Exact(NamedTuple):
    """A number in the user's terms, and the field of the clock that makes it whole."""

    value: Fraction
    scale: str


class Units:
    """The coarsest clock that makes all numbers so far whole. With dates, its tick is at most a minute."""

    def __init__(self, start: date | None, unit: str | None) -> None:
        unit, zone = unit or "minute", getattr(start, "tzinfo", None)
        if (moment := as_moment(start)) is None and start is not None:
            raise InputError(f"start is {shown(start)}; give a datetime")
        begin = moment and moment.replace(tzinfo=None)
        self.clock = Clock(unit, 1, begin, None if zone is None else str(zone))
        if start is not None:
            self._note(Fraction(60, SECONDS[unit]), "ticks")

    def exact(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of an item's fields, in which times, weights and costs wait to be made whole."""
        return {name: self._field(name, value) for name, value in given.items()}

    def whole(self, value: Any) -> Any:
        """What `exact` gave, on the clock as it is now."""
        if isinstance(value, _Exact):
            return int(value.value * getattr(self.clock, value.scale))
        if isinstance(value, dict):
            return {key: self.whole(own) for key, own in value.items()}
        return tuple(map(self.whole, value)) if isinstance(value, tuple) else value

    def _field(self, name: str, value: Any) -> Any:
        if is_dataclass(value) and not isinstance(value, type):
            value = {own.name: getattr(value, own.name) for own in fields(value)}
        if name in _SPANS:
            return self._rows(name, value)
        if isinstance(value, Mapping):
            has_fields = name in ("modes", "lag", "progress")
            inner = "lag" if name == "lags" else name
            return {key: self._field(key if has_fields else inner, own) for key, own in value.items()}
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return tuple(self._field(name, own) for own in value)
        if value is None or not (name in _SCALES or name in _LENGTHS or name in _TIMES):
            return value
        with at(name):
            if name in _SCALES:
                return self._note(exact_number(value, FINEST), _SCALES[name])
            exact = (
                since_zero(self.clock, value, name in _BY_DAYS_END)
                if name in _TIMES
                else exact_length(value, SECONDS[self.clock.unit or ""])
            )
        is_past = name in ("available_from", "release") and as_moment(value) and exact < 0
        return self._note(Fraction(0) if is_past else exact, "ticks")

    def _rows(self, name: str, given: Any) -> tuple[tuple[Any, ...], ...]:
        """What lies before the start is cut off."""
        rows, count = [], _SPANS[name]
        for number, row in enumerate(values.rows(given, name)):
            cells = values.listed(row, f"{name}[{number}]")
            with at(f"{name}[{number}]"):
                times = [
                    since_zero(self.clock, cell, is_end)
                    for cell, is_end in zip(cells[:count], (False, True), strict=False)
                ]
            if not (len(times) == 2 and times[0] < times[1] <= 0):
                rows.append((*(self._note(max(Fraction(0), own), "ticks") for own in times), *cells[count:]))
        return tuple(rows)

    def _note(self, value: Fraction, scale: str) -> _Exact:
        if (present := getattr(self.clock, scale)) % value.denominator:
            self.clock = replace(self.clock, **{scale: math.lcm(present, value.denominator)})  # type: ignore[arg-type]
        return _Exact(value, scale)

    def week(self, shifts: str | Iterable[str]) -> tuple[tuple[int, int], ...]:
        """Working spans in seconds from Monday, from texts such as "Mon-Fri 06:00-22:00"."""
        if self.clock.start is None:
            raise InputError("shifts need the date of time 0; give the model a start")
        self._note(Fraction(self.clock.start.second, SECONDS[self.clock.unit or ""]), "ticks")
        spans = [span for text in ([shifts] if isinstance(shifts, str) else shifts) for span in _spans(text)]
        return tuple(
            part for begin, end in spans for part in ((begin, min(end, WEEK)), (0, end - WEEK)) if part[0] < part[1]
        )


def _spans(text: object) -> list[tuple[int, int]]:
    """A shift that ends no later than it begins goes through the night."""
    found = _SHIFT.fullmatch(text.strip()) if isinstance(text, str) else None
    begin, end = (3600 * int(found[k]) + 60 * int(found[k + 1] or 0) if found else 0 for k in (2, 4))
    if not found or max(begin, end) > DAY:
        raise InputError(f"the shift {shown(text)} cannot be read; write it as in 'Mon-Fri 06:00-22:00'")
    days = []
    for part in (found["days"] or "Mon-Sun").strip(" ,").split(","):
        first, last = (_weekday(name) for name in (part.partition("-")[0], part.rpartition("-")[2]))
        days += [(first + later) % 7 for later in range((last - first) % 7 + 1)]
    return [(day * DAY + begin, day * DAY + end + DAY * (end <= begin)) for day in days]


def _weekday(name: str) -> int:
    if (short := name.strip()[:3].title()) not in WEEKDAYS or " " in name.strip():
        raise unknown("day", name.strip(), WEEKDAYS)
    return WEEKDAYS.index(short)
