"""Which rows of a job are its steps, in which order, and what they are called."""

import re
from collections.abc import Collection, Sequence

from changeover.core.errors import InputError
from changeover.formats.findings import quoted
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables.table import is_blank

_NUMBERED = re.compile(r"(\D*?)\s*(-?\d{1,30}(?:[.,]\d{1,30})*)(.*)")
"""What stands before a step's number, the number, and what follows it: Op 10A."""
_FIRST_STEPS = {"", "1", "10", "100"}
_SETTING = "--setting several_machines="
Column = Sequence[str | None]


class Steps:
    """`steps` and `names` have a value for each row. `setting` is several_machines."""

    def __init__(self, joined: Joined, setting: str | None) -> None:
        self._joined, self._table = joined, joined.steps
        rows: dict[str | None, list[int]] = {}
        for k, job in enumerate(joined.jobs):
            rows.setdefault(job, []).append(k)
        self._groups = [own for job, own in rows.items() if job is not None and len(own) > 1]
        if self._groups and not self._table.is_chosen("step"):
            self._choose(setting)
        self.steps: list[str | None] = joined.read("step", values.name)
        self._settle_rows_without_steps(setting)
        self.names = self._names()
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
            self._weigh(own, sequences)
            return
        operation = [table.taken["operation"].position] if "operation" in table else []
        others = [c for c in (*operation, *table.named("step step_other")) if self._splits(self._column(c))]
        numbered = [c for c in others if _is_numbered(self._column(c))]
        if found := sequences or numbered or others:
            if found[0] in operation or setting != "alternatives":
                text = f"{table.title(found[0])!r} was taken for the step, as it tells a job's rows apart"
                table.findings.note(table.grid.place, f"{text}; {table.cure('ignore', found[0])} ignores it")
                table.take("step", found[0])
        elif setting is None:
            ranks = table.named("alternative")
            for c in [c for c in table.spare() if c not in ranks and self._counts_up(self._column(c))][:1]:
                job = table.title("job") if "job" in table else "Order"
                table.findings.error(
                    table.place(table.top),
                    f"{table.title(c)!r} counts up within each job. If it is the step, give {table.cure('step', c)}; "
                    f'if each row is a job, --column "job={job}+{table.title(c)}"; '
                    f"and if a job needs just one of its rows, {_SETTING}alternatives",
                )

    def _weigh(self, own: Column, sequences: list[int]) -> None:
        """A sequence number beside the step says more than steps that are words."""
        table = self._table
        for c in (c for c in sequences[:1] if _is_numbered(other := self._column(c))):
            if any(_route(own, rows) != _route(other, rows) for rows in self._groups):
                if _is_numbered(own):
                    text = f"{table.title('step')!r} and {table.title(c)!r} differ on the order, and the first counts"
                    table.findings.warn(table.grid.place, f"{text}; {table.cure('step', c)} takes the other")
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
        if unclear and setting == "steps":
            for own in unclear:
                for number, k in enumerate(own, 1):
                    self.steps[k] = str(number)
        elif unclear and setting is None:
            jobs = quoted((self._joined.jobs[own[0]] for own in unclear), 3)
            lost = sum(map(len, unclear)) - len(unclear)
            self._table.findings.warn(
                self._table.grid.place,
                f"no step tells the rows of {jobs} apart, so they were taken as alternative machines: each job runs on "
                f"just one, and {lost:,} of the rows {'is' if lost == 1 else 'are'} not planned. "
                f"If they are steps in the order of the rows, give {_SETTING}steps",
            )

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


def _are_words(steps: Collection[str | None]) -> bool:
    """Whether a job's steps have no numbers that would order them."""
    if len(steps) < 2 or None in steps or all(map(str.isdecimal, filter(None, steps))):
        return False
    matches = [_NUMBERED.fullmatch(step or "") for step in steps]
    return None in matches or len({values.skeleton(match[1]) for match in matches if match}) > 1


def _is_numbered(column: Column) -> bool:
    return all(_NUMBERED.fullmatch(step) for step in set(column) if step is not None)


def _route(column: Column, rows: list[int]) -> list[list[int]] | None:
    steps: dict[str | None, list[int]] = {}
    for k in rows:
        steps.setdefault(column[k], []).append(k)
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
