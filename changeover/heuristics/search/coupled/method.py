"""The plan of `search` under resources, longest waits or ovens. Each part runs on all workers."""

from collections.abc import Callable
from functools import cached_property, partial

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.construction.proxy import Readings, proxy_of
from changeover.heuristics.construction.rules import Rules
from changeover.heuristics.construction.tuning import Tuning
from changeover.heuristics.search.coupled.annealer import Annealer
from changeover.heuristics.search.coupled.sweeping import Sweeper
from changeover.kernels.network import new_network
from changeover.kernels.plant import Records, build
from changeover.kernels.serial.lists import Lister, Value, turns_of
from changeover.kernels.team import Team, Worker

Search = Callable[[Indexed, Run, Start | None], Outcome]

# Shares are of what is left of the budget.
TUNING = 0.1
"""For the dispatch rule."""
PROXY, LONG_PROXY, LARGE = 0.1, 0.7, 600
"""For the search of the problem without these rules; and from so many operations, where annealing a list is slow."""
TINY = 30
"""Up to so many operations, annealing needs no good start."""
LEVEL = 0.8
"""For a level of the objective, unless it is the last that is open."""


def run(data: Indexed, run: Run, start: Start | None, plain: Search) -> Outcome:
    """`plain` is the search for problems without these rules."""
    plan = _Plan(data, run)
    if start is not None:
        plan.lister.take_up(start.batches, holds_order=False)
        plan.team.offer(plan.lister.value, plan.lister.best)
    if not data.problem.commitments:
        plan.tune(TUNING if searches_proxy(data) else 0.0)
    if searches_proxy(data) and not plan.spent():
        plan.search_proxy(plain)
    plan.part(1.0, plan.anneal)
    return Outcome(plan.lister.decisions(plan.team.best), plan.iterations)


def tuned_rule(data: Indexed, run: Run) -> Value:
    """The value of the dispatch rule if tuning gets the whole budget: what the search has to beat."""
    plan = _Plan(data, run)
    plan.tune(1.0)
    return plan.team.value


def searches_proxy(data: Indexed) -> bool:
    """Whether the search of a problem without these rules gives a start."""
    return len(data.release) > TINY and not data.problem.commitments


class _Plan:
    def __init__(self, data: Indexed, run: Run) -> None:
        self.data, self.run, self.iterations = data, run, 0
        self.lister, self.team, self.readings = Lister(data), Team(run, "search"), Readings(data)
        self._listers = {0: self.lister}

    @cached_property
    def proxy(self) -> Indexed:
        return proxy_of(self.data)

    def tune(self, share: float) -> None:
        rules = Rules(self.proxy, build(self.proxy, general=True), new_network(self.proxy))
        way, tuning = self.readings.best(self.lister, rules.first_list()), Tuning(rules)
        self.team.offer(self.lister.value, self.lister.best)

        def work(lister: Lister, worker: Worker) -> None:
            def evaluate(entries: Records) -> Value:
                value = lister.evaluate(self.readings.turns(lister, entries, way))
                worker.offer(lister.value, lister.best)
                return value

            tuning.work(worker, worker.numpy_random(), evaluate)

        if share:
            self.part(share, work)

    def search_proxy(self, plain: Search) -> None:
        budget = self.run.share(LONG_PROXY if self.lister.size >= LARGE else PROXY, self.iterations).budget
        aside = self.run.aside(budget, len(self.run.bound))
        aside.prove([None if "max_lateness" in level else 0 for level in self.data.problem.objective], "bound")
        outcome = plain(self.proxy, aside, None)
        self.iterations += outcome.iterations
        self.readings.best(self.lister, turns_of(self.proxy, outcome.batches))
        self.team.offer(self.lister.value, self.lister.best)

    def anneal(self, lister: Lister, worker: Worker) -> None:
        annealer, team, level = (Sweeper if lister.size >= LARGE else Annealer)(lister, worker), worker.team, -1
        while not worker.over() and (levels := [k for k in range(len(self.run.bound)) if not team.settled(k)]):
            # A later level is of no use while a rule is broken.
            level = next((later for later in levels if later > level and not team.value[0]), levels[0])
            share = 1.0 if level == levels[-1] else LEVEL
            annealer.improve(level, 1 - (1 - share) * (1 - worker.progress()), partial(team.settled, level))

    def spent(self) -> bool:
        limit = self.run.budget.iterations
        return self.run.over() or (limit is not None and self.iterations >= limit)

    def part(self, share: float, work: Callable[[Lister, Worker], None]) -> None:
        if not self.spent():
            team, self.team = self.team, Team(self.run.share(share, self.iterations), "search")
            self.team.run.side_task = self.run.side_task if share == 1 else None
            self.team.offer(team.value, team.best)
            self.team.work(lambda worker: work(self._lister(worker.number), worker))
            self.iterations += self.team.iterations

    def _lister(self, number: int) -> Lister:
        if number not in self._listers:
            self._listers[number] = Lister(self.data, self.lister.plant, self.lister.network)
        return self._listers[number]
