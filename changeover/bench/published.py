"""Published values. Only the analysis of finished runs, and a stop from outside, read them; no method does."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import resources
from pathlib import Path

from changeover.core.errors import InputError, at, shown
from changeover.core.problems.features import COUPLING, features
from changeover.core.problems.problem import Problem
from changeover.formats import files
from changeover.formats.findings import Findings, rows_text, tell
from changeover.formats.sheets.cells import delimited, values
from changeover.formats.sheets.tables import accounts
from changeover.formats.sheets.tables.layouts import Column, Layout
from changeover.formats.sheets.tables.matching import fit
from changeover.formats.sheets.tables.table import Table, is_blank

FILE_NAME = "best_known.csv"
_WHOLE = r"(-?[0-9]{1,18}(\.0+)?( +|$))+"
_LAYOUT = Layout(
    "best_known", {name: Column("", name, name == "instance") for name in ("instance", "upper_bound", "lower_bound")}
)


@dataclass(frozen=True)
class Known:
    """The best value that anyone has reached, and the best lower bound, by level."""

    upper: tuple[int, ...] | None = None
    lower: tuple[int, ...] | None = None


class Values:
    """From the files that are given; or else from one beside the instance, and then from the table that we ship."""

    def __init__(self, given: Sequence[Path]) -> None:
        self._given = (
            {name: known for path in given for name, known in read_best_known(path).items()} if given else None
        )
        self._beside = cache(lambda path: read_best_known(path) if path.is_file() else {})

    def of(self, problem: Problem, folder: Path | None) -> Known:
        """What is known about a problem."""
        if self._given is not None:
            return self._given.get(problem.name, Known())
        beside = self._beside(folder / FILE_NAME) if folder else {}
        return beside.get(problem.name) or _shipped().get((problem.name, signature(problem)), Known())


def signature(problem: Problem) -> str:
    """Tells a public instance from another problem of its name: its objective, size, sum of numbers and side rules."""
    total = sum(o.duration if isinstance(o.duration, int) else sum(o.duration.values()) for o in problem.operations)
    total += sum(job.weight + (job.due or 0) for job in problem.jobs)
    total += sum(int(table.sum()) for entry in problem.setups for table in entry.tables().values())
    rules = sorted(features(problem) & {*COUPLING, "min_lags"})
    return " ".join([*problem.labels(), f"{len(problem.operations)}x{len(problem.machines)}", str(total), *rules])


@cache
def _shipped() -> dict[tuple[str, str], Known]:
    lines = resources.files("changeover.bench").joinpath("published.csv").read_text("utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {
        (row["instance"], row["signature"]): Known(
            _levels(row["upper"]), _levels(row["lower"]) if row["lower"] else None
        )
        for row in rows
    }


def _levels(cell: str) -> tuple[int, ...]:
    if not re.fullmatch(_WHOLE, cell):
        raise InputError(f"it is {shown(cell)}; give a whole number")
    return tuple(int(level.partition(".")[0]) for level in cell.split())


def _bound(cell: str) -> tuple[int, ...] | None:
    """Tables give lower bounds in many forms. One that is not whole numbers only leaves the gap to the bound wider."""
    return _levels(cell) if re.fullmatch(_WHOLE, cell) else None


def read_best_known(path: Path) -> dict[str, Known]:
    """From a CSV file with the columns `instance`, `upper_bound` and perhaps `lower_bound`. Spaces separate levels."""
    with at(path):
        findings = Findings()
        grid = delimited.load(files.read_bytes(path), "", "", None, partial(fit, _LAYOUT))
        table = Table(grid, _LAYOUT).adopted(findings)
        if "instance" not in table or "upper_bound" not in table:
            raise InputError("its header must name the columns instance and upper_bound")
        columns = (
            table.read("instance", values.name),
            table.read("upper_bound", _levels),
            table.read("lower_bound", _bound),
        )
        accounts.close(table, quiet=True)
        findings.raise_errors()
        pairs = zip(table.rows, table.raw("lower_bound"), columns[2], strict=True)
        if unread := [row for row, cell, bound in pairs if bound is None and not is_blank(cell)]:
            findings.note("", f"ignored the lower bound in {rows_text(unread)}, as it is no whole number")
        tell(f"{path}: {note}" for note in findings.assumptions())
        return {name or "": Known(upper, lower) for name, upper, lower in zip(*columns, strict=True) if upper or lower}
