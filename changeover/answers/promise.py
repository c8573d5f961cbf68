"""When an order that the plan lacks can be promised: without harm to the others, and at the very earliest."""

import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from changeover.answers.insertion import Inserter, is_harmless
from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import COST
from changeover.core.problems.parts.progress import FINISHED
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.supplies import refuse_shortages
from changeover.core.runs.result import Promise, Result, attach
from changeover.core.runs.run import Budget, Run, Start
from changeover.core.runs.starts import left_out_by, repaired, usable
from changeover.core.schedules.schedule import Entry, Schedule, bare, rejected_in
from changeover.core.schedules.timing import Batches
from changeover.kernels.engine import with_times
from changeover.kernels.plant import NEVER, StructuredArray
from changeover.methods import METHODS
from changeover.models.parameters import Cp
from changeover.replanning.changes import changes
from changeover.replanning.outset import Outset, completions, timed

MOST_PROVEN, PROVING_SECONDS = 40, 0.4
"""The most operations ahead for which CP-SAT looks for a sooner date or proves that there is none, and its seconds."""


def lacking(problem: Problem, plan: Schedule) -> list[str]:
    """The jobs of which a plan has nothing and that it does not decline, the most urgent first."""
    planned = {entry.operation for entry in plan}
    known = {job for own in problem.operations if own.name in planned and len(own.jobs) == 1 for job in own.jobs}
    left = {job for own in problem.operations if own.name not in planned and own.state != FINISHED for job in own.jobs}
    absent = left - known - set(rejected_in(plan) or ())
    jobs = [job for job in problem.jobs if job.name in absent]
    return [job.name for job in sorted(jobs, key=lambda job: NEVER if job.first_date is None else job.first_date)]


def promised(problem: Problem, plan: Schedule, now: int | None) -> Result:
    """The plan with the orders that it lacks, and their dates. Each is dated behind the more urgent ones."""
    began, names = time.perf_counter(), lacking(problem, plan)
    if not names:
        raise InputError("the plan has every order, so there is none to promise; add the new one to the orders")
    if any(job.is_optional and job.name in names for job in problem.jobs):
        jobs = (replace(job, rejection_cost=None) if job.name in names else job for job in problem.jobs)
        problem = replace(problem, jobs=tuple(jobs))
    outset = Outset(problem, plan, now, keeps_pins=True)
    refuse_shortages(outset.rest.problem.materials, outset.rest.problem.jobs, outset.rest.problem.operations)
    dating = _Dating(outset, names)
    promises = tuple(dating.date(name) for name in names if name in dating.numbers)
    result = outset.result(dating.entries, "promise")
    found = changes(problem, plan, result.schedule, dating.before(result), False, outset.situation.kept)
    seconds = round(time.perf_counter() - began, 4)
    told = replace(result, promises=promises, changes=found, previous=tuple(map(bare, plan)), seconds=seconds)
    return attach(told, outset.problem)


class _Dating:
    """`entries` is the plan with the orders that are dated so far. The steps of the others wait at its end."""

    def __init__(self, outset: Outset, names: Collection[str]) -> None:
        self.outset, self._rest, self._evaluator = outset, outset.rest, outset.evaluator
        rest, situation = outset.rest, outset.situation
        self.numbers = {job.name: j for j, job in enumerate(rest.problem.jobs)}
        placed, self._undated = (
            usable(rest, situation.left),
            {self.numbers[own] for own in names if own in self.numbers},
        )
        self._waiting: set[int] = set()
        for o in reversed(rest.topological):
            is_new = o not in placed and not self._undated.isdisjoint(rest.jobs_of[o]) and o not in rest.pins
            self._waiting |= {o} if is_new and self._waiting.issuperset(rest.successors[o]) else set()
        self._deadlines = self._evaluator.network.jobs["deadline"][: len(self.numbers)]
        self._hard, self._dues = self._deadlines.copy(), self._evaluator.network.jobs["due"][: len(self.numbers)]
        self._deadlines[list(self._undated)] = NEVER
        batches = repaired(rest, placed, left_out_by(rest, situation.left), last=self._waiting)
        entries = self._waiting_last(outset.listed(batches, mends=not self._still_holds(batches, placed)))
        self.entries = outset.as_planned(entries, tuple(e for e in situation.left if not e.pinned))
        timed(self._evaluator, self.entries, mends=False)
        self._first, self._starts = self.entries, self._evaluator.nodes["start"].copy()
        self._starts[list(placed)] = np.maximum(self._starts[list(placed)], [own.start for own in placed.values()])
        ends = [max(placed[o].end if o in placed else 0 for o in own) for own in rest.operations_of]
        self._ends = np.maximum(completions(self._evaluator), ends)
        """By job, when it was complete before the order in hand."""

    def _still_holds(self, batches: Batches, placed: Mapping[int, Entry]) -> bool:
        """Whether the plan's own times can stay. Then nothing in it is mended for the sake of the new orders."""
        self._evaluator.evaluate(self._evaluator.entries_of(batches), at_times=True, mends=False)
        ends = self._evaluator.nodes["end"].tolist()
        return len(placed) + len(self._waiting) >= sum(map(len, chain(*batches))) and all(
            ends[o] <= entry.end for o, entry in placed.items()
        )

    def _waiting_last(self, entries: StructuredArray) -> StructuredArray:
        return entries[np.argsort(np.isin(entries["operation"], list(self._waiting)), kind="stable")]

    def before(self, result: Result) -> tuple[int, ...]:
        """The objective with the new orders behind all other work."""
        values = [timed(self._evaluator, entries)[1:] for entries in (self._first, self.entries)]
        return tuple(own + first - last for own, first, last in zip(result.objective or (), *values, strict=True))

    def date(self, name: str) -> Promise:
        """Put an order into the plan."""
        j, is_dated = self.numbers[name], ~np.isin(np.arange(len(self._hard)), list(self._undated))
        limits = np.where(is_dated & (self._dues < NEVER), np.maximum(self._dues, self._ends), NEVER)
        hard = np.where(is_dated, np.maximum(self._hard, self._ends), NEVER)
        steps = self._steps(j)
        self._soonest(j, steps, hard)
        ends = completions(self._evaluator)
        self.entries, is_proven = self._soonest(j, steps, np.minimum(limits, hard))
        if (completions(self._evaluator) > self._deadlines).any():
            raise InputError(f"no place for {name} was found that makes no other order late or later; replan instead")
        self._ends = np.maximum(self._ends * is_dated, completions(self._evaluator))
        date, late = int(self._ends[j]), np.flatnonzero(ends > limits)
        paying = [(self._rest.problem.jobs[own].name, int(ends[own] - limits[own])) for own in late.tolist()]
        self._undated.remove(j)
        self._waiting -= set(steps)
        # A later order must not undo this promise.
        self._hard = np.where(np.arange(len(self._hard)) == j, date, self._hard)
        if ends[j] >= date:
            return Promise(name, date, date, (), is_proven)
        return Promise(name, date, int(ends[j]), tuple(sorted(paying, key=lambda own: -own[1])), is_proven)

    def _steps(self, j: int) -> list[int]:
        """A job's operations that are still to be placed, and all such operations that they wait for."""
        steps, pending = set[int](), [o for o in self._rest.operations_of[j] if o in self._waiting]
        while pending:
            steps.add(o := pending.pop())
            pending += [p for p in self._rest.predecessors[o] if p in self._waiting and p not in steps]
        return sorted(steps, key=self._rest.rank.__getitem__)

    def _soonest(self, j: int, steps: list[int], limits: Integers) -> tuple[StructuredArray, bool]:
        """The list in which a job ends first while the others keep their limits, timed; and whether that is proven."""
        self._deadlines[:] = limits
        inserter = Inserter(self._evaluator, self.entries, self._waiting, self._starts)
        inserter.insert(steps)
        entries, is_proven = inserter.entries, False
        if len(entries) <= MOST_PROVEN:
            entries, is_proven = self._proven(entries, j, steps, limits)
        timed(self._evaluator, entries)
        return entries, is_proven

    def _proven(
        self, entries: StructuredArray, j: int, steps: list[int], limits: Integers
    ) -> tuple[StructuredArray, bool]:
        """The list that CP-SAT finds for job `j`, and whether its date is proven to be the soonest.

        Every other operation is fixed to its machine and its place in the order.
        """
        evaluator, problem = self._evaluator, self._rest.problem
        declined = set(evaluator.declined(entries))
        jobs = [
            replace(
                job, weight=int(own == j), deadline=0 if own in declined else None if limit == NEVER else int(limit)
            )
            for own, (job, limit) in enumerate(zip(problem.jobs, limits.tolist(), strict=True))
        ]
        jobs = [job if own in declined else replace(job, rejection_cost=None) for own, job in enumerate(jobs)]
        levels = ({"total_completion": 1}, *[{COST: 1}] * bool(declined))
        data = Indexed(replace(problem, jobs=tuple(jobs), objective=levels, just_in_time=None))
        evaluator.forget()
        value, end = timed(evaluator, entries)[0], completions(evaluator)[j]
        fixed = frozenset(range(len(entries))) - self._waiting - data.left_out(declined)
        start = Start(with_times(data, evaluator.decisions(evaluator.best), True), fixed)
        run = Run(Budget(PROVING_SECONDS, None, 0, 1), len(levels))
        batches = METHODS["cp"].load().run(data, Cp(), run, start).batches
        self._waiting -= set(steps)
        found = self._waiting_last(self.outset.listed(batches))
        self._waiting |= set(steps)
        is_sooner = is_harmless(evaluator, found, value) and completions(evaluator)[j] < end
        best = min(end, completions(evaluator)[j]) if is_sooner else end
        return found if is_sooner else entries, bool(run.bound[0] == best and not value)
