"""Tables of setups that come with the names of their families, as pandas frames or as mappings."""

from collections.abc import Sequence
from typing import Any

from changeover.core.errors import InputError, unknown

Cells = dict[tuple[str, str], Any]


def is_frame(table: object) -> bool:
    """Whether it is a pandas frame. pandas is not loaded to tell."""
    return hasattr(table, "columns") and hasattr(table, "iloc")


def cells_of(frame: Any) -> Cells:
    """A frame's cells by the family before and the family after.

    The frame is square, or has rows of those two families and a value.
    """
    labels, rows = [str(label) for label in frame.columns], frame.to_numpy(object).tolist()
    before = [str(label) for label in frame.index]
    if rows and {str(row[0]) for row in rows} <= set(labels[1:]) and isinstance(rows[0][0], str):
        before, labels, rows = [row[0] for row in rows], labels[1:], [row[1:] for row in rows]
    elif not set(before) <= set(labels):
        if len(labels) != 3:
            raise InputError("its rows and columns name other families; give both the same, or give from, to and time")
        return _distinct([((str(first), str(second)), cell) for first, second, cell in rows])
    pairs = zip(before, rows, strict=True)
    return _distinct(
        [((first, second), cell) for first, row in pairs for second, cell in zip(labels, row, strict=True)]
    )


def _distinct(cells: list[tuple[tuple[str, str], Any]]) -> Cells:
    found: Cells = {}
    for pair, cell in cells:
        if pair in found:
            raise InputError(f"it has the changeover from {pair[0]!r} to {pair[1]!r} twice; remove one")
        found[pair] = cell
    return found


def families_in(cells: Cells) -> tuple[str, ...]:
    """The families that the cells name, in the order of their first appearance."""
    return tuple(dict.fromkeys(family for pair in cells for family in pair))


def matrix_of(cells: Cells, families: Sequence[str]) -> list[list[Any]]:
    """The cells as a matrix over the families. Only a family's changeover to itself may be empty, and is then 0."""
    for family in (own for own in families_in(cells) if own not in families):
        raise unknown("family", family, families)
    return [[_cell(cells, first, second) for second in families] for first in families]


def _cell(cells: Cells, first: str, second: str) -> Any:
    import pandas as pd

    cell = cells.get((first, second), pd.NA)
    if cell is not None and pd.isna(cell):
        if first != second:
            raise InputError(f"it has nothing from {first!r} to {second!r}; give a time, or None to forbid that")
        return 0
    return cell


def vector_of(given: Any, families: Sequence[str]) -> Any:
    """A mapping or a pandas series by family, as a list in which those that it lacks have 0. Anything else stays."""
    if not hasattr(given, "items") or not all(isinstance(key, str) for key, _ in given.items()):
        return given
    cells = dict(given.items())
    for family in (own for own in cells if own not in families):
        raise unknown("family", family, families)
    return [cells.get(family, 0) for family in families]
