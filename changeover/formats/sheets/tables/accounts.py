"""What to say of a table's columns, once all that is needed has been read."""

import difflib

from changeover.formats.findings import ColumnAccount, TableAccount, quoted
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import Broken, letter
from changeover.formats.sheets.tables.matrix import Matrix
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key
from changeover.formats.sheets.vocabulary.headers import parse

_NEARLY = 0.8
_LISTED_HEADERS = 40


def close(table: Table, quiet: bool = False) -> None:
    """Report doubled and misspelt headers. Unless `quiet`, also note the ignored columns, and give the account."""
    _check_doubles(table)
    if quiet or not table.top:
        return
    _check_spelling(table)
    _note_rivals(table)
    filled = [c for c in table.spare() if any(cell is not None for cell in table.cells(c))]
    if rules := sorted(table.named("rule", filled)):
        table.explained |= dict.fromkeys(rules)
        text = f"ignored {_columns(table, rules)}, which may hold rules; the plan does not keep them"
        table.findings.warn(table.grid.place, text)
    if ignored := table.spare():
        table.findings.note(table.grid.place, f"ignored {_columns(table, ignored)}")
    table.findings.tables.append(table.account() if isinstance(table, Matrix) else _account(table))


def _columns(table: Table, positions: list[int]) -> str:
    return f"the column{'s' * (len(positions) > 1)} {quoted(map(table.title, positions), _LISTED_HEADERS)}"


def _place(table: Table, c: int) -> str:
    return f"{table.place(table.top)}, column {letter(c)} ({table.title(c)})"


def _check_doubles(table: Table) -> None:
    read = {key(table.title(name)) for name in table.taken if not table.schema.columns[name].extra}
    for c in table.spare():
        if key(table.title(c)) in read - {""}:
            table.findings.error(_place(table, c), "this header stands twice; remove or rename one")
            table.explained[c] = None


def _check_spelling(table: Table) -> None:
    """A header that is nearly the name of a column that the table lacks."""
    columns, known = table.schema.columns, {found.position for each in table.candidates.values() for found in each}
    lacking = [name for name in columns if name not in table and name not in table.candidates]
    absent = {key(name): name for name in lacking if not columns[name].extra and not table.is_chosen(name)}
    absent |= {"duedate": "due"} if "due" in absent.values() else {}
    for c in sorted(set(table.spare()) - known - set(table.named("rule"))):
        stem = parse(table.title(c)).stem
        for word in difflib.get_close_matches(stem, absent, 1, _NEARLY):
            if word != stem and abs(len(word) - len(stem)) < 2:
                cures = f"{table.cure(absent[word], c)} takes it so, and {table.cure('ignore', c)} ignores it"
                table.findings.error(
                    _place(table, c), f"no column has this name; did you mean {absent[word]!r}? Rename it, or: {cures}"
                )
                table.explained[c] = None


def _note_rivals(table: Table) -> None:
    """Two headers that both could be one of our columns, where neither has our name for it."""
    spare = set(table.spare())
    for name, found in table.taken.items():
        if name in table.settled or found.header.stem in (key(name), "machine"):
            continue
        for rival in table.candidates.get(name, ()):
            c = rival.position
            if c in spare and any(table.cells(c)) and not _alike(table, name, found.position, c):
                text = f"{table.title(name)!r} was taken for {name}, and not {table.title(c)!r}"
                table.findings.warn(table.grid.place, f"{text}; {table.cure(name, c)} takes the other")
                break


def _alike(table: Table, name: str, one: int, other: int) -> bool:
    """Whether two columns say the same: an id and its name do."""
    if name not in ("job", "machine", "machines", "family", "step"):
        return table.cells(one) == table.cells(other)
    pairs = set(zip(table.names(one), table.names(other), strict=True))
    return len(pairs) == len({first for first, _ in pairs}) == len({second for _, second in pairs})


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
