"""What waits for what: a job's steps in their order, and the links that columns or a table of precedence state."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from changeover.core.errors import InputError, shown
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.cells.notation import Number
from changeover.formats.sheets.orders.lots import Transfer, stated_share
from changeover.formats.sheets.orders.routes import Routes, Step
from changeover.formats.sheets.orders.waits import table_waits
from changeover.formats.sheets.tables.schemas import JOB
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key

LINKS = ("after", "before", "after_order", "parent_order", "same_machine_as")
Waits = tuple[Number | None, Number | None, Transfer | None]
"""The least and the longest, and the share of the lot that moves on at once."""
Arcs = dict[Step, dict[Step, Waits]]
"""For each step, those that it waits for."""
End = Step | str
"""One end of a link: a step, or a whole job by its name."""
_NO_WAITS = (None, None, None)


class Column(NamedTuple):
    """One of the `LINKS`, with a cell for each of the joined rows."""

    name: str
    table: Table
    position: int
    cells: list[str | None]


def link_columns(joined: Joined) -> list[Column]:
    """The columns of all tables that link steps. One that holds dates or lengths means something else."""
    columns = []
    for table, name in ((table, name) for table in dict.fromkeys((joined.steps, joined.orders)) for name in LINKS):
        for c in table.each(name):
            if table.is_chosen(name) or kinds.kind_of(table.cells(c)) in (kinds.TEXT, kinds.NUMBER, None):
                columns.append(Column(name, table, c, joined.spread(table, table.read(name, values.name))))
            else:
                table.release(name)
    return columns


class Precedence:
    """Create it before the book has its clock, since the table's waits need ticks."""

    def __init__(self, book: Book, joined: Joined, routes: Routes, columns: list[Column]) -> None:
        self._book, self._joined, self._routes = book, joined, routes
        self._links: list[tuple[End, End, Waits]] = []
        self._unknown: dict[str, dict[str, None]] = {}
        self.ties: dict[Step, str] = {}
        """By step, the operation whose machine it must use."""
        for column in columns:
            (self._read_ties if column.name == "same_machine_as" else self._read_column)(column)
        for table in book.all("precedence"):
            self._read_table(table.require_all())
        for place, names in self._unknown.items():
            if book.settings["unmatched"] == "skip":
                book.findings.note(place, f"nothing waits for {quoted(names)}, which the orders lack")
            else:
                text = f"found no order or step {quoted(names)}; correct that, or"
                book.findings.ask(place, text, setting("unmatched", "skip", "it is done, or not ours to plan"))
        self.arcs = self._arcs()

    def _read_column(self, column: Column) -> None:
        waits_for_it = column.name in ("after", "after_order")
        for job, levels in self._routes.items():
            steps = [step for level in levels for step in level]
            cells = {step: dict.fromkeys(filter(None, map(column.cells.__getitem__, step.rows))) for step in steps}
            is_of_order = column.name.endswith("order") or all(own == cells[steps[0]] for own in cells.values())
            for step, cell in ((one, cell) for one in steps for cell in cells[one]):
                for other in self._meant(cell, step, column, waits_for_it):
                    own = job if is_of_order and _job(other) != job else step
                    self._links.append((other, own, _NO_WAITS) if waits_for_it else (own, other, _NO_WAITS))

    def _read_ties(self, column: Column) -> None:
        for step, k in ((own, k) for own in _steps(self._routes) for k in own.rows):
            if (cell := column.cells[k]) and not kinds.says_nothing(cell):
                ends = (
                    [self._exact[cell]] if cell in self._exact else self._in_job(cell, step.job) or self._anywhere(cell)
                )
                steps = [own for end in ends for own in ([end] if isinstance(end, Step) else self._like(step, end))]
                if len(steps) == 1:
                    self.ties[step] = steps[0].name
                else:
                    found = f"could be any of {quoted(own.name for own in steps)}" if steps else "is no step"
                    self._joined.error(k, column.name, f"{cell!r} {found}; name one step of the order, or an operation")

    def _like(self, step: Step, job: str) -> list[Step]:
        """Another order's step of the same number, or else all of its steps."""
        steps = [own for level in self._routes[job] for own in level]
        return [own for own in steps if own.number == step.number] or steps

    def _meant(self, cell: str, step: Step, column: Column, is_predecessor: bool) -> Iterator[End]:
        table, of_orders = column.table, column.name.endswith("order")
        for name in self._names(cell):
            own = [] if of_orders else self._in_job(name, step.job, step, is_predecessor)
            others = [other for other in self._anywhere(name, of_orders) if _job(other) != step.job]
            if own and others and values.skeleton(name) in self._jobs and not table.is_chosen(column.name):
                answers = (
                    table.answer(column.name, column.position, "it names steps of the same order"),
                    table.answer(
                        "after_order" if is_predecessor else "parent_order", column.position, "it names orders"
                    ),
                )
                table.ask(f"{name!r} under {table.title(column.position)!r} is both a step and an order", *answers)
            is_itself = values.skeleton(name) == values.skeleton(step.job)
            if not (own or others or is_itself):
                self._miss(table, name)
            yield from own or others

    def _read_table(self, table: Table) -> None:
        """Read the links of a table of precedence.

        If it has a column of jobs, its names are those of that job's steps.
        """
        scope = table.named(JOB)[:1]
        table.explained |= dict.fromkeys(scope, "job")
        jobs = table.names(scope[0]) if scope else [None] * len(table.rows)
        sides = [table.read(name, values.name, required=False) for name in ("predecessor", "successor")]
        if table.rows and [key(table.title(name)) for name in ("predecessor", "successor")] == ["after", "before"]:
            sides.reverse()  # Side by side, the two words name what comes before and what comes after.
        waits = [table_waits(self._book, table, name) for name in ("min_wait", "max_wait")]
        table.find("transfer_batch")
        waits.append(table.read("transfer_batch", self._share))
        for row, job, before, after, least, most, share in zip(table.rows, jobs, *sides, *waits, strict=True):
            self._book.ticks.keep((least, most), lambda k, row=row: (table, row, ("min_wait", "max_wait")[k]))  # type: ignore[misc]
            if most is not None and most < (least or 0):
                table.error(row, "max_wait", "it is shorter than the least wait; correct one of them")
            elif before and after:
                firsts, seconds = self._listed(table, before, job), self._listed(table, after, job)
                self._links += [(first, second, (least, most, share)) for first in firsts for second in seconds]

    def _share(self, cell: object) -> Transfer:
        if (share := stated_share(self._book, cell)) is None:
            raise InputError(f"{shown(cell)} is no share of a lot; write it as in 20%, or as 20 of 100")
        return share

    def _listed(self, table: Table, cell: str, job: str | None) -> list[End]:
        found: list[End] = []
        for name in self._names(cell):
            own = self._in_job(name, job) if job in self._routes else []
            found += (steps := own or self._anywhere(name))
            if not steps:
                self._miss(table, name)
        return found

    def _names(self, cell: str) -> list[str]:
        return [cell] if cell in self._exact or values.skeleton(cell) in self._jobs else values.listed(cell)

    def _miss(self, table: Table, name: str) -> None:
        """An export writes 0 for no predecessor, and nothing waits for a cancelled order."""
        if not kinds.says_nothing(name) and name not in self._joined.left_out:
            self._unknown.setdefault(table.grid.place, {})[name] = None

    def _in_job(self, name: str, job: Any, asker: Step | None = None, is_predecessor: bool = True) -> list[Step]:
        """A job's steps by their number, their name, or their machine. Of several alike, those on the asker's side."""
        word, steps = (
            values.skeleton(name),
            [step for level in self._routes[job] for step in level if step is not asker],
        )
        found = [step for step in steps if word in step.aliases]
        if asker and len(found) > 1:
            return [step for step in found if (step.level < asker.level) == is_predecessor] or found
        return found

    def _anywhere(self, name: str, only_orders: bool = False) -> list[End]:
        """An operation by its name, or else an order."""
        if name in self._exact and not only_orders:
            return [self._exact[name]]
        word = values.skeleton(name)
        if job := (name if name in self._routes else self._jobs.get(word)):
            return [job]
        return [self._operations[word]] if word in self._operations and not only_orders else []

    @cached_property
    def _exact(self) -> dict[str, Step]:
        return {step.name: step for step in _steps(self._routes)}

    @cached_property
    def _jobs(self) -> dict[str, str]:
        """The jobs by each name that the table has for an order, such as an id beside its number."""
        joined, names = self._joined, dict[str, str]()
        for found in joined.orders.candidates.get("job", ()):
            column = joined.spread(joined.orders, joined.orders.names(found.position))
            pairs = {
                (values.skeleton(name), job) for name, job in zip(column, joined.jobs, strict=True) if name and job
            }
            names = dict(pairs) | names if len(dict(pairs)) == len(pairs) else names
        return names | {values.skeleton(job): job for job in self._routes}

    @cached_property
    def _operations(self) -> dict[str, Step]:
        """The steps by their names, and by their order and step number with any usual mark between the two."""
        spellings = ((f"{step.job}{mark}{step.number}", step) for step in _steps(self._routes) for mark in ".-/ ")
        return {values.skeleton(name): step for name, step in (*spellings, *self._exact.items())}

    def _arcs(self) -> Arcs:
        """A link to a whole job is one to each of its first steps, and a link from it is one from each of its last."""
        stated = Arcs()
        for first, second, waits in self._links:
            if isinstance(first, Step) and isinstance(second, Step):
                _link(stated, first, second, waits)
        arcs = self._with_routes(stated)
        inner = [(first, step) for step, own in arcs.items() for first in own if first.job == step.job]
        followed, following = ({pair[k] for pair in inner if self._links} for k in (0, 1))

        def ends(end: End, inside: set[Step]) -> list[Step]:
            steps = [end] if isinstance(end, Step) else [step for level in self._routes[end] for step in level]
            return [step for step in steps if step is end or step not in inside]

        for first, second, waits in dict.fromkeys(self._links):
            for pair in product(ends(first, followed), ends(second, following)):
                _link(arcs, *pair, waits)
        return arcs

    def _with_routes(self, stated: Arcs) -> Arcs:
        """Steps follow each other by their numbers, unless links within their job say otherwise."""
        arcs, said, unlinked = Arcs(), self._book.settings["unlinked_steps"], []
        for job, levels in self._routes.items():
            linked = {step for level in levels for step in level if any(o.job == job for o in stated.get(step, ()))}
            unlinked += [step.name for level in levels[1:] for step in level if linked and step not in linked]
            for k, level in enumerate(levels):
                before = levels[k - 1] if k and (not linked or said == "in_order") else []
                arcs |= {step: dict.fromkeys(before, _NO_WAITS) | stated.get(step, {}) for step in level}
        if unlinked and said is None:
            self._book.findings.ask(
                self._joined.steps.grid.place,
                f"no predecessor is named for {quoted(unlinked, 3)}, as it is for other steps of the same order",
                setting("unlinked_steps", "free", "a step waits only for those that are named"),
                setting("unlinked_steps", "in_order", "all steps also follow each other in their order"),
            )
        return arcs


def _job(end: End) -> str:
    return end if isinstance(end, str) else end.job


def _link(arcs: Arcs, first: Step, second: Step, waits: Waits) -> None:
    if waits != _NO_WAITS or first not in arcs.get(second, ()):
        arcs.setdefault(second, {})[first] = waits


def _steps(routes: Routes) -> Iterable[Step]:
    return (step for levels in routes.values() for level in levels for step in level)
