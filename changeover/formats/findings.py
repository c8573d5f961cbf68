"""All that there is to say about a file: its errors, what was assumed, and how its tables were understood."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

from changeover.core.errors import InputError
from changeover.core.problems.problem import WARNING

MAX_ERRORS = 200
MAX_LISTED = 6
LOG = logging.getLogger("changeover")


@dataclass(frozen=True)
class ColumnAccount:
    """What a column was taken for, or None. `example` is its first cell."""

    letter: str
    header: str
    meaning: str | None
    unit: str | None
    example: str | None


@dataclass(frozen=True)
class TableAccount:
    """Which table a sheet or a file was taken for."""

    name: str
    place: str
    header_row: int
    rows: int
    columns: tuple[ColumnAccount, ...]


@dataclass
class Findings:
    """Errors are collected, so that one message has them all."""

    format: str | None = None
    tables: list[TableAccount] = field(default_factory=list)
    errors: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)

    def error(self, place: str, text: object) -> None:
        """Something that the user has to mend."""
        self.errors[_placed(place, text)] = None

    def note(self, place: str, text: str) -> None:
        """Something that was ignored or assumed."""
        self.notes[_placed(place, text)] = None

    def warn(self, place: str, text: str) -> None:
        """An assumption where the file may well mean something else."""
        self.notes[WARNING + _placed(place, text)] = None

    def assumptions(self) -> tuple[str, ...]:
        """The notes, and behind them the warnings."""
        return tuple(sorted(self.notes, key=lambda note: note.startswith(WARNING)))

    def listed_errors(self) -> list[str]:
        """The first of them, and how many more there are."""
        errors = list(self.errors)
        return errors[:MAX_ERRORS] + [f"... and {len(errors) - MAX_ERRORS:,} more"] * (len(errors) > MAX_ERRORS)

    def raise_errors(self) -> None:
        """Raise them as one, if there are any."""
        errors = self.listed_errors()
        if len(errors) > 1:
            raise InputError("\n  ".join([f"{len(self.errors):,} errors", *errors]))
        if errors:
            raise InputError(errors[0])


def _placed(place: str, text: object) -> str:
    return f"{place}: {text}" if place else str(text)


def tell(assumptions: Iterable[str]) -> None:
    """Log them, which Python shows on standard error unless the program says otherwise."""
    for note in assumptions:
        LOG.warning("note: %s", note)


def some(items: Iterable[object], most: int = MAX_LISTED) -> str:
    """The first few for a message, and how many more there are."""
    listed = list(items)
    return ", ".join(map(str, listed[:most])) + f" and {len(listed) - most:,} more" * (len(listed) > most)


def quoted(names: Iterable[object], most: int = MAX_LISTED) -> str:
    """The same for names."""
    return some((repr(str(name)) for name in names), most)


def rows_text(numbers: Iterable[int]) -> str:
    """Rows by their numbers."""
    listed = list(dict.fromkeys(numbers))
    return f"row{'s' * (len(listed) > 1)} {some(listed)}"
