"""A plan's names as they come back from a spreadsheet, which takes 1001.10 for a number and 3-10 for a date."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from changeover.formats.sheets.cells import values
from changeover.formats.sheets.vocabulary import position, series

KEY = "#"
"""In front of a name, it keeps a spreadsheet from taking it for anything but text."""
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")
_SAFE_NUMBER = re.compile(r"[1-9]\d{0,10}")
_NOT_TEXT = re.compile(r"[\d\s.,:/%$€£+()-]+([eE][+-]?\d+|\s*[aApP][mM]?)?|true|false", re.IGNORECASE)
_WITH_MONTH = re.compile(r"[\d\s./-]*([^\W\d_]{3,})[\d\s.,/-]*")


def is_fragile(name: str) -> bool:
    """Whether a spreadsheet may change a name when it opens a CSV file."""
    month = _WITH_MONTH.fullmatch(name) if not name.isalpha() else None
    if month and any(position(month[1].lower(), names) is not None for names in series("months").values()):
        return True
    return bool(_NOT_TEXT.fullmatch(name)) and not _SAFE_NUMBER.fullmatch(name)


def _plain(name: str) -> object:
    text = values.name(name).strip()
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text


class Spellings:
    """The names that a cell may stand for: the one that it shows, and those that are the same number."""

    def __init__(self, names: Iterable[str]) -> None:
        self._alike: dict[object, list[str]] = {}
        for name in names:
            self._alike.setdefault(_plain(name), []).append(name)

    def alike(self, name: str) -> Sequence[str]:
        """All known names that differ from this one only in their spelling."""
        return self._alike.get(_plain(name), ())

    def __call__(self, cell: object) -> str:
        """A cell's name, as it is known if that is clear."""
        name = values.name(cell)
        return alike[0] if len(alike := self.alike(name)) == 1 else name

    def keyed(self, name: str | None, key: str | None) -> str | None:
        """A row's name by its key, unless another known name was typed over it."""
        if not key or not key.startswith(KEY) or not key[1:].strip():
            return name
        retyped = name is not None and self.alike(name) and _plain(name) != _plain(key[1:])
        return name if retyped else key[1:]
