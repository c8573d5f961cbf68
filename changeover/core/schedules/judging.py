"""From a method's decisions to a checked schedule."""

from collections.abc import Iterable
from itertools import chain

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.schedules.checker import Verdict, Violation, check
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.core.schedules.timing import Batches, earliest

CHECKING_TIME, LINK_TIME = 30e-6, 7e-6
"""Seconds for each operation, and for each link, that timing and checking take, with a margin for a slow machine."""


def checking_time(problem: Problem) -> float:
    """The seconds to leave of a time limit for `judge`."""
    return sum(CHECKING_TIME + LINK_TIME * len(operation.after) for operation in problem.operations)


def faults(violations: Iterable[Violation]) -> list[Violation]:
    """Those that no method may commit: all but missed deadlines and pins, which a method has yet to meet."""
    return [violation for violation in violations if violation.rule not in ("deadline", "pin")]


def vetted(problem: Problem, schedule: Schedule, source: str) -> Verdict:
    """Check a schedule of our own making. A fault in it is the bug of `source`, and raises an error."""
    verdict = check(problem, schedule)
    if broken := faults(verdict.violations):
        raise RuntimeError(f"{source} broke a rule, which is a bug in Changeover: {broken[0].message}")
    return verdict


def judge(data: Indexed, batches: Batches, source: str) -> tuple[Schedule, Verdict]:
    """Time and vet decisions. Under commitments, the verdict has the missed pins and the cost of the moves."""
    schedule = earliest(data, batches)
    verdict = vetted(data.problem, schedule, source)
    if data.problem.commitments:
        missed = tuple(
            Violation("pin", name, f"{name} cannot start where it is pinned") for name in unpinned(data, schedule)
        )
        objective = data.priced(verdict.objective, map(chain.from_iterable, batches))
        verdict = Verdict(verdict.violations + missed, verdict.measures, objective)
    return schedule, verdict


def unpinned(data: Indexed, schedule: Iterable[Entry]) -> list[str]:
    """The operations that miss their pins."""
    pins = data.commitments.pins
    return [entry.operation for entry in schedule if pins.get(entry.operation, entry.start) != entry.start]
