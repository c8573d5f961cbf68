"""Published values. Only the analysis of finished runs, and a stop from outside, read them; no method does."""

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from importlib import resources
from operator import mul
from pathlib import Path
from typing import NamedTuple

from changeover.core.errors import InputError, at, shown
from changeover.core.problems.features import COUPLING, features
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.objective import COST
from changeover.core.problems.problem import Problem, has_money
from changeover.formats import files
from changeover.formats.findings import Findings, rows_text, tell
from changeover.formats.sheets.cells import delimited, values
from changeover.formats.sheets.cells.notation import Notation, Number
from changeover.formats.sheets.tables import accounts
from changeover.formats.sheets.tables.matching import fit
from changeover.formats.sheets.tables.schemas import Column, Schema
from changeover.formats.sheets.tables.table import Table, is_blank

FILE_NAMES = ("best_known.csv", "profits.csv")
_NUMBER = r"-?[0-9]{1,18}([.,][0-9]{1,18})?"
_NAMES = ("instance", "upper_bound", "lower_bound", "best_profit", "profit_bound")
_LAYOUT = Schema("best_known", {name: Column("", name, name == "instance") for name in _NAMES})
Numbers = tuple[Number, ...]


@dataclass(frozen=True)
class Known:
    """The best value that anyone has reached, and the best lower bound, by level and in the problem's whole numbers."""

    upper: tuple[int, ...] | None = None
    lower: tuple[int, ...] | None = None
    scales: tuple[int, ...] = ()
    """For a problem with money: what 1 is worth on each level."""
    revenue: int | None = None
    """Where profits are published: the first level's value if all is declined. The profit is that less the value."""

    def stated(self, value: Sequence[int] | None) -> str:
        """A value as its set states it; empty for a problem without money."""
        numbers = list(value or ())
        if numbers and self.revenue is not None:
            numbers[0] = self.revenue - numbers[0]
        return " ".join(f"{round(n / scale, 4):.15g}" for n, scale in zip(numbers, self.scales, strict=False))


class Published(NamedTuple):
    """A row of a table as it stands. For a profit, `best` is the greatest that is known, and `bound` lies above it."""

    best: Numbers | None = None
    bound: Numbers | None = None
    is_profit: bool = False
    place: str = ""

    def known(self, problem: Problem) -> Known:
        """The published values in the problem's whole numbers. With money, the table has them in the user's units."""
        clock, best, bound, revenue = problem.clock or PLAIN, self.best or (), self.bound or (), None
        scales = tuple(map(clock.scale, problem.labels())) if has_money(problem) else ()
        if self.is_profit and (len(problem.objective) > 1 or not any(job.is_optional for job in problem.jobs)):
            raise InputError(f"{self.place}: a profit needs optional jobs, and an objective of one level")
        if scales and max(len(best), len(bound)) > len(scales):
            raise InputError(f"{self.place}: it has more levels than the objective; remove spaces between thousands")
        if scales:
            best, bound = (tuple(map(mul, own, scales)) for own in (best, bound))
        elif any(number % 1 for number in best):
            raise InputError(f"{self.place}: it has decimals; give a whole number")
        if self.is_profit:
            revenue = problem.objective[0][COST] * sum(job.rejection_cost or 0 for job in problem.jobs)
            best, bound = (tuple(revenue - number for number in own[:1]) for own in (best, bound))
        return Known(tuple(map(round, best)) or None, tuple(map(math.floor, bound)) or None, scales, revenue)


class Values:
    """Looks up published values.

    They come from the given files, or else from a file beside the instance, and then from the table that we ship.
    """

    def __init__(self, given: Sequence[Path]) -> None:
        self._given = {name: row for path in given for name, row in read_best_known(path).items()} if given else None
        self._beside = cache(lambda path: read_best_known(path) if path.is_file() else {})

    def of(self, problem: Problem, folder: Path | None) -> Known:
        """What is known about a problem."""
        if self._given is not None:
            return self._given.get(problem.name, Published()).known(problem)
        beside = (self._beside(folder / name).get(problem.name) for name in FILE_NAMES if folder)
        row = next(filter(None, beside), None) or _shipped().get((problem.name, signature(problem)), Published())
        return row.known(problem)


def signature(problem: Problem) -> str:
    """Tells a public instance from another problem of its name: its objective, size, sum of numbers and side rules."""
    total = sum(o.duration if isinstance(o.duration, int) else sum(o.duration.values()) for o in problem.operations)
    total += sum(job.weight + (job.due or 0) for job in problem.jobs)
    if has_money(problem):
        total += sum(job.earliness_weight + (job.rejection_cost or 0) + (job.deadline or 0) for job in problem.jobs)
    total += sum(int(table.sum()) for entry in problem.setups for table in entry.tables().values())
    rules = sorted(features(problem) & {*COUPLING, "min_lags"})
    return " ".join([*problem.labels(), f"{len(problem.operations)}x{len(problem.machines)}", str(total), *rules])


@cache
def _shipped() -> dict[tuple[str, str], Published]:
    """A profit stands as `upper`, and its bound as `lower`."""
    lines = resources.files("changeover.bench").joinpath("published.csv").read_text("utf-8").splitlines()
    return {
        (row["instance"], row["signature"]): Published(_exact(row["upper"]), _exact(row["lower"]), bool(row["profit"]))
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    }


def _exact(cell: str) -> Numbers:
    return tuple(map(Fraction, cell.split()))


def _levels(notation: Notation, cell: str) -> Numbers:
    if not all(re.fullmatch(_NUMBER, part) for part in cell.split()):
        raise InputError(f"it is {shown(cell)}; give a whole number, or decimals for money")
    return tuple(notation.number(part) or 0 for part in cell.split())


def _bound(notation: Notation, cell: str) -> Numbers | None:
    """Tables give bounds in many forms. One that is no number only leaves the gap to the bound wider."""
    with suppress(InputError):
        return _levels(notation, cell)
    return None


def read_best_known(path: Path) -> dict[str, Published]:
    """Read a CSV file with `instance`, `upper_bound` and perhaps `lower_bound`; or `best_profit` and `bound` instead.

    Spaces separate levels.
    """
    with at(path):
        findings = Findings()
        grid = delimited.load(files.read_bytes(path), "", "", None, partial(fit, _LAYOUT))
        table = Table(grid, _LAYOUT).adopted(findings)
        is_profit = "upper_bound" not in table
        best, bound = ("best_profit", "profit_bound") if is_profit else ("upper_bound", "lower_bound")
        if "instance" not in table or best not in table:
            raise InputError("its header must name the columns instance and upper_bound, or best_profit")
        texts = [part for name in (best, bound) for cell in table.filled(name) for part in str(cell).split()]
        notation = Notation(texts, None, None, grid.delimiter in (None, ","))
        names, bests = table.read("instance", values.name), table.read(best, partial(_levels, notation))
        bounds = table.read(bound, partial(_bound, notation))
        accounts.check_doubles(table)
        findings.raise_errors()
        pairs = zip(table.rows, table.raw(bound), bounds, strict=True)
        if unread := [row for row, cell, own in pairs if own is None and not is_blank(cell)]:
            findings.note("", f"ignored the {bound.replace('_', ' ')} in {rows_text(unread)}, as it is no number")
        tell(f"{path}: {note}" for note in findings.assumptions())
        rows = zip(table.rows, names, bests, bounds, strict=True)
        return {
            name or "": Published(value, limit, is_profit, f"{path}: {table.place(row, best)}")
            for row, name, value, limit in rows
            if value or limit
        }
