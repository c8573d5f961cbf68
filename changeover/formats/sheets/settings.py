"""The settings of a problem in tables: from its `settings` table, and from the caller, who has the last word."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from changeover.core import objective
from changeover.core.clock import zone
from changeover.core.errors import InputError, unknown
from changeover.core.objective import Level
from changeover.core.problem import SETUP_RULES
from changeover.formats.sheets.columns import SETTINGS, UNITS, key
from changeover.formats.sheets.grid import Broken, Findings, Grid
from changeover.formats.sheets.tables import letter

T = TypeVar("T")
_NAMES = {key(name): name for name in SETTINGS} | {
    "startdate": "start",
    "starttime": "start",
    "planstart": "start",
    "timeunit": "unit",
    "units": "unit",
    "dateformat": "date_order",
    "decimalmark": "decimal",
    "decimalseparator": "decimal",
}
_HEADERS = ("setting", "settings", "name", "key", "parameter", "option")


class Settings:
    """Each setting's cell, and where it stands."""

    def __init__(self, grid: Grid | None, given: Mapping[str, object], findings: Findings) -> None:
        self._findings = findings
        self.cells: dict[str, tuple[Any, str]] = {}
        if grid is not None:
            self._read(grid)
        for name, value in given.items():
            if key(name) not in _NAMES:
                raise unknown("setting", name, SETTINGS)
            self.cells[_NAMES[key(name)]] = (value, f"the setting {name}")
        self.unit = self.get("unit", lambda cell: _choice("unit", cell, UNITS))
        self.timezone = self.get("timezone", lambda cell: zone(str(cell)).key)
        self.order = self.get("date_order", _order)
        marks = {"point": "point", "dot": "point", ".": "point", "comma": "comma", ",": "comma"}
        self.decimal = self.get("decimal", lambda cell: _choice("decimal", cell, marks))
        self.objective = self.get("objective", _objective) or objective.levels(("total_tardiness", "makespan"))
        rules = {key(rule): rule for rule in SETUP_RULES}
        self.setup_rule = self.get("setup_rule", lambda cell: _choice("setup_rule", cell, rules)) or "anticipatory"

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

    def _read(self, grid: Grid) -> None:
        """A row for each setting, or their names in one row and their values in the next."""
        rows = list(grid.rows.items())
        if len(rows) > 1 and all(cell is None or key(cell) in _NAMES for cell in rows[-2][1]):
            number, row = rows[-1]
            if not any(isinstance(cell, str) and key(cell) in _NAMES for cell in row):
                for c, (name, cell) in enumerate(zip(rows[-2][1], row, strict=False)):
                    self._put(name, cell, f"{grid.place}, row {number}, column {letter(c)}")
                return
        for number, row in rows:
            c = next(c for c, cell in enumerate(row) if cell is not None)
            name, cell, *more = [*row[c:], None]
            if key(name) == "objective" and isinstance(cell, str):  # A CSV file splits it at its commas.
                cell = ",".join([cell, *(str(part) for part in more if key(part) in map(key, objective.MEASURES))])
            if not (key(name) in _HEADERS and key(cell) in ("value", "values")):
                self._put(name, cell, f"{grid.place}, row {number}, column {letter(c + 1)}")

    def _put(self, name: object, cell: object, place: str) -> None:
        if cell is None:
            return
        if (known := _NAMES.get(key(name))) is None:
            self._findings.error(place, unknown("setting", name, SETTINGS))
        elif known in self.cells:
            self._findings.error(place, f"the setting {known} stands twice; remove one")
        elif known == "encoding":
            self._findings.error(place, "the encoding must be known before reading; give it with --setting")
        else:
            self.cells[known] = (cell, f"{place} ({name})")


def _choice(what: str, cell: object, choices: Mapping[str, str]) -> str:
    word = key(cell) or str(cell).strip()
    if word not in choices:
        raise unknown(what, cell, dict.fromkeys(choices.values()))
    return choices[word]


def _order(cell: object) -> str:
    orders = {"dmy": "dmy", "mdy": "mdy", "dayfirst": "dmy", "monthfirst": "mdy", "ddmmyyyy": "dmy", "mmddyyyy": "mdy"}
    return _choice("date_order", cell, orders)


def _objective(cell: Any) -> tuple[Level, ...]:
    if not isinstance(cell, str):
        return objective.levels(cell)
    text = re.sub(r"\s*(;|\bthen\b|,\s*then\b)\s*", ",", cell.lower())
    return objective.parse(re.sub(r"(?<=[a-z])[ -]+(?=[a-z])", "_", text))
