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
from changeover.formats.files import OLE, ZIP
from changeover.formats.findings import Findings, tell
from changeover.formats.sheets.cells import delimited, values, workbooks
from changeover.formats.sheets.cells.grid import Grid
from changeover.formats.sheets.cells.notation import Notation, Number
from changeover.formats.sheets.cells.times import Times, looks_like_a_date, seconds_in
from changeover.formats.sheets.tables import accounts
from changeover.formats.sheets.tables.layouts import PLAN, Layout
from changeover.formats.sheets.tables.matching import fit, has_header
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.tables.table import Table

_TIMES = ("setup_start", "start", "end")


def read_drafts(raw: bytes, problem: Problem, given: Mapping[str, object]) -> list[Draft]:
    """The rows of every table that has an operation, a machine and a start."""
    findings = Findings()
    settings, clock = Settings(None, given, findings), problem.clock or PLAIN
    layout = settings.layout(PLAN)
    if raw.startswith((ZIP, OLE)):
        grids = [sheet.load(partial(fit, layout)) for sheet in workbooks.sheets(raw)]
        if not (grids := [grid for grid in grids if _is_plan(grid, layout)]):
            raise InputError("no sheet has the columns operation, machine and start; give a plan that `solve` wrote")
    else:
        encoding = str(given["encoding"]) if "encoding" in given else None
        grids = [delimited.load(raw, "plan", "", encoding, partial(fit, layout))]
    # A filter that hides rows takes no operation out of a plan.
    tables = [Table(grid, layout, hidden_rows="read").adopted(findings).require_all() for grid in grids]
    texts = {cell for table in tables for name in _TIMES for cell in table.raw(name) if isinstance(cell, str)}
    commas = all(grid.delimiter in (None, ",") for grid in grids)
    times = Times(Notation(texts, settings.decimal, settings.order, commas), clock.unit, clock.timezone)
    times.notation.order = times.notation.order or _possible_order(texts, clock)
    spellings = {"operation": _spellings(problem.operations), "machine": _spellings(problem.machines)}
    drafts = [draft for table in tables for draft in _drafts(table, spellings, clock, times)]
    for table in tables:
        accounts.close(table, quiet=True)
    findings.raise_errors()
    tell([*findings.assumptions(), *times.notation.assumed.values()])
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
    return seconds_in(cell) is not None or looks_like_a_date(value, start)


def _possible_order(texts: set[str], clock: Clock) -> str | None:
    """Excel saves a CSV file's dates in its own order. No plan begins before its problem, which may rule one out."""
    possible = []
    for order in ("dmy", "mdy"):
        with suppress(InputError):
            days = [day.toordinal() for day in map(Notation((), None, order, True).date, texts) if day]
            possible += [order] if clock.start and days and min(days) >= clock.start.toordinal() else []
    return possible[0] if len(possible) == 1 else None


def _is_plan(grid: Grid, layout: Layout) -> bool:
    """A dispatch list that has lost one column is an error, not a sheet to pass over."""
    return has_header(grid, layout) or fit(layout, next(iter(grid.rows.values()), [])) > 6


def _drafts(table: Table, spellings: Mapping[str, Mapping[str, str]], clock: Clock, times: Times) -> list[Draft]:
    columns: list[list[Any]] = [
        *(table.read(name, partial(_named, known), blanks=False) for name, known in spellings.items()),
        table.read("batch", values.name),
        *(table.read(name, partial(_time, clock, times, table.unit(name))) for name in _TIMES),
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
    text = values.name(name).strip()
    return text.lstrip("0") if text[:1] == "0" and text.replace(".", "", 1).isdigit() and text[1:2] != "." else text


def _named(spellings: Mapping[str, str], cell: object) -> str:
    name = values.name(cell)
    return spellings.get(name, name)
