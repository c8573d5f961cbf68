"""The least and the longest wait between a step and the next, and the wait after the last."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from changeover.core.problems.parts.items import Lag, Machine, Operation
from changeover.core.problems.parts.progress import FINISHED, Progress
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.supplies import extreme
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key

MEANS = {"min_wait": "the least wait after its step", "max_wait": "the longest wait after its step"}
WAITING = "(waiting)"
"""The machine on which an order is complete once its last wait is over."""


def read_waits(book: Book, joined: Joined, name: str) -> list[Any]:
    """A length for each row, or None. `name` is one of `MEANS`."""
    waits = joined.column(name, lambda table: table_waits(book, table, name))
    book.ticks.keep(waits, lambda k: joined.place(k, name))
    return waits


def table_waits(book: Book, table: Table, name: str) -> list[Any]:
    """Several least waits, as for cooling and transport, add up. Of several longest ones the shortest counts."""
    columns, last = [], None
    for found in table.candidates.get(name, ()):
        c, is_ours = found.position, table.is_chosen(name) or found.header.stem == key(name)
        cells = [cell for cell in table.cells(c) if not is_blank(cell)]
        if not is_ours and not all(time is not None and time >= 0 for time in book.probe(cells)):
            continue  # It stays unread, and is asked about.
        table.taken[name], table.explained[c], last = found, name, found
        column = book.lengths(table, name)
        columns.append(_without_idle_zeros(book, table, column, is_ours) if name == "max_wait" else column)
        if not is_ours and cells:
            text = f"{table.title(c)!r} was taken for {MEANS[name]}; {table.answer('ignore', c)} ignores it"
            table.findings.note(table.grid.place, text)
    table.settled.add(name)
    if last is None:
        table.drop(name)
        return [None] * len(table.rows)
    given = ([time for time in row if time is not None] for row in zip(*columns, strict=True))
    return [None if not own else sum(own) if name == "min_wait" else min(own) for own in given]


def _without_idle_zeros(book: Book, table: Table, column: list[Any], is_ours: bool) -> list[Any]:
    """The longest waits, without the zeros that mean no limit.

    Under our own header, and beside empty cells, 0 means that the next step starts at once. An export often writes 0
    for no limit, so the user is asked.
    """
    said, is_plain = book.settings["max_wait_zero"], is_ours and (None in column or table.name == "precedence")
    if said is None and 0 in column and not is_plain:
        table.ask(
            f"what does a 0 under {table.title('max_wait')!r} mean?",
            setting("max_wait_zero", "no_limit", "there is no limit"),
            setting("max_wait_zero", "no_wait", "the next step must start at once"),
        )
    return [wait or None for wait in column] if said == "no_limit" or (said is None and not is_plain) else column


def with_last_waits(problem: Problem, waits: Mapping[str, int]) -> Problem:
    """An order that must dry after its last step is complete when that is over. A step of no duration marks it.

    Only then does it give its product.
    """
    if not waits:
        return problem
    names, operations = tuple(machine.name for machine in problem.machines), list[Operation]()
    for own in problem.operations:
        is_anywhere = isinstance(own.duration, int)
        own = own.only_on(names) if is_anywhere else own
        if wait := waits.get(own.name) or waits.get(own.part_of or ""):
            is_over = own.progress and own.progress.state(own.duration_for(None)) == FINISHED
            lags, gives = {own.name: Lag(wait)}, extreme(own, "gives", False)
            mark = Operation(f"{own.name} {WAITING}", own.jobs, {WAITING: 0}, after=(own.name,), lags=lags, gives=gives)
            operations.append(own.changed(lambda work, sure=gives: {"gives": Counter(work.gives) - Counter(sure)}))  # type: ignore[misc]
            own = replace(mark, progress=Progress(FINISHED)) if is_over else mark
        operations.append(own)
    return replace(
        problem,
        machines=(*problem.machines, *[Machine(WAITING)] * (WAITING not in names)),
        operations=tuple(operations),
        setups=tuple(replace(entry, machines=entry.machines or names) for entry in problem.setups),
    )
