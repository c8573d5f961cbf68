"""What steps take and give: by their own rows, and by the bill of material of their order's product."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.building.bills import Bill, Flow, Lot, with_more
from changeover.core.problems.parts.items import Operation
from changeover.core.problems.parts.materials import Material
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets import near_names, sense
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.orders.jobs import Orders
from changeover.formats.sheets.orders.routes import Step
from changeover.formats.sheets.stock.amounts import Ledger
from changeover.formats.sheets.stock.supply import SupplyTables, amounts
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.table import Table

FIELDS = ("takes", "gives")
Amounts = dict[str, Fraction]


class Flows:
    """Create it before the book has its clock."""

    def __init__(self, book: Book, joined: Joined, orders: Orders) -> None:
        self._book, self._joined, self._orders = book, joined, orders
        self._ledger = ledger = Ledger(book.notation, book.settings.words["material"], book.settings.is_literal)
        self._supply, self._bill = SupplyTables(book, ledger), Bill()
        for table in book.all("bom"):
            self._read_bill(table.require_all())
        found = [name for name in FIELDS if sum(_has_list(table, name) for table in joined.tables)]
        self._columns = {name: joined.read(name, ledger.listed) for name in found}

    def _read_bill(self, table: Table) -> None:
        ledger = self._ledger
        products, components = (table.read(name, ledger.name, blanks=False) for name in ("product", "component"))
        table.find("base_quantity")
        bases = [own and own[0] for own in table.read("base_quantity", ledger.quantity)]
        rows = (
            products,
            components,
            amounts(ledger, table, "quantity", components),
            bases,
            table.read("step", values.name),
        )
        for product, component, quantity, base, step in zip(*rows, strict=True):
            if product and component and quantity:
                self._bill.add(product, component, quantity / (base or 1), step)
        try:
            self._bill.check()
        except InputError as error:
            table.findings.error(table.grid.place, error)

    def apply(self, operations: list[Operation]) -> tuple[list[Operation], tuple[Material, ...]]:
        """The operations with their amounts, and the materials."""
        ledger, stated = self._ledger, {own.name: self._stated(own) for own in operations if self._columns}
        each = [(f, pair) for ways in stated.values() for way in ways for f in way for pair in way[f].items()]
        billed = list(self._billed(operations, {name for field, (name, _) in each if field == "takes"}))
        each += [(flow.field, (flow.material, Fraction(flow.amount))) for flow in billed]
        for _, pair in each:
            ledger.keep(*pair)
        made, names = {name for field, (name, _) in each if field == "gives"}, {name: None for _, (name, _) in each}
        more: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(Counter))
        for name, field, material, amount in billed:
            more[name][field][material] += ledger.whole(material, amount, field == "takes")
        try:
            operations = [self._with_stated(own, stated[own.name]) if stated else own for own in operations]
            operations = [with_more(own, more[own.name]) if own.name in more else own for own in operations]
            materials = tuple(self._supply.material(name, name in made) for name in {**self._supply.listed, **names})
        except InputError as error:
            self._book.findings.error("", error)
            return operations, ()
        self._supply.ask_about_the_past()
        self._tell_of_unlisted([own.name for own in materials if own.unlimited and own.name in names], names)
        return operations, materials

    def _tell_of_unlisted(self, bought: list[str], needed: dict[str, None]) -> None:
        book, listed = self._book, self._supply.listed
        if bought and not book.settings.is_literal:
            book.findings.note(
                "", f"no supply is stated for {quoted(bought)}, so the plan lists what is needed by when"
            )
            idle, unknown = (
                [name for name in listed if name not in needed],
                [name for name in bought if name not in listed],
            )
            sense.ask_about_slips(book, "material", near_names.slips(idle, unknown))

    def _stated(self, operation: Operation) -> list[dict[str, Amounts]]:
        """What each mode of an operation takes and gives by its own rows, which may each name some of the materials."""
        ways = []
        for rows in self._orders.rows_by_mode(operation.name):
            ways.append({field: Amounts() for field in self._columns})
            for field, k in ((field, k) for field in self._columns for k in rows):
                for name, amount in (self._columns[field][k] or {}).items():
                    if ways[-1][field].setdefault(name, amount) != amount:
                        self._joined.error(
                            k, field, f"another row of the step has more or less {name!r}; give each a mode"
                        )
        return ways

    def _with_stated(self, operation: Operation, ways: list[dict[str, Amounts]]) -> Operation:
        whole = self._ledger.whole
        fields: list[Any] = [
            {f: {m: whole(m, n, f == "takes") for m, n in way[f].items()} for f in way} for way in ways
        ]
        return operation.changed(lambda _: fields.pop(0)) if any(any(way.values()) for way in ways) else operation

    def _billed(self, operations: list[Operation], taken: set[str]) -> Iterator[Flow]:
        """An order gives its product if other work takes that, unless its rows say what it gives."""
        lots, routes = self._lots(), defaultdict(list)
        for operation in operations:
            routes[operation.jobs[0]].append(operation)
        taken = taken | {line[0] for product, _ in lots.values() for line in self._bill.lines.get(product, ())}
        says = {job for job, own in zip(self._joined.jobs, self._columns.get("gives", ()), strict=False) if own}
        for job, (product, k) in lots.items():
            gives = job not in says and product in taken
            if routes[job] and (gives or product in self._bill.lines):
                try:
                    if (quantity := self._orders.lots.of_order(job)) is None:
                        raise InputError(f"it is not said how many {product!r} the order makes; give its quantity")
                    lot = Lot(product, self._ledger.converted(product, *quantity))
                    yield from self._bill.flows(lot, routes[job], partial(self._step, job, product), gives)
                except InputError as error:
                    self._joined.error(k, "quantity", error)

    def _lots(self) -> dict[str, tuple[str, int]]:
        """The product and a row of each order.

        If there are several columns of products, the one that names most materials counts.
        """
        joined, known = self._joined, self._ledger.known
        if self._book.settings.is_literal or not (self._bill.lines or self._columns):
            return {}
        columns = [
            (table, c) for table in dict.fromkeys((joined.orders, joined.steps)) for c in signs.product_columns(table)
        ]
        counts = {own: len(set(map(known, own[0].names(own[1]))) - {None}) for own in columns}
        if not any(counts.values()):
            for bill in self._book.all("bom")[: bool(self._bill.lines)]:
                text = "it names none of the orders' products; give the orders a column product, or"
                bill.ask(text, setting("table", "bom=none", "plan without it"))
            return {}
        table, c = max(counts, key=counts.__getitem__)
        table.explained.setdefault(
            c, "family" if "family" in table and table.taken["family"].position == c else "product"
        )
        rows = list(enumerate(zip(joined.jobs, map(known, joined.spread(table, table.names(c))), strict=True)))
        return {job: (product, k) for k, (job, product) in rows if job and product}

    def _step(self, job: str, product: str, label: str) -> str:
        found: list[Step] = self._orders.steps_called(job, label)
        if not found:
            raise InputError(
                f"the bill of {product!r} names the step {label!r}, which {job!r} lacks; correct one of them"
            )
        return found[0].name


def _has_list(table: Table, name: str) -> bool:
    """What a step takes may also be its time."""
    if (
        table.find(name)
        and not table.is_chosen(name)
        and kinds.kind_of(table.filled(name)) in (kinds.NUMBER, kinds.LENGTH)
    ):
        table.release(name)
    return name in table
