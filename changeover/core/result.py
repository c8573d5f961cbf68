"""What every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from changeover.core.checker import Violation
from changeover.core.schedule import Schedule

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
KEEPS_RULES = ("optimal", "feasible")
"""The statuses whose schedule keeps every rule."""
Bound = tuple[int | None, ...]


@dataclass(frozen=True)
class TracePoint:
    """An improvement of the objective or the bound, and the part of the method that found it."""

    seconds: float
    objective: tuple[int, ...] | None
    bound: Bound
    source: str


@dataclass(frozen=True)
class Changes:
    """How a schedule differs from the plan that it started from, in numbers of operations.

    `moved` have another machine or start, and `reassigned` of them another machine. `before` is the plan's objective,
    after its repair if it broke a rule other than a deadline.
    """

    moved: int
    reassigned: int
    added: int
    removed: int
    frozen: int
    repaired: bool
    before: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule, how good it is, and how to repeat it.

    `bound[k]` is a proven lower bound on level k among schedules that are optimal on the earlier levels, or None.
    `objective` is None only where there is no schedule at all.
    """

    problem: str
    method: str
    seed: int
    status: Status
    objective: tuple[int, ...] | None
    bound: Bound
    seconds: float
    iterations: int
    measures: Mapping[str, int]
    trace: tuple[TracePoint, ...] = field(repr=False)
    violations: tuple[Violation, ...]
    schedule: Schedule = field(repr=False)
    levels: tuple[str, ...] = ()
    """What each value of `objective` measures, in the notation of `--objective`."""
    settings: Mapping[str, float | None] = field(default_factory=dict, repr=False)
    """`time_limit`, `iterations` and `workers`, as the run had them."""
    parameters: Mapping[str, object] = field(default_factory=dict, repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
    conflict: tuple[str, ...] = ()
    """Jobs that cannot all meet their deadlines, whatever the others do."""
    changes: Changes | None = None
    notes: tuple[str, ...] = ()
    """What did not go as planned, such as a solver that failed."""
