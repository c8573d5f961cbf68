"""How a schedule differs from the plan before it."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from changeover.core.problems.parts.commitments import in_order
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Changes, Result, TracePoint, attach
from changeover.core.schedules.judging import vetted
from changeover.core.schedules.schedule import DONE, Schedule


def moved(problem: Problem, plan: Schedule, schedule: Schedule, kept: Collection[str] = ()) -> list[str]:
    """The fewest operations whose removal makes the orders of both schedules equal. Those `kept` do not count."""
    places = {entry.operation: (entry.machine, rank) for rank, entry in reversed(list(enumerate(plan)))}
    unlimited = {machine.name for machine in problem.machines if machine.unlimited}
    shared = [entry for entry in schedule if entry.operation in places and entry.operation not in kept]
    lines: dict[tuple[str, str], list[str]] = {}
    for entry in (entry for entry in shared if entry.machine == places[entry.operation][0]):
        lines.setdefault((entry.machine, entry.operation * (entry.machine in unlimited)), []).append(entry.operation)
    unmoved = {line[position] for line in lines.values() for position in in_order([places[name][1] for name in line])}
    return [entry.operation for entry in shared if entry.operation not in unmoved]


def changes(
    problem: Problem,
    plan: Schedule,
    schedule: Schedule,
    before: tuple[int, ...],
    repaired: bool,
    kept: Collection[str] = (),
) -> Changes:
    """`before` is the plan's objective, and `kept` are the operations that had begun. Finished work is never added."""
    old, others = {entry.operation: entry for entry in reversed(plan)}, moved(problem, plan, schedule, kept)
    pairs = [(old[entry.operation], entry) for entry in schedule if entry.operation in old]
    settled = {*others, *kept}
    return Changes(
        moved=sum((was.machine, was.start) != (now.machine, now.start) for was, now in pairs),
        reassigned=sum(was.machine != now.machine for was, now in pairs),
        added=sum(entry.operation not in old and entry.past != DONE for entry in schedule),
        removed=len(old) - len(pairs),
        frozen=sum(entry.operation in kept for entry in schedule),
        repaired=repaired,
        before=before,
        moved_operations=tuple(others),
        shifted_operations=tuple(
            now.operation for was, now in pairs if was.start != now.start and now.operation not in settled
        ),
    )


def changes_with(problem: Problem, result: Result, schedule: Schedule) -> Changes | None:
    """A result's changes, if it has any, for another schedule in place of its own."""
    if (found := result.changes) is None:
        return None
    begun = {entry.operation for entry in schedule if entry.past}
    return changes(problem, result.previous, schedule, found.before, found.repaired, begun)


def with_plan_of(chosen: Result, first: Result, problem: Problem, notes: Iterable[str]) -> Result:
    """The first result, whose bounds hold, with the schedule of one that was chosen for another goal.

    The first result's status and trace stand only if the chosen schedule is valid and has the same value.
    """
    verdict = vetted(problem, chosen.schedule, first.method)
    result = replace(
        first,
        objective=verdict.objective,
        measures=verdict.measures,
        violations=verdict.violations,
        schedule=chosen.schedule,
        departed=chosen.departed,
        rejected=verdict.rejected,
        changes=changes_with(problem, first, chosen.schedule),
        notes=(*first.notes, *notes),
    )
    if not verdict.ok:
        result = replace(result, status="unknown", trace=())
    elif first.violations or verdict.objective != first.objective:
        point = TracePoint(first.seconds, verdict.objective, first.bound, first.method)
        result = replace(result, status="feasible", trace=(point,))
    return attach(result, problem)
