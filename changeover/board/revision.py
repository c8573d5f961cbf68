"""One state of the planner's work. Every edit makes a new one, and undoing goes back to the last."""

import math
from dataclasses import dataclass, field, replace

from changeover.board.layout_files import LayoutFile
from changeover.board.source import Source
from changeover.board.standing import HandedOut, Standing
from changeover.core.errors import InputError
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result, attach, whole_plan
from changeover.core.schedules.schedule import Schedule
from changeover.replanning.editing import Editor
from changeover.report.view import as_result


@dataclass(frozen=True)
class Revision:
    """`label` says what led to it. Without a `problem`, the `source` has errors or questions.

    `result` is the plan that is shown: the standing one, repaired where that no longer fits.
    """

    label: str
    source: Source | None = None
    standing: Standing = field(default_factory=Standing)
    result: Result | None = None
    is_waiting: bool = False
    """Whether the source is newer than what stands, and has yet to take that over."""
    new_orders: Problem | None = None
    """Meanwhile, what the source holds."""
    baseline: "Revision | None" = None
    """The one that Discard goes back to, while a what-if or a replan is on trial."""
    is_saved: bool = False
    """Whether its result was downloaded. With the next change, that becomes the plan last handed out."""
    waiting_plan: Source | None = None
    """A plan's file that came with the source, while that has questions."""
    waiting_layout: LayoutFile | None = None
    """A layout that was dropped before any orders."""

    @property
    def problem(self) -> Problem | None:
        """The orders that are open."""
        return self.new_orders if self.is_waiting else self.standing.problem

    @property
    def now(self) -> int | None:
        """The present, in the ticks of its problem."""
        return None if self.is_waiting else self.standing.now

    @property
    def plan(self) -> Schedule:
        """The schedule that is shown, with the departed work."""
        return whole_plan(self.result.schedule, self.result.departed) if self.result else ()

    def require_source(self) -> Source:
        """The open orders, or an error that tells the planner to open some."""
        if self.source is None:
            raise InputError("no orders are open; open a workbook first")
        return self.source

    def require_problem(self) -> Problem:
        """The problem, or an error that says why there is none."""
        if self.source and self.source.questions:
            raise InputError(f"there is no plan while a question about {self.source.name} is open; answer it first")
        if self.problem is None:
            raise InputError("no orders are open; open a workbook first")
        return self.problem

    def require_result(self) -> Result:
        """The plan, or an error that tells the planner to make one."""
        if self.result is None:
            raise InputError("there is no plan yet; solve first, or open one")
        return self.result

    def changing(self, label: str, standing: Standing) -> "Revision":
        """This revision with another standing. Its result is still the old one."""
        return replace(self, label=label, standing=standing)

    def showing(self, result: Result) -> "Revision":
        """This revision with another result to show. The standing decides what that result is compared with."""
        settings = {name: value for name, value in result.settings.items() if name != "freeze_until"}
        settings |= {} if self.now is None else {"freeze_until": self.now}
        result = replace(result, changes=None, previous=(), settings=settings)
        return replace(self, result=attach(result, self.require_problem()))

    def showing_plan(self, schedule: Schedule, departed: Schedule = ()) -> "Revision":
        """This revision with another plan, which is checked."""
        return self.showing(replace(as_result(self.require_problem(), schedule, None), departed=departed))

    def adopted(self) -> "Revision":
        """This revision with the plan that is shown adopted as the standing plan."""
        return replace(self, standing=self.standing.with_plan(self.require_result()))

    def repaired(self) -> tuple["Revision", list[str]]:
        """Showing its standing plan as far as that fits the problem and the present; and notes on the repair."""
        standing = self.standing
        if standing.plan is None:
            return replace(self, result=None), []
        since = math.inf if standing.closes_up is None else standing.closes_up
        edit = Editor(self.require_problem(), standing.schedule, standing.now).retimed(since, standing.not_before)
        return self.showing_plan(edit.schedule, edit.departed), edit.notes

    def settled(self) -> "Revision":
        """Ready for a change: a plan that was saved is now the one that the shop floor has."""
        if not self.is_saved or self.result is None:
            return self
        handed_out, baseline = HandedOut.of(self.result), self.baseline
        if baseline:
            baseline = replace(baseline, standing=replace(baseline.standing, handed_out=handed_out))
        standing = replace(self.standing.with_plan(self.result), handed_out=handed_out)
        return replace(self, standing=standing, baseline=baseline, is_saved=False)

    def comparable(self) -> "Revision":
        """This revision with a plan to compare later ones with. That is the present plan, unless one was handed out."""
        if self.standing.handed_out or self.result is None:
            return self
        return replace(self, standing=replace(self.standing, handed_out=HandedOut.of(self.result, is_assumed=True)))

    def as_trial(self) -> "Revision":
        """This revision, ready for changes that can be discarded."""
        return self if self.baseline or self.result is None else replace(self.comparable(), baseline=self)


Answer = tuple[Revision, list[str]]
"""A new revision, and notes on it."""
