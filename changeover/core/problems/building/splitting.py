"""Lots that are split into parts. Each part is an operation of its own, and those that follow each other share a setup.

For that, the parts of a step get a family of their own. To change to it takes the usual time, and the step's own setup.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.limits import MAX_LOT, MAX_PARTS, check_size
from changeover.core.problems.parts.items import ANY_FAMILY, LOT_MARK, Lag, Machine, Operation, Setups
from changeover.core.problems.parts.modes import ByMachine, Work, mapped
from changeover.core.problems.parts.progress import FINISHED, STARTED, Progress
from changeover.core.problems.problem import Problem

_NO_FAMILY = "(no family)"
_SEVERAL = re.compile(r"(.+) \((\d+(?:\+\d+)+) of (\d+)\)")


class Split(NamedTuple):
    """The `sizes` of a step's parts. For each mode, `setups` has what of its duration is a setup, by machine."""

    sizes: tuple[int, ...]
    setups: tuple[Mapping[str, int], ...] = ()

    def share(self, total: int, k: int, up: bool = True) -> int:
        """A part's. All add up to the total, and the first ones together are rounded up or down."""
        sign, whole, before = -1 if up else 1, sum(self.sizes), sum(self.sizes[:k])
        return sign * (sign * total * (before + self.sizes[k]) // whole - sign * total * before // whole)


def as_split(parts: object) -> Split:
    """The split that a number of equal parts, or a list of the parts' sizes, describes."""
    if values.is_number(parts):
        return Split((1,) * values.whole(parts, "the number of parts", 1, MAX_PARTS))
    sizes = tuple(values.whole(size, "the size of a part", 1, MAX_LOT) for size in values.listed(parts, "parts"))
    values.whole(len(sizes), "the number of parts", 1, MAX_PARTS)
    return Split(sizes)


def joint_name(parts: Sequence[Operation]) -> str | None:
    """One for several parts of a step, as in `A (1+2 of 3)`. None unless `names_in` gives theirs back."""
    numbers = [re.fullmatch(r".+ \((\d+) of (\d+)\)", part.name) for part in parts]
    if not numbers[0]:
        return None
    name = f"{parts[0].part_of} ({'+'.join(found[1] for found in numbers if found)} of {numbers[0][2]})"
    return name if names_in(name) == [part.name for part in parts] else None


def names_in(name: str) -> list[str]:
    """The names of the parts that a `joint_name` stands for."""
    found = _SEVERAL.fullmatch(name)
    return [f"{found[1]} ({number} of {found[3]})" for number in found[2].split("+")] if found else [name]


class Splitter:
    """Split the `operations`, build a problem of the parts, and then let them share their setups."""

    def __init__(
        self, machines: Sequence[Machine], operations: Sequence[Operation], splits: Mapping[str, Split]
    ) -> None:
        self._splits = {name: own for name, own in splits.items() if own.sizes[1:]}
        self._operations, self._machines = operations, [machine.name for machine in machines]
        check_size(len(operations) + sum(len(own.sizes) - 1 for own in self._splits.values()), len(machines))
        together = {own.name for own in machines if own.shares_time}
        self._shared = {
            own.name: self._least_setups(own)
            for own in operations
            if own.name in self._splits and together.isdisjoint(own.eligible(self._machines))
        }
        """By step that runs in no oven or outside shop: the setup that its parts share, by machine."""

    def _least_setups(self, operation: Operation) -> dict[str, int]:
        setups = list(zip(operation.works, self._splits[operation.name].setups, strict=False))
        shared = {}
        for machine in self._machines:
            times = [own.get(machine, 0) for work, own in setups if work.duration_on(machine) is not None]
            if least := min(times, default=0):
                shared[machine] = least
        return shared

    def parts(self) -> tuple[Operation, ...]:
        """All operations, with its parts in the place of each that is split."""
        return tuple(part for own in self._operations for part in (self._parts(own) if self._splits else [own]))

    def _names(self, name: str) -> list[str]:
        count = len(self._splits[name].sizes) if name in self._splits else 0
        return [f"{name} ({k} of {count})" for k in range(1, count + 1)] or [name]

    def _sizes(self, name: str) -> list[Fraction]:
        sizes = self._splits[name].sizes if name in self._splits else (1,)
        return [Fraction(size, sum(sizes)) for size in sizes]

    def _parts(self, operation: Operation) -> Iterator[Operation]:
        split, tie = self._splits.get(operation.name), operation.same_machine_as
        if not split and self._splits.keys().isdisjoint((*operation.after, tie)):
            yield operation
            return
        if tie in self._splits and self._sizes(tie or "") != self._sizes(operation.name):
            raise InputError(f"{operation.name!r} must use the machine of {tie!r}, which is split; split both alike")
        for k, name in enumerate(self._names(operation.name)):
            links = dict(pair for before in operation.after for pair in self._links(before, operation, k))
            fields: dict[str, Any] = {"after": tuple(links), "lags": {own: lag for own, lag in links.items() if lag}}
            fields["same_machine_as"] = tie and self._names(tie)[k if tie in self._splits else 0]
            if split:
                fields |= {"name": name, "part_of": operation.name, "progress": _progress(operation, split, k)}
                fields["details"] = operation.details_for(self._sizes(operation.name)[k])
                fields["size"] = -(-operation.size * split.sizes[k] // sum(split.sizes))
            yield operation.changed(lambda work, k=k: self._work(operation, work, k) if split else {}, **fields)  # type: ignore[misc]

    def _links(self, before: str, operation: Operation, k: int) -> Iterator[tuple[str, Lag | None]]:
        """The parts of `before` that part `k` follows, each with its lag.

        If both steps are split alike, each part follows its own. Otherwise it waits for the whole lot.
        """
        lag, theirs, mine = operation.lags.get(before), self._sizes(before), self._sizes(operation.name)
        for j in [k] if theirs == mine else range(len(theirs)):
            own = lag
            if lag and lag.transfer and (theirs[1:] or mine[1:]):
                share = Fraction(*lag.transfer) / theirs[j]
                if theirs != mine and mine[1:]:
                    share = Fraction(1) if theirs[1:] else max(share, sum(mine[: k + 1], Fraction(0)))
                own = replace(lag, transfer=share.limit_denominator(MAX_LOT).as_integer_ratio() if share < 1 else None)
            yield self._names(before)[j], own

    def _work(self, operation: Operation, work: Work, k: int) -> dict[str, Any]:
        split, shared = self._splits[operation.name], self._shared.get(operation.name, {})
        setups = split.setups[[own is work for own in operation.works].index(True)] if split.setups else {}
        duration: ByMachine = mapped(work.duration, lambda time: split.share(time, k))
        if any(setups.values()):
            times = ((m, work.duration_on(m) or 0, setups.get(m, 0)) for m in work.eligible(self._machines))
            duration = {m: split.share(max(0, time - own), k) + own - shared.get(m, 0) for m, time, own in times}
        return {
            "duration": duration,
            "cost": mapped(work.cost, lambda cost: split.share(cost, k)),
            "takes": {name: split.share(amount, k) for name, amount in work.takes.items()},
            "gives": {name: split.share(amount, k, up=False) for name, amount in work.gives.items()},
        }

    def sharing_setups(self, problem: Problem) -> Problem:
        """The problem of the `parts`, with a family for each step that needs one."""
        index = {family: f for f, family in enumerate(problem.families)}
        repeats = sum((own.matrix.diagonal() for own in problem.setups if own.matrix is not None), np.zeros(len(index)))
        bases = {own.name: own.family for own in self._operations if own.name in self._shared}
        bases = {step: own for step, own in bases.items() if self._shared[step] or (own and repeats[index[own]])}
        if not bases:
            return problem
        names = {step: f"{own or ''}{LOT_MARK}{step})".strip() for step, own in bases.items()}
        usual = (*problem.families, *[_NO_FAMILY] * any(own.family is None for own in problem.operations))
        rows = np.array([*range(len(usual)), *(index.get(own or "", len(index)) for own in bases.values())])
        groups = self._groups(problem, list(bases))
        check_size(1, 1, len(rows), len(groups))
        entries, idle = [], []
        for (number, own), machines in groups.items():
            entry = Setups() if number is None else problem.setups[number]
            entries.append(_with_lots(replace(entry, machines=tuple(machines)), rows, len(index), np.array(own)))
            known = (
                {ANY_FAMILY: np.zeros(len(index), np.int32)}
                if number is None
                else (*problem.idle_families[number:], {})[0]
            )
            idle.append(_from_idle(known, rows, entries[-1], np.array(own)))
        family_of = (names.get(own.part_of or "") or own.family or _NO_FAMILY for own in problem.operations)
        return replace(
            problem,
            families=(*usual, *names.values()),
            setups=tuple(entries),
            idle_families=tuple(idle) if problem.idle_families or not problem.setups else (),
            operations=tuple(replace(own, family=f) for own, f in zip(problem.operations, family_of, strict=True)),
        )

    def _groups(self, problem: Problem, steps: list[str]) -> dict[tuple[int | None, tuple[int, ...]], list[str]]:
        """The machines that have setups, by their entry so far and their times for these steps."""
        numbers = {name: n for n, entry in enumerate(problem.setups) for name in entry.machines or self._machines}
        groups: dict[tuple[int | None, tuple[int, ...]], list[str]] = {}
        for machine in self._machines:
            times = tuple(self._shared[step].get(machine, 0) for step in steps)
            if machine in numbers or any(times):
                groups.setdefault((numbers.get(machine), times), []).append(machine)
        return groups


def _with_lots(entry: Setups, rows: Any, count: int, own: Any) -> Setups:
    """Each family is like that in `rows` of the `count` so far. The last are lots, with their `own` setups."""
    lots, extra = np.arange(len(rows) - len(own), len(rows)), np.pad(own, (len(rows) - len(own), 0))

    def vector(table: Any) -> Any:
        return np.pad(np.zeros(count, np.int64) if table is None else table, (0, 1))[rows]

    def matrix(table: Any, added: Any = False) -> Any:
        table = (
            np.pad(np.zeros((count, count), np.int32) if table is None else table, (0, 1))[np.ix_(rows, rows)] + added
        )
        table[lots, lots] = 0
        return table

    return replace(
        entry,
        matrix=matrix(entry.matrix, extra),
        initial=vector(entry.initial) + extra,
        final=None if entry.final is None else vector(entry.final),
        restart=None if entry.restart is None else vector(entry.restart),
        **{name: matrix(table) for name, table in entry.pairs().items()},
    )


def _from_idle(known: Mapping[str, Any], rows: Any, entry: Setups, own: Any) -> dict[str, Any]:
    """Setups by attributes cannot add a lot's own time, so they take the longest."""
    assert entry.matrix is not None
    if ANY_FAMILY not in known:
        return {ANY_FAMILY: entry.matrix.max(axis=0)}
    extra, times = (
        np.pad(own, (len(rows) - len(own), 0)),
        ((name, np.pad(row, (0, 1))[rows]) for name, row in known.items()),
    )
    return {name: np.where(row < 0, row, row + extra).astype(np.int32) for name, row in times}


def _progress(operation: Operation, split: Split, k: int) -> Progress | None:
    """What is reported of a whole lot is done part after part."""
    report = operation.progress
    if report is None or operation.state not in (STARTED, FINISHED):
        return report and Progress(operation.state)
    started = report.started if k == 0 else None
    if operation.state == FINISHED:
        return Progress(FINISHED, started, report.finished)
    whole = max(1, operation.duration_for(report.left))
    done = Fraction(whole - report.time_left(whole), whole) * sum(split.sizes)
    share = (done - [0, *accumulate(split.sizes)][k]) / split.sizes[k]
    if share >= 1:
        return Progress(FINISHED, started)
    return Progress(STARTED, started, done=max(0.0, float(share)) or None) if share > 0 or k == 0 else None
