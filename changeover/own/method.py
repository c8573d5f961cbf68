"""Running a method of the user's own: it is told the budget, reports as it goes, and is checked like ours."""

import inspect
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from changeover import warm_up
from changeover.core.errors import InputError, at, unknown
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem, has_begun
from changeover.core.runs.call import Call
from changeover.core.runs.claims import Claims
from changeover.core.runs.result import KEEPS_RULES, Bound, Result, Status, TracePoint, attach
from changeover.core.runs.run import Run
from changeover.core.schedules.checker import Verdict, check
from changeover.core.schedules.judging import OWN_RULE
from changeover.core.schedules.schedule import Schedule
from changeover.formats.plans import Plan, read_plan
from changeover.models.quick_bounds.measures import fast_bound
from changeover.run_records import blank_result

OwnMethod = Callable[..., Plan | None]


class _Over(BaseException):
    """Ends a method from within `report`. Its own `except Exception` does not catch this."""


def name_of(method: Callable[..., object]) -> str:
    """The name of a function, of a partial one, or of a callable object's class."""
    inner = getattr(method, "func", method)
    return str(getattr(inner, "__name__", type(inner).__name__))


def carry_out_own(
    problem: Problem, method: OwnMethod, call: Call, parameters: Mapping[str, object], start: Schedule | None
) -> Result:
    """The best schedule that a method returns or reports. Ctrl-C ends it too, once it has reported one."""
    declared = inspect.signature(method).parameters
    takes_all = any(own.kind is own.VAR_KEYWORD for own in declared.values())
    for name in () if takes_all else parameters.keys() - declared.keys():
        raise unknown("parameter", name, list(declared)[1:])
    if start is not None and not takes_all and "start" not in declared:
        raise InputError(f"{call.method} takes no start; give it an argument of that name, or pass none")
    ours = None if has_begun(problem) else fast_bound(Indexed(problem))
    warm_up.for_orders()  # An `Evaluator` of its own should not compile on its time.
    reports = _Reports(problem, call, keeps_time="time_limit" in declared, hears_stop="stop" in declared)
    offered: dict[str, Any] = {**vars(call.budget), "report": reports.report, "start": start, "stop": call.stop}
    # A method that takes any keyword may pass them all on to another, which knows only the budget.
    wanted = {*declared, *(vars(call.budget) if takes_all else ()), *["start"] * (start is not None)}
    try:
        answer = method(
            problem, **{name: value for name, value in offered.items() if name in wanted} | dict(parameters)
        )
    except (_Over, KeyboardInterrupt) as ending:
        if reports.best is None and isinstance(ending, KeyboardInterrupt):
            raise
        answer = None
    result = reports.result(answer, ours)
    return attach(replace(result, parameters={name: repr(value) for name, value in parameters.items()}), problem)


class _Reports:
    """Takes the schedules that a user's method reports, from any thread."""

    def __init__(self, problem: Problem, call: Call, keeps_time: bool, hears_stop: bool) -> None:
        self._problem, self._call, self._keeps_time, self._hears_stop = problem, call, keeps_time, hears_stop
        self._run = Run(call.budget, len(problem.objective), call.stop, call.progress)
        self._lock, self._thread, self._count = threading.Lock(), threading.current_thread(), 0
        self.best: tuple[Schedule, Verdict] | None = None

    def report(self, schedule: Plan) -> None:
        """Check a schedule, and note it if it is the best so far. A method that does not watch a limit ends here."""
        self._take(schedule, "what is reported")
        self._count, run = self._count + 1, self._run
        is_over = (run.is_stopped() and not self._hears_stop) or (run.remaining() == 0 and not self._keeps_time)
        if is_over and threading.current_thread() is self._thread:
            raise _Over

    def _take(self, plan: Plan, what: str) -> tuple[Schedule, Verdict]:
        with at(f"{self._call.method}: {what}"):
            schedule = read_plan(plan, self._problem)
        verdict = check(self._problem, schedule)
        with self._lock:
            if self.best is None or _rank(verdict) <= _rank(self.best[1]):
                self.best = schedule, verdict
            if verdict.ok:
                self._run.improve(verdict.objective, self._call.method)
        return schedule, verdict

    def result(self, answer: Plan | None, ours: Bound | None) -> Result:
        """A `Result` that the method returns brings its bound, status and trace. Otherwise the bound is `ours`."""
        run, seconds = self._run, round(self._run.elapsed(), 4)
        returned = None if answer is None else self._take(answer, "what it returns")[1]
        if self.best is None:
            raise InputError(f"{self._call.method} returned nothing and reported nothing; return a schedule")
        schedule, verdict = self.best
        if returned is not None and not returned.ok and verdict.ok:
            run.note(f"what it returned breaks a rule, so its best report stands: {returned.violations[0].message}")
        is_comparable = isinstance(answer, Result) and answer.levels in (self._problem.labels(), ())
        theirs = (
            answer if isinstance(answer, Result) and is_comparable and len(answer.bound) == len(run.bound) else None
        )
        bound = self._standing(theirs.bound if theirs else ours, verdict)
        status: Status = "unknown" if not verdict.ok else "optimal" if verdict.objective == bound else "feasible"
        violations, trace = verdict.violations, [replace(own, seconds=min(own.seconds, seconds)) for own in run.trace]
        if theirs and returned is verdict:
            violations += tuple(own for own in theirs.violations if own.rule == OWN_RULE)
            is_true = (theirs.status in KEEPS_RULES) != bool(violations) and theirs.objective == verdict.objective
            status = theirs.status if is_true and bound == theirs.bound else status
            trace = trace if self._count or not is_true else _shifted(theirs, seconds) or trace
        blank = blank_result(self._problem, self._call, run, status)
        return replace(
            blank,
            objective=verdict.objective,
            bound=bound,
            seconds=seconds,
            iterations=theirs.iterations if theirs else self._count,
            measures=verdict.measures,
            trace=tuple(trace),
            violations=violations,
            schedule=schedule,
            conflict=theirs.conflict if theirs and status == "infeasible" else (),
            notes=(*(theirs.notes if theirs else ()), *blank.notes),
            rejected=verdict.rejected,
        )

    def _standing(self, bound: Bound | None, verdict: Verdict) -> Bound:
        """A bound, as far as the best schedule does not refute it."""
        claims = Claims(len(verdict.objective))
        claims.add(bound or claims.bound, self._call.method, ())
        if claims.review(verdict.objective if verdict.ok else None):
            self._run.note("a schedule lies below the bound that was claimed, so that is withdrawn")
        return claims.bound


def _rank(verdict: Verdict) -> tuple[int, ...]:
    return len(verdict.violations), *verdict.objective


def _shifted(result: Result, seconds: float) -> list[TracePoint]:
    """The trace of a run that ended at this time."""
    before = max(0.0, seconds - result.seconds)
    return [replace(own, seconds=min(seconds, round(before + own.seconds, 4))) for own in result.trace if own.objective]
