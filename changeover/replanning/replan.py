"""What is left of a plan as a task for a method, and its result as one of the whole problem."""

import time
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from changeover.core.errors import InputError
from changeover.core.problems.derived.remaining import without_progress
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.shifts import Shifts
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.supplies import refuse_shortages
from changeover.core.runs.call import Call, Task
from changeover.core.runs.claims import Claims
from changeover.core.runs.incumbent import overdue
from changeover.core.runs.result import Bound, Result, TracePoint, whole_plan
from changeover.core.runs.starts import start_from, usable
from changeover.core.schedules.checker import Verdict, check
from changeover.core.schedules.judging import checking_time, is_workable, judge, vetted
from changeover.core.schedules.schedule import DONE, Schedule, bare, changed
from changeover.core.schedules.tidying import tidied_and_checked
from changeover.core.schedules.timing import Batches, earliest
from changeover.formats.findings import some
from changeover.models.quick_bounds.measures import fast_bound
from changeover.replanning import move_cost
from changeover.replanning.changes import changes, moved
from changeover.replanning.rest import DUMMY
from changeover.replanning.situation import Situation, repaired_with_times

CHECKS = 6
"""About how many times the whole schedule is timed and checked after the method has returned."""


def improving(problem: Problem, call: Call, plan: Schedule) -> Task:
    """Start from a plan that binds nothing."""

    def compared(result: Result) -> Result:
        verdict = check(problem, changed(plan, bare))
        if broken := not is_workable(verdict.violations):
            data = Indexed(problem)
            verdict = check(problem, earliest(data, repaired_with_times(data, plan)))
        found = changes(problem, plan, result.schedule, verdict.objective, broken)
        return replace(result, changes=found, previous=tuple(map(bare, plan)))

    return Task(problem, replace(call, reserve=call.reserve + 2 * checking_time(problem)), plan, compared)


class _Candidate(NamedTuple):
    rank: tuple[object, ...]
    schedule: Schedule
    departed: Schedule
    verdict: Verdict
    unpinned: list[str]


class Replan:
    """`cost` is that of a move on the first level, in ticks, or None for the default."""

    def __init__(self, problem: Problem, shifts: Shifts | None, plan: Schedule, now: int | None, cost: Fraction | None):
        self._began, self._data, self._plan, self._now = time.perf_counter(), Indexed(problem), plan, now
        self._situation = situation = Situation(self._data, plan, now, shifts)
        self._own = situation.repaired()
        self._rest = situation.rest.problem if situation.rest else None
        self._level, self._cost, self._factor = 0, Fraction(0), 1
        self._offset: tuple[int, ...] = (0,) * len(problem.objective)
        self._own_whole = self._candidate(self._own)
        if situation.rest and self._rest:
            value = judge(situation.rest, self._own, "repairing")[1].objective
            self._offset = tuple(a - b for a, b in zip(self._own_whole.verdict.objective, value, strict=True))
            if cost != 0 and (places := situation.places()):
                chosen = (
                    move_cost.default_cost(situation.rest, value, fast_bound(situation.rest))
                    if cost is None
                    else (0, cost)
                )
                self._rest, self._factor = move_cost.priced(self._rest, places, *chosen)
                assert self._rest.commitments
                self._level, self._cost = chosen[0], Fraction(self._rest.commitments.move_cost, self._factor)

    def task(self, call: Call) -> Task:
        """Solve the rest, and keep that or the plan's own order, whichever is better behind the past."""
        problem, situation, hear = self._data.problem, self._situation, call.progress
        if rest := self._rest:
            hint = "A replan takes each stock as counted now; if it is older, say when under counted"
            refuse_shortages(rest.materials, rest.jobs, rest.operations, hint)
        if call.fixed:
            start_from(self._data, self._plan, call.fixed)
        spent, unbounded = time.perf_counter() - self._began, (None,) * len(problem.objective)
        inner = replace(
            call,
            fixed=tuple(name for name in call.fixed if name not in situation.kept),
            progress=hear and (lambda point: hear(self._as_whole(point, unbounded))),
            reserve=call.reserve + spent + CHECKS * checking_time(problem),
        )

        def explain(rest: Result) -> Result:
            began = time.perf_counter()
            result = self._whole(rest)
            return replace(result, seconds=round(result.seconds + spent + time.perf_counter() - began, 4))

        is_planned = situation.rest and usable(situation.rest, situation.left)
        return Task(
            self._rest,
            inner,
            situation.left if is_planned else None,
            explain,
            lambda batches: whole_plan(*situation.whole(batches)),
        )

    def _candidate(self, batches: Batches) -> _Candidate:
        situation = self._situation
        schedule, departed = situation.whole(batches)
        verdict = vetted(self._data.problem, schedule, "replanning")
        unpinned = [e.operation for e in schedule if e.start != situation.pins.get(e.operation, e).start]
        return _Candidate((), schedule, departed, verdict, unpinned)

    def _rank(self, candidate: _Candidate) -> tuple[object, ...]:
        schedule, objective = candidate.schedule, list[int | Fraction](candidate.verdict.objective)
        objective[self._level] += self._cost * (
            moves := len(moved(self._data.problem, self._plan, schedule, self._situation.kept))
        )
        late = 0 if candidate.verdict.ok else overdue(self._data, schedule, candidate.verdict.violations)
        return len(candidate.unpinned), late, objective, moves

    def _as_whole(self, point: TracePoint, bound: Bound) -> TracePoint:
        """A point of the rest as an estimate for the whole. The cost of its moves is still in it."""
        if point.objective is None:
            return replace(point, bound=bound)
        levels = enumerate(zip(point.objective, self._offset, strict=True))
        objective = tuple(value // (self._factor if k == self._level else 1) + offset for k, (value, offset) in levels)
        return replace(point, objective=objective, bound=bound)

    def _whole(self, rest: Result) -> Result:
        """What was proven about the rest holds only around the past, so it goes into a note."""
        situation, own = self._situation, self._own_whole
        found = situation.decisions(rest.schedule)
        best = own if found == self._own else min(own, self._candidate(found), key=self._rank)
        if self._data.decides_times and (planned := situation.as_planned()):
            verdict = check(self._data.problem, planned[0])
            if is_workable(verdict.violations):
                best = min(best, _Candidate((), *planned, verdict, []), key=self._rank)
        if best.unpinned:
            raise InputError(f"no plan was found that keeps the pin of {some(best.unpinned)}; move it, or remove it")
        schedule, verdict = tidied_and_checked(self._data, best.schedule, best.verdict, situation.frozen(best.schedule))
        best = best._replace(schedule=schedule, verdict=verdict)
        bound = self._bound(best)
        notes, trace = [*situation.notes, *rest.notes], list[TracePoint]()
        conflict = self._conflict(best, rest)
        if verdict.ok:
            points = [self._as_whole(point, bound) for point in rest.trace]
            values = {point.objective: point for point in reversed(points) if point.objective}
            trace = [point for value, point in reversed(values.items()) if value > verdict.objective]
            last = next((point for point in points if point.objective and point.objective <= verdict.objective), None)
            last = last or TracePoint(rest.seconds, None, bound, rest.method)
            trace = sorted([*trace, replace(last, objective=verdict.objective)], key=lambda point: point.seconds)
            if rest.status == "optimal" and situation.is_seamless and self._is_additive():
                counted = ", with the cost of its moves" * bool(self._cost)
                notes.append(f"no better schedule exists around the frozen part{counted}")
        elif conflict:
            notes.append("around the frozen part, no schedule meets every deadline")
        given, settings = self._given(), dict(rest.settings)
        if self._now is not None:
            settings["freeze_until"] = self._now
        if self._cost:
            scale = (self._data.problem.clock or PLAIN).scale(self._data.problem.labels()[self._level])
            settings |= {"move_cost": float(self._cost / scale), "move_cost_level": self._level}
        before = (given or own.verdict).objective
        found_changes = changes(self._data.problem, self._plan, best.schedule, before, given is None, situation.kept)
        return replace(
            rest,
            status="unknown" if not verdict.ok else "optimal" if verdict.objective == bound else "feasible",
            objective=verdict.objective,
            bound=bound,
            measures=verdict.measures,
            trace=tuple(trace),
            violations=verdict.violations,
            schedule=best.schedule,
            levels=self._data.problem.labels(),
            settings=settings,
            conflict=conflict,
            changes=found_changes if self._plan else None,
            notes=tuple(notes),
            previous=tuple(map(bare, self._plan)),
            departed=best.departed,
            rejected=verdict.rejected,
        )

    @cached_property
    def _in_full(self) -> Problem:
        """A replan's measures count finished work too, so only a plan that has all of the work compares with it."""
        return without_progress(self._data.problem)

    def _given(self) -> Verdict | None:
        """The verdict on the plan as it was given, with the past as fact. None if it has to be repaired."""
        situation = self._situation
        plan = [situation.kept.get(entry.operation, entry) for entry in self._plan]
        if any(entry.start < (self._now or 0) and entry.operation not in situation.kept for entry in plan):
            return None
        plan = [entry if entry.operation in situation.kept else bare(entry) for entry in plan]
        planned = {entry.operation for entry in plan}
        plan += [entry for name, entry in situation.kept.items() if name not in planned and entry.past == DONE]
        verdict = check(self._in_full, plan, situation.rejected)
        return verdict if is_workable(verdict.violations) else None

    def _bound(self, best: _Candidate) -> Bound:
        """The problem's own holds only if the past has kept its rules."""
        regular = is_workable(check(self._in_full, changed(best.schedule, bare)).violations)
        claims = Claims(len(best.verdict.objective))
        if regular:
            claims.add(fast_bound(self._data), "bound", ())
        claims.review(best.verdict.objective if best.verdict.ok else None)
        return claims.bound

    def _is_additive(self) -> bool:
        """A final setup behind the past is saved if other work follows, which the rest does not know."""
        return not self._situation.kept or all(entry.final is None for entry in self._data.problem.setups)

    def _conflict(self, best: _Candidate, rest: Result) -> tuple[str, ...]:
        """A job whose running work misses its deadline, or else what was proven about the rest."""
        if best.verdict.ok:
            return ()
        open_jobs = {job.name for job in self._rest.jobs} if self._rest else set()
        closed = [v.subject for v in best.verdict.violations if v.rule == "deadline" and v.subject not in open_jobs]
        proven = self._situation.is_seamless and not any(name.startswith(DUMMY) for name in rest.conflict)
        return tuple(closed[:1]) or (rest.conflict if proven else ())
