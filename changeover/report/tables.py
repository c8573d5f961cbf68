"""A schedule as tables: a frame, a CSV file, or a workbook with a dispatch list for each machine."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from changeover.core.clock import SYMBOLS, Clock, counts, written
from changeover.core.problem import Problem
from changeover.core.result import Result
from changeover.formats.sheets.cells import delimited, saving
from changeover.formats.sheets.cells.saving import Sheet
from changeover.formats.sheets.tables.layouts import PLAN
from changeover.formats.sheets.writing import due_cell, time_cell, with_unit
from changeover.report import text
from changeover.report.view import Step, View, lateness

COLUMNS = ("machine", "operation", "job", "family", "batch", "setup", "setup_start", "start", "end", "due", "late")
_LENGTHS, _TIMES = ("setup", "late"), ("setup_start", "start", "end", "due")
_Cell = Callable[[Clock, int | None], object]


def _row(step: Step, clock: Clock, when: _Cell = time_cell, due: _Cell = due_cell) -> list[object]:
    entry = step.entry
    times = [when(clock, time) for time in (entry.setup_start, entry.start, entry.end)]
    names = entry.machine, entry.operation, ", ".join(step.jobs), step.family
    return [*names, entry.batch, clock.units(step.setup), *times, due(clock, step.due), clock.units(step.late)]


def _exact(clock: Clock, time: int | None) -> object:
    return None if time is None else clock.moment(time) if clock.start else clock.units(time)


def _header(clock: Clock, names: Sequence[str] = COLUMNS) -> list[str]:
    return [with_unit(clock, n) if n in _LENGTHS or (n in _TIMES and not clock.start) else n for n in names]


def frame(result: Result, problem: Problem | None) -> Any:
    """One row for each operation. Lengths, and times that are no dates, are in the problem's unit."""
    import pandas as pd

    view = View(result, problem)
    return pd.DataFrame([_row(step, view.clock, _exact, _exact) for step in view.steps], columns=list(COLUMNS))


def save(result: Result, problem: Problem | None, path: Path) -> None:
    """Write a workbook or a CSV file."""
    view = View(result, problem)
    clock = view.clock
    if path.suffix.lower() == ".xlsx":
        lists = [_dispatch_list(view, machine) for machine in view.lines]
        saving.save(path, [_summary(view), _late_jobs(view), *lists])
        return
    rows = ([written(c) if isinstance(c, datetime) else c for c in _row(step, clock)] for step in view.steps)
    delimited.save(path, [_header(clock), *rows])


def _dispatch_list(view: View, machine: str) -> Sheet:
    clock, line = view.clock, view.lines[machine]
    rows = [_row(step, clock) for step in line]
    for row, step in zip(rows, line, strict=True):
        for name in ("setup", "setup_start") * (not step.setup) + ("late",) * (not step.late):
            row[COLUMNS.index(name)] = None
    header = _header(clock)
    helps = {
        shown: PLAN.columns[name].help for name, shown in zip(COLUMNS, header, strict=True) if name in PLAN.columns
    }
    return Sheet(machine, header, rows, helps, alerts=frozenset(r for r, step in enumerate(line) if step.late))


def _late_jobs(view: View) -> Sheet:
    clock = view.clock
    rows = [
        (
            job.name,
            due_cell(clock, job.due),
            due_cell(clock, job.deadline),
            time_cell(clock, end),
            clock.units(lateness(job, end)),
            clock.weight(job.weight),
        )
        for job, end in view.late_jobs
    ]
    times = [name if clock.start else with_unit(clock, name) for name in ("due", "deadline", "complete")]
    return Sheet("Late jobs", ["job", *times, with_unit(clock, "late"), "weight"], rows)


def _summary(view: View) -> Sheet:
    result, clock = view.result, view.clock

    def figures(name: str, *numbers: int | None) -> list[object]:
        unit = None if counts(name) or not clock.unit else SYMBOLS[clock.unit]
        return [f"{name} ({unit})" if unit else name, *(None if n is None else clock.value(name, n) for n in numbers)]

    levels = list(zip(result.levels, result.objective or (), result.bound, strict=False))
    sections: list[tuple[Sequence[object], Sequence[Sequence[object]]]] = [
        (("objective", "value", "bound"), [figures(*level) for level in levels]),
        (("measure", "value"), [figures(*item) for item in result.measures.items()]),
        (
            (
                "use of",
                "operations",
                *(with_unit(clock, name) for name in ("working", "changing", "idle", "closed")),
                "use %",
            ),
            [
                (u.machine, u.operations, *map(clock.units, (u.working, u.setup, u.idle, u.down)), round(100 * u.share))
                for u in view.uses
            ],
        ),
        (("broken rule", "explanation"), [(violation.rule, violation.message) for violation in result.violations]),
        (("how the file was read", None), [("assumed", line) for line in view.problem.assumptions]),
    ]
    if result.changes:
        gains = [
            figures(name, was, now, was - now)
            for (name, now, _), was in zip(levels, result.changes.before, strict=False)
        ]
        sections.insert(1, (text.gains(result)[0], gains))
    rows: list[Sequence[object]] = [("status", result.status), ("method", result.method), ("seconds", result.seconds)]
    rows += [("begins", time_cell(clock, 0)), ("ends", time_cell(clock, view.end))] * bool(clock.start)
    rows += [("note", line) for line in (text.movement(result), *text.remarks(result)) if line]
    headings = set()
    for header, body in (section for section in sections if section[1]):
        headings.add(len(rows) + 1)
        rows += [(), header, *body]
    return Sheet("Summary", ("plan", result.problem), rows, headings=frozenset(headings))
