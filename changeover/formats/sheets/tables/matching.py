"""Which row is a table's header, and which of its cells could be which column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import Grid, letter
from changeover.formats.sheets.tables.named_columns import NOTHING
from changeover.formats.sheets.tables.schemas import FAMILY, JOB, Choice, Column, Schema
from changeover.formats.sheets.vocabulary import key, words
from changeover.formats.sheets.vocabulary.headers import LETTERS, Header, Match, index, parse, parse_ratio

TITLE_ROWS = 50
"""How many filled rows may stand above a header."""
MAX_COLUMNS = 500
CHOSEN = "chosen"
"""The meaning of a header that the user has named."""
CARRIED = " (carried)"
"""Ends the header of a column that is only carried along, whatever its words would mean."""
_BEHIND_PLAIN_SIDES = 10**4


@dataclass(frozen=True)
class Candidate:
    """A column of the file that may be one of ours. `others` are joined to it."""

    position: int
    header: Header
    match: Match
    others: tuple[int, ...] = ()


def candidates(schema: Schema, row: Sequence[Any]) -> dict[str, list[Candidate]]:
    """For each of our columns that a header has, the cells that could be it, the likeliest first."""
    found, settled, used = _chosen(schema, row)
    by_meaning = {meaning: name for name, column in schema.columns.items() for meaning in column.meanings.split()}
    lookup = index(*by_meaning)
    for c, cell in enumerate(row[:MAX_COLUMNS]):
        if isinstance(cell, str) and c not in used and not cell.endswith(CARRIED):
            header = parse(cell)
            match = lookup.match(header) or (_side(header.stem) if "from" in schema.columns else None)
            match = _of_child(header, match) or (lookup.near(header) if not header.form else None)
            name = by_meaning.get(match.meaning) if match else None
            if (
                match
                and name
                and name not in settled
                and _suits(name, schema.columns[name], header, lookup.find(header.whole))
            ):
                found.setdefault(name, []).append(Candidate(c, header, match))
    return {name: sorted(listed, key=lambda candidate: candidate.match.rank) for name, listed in found.items()}


def _of_child(header: Header, match: Match | None) -> Match | None:
    """What names a row under an order names its operation, and no order."""
    is_name = match and header.is_child and match.meaning in JOB.split()
    return Match("operation", _BEHIND_PLAIN_SIDES) if is_name else match


def _suits(name: str, column: Column, header: Header, whole: Match | None) -> bool:
    """Whether the unit in a header goes with the column: Machine hours are no machine, and Length (m) is no time."""
    if whole or header.form:
        return True
    if header.stem == "length" and header.amount:
        return False
    if header.unit:
        return column.timed or header.suffix in LETTERS
    return header.bracketed or not header.amount or name in ("quantity", "weight")


@cache
def _side(word: str) -> Match | None:
    """A side of a changeover with what changes: from_sku, Artikel vorher."""
    changing = index(*FAMILY.split(), *JOB.split())
    for side in ("from", "to"):
        for mark, language in words("columns", side).items():
            for rest in (word.removeprefix(mark), word.removesuffix(mark)):
                if rest != word and (found := changing.find(rest)):
                    return Match(side, _BEHIND_PLAIN_SIDES + found.rank, language)
    return None


def _chosen(schema: Schema, row: Sequence[Any]) -> tuple[dict[str, list[Candidate]], set[str], set[int]]:
    """The columns that the user has named, the names that need no more search, and the cells that are spoken for."""
    found, settled, used = dict[str, list[Candidate]](), set[str](), set[int]()
    for choice in schema.choices:
        positions = positions_of(choice, row)
        used.update(positions)
        if choice.name and positions:
            read = parse_ratio if choice.name in ("rate", "time_per_piece") else parse
            header, others = read(choice.spec or str(row[positions[0]] or "")), tuple(positions[1:])
            found.setdefault(choice.name, []).insert(0, Candidate(positions[0], header, Match(CHOSEN, 0), others))
        if choice.name and (positions or key(choice.header or "") in NOTHING):
            settled.add(choice.name)
    return found, settled, used


def positions_of(choice: Choice, row: Sequence[Any]) -> list[int]:
    """The positions of a choice's header. `Order+Line` joins two columns, unless a header has that very name.

    `Unit #2` is the second header Unit, and `column D` is that column if it has no header.
    """
    if choice.header is None:
        return []
    texts = [values.name_or_none(cell) for cell in row[:MAX_COLUMNS]]
    keys = [text and key(text) for text in texts]

    def position(header: str) -> int | None:
        if header in texts:
            return texts.index(header)
        if nth := re.fullmatch(r"(.+) #([2-9]|[1-9]\d)", header):
            return next(islice((c for c, text in enumerate(texts) if text == nth[1]), int(nth[2]) - 1, None), None)
        if key(header) and key(header) in keys:
            return keys.index(key(header))
        return next((c for c, text in enumerate(texts) if text is None and header == f"column {letter(c)}"), None)

    parts = [position(part.strip()) for part in choice.header.split("+")]
    if choice.header in texts or None in parts:
        parts = [position(choice.header)]
    return [c for c in parts if c is not None]


def fit(schema: Schema, row: Sequence[Any]) -> int:
    """How much a row looks like a table's header. Near spelling does not count, since any word may be near one."""
    found = candidates(schema, row)
    return sum(1 + schema.columns[name].required for name in found if not found[name][0].match.is_near)


def header_row(grid: Grid, schema: Schema) -> int | None:
    """The row near the top that fits best. A title that happens to be a column's name does not beat a wide row."""
    rows = {number: grid.unmerged(number) for number in islice(grid.rows, TITLE_ROWS)}
    widths = {number: len(row) - row.count(None) for number, row in rows.items()}
    widest = max(widths.values(), default=0)

    def merit(number: int) -> tuple[int, bool]:
        is_title = widths[number] == 1 and widest > 2
        return 0 if is_title else fit(schema, rows[number]), 2 * widths[number] > widest

    return max(rows, key=merit, default=None)


def columns_in(grid: Grid, schema: Schema) -> dict[str, list[Candidate]]:
    """The candidates in a grid's header."""
    number = header_row(grid, schema)
    return {} if number is None else candidates(schema, grid.unmerged(number))


def has_header(grid: Grid, schema: Schema) -> bool:
    """Whether a row near the top names every required column."""
    found = columns_in(grid, schema)
    return all(name in found for name, column in schema.columns.items() if column.required)
