"""A search in parts, each of which gets a share of the budget and runs on all workers."""

from collections.abc import Callable

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import EARLINESS
from changeover.core.problems.problem import counts_earliness
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.search.general.searcher import Searcher
from changeover.kernels.engine.evaluator import EFFORT, MAX_EXACT_WAITING, Evaluator
from changeover.kernels.plant import StructuredArray
from changeover.kernels.team import Team, Worker

# Shares are of what is left of the budget.
LEVEL = 0.85
"""For a level of the objective, unless it is the last that is open."""
BEFORE_WAITING = 0.97
"""For a level before earliness in a long list. Earliness gains more from the foresight of the earlier levels."""
BRIEF = 0.5
"""A part with no more than this share is too short for the run's side_task."""
ITERATIONS_A_SECOND, SLOWER = 3e6, 4
"""About what one worker does, and how many times fewer under resources. That only serves to choose among searches."""


class Parts:
    """Runs the parts of a search. Call `begin` first."""

    def __init__(self, data: Indexed, run: Run) -> None:
        self.data, self.run, self.iterations = data, run, 0
        self.team = Team(run, "search", lambda entries: self.searchers[0].evaluator.decisions(entries))
        self.searchers = {0: Searcher(data, Worker(self.team, 0))}
        self.evaluator = self.searchers[0].evaluator
        self.plant, self.network = self.evaluator.plant, self.evaluator.network

    def begin(self, start: Start) -> None:
        """Take up a first schedule. Under resources, the search's own evaluator may not repeat its times."""
        evaluator = Evaluator(self.data) if self.data.resources else self.evaluator
        evaluator.take_up(start.batches, holds_order=False)
        self.team.offer(evaluator.value, evaluator.best)

    @property
    def best(self) -> StructuredArray:
        """The best list so far."""
        return self.team.best

    def outcome(self) -> Outcome:
        """The best schedule as decisions. Where waiting pays, that gets its full effort once."""
        if len(self.evaluator.rules.waits.waits):  # Steps that hold each other back may all have drifted.
            loosened = self.best.copy()
            loosened["hold"] = 0
            self.evaluator.evaluate(loosened)
            self.team.offer(self.evaluator.value, self.evaluator.best)
        if counts_earliness(self.data.problem):
            self.evaluator.effort = EFFORT
            self.evaluator.evaluate(self.best)
            self.team.offer(self.evaluator.value, self.evaluator.best)
        return Outcome(self.team.outcome().batches, self.iterations)

    def by_levels(self, improve: Callable[[int, float], None]) -> None:
        """Spend the rest of the budget on the open levels in turn. `improve` takes a level and a share."""
        level = -1
        while (levels := self.open_levels()) and not self.spent():
            # A later level is of no use while a deadline is missed.
            level = next((later for later in levels if later > level and not self.team.value[0]), levels[0])
            improve(level, 1.0 if level == levels[-1] else self._share_before(levels[-1]))

    def _share_before(self, last: int) -> float:
        is_long = len(self.best) > MAX_EXACT_WAITING
        return BEFORE_WAITING if is_long and self.data.problem.objective[last].keys() == {EARLINESS} else LEVEL

    def spent(self) -> bool:
        """Whether the budget is."""
        limit = self.run.budget.iterations
        return self.run.over() or (limit is not None and self.iterations >= limit)

    def settled(self, level: int) -> bool:
        """Whether the team that is at work has settled this level."""
        return self.team.settled(level)

    def open_levels(self) -> list[int]:
        """The levels that are not settled."""
        return [level for level in range(len(self.plant.objective)) if not self.settled(level)]

    def searcher(self, worker: Worker) -> Searcher:
        """The searcher that belongs to a worker."""
        if worker.number not in self.searchers:
            self.searchers[worker.number] = Searcher(self.data, worker)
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
        return (
            share * self.run.remaining() * budget.workers * ITERATIONS_A_SECOND / (SLOWER if self.data.resources else 1)
        )


def even_shares(share: float, count: int) -> list[float]:
    """Split a share into `count` equal parts, each given as a share of what the parts before it leave."""
    return [min(1.0, share / count / (1 - share * done / count)) for done in range(count)]
