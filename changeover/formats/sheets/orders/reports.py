"""Progress as an ERP reports it in the orders."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import partial
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.parts.items import Operation
from changeover.core.problems.parts.progress import FINISHED, NOT_BEGUN, STARTED, UNFINISHED, Progress
from changeover.formats.questions import AmbiguousError
from changeover.formats.sheets.book.book import Book, start_answers
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.book.statuses import read_statuses
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import Broken
from changeover.formats.sheets.cells.notation import Notation
from changeover.formats.sheets.cells.times import Times, is_day_zero
from changeover.formats.sheets.tables import progress
from changeover.formats.sheets.tables.table import Table, is_blank

_MEANINGS = {
    "percent_done": "percent_done",
    "started": "started",
    "finished": "finished finished_other",
    "time_left": "time_left",
    "quantity_done": "quantity_done",
}


def with_progress(
    book: Book, joined: Joined, operations: list[Operation], rows: dict[str, list[int]]
) -> list[Operation]:
    """The operations with what their `rows` report. Call it once the book has its clock."""
    tables = {table: _Reports(book, table) for table in dict.fromkeys((joined.steps, joined.orders))}
    unreported = Progress(UNFINISHED) if book.settings["unreported"] == "unfinished" else None
    if not unreported and not any(any(own.reports) for own in tables.values()):
        return operations
    routes: dict[str, list[str]] = {}
    for operation in operations:
        routes.setdefault(operation.jobs[0], []).append(operation.name)
    found: dict[str, Progress] = {}
    for table, own in tables.items():
        column = joined.spread(table, own.reports)
        reports = {
            name: report for name in rows if (report := next(filter(None, map(column.__getitem__, rows[name])), None))
        }
        if table is not joined.steps or own.is_by_order or _are_by_order(reports, routes):
            reports = _by_step(reports, routes)
            text = "its progress was taken for that of whole orders, which says little of their single steps"
            if any(len(route) > 1 for route in routes.values()) and reports:
                table.findings.note(table.grid.place, text)
        found = reports | found | {name: Progress(FINISHED) for name in found if _is_overtaken(name, found, reports)}
    return [replace(o, progress=report) if (report := found.get(o.name, unreported)) else o for o in operations]


def _is_overtaken(name: str, of_steps: dict[str, Progress], of_orders: dict[str, Progress]) -> bool:
    """The steps of a finished order are finished, whatever their own rows say."""
    return name in of_orders and of_orders[name].state(1) == FINISHED and of_steps[name].state(1) != FINISHED


def _are_by_order(reports: dict[str, Progress], routes: dict[str, list[str]]) -> bool:
    """Whether every step has its order's report. No order has all of its steps under way at once."""
    alike = [{reports.get(name) for name in route} for route in routes.values() if len(route) > 1]
    firsts = (next(iter(own)) for own in alike)
    return all(len(own) == 1 for own in alike) and any(
        first and first.state(first.left or 1) == STARTED for first in firsts
    )


def _by_step(reports: dict[str, Progress], routes: dict[str, list[str]]) -> dict[str, Progress]:
    """An order that is under way only shows that its last step is not finished."""
    steps = {}
    for route in routes.values():
        report = next((reports[name] for name in route if name in reports), None)
        state = report and report.state(report.left or 1)
        if report and len(route) == 1:
            steps[route[0]] = report
        elif report and state in (FINISHED, NOT_BEGUN) and report.left in (None, 0):
            steps |= dict.fromkeys(route, Progress(state)) | {route[-1]: Progress(state, finished=report.finished)}
        elif report:
            steps[route[-1]] = Progress(UNFINISHED)
    return steps


class _Reports:
    """The progress that one table reports, by its rows."""

    def __init__(self, book: Book, table: Table) -> None:
        self._table, self._clock = table, book.ticks.clock
        statuses = read_statuses(table, book.settings)
        self._vague = {
            name
            for name in (*filter(self._find, _MEANINGS), "status")
            if name in table and table.named("finished_other order_status", [table.taken[name].position])
        }
        self.is_by_order = "status" in self._vague
        self.reports: list[Progress | None] = [None] * len(table.rows)
        if not any(name in table for name in (*_MEANINGS, "status")):
            return
        texts = {cell for name in _MEANINGS for cell in table.raw(name) if type(cell) is str}
        self._notation = Notation(
            texts, book.notation.decimal, book.notation.order, table.grid.delimiter in (None, ",")
        )
        self._times = Times(self._notation, self._clock.unit, self._clock.timezone)
        columns = statuses, self._events("started"), self._events("finished")
        rows = zip(*columns, self._read("time_left", self._length), self._shares(), strict=True)
        for k, (*signs, left, done) in enumerate(rows):
            try:
                report = Progress(*progress.combined(*signs), left, done)
                self.reports[k] = None if report == Progress() else report
            except InputError as error:
                table.error(table.rows[k], None, error)

    def _find(self, name: str) -> bool:
        table = self._table
        if name not in table and not table.is_chosen(name):
            found = table.named(_MEANINGS[name] + " finished_other" * (name == "percent_done"))
            if name == "percent_done":
                found = [c for c in found if "%" in table.title(c) or table.named(name, [c])]
            if found := [c for c in found if not all(map(is_blank, table.cells(c)))] or found:
                table.take(name, found[0])
        return name in table

    def _read(self, name: str, convert: Callable[[Any], Any]) -> list[Any]:
        """A column with a cell that cannot be read may mean something else, which is a question."""
        table, column, faults = self._table, list[Any](), dict[int, InputError]()
        for row, cell in zip(table.rows, table.raw(name), strict=True):
            try:
                if isinstance(cell, Broken):
                    raise InputError(cell.reason)
                column.append(None if is_blank(cell) else convert(cell))
            except InputError as error:
                faults[row] = error
                column.append(None)
        for row, fault in list(faults.items())[:1]:
            if table.is_chosen(name) or isinstance(fault, AmbiguousError):
                table.error(row, name, fault)
            elif any(value is not None for value in column):
                table.findings.ask(table.place(row, name), f"{fault}, or", table.answer("ignore", name))
            else:
                table.release(name)
        return column

    def _events(self, name: str) -> list[Any]:
        cells = self._table.filled(name)
        read = progress.event(self._notation, cells, progress.are_flags(cells), partial(self._moment, name))
        return self._read(name, lambda cell: None if is_day_zero(cell) else read(cell))

    def _moment(self, name: str, cell: Any) -> int:
        clock, unit = self._clock, self._table.taken[name].header.unit
        value = self._times.moment(unit, False)(cell)
        if isinstance(value, datetime):
            if clock.start is None:
                raise AmbiguousError("dates need the time at which the plan begins", *start_answers())
            return math.floor(clock.since_start(value) * clock.ticks)
        if unit is None and (clock.start or name in self._vague):
            raise InputError(f"{cell} is neither a date with its time, nor a yes or a no")
        return math.floor(value * clock.ticks)

    def _length(self, cell: Any) -> int:
        unit = self._table.taken["time_left"].header.unit
        length = self._times.length(unit)(cell)
        if self._clock.unit is None and self._times.real:
            raise InputError("it has a unit, but the durations have none; give the setting unit")
        return math.ceil(length * self._clock.ticks)

    def _shares(self) -> list[float | None]:
        table = self._table
        share = values.shares(self._notation, table.filled("percent_done"))
        shares = self._read("percent_done", lambda cell: min(1.0, float(share(cell))))
        totals = [found.position for found in table.candidates.get("quantity", ())]
        if "quantity_done" in table and not totals:
            table.drop("quantity_done")
        for k, made in enumerate(self._read("quantity_done", self._amount)):
            total = None if made is None else self._total(table.cells(totals[0])[k])
            shares[k] = min(1.0, float(made / total)) if total and shares[k] is None else shares[k]
        return shares

    def _amount(self, cell: Any) -> Fraction:
        number = values.amount(self._notation, cell)[0]
        return Fraction(values.number(self._notation, cell) if number is None or number < 0 else number)

    def _total(self, cell: Any) -> Fraction | None:
        try:
            return self._amount(cell)
        except InputError:
            return None
