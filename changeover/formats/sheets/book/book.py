"""One reading of a problem's tables: their settings, their notation, and the times in them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import cached_property, lru_cache
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.clock import zone
from changeover.formats.findings import Findings, rows_text
from changeover.formats.sheets.book.ticks import Place, Ticks
from changeover.formats.sheets.cells import money, values
from changeover.formats.sheets.cells.grid import Grid
from changeover.formats.sheets.cells.notation import Notation, Number
from changeover.formats.sheets.cells.times import (
    Time,
    Times,
    base_unit,
    date_in,
    is_date,
    is_day_zero,
    looks_like_a_date,
    seconds_in,
    unit_shown,
)
from changeover.formats.sheets.tables.prices import PRICES, headed
from changeover.formats.sheets.tables.recognition import Recognition
from changeover.formats.sheets.tables.schemas import TABLES, WORK_TABLES
from changeover.formats.sheets.tables.table import Table, is_blank

_NUMERIC = ("weight", "size", "capacity", "quantity", "start", "end", "date", "last_date", "day")
"""The columns that show the file's notation, besides those that are timed."""
_DUE = ("due", "deadline")
_FAR_BEYOND_THE_WORK = 4


class Book:
    """Choose the columns first. Then read every time with `lengths` and `moments`, and `settle` the `ticks`."""

    def __init__(self, found: Recognition, findings: Findings) -> None:
        self.findings, self.settings, self._found = findings, found.settings, found.tables
        empty = {name: Table(Grid(name, name, {}), schema).adopted(findings) for name, schema in TABLES.items()}
        self.tables = empty | {name: tables[0] for name, tables in found.tables.items()}
        self.every_table = [table for name in (*WORK_TABLES, *list(TABLES)[1:]) for table in self.all(name)]
        commas = all(table.grid.delimiter in (None, ",") for table in self.every_table)
        self.languages = [found.match.language for table in self.every_table for found in table.taken.values()]
        self._english = english = 2 * self.languages.count("en") >= len(self.languages)
        self.notation = Notation(set(self._texts()), self.settings.decimal, self.settings.order, commas, english)
        self.ticks = Ticks(findings)
        self.unitless: list[Place] = []
        """The first cell of each column whose numbers need a unit, and have none of their own."""
        self._has_shifts = False
        self._plain: list[tuple[Table, str, list[Any]]] = []

    def all(self, name: str) -> list[Table]:
        """The file's tables of one kind."""
        return self._found.get(name, [])

    def _texts(self) -> Iterator[str]:
        for table in self.every_table:
            for name in (name for name in table.taken if name in _NUMERIC or table.schema.columns[name].timed):
                yield from (cell for cell in table.raw(name) if type(cell) is str and not cell.isdigit())
            for c in (c for name in PRICES for c in headed(table, name)):
                yield from (money.bare(cell) for cell in table.cells(c) if type(cell) is str and not cell.isdigit())
        start = self.settings.cells.get("start", (None,))[0]
        yield from [start] if isinstance(start, str) else []

    @cached_property
    def times(self) -> Times:
        """The unit is the setting's, or the durations', or else the first that a header names."""
        stated = [table.unit("duration") for name in WORK_TABLES for table in self.all(name)]
        stated += [table.unit(name) for table in self.every_table for name in table.schema.columns]
        unit = self.settings.unit or base_unit(next(filter(None, stated), None))
        return Times(self.notation, unit, self.settings.timezone)

    @property
    def unit(self) -> str | None:
        """That of the problem's times, once the clock is settled; None if they are plain numbers."""
        return (self.times.unit or "hour") if self.times.real or self._has_shifts else None

    @cached_property
    def start(self) -> datetime | None:
        """When the plan begins."""

        def read(cell: object) -> datetime:
            if not isinstance(start := self.times.moment(None, False)(cell), datetime):
                raise InputError(f"{cell} is no date; write it as in 2027-03-01 06:00")
            return self.local(start)

        return self.settings.get("start", read)

    def local(self, moment: datetime) -> datetime:
        """A date on the plant's wall clock."""
        timezone = self.settings.timezone
        return moment.astimezone(zone(timezone)).replace(tzinfo=None) if moment.tzinfo and timezone else moment

    def probe(self, cells: list[Any], unit: str | None = None) -> list[float | None]:
        """Lengths in seconds, or numbers as they are without a unit, for a first look. None is anything else."""
        notation = Notation((), None, None, commas=True)
        notation.decimal = self.notation.decimal or ("point" if self._english else "comma")
        length = Times(notation, "second", None).length(unit)

        @lru_cache(maxsize=None, typed=True)
        def read(cell: Any, _: str | None) -> float | None:
            with suppress(InputError):
                return float(length(cell))
            with suppress(InputError, TypeError):
                return float(values.amount(notation, cell)[0])  # type: ignore[arg-type]
            return None

        return [None if cell is None else read(cell, unit_shown(cell)) for cell in cells]

    def has_unit(self, table: Table, name: str) -> bool:
        """Whether a column's lengths have a unit: by a setting, by their header, or in their cells."""
        cells = table.filled(name)[:1]
        in_cells = any(
            unit_shown(cell) or (type(cell) is str and cell[-1].isalpha()) or seconds_in(cell) for cell in cells
        )
        return bool(self.settings.unit or table.taken[name].header.unit or in_cells)

    def lengths(self, table: Table, name: str, required: bool | None = None) -> list[Any]:
        """A column of lengths. Those that the problem is to have must be handed to `ticks`."""
        unit = table.unit(name)
        column = table.read(name, self.times.length(unit), required=required)
        self._find_bare(table, name, column)
        if unit in ("minute", "second") and any(map(_is_hours_and_minutes, table.raw(name))):
            text = f"cells such as 12:30 under {table.title(name)!r} are hours and minutes, as the workbook has them"
            self.findings.warn(table.grid.place, f"{text}; minutes and seconds are typed as 0:12:30")
        return column

    def moments(self, table: Table, name: str, ends_day: bool = False, required: bool | None = None) -> list[Any]:
        """A column of points in time."""
        if name not in table:
            return [None] * len(table.rows)
        self._pair(table, name)
        read = self.times.moment(table.unit(name), ends_day)
        column = self._dues(table, name, read) if name in _DUE else table.read(name, read, required=required)
        self.ticks.keep(column, lambda k: (table, table.rows[k], name))
        self._find_bare(table, name, column)
        if table.unit(name) is None:
            self._plain.append((table, name, column))
        return column

    def _pair(self, table: Table, name: str) -> None:
        """A date and its time of day may stand in two columns."""
        own = table.taken[name].position
        others = [found.position for other in (name, "date") for found in table.candidates.get(other, ())]
        for c in (c for c in others if c != own and not table.taken[name].others):
            for day, hour in ((own, c), (c, own)):
                days, hours = ([cell for cell in table.cells(d) if not is_blank(cell)] for d in (day, hour))
                is_hour = hours and all(seconds_in(cell) is not None for cell in hours)
                if is_hour and days and all(is_date(self.notation, cell) for cell in days):
                    table.take(name, day, (hour,))
                    return

    def _dues(self, table: Table, name: str, read: Callable[[Any], Time]) -> list[Any]:
        """Exports write a day as its midnight, and an empty date as day 0."""
        setting, midnights, other_times = self.settings["midnight"], list[Any](), list[Any]()

        def read_due(cell: Any) -> Time:
            value = 0 if type(cell) is str and is_day_zero(cell) else read(cell)
            if isinstance(value, datetime) and (value.time() != time() or "24:00" in str(cell)):
                other_times.append(cell)
            elif isinstance(value, datetime) and isinstance(date_in(self.notation, cell), datetime):
                midnights.append(cell)
                return min(value, datetime(9999, 12, 30, tzinfo=value.tzinfo)) + timedelta(setting == "end")
            return value

        column = table.read(name, read_due)
        if midnights and not other_times and setting is None:
            text = f"every time under {table.title(name)!r} is 00:00, and was taken as the start of its day"
            self.findings.warn(table.grid.place, f"{text}; if the whole day counts, give --setting midnight=end")
        dated = any(isinstance(value, datetime) for value in column)
        cells = table.raw(name)
        empty = {
            k
            for k, value in enumerate(column)
            if value == 0 and (dated or isinstance(cells[k], time) or is_day_zero(cells[k]))
        }
        if empty:
            text = f"in {rows_text(table.rows[k] for k in sorted(empty))}, {table.title(name)!r} is a date of 0"
            self.findings.note(table.grid.place, f"{text}, which was taken as none")
        return [None if k in empty else value for k, value in enumerate(column)]

    def _find_bare(self, table: Table, name: str, column: list[Any]) -> None:
        if self.settings.unit is None and table.unit(name) is None:
            pairs = zip(table.rows, table.raw(name), column, strict=True)
            plain = (pair for pair in pairs if pair[2] and not isinstance(pair[2], datetime))
            first = next((row for row, cell, _ in plain if self.times.is_bare(cell)), None)
            self.unitless += [] if first is None else [(table, first, name)]

    def settle(self, seconds: list[Number], work: float) -> None:
        """Choose the clock. `seconds` are the shifts' times of day, and `work` is the sum of all durations."""
        resolution = self.settings.get("resolution", self.times.length(None)) or None
        self._has_shifts = bool(seconds)
        start = self.start
        for table, row, name in self.unitless if self.unit else ():
            if self.times.unit is None:
                cure = "give the setting unit, or write it in the header: Duration (h)"
                table.error(row, name, f"its unit is unknown; {cure}")
            else:
                self.findings.note(table.grid.place, f"{name} names no unit, and was read in {self.times.unit}s")
        for table, name, column in self._plain:
            self._check_plain(table, name, column, work)
        if start is None and "start" not in self.settings.cells and (seconds or self.ticks.first_date()):
            place = self.ticks.first_date() or self.tables["shifts"].grid.place
            cure = 'give the setting start, as in --setting "start=2027-03-01 06:00"'
            self.findings.error(place, f"dates and shifts need the time at which the plan begins; {cure}")
        self.ticks.settle(self.unit, start, self.settings.timezone, seconds, resolution)

    def _check_plain(self, table: Table, name: str, column: list[Any], work: float) -> None:
        """What is no date counts from the start. Some of that was surely meant otherwise."""
        rows = zip(table.rows, table.raw(name), column, strict=True)
        plain = [(row, cell, value) for row, cell, value in rows if value and not isinstance(value, datetime)]
        lost = [row for row, cell, value in plain if looks_like_a_date(value, self.start) and not unit_shown(cell)]
        dated = any(isinstance(value, datetime) for value in column)
        if lost and (dated or len(lost) == len(plain)):
            text = "it looks like a date that has lost its format; restore that, or put a unit in the header"
            unit, least = self.times.unit, min(value for *_, value in plain)
            if (
                self.start
                or dated
                or unit in ("hour", "day")
                or (unit != "second" and least > _FAR_BEYOND_THE_WORK * work)
            ):
                table.error(lost[0], name, text)
            elif least > work:
                self.findings.warn(table.place(lost[0], name), text)
        for row, cell, _ in plain if self.start else ():
            if seconds_in(cell) is not None:
                table.error(
                    row, name, f"{cell} could be a time of day or a length; add the date, or a unit to the header"
                )


def _is_hours_and_minutes(cell: Any) -> bool:
    seconds = seconds_in(cell) if isinstance(cell, time | timedelta) else None
    return bool(seconds and seconds >= 3600 and seconds % 60 == 0)
