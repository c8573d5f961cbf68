"""A search in parts, each of which gets a share of the budget and runs on all workers."""

from collections.abc import Callable

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run
from changeover.heuristics.search.precedence.searcher import Searcher
from changeover.kernels.network import new_network
from changeover.kernels.places import batches_of, places_in
from changeover.kernels.plant import Records, build
from changeover.kernels.team import Team, Worker

# Shares are of what is left of the budget.
LEVEL = 0.85
"""For a level of the objective, unless it is the last that is open."""
BRIEF = 0.5
"""A part with no more than this share is too short for the run's side_task."""
ITERATIONS_A_SECOND = 3e6
"""About what one worker does. It only serves to choose among searches, and their sizes."""


class Parts:
    """Call `begin` first."""

    def __init__(self, data: Indexed, run: Run) -> None:
        self.data, self.run, self.iterations = data, run, 0
        self.plant, self.network = build(data, general=True), new_network(data)
        self.team = Team(run, "search", lambda entries: batches_of(data, places_in(entries)))
        self.searchers: dict[int, Searcher] = {}

    def begin(self, entries: Records) -> None:
        """Take up the first schedule."""
        self.searcher(Worker(self.team, 0)).evaluate(entries)

    @property
    def best(self) -> Records:
        """The best list so far."""
        return self.team.best

    def outcome(self) -> Outcome:
        """The same as decisions."""
        return Outcome(self.team.outcome().batches, self.iterations)

    def by_levels(self, improve: Callable[[int, float], None]) -> None:
        """Spend the rest of the budget on the open levels in turn. `improve` takes a level and a share."""
        level = -1
        while (levels := self.open_levels()) and not self.spent():
            # A later level is of no use while a deadline is missed.
            level = next((later for later in levels if later > level and not self.team.value[0]), levels[0])
            improve(level, 1.0 if level == levels[-1] else LEVEL)

    def spent(self) -> bool:
        """Whether the budget is."""
        limit = self.run.budget.iterations
        return self.run.over() or (limit is not None and self.iterations >= limit)

    def settled(self, level: int) -> bool:
        """By the team that is at work."""
        return self.team.settled(level)

    def open_levels(self) -> list[int]:
        """Those that are not settled."""
        return [level for level in range(len(self.plant.objective)) if not self.settled(level)]

    def searcher(self, worker: Worker) -> Searcher:
        """A worker's own."""
        if worker.number not in self.searchers:
            self.searchers[worker.number] = Searcher(self.data, self.plant, self.network, worker)
        self.searchers[worker.number].join(worker)
        return self.searchers[worker.number]

    def part(self, share: float, work: Callable[[Searcher], None]) -> None:
        """Give a share of the budget to a new team, which begins with the best schedule."""
        if not self.spent():
            self.team = self.team.successor(self._share(share))
            self.team.work(lambda worker: work(self.searcher(worker)))
            self.iterations += self.team.iterations

    def _share(self, share: float) -> Run:
        part = self.run.share(share, self.iterations)
        if share > BRIEF:
            part.side_task = self.run.side_task
        return part

    def share_in_iterations(self, share: float) -> float:
        """About how many iterations a share of the budget buys."""
        budget = self.run.budget
        if budget.iterations is not None:
            return share * (budget.iterations - self.iterations)
        return share * self.run.remaining() * budget.workers * ITERATIONS_A_SECOND
