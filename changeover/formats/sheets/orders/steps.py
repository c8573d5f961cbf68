"""Which column tells a job's steps apart, and what its rows are if none does."""

import re
from dataclasses import replace

from changeover.formats.findings import quoted
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.orders.repeats import are_components, work_of_rows
from changeover.formats.sheets.orders.step_numbers import Column, are_words, is_numbered, rows_by, rows_in_order
from changeover.formats.sheets.tables.table import is_blank
from changeover.formats.sheets.tables.wide import STEPS_OR_ALTERNATIVES

_FLOAT = re.compile(r"\d+[.,]0")
"""A whole number as pandas writes it in a column with gaps."""
_FIRST_STEPS = {"", "1", "10", "100"}


class Steps:
    """`numbers` and `machines` have a cell for each row. `groups` are the rows of each job that has several.

    `setting` is several_machines.
    """

    def __init__(self, joined: Joined, setting: str | None) -> None:
        self._joined, self._table = joined, joined.steps
        self.machines = joined.column("machines", lambda table: list(map(values.name_or_none, table.raw("machines"))))
        rows = rows_by(joined.jobs, range(len(joined)))
        self.groups = [own for job, own in rows.items() if job is not None and len(own) > 1]
        if self.groups and not self._table.is_chosen("step") and not are_components(joined, self.groups, self.machines):
            self._choose(setting)
        self.numbers: list[str | None] = joined.read("step", values.name)
        if all(_FLOAT.fullmatch(step) for step in set(self.numbers) if step):
            self.numbers = [step and step[:-2] for step in self.numbers]
        self._work = work_of_rows(joined, self.numbers, self.machines) if self.groups else ()
        self._settle_rows_without_steps(setting)
        if any(are_words({self.numbers[k] for k in own}) for own in self.groups):
            self._table.findings.note(self._table.grid.place, "steps that are words run in the order of their rows")

    def column(self, c: int) -> Column:
        """The names in a column of the steps' table, for each row."""
        table = self._table
        return self._joined.spread(table, [None if is_blank(name) else name for name in table.names(c)])

    def _splits(self, column: Column) -> bool:
        """Whether a column tells the rows of some job apart."""
        return any(len({column[k] for k in own} - {None}) > 1 for own in self.groups)

    def _choose(self, setting: str | None) -> None:
        table = self._table
        sequences = [c for c in table.named("sequence") if self._splits(self.column(c))]
        if "step" in table and self._splits(own := self.column(table.taken["step"].position)):
            table.explained |= dict.fromkeys(sequences[:1], "another name")
            self._weigh(own, sequences)
            return
        operation = [table.taken["operation"].position] if "operation" in table else []
        others = [c for c in (*operation, *table.named("step step_other")) if self._splits(self.column(c))]
        numbered = [c for c in others if is_numbered(self.column(c))]
        if found := sequences or numbered or others:
            if found[0] in operation or setting != "alternatives":
                text = f"{table.title(found[0])!r} was taken for the step, as it tells a job's rows apart"
                table.findings.note(table.grid.place, f"{text}; {table.answer('ignore', found[0])} ignores it")
                table.take("step", found[0])
        elif setting is None:
            ranks = table.named("alternative")
            for c in [c for c in table.spare() if c not in ranks and self._counts_up(self.column(c))][:1]:
                job = table.title("job") if "job" in table else "Order"
                each = replace(table.answer("job", c, "each row is an order"), value=f"{job}+{table.title(c)}")
                answers = table.answer("step", c), each, table.answer("ignore", c)
                table.ask(f"{table.title(c)!r} counts up within each order", *answers, about=c)
                table.take("step", c)

    def _weigh(self, own: Column, sequences: list[int]) -> None:
        """A sequence number beside the step says more than steps that are words."""
        table = self._table
        for c in (c for c in sequences[:1] if is_numbered(other := self.column(c))):
            if any(rows_in_order(own, rows) != rows_in_order(other, rows) for rows in self.groups):
                if is_numbered(own):
                    answers = (table.answer("step", own, f"{table.title(own)!r} does") for own in ("step", c))
                    table.ask(
                        f"{table.title('step')!r} and {table.title(c)!r} differ; which orders the steps?", *answers
                    )
                    table.explained[c] = None
                else:
                    table.findings.note(
                        table.grid.place, f"{table.title(c)!r} was taken for the step, as it has numbers"
                    )
                    table.take("step", c)

    def _counts_up(self, column: Column) -> bool:
        """Whether each job's rows are numbered from the same step on: 1, 2, 3, or 10, 10A, 20, in any order."""
        routes = [
            rows_in_order(column, own) if is_numbered([column[k] or "" for k in own]) else None for own in self.groups
        ]
        if not all(route and len(route) == len(own) for route, own in zip(routes, self.groups, strict=True)):
            return False
        firsts = {(column[route[0][0]] or "").lstrip("0") for route in routes if route}
        return len(firsts) == 1 and (len(routes) > 2 or firsts <= _FIRST_STEPS)

    def _settle_rows_without_steps(self, setting: str | None) -> None:
        """Several rows of a job with no steps to tell them apart."""
        splits = self._splits(self.numbers)
        stated = self._table.is_chosen("step") or (
            "step" in self._table and self._table.taken["step"].header.stem == "step"
        )
        alike = [own for own in self.groups if len({self.numbers[k] for k in own}) == 1]
        unclear = [own for own in alike if self.numbers[own[0]] is None or not (splits or stated)]
        if not unclear or setting == "alternatives":
            return
        work = self._work
        unclear = [own for own in unclear if len({work[k] for k in own}) > 1]
        for own in unclear:
            numbers = {one: str(number) for number, one in enumerate(dict.fromkeys(work[k] for k in own), 1)}
            for k in own:
                self.numbers[k] = numbers[work[k]]
        if unclear and setting is None:
            jobs = quoted((self._joined.jobs[own[0]] for own in unclear), 3)
            are_lines = "rate" in self._table or self._table.meaning("machines") == "line"
            self._table.ask(
                f"no step tells the rows of {jobs} apart", *STEPS_OR_ALTERNATIVES[:: -1 if are_lines else 1]
            )
