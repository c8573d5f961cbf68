"""Telling a plan's file from one of orders, and the present at which a plan was made."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from changeover.core.errors import InputError
from changeover.core.problems.parts.clock import PLAIN, in_units_of
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result
from changeover.core.schedules.schedule import DONE, Schedule
from changeover.formats import files, result_json
from changeover.formats.findings import Findings
from changeover.formats.sheets.cells import delimited, values, workbooks
from changeover.formats.sheets.cells.grid import Grid
from changeover.formats.sheets.plans.reading import read_time
from changeover.formats.sheets.tables.matching import columns_in, fit, has_header, header_row
from changeover.formats.sheets.tables.schemas import JOBS, PLAN, Schema
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.tables.signs import TIMES
from changeover.formats.sheets.tables.sources import is_plan

REPLANNED_AT = "replanned at"
"""The row of a workbook's summary that has the present."""


def is_plan_file(raw: bytes, name: str, given: Mapping[str, object]) -> bool:
    """Whether a file is a plan by its form, whatever is wrong in its cells."""
    if re.match(rb"\W*\{", raw[:100]) and not name.lower().endswith((".csv", ".tsv")):
        return b'"schedule"' in raw and b'"operations"' not in raw
    with suppress(InputError):
        schema = Settings(None, given, Findings()).schema(PLAN)
        if raw.startswith((files.ZIP, files.OLE)):
            grids = [sheet.load(partial(fit, schema)) for sheet in workbooks.sheets(raw)]
        else:
            encoding = str(given["encoding"]) if "encoding" in given else None
            grids = [delimited.load(raw, "plan", "", encoding, partial(fit, schema))]
        others = [grid for grid in grids if not _holds_a_plan(grid, schema)]
        return len(others) < len(grids) and not any(map(_holds_work, others))
    return False


def _holds_a_plan(grid: Grid, schema: Schema) -> bool:
    """One that Changeover wrote, or one with nothing but a plan's columns. An export has machines and starts too."""
    if is_plan(grid):
        return True
    if (top := header_row(grid, schema)) is None or not has_header(grid, schema):
        return False
    known = sum(map(len, columns_in(grid, schema).values()))
    return known == sum(cell is not None for cell in grid.unmerged(top)) and not _holds_work(grid)


def _holds_work(grid: Grid) -> bool:
    found = columns_in(grid, JOBS)
    return "job" in found and any(name in found and found[name][0].match.is_whole for name in TIMES)


def present_of(source: Path | Result | None, problem: Problem, plan: Schedule) -> int | None:
    """The one that a plan's source states, or else the earliest at which its past can be fact; or None."""
    times = [entry.end if entry.past == DONE else entry.start for entry in plan if entry.past]
    with suppress(InputError):
        times += _stated(files.read_bytes(source), problem) if isinstance(source, Path) else _of(source, problem)
    return max(0, *times) if times else None


def _of(result: Result | None, problem: Problem) -> list[int]:
    if result is None or (now := result.settings.get("freeze_until")) is None:
        return []
    clock = problem.clock or PLAIN
    return [int(in_units_of(clock, result.clock or PLAIN, int(now)) * clock.ticks)]


def _stated(raw: bytes, problem: Problem) -> list[int]:
    clock = problem.clock or PLAIN
    if not raw.startswith((files.ZIP, files.OLE)):
        return _of(result_json.parse(files.decode(raw)), problem)
    rows = (row for sheet in workbooks.sheets(raw)[:1] for row in sheet.load(partial(fit, PLAN)).rows.values())
    cells = [row[1] for row in rows if row[1:] and row[0] == REPLANNED_AT]
    texts = (cell.isoformat(" ") if isinstance(cell, datetime) else values.name(cell) for cell in cells)
    return [int(read_time(text, problem, {}) * clock.ticks) for text in texts]
