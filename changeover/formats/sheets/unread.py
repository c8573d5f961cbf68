"""Whether a column or a table that is not read could change the plan. If so, what it means is a question."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import pairwise

from changeover.core.errors import InputError
from changeover.formats.questions import Answer
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Source
from changeover.formats.sheets.cells.times import date_in
from changeover.formats.sheets.suggestions import Names, suggestions
from changeover.formats.sheets.tables import signs, sources
from changeover.formats.sheets.tables.matrix import Matrix
from changeover.formats.sheets.tables.recognition import CALENDARS, Recognition, table_answer
from changeover.formats.sheets.tables.schemas import IT_IS, SEVERAL_COLUMNS, VAGUE_JOB, WORK_TABLES
from changeover.formats.sheets.tables.settings import IGNORE
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import AMOUNTS, UNITS, key, split, words
from changeover.formats.sheets.vocabulary.headers import parse

_NAMING = ("job", "machine", "machines", "family", "step", "operation", "resource")
"""Our columns that hold names, of which an export often has both an id and a description."""
_PLAINEST = {"due": "duedate", "release": "releasedate", "machines": "machine", "job": "order", "quantity": "qty"}
"""Beside our own name for a column or this one, no other header is meant."""
_MOST_WORDS_IN_NAME, _SHOWN_HEADERS = 3, 4


@dataclass(frozen=True)
class Unread:
    """Judges what is left, by the `names` that the file gives to jobs, machines, products and people."""

    book: Book
    names: Names

    def ask_about_columns(self, table: Table) -> None:
        """Those of one of the problem's tables."""
        if isinstance(table, Matrix) or not table.rows:
            return
        _ask_about_hidden(table)
        settled = _rivals(table)
        headless = [c for c, cell in enumerate(table.header) if cell is None and c not in table.explained]
        taken = {c for found in table.taken.values() for c in (found.position, *found.others)}
        for c in sorted({*table.spare(), *headless} - settled - taken):
            if self.book.settings["unread"] != "ignore" and self._matters(table, c):
                likely, possible = suggestions(self.book, table, c, self.names, _has(_words(table.title(c)), "rule"))
                answers = [table.answer(name, c) for name in (*likely, IGNORE, *possible)]
                text, samples = repr(table.title(c)), table.shown(c)
                table.findings.ask(table.grid.place, text, *answers, samples=samples, ignoring=answers[len(likely)])

    def _matters(self, table: Table, c: int) -> bool:
        cells, said = kinds.distinct(table.cells(c)), _words(table.title(c))
        kind = kinds.kind_of(cells)
        if kind is None or all(map(kinds.says_nothing, cells)) or _is_copy(table, c):
            return False
        is_rule, named = _has(said, "rule"), self.names.in_cells(cells)
        is_harmless = _has(said, "stamps") or _has(said, "harmless")
        is_harmless |= table.name in WORK_TABLES and _has(said, "harmless_in_orders")
        if _has(said, "components"):
            return is_rule or "products" in named  # One order may then have to wait for another.
        if kind == kinds.DATE:
            return is_rule or not (_has(said, "stamps") or self._has_passed(table, c))
        if kind == kinds.LENGTH or (kind == kinds.NUMBER and parse(table.title(c)).unit):
            return is_rule or not _has(said, "stamps")
        if table.name == "breaks" and kind == kinds.TEXT and key(table.title(c)) in words("cells", "break"):
            return False
        if table.name in (*CALENDARS, "setups") and not is_rule and not named:
            is_harmless |= _has(said, "harmless_in_calendars") or (kind == kinds.TEXT and "machine" in table)
            return not is_harmless
        if kind != kinds.TEXT:
            return is_rule or not (is_harmless or self._only_identifies(table, c))
        if not said.isdisjoint(words("parts", "unit")) or all(key(cell) in AMOUNTS for cell in cells):
            return any(key(cell) in UNITS and key(cell) not in AMOUNTS for cell in cells) and self._has_bare_times(
                table
            )
        if is_harmless:
            return False
        is_short = all(len(str(cell).split()) <= _MOST_WORDS_IN_NAME for cell in cells)
        could_be_machines = self.names.lacks_machines and is_short and table.name in WORK_TABLES
        is_ours = bool(table.named("product family family_other", [c])) and named <= {"products"}
        return is_rule or (not is_ours and (bool(named) or could_be_machines))

    def _has_bare_times(self, table: Table) -> bool:
        """Whether a column of units that could not be read may be meant for one of the table's lengths."""
        return any(name in table and not self.book.has_own_unit(table, name) for name in (*signs.TIMES, "setup"))

    def _has_passed(self, table: Table, c: int) -> bool:
        """The date of an order is a release only while it lies ahead."""
        if key(table.title(c)) not in words("unread", "ordered"):
            return False
        start = self.book.start.date() if self.book.start else date.max
        with suppress(InputError):
            days = (date_in(self.book.notation, cell) for cell in set(table.cells(c)))
            return all(day.toordinal() <= start.toordinal() for day in days if day)
        return start == date.max

    def _only_identifies(self, table: Table, c: int) -> bool:
        """Whether a column is the number of each row, or one more number for something that has a name already."""
        own = table.names(c)
        if table.header[c] is None:
            return own[:2] in (["0", "1"], ["1", "2"], ["0"]) and len(set(own)) == len(own)
        parts = split(table.title(c))
        if "#" not in table.title(c) and words("parts", "identifiers").keys().isdisjoint(parts[:1] + parts[-1:]):
            return False
        if self.names.lacks_machines and table.name in WORK_TABLES and len(parts) > 1:
            return False
        others = (table.taken[name].position for name in _NAMING if name in table)
        return len(set(own)) == len(own) or any(_is_alias(table, c, other) for other in others)

    def ask_about_tables(self, found: Recognition) -> None:
        """The sources that are none of the problem's tables."""
        for title, source in found.free.items():
            answers = [*self._table_answers(found, title)] if self._is_open(found, source) else None
            if answers is None:
                self.book.findings.note(source.place, "ignored, as it is none of the problem's tables")
            else:
                ignoring = table_answer(IGNORE, title)
                likely = [answer for answer in answers if "+" in answer.value]
                answers = [*likely, ignoring, *(answer for answer in answers if answer not in likely)]
                self.book.findings.ask("", source.place, *answers, samples=_headers(found, title), ignoring=ignoring)

    def _is_open(self, found: Recognition, source: Source) -> bool:
        is_remarks = not words("signs", "remarks").keys().isdisjoint(split(source.title))
        if self.book.settings["unread"] == "ignore" or signs.is_stale(source) or is_remarks:
            return False
        try:
            table = found.look(source.title, "jobs")
        except InputError:
            return not source.place.lower().endswith(".txt")
        if sources.is_plan(table.grid):
            return False
        rows = list(table.grid.rows.values())
        columns = ([row[c] for row in rows[1:] or rows if c < len(row)] for c in range(max(map(len, rows), default=0)))
        return any(kinds.kind_of(own) not in (None, kinds.TEXT) or self.names.in_cells(own) for own in columns)

    def _table_answers(self, found: Recognition, title: str) -> Iterator[Answer]:
        """More rows of a table that has the same columns, or a table that the problem lacks."""
        with suppress(InputError):
            for name in (*WORK_TABLES, "machines", "setups", *CALENDARS, "resources", "precedence"):
                table, own = found.look(title, name), found.tables.get(name)
                if own and name not in CALENDARS and table.taken and signs.are_alike(own[0], table):
                    yield table_answer(name, *found.titles[name], title, meaning=f"it holds more of the {name}")
                elif (not own or name in CALENDARS) and signs.could_be(table, name, found.tables["jobs"][0]):
                    yield table_answer(name, title)


def _headers(found: Recognition, title: str) -> list[str]:
    with suppress(InputError):
        return list(filter(None, map(values.name_or_none, found.look(title, "jobs").header)))[:_SHOWN_HEADERS]
    return ["it cannot be read"]


@cache
def _words(title: str) -> frozenset[str]:
    """A header's words, also without their plural, and two at a time."""
    parts = list(parse(title).words) + split(title)
    return frozenset((*parts, *(word.removesuffix("s") for word in parts), *map("".join, pairwise(parts))))


def _has(said: frozenset[str], meaning: str) -> bool:
    return not said.isdisjoint(words("unread", meaning))


def _is_copy(table: Table, c: int) -> bool:
    """Whether a column repeats the names in one that is read."""
    return any(table.cells(c) == table.raw(name) for name in _NAMING if name in table and name != "step")


def _is_alias(table: Table, one: int, other: int) -> bool:
    pairs = set(zip(table.names(one), table.names(other), strict=True))
    return len(pairs) == len({first for first, _ in pairs}) == len({second for _, second in pairs})


def _ask_about_hidden(table: Table) -> None:
    for name, found in table.taken.items():
        c = found.position
        if c in table.grid.hidden_columns and not table.is_chosen(name) and table.filled(name):
            answers = table.answer("ignore", c, "it no longer counts"), table.answer(name, c)
            table.ask(f"the column {table.title(c)!r} is hidden", *answers, about=c)


def _rivals(table: Table) -> set[int]:
    """Ask which is meant where two headers could be one of our columns. Returns all that could."""
    spare, settled = table.spare(), set[int]()
    for name, column in table.schema.columns.items():
        if name in SEVERAL_COLUMNS or not (name in table or table.is_chosen(name)):
            continue
        if table.is_chosen(name):
            settled.update(table.named(column.meanings))
            continue
        rivals = [one for one in table.candidates.get(name, ()) if one.position in spare]
        settled.update(one.position for one in rivals)
        found = table.taken[name]
        if name not in table.settled and found.header.stem not in (key(name), _PLAINEST.get(name)):
            others = [one.position for one in rivals if _is_rival(table, name, one.position, one.match.meaning)]
            if others:
                answers = (
                    table.answer(name, c, f"{table.title(c)!r}: {', '.join(table.shown(c))}")
                    for c in (found.position, *others)
                )
                table.ask(f"which is {IT_IS.get(name, name)}?", *answers)
    return settled


def _is_rival(table: Table, name: str, c: int, meaning: str) -> bool:
    own = table.taken[name].position
    if not any(table.cells(c)) or table.cells(c) == table.cells(own):
        return False
    if name == "job" and (meaning in VAGUE_JOB or _has(_words(table.title(c)), "harmless")):
        return False
    return name not in _NAMING or not _is_alias(table, own, c)
