"""Columns that report progress, in the orders or in a plan."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.parts.progress import FINISHED, NOT_BEGUN, STARTED, UNFINISHED
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.notation import Notation
from changeover.formats.sheets.cells.times import date_in
from changeover.formats.sheets.vocabulary import key, meanings, split

CANCELLED = "cancelled"
_ADVANCE = (UNFINISHED, NOT_BEGUN, STARTED, FINISHED, CANCELLED)
"""The stages of progress. If a row shows two of them, the one that stands later here counts."""


def status(cell: object) -> str | None:
    """A cell's status, if it is a known one. Of an ERP's list of codes, such as REL PCNF PRT, the furthest counts."""
    known, text = meanings("statuses"), values.name(cell)
    found = (
        [known.get(key(text))] if key(text) in known else [known.get(word) for word in split(text) if text.isupper()]
    )
    if {"not", "no"} & set(split(text)) and key(text) not in known:
        found = []
    return furthest(*found)


def furthest(*statuses: str | None) -> str | None:
    """The status that several signs amount to."""
    return max(filter(None, statuses), key=_ADVANCE.index, default=None)


def event(
    notation: Notation, cells: list[Any], flags: bool, moment: Callable[[Any], Any], midnights_are_days: bool = True
) -> Callable[[Any], Any]:
    """A reader of whether, or when, something happened. If `flags`, 0 and 1 are no and yes. A day alone is a yes."""
    days = []
    for cell in cells:
        with suppress(InputError):
            days.append(date_in(notation, cell))
    timed = not midnights_are_days or any(isinstance(day, datetime) and day.time() != time() for day in days)

    def read(cell: Any) -> Any:
        if isinstance(cell, bool) or flags or (isinstance(cell, str) and cell.isalpha()):
            with suppress(InputError):
                return values.truth(cell)
        day = date_in(notation, cell)
        return True if day and not (timed and isinstance(day, datetime)) else moment(cell)

    return read


def are_flags(cells: list[Any]) -> bool:
    """Whether a column's only numbers are 0 and 1."""
    texts = (values.name_or_none(cell) or "" for cell in cells)
    return all(text.removesuffix(".0") in ("0", "1") for text in texts if text[:1].isdigit())


def combined(said: str | None, started: Any, finished: Any) -> tuple[str | None, Any, Any]:
    """The status, and the two times, from cells that may hold a yes or a no in place of a time."""
    signs = [
        {True: STARTED, False: NOT_BEGUN}[started] if isinstance(started, bool) else None,
        {True: FINISHED, False: UNFINISHED}[finished] if isinstance(finished, bool) else None,
    ]
    times = [None if isinstance(value, bool) else value for value in (started, finished)]
    if NOT_BEGUN in (said, signs[0]) and (furthest(said, *signs) != NOT_BEGUN or times != [None, None]):
        raise InputError("it has not begun by one cell, and started or finished by another; correct one of them")
    return furthest(said, *signs), times[0], times[1]
