"""Columns that could be one of ours beside the one that was taken for it, and taken ones that are hidden."""

from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables.matching import Candidate
from changeover.formats.sheets.tables.schemas import IT_IS, SEVERAL_COLUMNS, VAGUE_JOB
from changeover.formats.sheets.tables.signs import NEEDS
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.unread.relevance import NAMING, follows, is_alias, says
from changeover.formats.sheets.vocabulary import key

_PLAINEST = {"due": "duedate", "release": "releasedate", "machines": "machine", "job": "order", "quantity": "qty"}
"""Beside our own name for a column or this one, no other header is meant."""


def ask_about_hidden(table: Table) -> None:
    """A column may be hidden because it is out of date."""
    for name, found in table.taken.items():
        c = found.position
        if c in table.grid.hidden_columns and not table.is_chosen(name) and table.filled(name):
            answers = table.answer("ignore", c, "it no longer counts"), table.answer(name, c)
            table.ask(f"the column {table.title(c)!r} is hidden", *answers, about=c)


def settle_rivals(table: Table, changing: set[str]) -> set[int]:
    """Ask which is meant where that is open. Returns the columns that need no other question.

    `changing` are the spellings of the families that the setups name.
    """
    spare, settled = table.spare(), set[int]()
    for name, column in table.schema.columns.items():
        if table.is_chosen(name) and (name not in SEVERAL_COLUMNS or name not in table):
            settled.update(table.named(NEEDS if name == "needs" else column.meanings or name))
        elif name not in SEVERAL_COLUMNS and name in table:
            rivals = [one for one in table.candidates.get(name, ()) if one.position in spare]
            rivals = [one for one in rivals if not _is_another_rule(table, name, one.position, changing)]
            settled.update(one.position for one in rivals)
            if open_ones := [one.position for one in rivals if _could_be_meant(table, name, one)]:
                columns = (table.taken[name].position, *open_ones)
                answers = (table.answer(name, c, f"{table.title(c)!r}: {', '.join(table.shown(c))}") for c in columns)
                table.ask(f"which is {IT_IS.get(name, name)}?", *answers)
    return settled


def _is_another_rule(table: Table, name: str, c: int, changing: set[str]) -> bool:
    """A second attribute that the setups name, or a resource that has nothing to do with the machine, is unread."""
    own = table.taken[name].position
    if name == "family":
        return not follows(table, c, own) and any(values.spelling(one or "") in changing for one in set(table.names(c)))
    return (
        name == "machines"
        and table.meaning(name) == "machine"
        and not (follows(table, c, own) or _fills_gaps(table, own, c) or follows(table, own, c))
    )


def _could_be_meant(table: Table, name: str, rival: Candidate) -> bool:
    found, c = table.taken[name], rival.position
    if name in table.settled or not any(table.cells(c)) or table.cells(c) == table.cells(found.position):
        return False
    if name == "job" and (rival.match.meaning in VAGUE_JOB or says(table.title(c), "harmless")):
        return False
    if name in NAMING and is_alias(table, found.position, c):
        return False
    is_plain = name != "duration" and found.header.stem in (key(name), _PLAINEST.get(name))
    return not is_plain or _fills_gaps(table, found.position, c)


def _fills_gaps(table: Table, own: int, other: int) -> bool:
    return any(
        is_blank(one) and not is_blank(two) for one, two in zip(table.cells(own), table.cells(other), strict=True)
    )
