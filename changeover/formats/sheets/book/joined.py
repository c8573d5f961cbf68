"""Orders, their operations and their products, joined into one row for each operation."""

from collections.abc import Callable
from typing import Any

from changeover.formats.findings import quoted
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.ticks import Place
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.schemas import VAGUE_JOB
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.tables.totals import rough

_OF_JOB = ("due", "deadline", "weight", "priority")
_OF_STEP = ("step", "operation", "setup", "base_quantity", *signs.TIMES)
_OF_PRODUCT = ("family", "machines", "setup")
_UNMATCHED = "or give --setting unmatched=skip to leave them out"


class Joined:
    """`steps` is the table with a row for each operation. It is that of the `orders`, if there is only one.

    Rows count from 0. Where several tables have a column, the first that has the cell counts.
    """

    def __init__(self, book: Book) -> None:
        self._book, self.orders = book, book.tables["jobs"]
        self.steps = book.tables.get("operations", self.orders)
        self.by_product = False
        self._at: dict[Table, list[int | None] | None] = {self.steps: None}
        self.orders.require("job")
        self.jobs = _job_names(self.orders)
        if self.steps is not self.orders:
            self._join_operations()
        if products := book.tables.get("products"):
            self._join_products(products)
        self.tables = list(self._at)

    def __len__(self) -> int:
        return len(self.jobs)

    def _join_operations(self) -> None:
        orders, steps = self.orders, self.steps
        self.by_product = signs.joined_by(orders, steps) == "family"
        if not self.by_product and not steps.require("job"):
            self.jobs, self._at = [], {steps: [], orders: []}
            return
        _, mine, theirs = signs.link(orders, steps, "family" if self.by_product else "job")
        if self.by_product:
            orders.explained[mine] = steps.explained[theirs] = "product"
            self._drop_from_routing()
        elif "job" in orders:
            steps.take("job", theirs)
            orders.explained[mine] = "job"
        self._note_link(steps, mine, theirs)
        wanted = orders.names(mine) if "job" in orders else []
        rows = _Lookup(steps.names(theirs) if self.by_product else _job_names(steps, choose=False))
        found = [rows.find(key) for key in wanted]
        self._check_matches(found, rows)
        pairs = [(k, s) for k, own in enumerate(found) for s in own]
        self._at = {steps: [s for _, s in pairs], orders: [k for k, _ in pairs]}
        self.jobs = [self.jobs[k] for k, _ in pairs]
        for name in _OF_JOB:
            if name in orders:
                steps.drop(name, "the orders' own counts")
        for name in (*_OF_STEP, *["machines"] * ("machines" in steps)):
            orders.drop(name, "the operations say it")

    def _note_link(self, table: Table, mine: int, theirs: int) -> None:
        if self.orders.rows:
            text = f"joined by {table.title(theirs)!r} to {self.orders.title(mine)!r} in {self.orders.grid.place}"
            table.findings.note(table.grid.place, text)

    def _drop_from_routing(self) -> None:
        steps = self.steps
        for name in ("job", "size", *_OF_JOB):
            steps.drop(name)
        if "quantity" in steps and "quantity" in self.orders:
            cure = f"if the times are for so many pieces, give {steps.cure('base_quantity', 'quantity')}"
            steps.findings.warn(
                steps.grid.place, f"the orders' quantity counts, and not {steps.title('quantity')!r}; {cure}"
            )
            steps.drop("quantity")

    def _check_matches(self, found: list[list[int]], rows: "_Lookup") -> None:
        orders, findings, first_rows = self.orders, self._book.findings, dict[str | None, int]()
        for row, job in zip(orders.rows, self.jobs, strict=True):
            if job is not None and first_rows.setdefault(job, row) != row:
                cure = 'remove one, or join two columns, as in --column "job=Order+Line"'
                orders.error(row, "job", f"{job!r} stands in row {first_rows[job]} too; {cure}")
        idle = [job for job, own in zip(self.jobs, found, strict=False) if job and not own]
        strays = [] if self.by_product else rows.unused()
        for table, names, lack in ((orders, idle, "operations"), (self.steps, strays, "order")):
            if names and self._book.settings["unmatched"] == "skip":
                findings.warn(table.grid.place, f"left out {quoted(names)}, for want of {lack}")
            elif names:
                findings.error(
                    table.grid.place, f"found no {lack} for {quoted(names)}; add what is missing, {_UNMATCHED}"
                )
        if rows.respelt:
            findings.note(self.steps.grid.place, "{!r} and its like were matched with {!r}".format(*rows.respelt))

    def _join_products(self, products: Table) -> None:
        _, mine, theirs = signs.link(self.orders, products, "family")
        rows = _Lookup(products.names(theirs))
        found = [next(iter(rows.find(key)), None) for key in self.orders.names(mine)]
        for name in list(products.taken):
            if name not in _OF_PRODUCT or (name != "family" and self.source(name)):
                products.drop(name)
        self._note_link(products, mine, theirs)
        self.orders.explained[mine] = products.explained[theirs] = "product"
        self._at[products] = self.spread(self.orders, found)

    def spread(self, table: Table, column: list[Any]) -> list[Any]:
        """A table's column, with a value for each of our rows."""
        at = self._at[table]
        return column if at is None else [None if k is None else column[k] for k in at]

    def source(self, name: str) -> Table | None:
        """The first table that has a column."""
        return next((table for table in self._at if name in table), None)

    def columns(self, name: str, read: Callable[[Table], list[Any]]) -> list[list[Any]]:
        """A column as each table has it that does."""
        return [self.spread(table, read(table)) for table in self._at if name in table]

    def column(self, name: str, read: Callable[[Table], list[Any]]) -> list[Any]:
        """A column, by `read` for one table."""
        first, *others = self.columns(name, read) or [[None] * len(self)]
        for other in others:
            first = [own if own is not None else spare for own, spare in zip(first, other, strict=True)]
        return first

    def read(self, name: str, convert: Callable[[Any], Any], blanks: bool = True) -> list[Any]:
        """The same by a reader of cells."""
        return self.column(name, lambda table: table.read(name, convert, blanks, required=False))

    def row(self, k: int, table: Table | None = None) -> int:
        """The number of a row in the steps' table, or in another."""
        table = table or self.steps
        at = self._at[table]
        index = k if at is None else at[k]
        return table.top if index is None else table.rows[index]

    def place(self, k: int, name: str) -> Place:
        """Where a cell stands."""
        table = self.source(name) or self.steps
        return table, self.row(k, table), name

    def error(self, k: int, name: str, text: object) -> None:
        """Report an error in a cell."""
        table, row, _ = self.place(k, name)
        table.error(row, name, text)

    def is_faulty(self, k: int) -> bool:
        """Whether a cell of a row could not be read."""
        return any(table.faulty and self.row(k, table) in table.faulty for table in self.tables)


class _Lookup:
    """Rows by their key. One that no row has may be spelt a little otherwise: 000123 for 123."""

    def __init__(self, keys: list[str | None]) -> None:
        self._rows: dict[str, list[int]] = {}
        for k, key in enumerate(keys):
            if key is not None:
                self._rows.setdefault(key, []).append(k)
        self._spellings: dict[str, list[str]] = {}
        self._used: set[str] = set()
        self.respelt: tuple[str, str] | None = None

    def find(self, key: str | None) -> list[int]:
        if key is None:
            return []
        if key not in self._rows:
            for known in () if self._spellings else self._rows:
                self._spellings.setdefault(values.skeleton(known), []).append(known)
            if len(alike := self._spellings.get(values.skeleton(key), [])) != 1:
                return []
            self.respelt, key = (alike[0], key), alike[0]
        self._used.add(key)
        return self._rows[key]

    def unused(self) -> list[str]:
        return [key for key in self._rows if key not in self._used]


def _job_names(table: Table, choose: bool = True) -> list[str | None]:
    if choose and table.meaning("job") in VAGUE_JOB:
        _prefer_order_number(table)
    grouped = _is_grouped(table)
    names = table.read("job", values.name, blanks=False, required=not grouped)
    if grouped:
        table.findings.note(table.grid.place, "a row without a job was taken for the next step of the job above it")
        for k in range(1, len(names)):
            names[k] = names[k] or names[k - 1]
    return names


def _prefer_order_number(table: Table) -> None:
    """An id may number the rows, and a name be the customer's. They serve only if each row is one order either way."""
    own = table.taken["job"].position
    for c in (found.position for found in table.candidates["job"] if found.match.meaning not in VAGUE_JOB):
        numbers = table.names(c)
        if None not in numbers and min(len(set(numbers)), len(set(table.names(own)))) < len(table.rows):
            if len(set(zip(numbers, table.names(own), strict=True))) > min(
                len(set(numbers)), len(set(table.names(own)))
            ):
                text = f"{table.title(c)!r} was taken for the job; {table.cure('job', own)} takes the other"
                table.findings.warn(table.grid.place, text)
                table.take("job", c)
            return


def _is_grouped(table: Table) -> bool:
    """Whether each job is named in its first row only, and the steps count upwards below it."""
    jobs = table.raw("job")
    if None not in jobs or jobs[0] is None:
        return False
    steps = [table.taken["step"].position] if "step" in table else table.named("sequence step_other")
    steps += [table.taken["operation"].position] if "operation" in table else []
    named = [job for job in jobs if job is not None]
    if not steps or len(set(named)) < len(named):
        return False
    numbers = [rough(cell) for cell in table.cells(steps[0])]
    pairs = ((numbers[k - 1], numbers[k]) for k, job in enumerate(jobs) if job is None)
    return all(before is not None and own is not None and before < own for before, own in pairs)
