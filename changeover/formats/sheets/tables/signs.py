"""What a table's columns and cells say about which table it is."""

import re
from collections.abc import Iterable

from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Source
from changeover.formats.sheets.cells.notation import Notation
from changeover.formats.sheets.cells.times import is_date, seconds_in
from changeover.formats.sheets.tables.matching import positions_of
from changeover.formats.sheets.tables.schemas import FAMILY, JOB, VAGUE_JOB
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.tables.totals import rough
from changeover.formats.sheets.tables.weekdays import weekday_columns
from changeover.formats.sheets.tables.wide import machine_columns
from changeover.formats.sheets.vocabulary import key, meanings, split, words

TIMES = ("duration", "time_per_piece", "rate")
OF_ORDERS = ("due", "deadline", "release", "weight", "priority", "quantity", "family")
Cells = dict[str, set[str]]
"""The names that the tables of work have: "any" at all, and as "machines"."""


def _names(table: Table, columns: Iterable[int]) -> set[str]:
    return {name for c in columns for name in table.names(c) if name}


def _candidates(table: Table, name: str) -> list[int]:
    return [found.position for found in table.candidates.get(name, ())]


def texts(tables: Iterable[Table]) -> Cells:
    """The names in some tables that other tables may refer to."""
    cells: Cells = {"any": set(), "machines": set()}
    for table in tables:
        for name in ("job", "family"):
            cells["any"] |= _names(table, _candidates(table, name))
        cells["any"] |= {"*"} if "family" in table else set()
        for listed in _names(table, _candidates(table, "machines")[:1]):
            cells["machines"] |= {part.strip(" '\"[](){}") for part in re.split(r"[,;|]", listed)}
        if "machines" not in table:
            cells["machines"] |= {table.title(c) for c in machine_columns(table, (), None)}
    return cells


def listed_machines(tables: Iterable[Table]) -> set[str]:
    """The names in tables of machines."""
    return {name for table in tables for name in _names(table, _candidates(table, "machine"))}


def machine_in(title: str, machines: Iterable[str]) -> str | None:
    """The machine whose name stands in a title beside other words, as in Changeovers Line 1."""
    spaced = f" {' '.join(split(title))} "
    found = [name for name in machines if not name.isdigit() and f" {' '.join(split(name))} " in spaced]
    longest = max(found, key=len, default=None)
    return (
        longest if longest and key(title) not in meanings("tables") and all(own in longest for own in found) else None
    )


def is_stale(source: Source) -> bool:
    """Whether a source is hidden, or its title says that it is not today's."""
    return source.hidden or not words("signs", "stale").keys().isdisjoint(split(source.title))


def is_timed(table: Table) -> bool:
    """Whether a table of work says how long it takes."""
    return any(name in table for name in TIMES) or bool(machine_columns(table, (), None))


def names_jobs(table: Table) -> bool:
    """Whether a header says job or order, and not just id or name."""
    return any(found.match.meaning not in VAGUE_JOB for found in table.candidates.get("job", ()))


def _is_plan(table: Table) -> bool:
    return bool(table.named("start") and table.named("end")) and not is_timed(table)


def is_work(table: Table) -> bool:
    """Whether it could hold orders, operations or products."""
    is_keyed = "job" in table or "family" in table or bool(table.named("routing tool"))
    return bool(table.rows) and is_keyed and not _is_plan(table) and not _has_sides(table)


def _has_sides(table: Table) -> bool:
    return bool(table.named("from") and table.named("to")) and not names_jobs(table)


def merit_as_jobs(table: Table) -> int:
    """0 if it cannot be the jobs."""
    if "job" not in table or not is_work(table):
        return 0
    return 2 * names_jobs(table) + is_timed(table) + (names_jobs(table) and len(table.taken) > 1)


def has_times(table: Table) -> bool:
    """Whether a table of downtime or shifts has a column that places its rows in time."""
    return "start" in table or "date" in table or bool(table.name != "downtime" and weekday_columns(table))


def is_complete(table: Table) -> bool:
    """Whether one more table of a kind that may stand several times has the columns for that."""
    if table.name == "precedence":
        return "predecessor" in table and "successor" in table
    return table.name in ("downtime", "shifts", "breaks") and has_times(table)


def is_bill(table: Table, is_titled: bool, as_work: Table) -> bool:
    """Whether it has products, components and quantities. Orders may list their components too."""
    if is_titled and "component" not in table:  # As under Parent and Item, or Product and Material.
        for found in table.candidates.get("product", ())[1:2]:
            table.take("component", found.position)
    is_whole = all(name in table for name in ("product", "component", "quantity"))
    is_work = is_timed(as_work) or as_work.meaning("job") in ("job", "job_other")
    return is_whole and (is_titled or not is_work)


def _says(meaning: str, texts: Iterable[object]) -> bool:
    return any(word in key(text) for text in texts if text is not None for word in words("signs", meaning))


def title_says(name: str, title: str) -> bool:
    """Whether a title hints at this table: downtime, shifts, breaks or precedence."""
    if name in ("breaks", "precedence"):
        return not words("tables", name).keys().isdisjoint(split(title))
    return _says("closed", [title]) if name == "downtime" else _says("open", [title]) and not _says("closed", [title])


def says_closed(table: Table, title: str) -> bool:
    """Whether a title or a header hints at stops."""
    return _says("closed", [title, *table.header])


def is_table(table: Table, title: str, cells: Cells) -> bool:
    """Whether a source is the table that it is looked at as: any but one of work, or of resources."""
    if not table.rows:
        return False
    if table.name == "precedence":
        others = [c for c in table.spare() if c not in table.named("id name")]
        is_bare = table.meaning("predecessor") != "link_from" and not others and not table.named("duration")
        return is_complete(table) and (is_bare or title_says(table.name, title))
    if table.name == "breaks":
        return _is_breaks(table, title)
    if table.name == "setups":
        sides = _names(table, [*_candidates(table, "from"), *_candidates(table, "to")])
        return "duration" in table and "from" in table.candidates and not sides.isdisjoint(cells["any"])
    if table.named("job job_other operation step") and not title_says("downtime", title):
        return False
    if table.name == "machines":
        return _is_machines(table, cells["machines"])
    if table.name == "downtime":
        return _is_downtime(table, title)
    if "start" not in table or "end" not in table or says_closed(table, title):
        return False
    has_days = "day" in table or "date" in table or bool(weekday_columns(table))
    by_day = has_days and any(seconds_in(cell) is not None for cell in table.raw("start"))
    return by_day or _says("open", [title, *table.header])


def _is_breaks(table: Table, title: str) -> bool:
    """Whether a table holds breaks: it has times of day, and its title or its first header says so."""
    is_headed = (
        key(next(filter(None, table.header), "")) in words("cells", "break") or table.meaning("start") == "break_start"
    )
    is_daily = "start" in table and all(seconds_in(cell) is not None for cell in table.filled("start"))
    return is_daily and (title_says("breaks", title) or is_headed)


def _is_downtime(table: Table, title: str) -> bool:
    """Plain numbers from and to could be any range, unless they are a machine's."""
    if title_says("downtime", title) and has_times(table):
        return True
    if "start" not in table or "end" not in table:
        return False
    starts, notation = table.filled("start"), Notation((), None, None, commas=True)
    in_numbers = "machine" in table and all(rough(cell) is not None for cell in starts)
    return in_numbers or any(is_date(notation, cell) for cell in starts)


def _is_machines(table: Table, named: set[str]) -> bool:
    """Whether a table holds the machines: it lists each machine once, and all that the jobs name."""
    if "machine" not in table or table.named(f"start end date day duration {FAMILY}{' quantity' * (not named)}"):
        return False
    columns = [*_candidates(table, "machine"), *_candidates(table, "group")]
    if not any(len(set(table.names(c))) == len(table.rows) for c in _candidates(table, "machine")):
        return False
    return named - {"", "all", "*"} <= _names(table, columns) if named else table.meaning("machine") not in VAGUE_JOB


def is_tools(table: Table) -> bool:
    """Whether a table of moulds says how they work, and so is a routing by mould and no list of resources."""
    return bool(table.named("tool")) and (is_timed(table) or bool(table.named("cavities")))


NEEDS = "needs one_of operator headcount setup_needs"


def is_needed(resources: Table, others: Iterable[Table], setting: str, by_name: bool) -> bool:
    """Whether other tables have columns of needs, or there is such a `setting`. `by_name`, those must name its rows."""
    names = {values.skeleton(name) for name in _names(resources, _candidates(resources, "resource")[:1])}
    texts, asked = {values.skeleton(setting)}, bool(setting)
    for table in others if names else ():
        chosen = [choice for choice in table.schema.choices if choice.name in ("needs", "one_of")]
        columns = table.named(NEEDS) + [c for choice in chosen for c in positions_of(choice, table.header)]
        texts |= set(map(values.skeleton, _names(table, columns)))
        asked |= bool(columns)
        if not by_name and not names.isdisjoint(values.skeleton(table.title(c)) for c in table.spare()):
            return True
    return any(name in text for name in names for text in texts) if by_name else asked and bool(names)


def key_columns(table: Table, by: str) -> list[int]:
    """The columns by which a table of work could be joined to another: by "job", or by "family" for the product."""
    everything = [c for c, cell in enumerate(table.header) if isinstance(cell, str)]
    own = [table.taken[by].position] if by in table else []
    if by == "job":
        return own if table.is_chosen("job") else table.named(JOB, everything)
    vague = [] if names_jobs(table) else table.named("id name", everything)
    return list(dict.fromkeys([*table.named("routing product family_other family tool", everything), *own, *vague]))


def product_columns(table: Table) -> list[int]:
    """The columns whose headers name a product or a family."""
    return table.named(FAMILY, [c for c, cell in enumerate(table.header) if isinstance(cell, str)])


def are_alike(one: Table, other: Table) -> bool:
    """Whether two tables have the same of our columns among those that they cannot do without."""
    if not other.rows or (other.named(FAMILY) and not one.named(FAMILY)):
        return False
    needed = [name for name, column in one.schema.columns.items() if column.required or name in (*TIMES, "machines")]
    return all((name in one.candidates) == (name in other.candidates) for name in needed)


def could_be(table: Table, name: str, orders: Table) -> bool:
    """Whether a source has the columns that one of our tables needs."""
    if name == "operations":
        return is_timed(table) and any(link(orders, table, by)[0] for by in ("job", "family"))
    if name == "products":
        return bool(link(orders, table, "family")[0]) and any(own in table for own in ("machines", "setup"))
    if name not in ("jobs", "precedence") and table.named("job job_other"):
        return False
    if name in ("downtime", "shifts", "breaks"):
        is_timed_so = "start" in table and "end" in table and kinds.kind_of(table.raw("start")) != kinds.TEXT
        return is_timed_so or (name == "downtime" and "date" in table)
    if name == "skills":
        return any(kinds.kind_of(table.cells(c)) == kinds.TRUTH for c in table.spare())
    required = [own for own, column in table.schema.columns.items() if column.required]
    return all(own in table and table.meaning(own) not in ("id", "name") for own in required)


def link(orders: Table, other: Table, by: str) -> tuple[float, int, int]:
    """The share of the orders' keys that the other table has too, and the two columns for which it is greatest."""

    def keys(table: Table) -> dict[int, set[str]]:
        return {c: {values.skeleton(name) for name in set(table.names(c)) if name} for c in key_columns(table, by)}

    mine, theirs = keys(orders), keys(other)
    shares = [(len(mine[c] & theirs[d]) / max(1, len(mine[c])), c, d) for c in mine for d in theirs]
    return max(shares, key=lambda share: share[0], default=(0, 0, 0))


def joined_by(orders: Table, operations: Table) -> str | None:
    """Whether operations belong to their orders by "job", or as a routing by "family"; None if by neither."""
    if names_jobs(operations) or operations.is_chosen("job"):
        return "job"
    by_job, by_product = link(orders, operations, "job")[0], link(orders, operations, "family")[0]
    return "family" if by_product else "job" if by_job else None


def partner(jobs: Table, other: Table, title: str | None) -> str | None:
    """What another table of work is to the jobs: their "operations", their "orders", or None.

    `title` is the table that its title names. Where the jobs are complete by themselves, it takes more to be joined.
    """
    if not is_timed(jobs):
        return "operations" if is_timed(other) and joined_by(jobs, other) else None
    if title == "products" or "job" not in other:
        return None
    share = link(jobs, other, "job")[0]
    is_usable = "duration" in other or (is_timed(other) and ("quantity" in jobs or "quantity" in other))
    if is_usable and (title == "operations" or (title == "jobs" and len(other.rows) > len(jobs.rows))):
        return "operations" if share and len(set(jobs.raw("job"))) == len(jobs.rows) else None
    adds = any(name in other and name not in jobs for name in OF_ORDERS)
    once_each = len(set(other.raw("job"))) == len(other.rows)
    enough = share > 0 if title == "jobs" else share == 1 and names_jobs(other)
    return "orders" if adds and once_each and enough and not is_timed(other) else None


def is_bridge(orders: Table, bridge: Table, operations: Table) -> bool:
    """Whether a table gives the routing number of the orders' products, by which alone the operations are known."""
    if bridge is operations or names_jobs(bridge) or joined_by(orders, operations):
        return False
    return bool(link(orders, bridge, "family")[0] and link(bridge, operations, "family")[0])


def is_products(jobs: Table, other: Table) -> bool:
    """Whether a table has a row for each product, or for each machine that can make it, and says more of it."""
    share, _, c = link(jobs, other, "family")
    machines = other.raw("machines") if not is_timed(other) else [None] * len(other.rows)
    if not share or names_jobs(other) or len(set(zip(other.names(c), machines, strict=True))) < len(other.rows):
        return False
    return (
        len(key_columns(other, "family")) > 1
        or is_tools(other)
        or any(name in other for name in ("machines", "setup", *TIMES))
    )
