"""The parts of a problem. Each checks its own fields; `Problem` checks how they fit together."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.limits import MAX_COST, MAX_LOT, MAX_TIME, MAX_VARIATION, MAX_WEIGHT
from changeover.core.problems.parts.materials import Amounts, as_amounts
from changeover.core.problems.parts.modes import (
    ByMachine,
    Mode,
    Work,
    as_cost,
    as_duration,
    as_modes,
    each,
    mapped,
    shortest,
)
from changeover.core.problems.parts.needs import Needs, OneOf, Uses, as_one_of, as_uses
from changeover.core.problems.parts.progress import Progress, as_progress

_set = object.__setattr__
LOT_MARK = " (lot "
"""Stands in the family of a split lot, behind the family that it is made from."""
ANY_FAMILY = "*"
SERIAL, PARALLEL = BATCHING = ("serial", "parallel")
NEXT_START, NEXT_END = HELD_UNTIL = ("next_start", "next_end")
_ABSENT: Any = None
QUANTITY, UNIT = "quantity", "unit"
"""The details of an operation that every dispatch list has."""
Detail = str | int | float
DERIVED = "derived"
"""Marks a field that no file has, since another field says it."""


@dataclass(frozen=True, slots=True)
class Machine:
    """A machine of a problem. Its times are the problem's whole numbers.

    Attributes:
        name: Its name.
        available_from: Its first setup starts no sooner.
        initial_family: What it is set up for at first.
        capacity: The most that the sizes of a batch may add up to.
        downtime: Pairs of a start and an end, between which it does not work. They are kept sorted and merged.
        batching: "serial", or "parallel" for an oven, in which the operations of a batch start and end together.
        unlimited: Whether any number of operations run on it at once, as in an outside shop.
        variation: For `risk`, the standard deviation of its durations, as a share of them.
        time_between_failures: For `risk`, the mean working time until it fails.
        time_to_repair: For `risk`, the mean time that a failure lasts.
    """

    name: str
    available_from: int = 0
    initial_family: str | None = None
    capacity: int | None = None
    downtime: tuple[tuple[int, int], ...] = ()
    batching: str = SERIAL
    unlimited: bool = False
    variation: float | None = None
    time_between_failures: int | None = None
    time_to_repair: int | None = None

    def __post_init__(self) -> None:
        _set(self, "name", values.name(self.name, "a machine's name"))
        with at(f"machine {self.name!r}"):
            _set(self, "available_from", values.whole(self.available_from, "available_from"))
            if self.initial_family is not None:
                _set(self, "initial_family", values.name(self.initial_family, "initial_family"))
            if self.capacity is not None:
                _set(self, "capacity", values.whole(self.capacity, "capacity", low=1))
            _set(self, "downtime", merged(self.downtime, "downtime"))
            if not isinstance(self.batching, str) or self.batching not in BATCHING:
                raise unknown("batching", self.batching, BATCHING)
            _set(self, "unlimited", values.flag(self.unlimited, "unlimited"))
            if self.unlimited and (self.capacity is not None or self.batching == PARALLEL):
                raise InputError("it is unlimited, so it has no batches; remove its capacity and its batching")
            _set(self, "variation", as_variation(self.variation))
            if (self.time_between_failures is None) != (self.time_to_repair is None):
                raise InputError("give both time_between_failures and time_to_repair, or neither")
            for name in ("time_between_failures", "time_to_repair") if self.time_to_repair is not None else ():
                _set(self, name, values.whole(getattr(self, name), name, low=1))

    @property
    def shares_time(self) -> bool:
        """Whether several operations can run on it at once."""
        return self.unlimited or self.batching == PARALLEL


def as_variation(given: object) -> float | None:
    """A standard deviation as a share of the mean, checked."""
    if given is not None and not (values.is_number(given) and 0 <= float(given) <= MAX_VARIATION):
        raise InputError(f"variation is {shown(given)}; give a share from 0 to {MAX_VARIATION}, such as 0.2 for 20 %")
    return None if given is None else float(given)


def merged(spans: object, what: str) -> tuple[tuple[int, int], ...]:
    """[start, end) pairs, checked and sorted, with those that touch made one."""
    stops = []
    for k, stop in enumerate(values.rows(spans, what)):
        pair = [values.whole(time, f"a time in {what}[{k}]") for time in values.listed(stop, f"{what}[{k}]")]
        if len(pair) != 2 or pair[0] >= pair[1]:
            raise InputError(f"{what}[{k}] is {shown(pair)}; give [start, end] with the start before the end")
        stops.append((pair[0], pair[1]))
    return united(stops)


def united(stops: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    """Sort and merge (start, end) pairs that need no checking."""
    result: list[tuple[int, int]] = []
    for start, end in sorted(stops):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return tuple(result)


@dataclass(frozen=True, slots=True)
class Job:
    """An order, which is complete when its last operation ends. Its numbers are the problem's whole ones.

    Attributes:
        name: Its name.
        weight: Its factor in the weighted measures.
        due: Ending later costs.
        deadline: Ending later is forbidden.
        earliness_weight: Its factor in `total_earliness`.
        rejection_cost: With one, the job may be left out at that cost.
    """

    name: str
    weight: int = 1
    due: int | None = None
    deadline: int | None = None
    earliness_weight: int = 1
    rejection_cost: int | None = None

    def __post_init__(self) -> None:
        _set(self, "name", values.name(self.name, "a job's name"))
        with at(f"job {self.name!r}"):
            _set(self, "weight", values.whole(self.weight, "weight", high=MAX_WEIGHT))
            if self.due is not None:
                _set(self, "due", values.whole(self.due, "due", low=-MAX_TIME))
            if self.deadline is not None:
                _set(self, "deadline", values.whole(self.deadline, "deadline"))
            _set(self, "earliness_weight", values.whole(self.earliness_weight, "earliness_weight", high=MAX_WEIGHT))
            if self.rejection_cost is not None:
                _set(self, "rejection_cost", values.whole(self.rejection_cost, "rejection_cost", high=MAX_COST))

    @property
    def is_optional(self) -> bool:
        """Whether it may be rejected."""
        return self.rejection_cost is not None

    @property
    def first_date(self) -> int | None:
        """The earlier of its due date and its deadline."""
        return min((date for date in (self.due, self.deadline) if date is not None), default=None)


@dataclass(frozen=True, slots=True)
class Lag:
    """The least and the most time from a predecessor's end to an operation's start. A `max` of 0 is no-wait.

    With a `transfer` of [part, whole], the lot moves on in parts, and the least time counts from each part's end.
    """

    min: int = 0
    max: int | None = None
    transfer: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        _set(self, "min", values.whole(self.min, "min"))
        if self.max is not None:
            _set(self, "max", values.whole(self.max, "max"))
            if self.max < self.min:
                raise InputError(f"min {self.min} and max {self.max} contradict each other; the max must not be less")
        if self.transfer is not None:
            pair = [values.whole(n, "transfer", low=1, high=MAX_LOT) for n in values.listed(self.transfer, "transfer")]
            if len(pair) != 2 or pair[0] > pair[1]:
                raise InputError(f"transfer is {shown(pair)}; give [part, whole], the part no larger than the whole")
            _set(self, "transfer", tuple(pair))

    def first_part(self, duration: int) -> int:
        """The work that a predecessor of this duration does before anything moves on."""
        return -(-duration * self.transfer[0] // self.transfer[1]) if self.transfer else duration

    def last_part(self, duration: int) -> int:
        """The work that an operation of this duration has left when all has come."""
        return duration * self.transfer[0] // self.transfer[1] if self.transfer else duration


@dataclass(frozen=True, slots=True)
class Operation(Work):
    """Work for one machine. Its numbers are the problem's whole ones.

    Attributes:
        name: Its name.
        jobs: The names of the jobs that it serves.
        duration: One time for every machine, or a time for each machine that can run it. With `modes`, their shortest.
        family: What decides its setups.
        release: It starts no sooner.
        size: What it takes of a batch's capacity.
        after: The operations that have to end before it starts.
        pausable: Whether it may pause over downtime.
        progress: What the shop floor has reported.
        uses: By resource, how many it holds: one number, or a number for each machine.
        lags: For some of `after`: the least wait `min`, the longest wait `max`, and the `transfer` of a lot in parts.
        cost: One sum for every machine, or a sum for each.
        one_of: Lists of resources. It holds one resource from each list.
        modes: Ways to do it. Their durations, needs, costs and materials take the place of its own.
        held_until: It keeps its machine until the "next_start" or the "next_end" of its successors.
        same_machine_as: An operation whose machine it has to share.
        takes: By material, how much it takes at its start.
        gives: By material, how much it gives at its end.
        part_of: The step of which it is a part, where a lot is split. That only changes how plans show it.
        details: By header, what dispatch lists carry along. It has no bearing on the plan.
        variation: For `risk`, the standard deviation of its duration as a share of that, in place of its machine's.
    """

    name: str
    jobs: tuple[str, ...]
    duration: ByMachine = _ABSENT
    family: str | None = None
    release: int = 0
    size: int = 1
    after: tuple[str, ...] = ()
    pausable: bool = False
    progress: Progress | None = None
    uses: Uses = values.NOTHING
    lags: Mapping[str, Lag] = values.NOTHING
    cost: ByMachine = 0
    one_of: OneOf = ()
    modes: tuple[Mode, ...] = ()
    held_until: str | None = None
    same_machine_as: str | None = None
    takes: Amounts = values.NOTHING
    gives: Amounts = values.NOTHING
    part_of: str | None = None
    details: Mapping[str, Detail] = field(default=values.NOTHING, compare=False)
    variation: float | None = None

    def __post_init__(self) -> None:
        _set(self, "name", values.name(self.name, "an operation's name"))
        with at(f"operation {self.name!r}"):
            _set(self, "jobs", values.names(self.jobs, "jobs"))
            if not self.jobs:
                raise InputError("jobs is empty; name at least one job that it serves")
            if type(self.modes) is not tuple or self.modes:
                _set(self, "modes", as_modes(self.modes, self))
            if self.modes:
                blank = {"duration": shortest(self.modes), "uses": values.NOTHING, "one_of": (), "cost": 0}
                for name, value in (blank | dict.fromkeys(("takes", "gives"), values.NOTHING)).items():
                    _set(self, name, value)
            _set(self, "duration", as_duration(self.duration))
            if self.family is not None:
                _set(self, "family", values.name(self.family, "family"))
            _set(self, "release", values.whole(self.release, "release"))
            _set(self, "size", values.whole(self.size, "size"))
            _set(self, "after", values.names(self.after, "after"))
            _set(self, "pausable", values.flag(self.pausable, "pausable"))
            _set(self, "progress", as_progress(self.progress))
            if self.uses is not values.NOTHING or self.lags is not values.NOTHING:
                _set(self, "uses", as_uses(self.uses))
                _set(self, "lags", _lags(self.lags, self.after))
            if type(self.cost) is not int or self.cost:
                _set(self, "cost", as_cost(self.cost))
            if type(self.one_of) is not tuple or self.one_of:
                _set(self, "one_of", as_one_of(self.one_of))
            if self.held_until is not None and self.held_until not in HELD_UNTIL:
                raise unknown("held_until", self.held_until, HELD_UNTIL)
            if self.same_machine_as is not None:
                _set(self, "same_machine_as", values.name(self.same_machine_as, "same_machine_as"))
            if self.takes is not values.NOTHING or self.gives is not values.NOTHING:
                _set(self, "takes", as_amounts(self.takes, "takes"))
                _set(self, "gives", as_amounts(self.gives, "gives"))
            if self.part_of is not None:
                _set(self, "part_of", values.name(self.part_of, "part_of"))
            if self.variation is not None:
                _set(self, "variation", as_variation(self.variation))
            if self.details is not values.NOTHING:
                _set(self, "details", _details(self.details))

    @property
    def state(self) -> str | None:
        """The status that its progress amounts to. None if nothing is reported."""
        return self.progress.state(self.duration_for(self.progress.left)) if self.progress else None

    @property
    def works(self) -> tuple[Work, ...]:
        """The operation's modes, or the operation itself if it has none."""
        return self.modes or (self,)

    def in_mode(self, mode: int | None) -> Work:
        """Itself, if it has no such mode."""
        return self.modes[mode] if mode is not None and 0 <= mode < len(self.modes) else self

    def duration_for(self, left: int | None) -> int:
        """The duration on an unknown machine: the time `left` if that is one of the durations, else the shortest."""
        times = [time for work in self.works for time in each(work.duration)]
        return left if left is not None and left in times else min(times)

    def longest(self) -> int:
        """The duration on the slowest machine, in the slowest mode."""
        return max(max(each(work.duration), default=0) for work in self.works)

    def changed(self, change: Callable[[Work], dict[str, Any]], **own: Any) -> "Operation":
        """A copy in which `change` has replaced fields of each of the `works`.

        `own` replaces fields of the operation itself.
        """
        if self.modes:
            return replace(self, modes=tuple(replace(mode, **change(mode)) for mode in self.modes), **own)
        return replace(self, **change(self), **own)

    def scaled(self, time: Callable[[int], int], cost: Callable[[int], int] = int) -> "Operation":
        """A copy with `time` applied to each duration, and `cost` to each cost."""
        return self.changed(lambda work: {"duration": mapped(work.duration, time), "cost": mapped(work.cost, cost)})

    def only_on(self, machines: Collection[str]) -> "Operation":
        """A copy that can run only on these machines. A mode that is left without any machine keeps its number."""
        return self.changed(
            lambda work: {"duration": {m: time for m in machines if (time := work.duration_on(m)) is not None}}
        )

    def details_for(self, share: Fraction) -> Mapping[str, Detail]:
        """The details for a share of the operation's quantity."""
        if isinstance(whole := self.details.get(QUANTITY, ""), str):
            return {**self.details, QUANTITY: f"{share} of {whole}"} if whole and share != 1 else self.details
        part = Fraction(str(whole)) * share
        return {**self.details, QUANTITY: int(part) if part.denominator == 1 else float(part)}

    def among(self, jobs: Set[str], operations: Set[str]) -> "Operation":
        """This operation as it is in a problem that has only these jobs and operations."""
        if {*self.jobs} <= jobs and {*self.after, self.same_machine_as or self.name} <= operations:
            return self
        linked = self.linked(lambda name: name if name in operations else None)
        return replace(linked, jobs=tuple(job for job in self.jobs if job in jobs))

    def linked(self, name_of: Callable[[str], str | None]) -> "Operation":
        """A copy that refers to other operations by their new names. References to those without a name are dropped."""
        return replace(
            self,
            after=tuple(name for name in map(name_of, self.after) if name),
            lags={name: lag for before, lag in self.lags.items() if (name := name_of(before))},
            same_machine_as=self.same_machine_as and name_of(self.same_machine_as),
        )


def _details(details: object) -> Mapping[str, Detail]:
    if not isinstance(details, Mapping):
        raise InputError(f'details is {shown(details)}; give them by header, as in {{"quantity": 120}}')
    for header, cell in details.items():
        values.name(header, "a header in details")
        if type(cell) is not int and not (type(cell) is float and math.isfinite(cell)):
            values.name(cell, f"the detail {header!r}")
    return values.FrozenMap(details) or values.NOTHING


def _lags(lags: object, after: tuple[str, ...]) -> Mapping[str, Lag]:
    if not isinstance(lags, Mapping):
        raise InputError(f'lags is {shown(lags)}; give them by predecessor, as in {{"A1": {{"min": 20, "max": 60}}}}')
    checked = {}
    for before, lag in lags.items():
        with at(f"the lag from {shown(before)}"):
            if before not in after:
                raise InputError("that is no predecessor; add it to after")
            if not isinstance(lag, Lag | Mapping):
                raise InputError(f'it is {shown(lag)}; give its limits, as in {{"min": 20, "max": 60}}')
            for key in () if isinstance(lag, Lag) else lag.keys() - {"min", "max", "transfer"}:
                raise unknown("field", key, ("min", "max", "transfer"))
            checked[before] = lag if isinstance(lag, Lag) else Lag(**{k: v for k, v in lag.items() if v is not None})
    return values.FrozenMap(checked) or values.NOTHING


@dataclass(frozen=True, slots=True, eq=False)
class Setups(Needs):
    """The changeovers of `machines` (all, if it names none), in the order of the problem's families.

    A row of `matrix` or `cost` is the previous family. `restart` defaults to the diagonal, and the others to 0. Each
    setup but the final one holds what the entry needs. A None in the given `matrix` is kept as `forbidden`.
    """

    matrix: values.Table | None = None
    machines: tuple[str, ...] = ()
    initial: values.Table | None = None
    final: values.Table | None = None
    restart: values.Table | None = None
    uses: Uses = values.NOTHING
    one_of: OneOf = ()
    cost: values.Table | None = None
    pausable: bool = True
    forbidden: NDArray[np.bool_] | None = field(default=None, metadata={DERIVED: True})

    def __post_init__(self) -> None:
        _set(self, "machines", values.names(self.machines, "machines"))
        _set(self, "uses", as_uses(self.uses))
        _set(self, "one_of", as_one_of(self.one_of))
        _set(self, "pausable", values.flag(self.pausable, "pausable"))
        nulls: list[list[bool]] = []
        if self.matrix is not None and getattr(self.matrix, "dtype", np.dtype(object)).kind == "O":
            rows = [values.listed(row, f"matrix[{k}]") for k, row in enumerate(values.rows(self.matrix, "matrix"))]
            if any(cell is None for row in rows for cell in row):
                nulls = [[cell is None for cell in row] for row in rows]
                rows = [tuple(0 if cell is None else cell for cell in row) for row in rows]
            _set(self, "matrix", rows)
        for name, table in self.tables().items():
            _set(self, name, (values.setup_matrix if name == "matrix" else values.setup_vector)(table, name))
        if self.cost is not None:
            _set(self, "cost", values.setup_matrix(self.cost, "cost", MAX_COST))
        if nulls or self.forbidden is not None:
            forbidden = values.frozen(np.array(nulls or self.forbidden, bool))
            _set(self, "forbidden", forbidden if forbidden.any() else None)
            self._blank_forbidden(forbidden)

    def _blank_forbidden(self, forbidden: NDArray[np.bool_]) -> None:
        """Any time will do for what is never done, and a long one weakens no bound. It costs nothing."""
        if (times := self.matrix) is not None and times.shape == forbidden.shape:
            _set(self, "matrix", values.frozen(np.where(forbidden & (times == 0), times.max(), times)))
        if self.cost is not None and self.cost.shape == forbidden.shape:
            _set(self, "cost", values.frozen(self.cost * ~forbidden))

    def tables(self) -> dict[str, values.Table]:
        """The tables of times that were given, by field name."""
        tables = {"matrix": self.matrix, "initial": self.initial, "final": self.final, "restart": self.restart}
        return {name: table for name, table in tables.items() if table is not None}

    def pairs(self) -> dict[str, NDArray[Any]]:
        """What else was given for each pair of families, by field name."""
        return {name: table for name in ("cost", "forbidden") if (table := getattr(self, name)) is not None}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Setups):
            return NotImplemented
        mine, theirs = self.tables() | self.pairs(), other.tables() | other.pairs()
        plain = [(own.machines, own.uses, own.one_of, own.pausable) for own in (self, other)]
        same_fields = plain[0] == plain[1] and mine.keys() == theirs.keys()
        return same_fields and all(np.array_equal(table, theirs[name]) for name, table in mine.items())
