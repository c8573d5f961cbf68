"""Just in time: a punctual plan first, and from that one in which orders end with their safety and no sooner."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from changeover.core.problems.parts.objective import EARLINESS
from changeover.core.problems.problem import Problem, counts_earliness
from changeover.core.runs.call import Call
from changeover.core.runs.result import KEEPS_RULES, Result, problem_of, whole_plan
from changeover.core.runs.watcher import Watcher
from changeover.core.schedules.judging import checking_time
from changeover.core.schedules.schedule import Schedule, completions_in
from changeover.formats.findings import some
from changeover.replanning.changes import with_plan_of

FIRST_SHARE = 0.6
"""The budget's share for punctuality alone. What is not used of it goes to the safety and to the waiting."""
CarryOut = Callable[[Problem, Call, Schedule | None, int | None, Fraction | None], Result]


def just_in_time(
    carry_out: CarryOut, problem: Problem, call: Call, plan: Schedule | None, now: int | None, cost: Fraction | None
) -> Result:
    """What `carry_out` does for any other problem. The safety never makes an order late, or later."""
    budget = call.budget
    first = carry_out(problem, replace(call, budget=budget.share(FIRST_SHARE)), plan, now, cost)
    if first.status not in KEEPS_RULES:
        return first
    problem, left = (
        problem_of(first) or problem,
        budget.iterations and budget.iterations - int(FIRST_SHARE * budget.iterations),
    )
    second = replace(
        call,
        budget=replace(budget, iterations=left),
        reserve=call.reserve + first.seconds + checking_time(problem),
        progress=call.progress if isinstance(call.progress, Watcher) else None,
    )
    found = carry_out(_aimed(problem, first.schedule), second, whole_plan(first.schedule, first.departed), now, cost)
    best, seconds = found if found.status in KEEPS_RULES else first, first.seconds + found.seconds
    settings = {**first.settings, "time_limit": budget.time_limit, "iterations": budget.iterations}
    first = replace(first, seconds=round(seconds, 4), settings=settings)
    return with_plan_of(best, first, problem, _safety_notes(problem, best.schedule))


def _aimed(problem: Problem, punctual: Schedule) -> Problem:
    """Each order is due its safety sooner, pays for being earlier still, and may end no later than it now has to."""
    ends, is_priced, jobs = completions_in(punctual, problem.operations), counts_earliness(problem), []
    for job in problem.jobs:
        if (date := job.first_date) is not None:
            latest = max(0, date, ends.get(job.name, 0))
            deadline = latest if job.deadline is None else min(latest, job.deadline)
            weight = job.earliness_weight if is_priced else 1
            job = replace(job, due=date - (problem.just_in_time or 0), deadline=deadline, earliness_weight=weight)
        jobs.append(job)
    added = [{name: 1} for name in ("total_tardiness", EARLINESS) if all(name not in own for own in problem.objective)]
    return replace(problem, jobs=tuple(jobs), objective=(*problem.objective, *added), just_in_time=0)


def _safety_notes(problem: Problem, schedule: Schedule) -> list[str]:
    """A note on the orders that end on time, but inside their safety, if there are any."""
    ends = completions_in(schedule, problem.operations)
    dated = ((job.name, date) for job in problem.jobs if (date := job.first_date) is not None and job.name in ends)
    close = [name for name, date in dated if date - (problem.just_in_time or 0) < ends[name] <= date]
    return [f"on time, but with less than the whole safety: {some(close)}"] if close else []
