"""A plan out of a workbook or a CSV file that a planner may have edited."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

from changeover.core.errors import InputError, shown, unknown
from changeover.core.problems.derived.relaxations import with_ancestors
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN, SECONDS, Clock
from changeover.core.problems.problem import Problem
from changeover.core.problems.ways import has_ways
from changeover.core.schedules.drafts import Draft, Report
from changeover.core.schedules.schedule import PAST
from changeover.formats.files import OLE, ZIP
from changeover.formats.findings import Findings, quoted, tell
from changeover.formats.sheets.cells import delimited, frames, values, workbooks
from changeover.formats.sheets.cells.grid import Grid
from changeover.formats.sheets.cells.notation import Notation, Number
from changeover.formats.sheets.cells.times import Times, date_in, looks_like_a_date, seconds_in
from changeover.formats.sheets.plans.names import Spellings
from changeover.formats.sheets.plans.parts import with_single_parts
from changeover.formats.sheets.tables import accounts, progress
from changeover.formats.sheets.tables.matching import fit, has_header
from changeover.formats.sheets.tables.schemas import PLAN, Schema
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key

_TIMES = ("setup_start", "start", "end")
_REPORTED = ("started", "finished", "time_left", "whole_work")
_MAX_PARTS = 9
"""The most parts that are tried as one name: five pieces of text, and the four commas between them."""
_PLAIN_NUMBERS = "the problem's times are plain numbers; write this one so too"
_DAYS_BEFORE_START = 20
"""How long before its problem a plan may begin. Mixing day and month up moves a date further than that."""


def read_drafts(raw: bytes | Any, problem: Problem, given: Mapping[str, object]) -> list[Draft]:
    """The rows of every table with an operation, a machine and a start: in a file's content, or in a frame."""
    findings = Findings()
    settings, clock = Settings(None, given, findings), problem.clock or PLAIN
    schema = settings.schema(PLAN)
    if not isinstance(raw, bytes):
        grids = [frames.grid("plan", raw, partial(fit, schema))]
    elif raw.startswith((ZIP, OLE)):
        grids = [sheet.load(partial(fit, schema)) for sheet in workbooks.sheets(raw)]
        if not (grids := [grid for grid in grids if _is_plan(grid, schema)]):
            raise InputError("no sheet has the columns operation, machine and start; give a plan that `solve` wrote")
    else:
        encoding = str(given["encoding"]) if "encoding" in given else None
        grids = [delimited.load(raw, "plan", "", encoding, partial(fit, schema))]
    # A filter that hides rows takes no operation out of a plan.
    tables = [Table(grid, schema, hidden_rows="read").adopted(findings).require_all() for grid in grids]
    texts = {
        cell for table in tables for name in (*_TIMES, *_REPORTED) for cell in table.raw(name) if isinstance(cell, str)
    }
    commas = all(grid.delimiter in (None, ",") for grid in grids)
    times = Times(Notation(texts, settings.decimal, settings.order, commas), clock.unit, clock.timezone)
    times.notation.order = times.notation.order or _possible_order(texts, clock)
    rows = _Rows(problem, times)
    drafts = _told_apart(
        [draft for table in tables for draft in rows.drafts(table)], problem, rows.operations, findings
    )
    for table in tables:
        accounts.check_doubles(table)
    findings.raise_errors()
    tell([*findings.assumptions(), *times.notation.assumed.values()])
    return with_single_parts(drafts, problem)


def read_time(text: str, problem: Problem, given: Mapping[str, object]) -> Fraction:
    """A time as it is typed, in the problem's unit. A date without a time of day is the start of that day."""
    return _time(problem.clock or PLAIN, _times_for(text, problem, given), None, text.strip())


def read_length(text: str, problem: Problem, given: Mapping[str, object]) -> Fraction:
    """A length of time from the text that a user typed."""
    return _length(problem.clock or PLAIN, _times_for(text, problem, given), None, text.strip())


def _length(clock: Clock, times: Times, unit: str | None, cell: object) -> Fraction:
    length = times.length(unit)(cell)
    if clock.unit is None and times.real:
        raise InputError(_PLAIN_NUMBERS)
    return Fraction(length)


def _times_for(text: str, problem: Problem, given: Mapping[str, object]) -> Times:
    findings, clock = Findings(), problem.clock or PLAIN
    settings = Settings(None, given, findings)
    findings.raise_errors()
    return Times(Notation([text], settings.decimal, settings.order, True), clock.unit, clock.timezone)


def _time(clock: Clock, times: Times, unit: str | None, cell: object) -> Fraction:
    value = times.moment(unit, False)(cell)
    if clock.unit is None and (times.real or unit):
        raise InputError(_PLAIN_NUMBERS)
    if isinstance(value, datetime) and clock.start is None:
        raise InputError("the problem has no dates; write a number, or give the problem the setting start")
    if clock.start and unit is None and not isinstance(value, datetime) and _is_unclear(cell, value, clock.start):
        raise InputError(f"{cell} seems to be meant as a date or a time of day; write it as in 2027-03-04 14:30")
    return Fraction(clock.since_start(value) if isinstance(value, datetime) else value)


def _is_unclear(cell: object, value: Number, start: datetime) -> bool:
    return seconds_in(cell) is not None or looks_like_a_date(value, start)


def _possible_order(texts: set[str], clock: Clock) -> str | None:
    """Excel saves a CSV file's dates in its own order. A plan is near its problem's start, which may rule one out."""
    possible = []
    for order in ("dmy", "mdy"):
        with suppress(InputError):
            days = [day.toordinal() for day in map(Notation((), None, order, True).date, texts) if day]
            if clock.start and days and min(days) >= clock.start.toordinal() - _DAYS_BEFORE_START:
                possible.append((max(days) - min(days) > _DAYS_BEFORE_START, order))
    compact = [order for spread, order in possible if not spread]
    return possible[0][1] if len(possible) == 1 else compact[0] if len(compact) == 1 else None


def _is_plan(grid: Grid, schema: Schema) -> bool:
    """A dispatch list that has lost one column is an error, not a sheet to pass over."""
    own = replace(schema, columns={name: column for name, column in schema.columns.items() if not column.extra})
    own = replace(own, choices=tuple(choice for choice in own.choices if choice.name in (None, *own.columns)))
    return has_header(grid, schema) or fit(own, next(iter(grid.rows.values()), [])) > 6


class _Rows:
    """Reads the tables of one plan."""

    def __init__(self, problem: Problem, times: Times) -> None:
        self._clock, self._times = problem.clock or PLAIN, times
        self.operations = Spellings(operation.name for operation in problem.operations)
        self._machines = Spellings(machine.name for machine in problem.machines)
        self._has_ways, names = has_ways(problem), [resource.name for resource in problem.resources]
        self._resources = {values.skeleton(name): name for name in names} | {name: name for name in names}
        self._families = Spellings({*problem.families, *(name for rows in problem.idle_families for name in rows)})

    def drafts(self, table: Table) -> list[Draft]:
        keys = table.read("operation_key", values.name)
        names = table.read("operation", values.name if any(keys) else self.operations, blanks=False)
        setup_starts, starts, ends = (table.read(name, self._time(table, name)) for name in _TIMES)
        columns: list[list[Any]] = [
            [self.operations.keyed(name, key) for name, key in zip(names, keys, strict=True)],
            table.read("machine", self._machines, blanks=False),
            table.read("batch", values.name),
            setup_starts,
            starts,
            ends,
            table.read("family", lambda cell: values.name_or_none(cell) and self._families(cell), blanks=False),
            [bool(pinned) for pinned in table.read("pinned", values.truth)],
            self._reports(table, starts, ends),
            table.read("past", _past),
            table.read("whole_work", self._length(table, "whole_work")),
            [key is not None for key in keys],
        ]
        if self._has_ways:
            columns.append(table.read("mode", _mode))
            columns += (
                [own or () for own in table.read(name, self._held, blanks=False)] for name in ("with", "setup_with")
            )
        return [Draft(*row) for number, *row in zip(table.rows, *columns, strict=True) if number not in table.faulty]

    def _held(self, cell: object) -> tuple[str, ...]:
        """A name may have a comma of its own."""
        parts, names, known = re.split(r"([,;])", values.name(cell)), [], self._resources
        while parts:
            texts = {count: "".join(parts[:count]).strip() for count in range(min(len(parts), _MAX_PARTS), 0, -2)}
            found = ((count, known.get(text) or known.get(values.skeleton(text))) for count, text in texts.items())
            count, name = next((pair for pair in found if pair[1]), (1, None))
            if name:
                names.append(name)
            elif not is_blank(texts[1] or None):
                raise unknown("resource", texts[1], dict.fromkeys(known.values()))
            parts = parts[count + 1 :]
        return tuple(names)

    def _time(self, table: Table, name: str) -> Callable[[Any], Fraction]:
        return partial(_time, self._clock, self._times, table.unit(name))

    def _length(self, table: Table, name: str) -> Callable[[Any], Fraction]:
        def read(cell: Any) -> Fraction:
            return _length(self._clock, self._times, table.unit(name), cell)

        return read

    def _estimate(self, length: Fraction) -> Fraction:
        """What is typed as 0.333333333 hours is 20 minutes. Whole milliseconds, or thousandths, are kept."""
        seconds = SECONDS[self._clock.unit] if self._clock.unit else None
        if (length * (seconds or 1) * 1000).denominator == 1 or (length * self._clock.ticks).denominator == 1:
            return length
        return Fraction(max(1, round(length * seconds)), seconds) if seconds else length.limit_denominator(1000)

    def _reports(self, table: Table, starts: list[Any], ends: list[Any]) -> list[Report | None]:
        unknown: list[str] = []

        def status(cell: Any) -> str | None:
            if (said := progress.status(cell)) in (None, progress.CANCELLED):
                unknown.append(str(cell))
                return None
            return said

        columns = table.read("status", status), self._events(table, "started"), self._events(table, "finished")
        if unknown:  # A planner may have kept a column of this name for other things.
            text = f"the status {quoted(dict.fromkeys(unknown))} is none of not begun, started and finished"
            table.ask(f"{text}; correct it, or", table.answer("ignore", "status", "the column is about other things"))
        reports: list[Report | None] = []
        lengths = table.read("time_left", lambda cell: self._estimate(self._length(table, "time_left")(cell)))
        for row, said, started, finished, left, start, end in zip(
            table.rows, *columns, lengths, starts, ends, strict=True
        ):
            report = Report()
            try:
                times = self._on_day(started, start), self._on_day(finished, start if end is None else end)
                report = Report(*progress.combined(said, *times), left)
                if report.started is not None and report.finished is not None and report.finished < report.started:
                    raise InputError("it finished before it started; correct one of the two")
            except InputError as error:
                table.error(row, None, error)
            reports.append(None if report == Report() else report)
        return reports

    def _events(self, table: Table, name: str) -> list[Any]:
        cells, dated, read = table.filled(name), self._clock.start is not None, self._time(table, name)

        def moment(cell: Any) -> Fraction | timedelta:
            if not dated or table.unit(name) or date_in(self._times.notation, cell):
                return read(cell)
            if (seconds := seconds_in(cell)) is None:
                raise InputError(f"{shown(cell)} is no time; write it as in 2027-03-04 14:30 or 14:30, or as yes or no")
            return timedelta(seconds=float(seconds))

        flags = progress.are_flags(cells) and (dated or (name == "finished" and "0" in map(values.name_or_none, cells)))
        return table.read(name, progress.event(self._times.notation, cells, flags, moment, midnights_are_days=False))

    def _on_day(self, value: Any, planned: Fraction | None) -> Any:
        """A time of day is on the day that puts it nearest to the planned time."""
        if not isinstance(value, timedelta) or planned is None:
            return None if isinstance(value, timedelta) else value
        day = datetime.combine(self._clock.moment(int(planned * self._clock.ticks)).date(), time())
        near = (self._clock.since_start(day + timedelta(days) + value) for days in (-1, 0, 1))
        return min(near, key=lambda moment: abs(moment - planned))


def _mode(cell: object) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,5}([.,]0+)?", text := values.name(cell)):
        raise InputError(f"{shown(cell)} is no mode; count them from 1, or leave it empty")
    return int(re.split("[.,]", text)[0]) - 1


def _past(cell: object) -> str:
    if (word := key(cell)) not in PAST:
        raise InputError(f"{shown(cell)} is neither done nor running; restore it, and report progress under status")
    return word


def _told_apart(drafts: list[Draft], problem: Problem, spellings: Spellings, findings: Findings) -> list[Draft]:
    """Steps 1, 10 and 100 of order 7 may all have become 7.1. The rows of one route follow each other in time."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for k, draft in enumerate(drafts):
        if not draft.is_keyed and len(alike := spellings.alike(draft.operation)) > 1:
            groups.setdefault(tuple(alike), []).append(k)
    data = Indexed(problem) if groups else None
    for names, rows in groups.items():
        assert data is not None
        if len({drafts[k].operation for k in rows} & set(names)) == len(rows):
            continue
        route = [o for o in data.topological if problem.operations[o].name in names]
        chained = all(before in with_ancestors(data, [after]) for before, after in pairwise(route))
        if len(rows) != len(names) or not chained:
            text = f"{drafts[rows[0]].operation!r} could be any of {quoted(names)}, which are one number to a"
            findings.error("", f"{text} spreadsheet; format the column as text, and restore the names")
            continue
        for k, o in zip(sorted(rows, key=lambda k: drafts[k].start), route, strict=True):
            drafts[k] = drafts[k]._replace(operation=problem.operations[o].name)
        findings.note("", "names that a spreadsheet has made equal were told apart by the order of their starts")
    return drafts
