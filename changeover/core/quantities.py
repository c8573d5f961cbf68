"""Decimals, lengths and dates as Python programs hold them, made exact."""

import math
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np

from changeover.core import values
from changeover.core.errors import InputError, shown

Number = float | Decimal | Fraction
Length = Number | timedelta | np.timedelta64
Time = Length | date | np.datetime64
PARTS_OF_A_SECOND = 1000


def exact_number(value: object, parts: int) -> Fraction:
    """A multiple of one over `parts`. A float counts as the nearest such, so that a third of an hour is 20 minutes."""
    if not (values.is_number(value) or isinstance(value, Decimal)) or not math.isfinite(value):
        raise InputError(f"{shown(value)} is not a number; give one, or None where there is none")
    exact = Fraction(value if isinstance(value, int | Decimal | Fraction) else float(value))
    nearest = Fraction(round(exact * parts), parts)
    if abs(exact - nearest) > 1e-12 * max(1.0, abs(float(exact))):
        raise InputError(f"{shown(value)} has more decimals than can be kept exactly; round it")
    return nearest


def exact_length(value: object, seconds: int | None) -> Fraction:
    """A length in the unit that has this many `seconds`, if there is a unit."""
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, timedelta) and seconds:
        return exact_number(value.total_seconds(), PARTS_OF_A_SECOND) / seconds
    return exact_number(value, PARTS_OF_A_SECOND * (seconds or 1))


def as_moment(value: object, is_end: bool = False) -> datetime | None:
    """A date to the second, or None for anything else. A whole day is its beginning, or if `is_end` its end."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]" if np.datetime_data(value.dtype)[0] == "D" else "datetime64[us]").item()
    if not isinstance(value, date) or value != value:  # pandas' NaT is a datetime that differs from itself.
        return None
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.timetz()).replace(microsecond=0)
    return datetime.combine(value, time()) + timedelta(is_end)
