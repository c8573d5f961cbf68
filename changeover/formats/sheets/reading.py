"""From tables to a problem."""

import math
from collections.abc import Mapping
from typing import Any

from changeover.core import values as checked
from changeover.core.memory import without_collection
from changeover.core.problems.building.splitting import Splitter
from changeover.core.problems.derived.calendars import covering_work
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.resources import Resource, capped
from changeover.core.problems.parts.shifts import Shifts
from changeover.core.problems.problem import Problem, assuming
from changeover.formats.findings import Findings, quoted
from changeover.formats.layout import Layout
from changeover.formats.sheets import near_names, sense
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.values import truth
from changeover.formats.sheets.orders import families, time_columns
from changeover.formats.sheets.orders.attribute_setups import AttributeSetupTable
from changeover.formats.sheets.orders.attributes import Attributes, named_columns
from changeover.formats.sheets.orders.costs import Costs, choose_costs
from changeover.formats.sheets.orders.details import with_details
from changeover.formats.sheets.orders.jobs import Orders
from changeover.formats.sheets.orders.reports import with_progress
from changeover.formats.sheets.orders.setups import SetupTable
from changeover.formats.sheets.orders.waits import with_last_waits
from changeover.formats.sheets.plant import outside
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.needs import NeedReader
from changeover.formats.sheets.plant.resources import ResourceTables
from changeover.formats.sheets.plant.shift_tables import ShiftTables
from changeover.formats.sheets.plant.skills import Skills
from changeover.formats.sheets.plant.stops import StopTables
from changeover.formats.sheets.plant.working_time import working_time
from changeover.formats.sheets.stock.flows import Flows
from changeover.formats.sheets.tables import accounts, signs, sources, wide
from changeover.formats.sheets.tables.matching import positions_of
from changeover.formats.sheets.tables.named_columns import NOTHING
from changeover.formats.sheets.tables.recognition import Recognition
from changeover.formats.sheets.tables.weekdays import hours_of_machines, unfold_weekdays
from changeover.formats.sheets.unread.asking import ask_about_unread
from changeover.formats.sheets.vocabulary import key

_SOURCES = {"xlsx": "sheet", "folder": "file", "csv": "file", "frame": "frame"}
_LISTED_HEADERS = 60


@without_collection()
def read_tables(
    source: Any,
    kind: str,
    name: str,
    settings: Mapping[str, object],
    layout: Layout,
    machines: int | None,
    findings: Findings,
) -> Problem:
    """Raises one error that lists all that is wrong or open. `findings` also hears how the tables were understood."""
    count = None if machines is None else checked.whole(machines, "--machines", low=1)
    encoding = settings.get("encoding") or dict(layout.settings).get("encoding")
    listed = sources.find(source, kind, str(encoding) if encoding else None, findings)
    found = Recognition(listed, _SOURCES[kind], settings, layout, findings)
    _unfold(found)
    book = Book(found, findings)
    try:
        problem = _problem(book, found, name, count)
    finally:
        _close(book)
    findings.raise_errors()
    assert problem is not None
    return covering_work(assuming(problem, *findings.assumptions()))


def _unfold(found: Recognition) -> None:
    """Turn a column for each machine, or for each weekday, into rows."""
    table, setting = found.tables.get("operations", found.tables["jobs"])[0], found.settings["several_machines"]
    if columns := wide.machine_columns(table, signs.listed_machines(found.tables.get("machines", ())), setting):
        wide.unfold(table, columns, setting)
    for machines in found.tables.get("machines", ()):
        if hours := hours_of_machines(machines, found.settings["hidden_rows"]):
            found.tables.setdefault("shifts", []).append(hours)
    for name in ("shifts", "breaks", "resources"):
        for table in found.tables.get(name, ()):
            unfold_weekdays(table)


def _problem(book: Book, found: Recognition, name: str, count: int | None) -> Problem | None:
    """The problem, or None while there are errors or questions.

    All columns are chosen first, since their units decide the clock's.
    """
    findings = book.findings
    if not book.tables["jobs"].rows and not findings.errors:
        findings.error(book.tables["jobs"].grid.place, "it holds no job; add a header and a row for each")
    joined = Joined(book)
    prices = choose_costs(book, joined)
    if joined.steps.body:
        time_columns.choose(book, joined, book.tables["machines"])
    if not (joined.jobs and joined.orders.rows and joined.steps.rows):
        if not findings.errors and not findings.questions:
            why = "every order is left out" if joined.left_out else "no order has an operation"
            findings.error(joined.orders.grid.place, f"{why}, so there is nothing to plan")
        return None
    plant = Plant(book, joined, count)
    columns = named_columns(book, joined) if book.tables["setups"].require_all().rows else {}
    families.choose(joined, book.tables["setups"], plant, bool(columns))
    family = families.speller(book, joined)
    attributes = Attributes(book, joined, plant, columns, family) if columns else None
    if attributes is None:
        plant.initial = {machine: own and family(own) for machine, own in plant.initial.items()}

    crews, shift_tables = ResourceTables(book), ShiftTables(book, plant)
    outside.count_days(book, joined, plant.lists, plant.unlimited, shift_tables.hours)
    needs = NeedReader(crews.names, findings, book.settings, Skills(book, plant.lists.known, crews.names))
    of_rows = attributes.families if attributes else joined.read("family", family, blanks=False)
    orders = Orders(book, joined, plant, needs, of_rows)
    arguments = book, plant, needs, family
    setups = AttributeSetupTable(*arguments, attributes) if attributes else SetupTable(*arguments)
    needs.close()
    flows = Flows(book, joined, orders)
    people = [*crews.names, *needs.unlisted.values()]
    stops, _ = StopTables(book, plant, people), plant.available
    plant.read_risks()
    book.settle(shift_tables.seconds + crews.seconds or [0] * bool(shift_tables.hours), orders.work())

    clock, place = book.ticks.clock, book.tables["shifts"].grid.place
    overtime = crews.last_overtime(clock, weeks := crews.weeks())
    shifts, closed = working_time(shift_tables.hours, plant.names, plant.unlimited, clock, findings, place, overtime)
    if weeks:
        since = shifts.since if shifts else overtime
        shifts = Shifts(shifts.weeks if shifts else {}, since, since, weeks)
    resources = (*crews.build(clock, weeks, shifts.since if shifts else 0), *needs.resources())
    stopped, absent = stops.in_ticks()
    for machine, own in stopped.items():
        closed[machine] = [*closed.get(machine, ()), *own]
    # Sizes matter only beside capacities, so both are scaled to whole numbers.
    amounts: list[Any] = [*orders.columns["size"], *plant.capacities.values()]
    size_factor = math.lcm(*{amount.denominator for amount in amounts if amount})
    machines = plant.machines(size_factor, closed)
    costs = Costs(book, joined, plant, prices)
    clock = orders.build(machines, shifts.weeks if shifts else {}, size_factor, costs)
    family_names, entries = setups.build(machines, orders, costs.of_setups)
    objective = tuple(map(clock.in_ticks, costs.objective(orders.jobs)))
    operations, materials = flows.apply(with_progress(book, joined, orders.operations, orders.rows))
    detailed = with_details(book, joined, operations, orders.rows)
    name = book.settings.get("name", values.name) or name

    sense.check(book, joined, plant, orders, setups)
    if not book.settings.is_literal:
        named = [*people, *stops.strangers]
        sense.ask_about_slips(book, "resource", near_names.slips(people, named[len(crews.names) :]))
    same_order = bool(book.settings.get("same_order", truth))
    ask_about_unread(book, found, joined, plant, people, list(setups.named))
    if findings.errors or findings.questions:
        return None
    splitter = Splitter(machines, detailed, orders.splits)
    problem = Problem(
        name=name,
        objective=objective,
        machines=machines,
        jobs=tuple(orders.jobs),
        operations=splitter.parts(),
        families=family_names,
        setups=entries,
        idle_families=tuple(setups.idle) if entries else (),
        setup_rule=book.settings["setup_rule"] or "anticipatory",
        resources=tuple(_without(resource, absent.get(resource.name)) for resource in resources),
        materials=materials,
        just_in_time=None if book.just_in_time is None else book.ticks(book.just_in_time),
        same_order=same_order,
        clock=None if clock == PLAIN else clock,
        shifts=shifts,
    )
    return with_last_waits(splitter.sharing_setups(problem), orders.last_waits)


def _without(resource: Resource, absences: list[tuple[int, int]] | None) -> Resource:
    return capped(resource, [(*absence, 0) for absence in absences]) if absences else resource


def _close(book: Book) -> None:
    """Say what is left to say of the columns and the notation."""
    for table in (table for table in book.every_table if table.top):
        accounts.close(table)
    for assumed in book.notation.assumed.values():
        book.findings.note("", assumed)
    for choice in book.settings.choices:
        applied = [
            (table, own) for table in book.every_table for own in table.schema.choices if own.given == choice.given
        ]
        is_found = any(positions_of(own, table.header) for table, own in applied)
        if choice.table == "plan" or key(choice.header or "") in NOTHING or is_found:
            continue
        tables = [table for table, _ in applied] or book.every_table
        headers = dict.fromkeys(cell for table in tables for cell in table.header if cell is not None)
        text = f"no table has the header {choice.header!r}"
        if choice.name and not choice.is_saved:
            book.findings.error("--column", f"{text}; there are {quoted(headers, _LISTED_HEADERS)}")
        elif choice.name or not choice.is_saved:
            book.findings.note("the layout" if choice.is_saved else "--column", text)
