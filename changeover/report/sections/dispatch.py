"""The rows of a dispatch list, as a frame, a CSV file, a workbook and a printed page have them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

from changeover.core.problems.building.splitting import names_in
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import QUANTITY, UNIT, Detail
from changeover.core.schedules.schedule import DONE
from changeover.formats.sheets.tables.matching import CARRIED, candidates
from changeover.formats.sheets.tables.schemas import PLAN
from changeover.formats.sheets.vocabulary import key
from changeover.formats.sheets.writing import detail_headers, due_cell, time_cell
from changeover.report.columns import Table, filled
from changeover.report.sections import lists
from changeover.report.view import Step, View

COLUMNS = ("machine", "operation", "job", "family", "batch", "setup", "setup_start", "start", "end", "due", "late")
RUN_TIME = "run_time"
_WAYS = ("mode", "with", "setup_with")
_PRINTED = (
    "operation",
    "job",
    "family",
    QUANTITY,
    UNIT,
    "setup_start",
    "setup",
    "setup_with",
    "start",
    "end",
    RUN_TIME,
)
_OURS = {key(name) for name in (*COLUMNS, *PLAN.columns, RUN_TIME, "change")}
Cell = Callable[[Clock, int | None], object]


class Dispatch:
    """`columns` has who does the work, how, and how much of it, only where the problem says so."""

    def __init__(self, view: View) -> None:
        self._view, problem = view, view.problem
        works = (work for own in problem.operations for work in own.works) if problem.resources else ()
        has_ways = (
            "modes" in view.data.features,
            any(work.uses or work.one_of for work in works),
            any(entry.uses or entry.one_of for entry in problem.setups),
        )
        self._headers = {name: _harmless(name) for name in detail_headers(problem)}
        self.columns = (*COLUMNS, *compress(_WAYS, has_ways), RUN_TIME, *self._headers.values())

    def row(
        self, step: Step, when: Cell = time_cell, due: Cell = due_cell, length: Cell | None = None
    ) -> dict[str, object]:
        """A step's cells by their columns. The step may stand for several parts of a lot."""
        view, entry, clock = self._view, step.entry, self._view.clock
        parts = [entry.operation] if entry.operation in view.step_of else names_in(entry.operation)
        first = entry if entry.operation == parts[0] else replace(entry, operation=parts[0])
        lengths = step.setup, step.late, view.calendar(first, False).working(entry.start, entry.end)
        setup, late, run = (length(clock, own) if length else clock.units(own) for own in lengths)
        times = [when(clock, time) for time in (entry.setup_start, entry.start, entry.end)]
        cells = [entry.machine, entry.operation, ", ".join(step.jobs), step.family, entry.batch, setup, *times]
        cells += [due(clock, step.due), late, None if entry.mode is None else entry.mode + 1]
        held = (
            (view.names(first, False), view.names(first, True) if step.setup else ())
            if view.problem.resources
            else ((), ())
        )
        cells += [*(", ".join(own) or None for own in held), run]
        details = self._details(parts) if self._headers else {}
        carried = {header: details.get(name) for name, header in self._headers.items()}
        return dict(zip((*COLUMNS, *_WAYS, RUN_TIME), cells, strict=True)) | carried

    def _details(self, parts: list[str]) -> dict[str, Detail]:
        numbers, operations = self._view.data.operation_number, self._view.problem.operations
        details = [operations[numbers[name]].details for name in parts if name in numbers] or [{}]
        amounts = [own[QUANTITY] for own in details if QUANTITY in own]
        if not amounts[1:]:
            return dict(details[0])
        numeric = [own for own in amounts if not isinstance(own, str)]
        return {**details[0], QUANTITY: round(sum(numeric), 9) if numeric else " + ".join(map(str, amounts))}

    def printed(self) -> dict[str, Table]:
        """Each machine's table of the work that is not done yet, as text."""
        view, shown = self._view, dict.fromkeys((*_PRINTED, "mode", "with", "due", *self._headers.values()))
        names, found = [name for name in shown if name in self.columns], {}
        for machine, line in view.lines.items():
            steps = lists.with_joint_parts(view, [step for step in line if step.entry.past != DONE], ())
            rows = [self.row(step, _time_text, _due_text, _length_text) for step in steps]
            for row in (row for row, step in zip(rows, steps, strict=True) if not step.setup):
                row["setup_start"] = None
            header = [name if name in self._headers.values() else name.replace("_", " ") for name in names]
            found[machine] = filled(header, [[row[name] for name in names] for row in rows])
        return {machine: table for machine, table in found.items() if table[1]}


def _harmless(header: str) -> str:
    """A header that is not taken for one of ours when the plan is read again."""
    return header + CARRIED * bool(key(header) in _OURS or candidates(PLAN, [header]))


def _time_text(clock: Clock, time: int | None) -> str | None:
    return None if time is None else clock.time_text(time)


def _due_text(clock: Clock, time: int | None) -> str | None:
    return None if time is None else clock.due_text(time)


def _length_text(clock: Clock, length: int | None) -> str | None:
    return clock.length_text(length) if length else None
