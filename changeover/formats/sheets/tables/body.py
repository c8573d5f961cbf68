"""Which of the rows under a header are a table's: not its totals, its banners, or the header once more."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from changeover.formats.findings import Findings, rows_text
from changeover.formats.questions import setting
from changeover.formats.sheets.cells.grid import Grid
from changeover.formats.sheets.tables.totals import total_rows

_FENCE = "```"
"""The line below a table that was pasted from a chat."""
_SENTENCE = 3
"""The words from which a lone cell is a remark. A shorter one may be an order whose row was not filled in."""


class Columns(NamedTuple):
    """The columns that are read, that may be, and that a total adds up; and whether one cell is enough for a row."""

    used: Sequence[int]
    possible: Sequence[int]
    summed: Sequence[int]
    one_suffices: bool


def body(grid: Grid, top: int, read: Columns, hidden: str | None, findings: Findings) -> list[int]:
    """The numbers of the rows below `top`. `hidden` is the setting hidden_rows."""
    used, possible, summed, one_suffices = read
    header, width = grid.rows[top], max((*used, *possible, *summed), default=0) + 1
    columns = list(dict.fromkeys((*used, *summed)))
    rows: dict[int, list[Any]] = {}
    unread, remarks = [], []
    for number, row in grid.rows.items():
        if number <= top or row == header or row[0] == _FENCE:
            continue
        if grid.delimiter and len(row) > len(header) and any(row[len(header) :]):
            text = f"it has more cells than the header; quote any text with {grid.delimiter!r}"
            findings.error(f"{grid.place}, row {number}".removeprefix(", "), text)
            continue
        whole = row if len(row) >= width else row + [None] * (width - len(row))
        cells = [whole[c] for c in columns]
        filled = len(used) - cells[: len(used)].count(None)
        copies = grid.copies.get(number)
        if not filled or (copies and all(c in copies or whole[c] is None for c in possible)):
            unread.append(number)
        elif (filled == 1 or copies) and not one_suffices and _is_remark(grid, number, used):
            remarks.append(number)
        else:
            rows[number] = cells
    numbers = list(rows)
    labels = [_labels(grid.rows[number], cells) for number, cells in rows.items()]
    totals = [numbers[k] for k in total_rows(list(rows.values()), labels, [columns.index(c) for c in summed])]
    for listed, why in (
        (unread, "having nothing of their own in the columns that are read"),
        (remarks, "remarks"),
        (totals, "totals"),
    ):
        if listed:
            findings.note(grid.place, f"ignored {rows_text(listed)} as {why}")
    for number in totals:
        del rows[number]
    if any(grid.copies.get(number, set()).intersection(used) for number in rows if grid.copies):
        findings.note(grid.place, "a merged cell counts in each row and column that it covers")
    return _by_visibility(grid, list(rows), hidden, findings)


def _labels(row: list[Any], cells: list[Any]) -> Sequence[Any]:
    """The cells in which a row may say that it is a total."""
    if cells[0] is None:
        return row
    return (cells[0],) if row[0] is cells[0] or row[0] is None else (cells[0], row[0])


def _is_remark(grid: Grid, number: int, used: Sequence[int]) -> bool:
    """A heading that is merged across the table, or a line such as "Printed on ..."."""
    filled = [cell for cell in grid.unmerged(number) if cell is not None]
    if len(filled) > 1 or not isinstance(text := filled[0], str):
        return False
    row = grid.rows[number]
    spanned = sum(c < len(row) and row[c] is not None for c in used)
    return spanned > 1 or text.startswith(("#", "//", "***", "---")) or len(text.split()) >= _SENTENCE


def _by_visibility(grid: Grid, numbers: list[int], said: str | None, findings: Findings) -> list[int]:
    hidden = [number for number in numbers if number in grid.hidden]
    if hidden and said == "skip":
        findings.note(grid.place, f"left out the hidden {rows_text(hidden)}")
        return [number for number in numbers if number not in grid.hidden]
    if hidden and said is None:
        findings.ask(
            grid.place,
            f"{rows_text(hidden)} {'are' if hidden[1:] else 'is'} hidden",
            setting("hidden_rows", "skip", "hidden rows are left out"),
            setting("hidden_rows", "read", "they count like the others"),
        )
    return numbers
