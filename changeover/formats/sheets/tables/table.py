"""A table: the rows under a header, and the file's column for each of ours."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress, islice, zip_longest
from typing import Any, TypeVar

from changeover.core.errors import InputError
from changeover.formats.findings import Findings, quoted, rows_text
from changeover.formats.questions import Answer
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Broken, ComputedZero, Grid, Padded, Parts, Suffixed, letter
from changeover.formats.sheets.tables.body import Columns, body
from changeover.formats.sheets.tables.matching import CARRIED, CHOSEN, Candidate, candidates, header_row, positions_of
from changeover.formats.sheets.tables.named_columns import NOTHING
from changeover.formats.sheets.tables.schemas import IT_IS, SEVERAL_COLUMNS, Schema
from changeover.formats.sheets.vocabulary import AMOUNTS, UNITS, key, split, words
from changeover.formats.sheets.vocabulary.headers import Header, Match, index, parse

T = TypeVar("T")
UNIT_WORDS = {"min": "minutes", "h": "hours", "s": "seconds", "d": "days"}
_SUMMED = ("duration", "quantity", "setup", "time_per_piece")
_DATE_PATTERNS = ("yy", "jj", "aa")
_LISTED_HEADERS, _SAMPLE = 30, 50
_SHOWN_CELLS, _LONGEST_SHOWN = 3, 24


class Table:
    """A table of a file.

    It is first only looked at. What there is to say of it reaches the user once it is `adopted`.
    """

    def __init__(self, grid: Grid, schema: Schema, hidden_rows: str | None = None) -> None:
        self.grid, self.schema, self.name, self.findings = grid, schema, schema.name, Findings()
        self.top = header_row(grid, schema) or 0
        self.header: list[Any] = grid.unmerged(self.top) if self.top else []
        last = self._take_units()
        self.candidates = candidates(schema, self.header)
        self._drop_unlikely(last)
        self.taken = {name: found[0] for name, found in self.candidates.items()}
        ignored = (c for choice in schema.choices if choice.name is None for c in positions_of(choice, self.header))
        self.explained: dict[int, str | None] = dict.fromkeys(ignored)
        """Columns that are not among the `taken`, but need no remark: what they served as, or None."""
        self.explained |= {c: "carry" for c in range(len(self.header)) if self.title(c).endswith(CARRIED)}
        self.settled: set[str] = set()
        """Our columns whose other candidates need no remark."""
        self.shared: set[str] = set()
        """The keys of the headers that another of the file's tables has too."""
        self.faulty: set[int] = set()
        """The rows in which a cell could not be read."""
        self._cells: dict[int, list[Any]] = {}
        self._given: dict[str, list[Any]] = {}
        self.rows: list[int] = []
        if used := self._used():
            summed = [self.taken[name].position for name in _SUMMED if name in self]
            needed = [name for name in self.taken if schema.columns[name].required or name in _SUMMED]
            possible = [found.position for each in self.candidates.values() for found in each]
            possible += self.named("sequence step_other")
            self.rows = body(grid, last, Columns(used, possible, summed, len(needed) < 2), hidden_rows, self.findings)
        elif self.top:
            self.rows = [number for number in grid.rows if number > last]
        self.body = self.rows
        """The rows as they were found, whatever becomes of `rows`."""

    def _take_units(self) -> int:
        """Join a row of units to the header above it. Returns the header's last row."""
        below = next((number for number in self.grid.rows if number > self.top), None)
        if below is None:
            return self.top
        pairs = list(zip_longest(self.header, self.grid.unmerged(below)))
        units = [cell for above, cell in pairs if not is_blank(cell) and cell != above]
        if not units or (pairs[0][1] in units and pairs[0][0]) or not all(map(_is_unit, units)):
            return self.top
        for c, (top, cell) in enumerate(pairs):
            if isinstance(top, str) and cell in units and parse(top).unit != UNITS.get(split(cell)[0], ""):
                self.header = [*self.header[:c], f"{top} ({cell.strip('()[]')})", *self.header[c + 1 :]]
        return below

    def _drop_unlikely(self, last: int) -> None:
        """A header that is not wholly one of ours counts if its cells fit; a near one only for want of a better."""
        rows = list(islice((row for number, row in self.grid.rows.items() if number > last), _SAMPLE))

        def fits(name: str, found: Candidate) -> bool:
            cells = (row[found.position] for row in rows if found.position < len(row))
            return found.match.is_whole or self.schema.can_hold(name, kinds.kind_of(cells))

        for name, listed in list(self.candidates.items()):
            likely = [found for k, found in enumerate(listed) if not (k and found.match.is_near) and fits(name, found)]
            self.candidates[name] = likely
            if not likely:
                del self.candidates[name]
            elif likely[0].match.is_near:
                text = f"{self.title(likely[0].position)!r} was taken for {name}, by its spelling"
                self.findings.note(self.grid.place, text)

    def _used(self) -> list[int]:
        columns = self.schema.columns
        names = [name for name in columns if name in self and not columns[name].extra]
        return [self.taken[name].position for name in names or self.taken]

    def adopted(self, findings: Findings, name: str | None = None) -> "Table":
        """Make this one of the file's tables."""
        findings.include(self.findings)
        self.findings, self.name = findings, name or self.name
        return self

    def __contains__(self, name: str) -> bool:
        return name in self.taken

    def meaning(self, name: str) -> str | None:
        """The list of words by which a column was found."""
        return self.taken[name].match.meaning if name in self else None

    def is_chosen(self, name: str) -> bool:
        """Whether the user has named a column's header, or said that there is none."""
        return self.meaning(name) == CHOSEN or any(
            choice.name == name and key(choice.header or "") in NOTHING for choice in self.schema.choices
        )

    def title(self, column: str | int) -> str:
        """A column's header, by our name or by its position."""
        c = self._position(column)
        return f"column {letter(c)}" if self.header[c] is None else str(self.header[c])

    def _position(self, column: str | int) -> int:
        return self.taken[column].position if isinstance(column, str) else column

    def answer(self, name: str, column: str | int, meaning: str = "") -> Answer:
        """The flag that takes a column for one of ours, or for "ignore". It touches no other table's column."""
        c = self._position(column)
        header, twins = values.name_or_none(self.title(c)) or "", self.header[:c].count(self.title(c))
        scope = f"{self.grid.name}:" * (key(header) in self.shared)
        usual = f"it is {IT_IS.get(name, f'the column {name}')}"
        name = f"plan.{name}" if self.name == "plan" else name
        return Answer(meaning or usual, "column", name, scope + header + f" #{twins + 1}" * bool(twins))

    def ask(self, text: str, *answers: Answer, about: str | int | None = None) -> None:
        """Raise a question, with some cells of the column that it is about."""
        self.findings.ask(self.grid.place, text, *answers, samples=() if about is None else self.shown(about))

    def shown(self, column: str | int) -> list[str]:
        """A few different cells of a column, as a question shows them."""
        c = self._position(column)
        cells = kinds.distinct(self.cells(c) if self.rows else self.sample(c))[:_SHOWN_CELLS]
        texts = ("no value" if isinstance(cell, Broken) else values.name_or_none(cell) or "?" for cell in cells)
        return [text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 3]}..." for text in texts]

    def spare_or(self, meaning: str) -> list[int]:
        """The spare columns, and those that have served with this meaning already."""
        return sorted({*self.spare(), *(c for c, meant in self.explained.items() if meant == meaning)})

    def spare(self) -> list[int]:
        """The columns with a header that serve as nothing so far."""
        used = {c for found in self.taken.values() for c in (found.position, *found.others)} | self.explained.keys()
        return [c for c, cell in enumerate(self.header) if not (cell is None or c in used or isinstance(cell, Broken))]

    def named(self, meanings: str, among: Iterable[int] | None = None) -> list[int]:
        """The spare columns, or those `among` some, whose header is in these lists of words; the likeliest first."""
        lookup = index(*meanings.split())
        matches = {c: lookup.match(parse(self.title(c))) for c in (self.spare() if among is None else among)}
        return sorted((c for c in matches if matches[c]), key=lambda c: getattr(matches[c], "rank", 0))

    def take(self, name: str, c: int, others: Sequence[int] = ()) -> None:
        """Take a column for one of ours, on the evidence of its cells."""
        known = next((found for found in self.candidates.get(name, ()) if found.position == c), None)
        header, match = (known.header, known.match) if known else (parse(self.title(c)), Match(name, 0))
        self.taken[name] = Candidate(c, header, match, tuple(others) or (known.others if known else ()))
        self.settled.add(name)

    def each(self, name: str, meanings: str | None = None) -> Iterator[int]:
        """Take in turn the columns that the user has named for one of ours, or else the spare ones in these lists.

        Where a table may have several, a number behind the header is no matter: Predecessor 1, Predecessor 2.
        """
        found = [one.position for one in self.candidates.get(name, ())]
        if not found and not self.is_chosen(name):
            lookup, digits = index(*(meanings or name).split()), "0123456789 ._" * (name in SEVERAL_COLUMNS)
            found = [c for c in self.spare_or(name) if lookup.match(parse(self.title(c).rstrip(digits)))]
            found = found if digits else self.named(meanings or name, found)
        for c in found if name in SEVERAL_COLUMNS else found[:1]:
            self.take(name, c)
            self.explained[c] = name
            yield c

    def find(self, name: str, meanings: str | None = None) -> bool:
        """Look for a single column by its meanings. Returns whether there is one."""
        return bool(list(self.each(name, meanings)))

    def release(self, name: str) -> None:
        """Give a column up as not understood, so that it is asked about."""
        self.explained.pop(self.taken.pop(name).position, None)

    def drop(self, name: str, why: str | None = None) -> None:
        """Read nothing for one of our columns. With a reason why that is right, it is not asked about."""
        if name in self and not why and self.is_chosen(name):
            why = f"the table {self.name} cannot say it here"
        if why and name in self:
            self.findings.note(self.grid.place, f"ignored the column {self.title(name)!r}: {why}")
            self.explained[self.taken[name].position] = None
        self.taken.pop(name, None)

    def pass_over(self, name: str) -> None:
        """Read nothing for one of our columns, and ask about none of its headers, since it cannot change the plan."""
        self.explained |= dict.fromkeys(found.position for found in self.candidates.get(name, ()) if name in self)
        self.taken.pop(name, None)

    def require(self, *names: str, others: Sequence[Answer] = ()) -> bool:
        """Whether it has one of these columns. If not, it has no rows, and which column is meant is a question."""
        if self.top and not any(name in self for name in names):
            name, kind = names[0], {c: kinds.kind_of(self.sample(c)) for c in self.spare()}
            fitting = [c for c in kind if kind[c] and self.schema.can_hold(name, kind[c])]
            timed = self.schema.columns[name].timed
            fitting.sort(key=lambda c: (timed and not parse(self.title(c)).unit, kind[c] == kinds.NUMBER))
            answers = [self.answer(name, c, f"it holds {', '.join(self.shown(c))}") for c in fitting]
            headers = quoted((cell for cell in self.header if cell is not None), _LISTED_HEADERS)
            text = f"the header has no column {name!r}"
            if answers:
                self.findings.ask(self.place(self.top), text, *answers[:_LISTED_HEADERS], *others[-_LISTED_HEADERS:])
            else:
                self.findings.error(self.place(self.top), f"{text}; it has {headers}. Add it")
            self.settled.add(names[0])
            self.rows, self._cells = [], {}
        return any(name in self for name in names)

    def require_all(self) -> "Table":
        """Report each required column that is missing."""
        for name, column in self.schema.columns.items():
            if column.required:
                self.require(name)
        return self

    def unfold(self, rows: list[int], columns: dict[str, tuple[Candidate, list[Any]]]) -> None:
        """Let rows stand several times, with cells for some columns that differ each time."""
        self.rows, self._cells = rows, {}
        self.taken |= {name: candidate for name, (candidate, _) in columns.items()}
        self._given |= {name: cells for name, (_, cells) in columns.items()}

    def keep(self, kept: Sequence[bool]) -> None:
        """Leave out the rows that are not `kept`."""
        self.rows = list(compress(self.rows, kept))
        self._cells = {c: list(compress(cells, kept)) for c, cells in self._cells.items()}
        self._given = {name: list(compress(cells, kept)) for name, cells in self._given.items()}

    def replace(self, name: str, cells: list[Any]) -> None:
        """Read these cells for a column."""
        if name in self._given:
            self._given[name] = cells
        else:
            self._cells[self.taken[name].position] = cells

    def place(self, row: int, name: str | None = None) -> str:
        """The place of a row or a cell, as the user sees it."""
        text = f"{self.grid.place}, row {row}".removeprefix(", ")
        if name in self.taken and name not in self._given:
            return f"{text}, column {letter(self.taken[name].position)} ({self.title(name)})"
        return text

    def error(self, row: int, name: str | None, text: object) -> None:
        """Report an error in a row or a cell."""
        self.faulty.add(row)
        self.findings.error(self.place(row, name), text)

    def unit(self, name: str) -> str | None:
        """The unit of time in a column's header."""
        if name not in self or not self.schema.columns[name].timed:
            return None
        header = self.taken[name].header
        if _has_unknown_unit(header):
            answers = (self.answer(f"{name} ({unit})", name, f"they are {meant}") for unit, meant in UNIT_WORDS.items())
            self.ask(f"{self.title(name)!r} has the unknown unit {header.suffix!r}", *answers, about=name)
        return header.unit

    def cells(self, c: int) -> list[Any]:
        """A column's cells as they were saved, by its position."""
        if c not in self._cells:
            rows = map(self.grid.rows.__getitem__, self.rows)
            self._cells[c] = [row[c] if c < len(row) else None for row in rows]
        return self._cells[c]

    def sample(self, c: int) -> list[Any]:
        """The first cells of a column that are not empty, also if the table cannot be read."""
        rows = (self.grid.rows[number] for number in self.body[:_SAMPLE])
        return [row[c] for row in rows if c < len(row) and row[c] is not None]

    def names(self, c: int) -> list[str | None]:
        """A column's cells as names, for a first look."""
        return [cell if type(cell) is str else values.name_or_none(cell) for cell in self.cells(c)]

    def raw(self, name: str) -> list[Any]:
        """The cells of the column that has this name of ours."""
        if name in self._given or name not in self:
            return self._given.get(name) or [None] * len(self.rows)
        found = self.taken[name]
        if not found.others:
            return self.cells(found.position)
        return list(map(_joined, zip(*map(self.cells, (found.position, *found.others)), strict=True)))

    def filled(self, name: str) -> list[Any]:
        """A column's cells that are not empty."""
        return [cell for cell in self.raw(name) if not is_blank(cell)]

    def read(
        self, name: str, convert: Callable[[Any], T], blanks: bool = True, required: bool | None = None
    ) -> list[T | None]:
        """A column's values; None where a cell is empty or wrong. With `blanks`, a dash or n/a counts as empty."""
        if name not in self:
            return [None] * len(self.rows)
        read: list[T | None] = []
        known: dict[tuple[type, Any], T] = {}
        required = self.schema.columns[name].required if required is None else required
        for row, cell in zip(self.rows, self._without_idle_zeros(name), strict=True):
            value, kind = None, type(cell)
            try:
                if kind is Broken:
                    raise InputError(cell.reason)
                if cell is not None and not (blanks and kind is str and cell in values.BLANKS):
                    if kind is Padded or kind is Suffixed:  # Equal ones may be shown differently.
                        value = convert(cell)
                    elif (value := known.get((kind, cell))) is None:
                        value = known[kind, cell] = convert(cell)
                elif required:
                    raise InputError("it is empty; fill it in, or remove the row")
            except InputError as error:
                self.error(row, name, error)
            read.append(value)
        return read

    def _without_idle_zeros(self, name: str) -> list[Any]:
        """A formula that points at an empty cell gives 0. That is no date, and no name among names that are words."""
        cells = self.raw(name)
        kinds = set(map(type, cells))
        if ComputedZero not in kinds:
            return cells
        is_text = str in kinds and kinds.isdisjoint((int, float)) and not self.schema.columns[name].timed
        if not (is_text or name in ("due", "deadline")):
            return cells
        zeros = [row for row, cell in zip(self.rows, cells, strict=True) if type(cell) is ComputedZero]
        text = f"in {rows_text(zeros)}, the formula under {self.title(name)!r} gives 0, which was taken as empty"
        self.findings.note(self.grid.place, text)
        return [None if type(cell) is ComputedZero else cell for cell in cells]


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or says so."""
    return cell is None or (type(cell) is str and cell in values.BLANKS)


def _joined(cells: tuple[Any, ...]) -> Any:
    filled = [cell for cell in cells if not is_blank(cell)]
    broken = [cell for cell in filled if isinstance(cell, Broken)]
    return broken[0] if broken else Parts(filled) if len(filled) > 1 else next(iter(filled), None)


def _is_unit(cell: Any) -> bool:
    parts = split(cell) if isinstance(cell, str) else []
    return bool(parts) and all(word in UNITS or word in AMOUNTS for word in parts)


def _has_unknown_unit(header: Header) -> bool:
    if not header.suffix or header.unit or header.form or header.suffix in words("parts", "no_unit"):
        return False
    return not any(pattern in header.suffix for pattern in _DATE_PATTERNS)
