"""All that there is to say about a file: its errors, its questions, its notes, and how its tables were understood."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import itemgetter

from changeover.core.errors import InputError
from changeover.formats.questions import AmbiguousError, Answer, Question, QuestionError, listing

MAX_ERRORS = 200
MAX_LISTED = 6
_ROW = re.compile(r"((?:[^:]*, )?)row (\d+)")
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
    """Errors and questions are collected, so that one message has them all.

    Reading goes on past a question with a provisional answer. No problem comes of that, only the other questions.
    """

    format: str | None = None
    tables: list[TableAccount] = field(default_factory=list)
    errors: dict[str, None] = field(default_factory=dict)
    questions: dict[frozenset[str], Question] = field(default_factory=dict)
    """By their answers, so that one which many cells raise is asked once."""
    notes: dict[str, None] = field(default_factory=dict)

    def error(self, place: str, text: object) -> None:
        """Something that the user has to mend, or to decide if it is an `AmbiguousError`."""
        if isinstance(text, AmbiguousError):
            self.ask(place, text.text, *text.answers)
        else:
            self.errors[_placed(place, text)] = None

    def ask(
        self, place: str, text: str, *answers: Answer, samples: Iterable[str] = (), ignoring: Answer | None = None
    ) -> None:
        """Something that could change the plan, and that the file does not decide."""
        self.questions.setdefault(
            frozenset(map(str, answers)), Question(place, text, answers, tuple(samples), ignoring)
        )

    def note(self, place: str, text: str) -> None:
        """How something was read, where that is certain or cannot change the plan."""
        self.notes[_placed(place, text)] = None

    def include(self, other: "Findings") -> None:
        """Take over what a first look at a table has found."""
        self.errors |= other.errors
        self.questions |= other.questions
        self.notes |= other.notes

    def assumptions(self) -> tuple[str, ...]:
        """The notes on what was assumed while reading."""
        return tuple(self.notes)

    def listed_errors(self) -> list[str]:
        """The first of them, table by table in the order of their rows, and how many more there are."""
        places = [_ROW.match(error) for error in self.errors]
        tables = list(dict.fromkeys(place[1] if place else "" for place in places))
        keys = [(tables.index(own[1]), int(own[2])) if own else (tables.index(""), 0) for own in places]
        errors = [error for _, error in sorted(zip(keys, self.errors, strict=True), key=itemgetter(0))]
        return errors[:MAX_ERRORS] + [f"... and {len(errors) - MAX_ERRORS:,} more"] * (len(errors) > MAX_ERRORS)

    def raise_errors(self) -> None:
        """Raise the errors and the questions as one, if there are any."""
        errors, questions = self.listed_errors(), list(self.questions.values())
        if questions:
            raise QuestionError(listing(questions, errors), questions)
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
    """The first few of some names, each in quotes."""
    return some((repr(str(name)) for name in names), most)


def rows_text(numbers: Iterable[int]) -> str:
    """Some row numbers in words, as in "rows 3, 4"."""
    listed = list(dict.fromkeys(numbers))
    return f"row{'s' * (len(listed) > 1)} {some(listed)}"
