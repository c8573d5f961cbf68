"""From a method's decisions to a checked schedule."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from changeover.core.memory import without_collection
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.schedules.checker import Verdict, Violation, check
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.core.schedules.timing import Batches, earliest

CHECKING_TIME, LINK_TIME, CHOICE_TIME = 30e-6, 7e-6, 30e-6
"""Seconds for each operation, link and choice that timing and checking take, with a margin for a slow machine."""
OBSTACLES = ("max_lag", "resource", "held", "same_machine", "same_order", "forbidden", "material")
"""The rules whose breach leaves a schedule that cannot be worked."""
OWN_RULE = "extension"
"""Stands for all that a user has added to a model."""
MAY_MISS = ("deadline", "pin", "overtaken", OWN_RULE, *OBSTACLES)
"""The rules that a method may not have met yet, since it can be hard or impossible to find a schedule that does."""


def checking_time(problem: Problem) -> float:
    """The seconds to leave of a time limit for `judge`."""
    crews = any(entry.uses or entry.one_of for entry in problem.setups)
    return sum(
        CHECKING_TIME
        + LINK_TIME * (len(operation.after) + len(operation.uses) + len(operation.takes) + len(operation.gives) + crews)
        + CHOICE_TIME * bool(operation.one_of or operation.modes)
        for operation in problem.operations
    )


def faults(violations: Iterable[Violation]) -> list[Violation]:
    """The violations that no method may commit."""
    return [violation for violation in violations if violation.rule not in MAY_MISS]


def is_workable(violations: Iterable[Violation]) -> bool:
    """Whether a schedule could be worked as it stands: it is at most too late."""
    return all(violation.rule == "deadline" for violation in violations)


def vetted(problem: Problem, schedule: Schedule, source: str) -> Verdict:
    """Check a schedule of our own making. A fault in it is the bug of `source`, and raises an error."""
    verdict = check(problem, schedule)
    if broken := faults(verdict.violations):
        raise RuntimeError(f"{source} broke a rule, which is a bug in Changeover: {broken[0].message}")
    return verdict


@without_collection()
def judge(data: Indexed, batches: Batches, source: str) -> tuple[Schedule, Verdict]:
    """Time and vet decisions. Under commitments, the verdict has the missed pins and the cost of the moves."""
    schedule = earliest(data, batches)
    verdict = vetted(data.problem, schedule, source)
    if data.problem.commitments:
        missed = tuple(
            Violation("pin", name, f"{name} cannot start where it is pinned") for name in unpinned(data, schedule)
        )
        objective = data.priced(verdict.objective, map(chain.from_iterable, batches))
        verdict = replace(verdict, violations=verdict.violations + missed, objective=objective)
    return schedule, verdict


def unpinned(data: Indexed, schedule: Iterable[Entry]) -> list[str]:
    """The operations that miss their pins."""
    pins = data.commitments.pins
    return [entry.operation for entry in schedule if pins.get(entry.operation, entry.start) != entry.start]
