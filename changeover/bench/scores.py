"""Objectives as numbers that can be averaged, also where they are 0 or have several levels.

Runs on one instance are compared on the first level on which any of them differ, so a later level never outweighs an
earlier one. A run without a valid schedule has the value None.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import Literal

from changeover.bench.store import Levels

PlotName = Literal["box", "profile", "convergence", "time"]
Yardstick = Literal["excess", "gap", "rpd"]
Values = Sequence[Levels | None]


def deciding(values: Values) -> list[int | None]:
    """Each value on the first level on which any differ."""
    valid = [value for value in values if value is not None]
    level = next((k for k, column in enumerate(zip(*valid, strict=False)) if len(set(column)) > 1), 0)
    return [None if value is None else value[level] for value in values]


def rpd(values: Values) -> list[float | None]:
    """Relative percentage deviation from the best. Where the best is 0 and others are not, no run has one."""
    numbers = deciding(values)
    valid = [number for number in numbers if number is not None]
    if not valid or min(valid) == 0 < max(valid):
        return [None] * len(numbers)
    return [None if number is None else 100 * (number - min(valid)) / max(1, abs(min(valid))) for number in numbers]


def rdi(values: Values) -> list[float]:
    """Relative deviation index: 0 for the best, and 100 for the worst or for no schedule. Equal runs all get 0."""
    numbers = deciding(values)
    valid = [number for number in numbers if number is not None] or [0]
    best, spread = min(valid), max(1, max(valid) - min(valid))
    return [100.0 if number is None else 100 * (number - best) / spread for number in numbers]


def excess(value: int, best: int) -> float:
    """How much of a value lies above a better one, in percent. Unlike the RPD it is bounded, and 100 against a 0."""
    return min(100.0, 100 * (value - best) / max(1, abs(value), abs(best)))


def excess_over(value: Levels | None, best: Sequence[int | None]) -> float:
    """The excess on the first level that is not met; 100 for no schedule."""
    if value is None:
        return 100.0
    pairs = zip(value, best, strict=False)
    return next((excess(ours, theirs) for ours, theirs in pairs if theirs is not None and ours != theirs), 0.0)


def difference(first: Values, second: Values) -> float:
    """By how much the first runs are worse than the second on one instance: the difference of their mean excess."""
    numbers = deciding([*first, *second])
    best = min((number for number in numbers if number is not None), default=0)
    shares = [200.0 if number is None else excess(number, best) for number in numbers]
    return round(fmean(shares[: len(first)]) - fmean(shares[len(first) :]), 9)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for many comparisons."""
    corrected, floor = [0.0] * len(p_values), 0.0
    for rank, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        corrected[k] = floor = min(1.0, max(floor, (len(p_values) - rank) * p_values[k]))
    return corrected
