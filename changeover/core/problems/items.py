"""The parts of a problem. Each checks its own fields; `Problem` checks how they fit together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.limits import MAX_COST, MAX_TIME, MAX_WEIGHT
from changeover.core.problems.progress import Progress, as_progress
from changeover.core.problems.resources import Uses, as_uses

_set = object.__setattr__
ANY_FAMILY = "*"
SERIAL, PARALLEL = BATCHING = ("serial", "parallel")


@dataclass(frozen=True, slots=True)
class Machine:
    """A machine. Its `downtime` is kept as sorted [start, end) pairs, with those that touch merged.

    With parallel `batching` it is an oven: the operations of a batch start and end together.
    """

    name: str
    available_from: int = 0
    initial_family: str | None = None
    capacity: int | None = None
    downtime: tuple[tuple[int, int], ...] = ()
    batching: str = SERIAL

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


def merged(spans: object, what: str) -> tuple[tuple[int, int], ...]:
    """[start, end) pairs, checked and sorted, with those that touch made one."""
    stops = []
    for k, stop in enumerate(values.rows(spans, what)):
        pair = [values.whole(time, f"a time in {what}[{k}]") for time in values.listed(stop, f"{what}[{k}]")]
        if len(pair) != 2 or pair[0] >= pair[1]:
            raise InputError(f"{what}[{k}] is {shown(pair)}; give [start, end] with the start before the end")
        stops.append((pair[0], pair[1]))
    result: list[tuple[int, int]] = []
    for start, end in sorted(stops):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return tuple(result)


@dataclass(frozen=True, slots=True)
class Job:
    """An order, complete when its last operation ends. A `deadline` is hard; a `due` date only costs.

    With a `rejection_cost` it is optional: it may be left out, at that cost.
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


@dataclass(frozen=True, slots=True)
class Lag:
    """The least and the most time from a predecessor's end to an operation's start. A `max` of 0 is no-wait."""

    min: int = 0
    max: int | None = None

    def __post_init__(self) -> None:
        _set(self, "min", values.whole(self.min, "min"))
        if self.max is not None:
            _set(self, "max", values.whole(self.max, "max"))
            if self.max < self.min:
                raise InputError(f"min {self.min} and max {self.max} contradict each other; the max must not be less")


@dataclass(frozen=True, slots=True)
class Operation:
    """Work for one machine. `duration` is one number for every machine, or a map of the eligible ones.

    `cost` is one number too, or a map that has 0 for the machines left out.
    """

    name: str
    jobs: tuple[str, ...]
    duration: int | Mapping[str, int]
    family: str | None = None
    release: int = 0
    size: int = 1
    after: tuple[str, ...] = ()
    pausable: bool = False
    progress: Progress | None = None
    uses: Uses = values.NOTHING
    lags: Mapping[str, Lag] = values.NOTHING
    cost: int | Mapping[str, int] = 0

    def __post_init__(self) -> None:
        _set(self, "name", values.name(self.name, "an operation's name"))
        with at(f"operation {self.name!r}"):
            _set(self, "jobs", values.names(self.jobs, "jobs"))
            if not self.jobs:
                raise InputError("jobs is empty; name at least one job that it serves")
            _set(self, "duration", _duration(self.duration))
            if self.family is not None:
                _set(self, "family", values.name(self.family, "family"))
            _set(self, "release", values.whole(self.release, "release"))
            _set(self, "size", values.whole(self.size, "size"))
            _set(self, "after", values.names(self.after, "after"))
            if not isinstance(self.pausable, bool | np.bool_):
                raise InputError(f"pausable is {shown(self.pausable)}; give true or false")
            _set(self, "pausable", bool(self.pausable))
            _set(self, "progress", as_progress(self.progress))
            if self.uses is not values.NOTHING or self.lags is not values.NOTHING:
                _set(self, "uses", as_uses(self.uses))
                _set(self, "lags", _lags(self.lags, self.after))
            if type(self.cost) is not int or self.cost:
                _set(self, "cost", _cost(self.cost))

    @property
    def state(self) -> str | None:
        """The status that its progress amounts to. None if nothing is reported."""
        return self.progress.state(self.duration_for(self.progress.left)) if self.progress else None

    def duration_on(self, machine: str) -> int | None:
        """The time that this takes on a machine, or None if the machine is not eligible."""
        return self.duration if isinstance(self.duration, int) else self.duration.get(machine)

    def cost_on(self, machine: str) -> int:
        """What it costs to run this on a machine."""
        return self.cost if isinstance(self.cost, int) else self.cost.get(machine, 0)

    def duration_for(self, left: int | None) -> int:
        """Its duration where the machine is not known: the time `left` if that is one of them, else the shortest."""
        times = [self.duration] if isinstance(self.duration, int) else list(self.duration.values())
        return left if left is not None and left in times else min(times)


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
            for key in () if isinstance(lag, Lag) else lag.keys() - {"min", "max"}:
                raise unknown("field", key, ("min", "max"))
            checked[before] = lag if isinstance(lag, Lag) else Lag(**{k: v for k, v in lag.items() if v is not None})
    return values.FrozenMap(checked) or values.NOTHING


def _cost(cost: object) -> int | Mapping[str, int]:
    if not isinstance(cost, Mapping):
        return values.whole(cost, "cost", high=MAX_COST)
    costs = {machine: values.whole(own, f"cost on {shown(machine)}", high=MAX_COST) for machine, own in cost.items()}
    return values.FrozenMap(costs) or 0


def _duration(duration: object) -> int | dict[str, int]:
    if not isinstance(duration, Mapping):
        return values.whole(duration, "duration")
    if not duration:
        raise InputError("no eligible machine; name at least one in duration, or give one number for all")
    times = duration.values()
    if set(map(type, times)) == {int} and min(times) >= 0 and max(times) <= MAX_TIME:
        return dict(duration)
    return {machine: values.whole(time, f"duration on {shown(machine)}") for machine, time in duration.items()}


@dataclass(frozen=True, slots=True, eq=False)
class Setups:
    """The setup times of `machines` (all, if it names none), in the order of the problem's families.

    A row of `matrix` is the previous family. `restart` defaults to the diagonal, and the others to 0. Each setup but
    the final one holds what the entry `uses`.
    """

    matrix: values.Table | None = None
    machines: tuple[str, ...] = ()
    initial: values.Table | None = None
    final: values.Table | None = None
    restart: values.Table | None = None
    uses: Uses = values.NOTHING

    def __post_init__(self) -> None:
        _set(self, "machines", values.names(self.machines, "machines"))
        _set(self, "uses", as_uses(self.uses))
        for field, table in self.tables().items():
            _set(self, field, (values.setup_matrix if field == "matrix" else values.setup_vector)(table, field))

    def tables(self) -> dict[str, values.Table]:
        """The tables that were given, by field name."""
        tables = {"matrix": self.matrix, "initial": self.initial, "final": self.final, "restart": self.restart}
        return {field: table for field, table in tables.items() if table is not None}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Setups):
            return NotImplemented
        mine, theirs = self.tables(), other.tables()
        same_fields = (self.machines, self.uses) == (other.machines, other.uses) and mine.keys() == theirs.keys()
        return same_fields and all(np.array_equal(table, theirs[field]) for field, table in mine.items())
