"""Published values. Only the analysis of finished runs reads them; no method does."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from changeover.core.errors import InputError, at, shown
from changeover.formats.files import read_text

FILE_NAME = "best_known.csv"


def read_best_known(paths: Iterable[Path]) -> dict[str, tuple[int, ...]]:
    """From CSV files with the columns `instance` and `upper_bound`: the best known levels, separated by spaces."""
    known: dict[str, tuple[int, ...]] = {}
    for path in paths:
        with at(path):
            text = read_text(path).lstrip()
            delimiter = max(",;\t", key=text.partition("\n")[0].count)
            try:
                header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
            except csv.Error as error:
                raise InputError(f"{error}; save it as CSV") from None
            header = [name.strip().lower().replace(" ", "_") for name in header]
            if not {"instance", "upper_bound"} <= set(header):
                raise InputError("line 1 must name the columns instance and upper_bound")
            for line, cells in enumerate(rows, 2):
                row = dict(zip(header, (cell.strip() for cell in cells), strict=False))
                if value := row.get("upper_bound"):
                    if not re.fullmatch(r"(-?[0-9]{1,18}(\.0+)?( +|$))+", value):
                        raise InputError(f"line {line}: upper_bound is {shown(value)}; give a whole number")
                    known[row.get("instance", "")] = tuple(int(level.partition(".")[0]) for level in value.split())
    return known
