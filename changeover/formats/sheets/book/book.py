"""One reading of a problem's tables: their settings, their notation, and the times in them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.parts.clock import SECONDS, zone
from changeover.formats.findings import Findings, rows_text
from changeover.formats.questions import Answer, setting
from changeover.formats.sheets.book import lengths
from changeover.formats.sheets.book.ticks import Ticks
from changeover.formats.sheets.cells import money, values
from changeover.formats.sheets.cells.grid import Grid
from changeover.formats.sheets.cells.kinds import DATE
from changeover.formats.sheets.cells.notation import Notation, Number, exact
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
from changeover.formats.sheets.tables.settings import one_of
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import UNITS, key

_NUMERIC = ("weight", "size", "capacity", "quantity", "stock", "start", "end", "date", "last_date", "day")
"""The columns that show the file's notation, besides those that are timed."""
_DUE = ("due", "deadline")
_FAR_BEYOND_THE_WORK = 4
_WORK = ("duration", "time_per_piece", "setup", "time_between_failures")
"""The lengths that count in working time."""
_RELATIVE = re.compile(r"(today|tomorrow)\s*(.*)")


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
        self.unitless: list[tuple[Table, str, float]] = []
        """Each column whose numbers need a unit and have none of their own, with a typical one."""
        self._in_days: Table | None = None
        self._share_headers()
        self._take_setup_unit()
        self._has_shifts = False
        self._plain: list[tuple[Table, str, list[Any]]] = []

    def _share_headers(self) -> None:
        counts = Counter(word for table in self.every_table for word in {key(cell) for cell in table.header if cell})
        for table in self.every_table:
            table.shared = {word for word, count in counts.items() if count > 1}

    def _take_setup_unit(self) -> None:
        table = self.tables["setups"]
        unit = self.settings.get("setup_unit", lambda cell: one_of("unit", cell, UNITS | {"same": "same"}))
        if unit not in (None, "same") and "duration" in table and not (found := table.taken["duration"]).header.unit:
            table.taken["duration"] = replace(found, header=replace(found.header, unit=unit))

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
        """The unit of the problem's times, once the clock is settled; None if they are plain numbers."""
        return (self.times.unit or "hour") if self.times.real or self._has_shifts else None

    @cached_property
    def start(self) -> datetime | None:
        """When the plan begins."""

        def read(cell: object) -> datetime:
            now = datetime.now(zone(self.settings.timezone) if self.settings.timezone else None)
            if key(cell) == "now":
                cell = f"{now:%Y-%m-%d %H:%M}{now:%z}"
            elif relative := _RELATIVE.fullmatch(str(cell).lower()):
                cell = f"{now.date() + timedelta(relative[1] == 'tomorrow')} {relative[2]}".strip()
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
        return bool(self.settings.unit) or self.has_own_unit(table, name)

    def has_own_unit(self, table: Table, name: str) -> bool:
        """Whether a column states its own unit, without help from the setting."""
        cells = table.filled(name)[:1]
        in_cells = any(
            unit_shown(cell) or (type(cell) is str and cell[-1].isalpha()) or seconds_in(cell) for cell in cells
        )
        return bool(table.taken[name].header.unit or in_cells)

    def lengths(self, table: Table, name: str, required: bool | None = None) -> list[Any]:
        """A column of lengths. Those that the problem is to have must be handed to `ticks`."""
        unit = lengths.clock_unit(table, name)
        read, is_work = self.times.length(unit), name in _WORK and table.name not in ("downtime", "breaks")

        def read_work(cell: Any) -> Number:
            if not lengths.counts_days(cell, unit or self.times.unit):
                return read(cell)
            self._in_days = table
            return exact(read(cell) * (self._day_share or Fraction(1)))

        column = table.read(name, read_work if is_work else read, required=required)
        if unit is None:
            self._find_bare(table, name, column)
        return column

    @cached_property
    def _day_share(self) -> Fraction | None:
        """How much of 24 hours a day of work is. A bare number is hours."""

        def read(cell: object) -> Fraction:
            if not 0 < (hours := Times(self.notation, "hour", None).length(None)(cell)) <= 24:
                raise InputError(f"{cell} is no length of a day; write it as in 8 h")
            return Fraction(hours) / 24

        return self.settings.get("day_length", read)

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
        counts, midnights, other_times = Counter(table.raw(name)), list[Any](), list[Any]()
        for cell in counts:
            with suppress(InputError):
                if isinstance(moment := date_in(self.notation, cell), datetime):
                    (midnights if moment.time() == time() and "24:00" not in str(cell) else other_times).append(cell)
        said, midnight_cells = self.settings["midnight"], set(midnights)
        are_most = sum(map(counts.__getitem__, midnights)) > sum(map(counts.__getitem__, other_times)) > 0
        if are_most and said is None and not self.settings.is_literal:
            table.ask(
                f"{table.title(name)!r} has some times of day, and mostly 00:00",
                setting("midnight", "end", "00:00 stands for no time, so the whole day counts"),
                setting("midnight", "start", "00:00 is the beginning of that day"),
            )
        ends_day = said == "end" or (said is None and not other_times)

        def read_due(cell: Any) -> Time:
            value = 0 if type(cell) is str and is_day_zero(cell) else read(cell)
            if isinstance(value, datetime) and cell in midnight_cells:
                return min(value, datetime(9999, 12, 30, tzinfo=value.tzinfo)) + timedelta(ends_day)
            return value

        column = table.read(name, read_due)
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
            plain = {cell: value for cell, value in zip(table.raw(name), column, strict=True) if value}
            if bare := [
                own for cell, own in plain.items() if not isinstance(own, datetime) and self.times.is_bare(cell)
            ]:
                self.unitless.append((table, name, lengths.typical(bare)))

    @cached_property
    def just_in_time(self) -> Number | None:
        """The setting's safety. Yes is none, and no is not just in time."""

        def safety(cell: Any) -> Number | None:
            if isinstance(cell, bool) or (isinstance(cell, str) and not any(map(str.isdigit, cell))):
                return 0 if values.truth(cell) else None
            return self.times.length(None)(cell)

        return self.settings.get("just_in_time", safety)

    def settle(self, seconds: list[Number], work: float) -> None:
        """Choose the clock. `seconds` are the shifts' times of day, and `work` is the sum of all durations."""
        resolution = self.settings.get("resolution", self.times.length(None)) or None
        self.ticks.keep([self.just_in_time], lambda _: (self.tables["jobs"], self.tables["jobs"].top, "due"))
        self._has_shifts = bool(seconds)
        start = self.start
        for table, name, usual in self.unitless if self.unit else ():
            self._settle_unit(table, name, usual)
        for table, name, column in self._plain:
            self._check_plain(table, name, column, work)
        if self._in_days and seconds and not self._day_share and not self.settings.is_literal:
            self._in_days.ask(
                "work is given in days, and there are shifts; how much work is a day?",
                setting("day_length", "8 h", "this many hours of the shifts", is_example=True),
                setting("day_length", "24 h", "24 hours of them"),
            )
        if start is None and "start" not in self.settings.cells and (seconds or self.ticks.first_date()):
            self.findings.ask(
                self.ticks.first_date() or self.tables["shifts"].grid.place,
                "dates and shifts need the time at which the plan begins",
                *start_answers(),
            )
        self.ticks.settle(self.unit, start, self.settings.timezone, seconds, resolution)

    def _settle_unit(self, table: Table, name: str, usual: float) -> None:
        """Points in time count in the unit of the durations, and so do setups that have a usual length in it."""
        unit, text = self.times.unit, f"the unit of {table.title(name)!r} is unknown"
        is_setup = name == "setup" or table.name == "setups"
        if unit is None or (name in ("duration", "time_per_piece") and table.name in WORK_TABLES):
            table.ask(text, *lengths.unit_settings("unit", usual), about=name)
        elif table.schema.can_hold(name, DATE) or (is_setup and lengths.is_usual_setup(usual * SECONDS[unit])):
            self.findings.note(table.grid.place, f"{name} names no unit, and was read in {unit}s")
        elif table.name != "setups":
            answers = lengths.unit_answers(
                usual, lambda own, word: table.answer(f"{name} ({own})", name, f"they are {word}")
            )
            table.ask(text, *answers, about=name)
        elif "setup_unit" not in self.settings.cells:
            self.ask_setup_unit(usual)

    def ask_setup_unit(self, usual: float) -> None:
        """Ask for the unit of the table of setups, which has numbers of about this size."""
        same = setting("setup_unit", "same", "they have the unit of the durations")
        answers = lengths.unit_settings("setup_unit", usual)
        self.tables["setups"].ask("the unit of the setups is unknown", *answers, same, about="duration")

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
            elif least > work and not table.is_chosen(name) and not self.settings.is_literal:
                plain_number = table.answer(name, name, "it is a number of units from the start")
                self.findings.ask(table.place(lost[0], name), f"{text}; or", plain_number)
        for row, cell, _ in plain if self.start else ():
            if seconds_in(cell) is not None:
                table.error(
                    row, name, f"{cell} could be a time of day or a length; add the date, or a unit to the header"
                )


def start_answers() -> tuple[Answer, ...]:
    """The ways to say when the plan begins."""
    return (
        setting("start", "now", "whenever the file is read"),
        setting("start", "tomorrow 06:00", "on the day after that, at this time", is_example=True),
        setting("start", f"{datetime.now():%Y-%m-%d} 06:00", "at this date and time", is_example=True),
    )
