"""A schedule as tables: a frame, a CSV file, or a workbook with a dispatch list for each machine."""

from collections.abc import Callable, Container, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from changeover.core.problems.parts.clock import Clock, written
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result
from changeover.core.schedules.schedule import DONE
from changeover.formats.sheets.cells import delimited, saving
from changeover.formats.sheets.cells.saving import Sheet
from changeover.formats.sheets.plans.names import KEY, is_fragile
from changeover.formats.sheets.plans.telling import REPLANNED_AT
from changeover.formats.sheets.tables.schemas import PLAN
from changeover.formats.sheets.writing import due_cell, progress_cells, time_cell, with_unit
from changeover.report.documents import answer_files
from changeover.report.sections import changes, lists, resources, stock, text
from changeover.report.sections.comparison import BECAME_LATE, MOVED, NEW_AND_LATE, Comparison
from changeover.report.sections.costs import Costs
from changeover.report.sections.dispatch import COLUMNS, RUN_TIME, Dispatch
from changeover.report.view import Step, View, lateness

_TO_FILL_IN = ("pinned", "status", "started", "finished", "time_left")
_OF_A_REPLAN = ("change", "past", "whole_work")
_LENGTHS = ("setup", RUN_TIME, "late", "time_left", "whole_work", "later by")
_TIMES = {"setup_start", "start", "end", "due", "deadline", "complete", "started", "finished"}
_TIMES |= {"old start", "new start", "promised before", "promised now", "held from", "held until"}
_TIMES |= {"send at", "expect back", "needed at", "moved at", "there at"}
_Row = Callable[[Step, Sequence[str]], list[object]]


def _exact(clock: Clock, time: int | None) -> object:
    return None if time is None else clock.moment(time) if clock.start else clock.units(time)


def _header(clock: Clock, names: Sequence[str] = COLUMNS) -> list[str]:
    return [with_unit(clock, n) if n in _LENGTHS or (n in _TIMES and not clock.start) else n for n in names]


def frame(result: Result, problem: Problem | None) -> Any:
    """One row for each operation. Lengths, and times that are no dates, are in the problem's unit."""
    import pandas as pd

    dispatch = Dispatch(view := View(result, problem))
    steps = [step for machine in view.lines for step in view.with_departed(machine)]
    rows = [dispatch.row(step, _exact, _exact) for step in steps]
    remarks: dict[str, list[object]] = {
        "pinned": [step.entry.pinned for step in steps],
        "past": [step.entry.past for step in steps],
        "whole_work": [step.entry.work and view.clock.units(step.entry.work) for step in steps],
    }
    needed = {name: cells for name, cells in remarks.items() if any(cells)}
    return pd.DataFrame(rows, columns=list(dispatch.columns)).assign(**needed)


def save(result: Result, problem: Problem | None, path: Path) -> None:
    """Write a workbook or a CSV file."""
    view = View(result, problem)
    clock, comparison, dispatch = view.clock, Comparison(view), Dispatch(view)
    lines = {machine: view.with_departed(machine) for machine in view.lines}
    entries = [step.entry for line in lines.values() for step in line]
    is_replan = bool(comparison) or view.now is not None or any(entry.past for entry in entries)
    columns = (*dispatch.columns, *_TO_FILL_IN, *_OF_A_REPLAN * is_replan)
    whole_row = partial(_whole_row, dispatch, clock, comparison)
    if path.suffix.lower() == ".xlsx":
        sheets = [
            _dispatch_list(view, name, line, comparison.kinds, whole_row, columns) for name, line in lines.items()
        ]
        differences = [_promises(clock, comparison), _moves(clock, comparison)] if comparison else []
        loads = resources.loads(view)
        held = [_holds(clock, loads)] if loads else []
        costs = Costs(view)
        money = [_declined(clock, costs)] * bool(view.data.optional) + [_order_costs(clock, costs)] * bool(costs)
        first = _summary(view, comparison, loads, costs), _late_jobs(view)
        dated = answer_files.sheets(result, view) if result.promises else []
        saving.save(path, [*first, *dated, *money, *differences, *held, *sheets, *_lists(view, loads)])
        return
    if not is_replan and not any(entry.pinned or entry.progress for entry in entries):
        columns = dispatch.columns
    keyed = any(is_fragile(entry.operation) for entry in entries)
    rows = (
        [written(cell) if isinstance(cell, datetime) else cell for cell in whole_row(step, columns)]
        + [KEY + step.entry.operation] * keyed
        for line in lines.values()
        for step in line
    )
    delimited.save(path, [_header(clock, (*columns, *["operation_key"] * keyed)), *rows])


def _whole_row(
    dispatch: Dispatch, clock: Clock, comparison: Comparison, step: Step, columns: Sequence[str]
) -> list[object]:
    entry = step.entry
    filled_in = ["yes" if entry.pinned else None, *progress_cells(clock, entry.progress)[:4]]
    replanned = [
        comparison.kinds.get(entry.operation),
        entry.past,
        None if entry.work is None else clock.units(entry.work),
    ]
    cells = dispatch.row(step) | dict(zip((*_TO_FILL_IN, *_OF_A_REPLAN), (*filled_in, *replanned), strict=True))
    return [cells[name] for name in columns]


def _lists(view: View, loads: list[resources.Load]) -> list[Sheet]:
    when = partial(time_cell, view.clock)
    found = stock.accounts(view)
    tables = {"To buy": stock.to_buy(found, when), "Stock over time": stock.over_time(found, when)}
    tables |= {"Who feeds whom": stock.feeding(found, when), "Outside work": lists.of_outside_work(view, when)}
    tables |= {f"For {name}": table for name, table in lists.of_people(view, loads, when).items()}
    return [Sheet(title, _header(view.clock, header), rows) for title, (header, rows) in tables.items() if rows]


def _dispatch_list(
    view: View, machine: str, line: list[Step], changed: Container[str], whole_row: _Row, columns: Sequence[str]
) -> Sheet:
    line = lists.with_joint_parts(view, line, changed)
    clock, rows = view.clock, [whole_row(step, columns) for step in line]
    for row, step in zip(rows, line, strict=True):
        for name in ("setup", "setup_start") * (not step.setup) + ("late",) * (not step.late):
            row[COLUMNS.index(name)] = None
    header = _header(clock, columns)
    helps = {
        shown: PLAN.columns[name].help for name, shown in zip(columns, header, strict=True) if name in PLAN.columns
    }
    late = frozenset(r for r, step in enumerate(line) if step.late)
    done = frozenset(r for r, step in enumerate(line) if step.entry.past == DONE)
    return Sheet(machine, header, rows, helps, alerts=late, faded=done)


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
    return Sheet("Late jobs", _header(clock, ("job", "due", "deadline", "complete", "late", "weight")), rows)


def _declined(clock: Clock, costs: Costs) -> Sheet:
    rows = [
        (job.name, due_cell(clock, job.due), due_cell(clock, job.deadline), costs.number(costs.rejection(job)))
        for job in costs.declined
    ]
    return Sheet("Declined", _header(clock, ("job", "due", "deadline", "cost of declining")), rows)


def _order_costs(clock: Clock, costs: Costs) -> Sheet:
    rows = [
        (job.name, due_cell(clock, job.due), time_cell(clock, end), *map(costs.number, (*sums, sum(sums))))
        for job, end, *sums in costs.orders()
    ]
    header = ("job", "due", "complete", "cost of being late", "cost of being early", "cost of work", "cost in all")
    return Sheet("Order costs", _header(clock, header), rows)


def _holds(clock: Clock, loads: list[resources.Load]) -> Sheet:
    """A list of work for each resource. Its headers are none of a plan's, so that it is not read back as one."""
    rows = [
        (
            *(hold.resource, hold.amount, time_cell(clock, hold.start), time_cell(clock, hold.end)),
            *("setup" if hold.is_setup else "work", hold.operation, machine),
        )
        for load in loads
        for hold, machine in load.holds
    ]
    return Sheet(
        "Resource use", _header(clock, ("crew or tool", "amount", "held from", "held until", "for", "of", "at")), rows
    )


def _moves(clock: Clock, comparison: Comparison) -> Sheet:
    rows = [
        (
            *(move.was.operation, move.kind, move.was.machine, move.step.entry.machine),
            *(time_cell(clock, move.was.start), time_cell(clock, move.step.entry.start)),
            clock.units(move.step.entry.start - move.was.start),
        )
        for move in comparison.moves
    ]
    shifted = frozenset(r for r, move in enumerate(comparison.moves) if move.kind != MOVED)
    return Sheet("Changes", _header(clock, changes.MOVE_COLUMNS), rows, faded=shifted)


def _promises(clock: Clock, comparison: Comparison) -> Sheet:
    rows = [
        (
            *(promise.job.name, due_cell(clock, promise.due)),
            *(time_cell(clock, promise.before), time_cell(clock, promise.after)),
            *(clock.units(promise.slip) if promise.slip else None, promise.verdict or None),
        )
        for promise in comparison.promises
    ]
    alerts = (r for r, promise in enumerate(comparison.promises) if promise.verdict in (BECAME_LATE, NEW_AND_LATE))
    return Sheet("Promises", _header(clock, changes.PROMISE_COLUMNS), rows, alerts=frozenset(alerts))


def _summary(view: View, comparison: Comparison, loads: list[resources.Load], costs: Costs) -> Sheet:
    result, clock = view.result, view.clock

    def figures(name: str, *numbers: int | None) -> list[object]:
        unit = clock.symbol(name)
        return [f"{name} ({unit})" if unit else name, *(None if n is None else clock.value(name, n) for n in numbers)]

    levels = list(zip(result.levels, result.objective or (), result.bound, strict=False))
    sections: list[tuple[Sequence[object], Sequence[Sequence[object]]]] = [
        (("objective", "value", "bound"), [figures(*level) for level in levels]),
        costs.breakdown(costs.number),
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
        resources.use_table(view, loads),
        (("broken rule", "explanation"), [(violation.rule, violation.message) for violation in result.violations]),
        (("how the file was read", None), [("assumed", line) for line in view.problem.assumptions]),
    ]
    if result.changes:
        gains = [
            figures(name, was, now, was - now)
            for (name, now, _), was in zip(levels, result.changes.before, strict=False)
        ]
        sections.insert(1, (changes.gains(result)[0], gains))
    rows: list[Sequence[object]] = [("status", result.status), ("method", result.method), ("seconds", result.seconds)]
    rows += [("begins", time_cell(clock, 0)), ("ends", time_cell(clock, view.end))] * bool(clock.start)
    if view.now is not None:
        rows.append((REPLANNED_AT, time_cell(clock, view.now)))
    rows += [("note", line) for line in (*changes.sentences(result, comparison), *text.remarks(result))]
    headings = set()
    for header, body in (section for section in sections if section[1]):
        headings.add(len(rows) + 1)
        rows += [(), header, *body]
    return Sheet("Summary", ("plan", result.problem), rows, headings=frozenset(headings))
