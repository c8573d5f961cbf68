"""The machines: from their table, or as the other tables name them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from changeover.core.errors import InputError
from changeover.core.limits import check_size
from changeover.core.problems.parts.items import PARALLEL, SERIAL, Machine
from changeover.formats.findings import Findings
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.plant import outside
from changeover.formats.sheets.plant.capacities import read_counts, read_ovens
from changeover.formats.sheets.plant.machine_lists import MachineLists, plain_split
from changeover.formats.sheets.plant.risks import read_failures, read_variations
from changeover.formats.sheets.tables.table import Table, is_blank

Stops = dict[str, list[tuple[int, int]]]


class Plant:
    """The machines of a book. Without a table of machines, they are those that the jobs name, or `count` of them."""

    def __init__(self, book: Book, joined: Joined, count: int | None) -> None:
        self._book, self.table = book, book.tables["machines"].require_all()
        work = joined.source("machines") or joined.steps
        others = [table for name in ("setups", "downtime", "shifts", "breaks") for table in book.all(name)]
        self._rows: dict[str, int] = {}
        known = self._listed(work)
        if known:
            self._choose_by_names(work, "machines", known)
            for table in others:
                self._choose_by_names(table, "machine", known)
        elif work.meaning("machines") == "group" and count:
            work.drop("machines")
        elif work.meaning("machines") == "group":
            text = f"{work.title('machines')!r} names groups; add a table of the machines with that column, or"
            work.ask(text, work.answer("machines", "machines", "each group is one machine"), about="machines")
        else:
            _pass_over_order_lines(work)
        cells = {*work.raw("machines"), *(cell for table in others for cell in table.raw("machine"))}
        self.lists = MachineLists(known, cells, book.settings, book.findings)
        self.names = dict.fromkeys(self._rows or self._mentioned(work, "machines"))
        for table in () if self._rows else joined.tables:
            for _ in table.each("alternative_machines"):
                self.names |= dict.fromkeys(
                    n for own in table.read("alternative_machines", self.alternatives) for n in own or ()
                )
        if self.names and count is not None:
            book.findings.error("", "the file names its machines; leave out --machines")
        if not self.names:
            check_size(1, count or 1)
            named = [] if count else [name for table in others for name in self._mentioned(table, "machine")]
            self.names = dict.fromkeys(named or (f"M{k + 1}" for k in range(count or 1)))
        self.is_assumed = not (known or count or work.filled("machines") or any(t.filled("machine") for t in others))
        """Whether there is one machine only because none is named."""
        self.lists.known = known or {name: (name,) for name in self.names}
        self.initial = self.column(lambda table: table.read("initial_family", values.name))
        """What each machine is set up for at first."""
        stated = self.column(lambda table: outside.marked(table, "unlimited"))
        self.unlimited = {name for name, own in stated.items() if own} | outside.of_outside_steps(
            joined, self.lists, stated
        )
        self.own = tuple(name for name in self.names if name not in self.unlimited)
        """The machines that a row for all means."""
        self.ovens = {name for name, is_oven in self.column(partial(read_ovens, book)).items() if is_oven}
        number = partial(values.number, book.notation)
        self.capacities: dict[str, Number | None] = self.column(lambda table: table.read("capacity", number))
        self._variations: dict[str, float | None] = {}
        self._failures: dict[str, tuple[Number, ...]] = {}

    def _own(self, column: list[Any]) -> list[Any]:
        return [column[k] for k in self._rows.values()]

    def column(self, read: Callable[[Table], list[Any]]) -> dict[str, Any]:
        """A column of the table, by machine."""
        return dict(zip(self._rows, self._own(read(self.table)), strict=True))

    def _listed(self, work: Table) -> dict[str, tuple[str, ...]]:
        """What each name in the table means. Of an id and a name, the one that the jobs use is the machine's."""
        table, used = self.table, set[str]()
        if "machine" not in table:
            return {}
        for found in work.candidates.get("machines", ()):
            for cell in set(work.cells(found.position)) - {None}:
                with suppress(InputError):
                    used.update(plain_split(cell)[0])
        counts = read_counts(self._book, table)
        columns = [found.position for found in table.candidates["machine"]]
        unique = [c for c in columns if len(set(table.names(c)) - {None}) == len(table.rows)]
        table.take("machine", max(unique or columns[:1], key=lambda c: len(used.intersection(table.names(c)))))
        names = table.read("machine", values.name, blanks=False)
        check_size(1, max(1, sum(counts)))
        for k, (row, listed, count) in enumerate(zip(table.rows, names, counts, strict=True)):
            for name in [f"{listed} {number + 1}" for number in range(count)] if listed and count > 1 else [listed]:
                if name is not None and self._rows.setdefault(name, k) != k:
                    table.error(
                        row, "machine", f"{name!r} stands in row {table.rows[self._rows[name]]} too; remove one"
                    )
        known: dict[str, tuple[str, ...]] = {name: (name,) for name in self._rows}
        table.settled.add("group")
        for c in (*columns, *(found.position for found in table.candidates.get("group", ()))):
            members: dict[str, list[str]] = {}
            for name, alias in zip(self._rows, self._own(table.names(c)), strict=True):
                members.setdefault(alias or name, []).append(name)
            if c != table.taken["machine"].position:
                table.explained[c] = "another name" if len(members) == len(self._rows) else "group"
            known = {alias: tuple(machines) for alias, machines in members.items()} | known
        return known

    def _choose_by_names(self, table: Table, name: str, known: dict[str, tuple[str, ...]]) -> None:
        """Take the first column whose cells are all machines, whatever its header."""
        if table.is_chosen(name):
            return
        lists = MachineLists(known, (), self._book.settings, Findings())

        def names_machines(c: int) -> bool:
            with suppress(InputError):
                found = [lists.split(cell) for cell in set(table.cells(c)) if not is_blank(cell)]
                return any(found)
            return False

        columns = [found.position for found in table.candidates.get(name, ())] if name in table else []
        alternatives = table.named("alternative_machines")
        others = [
            *(c for c in table.spare() if c not in alternatives),
            *(table.taken[step].position for step in ("step", "operation") if step in table),
        ]
        worded = [] if columns else [c for c in others if not all((n or "0").isdigit() for n in table.names(c))]
        fitting = list(filter(names_machines, columns or worded))
        if fitting and fitting[0] not in columns[:1]:
            title = table.title(fitting[0])
            table.findings.note(table.grid.place, f"{title!r} was taken for {name}, as its cells name them")
        if fitting and (len(fitting) == 1 or fitting[0] not in columns[:1]):
            table.take(name, fitting[0])

    def _mentioned(self, table: Table, column: str) -> list[str]:
        return [machine for listed in table.read(column, self.lists.split) for machine in listed or ()]

    def alternatives(self, cell: object) -> tuple[str, ...]:
        """The machines that a cell of alternatives names. An export writes 0 or none there for none."""
        return () if kinds.says_nothing(cell) else self.lists.split(cell) or tuple(self.names)

    def listed(self, cell: object) -> tuple[str, ...] | None:
        """The machines that a cell names; None for all."""
        return self.lists.split(cell)

    @cached_property
    def available(self) -> dict[str, Any]:
        """The time from which each machine works."""
        return self.column(lambda table: self._book.moments(table, "available_from"))

    def read_risks(self) -> None:
        """Call it after the durations are read, so that the unit of a repair is never taken for theirs."""
        self._variations = self.column(partial(read_variations, self._book))
        self._failures = self.column(partial(read_failures, self._book))

    def error(self, name: str, column: str, text: object) -> None:
        """Report an error in a machine's row."""
        self.table.error(self.table.rows[self._rows[name]], column, text)

    def machines(self, size_factor: int, stops: Stops) -> tuple[Machine, ...]:
        """The machines, once the book has its clock. What lies before the start has passed."""
        machines = []
        for name in self.names:
            available, capacity = self.available.get(name), self.capacities.get(name)
            if capacity == 0:
                self.error(name, "capacity", "a capacity of 0 holds nothing; leave it empty for no limit")
            free = 0 if available is None else max(0, self._book.ticks(available))
            limit = int(capacity * size_factor) if capacity else None
            batching, is_unlimited = PARALLEL if name in self.ovens else SERIAL, name in self.unlimited
            if is_unlimited and (limit or name in self.ovens):
                self.error(
                    name, "capacity", "it is unlimited, so it has no batches; empty its capacity and its batching"
                )
                is_unlimited = False
            downtime = tuple(stops.get(name, ()))
            machine = Machine(name, free, self.initial.get(name), limit, downtime, batching, is_unlimited)
            between, repair = list(map(self._book.ticks, self._failures.get(name, ()))) or (None, None)
            with suppress(InputError):  # Only a time that was reported as too large is refused here.
                machine = replace(
                    machine, variation=self._variations.get(name), time_between_failures=between, time_to_repair=repair
                )
            machines.append(machine)
        return tuple(machines)


def _pass_over_order_lines(table: Table) -> None:
    """A Line of plain numbers, beside another column of machines, is the line of the order."""
    others = table.candidates.get("machines", [])[1:]
    if table.meaning("machines") == "line" and others and all(str(cell).isdigit() for cell in table.filled("machines")):
        line, c = table.taken["machines"].position, others[0].position
        text = f"{table.title(c)!r} was taken for the machines, and {table.title(line)!r} for the order's line"
        table.findings.note(table.grid.place, f"{text}; {table.answer('machines', line)} takes the other")
        table.take("machines", c)
