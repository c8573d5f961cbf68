"""What the planner has settled on the board. It outlives the files: tomorrow's export takes it over."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from changeover.core.problems.parts.clock import PLAIN, Clock
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result, whole_plan
from changeover.core.schedules.drafts import on_clock_of
from changeover.core.schedules.schedule import Schedule, changed
from changeover.report.view import View


@dataclass(frozen=True)
class WhatIf:
    """A change to the orders or the plant, with the `fields` by which it is made again in other files.

    Where it overrules the files, `found` is what they said. One without a `kind` is from a release that kept no fields.
    """

    label: str
    kind: str = ""
    fields: Mapping[str, Any] = field(default_factory=dict)
    found: str = ""


@dataclass(frozen=True)
class HandedOut:
    """A plan that the shop floor has, and the orders that were late in it.

    One that was neither opened nor saved `is_assumed`, for want of another.
    """

    result: Result
    late: tuple[str, ...]
    is_assumed: bool = False

    @classmethod
    def of(cls, result: Result, is_assumed: bool = False) -> "HandedOut":
        """The handed-out plan of a result which knows its problem."""
        return cls(result, tuple(job.name for job, _ in View(result).late_jobs), is_assumed)


@dataclass(frozen=True)
class Standing:
    """`problem` is the orders with the `what_ifs`. Times are in its ticks, but each result has a clock of its own.

    `plan` is the last one that the planner solved, opened, edited or saved. A what-if or a new present leaves it as it
    is, and the board only shows it repaired. So a replan starts from what `changeover replan` would be given.
    """

    problem: Problem | None = None
    now: int | None = None
    what_ifs: tuple[WhatIf, ...] = ()
    plan: Result | None = None
    handed_out: HandedOut | None = None
    not_before: Mapping[str, int] = field(default_factory=dict)
    """The times of the operations that were put into idle time."""
    closes_up: int | None = None
    """From when the repair lets work move forward, into a shift that the plan did not have."""

    def __bool__(self) -> bool:
        return bool(self.plan or self.what_ifs or self.now is not None)

    @property
    def clock(self) -> Clock:
        """The clock of the plan's problem."""
        return (self.problem and self.problem.clock) or PLAIN

    @property
    def schedule(self) -> Schedule:
        """The plan as a replan needs it: on the problem's clock, and with the departed work."""
        if self.plan is None or self.problem is None:
            return ()
        return on_clock_of(self.problem, whole_plan(self.plan.schedule, self.plan.departed), self.plan.clock)[1]

    def with_problem(self, problem: Problem) -> "Standing":
        """This standing with a changed problem. Its times are scaled if the change has made the ticks finer."""
        factor = (problem.clock or PLAIN).ticks // self.clock.ticks
        return replace(
            self,
            problem=problem,
            now=self.now and self.now * factor,
            not_before={name: time * factor for name, time in self.not_before.items()},
            closes_up=self.closes_up and self.closes_up * factor,
        )

    def with_plan(self, plan: Result) -> "Standing":
        """This standing with a new plan, which must take all the what-ifs into account."""
        return replace(self, plan=plan, closes_up=None)

    def with_schedule(self, schedule: Schedule) -> "Standing":
        """This standing with a schedule that differs from its plan's only in the remarks on the entries."""
        assert self.plan is not None and self.problem is not None
        return replace(self, plan=replace(self.plan, schedule=schedule, departed=(), clock=self.problem.clock))

    def reopened(self, since: float = -math.inf, keeping: frozenset[str] = frozenset()) -> "Standing":
        """This standing with the work that ends after `since` no longer taken as fact.

        The operations in `keeping` stay fact.
        """
        schedule = self.schedule
        names = {entry.operation for entry in schedule if entry.past and entry.end > since} - keeping
        if not names:
            return self
        return self.with_schedule(changed(schedule, lambda e: replace(e, past=None) if e.operation in names else e))
