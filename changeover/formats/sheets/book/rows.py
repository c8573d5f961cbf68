"""Which order each row of a table of work belongs to, and which rows are no work at all."""

import math
from typing import Any

from changeover.formats.findings import rows_text
from changeover.formats.questions import setting
from changeover.formats.sheets.book import statuses
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.schemas import VAGUE_JOB
from changeover.formats.sheets.tables.settings import Settings, one_of
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.tables.totals import rough

_OF_ORDER = ("job", "family", "release", "due", "deadline", "weight", "priority", "quantity", "size")
_FEWEST_SUMMED = 3


def choose_job(table: Table) -> None:
    """Where several headers could name the order, take the one that the cells show, or ask."""
    if "job" not in table or table.is_chosen("job"):
        return
    own, others = table.taken["job"].position, table.candidates["job"][1:]
    parents = table.named("production_order", [found.position for found in others])
    if (
        parents
        and table.named("step_other", [own])
        and not any(map(str.isdigit, "".join(filter(None, table.names(own)))))
    ):
        table.take("job", parents[0])  # Work orders that are called Cut and Glue are the steps.
    elif table.meaning("job") in VAGUE_JOB:
        _prefer_order_number(table, own, [found.position for found in others if found.match.meaning not in VAGUE_JOB])


def _prefer_order_number(table: Table, own: int, others: list[int]) -> None:
    """An id may number the rows, and a name be the customer's. They serve only if each row is one order either way."""
    for c in others:
        numbers = table.names(c)
        fewest = min(len(set(numbers)), len(set(table.names(own))))
        if None not in numbers and fewest < len(table.rows):
            if len(set(zip(numbers, table.names(own), strict=True))) > fewest:
                if len(set(table.names(own))) < len(table.rows) or not ("step" in table or table.named("sequence")):
                    answers = (table.answer("job", each, f"{table.title(each)!r} does") for each in (c, own))
                    table.ask("which column names the order?", *answers)
                table.take("job", c)
            return


def fill_children(table: Table, c: int, settings: Settings) -> None:
    """Give the rows under an order its name, from column `c`, and what else only its own row says of it."""
    names = table.cells(c)
    heads = [k for k, name in enumerate(names) if name is not None]
    if len(heads) == len(names) or heads[:1] != [0]:
        return
    if not _are_children(table, names) and not settings.word("empty", "job", _above):
        empty = (row for row, own in zip(table.rows, names, strict=True) if own is None)
        text = f"{table.title(c)!r} is empty in {rows_text(empty)}"
        table.ask(f"{text}; fill it in, or", setting("empty.job", "above", "such a row belongs to the one above it"))
    table.findings.note(table.grid.place, f"a row without {table.title(c)!r} was taken for a step of the one above it")
    shared = {c, *(found.position for name in _OF_ORDER for found in table.candidates.get(name, ()))}
    shared.update(table.named(f"{statuses.MEANINGS} routing"))
    if "status" in table:
        shared.add(table.taken["status"].position)
    work = [table.raw(name) for name in ("machines", *signs.TIMES) if name in table]
    children = [name is None for name in names]
    is_bare = [children[k + 1 : k + 2] == [True] and all(is_blank(own[k]) for own in work) for k in range(len(names))]
    for column in range(len(table.header)):
        cells = table.cells(column)
        is_shared = column in shared and all(cell is None for cell, child in zip(cells, children, strict=True) if child)
        for k in (k for k, child in enumerate(children) if child and cells[k] is None):
            cells[k] = cells[k - 1] if is_shared or (is_bare[k - 1] and not children[k - 1]) else None
    table.keep([child or not bare for child, bare in zip(children, is_bare, strict=True)])


def _above(cell: object) -> str:
    return one_of("answer", cell, {"above": "above"})


def _are_children(table: Table, names: list[Any]) -> bool:
    """Whether the headers say so, or each order is named once and its steps count upwards or differ below it."""
    if any(found.header.is_child for found in table.taken.values()):
        return True
    steps = [table.taken["step"].position] if "step" in table else table.named("sequence step_other")
    steps += [table.taken["operation"].position] if "operation" in table else []
    named = [name for name in names if name is not None]
    if not steps or len(set(named)) < len(named):
        return False
    cells = table.cells(steps[0])
    pairs = [(cells[k - 1], cells[k]) for k, name in enumerate(names) if name is None]
    if all(rough(cell) is None for cell in cells):
        firsts = sum(name is None and names[k - 1] is not None for k, name in enumerate(names))
        return firsts > 1 and all(own is not None and own != before for before, own in pairs)
    return all(own is not None and (rough(before) or 0) < (rough(own) or 0) for before, own in pairs)


def leave_out_sums(table: Table, settings: Settings) -> None:
    """A row without a word for a total, which adds up the rows above it and is the last, or lacks their machine."""
    if settings["sum_rows"] == "read" or settings.is_literal or "duration" not in table:
        return
    machines, jobs, sums, since, count = table.raw("machines"), table.raw("job"), list[int](), 0.0, 0
    for k, length in enumerate(rough(cell) or 0 for cell in table.raw("duration")):
        stands_out = k > 0 and machines[k] is None and machines[k - 1] is not None
        could_be = count > 1 if stands_out else count >= _FEWEST_SUMMED and k == len(jobs) - 1
        if could_be and length and math.isclose(length, since) and jobs.count(jobs[k]) == 1:
            sums.append(table.rows[k])
            since, count = 0.0, 0
        else:
            since, count = since + length, count + 1
    if sums and settings["sum_rows"] is None:
        table.ask(
            f"the time in {rows_text(sums)} is the sum of the rows above",
            setting("sum_rows", "skip", "it is a total"),
            setting("sum_rows", "read", "it is an order"),
        )
    if sums:
        table.findings.note(table.grid.place, f"ignored {rows_text(sums)} as totals")
        table.keep([row not in sums for row in table.rows])
