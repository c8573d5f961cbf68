"""From a problem to the tables of a workbook."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import zip_longest

import numpy as np

from changeover.core.errors import InputError
from changeover.core.problems.derived.calendars import planned_stops
from changeover.core.problems.parts.clock import PLAIN, SYMBOLS, Clock, is_repeated, written
from changeover.core.problems.parts.items import NEXT_END, NEXT_START, PARALLEL, QUANTITY, UNIT, Operation, Setups
from changeover.core.problems.parts.modes import Work
from changeover.core.problems.parts.objective import COST, EARLINESS
from changeover.core.problems.parts.progress import Progress
from changeover.core.problems.problem import Problem
from changeover.formats.findings import Findings
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import MAX_CELLS, MAX_ROWS
from changeover.formats.sheets.cells.saving import Sheet
from changeover.formats.sheets.orders.setups import END, MARKS, RESTART, START
from changeover.formats.sheets.plant.needs import NeedReader
from changeover.formats.sheets.plant.risks import FAILURES
from changeover.formats.sheets.tables.matching import CARRIED
from changeover.formats.sheets.tables.schemas import JOBS, TABLES
from changeover.formats.sheets.tables.settings import SETTINGS, Settings
from changeover.formats.sheets.writing.materials import MATERIAL_COLUMNS, MaterialCells
from changeover.formats.sheets.writing.prices import JobPrices
from changeover.formats.sheets.writing.resources import by_day, needs_cell, resource_rows
from changeover.formats.sheets.writing.routes import Routes, wait_cells

JOB_COLUMNS = [name for name, column in JOBS.columns.items() if not column.extra]
RULE_COLUMNS = ("min_wait", "max_wait", "needs")
MACHINE_COLUMNS = ("machine", "available_from", "capacity", "initial_family", "batching", "setup_needs")
RESOURCE_COLUMNS = ("resource", "capacity", "day", "start", "end")
_STEP_COLUMNS = ("mode", "held_until", "same_machine_as", "transfer_batch", "part_of_step", "takes", "gives")
_HELD_UNTIL = {None: None, NEXT_START: "next step starts", NEXT_END: "next step ends"}
_FORBIDDEN = "forbidden"
_PROGRESS_COLUMNS = ("status", "started", "finished", "time_left", "percent_done")
Row = Sequence[object]
Alternative = tuple[str | None, int, str | None, int]
"""The machines of one row, with the duration, the needs and the cost there."""


def time_cell(clock: Clock, time: int | None) -> object:
    """A time as a date or a number. A date that a spreadsheet's own cells cannot hold exactly is text."""
    if time is None or clock.start is None:
        return None if time is None else clock.units(time)
    moment: datetime = clock.moment(time)
    return written(moment) if moment.microsecond or is_repeated(moment) else moment.replace(tzinfo=None)


def due_cell(clock: Clock, time: int | None) -> object:
    """A due date as it is typed: a date alone for the end of that day."""
    return (time is not None and clock.day_ended(time)) or time_cell(clock, time)


def progress_cells(clock: Clock, report: Progress | None) -> tuple[object, ...]:
    """The status, the two times, the time left, and the percentage that is done."""
    report = report or Progress()
    return (
        report.status and report.status.replace("_", " "),
        time_cell(clock, report.started),
        time_cell(clock, report.finished),
        None if report.left is None else clock.units(report.left),
        None if report.done is None else f"{100 * report.done:.12g}%",
    )


def with_unit(clock: Clock, header: str) -> str:
    """The header for a column of lengths, with the clock's unit."""
    return f"{header} ({SYMBOLS[clock.unit]})" if clock.unit else header


def detail_headers(problem: Problem) -> list[str]:
    """The headers of the operations' details, the quantity and its unit first."""
    found = dict.fromkeys(name for operation in problem.operations for name in operation.details)
    return sorted(found, key=lambda name: (name != QUANTITY, name != UNIT))


def sheet(table: str, header: Sequence[str], rows: Sequence[Row]) -> Sheet:
    """A table with help on each column."""
    columns = TABLES[table].columns
    helps = {name: columns[stem].help for name in header if (stem := name.partition(" (")[0]) in columns}
    return Sheet(table, header, rows, helps)


def tables(problem: Problem) -> list[Sheet]:
    """Raises an error that names all that a workbook cannot hold."""
    routes = Routes(problem)
    if obstacles := list(_obstacles(problem)):
        raise InputError(f"a workbook cannot hold {'; '.join(obstacles)}. Write the problem as .json instead")
    clock = problem.clock or PLAIN
    sheets = [
        _jobs(problem, clock, routes),
        _trimmed("precedence", _precedence_header(clock), ["transfer_batch"], list(routes.links(clock))),
        _machines(problem, clock),
        _trimmed("resources", RESOURCE_COLUMNS, ["pauses"], list(resource_rows(problem, partial(time_cell, clock)))),
        _trimmed(
            "materials",
            MATERIAL_COLUMNS,
            ["counted", "unlimited"],
            list(MaterialCells(problem).rows(partial(time_cell, clock))),
        ),
        _setups(problem, clock),
        sheet("downtime", ("machine", "start", "end"), list(_downtime(problem, clock))),
        sheet("shifts", ("machine", "day", "start", "end"), list(_shifts(problem, clock))),
        Sheet("settings", ("setting", "value", "help"), _settings(problem, clock, routes)),
    ]
    if any(len(table.rows) > MAX_ROWS or len(table.rows) * len(table.header) > MAX_CELLS for table in sheets):
        raise InputError("a workbook cannot hold tables this large; write the problem as .json instead")
    return [table for table in sheets if table.rows]


def _trimmed(table: str, usual: Sequence[str], others: Sequence[str], rows: Sequence[Row]) -> Sheet:
    """A table with its `usual` columns, and those `others` that have a cell."""
    header = [*usual, *others]
    kept = [c for c in range(len(header)) if c < len(usual) or any(row[c:] and row[c] is not None for row in rows)]
    return sheet(table, [header[c] for c in kept], [[row[c] for c in kept if c < len(row)] for row in rows])


def _machines(problem: Problem, clock: Clock) -> Sheet:
    names = [machine.name for machine in problem.machines]
    setups = dict.fromkeys(names, Setups()) | {name: own for own in problem.setups for name in own.machines or names}
    rows = [
        (
            *(m.name, time_cell(clock, m.available_from or None), m.capacity, m.initial_family),
            *(PARALLEL if m.batching == PARALLEL else None, needs_cell(setups[m.name], m.name)),
            *("yes" if m.unlimited else None, None if setups[m.name].pausable else "no"),
            _variation_cell(m.variation),
            *(time and clock.units(time) for time in (m.time_between_failures, m.time_to_repair)),
        )
        for m in problem.machines
    ]
    width = len(MACHINE_COLUMNS) - 2 * all(row[4:6] == (None, None) for row in rows)
    others = "unlimited", "setup_pausable", "variation", *(with_unit(clock, name) for name in FAILURES)
    return _trimmed("machines", MACHINE_COLUMNS[:width], [*MACHINE_COLUMNS[width:], *others], rows)


def _variation_cell(share: float | None) -> object:
    """A bare 1 or 2 could be the number of a product's variant."""
    return f"{share:.0%}" if share and share.is_integer() else share


def _precedence_header(clock: Clock) -> tuple[str, ...]:
    return "predecessor", "successor", with_unit(clock, "min_wait"), with_unit(clock, "max_wait")


def _obstacles(problem: Problem) -> Iterator[str]:
    items = [item.name for items in (problem.machines, problem.jobs, problem.operations) for item in items]
    clock = problem.clock or PLAIN
    found = {
        "operations that serve several jobs": [o.name for o in problem.operations if len(o.jobs) > 1],
        "names that a cell would change": [n for n in (*items, *problem.families) if values.name(n).strip() != n],
        "resources that a list of needs cannot name": _unlistable(problem),
        "materials that a list of amounts cannot name": MaterialCells(problem).unlistable(),
        "families named like a mark in the setups": [family for family in problem.families if family.lower() in MARKS],
        "a fraction as the factor of tardy_jobs": [
            "the objective"
            for level in problem.objective
            if len(level) > 1 and level.get("tardy_jobs", 0) % clock.ticks
        ],
        "the makespan as a goal beside just_in_time": ["the objective"]
        * (problem.just_in_time is not None and {"makespan": 1} in problem.objective),
        "prices with more than four decimals": JobPrices(problem).too_fine(),
        "a fraction as a factor in a sum with money": [
            "the objective"
            for level in problem.objective
            if {COST, EARLINESS} & level.keys() and clock.in_ticks(clock.in_units(level)) != level
        ],
    }
    for what, names in found.items():
        if names:
            yield f"{what} ({', '.join(map(repr, names[:3]))}{', ...' * (len(names) > 3)})"


def _unlistable(problem: Problem) -> list[str]:
    names = [resource.name for resource in problem.resources]
    reader, alike = NeedReader(names, Findings(), Settings(None, {}, Findings())), Counter(map(values.skeleton, names))

    def is_read(name: str) -> bool:
        with suppress(InputError):
            is_listed = reader.listed(f"{name}, {name} x2; {name} or {name}") == {name: 4}
            return is_listed and values.name(name).strip() == name
        return False

    return [name for name in names if alike[values.skeleton(name)] > 1 or not is_read(name) or name in values.BLANKS]


def _listable(names: Sequence[str]) -> bool:
    return not any(mark in name for name in names for mark in ",;|")


def _jobs(problem: Problem, clock: Clock, routes: Routes) -> Sheet:
    rows: list[Row] = []
    prices, outside = JobPrices(problem), {machine.name for machine in problem.machines if machine.unlimited}
    amounts, carried = MaterialCells(problem).listed, detail_headers(problem)
    for job in problem.jobs:
        weight, *money = prices.cells(job)
        dates = due_cell(clock, job.due), due_cell(clock, job.deadline), weight
        for o, step, lag in routes.steps(job.name):
            is_outside = not outside.isdisjoint(o.eligible(outside))
            is_implied = routes.are_chains and o.name == (f"{job.name}.{step}" if step else job.name)
            name = None if is_implied else o.name
            rest = (
                None if o.size == 1 else o.size,
                "yes" if o.pausable else "no" if is_outside else None,
                name,
                *progress_cells(clock, o.progress),
            )
            *waits, transfer = wait_cells(clock, lag)
            for mode, (machines, time, needs, cost) in _rows_of(problem, o):
                work, release = (job.name, step, clock.units(time), machines), time_cell(clock, o.release or None)
                rules = *waits, needs, mode, _HELD_UNTIL[o.held_until], o.same_machine_as, transfer, o.part_of
                flows = amounts((own := o.in_mode(mode and mode - 1)).takes), amounts(own.gives)
                extras = *money, prices.sum(cost or None), _variation_cell(o.variation), *map(o.details.get, carried)
                rows.append((*work, o.family, release, *dates, *rest, *rules, *flows, *extras))
    header = [
        with_unit(clock, name) if name in ("duration", "time_left", "min_wait", "max_wait") else name
        for name in (
            *JOB_COLUMNS,
            *_PROGRESS_COLUMNS,
            *RULE_COLUMNS,
            *_STEP_COLUMNS,
            *prices.header,
            "cost",
            "variation",
        )
    ]
    header += [name + CARRIED for name in carried]
    used = [c for c in range(len(header)) if any(row[c] is not None for row in rows)]
    return sheet("jobs", [header[c] for c in used], [[row[c] for c in used] for row in rows])


def _rows_of(problem: Problem, operation: Operation) -> list[tuple[int | None, Alternative]]:
    """Each with its mode, counted from 1."""
    works = enumerate(operation.works, 1)
    return [(mode if operation.modes else None, row) for mode, work in works for row in _alternatives(problem, work)]


def _alternatives(problem: Problem, work: Work) -> Iterator[Alternative]:
    duration, cost = work.duration, work.cost
    is_plain = all(isinstance(n, int) for n in work.uses.values()) and not any(m.unlimited for m in problem.machines)
    if isinstance(duration, int) and isinstance(cost, int) and is_plain:  # An empty cell is all but the unlimited.
        yield None, duration, needs_cell(work, ""), cost
        return
    groups: dict[tuple[int, str | None, int], list[str]] = {}
    for machine in work.eligible([m.name for m in problem.machines]):
        own = work.duration_on(machine) or 0, needs_cell(work, machine), work.cost_on(machine)
        groups.setdefault(own, []).append(machine)
    for own, machines in groups.items():
        yield from ((cell, *own) for cell in ([", ".join(machines)] if _listable(machines) else machines))


def _setups(problem: Problem, clock: Clock) -> Sheet:
    """A matrix; or where changeovers have costs, a row for each."""
    across, rows = (*problem.families, END), list(_setup_rows(problem, clock))
    if all(entry.cost is None for entry in problem.setups):
        return sheet(
            "setups", ("machine", with_unit(clock, "from \\ to"), *across), [(*own[:2], *own[2]) for own in rows]
        )
    price = JobPrices(problem).sum
    pairs = [
        (machines, side, family, time, price(cost))
        for machines, side, times, costs in rows
        for family, time, cost in zip_longest(across, times, costs)
        if time is not None
    ]
    return sheet("setups", ("machine", "from", "to", with_unit(clock, "duration"), "cost"), pairs)


def _setup_rows(problem: Problem, clock: Clock) -> Iterator[tuple[str | None, str, list[object], list[int]]]:
    """The machines, the family before, and the times and the costs to each family and to the end."""
    zeros = np.zeros((len(problem.families),) * 2, int)
    for entry in problem.setups:
        matrix, costs, barred = (zeros if own is None else own for own in (entry.matrix, entry.cost, entry.forbidden))
        rows: list[tuple[str, list[object], list[int]]] = []
        for f, family in enumerate(problem.families):
            times = [
                _FORBIDDEN if no else clock.units(time) for time, no in zip(matrix[f].tolist(), barred[f], strict=True)
            ]
            rows.append(
                (family, [*times, None if entry.final is None else clock.units(entry.final.item(f))], costs[f].tolist())
            )
        marked = ((mark, own) for mark, own in ((START, entry.initial), (RESTART, entry.restart)) if own is not None)
        rows += [(mark, list(map(clock.units, own.tolist())), []) for mark, own in marked]
        for machines in [", ".join(entry.machines) or None] if _listable(entry.machines) else entry.machines:
            yield from ((machines, *row) for row in rows)


def _downtime(problem: Problem, clock: Clock) -> Iterator[Row]:
    for machine, stops in planned_stops(problem).items():
        yield from ((machine, time_cell(clock, start), time_cell(clock, end)) for start, end in stops)


def _shifts(problem: Problem, clock: Clock) -> Iterator[Row]:
    for machine, week in problem.shifts.weeks.items() if problem.shifts else ():
        if problem.shifts and problem.shifts.since:  # Until then, the downtime has the closed times.
            yield machine, None, time_cell(clock, 0), time_cell(clock, problem.shifts.since)
        for start, end in week:
            yield from ((machine, *times) for times in by_day(start, end))


def _settings(problem: Problem, clock: Clock, routes: Routes) -> list[Row]:
    has_alternatives = any(len(_rows_of(problem, operation)) > 1 for operation in problem.operations)
    columns = {
        "cost=cost": any(work.cost for operation in problem.operations for work in operation.works),
        "step=step": not routes.are_chains,
        "mode=mode": any(operation.modes for operation in problem.operations),
    }
    given = {
        "name": problem.name,
        "start": clock.start,
        "unit": clock.unit and f"{clock.unit}s",
        "timezone": clock.timezone,
        "decimal": "point" if problem.materials else None,
        "objective": ", ".join(problem.labels()),
        "setup_rule": problem.setup_rule,
        "just_in_time": None if problem.just_in_time is None else clock.units(problem.just_in_time),
        "same_order": "yes" if problem.same_order else None,
        "several_machines": "alternatives" if has_alternatives else None,
        "max_wait_zero": "no_wait"
        if any(lag.max == 0 for o in problem.operations for lag in o.lags.values())
        else None,
        "column": "; ".join(choice for choice, is_needed in columns.items() if is_needed) or None,
    }
    return [(name, value, SETTINGS[name]) for name, value in given.items() if value is not None]
