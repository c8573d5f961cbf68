"""What every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from changeover.core.problems.clock import Clock
from changeover.core.problems.problem import Problem
from changeover.core.schedules.checker import Verdict, Violation, check
from changeover.core.schedules.schedule import Entry, Schedule, rejected_in, with_rejected

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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

    `moved` counts all that have another machine or start, and `reassigned` those with another machine. `before` is the
    plan's objective, after its repair if it broke a rule other than a deadline.
    """

    moved: int
    reassigned: int
    added: int
    removed: int
    frozen: int
    repaired: bool
    before: tuple[int, ...]
    moved_operations: tuple[str, ...] = field(default=(), compare=False)
    """Of those that had not begun: the fewest whose removal from both plans makes the machines' orders equal."""
    shifted_operations: tuple[str, ...] = field(default=(), compare=False)
    """The others whose start has changed."""
    late_before: tuple[str, ...] | None = field(default=None, compare=False)
    """The jobs that were late in the plan by the dates that they had then, if those are known."""


@dataclass(frozen=True)
class Promise:
    """The `date` of a new job that moves no other and makes none late or later; and its `earliest` date at all.

    For that one, each job in `paying` would end so much later than its due date, or than it did if it was late.
    """

    job: str
    date: int
    earliest: int
    paying: tuple[tuple[str, int], ...] = ()
    proven: bool = False
    """Whether it is proven that no sooner `date` does without harm."""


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
    clock: Clock | None = field(default=None, repr=False)
    """The problem's. All times and values here are in its ticks."""
    previous: Schedule = field(default=(), repr=False)
    """The plan that the `changes` are against."""
    departed: Schedule = field(default=(), repr=False)
    """Past work that has left the problem, as far as it still decides a setup. The next replan needs it."""
    rejected: tuple[str, ...] = ()
    """The optional jobs that the schedule leaves out."""
    promises: tuple[Promise, ...] = ()
    """From `promise`: the dates of the jobs that the given plan lacked."""

    def __post_init__(self) -> None:
        if self.rejected or rejected_in(self.schedule):
            object.__setattr__(self, "schedule", with_rejected(self.schedule, self.rejected))

    def to_frame(self, problem: Problem | None = None) -> Any:
        """The schedule as a pandas frame, in the user's units and dates.

        A result from `solve` knows its problem. Pass it for one that was read from a file, to see jobs and families.
        """
        return _report("tables").frame(self, problem)

    def gantt(self, problem: Problem | None = None, *, old_places: bool = False) -> "Figure":
        """The schedule as a chart: a matplotlib figure. `problem` is as in `to_frame`.

        After a replan, `old_places` outlines where the moved operations were.
        """
        figure: Figure = _report("chart").gantt(self, problem, old_places)
        return figure

    def _repr_html_(self) -> str:
        return str(_report("page").snippet(self))


def _report(module: str) -> Any:
    """Showing a result is the work of a higher layer and of heavy libraries, so it is loaded only on demand."""
    return import_module(f"changeover.report.{module}")


def whole_plan(schedule: Schedule, departed: Schedule) -> Schedule:
    """A schedule with the departed work in its place on each machine."""
    if not departed:
        return schedule
    lines: dict[str, list[Entry]] = {}
    for entry in schedule:
        lines.setdefault(entry.machine, []).append(entry)
    for entry in departed:
        line = lines.setdefault(entry.machine, [])
        line.insert(
            sum(bool(other.past) and (other.end, other.start) <= (entry.end, entry.start) for other in line), entry
        )
    return with_rejected((entry for line in lines.values() for entry in line), rejected_in(schedule))


def checked_plan(problem: Problem, schedule: Schedule, method: str, verdict: Verdict | None = None) -> Result:
    """A schedule that no search has made as a result, with the checker's `verdict` if that is at hand."""
    verdict = check(problem, schedule) if verdict is None else verdict
    result = Result(
        problem=problem.name,
        method=method,
        seed=0,
        status="feasible" if verdict.ok else "unknown",
        objective=verdict.objective,
        bound=(None,) * len(verdict.objective),
        seconds=0.0,
        iterations=0,
        measures=verdict.measures,
        trace=(),
        violations=verdict.violations,
        schedule=schedule,
        levels=problem.labels(),
        clock=problem.clock,
        rejected=verdict.rejected,
    )
    return attach(result, problem)


def attach(result: Result, problem: Problem) -> Result:
    """Let a result know its problem. That is no field, so that it is neither saved, copied nor compared."""
    object.__setattr__(result, "_solved", problem)
    return result


def problem_of(result: Result) -> Problem | None:
    """The problem that was attached to a result."""
    return getattr(result, "_solved", None)
