"""A result as the answer to a given plan: what has changed, and the frozen part put back in front."""

from dataclasses import replace

from changeover.core.checker import check
from changeover.core.freezing import Freeze
from changeover.core.indexed import Indexed
from changeover.core.judging import faults, vetted
from changeover.core.result import Bound, Changes, Result, TracePoint
from changeover.core.schedule import Schedule
from changeover.core.starts import repaired, usable
from changeover.core.timing import earliest


def baseline(data: Indexed, plan: Schedule, freeze: Freeze | None = None) -> tuple[tuple[int, ...], bool]:
    """The objective of a plan, and whether it had to be repaired to have one."""
    verdict = check(data.problem, plan)
    if not faults(verdict.violations):
        return verdict.objective, False
    mended = freeze.whole(None) if freeze else earliest(data, repaired(data, usable(data, plan)))
    return check(data.problem, mended).objective, True


def changes(plan: Schedule, schedule: Schedule, before: tuple[tuple[int, ...], bool], frozen: int = 0) -> Changes:
    """How a schedule differs from a plan, given the plan's `baseline`."""
    old = {entry.operation: entry for entry in reversed(plan)}
    pairs = [(old[entry.operation], entry) for entry in schedule if entry.operation in old]
    return Changes(
        moved=sum((was.machine, was.start) != (now.machine, now.start) for was, now in pairs),
        reassigned=sum(was.machine != now.machine for was, now in pairs),
        added=len(schedule) - len(pairs),
        removed=len(old) - len(pairs),
        frozen=frozen,
        repaired=before[1],
        before=before[0],
    )


def as_whole(freeze: Freeze, point: TracePoint, bound: Bound) -> TracePoint:
    """A point in the trace of the rest, as one of the whole problem."""
    return replace(point, objective=point.objective and freeze.estimate(point.objective), bound=bound)


def thawed(freeze: Freeze, rest: Result, bound: Bound) -> Result:
    """The result of the whole problem from that of the rest.

    What was proven about the rest holds only around the frozen part, so it goes into a note. `bound` is the problem's.
    """
    schedule = freeze.whole(rest.schedule)
    verdict = vetted(freeze.data.problem, schedule, "freezing")
    notes, trace, conflict = [*freeze.notes, *rest.notes], [], freeze.overdue
    if verdict.ok:
        points = [as_whole(freeze, point, bound) for point in rest.trace]
        values = {point.objective: point for point in reversed(points) if point.objective}
        trace = [point for value, point in reversed(values.items()) if value > verdict.objective]
        trace.append(values.get(verdict.objective) or TracePoint(rest.seconds, verdict.objective, bound, rest.method))
        trace.sort(key=lambda point: point.seconds)
        exact = rest.objective is None or freeze.estimate(rest.objective) == verdict.objective
        if rest.status == "optimal" and freeze.seamless and exact:
            notes.append("no better schedule exists around the frozen part")
    elif not conflict and freeze.seamless:
        conflict = rest.conflict
    if conflict:
        notes.append("around the frozen part, no schedule meets every deadline")
    return replace(
        rest,
        status="unknown" if not verdict.ok else "optimal" if verdict.objective == bound else "feasible",
        objective=verdict.objective,
        bound=bound,
        measures=verdict.measures,
        trace=tuple(trace),
        violations=verdict.violations,
        schedule=schedule,
        conflict=conflict,
        notes=tuple(notes),
    )
