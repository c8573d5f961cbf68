"""A table of jobs with a column of times for each machine, read as a row for each time."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from changeover.formats.findings import quoted
from changeover.formats.questions import Answer
from changeover.formats.questions import setting as answer
from changeover.formats.sheets.tables.matching import Candidate
from changeover.formats.sheets.tables.schemas import MACHINE
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.tables.totals import rough
from changeover.formats.sheets.vocabulary import key, words
from changeover.formats.sheets.vocabulary.headers import Match, index, parse

_NUMBERED = re.compile(r"(\D{1,40})(\d{1,4})(\D*)")
_LETTERS = ("m", "p", "t", "timem", "pm")
_TIMES = ("duration", "processing_time", "time")
STEPS_OR_ALTERNATIVES = (
    answer("several_machines", "steps", "a job runs on each of its machines, in the order in which they stand"),
    answer("several_machines", "alternatives", "a job needs just one of them"),
)


def machine_columns(table: Table, machines: Collection[object], setting: str | None) -> list[int]:
    """The columns of times whose headers are machines, or are numbered alike. With the setting, any header is."""
    if "machines" in table or any(name in table for name in ("duration", "time_per_piece", "rate")):
        return []
    if pairs := _pairs(table):
        return list(pairs)
    times = [c for c in table.spare() if key(table.title(c)) not in words("cells", "total") and _holds_times(table, c)]
    numbered = list(_numbered(table, times).values())
    known = [c for c in times if _machine(table, c) in machines] or list(
        numbered[0].values() if len(numbered) == 1 else ()
    )
    return known if len(known) > 1 else times if setting and len(numbered) < 2 else []


def answers_for(table: Table) -> tuple[Answer, ...]:
    """The answers that read the numbers of a table without a duration as the times on machines."""
    has_several = "machines" not in table and sum(_holds_times(table, c) for c in table.spare()) > 1
    each = "each column of times is a machine, and "
    return tuple(replace(own, meaning=each + own.meaning) for own in STEPS_OR_ALTERNATIVES if has_several)


def _numbered(table: Table, columns: list[int]) -> dict[str, dict[str, int]]:
    """The columns with headers such as M1, Machine 2 or time_3, by the header's word and then its number."""
    kinds, found = index(*MACHINE.split(), "step", "step_other", *_TIMES), dict[str, dict[str, int]]()
    for c in columns:
        match = _NUMBERED.fullmatch(parse(table.title(c)).stem)
        if match and (match[1] in _LETTERS or kinds.find(match[1])):
            found.setdefault(match[1] + match[3], {})[match[2]] = c
    return found


def _pairs(table: Table) -> dict[int, int]:
    """For each column of times, the column of its machines, as in machine_1, time_1, machine_2, time_2."""
    kinds = _numbered(table, table.spare())
    machines = [own for word, own in kinds.items() if index(*MACHINE.split()).find(word)]
    times = [own for word, own in kinds.items() if word in ("p", "t") or index(*_TIMES).find(word)]
    if len(machines) != 1 or len(times) != 1 or machines[0].keys() != times[0].keys():
        return {}
    return {times[0][number]: machines[0][number] for number in sorted(times[0], key=int)}


def _holds_times(table: Table, c: int) -> bool:
    cells = [cell for cell in table.cells(c) if not is_blank(cell)]
    return bool(cells) and 2 * sum(rough(cell) is not None for cell in cells) > len(cells)


def _machine(table: Table, c: int) -> str:
    """A header without its unit."""
    title = table.title(c)
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", title) if parse(title).bracketed and parse(title).unit else title


def unfold(table: Table, columns: list[int], setting: str | None) -> None:
    """Give each time a row. They are steps from left to right, unless the rows have steps or the setting says no."""
    place, names = table.grid.place, quoted(_machine(table, c) for c in columns)
    pairs = _pairs(table)
    times = [(k, c, table.cells(c)[k]) for k in range(len(table.rows)) for c in columns]
    given = [(k, c, cell) for k, c, cell in times if not is_blank(cell) and rough(cell) != 0]
    repeats = len(set(table.raw("job"))) < len(table.rows)
    as_steps = setting == "steps" or (setting is None and not repeats and "step" not in table)
    are_steps = all(index("step", "step_other").find(parse(table.title(c)).stem.rstrip("0123456789")) for c in columns)
    if setting is None and as_steps and not are_steps:
        table.ask(f"{names} could be steps from left to right, or a choice of machines", *STEPS_OR_ALTERNATIVES)
    else:
        table.findings.note(place, f"{names} were taken as {'steps' if as_steps else 'alternative machines'}")
    if any(rough(cell) == 0 for *_, cell in times):
        table.findings.note(place, "a time of 0 was taken to mean that the job does not use that machine")
    if len({parse(table.title(c)).unit for c in columns}) > 1:
        table.findings.error(place, f"the headers {names} have different units; give them one")
    for k in sorted(set(range(len(table.rows))) - {k for k, *_ in given}):
        table.error(table.rows[k], None, "it has no time on any machine; fill one in, or remove the row")
    first = Candidate(columns[0], parse(table.title(columns[0])), Match("duration", 0))
    cells: dict[str, list[Any]] = {
        "duration": [cell for *_, cell in given],
        "machines": [table.cells(pairs[c])[k] if pairs else _machine(table, c) for k, c, _ in given],
    }
    if as_steps:
        cells["step"] = [columns.index(c) + 1 for _, c, _ in given]
    table.unfold([table.rows[k] for k, *_ in given], {name: (first, column) for name, column in cells.items()})
    table.explained |= dict.fromkeys(pairs.values(), "machines")
    table.explained |= dict.fromkeys(columns, "time of a step" if as_steps else "time on this machine")
