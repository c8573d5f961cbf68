"""What every answer sets out from: the part of a plan that lies ahead, as a list of the engine."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from changeover.core.errors import InputError
from changeover.core.problems.derived.calendars import covering_work
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.problem import Problem, counts_earliness
from changeover.core.runs.result import Result, attach, checked_plan
from changeover.core.runs.starts import left_out_by, repaired, usable
from changeover.core.schedules.judging import vetted
from changeover.core.schedules.measures import UNWORKABLE
from changeover.core.schedules.schedule import Schedule, changed
from changeover.core.schedules.tidying import tidied_and_checked
from changeover.core.schedules.timing import Batches
from changeover.kernels.engine.evaluator import Evaluator, Value
from changeover.kernels.plant import StructuredArray
from changeover.replanning.situation import open_situation

REACH = 3
"""How far the shifts are written out, as a multiple of the plan's reach, for work that is added or takes longer."""


class Outset:
    """`rest` is the problem of what has not begun by `now`. A plan that breaks rules is repaired."""

    def __init__(self, problem: Problem, plan: Schedule, now: int | None, keeps_pins: bool) -> None:
        end = max((entry.end for entry in plan), default=0)
        self.problem, self.plan, self.now = (
            covering_work(problem, now, [end + (REACH - 1) * (end - (now or 0))]),
            plan,
            now,
        )
        loose = plan if keeps_pins else changed(plan, lambda e: replace(e, pinned=False) if e.pinned else e)
        _, self.situation, is_open = open_situation(self.problem, loose, now)
        if not is_open or self.situation.rest is None:
            raise InputError("all work has begun, so nothing is left to ask about; give orders that are open")
        self.rest: Indexed = self.situation.rest

    @cached_property
    def evaluator(self) -> Evaluator:
        """An evaluator that times everything as early as it can be."""
        evaluator = Evaluator(self.rest)
        evaluator.effort = -1
        return evaluator

    def listed(self, batches: Batches | None = None, mends: bool = True) -> StructuredArray:
        """Decisions for the rest as a list, by default the plan's. Everybody keeps their work.

        At the planned durations, `timed` starts nothing later than the decisions do. Where starting all as soon as
        possible would, the setups that took their crew out of turn are held back to their own times. If it
        `mends`, decisions that cannot be worked are changed first.
        """
        evaluator, rest, left = self.evaluator, self.rest, self.situation.left
        batches = repaired(rest, usable(rest, left), left_out_by(rest, left)) if batches is None else batches
        evaluator.forget()
        if evaluator.evaluate(evaluator.entries_of(batches), True, mends)[0] >= UNWORKABLE and mends:
            evaluator.take_up(batches, holds_order=False)
        planned = evaluator.best.copy()
        planned["insists"] = True
        evaluator.evaluate(planned, True, mends)
        order, entries = planned["operation"], planned.copy()
        starts, setup_starts = evaluator.nodes["start"][order], evaluator.activities.details["setup_start"]
        entries["hold"] = starts * np.isin(order, evaluator.rules.waits.waits["before"])
        entries["setup_start"] = 0
        while timed(evaluator, entries, mends) and (evaluator.nodes["start"][order] > starts).any():
            is_early = (setup_starts[order] < planned["setup_start"]) & (entries["setup_start"] == 0)
            if not is_early.any():
                break
            entries["setup_start"][is_early] = planned["setup_start"][is_early]
        if (evaluator.nodes["start"][order] > starts).any():
            entries["hold"], entries["setup_start"] = starts, planned["setup_start"]
        return entries

    def as_planned(self, entries: StructuredArray, plan: Schedule) -> StructuredArray:
        """A list in which pinned work starts no sooner than planned. Where waiting is meant, no work does."""
        is_meant, numbers = waits_on_purpose(self.problem), self.rest.operation_number
        holds, held = np.zeros(len(entries), np.int64), entries.copy()
        for entry in (own for own in plan if (is_meant or own.pinned) and own.operation in numbers):
            holds[numbers[entry.operation]] = entry.start
        held["hold"] = np.maximum(held["hold"], holds[held["operation"]])
        return held

    def to_play(self) -> StructuredArray:
        """The plan's list, in which work keeps its mode but takes whoever lets it end first.

        It keeps its people too if that choice would end a job later even at the planned durations.
        """
        entries, evaluator = self.as_planned(self.listed(), self.plan), self.evaluator
        free, has_modes = entries.copy(), np.array([bool(own.modes) for own in self.rest.problem.operations])
        free["insists"] = has_modes[free["operation"]]
        (broken, *_), ends = timed(evaluator, entries, mends=False), completions(evaluator)
        is_as_good = timed(evaluator, free, mends=False)[0] <= broken and (completions(evaluator) <= ends).all()
        return free if is_as_good else entries

    def whole(self, entries: StructuredArray) -> tuple[Schedule, Schedule]:
        """The schedule of a list, behind the past; and the departed work."""
        self.evaluator.forget()
        timed(self.evaluator, entries)
        return self.situation.whole(self.evaluator.decisions(self.evaluator.best))

    def result(self, entries: StructuredArray, method: str) -> Result:
        """The checked result of a list. Tidying may move its setups, but no work."""
        (schedule, departed), data = self.whole(entries), self.situation.data
        frozen = self.situation.frozen(schedule, self.rest.operation_number)
        schedule, verdict = tidied_and_checked(data, schedule, vetted(data.problem, schedule, method), frozen)
        settings, notes = {} if self.now is None else {"freeze_until": self.now}, tuple(self.situation.notes)
        result = checked_plan(self.problem, schedule, method, verdict)
        result = replace(result, settings=settings, notes=notes, departed=departed)
        return attach(result, self.problem)


def waits_on_purpose(problem: Problem) -> bool:
    """Whether a plan's late starts are wanted."""
    return counts_earliness(problem) or problem.just_in_time is not None


def timed(evaluator: Evaluator, entries: StructuredArray, mends: bool = True) -> Value:
    """Time a list in its own order, with no work sooner than its `hold` and no setup sooner than its `setup_start`."""
    held = entries.copy()
    held["start"] = held["hold"]
    return evaluator.evaluate(held, at_times=True, mends=mends)


def completions(evaluator: Evaluator) -> Integers:
    """Each job's completion time in the list that was last timed. That of a declined job is far below 0."""
    network = evaluator.network
    ends = np.maximum.reduceat(evaluator.nodes["end"][network.finals], network.jobs["first_final"])
    return np.array(ends[: len(evaluator.data.problem.jobs)])
