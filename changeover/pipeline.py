"""The one way from a call to its result: prepare, run, time, check, explain."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

from changeover import warm_up
from changeover.core.errors import InputError, UnsupportedError
from changeover.core.problems.derived.calendars import covering, covering_work, week_length, without_shifts
from changeover.core.problems.derived.remaining import binding_steps, in_state, to_plan, to_replan
from changeover.core.problems.features import COUPLING, decides_times, features
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.progress import FINISHED, STARTED
from changeover.core.problems.problem import Problem, has_begun, impossible_work
from changeover.core.problems.validation.supplies import refuse_shortages
from changeover.core.runs.call import Call, Task
from changeover.core.runs.result import Result, Status, attach
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.runs.signals import stop_on_interrupt
from changeover.core.runs.starts import start_from
from changeover.core.runs.watcher import Watcher
from changeover.core.schedules.dispatch import dispatch
from changeover.core.schedules.judging import checking_time, judge, vetted
from changeover.core.schedules.schedule import Schedule, bare, rejected_in, with_rejected
from changeover.core.schedules.tidying import extra_checks, tidied_and_checked
from changeover.core.schedules.timing import earliest
from changeover.formats.findings import some
from changeover.kernels.engine import with_times
from changeover.methods import choose, find
from changeover.models.parameters import Cp, warm_start_of
from changeover.models.quick_bounds.measures import fast_bound
from changeover.replanning.changes import changes
from changeover.replanning.just_in_time import just_in_time
from changeover.replanning.past import refuse_future
from changeover.replanning.replan import Replan, improving
from changeover.replanning.waiting import waiting_work
from changeover.run_records import blank_result

STALLED_WEEKS = 2
"""Shifts repeat every week, so work that has found no time in this many weeks will find none."""
PROOF_BEFORE_COMPILING = 1.5
"""The seconds that CP-SAT gets on a small problem, before `auto` waits for the compiler."""
MAX_DECLINED_NOTES = 10
"""The most operations that can never run which a result explains. It lists all rejected jobs in any case."""


def carry_out(problem: Problem, call: Call, plan: Schedule | None, now: int | None, cost: Fraction | None) -> Result:
    """Solve, from a plan if there is one. `now` makes its past a fact, and `cost` is that of a move."""
    if call.extend:
        return _extended(problem, call, plan, now)
    if problem.just_in_time is not None and "start" in find(call.method).handles:
        return just_in_time(_in_passes, problem, call, plan, now, cost)
    return _in_passes(problem, call, plan, now, cost)


def _extended(problem: Problem, call: Call, plan: Schedule | None, now: int | None) -> Result:
    """A replan and just in time hand a method other problems than the user's, of which an extension knows nothing."""
    from changeover.own.extending import carry_out_extended

    if now is not None or any(entry.pinned for entry in plan or ()):
        cure = "state the past and the pins as constraints in it, or leave it out"
        raise UnsupportedError(f"extend does not go with freeze_until, pins, or a wait behind finished work; {cure}")
    if problem.just_in_time is not None:
        raise UnsupportedError("extend does not go with just_in_time; make the waiting a level of your own")
    return carry_out_extended(problem, call, plan)


def _in_passes(problem: Problem, call: Call, plan: Schedule | None, now: int | None, cost: Fraction | None) -> Result:
    """Methods see the shifts only as far as they are written out, and are free beyond.

    Bounds hold all the same. So a schedule that reaches further takes another pass.
    """
    problem = covering_work(problem, now, (entry.end for entry in plan or ()))
    watcher = call.progress if isinstance(call.progress, Watcher) else None
    result = _one_pass(problem, _prepare(problem, call, plan, now, cost), watcher)
    reached = None
    while problem.shifts and result.measures["makespan"] > problem.shifts.until:
        _refuse_stalled(problem, result.schedule, reached)
        reached = result.measures["makespan"]
        problem, spent = covering(problem, 2 * result.measures["makespan"]), result.seconds
        task = _prepare(problem, replace(call, reserve=spent), plan, now, cost)
        if plan is None and "start" in find(call.method).handles:
            task = task._replace(start=result.schedule)
        result = _one_pass(problem, task, watcher)
        result = replace(result, seconds=round(spent + result.seconds, 4))
    faults = impossible_work(problem).items()
    declined = (f"operation {name!r} can never run, so its jobs are declined: {fault}" for name, fault in faults)
    return attach(replace(result, notes=(*result.notes, *islice(declined, MAX_DECLINED_NOTES))), problem)


def carry_out_remaining(problem: Problem, call: Call, plan: Schedule | None) -> Result:
    """Solve what the problem's progress leaves to do, from a plan if there is one. Its measures are of that work."""
    if not has_begun(problem):
        return carry_out(problem, call, plan, None, Fraction(0))
    began, binding = time.perf_counter(), binding_steps(problem)
    left, finished = to_plan(problem, binding), {operation.name for operation in in_state(problem, FINISHED)}
    if left is None:
        result = _empty_result(problem, call)
    else:
        # Only a replan knows how to keep a past, so the steps that still bind make this one.
        now = max(0, *binding.values()) if binding else None
        if plan is not None:
            ahead = [e for e in plan if e.operation not in finished and (now is None or e.start >= now)]
            plan = with_rejected(ahead, rejected_in(plan)) if ahead or not plan else None
        reserve = call.reserve + time.perf_counter() - began + checking_time(problem)
        inner = replace(call, fixed=tuple(name for name in call.fixed if name not in finished), reserve=reserve)
        result = carry_out(left, inner, (plan or ()) if binding else plan, now, Fraction(0))
    measures = vetted(problem, result.schedule, call.method).measures
    return attach(replace(result, measures=measures, notes=(*_progress_notes(problem), *result.notes)), problem)


def carry_out_replan(problem: Problem, call: Call, plan: Schedule, now: int, cost: Fraction | None) -> Result:
    """Replan at `now`. Finished work that the plan does not hold is left out, as `carry_out_remaining` leaves it."""
    began, planned = time.perf_counter(), {entry.operation for entry in plan}
    absent = dict.fromkeys(own.name for own in in_state(problem, FINISHED) if own.name not in planned)
    waiting = waiting_work(problem, plan, now)
    if not absent and not waiting:
        return carry_out(problem, call, plan, now, cost)
    for operation in problem.operations:
        if operation.progress and (operation.name in absent or operation.name in waiting):
            refuse_future(problem, operation.name, operation.progress, now)
    if (left := to_replan(problem, planned, waiting)) is None:
        result = _empty_result(problem, call)
        found = changes(problem, plan, (), result.objective or (), False) if plan else None
        settings = {**result.settings, "freeze_until": now}
        result = replace(result, settings=settings, changes=found, previous=tuple(map(bare, plan)))
    else:
        reserve = call.reserve + time.perf_counter() - began + checking_time(problem)
        inner = replace(call, fixed=tuple(name for name in call.fixed if name not in absent), reserve=reserve)
        result = carry_out(left, inner, plan, now, cost)
    measures = vetted(problem, result.schedule, call.method).measures
    notes = [_finished_note(absent)] if absent else []
    if waiting:
        notes.append(f"started work waits for other work on its machine, and takes its time left: {some(waiting)}")
    return attach(replace(result, measures=measures, notes=(*notes, *result.notes)), problem)


def _empty_result(problem: Problem, call: Call) -> Result:
    """The result of a problem in which all work is finished."""
    nothing = vetted(problem, (), call.method).objective
    blank = blank_result(problem, call, Run(call.budget, len(nothing)), "optimal")
    return replace(blank, objective=nothing, bound=nothing)


def _finished_note(names: Iterable[str]) -> str:
    return f"finished work is left out of the plan and its measures: {some(names)}"


def _progress_notes(problem: Problem) -> Iterator[str]:
    if finished := in_state(problem, FINISHED):
        yield _finished_note(own.name for own in finished)
    if started := in_state(problem, STARTED):
        yield (
            f"started work is planned for its time left, or in full where none is reported: "
            f"{some(own.name for own in started)}; `replan` keeps it running where it is"
        )


def _refuse_stalled(problem: Problem, schedule: Schedule, reached: int | None) -> None:
    """Work that fits no week of the shifts stands behind them, however far they are written out."""
    if reached is not None and features(problem) & COUPLING:
        from changeover.hybrid.obstacles import stalled

        idle = STALLED_WEEKS * week_length(problem)
        if cause := stalled(Indexed(problem), schedule, reached, idle):
            raise InputError(f"in weeks of an idle plant, {cause}; lengthen a shift or a wait, or split the work")


def _prepare(problem: Problem, call: Call, plan: Schedule | None, now: int | None, cost: Fraction | None) -> Task:
    plain = without_shifts(problem)
    if plan is None:
        return Task(plain, call, None, lambda result: result)
    if decides_times(plain):
        warm_up.for_reading_plans(call)
    if now is None and not any(entry.pinned for entry in plan):
        return improving(plain, call, plan)
    return Replan(plain, problem.shifts, plan, now, cost).task(call)


def _one_pass(problem: Problem, task: Task, watcher: Watcher | None) -> Result:
    call = task.call
    if task.problem is None:
        return task.explain(blank_result(problem, call, Run(call.budget, len(problem.objective)), "optimal"))
    began = time.perf_counter()
    refuse_shortages(task.problem.materials, task.problem.jobs, task.problem.operations)
    data, method = Indexed(task.problem), choose(call.method, task.problem)
    spent = time.perf_counter() - began
    if call.method == "auto" and (proven := _proven_without_compiling(problem, data, task)):
        return proven
    if not warm_up.for_call(call, data):
        return task.explain(_without_search(data, task))
    code = method.load()
    with stop_on_interrupt(call.stop):
        checks = method.checks + extra_checks(problem)
        reserve = call.reserve + checking_time(data.problem) * checks
        run = Run(call.budget, len(problem.objective), call.stop, call.progress, reserve, spent)
        if watcher:
            whole = task.whole or partial(earliest, data)
            watcher.best = lambda: None if (batches := run.decisions()) is None else whole(batches)
        code.admit(data, call.parameters, run)
        outcome = code.run(data, call.parameters, run, _first_schedule(data, task, run))
        only_late = True
        if data.decides_times and run.objective is None:
            from changeover.hybrid.obstacles import examined

            outcome, only_late = examined(data, run, outcome)
        if outcome.infeasible and only_late:
            from changeover.hybrid.deadlines import explain

            outcome = explain(data, run, outcome)
        return task.explain(_timed_and_checked(data, task, run, outcome))


def _proven_without_compiling(problem: Problem, data: Indexed, task: Task) -> Result | None:
    """The result of a short run of CP-SAT if it proves optimality, and otherwise None.

    While kernels are yet to be compiled, it may prove a small problem far sooner. A failed attempt is not reported.
    """
    call, budget = task.call, task.call.budget
    if budget.iterations is not None or not budget.time_limit or not warm_up.can_be_spared(call, data):
        return None
    brief = replace(budget, time_limit=min(budget.time_limit, PROOF_BEFORE_COMPILING))
    trial = replace(
        call, method="cp", parameters=Cp(cp_sat=getattr(call.parameters, "cp_sat", "")), budget=brief, progress=None
    )
    found = _one_pass(problem, task._replace(call=trial, explain=lambda result: result), None)
    if found.status != "optimal":
        return None
    if call.progress:
        for point in found.trace:
            call.progress(point)
    asked = blank_result(problem, call, Run(budget, len(problem.objective)), "optimal")
    labels = {name: getattr(asked, name) for name in ("method", "settings", "parameters", "versions")}
    return task.explain(replace(found, **labels))


def _without_search(data: Indexed, task: Task) -> Result:
    """The start, or else a plain dispatch, for a run that is stopped before its kernels are compiled."""
    run = Run(task.call.budget, len(data.problem.objective))
    run.note("it was stopped while compiling, so nothing was searched")
    batches = dispatch(data) if task.start is None else start_from(data, task.start, task.call.fixed).batches
    if data.decides_times and warm_up.can_time():
        batches = with_times(data, batches, bool(task.call.fixed))
    return _timed_and_checked(data, task, run, Outcome(batches))


def _first_schedule(data: Indexed, task: Task, run: Run) -> Start | None:
    """What the method starts from, if anything. The fast bound comes first, so that a search can stop at it."""
    start = None if task.start is None else start_from(data, task.start, task.call.fixed)
    run.prove(fast_bound(data), "bound")
    if data.decides_times and start:
        start = replace(start, batches=with_times(data, start.batches, bool(start.fixed)))
    if data.problem.commitments and start and task.start is not None:
        from changeover.hybrid.opening import opening

        start = opening(data, run, start, task.start)
    if seconds := warm_start_of(task.call.parameters):
        from changeover.hybrid.warm_starts import searched_start

        start = searched_start(data, run, start, seconds)
    return start


def _timed_and_checked(data: Indexed, task: Task, run: Run, outcome: Outcome) -> Result:
    call = task.call
    schedule, verdict = judge(data, outcome.batches, call.method)
    if run.objective is not None and (not verdict.ok or verdict.objective > run.objective):
        claim = f"{call.method} claimed {run.objective} for {verdict.objective}"
        raise RuntimeError(f"{claim}, which is a bug in Changeover")
    if task.whole is None:
        schedule, verdict = tidied_and_checked(data, schedule, verdict)
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    if verdict.ok:
        run.improve(verdict.objective, call.method)
        status = "optimal" if run.proven() else "feasible"
    return replace(
        blank_result(data.problem, call, run, status),
        objective=verdict.objective,
        iterations=outcome.iterations,
        measures=verdict.measures,
        violations=verdict.violations,
        schedule=schedule,
        conflict=outcome.conflict,
        rejected=verdict.rejected,
    )
