"""A calendar with a column for each weekday, read as one with a column of days."""

from contextlib import suppress
from typing import Any

from changeover.core.errors import InputError
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.days import NAMES, Days
from changeover.formats.sheets.tables.matching import Candidate
from changeover.formats.sheets.tables.schemas import SHIFTS
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key, words
from changeover.formats.sheets.vocabulary.headers import Match, parse

_FEWEST = 3
"""The fewest headers that must be weekdays. One or two may be other words that begin alike."""


def weekday_columns(table: Table) -> dict[int, int]:
    """The day of each column whose header is one, from 0 for Monday."""
    titles = {c: table.title(c) for c in table.spare() if table.title(c).rstrip(".").replace("-", "").isalpha()}
    titles = {c: title for c, title in titles.items() if _day(Days([title], ()), title) is not None or len(title) == 2}
    days = Days(titles.values(), ())
    found = {c: day for c, title in titles.items() if (day := _day(days, title)) is not None}
    return found if len(set(found.values())) >= _FEWEST else {}


def _day(days: Days, title: str) -> int | None:
    with suppress(InputError):
        day, *others = days.read(title)
        return None if others else day
    return None


def hours_of_machines(machines: Table, hidden_rows: str | None) -> Table | None:
    """A table of machines as one of shifts too, if it has their hours for each weekday."""
    columns = weekday_columns(machines)
    if not any(kinds.HOURS.search(str(cell)) for c in columns for cell in machines.cells(c)):
        return None
    shifts = Table(machines.grid, SHIFTS, hidden_rows).adopted(machines.findings)
    shifts.taken = {name: found for name, found in shifts.taken.items() if name == "machine"}
    shifts.explained = {c: None for c in range(len(shifts.header)) if c not in columns}
    machines.explained |= dict.fromkeys(columns, "shifts")
    return shifts


def unfold_weekdays(table: Table) -> None:
    """Give each day of each row a row. Its cell is a yes or a no, or the hours, as in 06:00-14:00."""
    columns = {} if "day" in table else weekday_columns(table)
    if not columns:
        return
    has_times = "start" in table and "end" in table
    rows, cells = list[int](), dict[str, list[Any]]({"day": [], "start": [], "end": []})
    for k, row in enumerate(table.rows):
        usual = (table.raw("start")[k], table.raw("end")[k]) if has_times else None
        for c, day in columns.items():
            try:
                for start, end in _hours(table.cells(c)[k], usual):
                    rows.append(row)
                    for name, cell in zip(cells, (NAMES[day], start, end), strict=True):
                        cells[name].append(cell)
            except InputError as error:
                table.findings.error(f"{table.place(row)}, {table.title(c)!r}", error)
    first = Candidate(min(columns), parse(table.title(min(columns))), Match("day", 0))
    table.unfold(rows, {name: (table.taken.get(name, first), own) for name, own in cells.items()})
    table.explained |= dict.fromkeys(columns, "day")


def _hours(cell: Any, usual: tuple[Any, Any] | None) -> list[tuple[Any, Any]]:
    if is_blank(cell) or key(cell) in words("cells", "closed") or kinds.says_nothing(cell):
        return []
    if isinstance(cell, str) and (spans := kinds.HOURS.findall(cell)):
        return [(start.replace(".", ":"), end.replace(".", ":")) for start, end in spans]
    if usual is None:
        raise InputError("it does not say when the day begins and ends; write it as in 06:00-14:00")
    return [usual] * values.truth(cell)
