"""The best schedule under a user's rules. Our checker judges ours, and the user's own model judges theirs."""

from collections.abc import Collection

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent, overdue
from changeover.core.runs.run import Run
from changeover.core.schedules.timing import Batches, TimedBatches
from changeover.kernels.engine import held_back
from changeover.models.solving.extension import Extension, Solution
from changeover.models.solving.reference import Reference


class ExtendedIncumbent(Incumbent):
    """The best schedule under a user's rules, by the user's levels. While a schedule breaks a rule, they are all 0."""

    def __init__(self, extension: Extension, run: Run, batches: Batches, source: str) -> None:
        self._extension = extension
        self.valid_offers = 0
        """How many of the schedules offered have kept every rule, whether or not they were the best."""
        super().__init__(extension.relaxed.data, run, batches, source)

    def offer(self, batches: Batches, source: str) -> None:
        """A solver leaves work at any time that it may have. So what the user's rules leave alone is tried early."""
        own = self._judged(batches)
        if isinstance(batches, TimedBatches) and (not self.rank or own[0][0] or own[0] <= self.rank):
            own = min(
                self._judged(_closed_up(self._data, batches, self._extension.timed)), own, key=lambda pair: pair[0]
            )
        self.valid_offers += not own[0][0]
        self._keep(*own, source, ties=not own[0][0])

    def _judged(self, batches: Batches) -> tuple[tuple[int, ...], Batches]:
        reference = Reference(self._data, batches)
        verdict, unknown = reference.verdict, (0,) * len(self._extension.labels)
        if not verdict.ok:
            return (1 + overdue(self._data, reference.schedule, verdict.violations), *unknown), batches
        is_in_time = max(reference.end) <= self._extension.horizon
        if not is_in_time or (judgement := self._extension.judge(reference)) is None:
            return (1, *unknown), batches
        zeros = [0] * len(reference.end)
        timed = batches if isinstance(batches, TimedBatches) else TimedBatches(batches, zeros, zeros)
        return (0, *judgement.objective), Solution(timed, judgement.values)


def _closed_up(data: Indexed, batches: TimedBatches, timed: Collection[int]) -> Batches:
    early = held_back(data, batches, {o: batches.starts[o] for o in timed})
    return Solution(early, batches.values) if isinstance(batches, Solution) else early
