"""Rows that repeat a step: for each of its components, or for each of several lots that go by one order number."""

from collections.abc import Sequence
from dataclasses import replace

from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.schemas import JOB


def are_components(joined: Joined, groups: list[list[int]], machines: Sequence[str | None]) -> bool:
    """Whether each job's rows only list its components. A position or a sequence then numbers those, and no steps."""
    table = joined.steps
    if not table.named("component"):
        return False
    columns = [machines, *(joined.spread(table, table.raw(name)) for name in ("step", "operation", *signs.TIMES))]
    return all(len({column[k] for k in rows}) == 1 for column in columns for rows in groups)


def work_of_rows(joined: Joined, steps: Sequence[str | None], machines: Sequence[str | None]) -> Sequence[object]:
    """A value for each row, the same in those that are one operation. Without a step, components must show that."""
    table = joined.steps
    others = (joined.spread(table, table.raw(name)) for name in ("operation", *signs.TIMES))
    work = list(zip(joined.jobs, steps, machines, *others, strict=True))
    has_components = bool(table.named("component"))
    if len(set(work)) == len(work):
        return work
    work_or_row = [own if has_components or steps[k] is not None else k for k, own in enumerate(work)]
    _ask_about_lots(joined, work_or_row)
    return work_or_row


def _ask_about_lots(joined: Joined, work: Sequence[object]) -> None:
    """A product or a lot that differs between such rows may make each of them work of its own."""
    table = joined.steps
    family = [table.taken["family"].position] if "family" in table else []
    for c in (*family, *table.named(f"{JOB} line")):
        if len(set(zip(work, joined.spread(table, table.names(c)), strict=True))) > len(set(work)):
            answers = [table.answer("ignore", c, "they are one operation, with a row for each component")]
            if "job" in table and table is joined.orders:
                own = table.answer("job", c, "each is work of its own")
                answers.insert(c in family, replace(own, value=f"{table.title('job')}+{table.title(c)}"))
            table.ask(f"rows of one step differ only under {table.title(c)!r}", *answers, about=c)
            if c in family:
                table.pass_over("family")
            table.explained[c] = None
