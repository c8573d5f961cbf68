"""One state of the planner's work. Every edit makes a new one, and undoing goes back to the last."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from changeover.board.layout_files import LayoutFile
from changeover.board.source import Source
from changeover.core.errors import InputError
from changeover.core.problems.clock import PLAIN
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result, attach, whole_plan
from changeover.core.schedules.drafts import on_clock_of
from changeover.core.schedules.schedule import DONE, Schedule, bare
from changeover.replanning.changes import changes
from changeover.report.view import as_result


@dataclass(frozen=True)
class Revision:
    """`label` says what led to it. Without a `problem`, the `source` has errors or questions.

    Without a `result`, it has no plan.
    """

    label: str
    source: Source | None = None
    problem: Problem | None = None
    result: Result | None = None
    now: int | None = None
    not_before: Mapping[str, int] = field(default_factory=dict)
    """The times of the operations that were put into idle time."""
    changes_made: tuple[str, ...] = ()
    """How the problem differs from its files."""
    baseline: "Revision | None" = None
    """The one before the last what-if or replan."""
    is_trial: bool = False
    """Whether it is still to be kept, or discarded for the baseline."""
    waiting_plan: Source | None = None
    """The plan's file of the command line, while the source has questions."""
    waiting_layout: LayoutFile | None = None
    """A layout that was dropped before any orders."""

    def require_source(self) -> Source:
        """Its source, or an error."""
        if self.source is None:
            raise InputError("no orders are open; open a workbook first")
        return self.source

    def require_problem(self) -> Problem:
        """Its problem, or an error."""
        if self.source and self.source.questions:
            raise InputError(f"there is no plan while a question about {self.source.name} is open; answer it first")
        if self.problem is None:
            raise InputError("no orders are open; open a workbook first")
        return self.problem

    def require_result(self) -> Result:
        """Its result, or an error."""
        if self.result is None:
            raise InputError("there is no plan yet; solve first, or open one")
        return self.result

    @property
    def plan(self) -> Schedule:
        """The schedule, as a replan needs it."""
        return whole_plan(self.result.schedule, self.result.departed) if self.result else ()

    def with_result(self, result: Result) -> "Revision":
        """With a result of its problem. What that is compared with is the baseline's to say."""
        settings = {name: value for name, value in result.settings.items() if name != "freeze_until"}
        settings |= {} if self.now is None else {"freeze_until": self.now}
        result = replace(result, changes=None, previous=(), settings=settings)
        return replace(self, result=attach(result, self.require_problem()))

    def with_plan(self, schedule: Schedule, departed: Schedule = ()) -> "Revision":
        """With a plan, which is checked."""
        return self.with_result(replace(as_result(self.require_problem(), schedule, None), departed=departed))

    def as_trial(self) -> "Revision":
        """The same, but ready for changes that can be compared with it, and discarded."""
        if self.is_trial or self.result is None:
            return self
        return replace(self, baseline=replace(self, baseline=None), is_trial=True)

    def compared(self) -> Result:
        """Its result, with the changes against the baseline if it has one."""
        result, problem = self.require_result(), self.require_problem()
        if self.baseline is None or (old := self.baseline.result) is None:
            return result
        clock, old_clock = problem.clock or PLAIN, old.clock or PLAIN
        plan = on_clock_of(problem, old.schedule, old.clock)[1]
        before = tuple(
            round(Fraction(value * clock.scale(level), old_clock.scale(level)))
            for level, value in zip(result.levels, old.objective or (), strict=True)
        )
        begun = {entry.operation for entry in result.schedule if entry.past}
        found = changes(problem, plan, result.schedule, before, False, begun)
        return attach(replace(result, changes=found, previous=tuple(map(bare, plan))), problem)


def present_in(plan: Schedule) -> int | None:
    """The earliest time at which a plan's past can have been taken as fact. None if it has none."""
    return max((max(0, entry.end if entry.past == DONE else entry.start) for entry in plan if entry.past), default=None)
