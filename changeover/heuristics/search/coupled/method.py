"""The plan of `search` under resources, longest waits or ovens. Each part runs on all workers."""

from collections.abc import Callable
from functools import cached_property, partial

from changeover.core.problems.features import COUPLING, features
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.construction.proxy import Readings, proxy_of, with_crew_waits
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
TRIAL, PAYS, PROXY = 0.15, 0.03, 0.6
"""For a trial of the search without these rules; the gain at which that goes on; and its share then.

Where the rules bind little, it gets much further than annealing a list. Where they bind hard, its time is lost.
"""
BINDING = 0.5
"""Nor does it go on if the rules cause more than this share of the cost."""
CREWS = 0.9
"""Its share in a large plant whose only such rule is a setup crew. Annealing a list adds little there."""
SWEEP_JOBS, SWEEP_MAXIMA = 150, 600
"""From so many operations a list is annealed in windows: where jobs add up, and where only a maximum counts."""
POLISH = 0.1
"""Below the second of those sizes, what is left for judging moves on the whole list."""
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


def _gain(before: Value, after: Value) -> float:
    """As a share, on the first level that has changed."""
    return next(((old - new) / max(1, abs(old)) for old, new in zip(before, after, strict=True) if old != new), 0.0)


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
        proxy, start = with_crew_waits(self.proxy, self.lister, self.team.best), None
        for share in (CREWS,) if self._only_crews() and self.lister.size >= SWEEP_MAXIMA else (TRIAL, PROXY):
            aside, before = (
                self.run.aside(self.run.share(share, self.iterations).budget, len(self.run.bound)),
                self.team.value,
            )
            aside.prove([None if "max_lateness" in level else 0 for level in self.data.problem.objective], "bound")
            outcome = plain(proxy, aside, start)
            self.iterations, start = self.iterations + outcome.iterations, Start(outcome.batches)
            self.readings.best(self.lister, turns_of(proxy, outcome.batches))
            self.team.offer(self.lister.value, self.lister.best)
            binds = _gain(self.team.value[1:], aside.objective or self.team.value[1:]) > BINDING
            pays = self._only_crews() or (not binds and _gain(before, self.team.value) >= PAYS)
            if self.spent() or not (pays and self._sweeps(0)):
                return

    def _only_crews(self) -> bool:
        """Whether only setups hold anything, which the proxy knows by their waits."""
        held = self.lister.rows["last_use"].any()
        return not held and features(self.data.problem) & COUPLING == {"resources"}

    def _sweeps(self, level: int) -> bool:
        by_maxima = self.data.problem.objective[level].keys() <= {"makespan", "max_lateness"}
        return self.lister.size >= (SWEEP_MAXIMA if by_maxima else SWEEP_JOBS)

    def anneal(self, lister: Lister, worker: Worker) -> None:
        annealer, sweeper, team, level = Annealer(lister, worker), Sweeper(lister, worker), worker.team, -1
        while not worker.over() and (levels := [k for k in range(len(self.run.bound)) if not team.settled(k)]):
            # A later level is of no use while a rule is broken.
            level = next((later for later in levels if later > level and not team.value[0]), levels[0])
            began, done = worker.progress(), partial(team.settled, level)
            share = (1.0 if level == levels[-1] else LEVEL) * (1 - began)
            if self._sweeps(level):
                sweeper.improve(level, began + share * (1 - POLISH * (lister.size < SWEEP_MAXIMA)), done)
            if lister.size < SWEEP_MAXIMA:
                annealer.improve(level, began + share, done)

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
