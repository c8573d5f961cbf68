"""Work of `auto` that takes one core, beside the search. With one worker, the two take turns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Run
from changeover.models.relaxation_bounds import portfolio

ALONE = 0.5
"""With one worker, such work gets this share of the time that it would have had beside the search."""


class Sidework:
    """A part that fails gets no further turn."""

    def __init__(self, data: Indexed, run: Run) -> None:
        self._data, self._run = data, run
        self.failed: set[str] = set()

    @contextmanager
    def guard(self, name: str) -> Iterator[None]:
        """Note a part's failure, and go on. An error in the caller's own `progress` still ends the run."""
        try:
            yield
        except Exception as error:
            if error is self._run.progress_error:
                raise
            self.failed.add(name)
            self._run.note(f"{name} failed ({type(error).__name__}: {error}); the run went on without it")

    def beside(self, run: Run, name: str, work: Callable[[Run], None]) -> None:
        """Have the search on a run do this work too, before one of its workers joins in."""

        def guarded(share: float) -> None:
            with self.guard(name):
                work(run.share(share, 0))

        if run.budget.workers > 1:
            run.side_task = lambda: guarded(1.0)
        else:
            guarded(ALONE)

    @contextmanager
    def bounds(self, run: Run) -> Iterator[Run]:
        """The run for a search that gets the strong bounds too. One worker does them last, when the best is known."""
        seconds = 0.0 if run.budget.iterations is not None else portfolio.worth(self._data, run.remaining())
        if not seconds or "the bound" in self.failed:
            yield run
        elif run.budget.workers > 1:
            run.side_task = lambda: self.raise_bounds(run, most=1 if any(self._data.predecessors) else None)
            yield run
        else:
            yield run.part(replace(run.budget, time_limit=run.remaining() - ALONE * seconds))
            self.raise_bounds(run, seconds=ALONE * seconds)

    @cached_property
    def _strong(self) -> portfolio.BoundPortfolio:
        return portfolio.BoundPortfolio(self._data)

    def raise_bounds(self, run: Run, chosen: Sequence[bool] = (), most: int | None = None, seconds: float = 0) -> None:
        """Raise the bounds of the open levels: perhaps only of the `chosen` ones, and of no more than `most`."""
        with self.guard("the bound"):
            wanted = [own for level, own in self._strong.wanted(run).items() if not chosen or chosen[level]]
            measures = set[str]().union(*wanted[:most])
            if seconds := seconds or portfolio.worth(self._data, run.remaining(), measures):
                self._strong.raise_by(measures, run.part(replace(run.budget, time_limit=seconds)))
