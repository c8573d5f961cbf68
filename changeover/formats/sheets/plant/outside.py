"""Machines that take any number of steps at once, such as outside shops. They keep no hours but their own."""

import re
from collections.abc import Mapping
from fractions import Fraction

from changeover.core.problems.parts.shifts import DAY
from changeover.formats.findings import quoted
from changeover.formats.sheets.book import lengths
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.plant.machine_lists import MachineLists
from changeover.formats.sheets.plant.working_time import Hours
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key, words

_COUNTED = re.compile(r"([\d.,]+)\s*(\D+)")
_WORKING_DAYS = range(5)


def marked(table: Table, name: str) -> list[bool | None]:
    """A column of yes and no that says so. One with anything else, such as suppliers, stays unread."""
    if table.find(name, "unlimited outside") and not table.is_chosen(name):
        cells = table.filled(name)
        if kinds.kind_of(cells) != kinds.TRUTH and not set(map(values.name_or_none, cells)) <= {"0", "1"}:
            table.release(name)
    return table.read(name, values.truth)


def of_outside_steps(joined: Joined, lists: MachineLists, stated: Mapping[str, bool | None]) -> set[str]:
    """The machines of the steps that are marked as outside work. A machine's own row may have `stated` more."""
    marks, rows = [marked(table, "outside") for table in joined.tables], dict[bool, dict[str, int]]()
    columns = [joined.spread(table, own) for table, own in zip(joined.tables, marks, strict=True) if "outside" in table]
    for k, listed in enumerate(joined.read("machines", lists.split) if columns else ()):
        said = next((column[k] for column in columns if column[k] is not None), None)
        if said and not listed and not joined.is_faulty(k):
            joined.error(k, "machines", "it is outside work; name who does it here, as if that were a machine")
        for name in (listed or ()) if said is not None else ():
            rows.setdefault(bool(said), {}).setdefault(name, k)
    for name, k in rows.get(True, {}).items():
        if stated.get(name) is False or (name in rows.get(False, ()) and not stated.get(name)):
            text = f"{name!r} does outside work here, and is our own elsewhere; give the outside shop another name"
            joined.error(k, "outside", text)
    return set(rows.get(True, ()))


def count_days(
    book: Book, joined: Joined, lists: MachineLists, unlimited: set[str], hours: dict[str | None, Hours]
) -> None:
    """Turn the days of outside work into times. Working days give a shop without shifts those from Monday to Friday."""
    if (table := joined.source("duration")) is None or table is not joined.steps:
        return
    unit, cells = table.unit("duration") or book.times.unit, list(table.raw("duration"))
    machines = table.read("machines", lists.split) if unlimited else [None] * len(cells)
    in_days: dict[int, tuple[str, ...]] = {}
    for k, (cell, listed) in enumerate(zip(cells, machines, strict=True)):
        found = _COUNTED.fullmatch(cell) if type(cell) is str else None
        is_working = found and key(found[2]) in words("cells", "working_days")
        cells[k] = f"{found[1]} days" if found and is_working else cell
        if listed and unlimited.issuperset(listed) and not is_blank(cell) and lengths.counts_days(cells[k], unit):
            in_days[k] = listed
            if is_working and (bare := [name for name in listed if not hours.get(name, Hours()).has_week()]):
                book.findings.note("", f"the working days of {quoted(bare)} are Monday to Friday, unless it has shifts")
                for name in bare:
                    hours.setdefault(name, Hours()).weekly = {day: [(0, DAY)] for day in _WORKING_DAYS}
    for k, seconds in zip(in_days, book.probe([cells[k] for k in in_days], "day"), strict=True):
        days = {_working_day(hours.get(name)) for name in in_days[k]}
        if len(days) > 1:
            table.error(table.rows[k], "duration", "a day is not as long at each of its machines; give each a row")
        cells[k] = cells[k] if seconds is None else f"{round(Fraction(seconds) * days.pop() / DAY)} s"
    table.replace("duration", cells)


def _working_day(hours: Hours | None) -> int:
    """The length of the most common working day without its breaks, in seconds."""
    days = [sum(end - start for start, end in own) for own in hours.weekly.values() if own] if hours else []
    breaks = [sum(end - start for start, end in own) for own in hours.breaks.values()] if hours else []
    return max(days, key=days.count, default=DAY) - max(breaks, key=breaks.count, default=0)
