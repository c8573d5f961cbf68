"""What a column's cells are, by their looks alone: numbers, lengths, dates, yes and no, or text."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from changeover.formats.sheets.cells import money, values
from changeover.formats.sheets.cells.grid import UNCALCULATED, Broken
from changeover.formats.sheets.cells.notation import Notation
from changeover.formats.sheets.cells.times import is_date, is_day_zero, seconds_in, unit_shown
from changeover.formats.sheets.vocabulary import AMOUNTS, UNITS, folded, key, split, words

NUMBER, LENGTH, DATE, TRUTH, TEXT = "numbers", "lengths", "dates", "yes and no", "text"
HOURS = re.compile(r"(\d\d?(?:[:.]\d\d)?)\s*(?:-|\u2013|to|bis)\s*(\d\d?(?:[:.]\d\d)?)")
"""From one time of day to another, in one cell."""
_NUMBER = re.compile(r"([^\w\s]?|[A-Z]{3} )\s*[-+\u2212]?(?:\d[\d.,'\s]*|[.,]\d+)(?:[eE][-+]?\d+)?(.*)", re.DOTALL)
_ZERO = re.compile(r"\W*0[0.,:\s]*(?:[^\W\d]+|%)?")
_NOTATION = Notation((), None, None, commas=True)
_SAMPLE = 300
"""How many different cells of a column are looked at."""


def distinct(cells: Iterable[Any]) -> list[Any]:
    """The first cells that are not empty, each once."""
    filled = (cell for cell in dict.fromkeys(cells) if cell is not None and cell not in values.BLANKS)
    return list(islice(filled, _SAMPLE))


def kind_of(cells: Iterable[Any]) -> str | None:
    """The commonest kind, and text only if most cells are. None if all are empty."""
    counts = Counter(filter(None, map(_kind, distinct(cells))))
    texts = counts.pop(TEXT, 0)
    return TEXT if texts > counts.total() else max(counts, key=counts.__getitem__, default=None)


def says_nothing(cell: Any) -> bool:
    """Whether a cell is 0 or no, as an export writes for a field that nobody has filled in."""
    if isinstance(cell, str):
        return bool(_ZERO.fullmatch(cell)) or is_day_zero(cell) or _is_word(cell, "no") or _is_word(cell, "nobody")
    return not cell or cell == time()


def _is_word(cell: str, meaning: str) -> bool:
    return folded(cell) in words("cells", meaning)


def _kind(cell: Any) -> str | None:
    if isinstance(cell, Broken):
        return NUMBER if cell is UNCALCULATED else None
    if isinstance(cell, bool):
        return TRUTH
    if isinstance(cell, time | timedelta) or seconds_in(cell) is not None or unit_shown(cell):
        return LENGTH
    if isinstance(cell, date) or (isinstance(cell, str) and is_date(_NOTATION, cell)):
        return DATE
    return _kind_of_text(cell) if isinstance(cell, str) else NUMBER


def _kind_of_text(cell: str) -> str:
    if cell.isalpha() and (_is_word(cell, "yes") or _is_word(cell, "no")):
        return TRUTH
    if HOURS.fullmatch(cell):
        return LENGTH
    if not (match := _NUMBER.fullmatch(cell)):
        return TEXT
    behind = split(re.sub(r"\d", " ", match[2]))
    if behind and all(word in UNITS for word in behind):
        return LENGTH
    is_amount = all(word in AMOUNTS or word in UNITS for word in behind) or not money.wording(match[2]).stem
    return NUMBER if is_amount and (behind or not key(match[2])) else TEXT
