"""Seeing a run's best schedule while the run goes on."""

from collections.abc import Callable

from changeover.core.runs.result import TracePoint
from changeover.core.schedules.schedule import Schedule


class Watcher:
    """Pass it as `progress`. A schedule is only timed when it is asked for, in the thread that asks."""

    def __init__(self) -> None:
        self.objective: tuple[int, ...] | None = None
        """The best so far."""
        self.best: Callable[[], Schedule | None] | None = None
        """Set once the method's clock runs. It times the best schedule so far, which is not yet checked.

        `auto`, `search`, the exact methods and the matheuristics tell theirs.
        """

    def __call__(self, point: TracePoint) -> None:
        self.objective = point.objective
