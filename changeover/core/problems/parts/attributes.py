"""Changeovers by several attributes, such as a colour and a width. Each mix of values becomes a family."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.parts.items import ANY_FAMILY
from changeover.core.values import Table

SUM, LONGEST = COMBINATIONS = ("sum", "longest")
"""Whether the attributes are changed one after the other, or all at once."""
SEPARATOR, NO_VALUE = " / ", "-"
UNSTATED, FORBIDDEN = -1, -2
"""What stands for a time while tables are put together, and among a problem's `idle_families`."""
Places = Mapping[Any, int | slice]
"""The rows or the columns of a table that each value means."""


def family_of(values: Iterable[str | None]) -> str:
    """The name of the family that stands for a mix of attribute values."""
    return SEPARATOR.join(NO_VALUE if value is None else value for value in values)


def fill(
    table: NDArray[Any], down: Places, across: Places, stated: Iterable[tuple[Any, Any, int]], diagonal: int
) -> None:
    """Write numbers by the value before and the value after. A pair goes before one with a `*`, which is any other.

    So `*` leaves the first cells of the `diagonal` alone, in which a value follows itself.
    """
    within = table[:diagonal, :diagonal]
    for before, after, number in sorted(stated, key=lambda row: (row[0] != ANY_FAMILY) + (row[1] != ANY_FAMILY)):
        if before in down and after in across:
            kept = within.diagonal().copy() if ANY_FAMILY in (before, after) else None
            table[down[before], across[after]] = number
            if kept is not None:
                np.fill_diagonal(within, kept)


def combined(times: Sequence[NDArray[np.int64]], how: str) -> NDArray[np.int64]:
    """The setups of the families, from those of each attribute."""
    least = reduce(np.minimum, times)
    return np.where(least < 0, least, reduce(np.add if how == SUM else np.maximum, times))


def value_key(how: str, number: int, count: int, value: str) -> str:
    """The key in a problem's `idle_families` for the times from one value of one of `count` attributes."""
    return f"({how}, attribute {number + 1} of {count}) {value}"


def from_mix(rows: Mapping[str, Table], family: str) -> Table | None:
    """The times from a mix that no operation has any more, if the rows have such keys."""
    mix = family.split(SEPARATOR)
    for how in COMBINATIONS:
        keys = ([value_key(how, n, len(mix), own) for own in (value, ANY_FAMILY)] for n, value in enumerate(mix))
        if parts := [rows.get(own, rows[other]).astype(np.int64) for own, other in keys if other in rows]:
            return combined(parts, how).clip(max=MAX_SETUP).astype(np.int32)
    return None
