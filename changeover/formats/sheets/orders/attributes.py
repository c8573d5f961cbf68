"""Setups by attributes: each row of the setups names a column of the orders, such as their colour or their width."""

from collections.abc import Callable

from changeover.core.errors import InputError, unknown
from changeover.core.problems.parts.attributes import NO_VALUE, SEPARATOR, family_of
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import Broken
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key
from changeover.formats.sheets.vocabulary.headers import parse

FAMILY = "family"
"""The attribute of a row that names none."""
_LOOK_ALIKES = ("size", "weight", "priority")
"""A column that the setups name is none of these, unless the user has said so."""
Source = tuple[Table, int]


def named_columns(book: Book, joined: Joined) -> dict[str, list[Source]]:
    """The orders' columns for each attribute that the setups name. These columns then no longer count as unread."""
    setups = book.tables["setups"]
    if not setups.find("attribute"):
        return {}
    names = setups.read("attribute", values.name)
    found = {name: _columns(joined, name) for name in dict.fromkeys(names) if name}
    if not any(found.values()) and not setups.is_chosen("attribute"):
        setups.release("attribute")
        return {}
    headers = [table.title(c) for table in joined.tables for c, cell in enumerate(table.header) if cell is not None]
    for name, columns in found.items():
        if not columns and key(name) != FAMILY:
            text = f"the orders have no column for it: {unknown('column', name, headers)}"
            setups.error(setups.rows[names.index(name)], "attribute", text)
        for table, c in columns:
            for ours in (own for own in _LOOK_ALIKES if own in table and not table.is_chosen(own)):
                if table.taken[ours].position == c:
                    table.drop(ours)
            table.explained[c] = "attribute"
    return found


def _columns(joined: Joined, name: str) -> list[Source]:
    """Width is the column Width (mm) too."""
    for form in (key, lambda text: parse(text).stem):
        cells = ((table, c, cell) for table in joined.tables for c, cell in enumerate(table.header))
        if found := [(t, c) for t, c, cell in cells if cell is not None and form(t.title(c)) == form(name)]:
            return found
    return []


class Attributes:
    """Each mix of values is a family. `of_setups` has the attribute of each row of the setups, as its number."""

    def __init__(
        self, book: Book, joined: Joined, plant: Plant, columns: dict[str, list[Source]], read: Callable[[object], str]
    ) -> None:
        """Read the attributes from their columns. `read` turns a cell into the name of a value."""
        self._book, self._joined, self._read = book, joined, read
        given = book.tables["setups"].read("attribute", values.name)
        self._named = {*book.tables["setups"].raw("from"), *book.tables["setups"].raw("to")} - {None}
        """An allergen may be None, if the setups say so too."""
        family = [(table, table.taken["family"].position) for table in joined.tables if "family" in table]
        sources = {name or FAMILY: tuple(columns.get(name or "") or family) for name in dict.fromkeys(given)}
        if family and (any(plant.capacities.values()) or "batching" in plant.table):
            sources.setdefault(FAMILY, tuple(family))  # It still decides what can share a batch.
        self._sources = list(dict.fromkeys(sources.values()))
        self.names = [next(name for name, own in sources.items() if own == source) for source in self._sources]
        self.of_setups = [self._sources.index(sources[name or FAMILY]) for name in given]
        self.values: dict[str, tuple[str | None, ...]] = {}
        """By family."""
        mixes = zip(*map(self._column, self._sources), strict=True)
        self.families = [self._family(mix) if any(mix) else None for mix in mixes]
        """By row of the work."""
        plant.initial = {name: own and self._initial(own, name, plant) for name, own in plant.initial.items()}

    def _column(self, sources: tuple[Source, ...]) -> list[str | None]:
        """The first table that has a cell counts."""
        columns = [self._joined.spread(table, self._cells(table, c)) for table, c in sources]
        return [next(filter(None, cells), None) for cells in zip(*columns, [None] * len(self._joined), strict=True)]

    def _cells(self, table: Table, c: int) -> list[str | None]:
        cells: list[str | None] = []
        for row, cell in zip(table.rows, table.cells(c), strict=True):
            try:
                if isinstance(cell, Broken):
                    raise InputError(cell.reason)
                cells.append(None if is_blank(cell) and cell not in self._named else self._read(cell))
            except InputError as error:
                table.error(row, None, f"under {table.title(c)!r}, {error}")
                cells.append(None)
        return cells

    def _family(self, mix: tuple[str | None, ...]) -> str:
        if self.values.setdefault(name := family_of(mix), mix) != mix:
            self._book.findings.error("", f"two mixes of attributes would both be called {name!r}; change a value")
        return name

    def _initial(self, text: str, machine: str, plant: Plant) -> str | None:
        parts = [text] if len(self.names) == 1 else text.split(SEPARATOR if SEPARATOR in text else SEPARATOR.strip())
        if len(parts) != len(self.names) or not all(map(str.strip, parts)):
            plant.error(machine, "initial_family", f"the setups go by attributes; write it as {family_of(self.names)}")
            return None
        return self._family(tuple(None if own == NO_VALUE else self._read(own) for own in map(str.strip, parts)))
