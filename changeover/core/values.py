"""Turn what a user gave into names, whole numbers and tables, or say why not."""

from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from numbers import Integral, Real
from typing import Any, NoReturn, TypeGuard

import numpy as np
from numpy.typing import NDArray

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_FAMILIES, MAX_SETUP, MAX_TIME

Table = NDArray[np.int32]


class FrozenMap(dict[str, Any]):
    """A map inside an immutable item."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a problem does not change; make another with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (dict(self),)


NOTHING = FrozenMap()


def is_number(value: object) -> TypeGuard[float]:
    """Whether `value` is a plain number. numpy counts a `timedelta64` as an integer, though it has a unit."""
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


def whole(value: Any, what: str, low: int = 0, high: int = MAX_TIME) -> int:
    """`value` as an int between `low` and `high`. 3.0 counts as whole; 3.5, "3" and True do not."""
    if type(value) is not int:
        if isinstance(value, timedelta | np.timedelta64):
            cure = "divide it by your unit of time, as in x // np.timedelta64(1, 'm'), or give the Model a unit"
            raise InputError(f"{what} is {shown(value)}, which has a unit; give a whole number: {cure}")
        if isinstance(value, date | time | np.datetime64):
            cure = "count from your time 0, as in (x - start) // np.timedelta64(1, 'm'), or give the Model a start"
            raise InputError(f"{what} is {shown(value)}, which is a date or a time; give a whole number: {cure}")
        if not is_number(value):
            raise InputError(f"{what} is {shown(value)}; give a whole number")
        if not isinstance(value, Integral) and not float(value).is_integer():
            raise InputError(f"{what} is {shown(value)}; give a whole number, in a finer unit if need be")
    number = int(value)
    if number < low:
        raise InputError(f"{what} is {shown(number)}; it must be {low:,} or more")
    if number > high:
        raise InputError(f"{what} is {shown(number)}, over the limit of {high:,}; use a smaller number or coarser unit")
    return number


def flag(value: object, what: str) -> bool:
    """`value` as true or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} is {shown(value)}; give true or false")
    return bool(value)


def name(value: object, what: str) -> str:
    """`value` as a name: text that is not blank and can be saved and shown."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} is {shown(value)}; give a name as text, in quotes")
    if not value.isprintable() and any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"{what} is {shown(value)}; remove the control characters from it")
    return str(value)


def listed(value: object, what: str) -> tuple[Any, ...]:
    """`value` as a tuple. Text and maps are iterable but are never what was meant."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{what} is {shown(value)}; give a list, as in [...]")
    return tuple(value)


def rows(value: object, what: str) -> tuple[Any, ...]:
    """`value` as the rows of a table. A data frame would give the labels of its columns instead."""
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):
        raise InputError(f"{what} is a data frame; give its rows as whole numbers, as in frame.to_numpy()")
    return listed(value, what)


def names(value: object, what: str) -> tuple[str, ...]:
    """`value` as a tuple of distinct names."""
    if type(value) is tuple and len(value) < 2:
        return (name(value[0], f"an entry of {what}"),) if value else ()
    result = tuple(name(item, f"an entry of {what}") for item in listed(value, what))
    distinct(result, what)
    return result


def distinct(items: Iterable[str], what: str) -> None:
    """Refuse a name that stands twice."""
    seen: set[str] = set()
    for item in items:
        if item in seen:
            raise InputError(f"duplicate name {item!r} in {what}; rename or remove one")
        seen.add(item)


def setup_vector(value: object, what: str, high: int = MAX_SETUP) -> Table:
    """`value` as a read-only vector of setup times, or of other numbers up to `high`."""
    cells = listed(value, what)
    if not cells or set(map(type, cells)) != {int} or min(cells) < 0 or max(cells) > high:
        cells = tuple(whole(cell, f"{what}[{k}]", high=high) for k, cell in enumerate(cells))
    return frozen(np.array(cells, dtype=_wide_enough(high)))


def setup_matrix(value: object, what: str, high: int = MAX_SETUP) -> Table:
    """`value` as a square matrix of setups."""
    kind = _wide_enough(high)
    if (
        isinstance(value, np.ndarray)
        and value.dtype.kind in "iu"
        and value.size
        and value.shape == (len(value), len(value))
        and 0 <= value.min() <= value.max() <= high
    ):
        settled = value.dtype == kind and not value.flags.writeable and value.flags.owndata
        return value if settled else frozen(value.astype(kind))
    given = rows(value, what)
    if len(given) > MAX_FAMILIES:
        raise InputError(f"{what} has {len(given):,} rows, over the limit of {MAX_FAMILIES:,}; merge similar families")
    matrix = np.empty((len(given), len(given)), dtype=kind)
    for k, row in enumerate(given):
        cells = setup_vector(row, f"{what}[{k}]", high)
        if len(cells) != len(given):
            raise InputError(
                f"{what}[{k}] has {len(cells)} values in a matrix of {len(given)} rows; "
                "give one row and one column for each family"
            )
        matrix[k] = cells
    return frozen(matrix)


def _wide_enough(high: int) -> Any:
    return np.int32 if high <= MAX_SETUP else np.int64


def frozen(table: NDArray[Any]) -> NDArray[Any]:
    """The same array, which can no longer be changed."""
    table.flags.writeable = False
    return table
