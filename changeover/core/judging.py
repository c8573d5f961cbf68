"""From a method's decisions to a checked schedule."""

from changeover.core.checker import Verdict, check
from changeover.core.indexed import Indexed
from changeover.core.schedule import Schedule
from changeover.core.timing import Batches, earliest


def judge(data: Indexed, batches: Batches, source: str) -> tuple[Schedule, Verdict]:
    """Time and check decisions. A method may miss deadlines; any other violation is its bug, and raises an error."""
    schedule = earliest(data, batches)
    verdict = check(data.problem, schedule)
    if broken := [violation for violation in verdict.violations if violation.rule != "deadline"]:
        raise RuntimeError(f"{source} broke a rule, which is a bug in Changeover: {broken[0].message}")
    return schedule, verdict
