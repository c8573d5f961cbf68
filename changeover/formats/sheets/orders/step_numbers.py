"""The order in which a job's steps run, by what they are called: 10, 10A and 20, or Op2 and Op10."""

import re
from collections.abc import Collection, Iterable, Sequence

from changeover.core.errors import InputError
from changeover.formats.findings import quoted
from changeover.formats.sheets.cells import values

_NUMBERED = re.compile(r"(\D*?)\s*(-?\d{1,30}(?:[.,]\d{1,30})*)(.*)")
"""What stands before a step's number, the number, and what follows it: Op 10A."""
Column = Sequence[str | None]


def rows_by(column: Column, rows: Iterable[int]) -> dict[str | None, list[int]]:
    """Some rows, grouped by their cells in a column."""
    groups: dict[str | None, list[int]] = {}
    for k in rows:
        groups.setdefault(column[k], []).append(k)
    return groups


def are_words(steps: Collection[str | None]) -> bool:
    """Whether a job's steps have no numbers that would order them."""
    if len(steps) < 2 or None in steps or all(map(str.isdecimal, filter(None, steps))):
        return False
    matches = [_NUMBERED.fullmatch(step or "") for step in steps]
    return None in matches or len({values.skeleton(match[1]) for match in matches if match}) > 1


def is_numbered(column: Column) -> bool:
    """Whether each step has a number."""
    return all(_NUMBERED.fullmatch(step) for step in set(column) if step is not None)


def rows_in_order(column: Column, rows: list[int]) -> list[list[int]] | None:
    """The rows of each step, in the order of the steps; None if those have no order."""
    steps = rows_by(column, rows)
    try:
        return [steps[step] for step in in_order(steps)]
    except InputError:
        return None


def in_order(steps: Collection[str | None]) -> list[str | None]:
    """The steps sorted by their numbers, as in 10, 10A, 20 or Op2, Op10. Words keep the order of the rows."""
    listed = list(steps)
    if len(listed) < 2 or None in listed:
        return listed
    if all(step and step.isascii() and step.isdecimal() and step[0] != "0" for step in listed):
        return sorted(listed, key=lambda step: (len(step or ""), step))
    matches = {step: _NUMBERED.fullmatch(step or "") for step in listed}
    numbered = {step: match for step, match in matches.items() if match}
    if len({values.skeleton(match[1]) for match in numbered.values()}) > 1:
        return listed
    as_parts = {step: (tuple(map(int, re.split("[.,]", m[2]))), m[3].casefold()) for step, m in numbered.items()}
    keys: dict[str | None, tuple[object, str]] = dict(as_parts)
    if all(len(parts) <= 2 for parts, _ in as_parts.values()):
        as_decimals = {step: (float(m[2].replace(",", ".")), m[3].casefold()) for step, m in numbered.items()}
        # 1.9 and 1.10 count on, if the rows have them so, or if 1.1 is there too.
        counts_on = sorted(as_parts, key=as_parts.__getitem__) == list(as_parts)
        keys = keys if counts_on or len(set(as_decimals.values())) < len(as_decimals) else dict(as_decimals)
    if len(set(keys.values())) < len(keys):
        raise InputError(f"two of the steps {quoted(listed)} have one number; spell them alike, or number them apart")
    ordered = sorted(keys, key=keys.__getitem__)
    if len(ordered) < len(listed) and ordered != list(keys):
        raise InputError(f"the steps {quoted(listed)} mix words with numbers that are out of order; number them all")
    return ordered if len(ordered) == len(listed) else listed
