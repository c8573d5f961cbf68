"""From a call with `extend` to its result: build the extension, solve, and check by our rules and by the user's."""

import time
from contextlib import suppress
from dataclasses import replace

from changeover import warm_up
from changeover.core.errors import InputError, UnsupportedError
from changeover.core.limits import MAX_TIME
from changeover.core.problems.derived.calendars import covering
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.supplies import refuse_shortages
from changeover.core.runs.call import Call
from changeover.core.runs.result import Result, Status, attach
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.runs.signals import stop_on_interrupt
from changeover.core.runs.starts import start_from
from changeover.core.schedules.checker import Violation
from changeover.core.schedules.judging import OWN_RULE, checking_time, vetted
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.tidying import Frozen, tidied_and_checked
from changeover.hybrid.extended import method as extended
from changeover.hybrid.matheuristics.parameters import FixAndOptimize
from changeover.kernels.engine import held_back
from changeover.methods import METHODS
from changeover.models.cp.extension import CpExtension
from changeover.models.parameters import CpSat, Mip
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.extension import SLACK, Extension, require_room_in
from changeover.models.solving.reference import Reference
from changeover.own.horizons import default_horizon, within
from changeover.run_records import blank_result

LONGER, MOST_TRIES = 4, 3
"""Where nothing fits a horizon that we chose: the factor by which it grows, and the most horizons that are tried."""
CHECKS = 8
"""About how many checks' time it takes to judge a solver's last schedule, and then the result."""


def carry_out_extended(problem: Problem, call: Call, plan: Schedule | None) -> Result:
    """Solve with the call's extension, from a plan if there is one."""
    refuse_shortages(problem.materials, problem.jobs, problem.operations)
    horizon, seconds = call.horizon or default_horizon(problem), 0.0
    for _ in range(MOST_TRIES):
        result, extension = _within(problem, replace(call, reserve=call.reserve + seconds), plan, horizon)
        seconds, horizon = seconds + result.seconds, LONGER * extension.horizon
        may_need_more = not call.horizon and (extension.timed or problem.shifts) and horizon <= _longest(call)
        if result.status != "infeasible" or not may_need_more:
            break
    return attach(replace(result, seconds=round(seconds, 4)), covering(problem, extension.horizon))


def _longest(call: Call) -> int:
    if not isinstance(call.parameters, Mip):
        return MAX_TIME
    from changeover.models.mip.method import MAX_HORIZON

    return MAX_HORIZON


def _within(problem: Problem, call: Call, plan: Schedule | None, horizon: int) -> tuple[Result, Extension]:
    relaxed = within(problem, horizon := horizon if call.horizon else min(horizon, _longest(call)))
    if call.horizon:
        require_room_in(horizon, relaxed)
    is_ready = warm_up.for_extension(call, relaxed.data, extended.searches(call.method, call.parameters))
    began = time.perf_counter()
    METHODS[call.method].load().admit(relaxed.data, call.parameters, Run(call.budget, 1))
    if isinstance(call.parameters, Mip):
        extension = _of_mip(relaxed, call, plan, horizon)
    else:
        extension = _of_cp(problem, relaxed, call, horizon)
    data, reserve = extension.relaxed.data, call.reserve + CHECKS * checking_time(problem)
    with stop_on_interrupt(call.stop):
        run = Run(call.budget, len(extension.labels), call.stop, call.progress, reserve, time.perf_counter() - began)
        method = call.method if is_ready else "cp"  # That compiles nothing, and ends at once since the call is stopped.
        outcome = extended.solve(extension, method, call.parameters, run, _start(data, call, plan))
        return _checked(extension, call, run, outcome), extension


def _of_cp(problem: Problem, relaxed: Relaxed, call: Call, horizon: int) -> Extension:
    """Rules that name a time far out get a horizon that reaches beyond it."""
    assert isinstance(call.parameters, CpSat) and call.extend
    extension = CpExtension(relaxed, horizon, call.extend, call.parameters.cp_sat)
    if not call.horizon and (named := extension.latest_named()) > (horizon // 2 if problem.shifts else SLACK):
        with suppress(InputError):  # That number was a big M, and no time.
            longer = min(MAX_TIME, horizon + named)
            return CpExtension(within(problem, longer), longer, call.extend, call.parameters.cp_sat)
    return extension


def _of_mip(relaxed: Relaxed, call: Call, plan: Schedule | None, horizon: int) -> Extension:
    from changeover.models.mip import method as mip
    from changeover.models.mip.extension import MipExtension

    assert isinstance(call.parameters, Mip) and call.extend
    if call.parameters.solver != "highs":
        raise UnsupportedError("extend works with the solver highs only; for another, solve a mip_model yourself")
    name = call.parameters.model if isinstance(call.parameters, FixAndOptimize) else call.method
    mip.admit(name, relaxed.data, call.parameters, Run(call.budget, 1))
    return MipExtension(relaxed, horizon, call.extend, name, _start(relaxed.data, call, plan))


def _start(data: Indexed, call: Call, plan: Schedule | None) -> Start | None:
    """The plan's times count too, since the user's rules may be the reason for them."""
    if plan is None:
        return None
    start, numbers = start_from(data, plan, call.fixed), data.operation_number
    holds = {numbers[entry.operation]: entry.start for entry in plan if entry.operation in numbers}
    return replace(start, batches=held_back(data, start.batches, holds))


def _checked(extension: Extension, call: Call, run: Run, outcome: Outcome) -> Result:
    data = extension.relaxed.data
    reference = Reference(data, outcome.batches)
    schedule, verdict = reference.schedule, vetted(data.problem, reference.schedule, call.method)
    violations = verdict.violations
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    if run.objective is None and verdict.ok:
        violations = (Violation(OWN_RULE, data.problem.name, "the schedule breaks a rule of your own, or the horizon"),)
    if outcome.infeasible:
        run.note(f"no schedule keeps every rule, yours included, and ends by the horizon of {extension.horizon:,}")
    if run.objective is not None:
        status = "optimal" if run.proven() else "feasible"
        # A user's rules may see any start, but not that of a setup.
        schedule, verdict = tidied_and_checked(data, schedule, verdict, Frozen(starts=data.operation_number))
    blank = blank_result(data.problem, call, run, status)
    return replace(
        blank,
        objective=run.objective or _unjudged(extension, verdict.objective),
        levels=extension.labels,
        iterations=outcome.iterations,
        measures=verdict.measures,
        violations=violations,
        schedule=schedule,
        rejected=verdict.rejected,
        settings={**blank.settings, "horizon": extension.horizon},
    )


def _unjudged(extension: Extension, objective: tuple[int, ...]) -> tuple[int, ...] | None:
    """A schedule that breaks the user's rules has no value on a level of their own."""
    ours = dict(zip(extension.relaxed.data.problem.labels(), objective, strict=True))
    return tuple(ours[label] for label in extension.labels) if ours.keys() >= set(extension.labels) else None
