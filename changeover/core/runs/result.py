"""What every method returns."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from changeover.core.problems.parts.clock import Clock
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
    """An improvement of the objective or the bound.

    Attributes:
        seconds: The time since the run began.
        objective: The best value of each level so far.
        bound: The best lower bound on each level so far.
        source: The part of the method that found it.
    """

    seconds: float
    objective: tuple[int, ...] | None
    bound: Bound
    source: str


@dataclass(frozen=True)
class Changes:
    """How a schedule differs from the plan that it started from.

    Attributes:
        moved: How many operations have another machine or another start.
        reassigned: How many have another machine.
        added: How many the plan lacked.
        removed: How many of the plan's are gone.
        frozen: How many had begun, and so stayed in place.
        repaired: Whether the plan broke a rule other than a deadline.
        before: The plan's objective, after that repair.
        moved_operations: Of those that had not begun, the fewest whose removal makes the machines' orders equal.
        shifted_operations: The others whose start has changed.
        late_before: The jobs that were late in the plan by the dates that they had then, if those are known.
    """

    moved: int
    reassigned: int
    added: int
    removed: int
    frozen: int
    repaired: bool
    before: tuple[int, ...]
    moved_operations: tuple[str, ...] = field(default=(), compare=False)
    shifted_operations: tuple[str, ...] = field(default=(), compare=False)
    late_before: tuple[str, ...] | None = field(default=None, compare=False)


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
    """A checked schedule, how good it is, and how to repeat it. Times and values are in the ticks of its `clock`.

    Attributes:
        problem: The name of the problem.
        method: The name of the method.
        seed: The seed of the run.
        status: "optimal" if every level is proven, and "feasible" if the schedule keeps every rule. Otherwise it is
            "infeasible" if no schedule can, or "unknown".
        objective: The value of each level. It is None only if the schedule breaks a rule of your own, and so has no
            value on a level of your own.
        bound: For each level, a proven lower bound among the schedules that are optimal on the earlier ones, or None.
        seconds: The time that the run took.
        iterations: The iterations that it took.
        measures: The value of each measure, whether or not the objective counts it.
        trace: The improvements over time, each a `TracePoint`.
        violations: The rules that the schedule breaks, each a `Violation`.
        schedule: An `Entry` for each operation. Those of a machine stand in their order.
        levels: What each value of `objective` measures, in the notation of `--objective`.
        settings: `time_limit`, `iterations` and `workers`, as the run had them, and under `extend` the `horizon`.
        parameters: The method's parameters.
        versions: Those of Changeover, Python and the libraries that the method used.
        conflict: Jobs that cannot all meet their deadlines, whatever the others do.
        changes: How the schedule differs from the plan that it started from.
        notes: What did not go as planned, such as a solver that failed.
        clock: That of the problem.
        previous: The plan that the `changes` are against.
        departed: Past work that has left the problem, as far as it still decides a setup. The next replan needs it.
        rejected: The optional jobs that the schedule leaves out.
        promises: From `promise`: the dates of the jobs that the given plan lacked.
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
    settings: Mapping[str, int | float | None] = field(default_factory=dict, repr=False)
    parameters: Mapping[str, object] = field(default_factory=dict, repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
    conflict: tuple[str, ...] = ()
    changes: Changes | None = None
    notes: tuple[str, ...] = ()
    clock: Clock | None = field(default=None, repr=False)
    previous: Schedule = field(default=(), repr=False)
    departed: Schedule = field(default=(), repr=False)
    rejected: tuple[str, ...] = ()
    promises: tuple[Promise, ...] = ()

    def __post_init__(self) -> None:
        if self.rejected or rejected_in(self.schedule):
            object.__setattr__(self, "schedule", with_rejected(self.schedule, self.rejected))

    def to_frame(self, problem: Problem | None = None) -> Any:
        """The schedule as a pandas frame, in the user's units and dates. `check`, `solve` and `replan` take it back.

        Args:
            problem: The problem of a result that was read from a file, for its jobs and families. One from `solve`
                knows its problem.
        """
        from changeover.report.documents.tables import frame

        return frame(self, problem)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain lists and dicts, with the fields of its JSON format. `read_result` takes it back."""
        from changeover.formats import result_json

        return dict(json.loads("".join(result_json.dump(self))))

    def gantt(self, problem: Problem | None = None, *, old_places: bool = False) -> "Figure":
        """The schedule as a Gantt chart: a matplotlib figure.

        Args:
            problem: The problem of a result that was read from a file.
            old_places: After a replan, whether to outline where the moved operations were.
        """
        from changeover.report.pictures.chart import gantt

        return gantt(self, problem, old_places)

    def _repr_html_(self) -> str:
        from changeover.report.documents.page import snippet

        return snippet(self)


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
