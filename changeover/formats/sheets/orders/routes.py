"""Each job's operations: which rows are alternatives and which run side by side, and what each is called."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from changeover.core.errors import InputError
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.orders.step_numbers import Column, in_order, rows_by
from changeover.formats.sheets.orders.steps import Steps
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.vocabulary import split, words


@dataclass(eq=False, slots=True)
class Step:
    """An operation and its `rows`. `level` counts the job's step numbers from 0, and parallel steps share one."""

    name: str
    job: str
    number: str | None
    level: int
    rows: list[int]
    aliases: Collection[str] = ()
    """The skeletons of what a predecessor in the same job may call it."""


Routes = dict[str, list[list[Step]]]
"""Each job's steps, by their levels."""


class RouteReader:
    """`links` are the cells of the columns that name predecessors or successors.

    `has_table` is whether a table of precedence or a bill of material may name the steps too.
    """

    def __init__(self, joined: Joined, settings: Settings, links: Sequence[Column], has_table: bool) -> None:
        self._joined, self._table, self._settings = joined, joined.steps, settings
        self._links, self._has_table = links, has_table
        self._steps = Steps(joined, settings["several_machines"])
        self._labels = joined.column("operation", lambda table: table.names(table.taken["operation"].position))
        self._branches = self._parallel_branches()
        self._given = self._names()

    def _parallel_branches(self) -> list[str | None]:
        """Rows with one step number are alternative machines, unless they name different work or are linked."""
        branches: list[str | None] = [None] * len(self._joined)
        said, table = self._settings["same_step"], self._table
        shared = [
            rows
            for own in self._steps.groups
            for step, rows in rows_by(self._steps.numbers, own).items()
            if step and rows[1:]
        ]
        if (
            not shared
            or said == "alternatives"
            or (said is None and table.named("alternative") and not self._settings.is_literal)
        ):
            return branches
        linked, unclear = self._linked_machines(), list[list[int]]()
        for rows in shared:
            machines = {values.skeleton(self._steps.machines[k] or "") for k in rows}
            by_label = len({self._labels[k] for k in rows} - {None}) > 1
            if by_label or said == "parallel" or len(machines & linked.get(self._joined.jobs[rows[0]], set())) > 1:
                for k in rows:
                    branches[k] = (self._labels if by_label else self._steps.machines)[k]
            elif len(machines) > 1:
                unclear.append(rows)
        if any(branches):
            table.findings.note(table.grid.place, "different work with one step number runs side by side")
        if unclear and self._settings["several_machines"] != "alternatives" and self._may_be_parallel(unclear):
            jobs = dict.fromkeys(self._joined.jobs[rows[0]] for rows in unclear)
            table.ask(
                f"several rows of {quoted(jobs, 3)} have one {table.title('step')!r}",
                setting("same_step", "alternatives", "one of them is done, on either machine"),
                setting("same_step", "parallel", "all are done, side by side"),
            )
        return branches

    def _linked_machines(self) -> dict[str | None, set[str]]:
        """By job, the skeletons of all that its rows name as predecessors or successors."""
        linked: dict[str | None, set[str]] = {}
        for job, cell in (pair for column in self._links for pair in zip(self._joined.jobs, column, strict=True)):
            linked.setdefault(job, set()).update(map(values.skeleton, values.listed(cell or "")))
        return linked

    def _may_be_parallel(self, groups: list[list[int]]) -> bool:
        """An ERP's sequence number often marks parallel work, and so do descriptions that differ within a step."""
        table = self._table
        if "step" not in table:
            return False
        described = [
            c for c in table.spare() if not words("signs", "description").keys().isdisjoint(split(table.title(c)))
        ]
        columns = map(self._steps.column, (*table.named("step_other"), *described))
        differs = any(len({column[k] for k in rows}) > 1 for column in columns for rows in groups)
        return differs or bool(table.named("sequence", [table.taken["step"].position]))

    def routes(self) -> Routes:
        """The steps of each job, with their names."""
        joined, routes, first_rows = self._joined, Routes(), dict[str, int]()
        for job, rows in rows_by(joined.jobs, range(len(joined))).items():
            if job is not None:
                routes[job] = [self._level(job, *pair) for pair in enumerate(self._in_order(job, rows))]
        for step in (step for levels in routes.values() for level in levels for step in level):
            if (first := first_rows.setdefault(step.name, step.rows[0])) != step.rows[0]:
                text = f"its name {step.name!r} is also that of row {joined.row(first)}; give each its own, or a step"
                joined.error(step.rows[0], "operation", text)
        return routes

    def _in_order(self, job: str, rows: list[int]) -> list[list[int]]:
        steps = rows_by(self._steps.numbers, rows)
        if None in steps and len(steps) > 1:
            self._joined.error(steps[None][0], "step", f"{job!r} has other steps; name this one too")
        try:
            return [steps[step] for step in in_order(steps)]
        except InputError as error:
            self._joined.error(rows[0], "step", error)
            return list(steps.values())

    def _level(self, job: str, level: int, rows: list[int]) -> list[Step]:
        number, steps = self._steps.numbers[rows[0]], []
        for branch, own in rows_by(self._branches, rows).items():
            name = next(filter(None, map(self._given.__getitem__, own)), None)
            steps.append(Step(name or ".".join(filter(None, (job, number, branch))), job, number, level, own))
            if self._links or self._has_table:
                names = (number, name, *(column[k] for column in (self._labels, self._steps.machines) for k in own))
                steps[-1].aliases = {values.skeleton(one) for one in names if one}
        return steps

    def _names(self) -> list[str | None]:
        """A column of operations names them, unless it numbers the steps or describes the work."""
        table, joined = self._table, self._joined
        if "operation" not in table:
            return [None] * len(joined)
        c = table.taken["operation"].position
        owners: dict[str | None, set[tuple[str | None, str | None]]] = {}
        for name, owner in zip(self._steps.column(c), zip(joined.jobs, self._steps.numbers, strict=True), strict=True):
            owners.setdefault(name, set()).add(owner)
        owners.pop(None, None)
        is_step = "step" in table and table.taken["step"].position == c
        repeats = any(len(own) > 1 for own in owners.values()) and not table.is_chosen("operation")
        if is_step and (repeats or all((name or "").isdigit() for name in owners)):
            table.drop("operation")
        elif repeats:
            table.drop("operation", "its words repeat, so they are no names")
        return joined.read("operation", values.name, blanks=False)
