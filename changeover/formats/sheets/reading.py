"""From tables to a problem."""

import gc
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from changeover.core import values
from changeover.core.calendars import covering, likely_end
from changeover.core.clock import PLAIN
from changeover.core.problem import Problem
from changeover.core.shifts import Shifts
from changeover.formats.sheets import cells, sources
from changeover.formats.sheets.book import Book
from changeover.formats.sheets.grid import Findings
from changeover.formats.sheets.orders import Orders
from changeover.formats.sheets.plant import Plant
from changeover.formats.sheets.setups import SetupTable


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
def read_tables(source: Any, kind: str, name: str, settings: Mapping[str, object], machines: int | None) -> Problem:
    """Raises one error that lists all that is wrong, and logs what was ignored or assumed."""
    findings = Findings()
    book = Book(sources.load(source, kind, settings.get("encoding"), findings), settings, findings)
    if not book.tables["jobs"].rows and not findings.errors:
        findings.error(book.tables["jobs"].grid.place, "it holds no job; add a header and a row for each")
    plant = Plant(book, None if machines is None else values.whole(machines, "--machines", low=1))
    orders, setups = Orders(book, plant), SetupTable(book, plant)
    _start_at_first_release(book, orders)
    book.settle(plant.seconds())

    # Sizes matter only beside capacities, so both are scaled to whole numbers.
    amounts: list[Any] = [*orders.columns["size"], *map(plant.capacity, plant.names)]
    size_factor = math.lcm(*{amount.denominator for amount in amounts if amount})
    built, weeks = plant.machines(size_factor), plant.weeks()
    orders.build(built, weeks, size_factor)
    families, entries = setups.build(built, orders)
    name = book.settings.get("name", cells.name) or name
    findings.raise_errors()
    problem = Problem(
        name=name,
        objective=tuple(map(book.clock.in_ticks, book.settings.objective)),
        machines=built,
        jobs=tuple(orders.jobs),
        operations=tuple(orders.operations),
        families=families,
        setups=entries,
        setup_rule=book.settings.setup_rule,
        clock=None if book.clock == PLAIN else book.clock,
        shifts=Shifts(weeks) if weeks else None,
    )
    findings.tell()
    return covering(problem, likely_end(problem)) if weeks else problem


def _start_at_first_release(book: Book, orders: Orders) -> None:
    """If every job has a release date, nothing can happen before the first."""
    pairs = list(zip(orders.columns["job"], orders.columns["release"], strict=True))
    dated = [(job, release) for job, release in pairs if isinstance(release, datetime)]
    if "start" not in book.settings.cells and dated and {job for job, _ in dated} == {job for job, _ in pairs}:
        book.start = min(book.local(release) for _, release in dated)
        book.findings.note(
            "", f"the plan begins at the first release, {book.start}; the setting start chooses another time"
        )
