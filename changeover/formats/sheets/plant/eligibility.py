"""Which machines can do each row's work: those that it names, their alternatives, and the products that they list."""

from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.schemas import FAMILY
from changeover.formats.sheets.vocabulary import key, words

Machines = tuple[str, ...] | None
"""None is all."""
_ONE_PRODUCT = {word for meaning in FAMILY.split() for word in words("columns", meaning)}
_NOTHING = "-"
"""No product's skeleton."""


def eligible_machines(joined: Joined, plant: Plant) -> list[Machines]:
    """The machines that can do the work of each joined row."""
    machines: list[Machines] = joined.read("machines", plant.listed)
    for table in joined.tables:
        for _ in table.each("alternative_machines"):
            others = joined.spread(table, table.read("alternative_machines", plant.alternatives))
            pairs = zip(machines, others, strict=True)
            machines = [tuple(dict.fromkeys((*own, *more))) if own and more else own or more for own, more in pairs]
    if plant.unlimited:
        machines = [listed or plant.own or None for listed in machines]
    lists = _listed_products(plant) or _ticked_products(joined, plant)
    return _by_products(joined, plant, machines, lists) if lists else machines


def _listed_products(plant: Plant) -> dict[str, set[str]]:
    """The skeletons of the products that each machine lists.

    A column that is only headed Product is not read, since it may as well say what the machine is set up for.
    """
    table = plant.table
    if table.find("products") and not table.is_chosen("products") and key(table.title("products")) in _ONE_PRODUCT:
        table.release("products")
    return {name: own for name, own in plant.column(lambda _: table.read("products", _products)).items() if own}


def _ticked_products(joined: Joined, plant: Plant) -> dict[str, set[str]]:
    """Each machine's products, from a column of yes and no for each. Every order's product must have a column."""
    table = plant.table
    columns = {
        values.skeleton(table.title(c)): c
        for c in table.spare()
        if kinds.kind_of(table.cells(c)) == kinds.TRUTH or set(table.names(c)) <= {"0", "1", None}
    }
    products = (
        {values.skeleton(name or "") for name in own.names(c)}
        for own in joined.tables
        for c in signs.product_columns(own)
    )
    if not any(own <= columns.keys() for own in products):
        return {}
    lists: dict[str, set[str]] = {name: {_NOTHING} for name in plant.names}
    for product, c in columns.items():
        table.take("products", c)
        table.explained[c] = "products"
        for name, ticked in plant.column(lambda own: own.read("products", values.truth)).items():
            lists[name] |= {product} if ticked else set()
    return lists


def _by_products(joined: Joined, plant: Plant, machines: list[Machines], lists: dict[str, set[str]]) -> list[Machines]:
    """The lists go by whichever column of the work has most of their names. A machine without a list makes all."""
    named = set[str]().union(*lists.values())
    columns = [(table, c) for table in joined.tables for c in (*signs.key_columns(table, "family"), *table.spare())]
    shares = {
        (table, c): len(named & {values.skeleton(name or "") for name in set(table.names(c))}) for table, c in columns
    }
    if not any(shares.values()):
        if plant.table.is_chosen("products"):
            plant.table.findings.error(plant.table.place(plant.table.top, "products"), "no order has any of these")
        else:
            plant.table.release("products")
        return machines
    table, c = max(shares, key=shares.__getitem__)
    table.explained[c] = table.explained.get(c) or "product"
    table.findings.note(plant.table.grid.place, f"a machine makes only the {table.title(c)!r} that it lists")
    able: dict[tuple[Machines, str | None], Machines] = {}
    rows = list(zip(machines, joined.spread(table, table.names(c)), strict=True))
    for k, (listed, product) in enumerate(rows):
        if (listed, product) not in able:
            word = values.skeleton(product or "")
            able[listed, product] = tuple(name for name in listed or plant.names if word in lists.get(name, {word}))
        if not able[listed, product]:
            text = f"none of its machines lists {product or 'its product'!r}; add that in {plant.table.grid.place}"
            table.error(joined.row(k, table), None, text)
    return [able[row] or None for row in rows]


def _products(cell: object) -> set[str]:
    """The skeletons of the products in a cell.

    A name may contain a comma or a slash, so the whole cell is among them.
    """
    text = values.name(str(cell).replace("\n", ";") if isinstance(cell, str) else cell)
    if text == "*" or key(text) in words("cells", "all"):
        return set()
    return {
        values.skeleton(name.strip("[]{}'\" "))
        for name in (text, *values.listed(text), *values.listed(text.replace("/", ";")))
    }
