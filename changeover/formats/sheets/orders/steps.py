"""Which rows of a job are its steps, in which order, and what they are called."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from changeover.core.errors import InputError
from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.orders.repeats import work_of_rows
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.tables.table import is_blank
from changeover.formats.sheets.tables.wide import STEPS_OR_ALTERNATIVES
from changeover.formats.sheets.vocabulary import split, words

_NUMBERED = re.compile(r"(\D*?)\s*(-?\d{1,30}(?:[.,]\d{1,30})*)(.*)")
"""What stands before a step's number, the number, and what follows it: Op 10A."""
_FLOAT = re.compile(r"\d+[.,]0")
"""A whole number as pandas writes it in a column with gaps."""
_FIRST_STEPS = {"", "1", "10", "100"}
Column = Sequence[str | None]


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


class Steps:
    """`steps` has a value for each row. `links` are the cells of the columns that name predecessors or successors.

    `has_table` is whether a table of precedence may name the steps too.
    """

    def __init__(self, joined: Joined, settings: Settings, links: Sequence[Column], has_table: bool) -> None:
        self._has_table = has_table
        self._joined, self._table, self._settings, self._links = joined, joined.steps, settings, links
        setting = settings["several_machines"]
        rows = _by(joined.jobs, range(len(joined)))
        self._groups = [own for job, own in rows.items() if job is not None and len(own) > 1]
        if self._groups and not self._table.is_chosen("step"):
            self._choose(setting)
        self.steps: list[str | None] = joined.read("step", values.name)
        if all(_FLOAT.fullmatch(step) for step in set(self.steps) if step):
            self.steps = [step and step[:-2] for step in self.steps]
        self._machines = joined.column("machines", lambda table: list(map(values.name_or_none, table.raw("machines"))))
        self._work = work_of_rows(joined, self.steps, self._machines) if self._groups else ()
        self._settle_rows_without_steps(setting)
        self._labels = joined.column("operation", lambda table: table.names(table.taken["operation"].position))
        self._branches = self._parallel_branches()
        self._given = self._names()
        if any(_are_words({self.steps[k] for k in own}) for own in self._groups):
            self._table.findings.note(self._table.grid.place, "steps that are words run in the order of their rows")

    def _column(self, c: int) -> Column:
        table = self._table
        return self._joined.spread(table, [None if is_blank(name) else name for name in table.names(c)])

    def _splits(self, column: Column) -> bool:
        """Whether a column tells the rows of some job apart."""
        return any(len({column[k] for k in own} - {None}) > 1 for own in self._groups)

    def _choose(self, setting: str | None) -> None:
        table = self._table
        sequences = [c for c in table.named("sequence") if self._splits(self._column(c))]
        if "step" in table and self._splits(own := self._column(table.taken["step"].position)):
            table.explained |= dict.fromkeys(sequences[:1], "another name")
            self._weigh(own, sequences)
            return
        operation = [table.taken["operation"].position] if "operation" in table else []
        others = [c for c in (*operation, *table.named("step step_other")) if self._splits(self._column(c))]
        numbered = [c for c in others if _is_numbered(self._column(c))]
        if found := sequences or numbered or others:
            if found[0] in operation or setting != "alternatives":
                text = f"{table.title(found[0])!r} was taken for the step, as it tells a job's rows apart"
                table.findings.note(table.grid.place, f"{text}; {table.answer('ignore', found[0])} ignores it")
                table.take("step", found[0])
        elif setting is None:
            ranks = table.named("alternative")
            for c in [c for c in table.spare() if c not in ranks and self._counts_up(self._column(c))][:1]:
                job = table.title("job") if "job" in table else "Order"
                each = replace(table.answer("job", c, "each row is an order"), value=f"{job}+{table.title(c)}")
                answers = table.answer("step", c), each, table.answer("ignore", c)
                table.ask(f"{table.title(c)!r} counts up within each order", *answers, about=c)
                table.take("step", c)

    def _weigh(self, own: Column, sequences: list[int]) -> None:
        """A sequence number beside the step says more than steps that are words."""
        table = self._table
        for c in (c for c in sequences[:1] if _is_numbered(other := self._column(c))):
            if any(_route(own, rows) != _route(other, rows) for rows in self._groups):
                if _is_numbered(own):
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
        routes = [_route(column, own) if _is_numbered([column[k] or "" for k in own]) else None for own in self._groups]
        if not all(route and len(route) == len(own) for route, own in zip(routes, self._groups, strict=True)):
            return False
        firsts = {(column[route[0][0]] or "").lstrip("0") for route in routes if route}
        return len(firsts) == 1 and (len(routes) > 2 or firsts <= _FIRST_STEPS)

    def _settle_rows_without_steps(self, setting: str | None) -> None:
        """Several rows of a job with no steps to tell them apart."""
        splits = self._splits(self.steps)
        stated = self._table.is_chosen("step") or (
            "step" in self._table and self._table.taken["step"].header.stem == "step"
        )
        alike = [own for own in self._groups if len({self.steps[k] for k in own}) == 1]
        unclear = [own for own in alike if self.steps[own[0]] is None or not (splits or stated)]
        if not unclear or setting == "alternatives":
            return
        work = self._work
        unclear = [own for own in unclear if len({work[k] for k in own}) > 1]
        for own in unclear:
            numbers = {one: str(number) for number, one in enumerate(dict.fromkeys(work[k] for k in own), 1)}
            for k in own:
                self.steps[k] = numbers[work[k]]
        if unclear and setting is None:
            jobs = quoted((self._joined.jobs[own[0]] for own in unclear), 3)
            are_lines = "rate" in self._table or self._table.meaning("machines") == "line"
            self._table.ask(
                f"no step tells the rows of {jobs} apart", *STEPS_OR_ALTERNATIVES[:: -1 if are_lines else 1]
            )

    def _parallel_branches(self) -> list[str | None]:
        """Rows with one step number are alternative machines, unless they name different work or are linked."""
        branches: list[str | None] = [None] * len(self._joined)
        said, table = self._settings["same_step"], self._table
        shared = [rows for own in self._groups for step, rows in _by(self.steps, own).items() if step and rows[1:]]
        if (
            not shared
            or said == "alternatives"
            or (said is None and table.named("alternative") and not self._settings.is_literal)
        ):
            return branches
        linked, unclear = self._linked_machines(), list[list[int]]()
        for rows in shared:
            machines = {values.skeleton(self._machines[k] or "") for k in rows}
            by_label = len({self._labels[k] for k in rows} - {None}) > 1
            if by_label or said == "parallel" or len(machines & linked.get(self._joined.jobs[rows[0]], set())) > 1:
                for k in rows:
                    branches[k] = (self._labels if by_label else self._machines)[k]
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
        columns = map(self._column, (*table.named("step_other"), *described))
        differs = any(len({column[k] for k in rows}) > 1 for column in columns for rows in groups)
        return differs or bool(table.named("sequence", [table.taken["step"].position]))

    def routes(self) -> Routes:
        """The steps of each job, with their names."""
        joined, routes, first_rows = self._joined, Routes(), dict[str, int]()
        for job, rows in _by(joined.jobs, range(len(joined))).items():
            if job is not None:
                routes[job] = [self._level(job, *pair) for pair in enumerate(self._in_order(job, rows))]
        for step in (step for levels in routes.values() for level in levels for step in level):
            if (first := first_rows.setdefault(step.name, step.rows[0])) != step.rows[0]:
                text = f"its name {step.name!r} is also that of row {joined.row(first)}; give each its own, or a step"
                joined.error(step.rows[0], "operation", text)
        return routes

    def _in_order(self, job: str, rows: list[int]) -> list[list[int]]:
        steps = _by(self.steps, rows)
        if None in steps and len(steps) > 1:
            self._joined.error(steps[None][0], "step", f"{job!r} has other steps; name this one too")
        try:
            return [steps[step] for step in in_order(steps)]
        except InputError as error:
            self._joined.error(rows[0], "step", error)
            return list(steps.values())

    def _level(self, job: str, level: int, rows: list[int]) -> list[Step]:
        number, steps = self.steps[rows[0]], []
        for branch, own in _by(self._branches, rows).items():
            name = next(filter(None, map(self._given.__getitem__, own)), None)
            steps.append(Step(name or ".".join(filter(None, (job, number, branch))), job, number, level, own))
            if self._links or self._has_table:
                names = (number, name, *(column[k] for column in (self._labels, self._machines) for k in own))
                steps[-1].aliases = {values.skeleton(one) for one in names if one}
        return steps

    def _names(self) -> list[str | None]:
        """A column of operations names them, unless it numbers the steps or describes the work."""
        table, joined = self._table, self._joined
        if "operation" not in table:
            return [None] * len(joined)
        c = table.taken["operation"].position
        owners: dict[str | None, set[tuple[str | None, str | None]]] = {}
        for name, owner in zip(self._column(c), zip(joined.jobs, self.steps, strict=True), strict=True):
            owners.setdefault(name, set()).add(owner)
        owners.pop(None, None)
        is_step = "step" in table and table.taken["step"].position == c
        repeats = any(len(own) > 1 for own in owners.values()) and not table.is_chosen("operation")
        if is_step and (repeats or all((name or "").isdigit() for name in owners)):
            table.drop("operation")
        elif repeats:
            table.drop("operation", "its words repeat, so they are no names")
        return joined.read("operation", values.name, blanks=False)


def _by(column: Column, rows: Iterable[int]) -> dict[str | None, list[int]]:
    """Rows by their cells."""
    groups: dict[str | None, list[int]] = {}
    for k in rows:
        groups.setdefault(column[k], []).append(k)
    return groups


def _are_words(steps: Collection[str | None]) -> bool:
    """Whether a job's steps have no numbers that would order them."""
    if len(steps) < 2 or None in steps or all(map(str.isdecimal, filter(None, steps))):
        return False
    matches = [_NUMBERED.fullmatch(step or "") for step in steps]
    return None in matches or len({values.skeleton(match[1]) for match in matches if match}) > 1


def _is_numbered(column: Column) -> bool:
    return all(_NUMBERED.fullmatch(step) for step in set(column) if step is not None)


def _route(column: Column, rows: list[int]) -> list[list[int]] | None:
    steps = _by(column, rows)
    try:
        return [steps[step] for step in in_order(steps)]
    except InputError:
        return None


def in_order(steps: Collection[str | None]) -> list[str | None]:
    """By their numbers, as in 10, 10A, 20 or Op2, Op10. Words keep the order of the rows."""
    listed = list(steps)
    if len(listed) < 2 or None in listed:
        return listed
    if all(step and step.isascii() and step.isdecimal() and step[0] != "0" for step in listed):
        return sorted(listed, key=lambda step: (len(step or ""), step))
    matches = {step: _NUMBERED.fullmatch(step or "") for step in listed}
    numbered = {step: match for step, match in matches.items() if match}
    if len({values.skeleton(match[1]) for match in numbered.values()}) > 1:
        return listed
    as_parts = {step: (tuple(map(int, re.split("[.,]", m[2]))), m[3].casefold()) for step, m in numbered.items()}
    keys: dict[str | None, tuple[object, str]] = dict(as_parts)
    if all(len(parts) <= 2 for parts, _ in as_parts.values()):
        as_decimals = {step: (float(m[2].replace(",", ".")), m[3].casefold()) for step, m in numbered.items()}
        # 1.9 and 1.10 count on, if the rows have them so, or if 1.1 is there too.
        counts_on = sorted(as_parts, key=as_parts.__getitem__) == list(as_parts)
        keys = keys if counts_on or len(set(as_decimals.values())) < len(as_decimals) else dict(as_decimals)
    if len(set(keys.values())) < len(keys):
        raise InputError(f"two of the steps {quoted(listed)} have one number; spell them alike, or number them apart")
    ordered = sorted(keys, key=keys.__getitem__)
    if len(ordered) < len(listed) and ordered != list(keys):
        raise InputError(f"the steps {quoted(listed)} mix words with numbers that are out of order; number them all")
    return ordered if len(ordered) == len(listed) else listed
