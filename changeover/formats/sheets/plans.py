"""A plan out of a workbook or a CSV file that a planner may have edited."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from functools import partial
from typing import Any

from changeover.core.clock import PLAIN, Clock
from changeover.core.drafts import Draft
from changeover.core.errors import InputError
from changeover.core.problem import Problem
from changeover.formats.sheets import cells, delimited
from changeover.formats.sheets.cells import Times
from changeover.formats.sheets.columns import Column, Layout
from changeover.formats.sheets.grid import Findings, Grid
from changeover.formats.sheets.notation import Notation, Number
from changeover.formats.sheets.settings import Settings
from changeover.formats.sheets.tables import Table, fit, has_header

_TIMES = ("setup_start", "start", "end")
LAYOUT = Layout(
    "",
    {
        "operation": Column("The step, by its name in the problem.", "job, order", required=True),
        "machine": Column("Change it to move the step to another machine.", "resource, line", required=True),
        "batch": Column("Neighbouring steps with one number and one family share a batch. It may be empty."),
        "setup_start": Column("When the changeover begins. Empty means as soon as it can.", "setup from", timed=True),
        "start": Column("The starts decide the order on a machine.", "start time, begin", required=True, timed=True),
        "end": Column("Empty means the start plus the duration.", "end time, finish", timed=True),
    },
)


def read_drafts(raw: bytes, problem: Problem, given: Mapping[str, object]) -> list[Draft]:
    """The rows of every table that has an operation, a machine and a start."""
    findings = Findings()
    if raw.startswith(b"PK\x03\x04"):
        from changeover.formats.sheets import xlsx

        grids = [grid for grid in xlsx.load(raw, list) if _is_plan(grid)]
        if not grids:
            raise InputError("no sheet has the columns operation, machine and start; give a plan that `solve` wrote")
    else:
        text = delimited.decoded(raw, str(given["encoding"]) if "encoding" in given else None, findings, "")
        grids = [delimited.load(text, "plan", "", partial(fit, LAYOUT))]
    tables = [Table(grid, LAYOUT, findings, quiet=True) for grid in grids]
    settings, clock = Settings(None, given, findings), problem.clock or PLAIN
    texts = {cell for table in tables for name in _TIMES for cell in table.raw(name) if isinstance(cell, str)}
    commas = all(grid.delimiter in (None, ",") for grid in grids)
    times = Times(Notation(texts, settings.decimal, settings.order, commas), clock.unit, clock.timezone)
    times.notation.order = times.notation.order or _possible_order(texts, clock)
    spellings = {"operation": _spellings(problem.operations), "machine": _spellings(problem.machines)}
    drafts = [draft for table in tables for draft in _drafts(table, spellings, clock, times)]
    findings.raise_errors()
    findings.tell()
    return drafts


def read_time(text: str, problem: Problem, given: Mapping[str, object]) -> Fraction:
    """A time as it is typed, in the problem's unit. A date without a time of day is the start of that day."""
    findings, clock = Findings(), problem.clock or PLAIN
    settings = Settings(None, given, findings)
    findings.raise_errors()
    times = Times(Notation([text], settings.decimal, settings.order, True), clock.unit, clock.timezone)
    return _time(clock, times, None, text.strip())


def _time(clock: Clock, times: Times, unit: str | None, cell: object) -> Fraction:
    value = times.moment(unit, False)(cell)
    if clock.unit is None and (times.real or unit):
        raise InputError("the problem's times are plain numbers; write this one so too")
    if isinstance(value, datetime) and clock.start is None:
        raise InputError("the problem has no dates; write a number, or give the problem the setting start")
    if clock.start and unit is None and not isinstance(value, datetime) and _is_unclear(cell, value, clock.start):
        raise InputError(f"{cell} seems to be meant as a date or a time of day; write it as in 2027-03-04 14:30")
    return Fraction(clock.since_start(value) if isinstance(value, datetime) else value)


def _is_unclear(cell: object, value: Number, start: datetime) -> bool:
    return cells.seconds_in(cell) is not None or cells.looks_like_a_date(value, start)


def _possible_order(texts: set[str], clock: Clock) -> str | None:
    """Excel saves a CSV file's dates in its own order. No plan begins before its problem, which may rule one out."""
    possible = []
    for order in ("dmy", "mdy"):
        with suppress(InputError):
            days = [day.toordinal() for day in map(Notation((), None, order, True).date, texts) if day]
            possible += [order] if clock.start and days and min(days) >= clock.start.toordinal() else []
    return possible[0] if len(possible) == 1 else None


def _is_plan(grid: Grid) -> bool:
    """A dispatch list that has lost one column is an error, not a sheet to pass over."""
    return has_header(grid, LAYOUT) or fit(LAYOUT, next(iter(grid.rows.values()), [])) > 6


def _drafts(table: Table, spellings: Mapping[str, Mapping[str, str]], clock: Clock, times: Times) -> list[Draft]:
    columns: list[list[Any]] = [
        *(table.read(name, partial(_named, known), blanks=False) for name, known in spellings.items()),
        table.read("batch", cells.name),
        *(table.read(name, partial(_time, clock, times, table.units.get(name))) for name in _TIMES),
    ]
    return [Draft(*row) for number, *row in zip(table.rows, *columns, strict=True) if number not in table.faulty]


def _spellings(items: Any) -> dict[str, str]:
    """Names by how they come back from a spreadsheet, which trims text and drops the zeros before a number."""
    names = [item.name for item in items]
    bare: dict[str, list[str]] = {}
    for name in names:
        bare.setdefault(_bare(name), []).append(name)
    return {short: full[0] for short, full in bare.items() if len(full) == 1} | {name: name for name in names}


def _bare(name: str) -> str:
    text = cells.name(name).strip()
    return text.lstrip("0") if text[:1] == "0" and text.replace(".", "", 1).isdigit() and text[1:2] != "." else text


def _named(spellings: Mapping[str, str], cell: object) -> str:
    name = cells.name(cell)
    return spellings.get(name, name)
