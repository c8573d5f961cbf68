"""Cells out of pandas frames."""

from collections.abc import Mapping
from datetime import datetime, time
from functools import partial
from typing import Any

from changeover.core.errors import InputError
from changeover.formats.sheets.cells.grid import Fit, Grid, Source, check_size, trimmed
from changeover.formats.sheets.vocabulary import key, words

_SETTINGS = words("tables", "settings")


def sources(frames: Any) -> list[Source]:
    """One frame of jobs, or frames by their titles. The settings may be a plain mapping."""
    import pandas as pd

    found = []
    for name, frame in (frames if isinstance(frames, Mapping) else {"jobs": frames}).items():
        title = str(name)
        if not (isinstance(frame, pd.DataFrame) or (isinstance(frame, Mapping) and key(title) in _SETTINGS)):
            raise InputError(f"{title} is a {type(frame).__name__}; give a path, a pandas frame, or frames by name")
        found.append(Source(title, f"frame {title}", partial(grid, title, frame)))
    return found


def grid(title: str, frame: Any, _: Fit) -> Grid:
    """The header is row 1, as in a sheet."""
    import pandas as pd

    if isinstance(frame, Mapping):
        return Grid(title, f"frame {title}", {row: list(pair) for row, pair in enumerate(frame.items(), 1)})
    check_size(len(frame), frame.size)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _name, series in frame.items():
        cells = [None if absent else _plain(cell) for cell, absent in zip(series.tolist(), series.isna(), strict=True)]
        # pandas has no type for a date without a time of day. It shows a column of midnights as such dates.
        if all(cell is None or (isinstance(cell, datetime) and cell.time() == time()) for cell in cells):
            cells = [cell and cell.date() for cell in cells]
        columns.append(cells)
    rows = [[_plain(name) for name in frame.columns], *map(list, zip(*columns, strict=True))]
    filled = {number: row for number, row in enumerate(rows, 1) if any(cell is not None for cell in row)}
    return Grid(title, f"frame {title}", filled)


def _plain(cell: Any) -> Any:
    if isinstance(cell, list | tuple | set):
        cell = ", ".join(map(str, cell))
    for method in ("to_pydatetime", "to_pytimedelta", "item"):
        if hasattr(cell, method):
            return getattr(cell, method)()
    return trimmed(cell) if isinstance(cell, str) else cell
