"""What to say of a table's columns, once all that is needed has been read."""

from changeover.formats.findings import ColumnAccount, TableAccount, quoted
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import Broken, letter
from changeover.formats.sheets.tables.matrix import Matrix
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key

_LISTED_HEADERS = 40


def check_doubles(table: Table) -> None:
    """Report each header that stands twice, and is read."""
    read = {key(table.title(name)) for name in table.taken if not table.schema.columns[name].extra}
    for c in table.spare():
        if key(table.title(c)) in read - {""}:
            place = f"{table.place(table.top)}, column {letter(c)} ({table.title(c)})"
            table.findings.error(place, "this header stands twice; remove or rename one")
            table.explained[c] = None


def close(table: Table) -> None:
    """Note the columns that were ignored, and give the account of them all."""
    if ignored := table.spare():
        titles = quoted(map(table.title, ignored), _LISTED_HEADERS)
        table.findings.note(table.grid.place, f"ignored the column{'s' * (len(ignored) > 1)} {titles}")
    table.findings.tables.append(table.account() if isinstance(table, Matrix) else _account(table))


def _shown(cell: object) -> str | None:
    return "(no value)" if isinstance(cell, Broken) else values.name_or_none(cell)


def _account(table: Table) -> TableAccount:
    """Each column, and what it was taken for."""
    meanings = {c: name for name, found in table.taken.items() for c in (found.position, *found.others)}
    columns = []
    for c, cell in enumerate(table.header):
        example = next(map(_shown, table.sample(c)), None)
        if cell is not None or example is not None:
            name = meanings.get(c)
            unit = table.taken[name].header.unit if name and table.schema.columns[name].timed else None
            meaning = table.explained.get(c) or name
            columns.append(ColumnAccount(letter(c), "" if cell is None else str(cell), meaning, unit, example))
    return TableAccount(table.name, table.grid.place, table.top, len(table.body), tuple(columns))
