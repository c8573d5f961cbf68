"""One reading of a problem's tables: their settings, their notation, and the clock that makes their times whole."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from fractions import Fraction
from typing import Any

from changeover.core.clock import MAX_TICKS, SECONDS, Clock, zone
from changeover.core.errors import InputError
from changeover.core.limits import MAX_TIME
from changeover.formats.sheets import cells
from changeover.formats.sheets.cells import Time, Times
from changeover.formats.sheets.columns import TABLES
from changeover.formats.sheets.grid import Findings, Grid
from changeover.formats.sheets.matrix import as_pairs
from changeover.formats.sheets.notation import Notation, Number
from changeover.formats.sheets.settings import Settings
from changeover.formats.sheets.tables import Table

_NUMERIC = ("duration", "release", "due", "deadline", "weight", "size", "capacity", "available_from", "start", "end")
_MAX_PLAIN_TICKS = 10**6


class Book:
    """Read every time with `lengths` and `moments`, call `settle`, and then ask for `ticks`."""

    def __init__(self, grids: Mapping[str, Grid], given: Mapping[str, object], findings: Findings) -> None:
        self.findings = findings
        self.settings = settings = Settings(grids.get("settings"), given, findings)
        self.tables = {
            name: Table(grids.get(name) or Grid(name, name, {}), layout, findings)
            for name, layout in TABLES.items()
            if name not in ("settings", "setups")
        }
        self.tables["setups"] = as_pairs(grids.get("setups") or Grid("setups", "setups", {}), findings)
        commas = all(grid.delimiter in (None, ",") for grid in grids.values())
        notation = Notation(set(self._texts()), settings.decimal, settings.order, commas)
        stated = [
            self.tables["jobs"].units.get("duration"),
            *(u for t in self.tables.values() for u in t.units.values()),
        ]
        self.times = Times(notation, settings.unit or next(filter(None, stated), None), settings.timezone)
        self.start = settings.get("start", self._start)
        self.resolution = settings.get("resolution", self.times.length(None)) or None
        self.clock = Clock()
        self._seen: dict[Time, tuple[Table, int, str]] = {}
        self._bare: list[tuple[Table, int, str]] = []
        self._exact: dict[Time, Number] = {}

    def _texts(self) -> Iterator[str]:
        for table in self.tables.values():
            for name in _NUMERIC:
                yield from (cell for cell in table.raw(name) if isinstance(cell, str) and not cell.isdigit())
        yield from (
            cell for name, (cell, _) in self.settings.cells.items() if name == "start" and isinstance(cell, str)
        )

    def _start(self, cell: object) -> datetime:
        if not isinstance(start := self.times.moment(None, False)(cell), datetime):
            raise InputError(f"{cell} is no date; write it as in 2027-03-01 06:00")
        return self.local(start)

    def local(self, moment: datetime) -> datetime:
        """A date on the plant's wall clock."""
        timezone = self.settings.timezone
        return moment.astimezone(zone(timezone)).replace(tzinfo=None) if moment.tzinfo and timezone else moment

    def lengths(self, table: Table, name: str) -> list[Any]:
        """A column of lengths."""
        return self._noted(table, name, table.read(name, self.times.length(table.units.get(name))))

    def moments(self, table: Table, name: str, ends_day: bool = False) -> list[Any]:
        """A column of times."""
        unit = table.units.get(name)
        column = self._noted(table, name, table.read(name, self.times.moment(unit, ends_day)))
        if self.start and unit is None:
            self._check_plain(table, name, column, self.start)
        return column

    def _check_plain(self, table: Table, name: str, column: list[Any], start: datetime) -> None:
        """Beside a start date, what is no date counts from it. Some of that was surely meant otherwise."""
        rows = zip(table.rows, table.raw(name), column, strict=True)
        plain = [(row, cell, value) for row, cell, value in rows if value and not isinstance(value, datetime)]
        cure = "or put a unit in the header"
        if plain and all(cells.looks_like_a_date(value, start) for *_, value in plain):
            table.error(plain[0][0], name, f"it looks like a date that has lost its format; restore that, {cure}")
        for row, cell, _ in plain:
            if cells.seconds_in(cell) is not None:
                table.error(row, name, f"{cell} could be a time of day or a length; add the date, {cure}")

    def _noted(self, table: Table, name: str, column: list[Any]) -> list[Any]:
        for row, value in zip(table.rows, column, strict=True):
            if value is not None and value not in self._seen:
                self._seen[value] = (table, row, name)
        if self.settings.unit is None and table.units.get(name) is None:
            pairs = zip(table.rows, table.raw(name), column, strict=True)
            first = next((row for row, cell, value in pairs if value and self.times.is_bare(cell, None)), None)
            self._bare += [] if first is None else [(table, first, name)]
        return column

    def settle(self, seconds: list[Number]) -> None:
        """Choose the coarsest ticks that make every time whole, these `seconds` of the shifts too."""
        times, dates = self.times, [place for value, place in self._seen.items() if isinstance(value, datetime)]
        real = times.real or bool(seconds)
        for table, row, name in self._bare if real else ():
            if times.unit is None:
                table.error(
                    row, name, "its unit is unknown; give the setting unit, or write it in the header: Duration (h)"
                )
            else:
                self.findings.note(table.grid.place, f"{name} names no unit, and was read in {times.unit}s")
        if self.start is None and (dates or seconds) and "start" not in self.settings.cells:
            place = dates[0][0].place(*dates[0][1:]) if dates else self.tables["shifts"].grid.place
            self.findings.error(
                place, "dates and shifts need the time at which the plan begins; give the setting start"
            )
        unit = (times.unit or "hour") if real else None
        clock = Clock(unit, 1, self.start, self.settings.timezone if self.start else None)
        # A plan with dates can be edited to the minute.
        ticks = SECONDS[unit or ""] // math.gcd(SECONDS[unit or ""], 60) if self.start else 1
        needs = [Fraction(second, SECONDS[unit or ""]) for second in seconds] + [self.resolution or 1]
        needs += [Fraction(self.start.second, SECONDS[unit or ""])] if self.start and seconds else []
        ticks = math.lcm(ticks, *(need.denominator for need in needs))
        for value, (table, row, name) in self._seen.items():
            amount = (clock.since_start(value) if self.start else 0) if isinstance(value, datetime) else value
            self._exact[value] = amount
            finer = ticks if self.resolution else math.lcm(ticks, amount.denominator)
            if finer != ticks and ((SECONDS[unit] * 1000 % finer) if unit else finer > _MAX_PLAIN_TICKS):
                table.error(
                    row, name, "it is too fine to be kept exactly; round it, or give the setting resolution: 1 min"
                )
            elif abs(amount.numerator) * finer > MAX_TIME * amount.denominator:
                table.error(row, name, "it is too large, or too far from the start; correct it")
            else:
                ticks = finer
        if self.resolution and (count := sum(bool(amount % self.resolution) for amount in self._exact.values())):
            self.findings.note("", f"{count:,} different times were rounded to the setting resolution")
        self.clock = Clock(unit, min(ticks, MAX_TICKS), clock.start, clock.timezone)

    def ticks(self, value: Time, up: bool = True) -> int:
        """A time in ticks. With a resolution, it is rounded to the side that a plan can rely on."""
        amount = self._exact[value]
        if self.resolution:
            amount = (math.ceil if up else math.floor)(Fraction(amount) / self.resolution) * self.resolution
        return amount.numerator * self.clock.ticks // amount.denominator
