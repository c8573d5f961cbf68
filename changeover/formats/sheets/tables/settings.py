"""The settings of a problem in tables: from its `settings` table, and from the caller, who has the last word."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from changeover.core.errors import InputError, at, unknown
from changeover.core.problems.parts import objective
from changeover.core.problems.parts.attributes import COMBINATIONS
from changeover.core.problems.parts.clock import zone
from changeover.core.problems.parts.objective import Level
from changeover.core.problems.problem import SETUP_RULES
from changeover.formats.findings import Findings
from changeover.formats.layout import Layout
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.grid import Broken, Grid, letter
from changeover.formats.sheets.tables import named_columns
from changeover.formats.sheets.tables.schemas import SEVERAL_COLUMNS, TABLES, WORK_TABLES, Choice, Schema
from changeover.formats.sheets.vocabulary import UNITS, key, meanings, words

T = TypeVar("T")
SETTINGS = {
    "start": "The date and time at which the plan begins. It may be now, or as in today 06:00 or tomorrow 06:00.",
    "unit": "The unit of numbers whose header names none: seconds, minutes, hours or days.",
    "objective": "What to minimise, in order of priority. The default is total_tardiness, any costs, makespan.",
    "just_in_time": "Such as 4 h: orders end so long before their dates, and begin no sooner than that needs.",
    "same_order": "yes: all machines take the orders in one sequence, so that none overtakes another.",
    "carry": "Headers of the orders' columns that dispatch lists carry along, as in: Customer, Drawing.",
    "setup_rule": "anticipatory: a changeover may run ahead of its order's release. non_anticipatory: it waits.",
    "timezone": "A zone such as Europe/Berlin, for daylight saving. Without one, every day has 24 hours.",
    "date_order": "dmy, mdy or ymd, for dates such as 03/04/2027.",
    "decimal": "point or comma, for numbers such as 1,234.",
    "resolution": "Such as 1 min: round all times to it, to the safe side.",
    "encoding": "The code page of CSV files, such as cp1250. It can only be given with --setting.",
    "name": "The problem's name. The default is the file's.",
    "several_machines": "steps or alternatives: what a job's times on several machines are, if it names no steps.",
    "same_step": "alternatives or parallel: what several rows with one sequence number are.",
    "unlinked_steps": "in_order or free: whether steps keep their order where only some name a predecessor.",
    "setup_unit": "The unit of the table of setups, if it names none; or same for that of the durations.",
    "day_length": "Such as 8 h: how much work a day is, where times are given in days and there are shifts.",
    "shift_days": "Such as Mon-Fri: the days of shifts that name none.",
    "midnight_shift": "closed or open: what a shift from 00:00 to 00:00 means.",
    "batching": "parallel or serial: whether machines with a capacity are ovens, where no column says.",
    "headcount": "How many people there are, for a column that says how many a step needs.",
    "least_level": "The level in a matrix of skills from which somebody can do the work alone.",
    "repeated_needs": "one or all: how many are needed where a step's row is repeated with other needs.",
    "usual_capacity": "How many there are of a resource outside the times in its rows, if it has no other row.",
    "max_wait_zero": "no_wait or no_limit: what a longest wait of 0 means.",
    "sum_rows": "skip or read: whether a row whose time is the sum of those above is a total.",
    "outliers": "keep accepts a time that is over 100 times the usual one.",
    "unread": "ask or ignore: what to do about columns and tables that are not read.",
    "priority": "lowest_first if priority 1 is the most urgent, highest_first if the largest number is, or ignore.",
    "midnight": "start or end: which end of its day a due date at 00:00 means.",
    "pausable": "yes if an operation may pause wherever its own cell does not say.",
    "setup_needs": "What a changeover holds wherever its machine does not say, as in: fitters.",
    "setup_pausable": "no if a changeover must fit between two stops wherever its machine does not say.",
    "setup_attributes": "sum or longest: what a changeover takes in which several attributes change.",
    "past_deliveries": "in_stock or add: whether the stock holds the deliveries that lie before the start.",
    "hidden_rows": "read or skip.",
    "matrix_rows": "from or to: which side of a changeover stands down the side of a matrix.",
    "machine_separator": "What else separates a list of machines, such as / or space; none if only commas do.",
    "unmatched": "skip leaves out orders without operations, operations without an order, and unknown predecessors.",
    "unreported": "as_planned or unfinished: what a replan takes a step for whose progress the orders leave empty.",
    "column": "NAME=HEADER takes a header for one of our columns, as in job=Order No. It may stand in several rows.",
    "table": "NAME=SHEET takes a sheet for one of our tables, as in downtime=Sheet3. It may stand in several rows.",
}
DEFAULT_OBJECTIVE = objective.levels(("total_tardiness", "makespan"))
_NAMES = meanings("settings") | {key(name): name for name in SETTINGS}
_CHOICES = {
    "setup_rule": SETUP_RULES,
    "setup_attributes": COMBINATIONS,
    "several_machines": ("steps", "alternatives"),
    "priority": ("lowest_first", "highest_first", "ignore"),
    "midnight": ("start", "end"),
    "past_deliveries": ("in_stock", "add"),
    "hidden_rows": ("read", "skip"),
    "matrix_rows": ("from", "to"),
    "unmatched": ("skip", "refuse"),
    "unreported": ("as_planned", "unfinished"),
    "same_step": ("alternatives", "parallel"),
    "repeated_needs": ("one", "all"),
    "unlinked_steps": ("in_order", "free"),
    "midnight_shift": ("closed", "open"),
    "batching": ("parallel", "serial"),
    "max_wait_zero": ("no_wait", "no_limit"),
    "sum_rows": ("skip", "read"),
    "outliers": ("keep", "ask"),
    "unread": ("ask", "ignore"),
}
_MAPPING = re.compile(r"\s*(column|table|sheet)s?(?:[\s._:]+(.*))?", re.IGNORECASE | re.DOTALL)
"""`column`, whose value is NAME=HEADER, or `column.NAME`."""
_WORD = re.compile(r"\s*(machine|family|job|resource|material|status|priority|empty)\.(.+)", re.IGNORECASE | re.DOTALL)
"""What a word in the cells means, as in `status.On hold`; or an empty cell of a column, as in `empty.late_cost`."""
IGNORE = "ignore"
TABLE_NAMES = tuple(dict.fromkeys((*WORK_TABLES, *TABLES, "settings", IGNORE)))


def _is_name(cell: object) -> bool:
    return isinstance(cell, str) and (key(cell) in _NAMES or bool(_MAPPING.fullmatch(cell) or _WORD.fullmatch(cell)))


def _entries(grid: Grid) -> Iterator[tuple[Any, Any, str]]:
    """A row for each setting, or their names in one row and their values in the next. Each comes with its place."""
    rows = [(number, grid.unmerged(number)) for number in grid.rows]
    if len(rows) > 1 and all(cell is None or _is_name(cell) for cell in rows[-2][1]):
        number, row = rows[-1]
        if not any(map(_is_name, row)):
            for c, (name, cell) in enumerate(zip(rows[-2][1], row, strict=False)):
                yield name, cell, f"{grid.place}, row {number}, column {letter(c)}"
            return
    for number, row in rows:
        first = next(c for c, cell in enumerate(row) if cell is not None)
        c = next(c for c in range(first + 1, len(row) + 1) if c not in grid.copies.get(number, ()) or row[c])
        name, (cell, *more) = row[first], [*row[c:], None]
        if _NAMES.get(key(name)) == "objective" and isinstance(cell, str):  # A CSV file splits it at its commas.
            cell = ",".join([cell, *(str(part) for part in more if key(part) in map(key, objective.MEASURES))])
        if _NAMES.get(key(name)) == "carry" and not any(part in SETTINGS.values() for part in more):
            cell = ",".join(str(part) for part in (cell, *more) if part is not None) or None
        if not (key(name) in words("parts", "setting") and key(cell) in words("parts", "value")):
            yield name, cell, f"{grid.place}, row {number}, column {letter(c)}"


def looks_like_settings(grid: Grid) -> bool:
    """Whether a grid holds settings and nothing else."""
    names = [name for name, cell, _ in _entries(grid) if cell is not None] if len(grid.rows) < 100 else []
    return bool(names) and all(map(_is_name, names)) and any(_NAMES.get(key(name)) != "name" for name in names)


def _is_written_from_problem(grid: Grid) -> bool:
    """Whether a table of settings was written from a problem.

    Such settings begin with the name, and each has a value and its help. The template's have empty values.
    """
    rows = [[*row, None, None][:3] for row in grid.rows.values()]
    is_whole = all(None not in row for row in rows) and {"objective", "setup_rule"} <= {row[0] for row in rows}
    return is_whole and [row[0] for row in rows[:2]] == ["setting", "name"]


class Settings:
    """Each setting's cell, and where it stands. What is `given` goes before the grid and the `layout`."""

    def __init__(
        self, grid: Grid | None, given: Mapping[str, object], findings: Findings, layout: Layout | None = None
    ) -> None:
        self._findings = findings
        self.cells: dict[str, tuple[Any, str]] = {}
        self.choices: list[Choice] = []
        self.tables: dict[str, list[str]] = {}
        """By the name of a table, the titles that the user has given for it. An empty list leaves the table out."""
        self.words: dict[str, dict[str, str]] = defaultdict(dict)
        """By their kind, what words in the cells mean."""
        for name, cell, place in _entries(grid) if grid else ():
            self._put(name, cell, place)
        own = dict(self.cells)
        self.is_literal = grid is not None and _is_written_from_problem(grid)
        """Whether Changeover wrote the tables from a problem, so that what looks like a slip in them is meant."""
        layout = layout or Layout()
        with at(layout.path or "the layout"):
            self.saved_tables = self._overrule(layout.as_settings(), is_saved=True)
        self.cells |= own  # A layout serves a whole folder, and a workbook's own start is more particular.
        self.saved_tables -= self._overrule(given, is_saved=False)
        self.unit = self.get("unit", lambda cell: one_of("unit", cell, UNITS))
        self.timezone = self.get("timezone", lambda cell: zone(str(cell)).key)
        self.order = self.get("date_order", _order)
        marks = {"point": "point", "dot": "point", ".": "point", "comma": "comma", ",": "comma"}
        self.decimal = self.get("decimal", lambda cell: one_of("decimal", cell, marks))
        self.objective = self.get("objective", _objective)
        self._options = {name: self._option(name) for name in _CHOICES}

    def _overrule(self, given: Mapping[str, object], is_saved: bool) -> set[str]:
        """Put settings before those so far. Returns the tables that they name."""
        earlier, self.choices, tables, self.tables = self.choices, [], self.tables, {}
        for name, value in given.items():
            if not self._map(name, value):
                if key(name) not in _NAMES:
                    raise unknown("setting", name, SETTINGS)
                self.cells[_NAMES[key(name)]] = (value, f"the setting {name}")
        names = {(choice.table, choice.name) for choice in self.choices if choice.name not in (None, *SEVERAL_COLUMNS)}
        headers = {choice.header for choice in self.choices if choice.header}
        kept = [own for own in earlier if (own.table, own.name) not in names and own.header not in headers]
        self.choices = [*kept, *(replace(choice, is_saved=is_saved) for choice in self.choices)]
        named, titles = set(self.tables), {title for own in self.tables.values() for title in own}
        for name, own in tables.items():
            if (rest := [title for title in own if title not in titles]) and (name == IGNORE or name not in named):
                self.tables[name] = [*rest, *self.tables.get(name, ())]
            elif not own:
                self.tables.setdefault(name, [])
        return named

    def __getitem__(self, name: str) -> str | None:
        """A setting that is one of a few words."""
        return self._options[name]

    def _option(self, name: str) -> str | None:
        return self.get(name, lambda cell: one_of(name, cell, {key(word): word for word in _CHOICES[name]}))

    def get(self, name: str, convert: Callable[[Any], T]) -> T | None:
        """A setting's value; None if it is absent or wrong."""
        cell, place = self.cells.get(name, (None, ""))
        try:
            if isinstance(cell, Broken):
                raise InputError(cell.reason)
            return None if cell is None else convert(cell)
        except InputError as error:
            self._findings.error(place, error)
            return None

    def word(self, kind: str, text: str, convert: Callable[[Any], T]) -> T | None:
        """What the user has said that a word in the cells means, whatever its case; None if nothing."""
        name = next((f"{kind}.{known}" for known in self.words[kind] if key(known) == key(text)), None)
        return None if name is None else self.get(name, convert)

    def schema(self, schema: Schema, title: str = "") -> Schema:
        """A schema with the user's choice of columns, for the source with this title."""
        return named_columns.applied(schema, self.choices, title)

    def _map(self, name: object, value: object) -> bool:
        """Take a setting that names a column, a table or a word. Returns whether it is one."""
        if word := _WORD.fullmatch(str(name)):
            kind, text = word[1].lower(), word[2].strip()
            self.words[kind][text] = values.name(value).strip() or text
            self.cells[f"{kind}.{text}"] = (value, f"the setting {name}")
            return True
        if not (match := _MAPPING.fullmatch(str(name))):
            return False
        if match[1].lower() == "column":
            with at("--column"):
                self.choices += named_columns.parse(match[2], value)
            return True
        texts = value if isinstance(value, list | tuple) else [value]
        pairs = value.items() if isinstance(value, Mapping) else [str(text).partition("=")[::2] for text in texts]
        for table, title in [(match[2], value)] if match[2] else pairs:
            if key(table) not in TABLE_NAMES:
                raise unknown("table", table, TABLE_NAMES)
            known = self.tables.setdefault(key(table), [])
            known[:] = [] if key(title or "") in named_columns.NOTHING else [*known, str(title).strip()]
        return True

    def _put(self, name: object, cell: object, place: str) -> None:
        if cell is None:
            return
        try:
            if self._map(name, cell):
                return
            if (known := _NAMES.get(key(name))) is None:
                raise unknown("setting", name, SETTINGS)
            if known in self.cells and self.cells[known][0] != cell:
                raise InputError(f"the setting {known} stands twice; remove one")
            if known == "encoding":
                raise InputError("the encoding must be known before reading; give it with --setting")
            self.cells[known] = (cell, f"{place} ({name})")
        except InputError as error:
            self._findings.error(place, error)


def one_of(what: str, cell: object, known: Mapping[str, str]) -> str:
    word = key(cell) or str(cell).strip()
    if word not in known:
        raise unknown(what, cell, dict.fromkeys(known.values()))
    return known[word]


def _order(cell: object) -> str:
    orders = {"dmy": "dmy", "mdy": "mdy", "dayfirst": "dmy", "monthfirst": "mdy", "ddmmyyyy": "dmy", "mmddyyyy": "mdy"}
    orders |= {"ymd": "ymd", "yymmdd": "ymd"}
    return one_of("date_order", cell, orders)


def _objective(cell: Any) -> tuple[Level, ...]:
    if not isinstance(cell, str):
        return objective.levels(cell)
    text = re.sub(r"\s*(;|\bthen\b|,\s*then\b)\s*", ",", cell.lower())
    return objective.parse(re.sub(r"(?<=[a-z])[ -]+(?=[a-z])", "_", text))
