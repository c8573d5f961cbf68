"""Columns of status: which rows are cancelled, and what the others say of their progress."""

from typing import Any

from changeover.core.errors import InputError, shown
from changeover.core.problems.parts.progress import FINISHED
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.grid import Broken
from changeover.formats.sheets.tables import progress
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.tables.table import Table, is_blank

MEANINGS = "status order_status"
_ANSWERS = {"left_out": "such work is left out", "planned": "it is planned", "finished": "it is finished"}


def read_statuses(table: Table, settings: Settings) -> list[str | None]:
    """Each row's status. A second column, such as the order's, counts where it says finished or cancelled."""
    if table.is_chosen("status"):
        columns = [table.taken["status"].position] if "status" in table else []
    else:
        among = table.spare_or("status")
        columns = [c for c in table.named(MEANINGS, among) if _is_understood(table.cells(c), settings)]
        columns.sort(key=lambda c: not kinds.distinct(table.cells(c)))
    statuses = _flagged(table)
    for c in reversed(columns):
        table.take("status", c)
        table.explained[c] = "status"
        own = table.read("status", lambda cell, c=c: _status(table, c, cell, settings))  # type: ignore[misc]
        over = (status if status in (FINISHED, progress.CANCELLED) else None for status in statuses)
        statuses = list(map(progress.furthest, own, over))
    return statuses


def finished_rows(table: Table, settings: Settings) -> list[bool]:
    """Whether each row's status is finished."""
    return [status == FINISHED for status in read_statuses(table, settings)]


def _flagged(table: Table) -> list[str | None]:
    """A column Cancelled with a yes, or with the date of it."""
    among = table.spare_or(progress.CANCELLED)
    for c in (c for c in among if progress.status(table.title(c).lower()) == progress.CANCELLED):
        cells = table.cells(c)
        if kinds.kind_of(cells) in (kinds.TRUTH, kinds.DATE) or set(table.names(c)) <= {"0", "1", None}:
            table.explained[c] = progress.CANCELLED
            return [None if is_blank(cell) or kinds.says_nothing(cell) else progress.CANCELLED for cell in cells]
    return [None] * len(table.rows)


def _is_understood(cells: list[Any], settings: Settings) -> bool:
    """A column with no known word may be about something else, and is asked about as a whole."""
    filled = [cell for cell in kinds.distinct(cells) if not isinstance(cell, Broken)]
    return not filled or bool(settings.words["status"]) or any(map(progress.status, filled))


def _status(table: Table, c: int, cell: object, settings: Settings) -> str | None:
    word = values.name(cell)
    if found := settings.word("status", word, _stated) or progress.status(cell):
        return found
    answers = (setting(f"status.{word}", answer, meaning) for answer, meaning in _ANSWERS.items())
    table.ask(f"what does {shown(word)} under {table.title(c)!r} mean?", *answers, table.answer("ignore", c))
    return None


def _stated(cell: object) -> str:
    if (status := progress.status(cell)) is None:
        raise InputError(f"{shown(cell)} is no status; give {', '.join(_ANSWERS)}, started or not_begun")
    return status


def leave_out_cancelled(table: Table, settings: Settings, jobs: list[str | None]) -> set[str]:
    """Remove the rows that are cancelled. Returns the orders of which none is left."""
    statuses = read_statuses(table, settings)
    if progress.CANCELLED not in statuses:
        return set()
    rows = list(zip(jobs, statuses, strict=True))
    # A status in an order's first row, and in no other, is that of the order.
    firsts = {job: k for k, job in reversed(list(enumerate(jobs)))}
    marked = {job for k, (job, status) in enumerate(rows) if status and k != firsts[job]}
    alive = {job for job, status in rows if status != progress.CANCELLED and (status or job in marked)}
    lost = {job: None for job, status in rows if job and status == progress.CANCELLED and job not in alive}
    shortened = {job: None for job, status in rows if job and status == progress.CANCELLED and job in alive}
    table.keep([status != progress.CANCELLED and job not in lost for job, status in rows])
    for names, what in ((lost, ""), (shortened, "steps of ")):
        if names:
            table.findings.note(table.grid.place, f"left out {what}{quoted(names)}, as the status says")
    return set(lost)
