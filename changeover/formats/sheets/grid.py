"""A sheet's cells as they were saved, and all that there is to say about them."""

import logging
from dataclasses import dataclass, field
from typing import Any

from changeover.core.errors import InputError

MAX_ROWS, MAX_CELLS = 500_000, 10_000_000
MAX_ERRORS = 200
LOG = logging.getLogger("changeover")


@dataclass(frozen=True)
class Broken:
    """A cell that holds no value. It is an error only in a column that is read."""

    reason: str


class Padded(int):
    """A whole number that a workbook shows with zeros in front."""

    text: str


@dataclass
class Grid:
    """The rows that are not empty, by their numbers. An empty cell is None, and text is trimmed."""

    name: str
    place: str
    rows: dict[int, list[Any]]
    delimiter: str | None = None


@dataclass
class Findings:
    """Errors are collected, so that one message has them all."""

    errors: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)

    def error(self, place: str, text: object) -> None:
        """Something that the user has to mend."""
        self.errors[f"{place}: {text}" if place else str(text)] = None

    def note(self, place: str, text: str) -> None:
        """Something that was ignored or assumed."""
        self.notes[f"{place}: {text}" if place else text] = None

    def raise_errors(self) -> None:
        """Raise them as one, if there are any."""
        errors = list(self.errors)
        if len(errors) > 1:
            more = [f"... and {len(errors) - MAX_ERRORS:,} more"] * (len(errors) > MAX_ERRORS)
            raise InputError("\n  ".join([f"{len(errors):,} errors", *errors[:MAX_ERRORS], *more]))
        if errors:
            raise InputError(errors[0])

    def tell(self) -> None:
        """Log the notes, which Python shows on standard error unless the program says otherwise."""
        for note in self.notes:
            LOG.warning("note: %s", note)


def trimmed(text: str) -> str | None:
    """Text without spaces and invisible marks at its ends; None if nothing is left."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f").strip() or None


def check_size(rows: int, cells: int) -> None:
    """Refuse a table that has grown past a limit."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"a table has over {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; split the problem")
