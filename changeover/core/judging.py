"""From a method's decisions to a checked schedule."""

from collections.abc import Iterable

from changeover.core.checker import Verdict, Violation, check
from changeover.core.indexed import Indexed
from changeover.core.problem import Problem
from changeover.core.schedule import Schedule
from changeover.core.timing import Batches, earliest

CHECKING_TIME, LINK_TIME = 30e-6, 7e-6
"""Seconds for each operation, and for each link, that timing and checking take, with a margin for a slow machine."""


def checking_time(problem: Problem) -> float:
    """The seconds to leave of a time limit for `judge`."""
    return sum(CHECKING_TIME + LINK_TIME * len(operation.after) for operation in problem.operations)


def faults(violations: Iterable[Violation]) -> list[Violation]:
    """Those that no method may commit: all but missed deadlines."""
    return [violation for violation in violations if violation.rule != "deadline"]


def vetted(problem: Problem, schedule: Schedule, source: str) -> Verdict:
    """Check a schedule of our own making. A fault in it is the bug of `source`, and raises an error."""
    verdict = check(problem, schedule)
    if broken := faults(verdict.violations):
        raise RuntimeError(f"{source} broke a rule, which is a bug in Changeover: {broken[0].message}")
    return verdict


def judge(data: Indexed, batches: Batches, source: str) -> tuple[Schedule, Verdict]:
    """Time and vet decisions."""
    schedule = earliest(data, batches)
    return schedule, vetted(data.problem, schedule, source)
