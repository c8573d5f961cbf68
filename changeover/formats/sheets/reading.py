"""From tables to a problem."""

import gc
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from changeover.core import values as checked
from changeover.core.problems.calendars import covering_work
from changeover.core.problems.clock import PLAIN
from changeover.core.problems.problem import Problem, assuming
from changeover.core.problems.resources import Resource
from changeover.core.problems.shifts import Shifts
from changeover.formats.findings import Findings, quoted
from changeover.formats.sheets import sense
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.orders import families, time_columns
from changeover.formats.sheets.orders.costs import Costs, choose_costs
from changeover.formats.sheets.orders.jobs import Orders
from changeover.formats.sheets.orders.reports import with_progress
from changeover.formats.sheets.orders.setups import SetupTable
from changeover.formats.sheets.orders.steps import Steps
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.needs import NeedReader
from changeover.formats.sheets.plant.resources import ResourceTables
from changeover.formats.sheets.plant.shift_tables import ShiftTables
from changeover.formats.sheets.plant.stops import StopTables
from changeover.formats.sheets.plant.working_time import working_time
from changeover.formats.sheets.tables import accounts, sources, wide
from changeover.formats.sheets.tables.choices import NOTHING
from changeover.formats.sheets.tables.matching import positions_of
from changeover.formats.sheets.tables.recognition import Recognition
from changeover.formats.sheets.vocabulary import key

_SOURCES = {"xlsx": "sheet", "folder": "file", "csv": "file", "frame": "frame"}
_LISTED_HEADERS = 60


@contextmanager
def _uncollected() -> Iterator[None]:
    """Reading makes millions of objects and no cycles. Python's collector would take a third of the time over them."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_uncollected()
def read_tables(
    source: Any, kind: str, name: str, settings: Mapping[str, object], machines: int | None, findings: Findings
) -> Problem:
    """Raises one error that lists all that is wrong. `findings` also hears how the tables were understood."""
    count = None if machines is None else checked.whole(machines, "--machines", low=1)
    encoding = None if settings.get("encoding") is None else str(settings["encoding"])
    found = Recognition(sources.find(source, kind, encoding, findings), _SOURCES[kind], settings, findings)
    _unfold_wide_table(found)
    book = Book(found, findings)
    try:
        problem = _problem(book, name, count)
    finally:
        _close(book)
    findings.raise_errors()
    assert problem is not None
    problem = assuming(problem, *findings.assumptions())
    return covering_work(problem)


def _unfold_wide_table(found: Recognition) -> None:
    table, setting = found.tables.get("operations", found.tables["jobs"])[0], found.settings["several_machines"]
    listed = found.tables.get("machines", [])
    names = {name for own in listed for one in own.candidates.get("machine", ()) for name in own.names(one.position)}
    if columns := wide.machine_columns(table, names, setting):
        wide.unfold(table, columns, setting)


def _problem(book: Book, name: str, count: int | None) -> Problem | None:
    """None if there are errors. All columns are chosen first, since their units decide the clock's."""
    findings = book.findings
    if not book.tables["jobs"].rows and not findings.errors:
        findings.error(book.tables["jobs"].grid.place, "it holds no job; add a header and a row for each")
    joined = Joined(book)
    prices = choose_costs(book, joined)
    if joined.steps.body:
        time_columns.choose(book, joined, book.tables["machines"])
    if not all(table.rows for table in (joined.orders, joined.steps)):
        return None
    plant = Plant(book, joined, count)
    families.choose(joined, book.tables["setups"].require_all(), plant)
    steps = Steps(joined, book.settings["several_machines"])

    crews = ResourceTables(book)
    needs = NeedReader(crews.names, findings)
    orders, setups = Orders(book, joined, plant, steps, needs), SetupTable(book, plant, needs)
    needs.close()
    _start_at_first_release(book, joined, orders)
    stops, shift_tables, _ = StopTables(book, plant), ShiftTables(book, plant), plant.available
    book.settle(shift_tables.seconds + crews.seconds, orders.work())

    clock, place = book.ticks.clock, book.tables["shifts"].grid.place
    overtime = crews.last_overtime(clock, weeks := crews.weeks())
    shifts, closed = working_time(shift_tables.hours, plant.names, clock, findings, place, overtime)
    if weeks:
        since = shifts.since if shifts else overtime
        shifts = Shifts(shifts.weeks if shifts else {}, since, since, weeks)
    resources = (*crews.build(clock, weeks, shifts.since if shifts else 0), *map(Resource, needs.unlisted.values()))
    for machine, own in stops.by_machine().items():
        closed[machine] = [*closed.get(machine, ()), *own]
    # Sizes matter only beside capacities, so both are scaled to whole numbers.
    amounts: list[Any] = [*orders.columns["size"], *plant.capacities.values()]
    size_factor = math.lcm(*{amount.denominator for amount in amounts if amount})
    machines = plant.machines(size_factor, closed)
    costs = Costs(book, joined, plant, prices)
    clock = orders.build(machines, shifts.weeks if shifts else {}, size_factor, costs)
    family_names, entries = setups.build(machines, orders)
    name = book.settings.get("name", values.name) or name
    if not joined.jobs and not findings.errors:
        findings.error(joined.orders.grid.place, "no order has an operation; check the columns that join the two")
    if findings.errors:
        return None
    problem = Problem(
        name=name,
        objective=tuple(map(clock.in_ticks, costs.objective(orders.jobs))),
        machines=machines,
        jobs=tuple(orders.jobs),
        operations=tuple(with_progress(book, joined, orders.operations, orders.rows)),
        families=family_names,
        setups=entries,
        idle_families=tuple(setups.idle) if entries else (),
        setup_rule=book.settings["setup_rule"] or "anticipatory",
        resources=resources,
        clock=None if clock == PLAIN else clock,
        shifts=shifts,
    )
    sense.check(problem, book, joined, plant, orders, list(setups.named))
    return problem


def _start_at_first_release(book: Book, joined: Joined, orders: Orders) -> None:
    """If every job has a release date, nothing can happen before the first."""
    pairs = [
        pair for name in ("release", "order_release") for pair in zip(joined.jobs, orders.columns[name], strict=True)
    ]
    dated = [(job, release) for job, release in pairs if isinstance(release, datetime)]
    if "start" not in book.settings.cells and dated and {job for job, _ in dated} == set(joined.jobs):
        book.start = min(book.local(release) for _, release in dated)
        text = f"the plan begins at the first release, {book.start}; the setting start chooses another time"
        book.findings.note("", text)


def _close(book: Book) -> None:
    """Say what is left to say of the columns and the notation."""
    for table in book.every_table:
        accounts.close(table)
    for setting, assumed in book.notation.assumed.items():
        is_guess = setting == "date_order" and book.notation.is_order_a_guess
        (book.findings.warn if is_guess else book.findings.note)("", assumed)
    for choice in book.settings.choices:
        tables = [
            table for table in book.every_table if any(own.header == choice.header for own in table.schema.choices)
        ]
        is_found = any(positions_of(choice, table.header) for table in tables)
        if choice.table != "plan" and key(choice.header or "") not in NOTHING and not is_found:
            headers = dict.fromkeys(
                cell for table in tables or book.every_table for cell in table.header if cell is not None
            )
            text = f"no table has the header {choice.header!r}; there are {quoted(headers, _LISTED_HEADERS)}"
            (book.findings.error if choice.name else book.findings.note)("--column", text)
