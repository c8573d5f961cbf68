"""Cells as names, truth values, amounts and percentages."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from unicodedata import normalize

from changeover.core import values
from changeover.core.errors import InputError, shown
from changeover.formats.sheets.cells.grid import Padded, Parts, Percent, Suffixed
from changeover.formats.sheets.cells.notation import Notation, Number
from changeover.formats.sheets.vocabulary import folded, words

BLANKS = frozenset({"-", "\u2013", "\u2014", "n/a", "N/A", "NA", "NaN", "nan", "null", "NULL", "None", "NaT"})
"""What stands for an empty cell, except where a name must."""
_SUFFIXED = re.compile(r"([-\d.,'\s]*\d)\s*([^\W\d].*|/.*)")
_LEAST_PERCENTAGE = 2
"""A bare 1.05 is 105%, and a bare 2 is 2%."""
_IDLE_DECIMALS = re.compile(r"(?<=\d)([.,]0+)?(e\+?0+)?$")
_IDLE_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)|(?<=\d)\.0$")
_IDLE_MARKS = re.compile(r"(?<!\d)[\s_.\-]+|[\s_.\-]+(?!\d)")


def name(cell: object) -> str:
    """A cell as a name. A number reads as it is shown."""
    if type(cell) is str and cell.isascii() and cell.isprintable():
        return cell
    if isinstance(cell, Padded):
        return cell.text
    if isinstance(cell, Parts):
        return "-".join(map(name, cell))
    if isinstance(cell, float):
        cell = int(cell) if cell.is_integer() else f"{cell:.15g}"
    return values.name(normalize("NFC", re.sub(r"\s*[\r\n\t]\s*|\u00a0", " ", str(cell))), "it")


def name_or_none(cell: object) -> str | None:
    """A cell as a name, or None. It serves a first look, which reports no error."""
    with suppress(InputError):
        return None if cell is None else name(cell)
    return None


def skeleton(text: str) -> str:
    """A name without what typing it twice may change: case, accents, spacing, and zeros that add nothing."""
    return _IDLE_MARKS.sub("", _IDLE_ZEROS.sub("", folded(text)))


def truth(cell: object) -> bool:
    """A cell as yes or no."""
    word = _IDLE_DECIMALS.sub("", folded(name(cell)))
    if word not in words("cells", "yes") and word not in words("cells", "no"):
        raise InputError(f"{shown(cell)} is neither yes nor no; write one of them")
    return word in words("cells", "yes")


def amount(notation: Notation, cell: object) -> tuple[Number | None, str]:
    """A cell's number, and what stands behind it in its text or its format: 200 pcs, 120/h."""
    if (number := notation.number(cell)) is not None:
        return number, cell.suffix if isinstance(cell, Suffixed) else ""
    match = _SUFFIXED.fullmatch(cell) if isinstance(cell, str) else None
    return (notation.number(match[1]), match[2]) if match else (None, "")


def number(notation: Notation, cell: object) -> Number:
    """A cell as a number that is not negative."""
    if (value := notation.number(cell)) is None or value < 0:
        raise InputError(f"{shown(cell)} is no number of 0 or more; correct it")
    return value


def shares(notation: Notation, cells: Iterable[object]) -> Callable[[object], Fraction]:
    """A reader of a column's percentages, as shares of 1. Bare numbers are such shares if none is far above that."""

    def parts(cell: object) -> tuple[Fraction, int | None]:
        has_sign = isinstance(cell, str) and cell.endswith("%")
        whole = 100 if has_sign else 1 if isinstance(cell, Percent) else None
        return Fraction(number(notation, str(cell)[:-1].strip() if has_sign else cell)), whole

    usual = 1
    for cell in cells:
        with suppress(InputError):
            value, whole = parts(cell)
            usual = 100 if value >= _LEAST_PERCENTAGE and whole is None else usual

    def read(cell: object) -> Fraction:
        value, whole = parts(cell)
        return value / (whole or usual)

    return read


def listed(text: str) -> list[str]:
    """The names between commas, semicolons and bars."""
    return [part for part in map(str.strip, re.split(r"[,;|]", text)) if part]


def spelling(text: str) -> str:
    """A name without its case and its spaces. Names that differ only by those are one."""
    return "".join(text.casefold().split())
