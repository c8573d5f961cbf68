"""What the checker finds."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Violation:
    """A broken rule. `subject` names the operation that breaks it, or for a deadline or a rejection the job."""

    rule: str
    subject: str
    message: str


@dataclass(frozen=True)
class Verdict:
    """What the checker found. The measures cover the operations that the schedule places."""

    violations: tuple[Violation, ...]
    measures: Mapping[str, int]
    objective: tuple[int, ...]
    rejected: tuple[str, ...] = ()
    """The optional jobs that it leaves out."""

    @property
    def ok(self) -> bool:
        """Whether the schedule keeps every rule."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok
