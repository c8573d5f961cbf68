"""A schedule beside the plan before it: what has moved, and what that does to each job's promised date."""

from collections.abc import Iterable
from dataclasses import dataclass

from changeover.core.problems.parts.items import Job
from changeover.core.schedules.schedule import Entry, completions
from changeover.report.view import Step, View, lateness

MOVED, SHIFTED, NEW = "moved", "shifted", "new"
BECAME_LATE, NO_LONGER_LATE, NEW_AND_LATE, STILL_LATE = "became late", "no longer late", "new, late", "still late"
_URGENCY = (BECAME_LATE, NEW_AND_LATE, NO_LONGER_LATE, NEW, STILL_LATE, "")


@dataclass(frozen=True, slots=True)
class Move:
    """An operation that is `MOVED` or `SHIFTED`, and where it was."""

    kind: str
    step: Step
    was: Entry


@dataclass(frozen=True, slots=True)
class Promise:
    """A job's completion in the two plans, and whether it `was_late` in the first."""

    job: Job
    before: int | None
    after: int
    was_late: bool

    @property
    def verdict(self) -> str:
        """What has become of its lateness; empty if it was and is on time."""
        is_late = bool(lateness(self.job, self.after))
        if self.before is None:
            return NEW_AND_LATE if is_late else NEW
        if self.was_late:
            return STILL_LATE if is_late else NO_LONGER_LATE
        return BECAME_LATE if is_late else ""

    @property
    def due(self) -> int | None:
        """The earlier of the job's dates."""
        return self.job.first_date

    @property
    def slip(self) -> int | None:
        """How much later it is complete than it was."""
        return None if self.before is None else self.after - self.before


class Comparison:
    """A result beside the plan before it.

    It is empty, and false, for a result that does not hold the plan before it. What matters most stands first.
    """

    def __init__(self, view: View) -> None:
        changes, previous = view.result.changes, view.result.previous
        self.was = {entry.operation: entry for entry in reversed(previous)} if changes else {}
        self.kinds: dict[str, str] = {}
        """By operation, for those that are moved, shifted or new."""
        self.moves: list[Move] = []
        self.promises: list[Promise] = []
        self.declined: list[str] = []
        """The jobs that the plan before had, and this one has not."""
        if not changes or not previous:
            return
        work = zip(view.problem.jobs, view.data.operations_of, strict=True)
        names = [operation.name for operation in view.problem.operations]
        self.declined = [
            j.name for j, own in work if j.name in view.rejected and all(names[o] in self.was for o in own)
        ]
        self.kinds |= {step.entry.operation: NEW for step in view.steps if step.entry.operation not in self.was}
        self.kinds |= dict.fromkeys(changes.moved_operations, MOVED) | dict.fromkeys(
            changes.shifted_operations, SHIFTED
        )
        old = [(step, self.was[step.entry.operation]) for step in view.steps if step.entry.operation in self.was]
        self.moves = sorted(
            (Move(kind, step, was) for step, was in old if (kind := self.kinds.get(was.operation))),
            key=lambda move: (move.kind != MOVED, move.step.entry.start),
        )
        before = completions((step.jobs, was.end) for step, was in old)
        # Where the old dates are not known, both plans are judged by today's.
        late = (job.name for job, _ in view.completions if job.name in before and lateness(job, before[job.name]))
        were_late = set(late if changes.late_before is None else changes.late_before)
        self.promises = sorted(
            (Promise(job, before.get(job.name), end, job.name in were_late) for job, end in view.completions),
            key=lambda promise: (_URGENCY.index(promise.verdict), -abs(promise.slip or 0), promise.after),
        )

    def __bool__(self) -> bool:
        return bool(self.was)

    def jobs(self, verdicts: Iterable[str]) -> list[str]:
        """The names of the jobs with one of these verdicts."""
        return [promise.job.name for promise in self.promises if promise.verdict in verdicts]
