"""What a column of lengths may leave open: its unit, how to read 1:30, and how long a day of work is."""

import re
from collections.abc import Callable
from datetime import time, timedelta
from statistics import median
from typing import Any

from changeover.core.problems.parts.clock import SECONDS
from changeover.formats.questions import Answer, setting
from changeover.formats.sheets.cells.grid import HoursMinutes
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.cells.times import seconds_in, unit_shown
from changeover.formats.sheets.tables.table import UNIT_WORDS, Table
from changeover.formats.sheets.vocabulary import UNITS, split, words
from changeover.formats.sheets.vocabulary.headers import MINUTES_AND_SECONDS

_TWO_PARTS = re.compile(r"\d{1,7}:[0-5]\d")
_USUAL_SETUP = 3 * SECONDS["minute"], 5 * SECONDS["hour"]
"""Most changeovers lie between these. Outside of them, a setup without a unit may have another than the durations."""
_MOST_HOURS = 12
"""Where a typical number is above this, it is likelier minutes."""


def clock_unit(table: Table, name: str) -> str | None:
    """The unit by which to read a column that may have cells such as 1:30. Those that are typed wrongly are mended."""
    unit, cells = table.unit(name), table.raw(name)
    if name not in table or table.taken[name].header.suffix in words("parts", "no_unit"):
        return unit
    is_per_piece = name == "time_per_piece" or table.meaning(name) == "cycle_time"
    if unit == MINUTES_AND_SECONDS:
        is_said = table.is_chosen(name) and any(map(_has_hours, cells))
        cells = [_as_typed(cell) if isinstance(cell, HoursMinutes) or is_said else cell for cell in cells]
        table.replace(name, cells)
        is_open = any(map(_has_hours, cells))
    elif unit in ("minute", "second") or (unit is None and is_per_piece):
        is_open = any(_has_hours(cell) or _has_two_parts(cell, typed_too=unit != "minute") for cell in set(cells))
    else:
        is_open = False
    if is_open:
        forms = {"mm:ss": "minutes and seconds", "h:mm": "hours and minutes"}
        answers = (table.answer(f"{name} ({form})", name, f"they are {meant}") for form, meant in forms.items())
        table.ask(f"the times under {table.title(name)!r} are ambiguous", *answers, about=name)
    return MINUTES_AND_SECONDS if is_open else unit


def _has_two_parts(cell: Any, typed_too: bool) -> bool:
    return bool(_TWO_PARTS.fullmatch(cell)) if isinstance(cell, str) else typed_too and isinstance(cell, HoursMinutes)


def _has_hours(cell: Any) -> bool:
    seconds = seconds_in(cell) if isinstance(cell, time | timedelta) else None
    return bool(seconds and seconds >= SECONDS["hour"] and seconds % 60 == 0)


def _as_typed(cell: Any) -> Any:
    """A spreadsheet makes hours and minutes of 1:30, whatever the header says."""
    seconds = seconds_in(cell) if isinstance(cell, time | timedelta) else None
    return cell if seconds is None or seconds % 60 else f"{seconds // 3600}:{seconds // 60 % 60:02}"


def counts_days(cell: Any, unit: str | None) -> bool:
    """Whether a length is given in days. `unit` is that of a bare number."""
    if isinstance(cell, str) and cell[-1].isalpha():
        return UNITS.get(split(re.sub(r"\d", " ", cell))[-1]) == "day"
    return (unit_shown(cell) or unit) == "day" and seconds_in(cell) is None


def is_usual_setup(seconds: float) -> bool:
    """Whether a length is a plausible one for a typical setup."""
    return _USUAL_SETUP[0] <= seconds <= _USUAL_SETUP[1]


def typical(numbers: list[Number | None]) -> float:
    """The median of those that are above 0."""
    return median([float(number) for number in numbers if number and number < 10**100] or [0.0])


def unit_answers(usual: float, answer: Callable[[str, str], Answer]) -> list[Answer]:
    """One for each unit, by its symbol and its word. The likeliest for a `usual` number comes first."""
    units = sorted(UNIT_WORDS.items(), key=lambda unit: unit[0] != ("min" if usual > _MOST_HOURS else "h"))
    return [answer(symbol, word) for symbol, word in units]


def unit_settings(name: str, usual: float) -> list[Answer]:
    """The answers that state a unit by a setting."""
    return unit_answers(usual, lambda _, word: setting(name, word, f"they are {word}"))
