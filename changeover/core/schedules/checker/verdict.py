"""What the checker finds."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Violation:
    """A broken rule.

    Attributes:
        rule: The name of the rule, such as "deadline" or "precedence".
        subject: The operation that breaks it, or for a deadline or a rejection the job.
        message: What is wrong, in words.
    """

    rule: str
    subject: str
    message: str


@dataclass(frozen=True)
class Verdict:
    """What the checker found.

    Attributes:
        violations: The rules that the schedule breaks, each a `Violation`.
        measures: The value of each measure, over the operations that the schedule places.
        objective: The value of each level.
        rejected: The optional jobs that the schedule leaves out.
    """

    violations: tuple[Violation, ...]
    measures: Mapping[str, int]
    objective: tuple[int, ...]
    rejected: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the schedule keeps every rule."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok
