"""Orders, their operations and their products, joined into one row for each operation."""

from collections.abc import Callable
from typing import Any

from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book import rows as work_rows
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.statuses import finished_rows, leave_out_cancelled
from changeover.formats.sheets.book.ticks import Place
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.schemas import OF_JOB, OF_PRODUCT, OF_STEP
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.tables.totals import rough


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
        work_rows.choose_job(self.orders)
        self.left_out = self._tidy(self.orders)
        """The orders that are cancelled."""
        if self.steps is self.orders:
            work_rows.leave_out_sums(self.orders, book.settings)
        self.jobs = self._job_names(self.orders)
        if self.steps is not self.orders:
            self._join_operations()
        if products := book.tables.get("products"):
            self._join_products(products)
        self.tables = list(self._at)
        reporting = dict.fromkeys((self.steps, self.orders))
        columns = (self.spread(own, finished_rows(own, book.settings)) for own in reporting)
        self.finished: list[bool] = list(map(any, zip(*columns, strict=True))) if self.jobs else []
        """By their status. Such rows are not planned, so what they lack is no matter."""

    def __len__(self) -> int:
        return len(self.jobs)

    def _tidy(self, table: Table) -> set[str]:
        """Give each row its order, and remove those that are cancelled. Returns the orders of which nothing is left."""
        if "job" in table and not table.taken["job"].others:
            work_rows.fill_children(table, table.taken["job"].position, self._book.settings)
        return leave_out_cancelled(table, self._book.settings, list(map(values.name_or_none, table.raw("job"))))

    def _job_names(self, table: Table) -> list[str | None]:
        meant = self._book.settings.words["job"]
        return [name and meant.get(name, name) for name in table.read("job", values.name, blanks=False)]

    def _join_operations(self) -> None:
        orders, steps = self.orders, self.steps
        bridge = next((own for own in self._book.all("products") if signs.is_bridge(orders, own, steps)), None)
        self.by_product = bool(bridge) or signs.joined_by(orders, steps) == "family"
        if not self.by_product and not steps.require("job"):
            self.jobs, self._at = [], {steps: [], orders: []}
            return
        _, mine, theirs = signs.link(bridge or orders, steps, "family" if self.by_product else "job")
        if self.by_product:
            _explain_keys(bridge or orders, mine, steps, theirs)
            work_rows.fill_children(steps, theirs, self._book.settings)
            self._drop_from_routing()
        elif "job" in orders:
            steps.take("job", theirs)
            orders.explained[mine] = "job"
            self.left_out |= self._tidy(steps)
            lost = set(map(values.skeleton, self.left_out))
            steps.keep([values.skeleton(values.name_or_none(cell) or "") not in lost for cell in steps.raw("job")])
        self._note_link(steps, theirs, bridge or orders, mine)
        wanted = [] if "job" not in orders else self._routings(bridge, mine) if bridge else self._keys(mine)
        rows = _Lookup(steps.names(theirs) if self.by_product else self._job_names(steps))
        found = [rows.find(key) for key in wanted]
        self._check_matches(found, rows)
        pairs = [(k, s) for k, own in enumerate(found) for s in own]
        self._at = {steps: [s for _, s in pairs], orders: [k for k, _ in pairs]}
        self.jobs = [self.jobs[k] for k, _ in pairs]
        for name in OF_JOB:
            if name in orders:
                steps.drop(name, "the orders' own counts")
        for name in (*OF_STEP, *["machines"] * ("machines" in steps)):
            orders.drop(name, "the operations say it" if name != "setup" or name in steps else None)

    def _keys(self, c: int) -> list[str | None]:
        is_job = not self.by_product and c == self.orders.taken["job"].position
        return self.jobs if is_job else self.orders.names(c)

    def _routings(self, bridge: Table, c: int) -> list[str | None]:
        """Each order's routing number, from column `c` of the table that has one for each product."""
        _, mine, theirs = signs.link(self.orders, bridge, "family")
        rows, numbers, found = _Lookup(bridge.names(theirs)), bridge.names(c), list[str | None]()
        for row, product in zip(self.orders.rows, self.orders.names(mine), strict=True):
            if len(own := dict.fromkeys(numbers[k] for k in rows.find(product))) > 1:
                cure = "keep one there, or give the orders a column with the routing"
                self.orders.error(
                    row, None, f"{product!r} has the routings {quoted(own)} in {bridge.grid.place}; {cure}"
                )
            found.append(next(iter(own), None))
        return found

    def _note_link(self, table: Table, theirs: int, other: Table, mine: int) -> None:
        if other.rows:
            text = f"joined by {table.title(theirs)!r} to {other.title(mine)!r} in {other.grid.place}"
            table.findings.note(table.grid.place, text)

    def _drop_from_routing(self) -> None:
        steps = self.steps
        steps.pass_over("job")
        for name in ("size", *OF_JOB):
            steps.drop(name)
        if "quantity" in steps and "quantity" in self.orders:
            if set(map(rough, steps.filled("quantity"))) - {1}:
                answers = steps.answer("base_quantity", "quantity"), steps.answer("ignore", "quantity")
                steps.ask(
                    f"the routing has a quantity of its own, {steps.title('quantity')!r}", *answers, about="quantity"
                )
            steps.pass_over("quantity")

    def _check_matches(self, found: list[list[int]], rows: "_Lookup") -> None:
        orders, findings, first_rows = self.orders, self._book.findings, dict[str | None, int]()
        for row, job in zip(orders.rows, self.jobs, strict=True):
            if job is not None and first_rows.setdefault(job, row) != row:
                cure = 'remove one, or join two columns, as in --column "job=Order+Line"'
                orders.error(row, "job", f"{job!r} stands in row {first_rows[job]} too; {cure}")
        listed = zip(self.jobs, found, finished_rows(orders, self._book.settings), strict=False)
        idle = [job for job, own, is_over in listed if job and not (own or is_over or job in self.left_out)]
        strays = [] if self.by_product else rows.unused()
        lacking = []
        for table, names, lack in ((orders, idle, "operations"), (self.steps, strays, "order")):
            if names and self._book.settings["unmatched"] == "skip":
                findings.note(table.grid.place, f"left out {quoted(names)}, for want of {lack}")
            elif names:
                lacking.append(f"no {lack} for {quoted(names)}")
        if lacking:
            text = f"found {', and '.join(lacking)}; add what is missing, or"
            self.steps.ask(text, setting("unmatched", "skip", "leave them out"))
        if rows.respelt:
            findings.note(self.steps.grid.place, "{!r} and its like were matched with {!r}".format(*rows.respelt))

    def _join_products(self, products: Table) -> None:
        _, mine, theirs = signs.link(self.orders, products, "family")
        rows = _Lookup(products.names(theirs))
        found = [next(iter(rows.find(key)), None) for key in self.orders.names(mine)]
        if "machines" in products:
            products.replace("machines", _gathered(products.names(theirs), products.raw("machines")))
        for name in list(products.taken):
            if name in ("job", "weight") or (name != "family" and self.source(name)):
                products.pass_over(name)
            elif name not in OF_PRODUCT:
                products.drop(name)
        self._note_link(products, theirs, self.orders, mine)
        _explain_keys(self.orders, mine, products, theirs)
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
        """A column's values, as a reader of cells converts them."""
        return self.column(name, lambda table: table.read(name, convert, blanks, required=False))

    def row(self, k: int, table: Table | None = None) -> int:
        """The number of a row in the steps' table, or in another."""
        table = table or self.steps
        at = self._at[table]
        index = k if at is None else at[k]
        return table.top if index is None else table.rows[index]

    def place(self, k: int, name: str) -> Place:
        """The table, the row and the column in which a joined cell stands."""
        table = self.source(name) or self.steps
        return table, self.row(k, table), name

    def error(self, k: int, name: str, text: object) -> None:
        """Report an error in a cell."""
        table, row, _ = self.place(k, name)
        table.error(row, name, text)

    def is_faulty(self, k: int) -> bool:
        """Whether a cell of a row could not be read."""
        return any(table.faulty and self.row(k, table) in table.faulty for table in self.tables)


def _explain_keys(orders: Table, mine: int, other: Table, theirs: int) -> None:
    """A mould by which tables are joined is still something that the order needs."""
    other.explained[theirs] = "product"
    if not orders.named("tool", [mine]):
        orders.explained[mine] = "product"


def _gathered(products: list[str | None], machines: list[Any]) -> list[Any]:
    """The cells of machines. Where a product has a row for each of its machines, each row lists them all."""
    lists: dict[str | None, list[str]] = {}
    for product, cell in zip(products, machines, strict=True):
        lists.setdefault(product, []).extend(filter(None, [values.name_or_none(cell)]))
    return ["; ".join(lists[own]) if lists[own][1:] else cell for own, cell in zip(products, machines, strict=True)]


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
