"""Sums of money in cells, and what a header says of them: 12,50 €, $1,200, Late cost (EUR/day)."""

import re
from functools import lru_cache
from typing import NamedTuple

from changeover.core.errors import InputError, shown
from changeover.core.problems.parts.clock import SECONDS
from changeover.formats.sheets.cells.grid import Suffixed
from changeover.formats.sheets.cells.notation import Notation, Number
from changeover.formats.sheets.vocabulary import UNITS, folded, key, meanings, words

PERIODS = SECONDS | {"week": 7 * SECONDS["day"]}
"""The times that a price may be for."""
_SIGNS = {"€": "eur", "£": "gbp", "$": "$", "¥": "¥", "₹": "inr"}
_DOLLARS = {"$", "usd", "cad", "aud", "nzd", "mxn", "brl"}
_AMOUNT = re.compile(r"([^\d\-\u2212(]*?)\s*(\d(?:[\d.,'\s]*\d)?|[.,]\d+)\s*(\D*)")


class Wording(NamedTuple):
    """`stem` is the key of what is left without the currency and the period. `per` is the words behind "per"."""

    stem: str
    currency: str | None
    per: str | None

    @property
    def period(self) -> str | None:
        """One of `PERIODS`, if the price is for such a time and for nothing else."""
        return UNITS.get(self.per or "") or meanings("periods").get(self.per or "")

    @property
    def is_per_order(self) -> bool:
        """Whether the wording says that a price is for a whole order or step."""
        return self.per in words("columns", "job") or self.per in words("columns", "step")


class Price(NamedTuple):
    """A cell's sum, and what its own text says."""

    amount: Number
    wording: Wording


@lru_cache(maxsize=10_000)
def wording(text: str) -> Wording:
    """The wording of a header, or of what stands beside a cell's number."""
    parts = re.findall(rf"[^\W_]+|[/{''.join(_SIGNS)}]", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])))
    currencies = {code: code for code in words("parts", "currencies")} | _SIGNS | {"euro": "eur", "euros": "eur"}
    currency = next((currencies[word] for word in parts if word in currencies), None)
    parts = [word for word in parts if word not in currencies and word not in words("parts", "in")]
    marks = {"/", "an", *words("parts", "per")}
    if (at := next((k for k, word in enumerate(parts[:-1]) if word in marks), None)) is not None:
        return Wording("".join(parts[:at]), currency, " ".join(word for word in parts[at:] if word not in marks))
    for k in (0, -1)[: len(parts)]:
        if parts[k] in meanings("periods") or (k and parts[k] in UNITS):
            return Wording(key("".join(parts[:-1] if k else parts[1:])), currency, parts[k])
    return Wording(key("".join(parts)), currency, None)


def bare(text: str) -> str:
    """A cell's number alone, to tell the file's notation by."""
    match = _AMOUNT.fullmatch(text)
    return match[2] if match else text


def price(notation: Notation, cell: object) -> Price:
    """A cell as a sum of 0 or more."""
    amount, beside = notation.number(cell), cell.suffix if isinstance(cell, Suffixed) else ""
    if amount is None and isinstance(cell, str) and (match := _AMOUNT.fullmatch(cell)):
        amount, beside = notation.number(match[2]), f"{match[1]} {match[3]}"
    said = wording(beside)
    if amount is None or amount < 0 or said.stem or re.search(r"[%\-\u2212)]", beside):
        raise InputError(f"{shown(cell)} is no sum of money of 0 or more; write it as in 12.50")
    return Price(amount, said)


def differ(one: str, other: str) -> bool:
    """Whether two currencies cannot be the same."""
    return one != other and not ("$" in (one, other) and {one, other} <= _DOLLARS)
