"""The plan of `search` under resources, longest waits, ovens or money. Each part runs on all workers."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property, partial
from itertools import takewhile

from changeover.core.problems.features import COUPLING, LISTED, MONEY, features
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.objective import EARLINESS, REGULAR
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.timing import widened
from changeover.heuristics.construction.policy import Dispatcher, Policy
from changeover.heuristics.construction.proxy import with_crew_waits
from changeover.heuristics.construction.tuning import Tuning
from changeover.heuristics.search.lists.annealer import Annealer
from changeover.heuristics.search.lists.sweeping import Sweeper
from changeover.kernels.plant import NEVER, Records
from changeover.kernels.serial.lists import Lister, Value, rejected_of, turns_of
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
WINDOWS_WITH_MONEY = 0.5
"""The share of the windows, where there is more to decide than they can."""
TINY, SHORT = 30, 200
"""Up to so many operations, annealing needs no good start. Up to the second, none that does not know the money."""
SELECTING = 0.1
"""For choosing the jobs that the proxy gets."""
CHOICES, CHOICE, TAKEN_BACK = 4, 0.12, 0.25
"""Then so many short searches, of this share each, try taking back this share of the rejected jobs."""
TRIAL_COST = 2e-4
"""A short search tells nothing with fewer seconds than this for each operation, and is left out."""
PRICED, PRICED_SHORT = 0.97, 0.3
"""For a proxy that knows earliness and costs, and lacks only the waiting; and for that of a short list."""
MOSTLY_TIME, BY_TIME, BY_MONEY = 0.7, 0.85, 0.4
"""For one that does not: if time makes up this much of the cost, its share; and otherwise."""
LEVEL = 0.8
"""For a level of the objective, unless it is the last that is open."""


def run(data: Indexed, run: Run, start: Start | None, plain: Search) -> Outcome:
    """`plain` is the search for problems without these rules."""
    plan = _Plan(data, run)
    if start is not None:
        plan.lister.take_up(start.batches, holds_order=False)
        plan.team.offer(plan.lister.value, plan.lister.best)
    if not data.problem.commitments:
        # The proxy's search tunes its own rule. That is enough unless other rules or the choice of jobs count.
        plan.tune(TUNING if searches_proxy(data) and (features(data.problem) & COUPLING or data.optional) else 0.0)
    if searches_proxy(data) and data.optional:
        plan.choose_jobs(plain)
    if searches_proxy(data):
        plan.choose_lead(plain)
        plan.search_proxy(plain)
    plan.part(1.0, plan.anneal)
    return Outcome(plan.team.outcome().batches, plan.iterations)


def tuned_rule(data: Indexed, run: Run) -> Value:
    """The value of the dispatch rule if tuning gets the whole budget: what the search has to beat."""
    plan = _Plan(data, run)
    plan.tune(1.0)
    return plan.team.value


def searches_proxy(data: Indexed) -> bool:
    """Whether the search of a problem without these rules gives a start."""
    is_blind = features(data.problem) & MONEY and not knows_money(data)
    return len(data.release) > (SHORT if is_blind else TINY) and not data.problem.commitments


def knows_money(data: Indexed) -> bool:
    """Whether the proxy keeps earliness and costs. The search for independent machines gains more than it lacks."""
    return "precedence" in features(data.problem)


def _gain(before: Value, after: Value) -> float:
    """As a share, on the first level that has changed."""
    return next(((old - new) / max(1, abs(old)) for old, new in zip(before, after, strict=True) if old != new), 0.0)


class _Plan:
    def __init__(self, data: Indexed, run: Run) -> None:
        self.data, self.run, self.iterations = data, run, 0
        self.lister = Lister(data)
        self.team = Team(run, "search", self.lister.decisions)
        self._listers = {0: self.lister}

    @cached_property
    def dispatcher(self) -> Dispatcher:
        return Dispatcher(self.lister)

    def tune(self, share: float) -> None:
        dispatcher = self.dispatcher
        dispatcher.begin()
        self.team.offer(self.lister.value, self.lister.best)

        def work(tuning: Tuning, lister: Lister, worker: Worker) -> None:
            def evaluate(entries: Records) -> Value:
                value = dispatcher.evaluate(lister, entries, dispatcher.policy, dispatcher.way)
                worker.offer(lister.value, lister.best)
                return value

            tuning.work(worker, worker.numpy_random(), evaluate)

        if share:
            self.part(share, partial(work, Tuning(dispatcher.rules(dispatcher.policy))))

    def search_proxy(self, plain: Search) -> None:
        """Where rules bind little, a trial of the search without them shows that it should go on."""
        before = self.team.value
        for found in self._searches(plain, self._policy(), self._proxy_shares()):
            comparable = found and not features(self.data.problem) & MONEY
            binds = comparable and _gain(self.team.value[1:], found) > BINDING
            pays = self._only_crews() or (not binds and _gain(before, self.team.value) >= PAYS)
            if not (pays and self._sweeps(0)):
                return
            before = self.team.value

    def choose_jobs(self, plain: Search) -> None:
        """A searched schedule has room for more jobs than a dispatched one. Short searches find out for how many."""
        self.part(SELECTING, lambda lister, worker: Annealer(lister, worker).select())
        step = TAKEN_BACK
        for _ in range(CHOICES):
            before, policy = self.team.value, self._policy()
            if policy.rejected and self._has_time_to_try():
                self._try(plain, self.dispatcher.taking_back(policy, step))
                step = step if self.team.value < before else step / 2

    def choose_lead(self, plain: Search) -> None:
        """Holding work back helps a dispatch rule more often than a search. Short searches show whether it does."""
        held = self._policy()
        if held.lead < NEVER and knows_money(self.data) and self._has_time_to_try():
            self._try(plain, held._replace(lead=NEVER))
            before = self.team.value
            self._try(plain, held)
            if self.team.value == before:
                self.dispatcher.policy = held._replace(lead=NEVER)

    def _has_time_to_try(self) -> bool:
        return self.run.budget.iterations is not None or CHOICE * self.run.remaining() >= TRIAL_COST * self.lister.size

    def _try(self, plain: Search, policy: Policy) -> None:
        next(self._searches(plain, policy, [CHOICE]), None)

    def _policy(self) -> Policy:
        return self.dispatcher.policy._replace(rejected=frozenset(rejected_of(self.team.best)))

    def _searches(self, plain: Search, policy: Policy, shares: Iterable[float]) -> Iterator[Value]:
        """Search the proxy for one share after another, and read its schedules as lists. Yields their own values."""
        dispatcher, start = self.dispatcher, None
        if len(policy.rejected) == len(self.data.problem.jobs) or self.spent():
            return
        proxy, numbers = dispatcher.proxy_under(policy, knows_money(self.data))
        proxy = with_crew_waits(proxy, self.lister, self.team.best)
        for share in takewhile(lambda _: not self.spent(), shares):
            aside = self.run.aside(self.run.share(share, self.iterations).budget, len(proxy.problem.objective))
            aside.prove([None if "max_lateness" in level else 0 for level in proxy.problem.objective], "bound")
            outcome = plain(proxy, aside, start)
            self.iterations, start = self.iterations + outcome.iterations, Start(outcome.batches)
            turns = turns_of(dispatcher.proxy, widened(self.data, numbers, outcome.batches, policy.rejected))
            for way in range(len(dispatcher.readings.ways)):
                dispatcher.evaluate(self.lister, turns, policy, way)
            self.team.offer(self.lister.value, self.lister.best)
            yield aside.objective or ()

    def _proxy_shares(self) -> tuple[float, ...]:
        if features(self.data.problem) & COUPLING:
            return (CREWS,) if self._only_crews() and self.lister.size >= SWEEP_MAXIMA else (TRIAL, PROXY)
        if knows_money(self.data) and self.lister.size <= SHORT:
            return (PRICED_SHORT,)
        if knows_money(self.data):
            return (BY_TIME if self.data.optional else PRICED,)
        return (BY_TIME if self.team.value[0] or self._share_of(0, REGULAR) >= MOSTLY_TIME else BY_MONEY,)

    def _share_of(self, level: int, measures: Collection[str]) -> float:
        """What some measures make up of a level in the best schedule. Where that is 0, they keep it so."""
        values = self.lister.measures(self.team.best)
        terms = {
            measure: abs(factor * values[measure]) for measure, factor in self.data.problem.objective[level].items()
        }
        return (1 + sum(terms.get(measure, 0) for measure in measures)) / (1 + sum(terms.values()))

    def _only_crews(self) -> bool:
        """Whether only setups hold anything, which the proxy knows by their waits."""
        held = self.lister.rows["last_use"].any()
        return not held and features(self.data.problem) & LISTED == {"resources"}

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
            if windows := self._share_of_windows(level):
                sweeper.improve(level, began + share * windows, done)
            if windows < 1:
                annealer.improve(level, began + share, done)

    def _share_of_windows(self, level: int) -> float:
        """Windows know nothing of earliness, and choose no jobs."""
        if not self._sweeps(level):
            return 0.0
        if any(EARLINESS in terms for terms in self.data.problem.objective[: level + 1]):
            return WINDOWS_WITH_MONEY * bool(features(self.data.problem) & {*COUPLING, "total_cost"})
        return WINDOWS_WITH_MONEY if self.data.optional else 1 - POLISH * (self.lister.size < SWEEP_MAXIMA)

    def spent(self) -> bool:
        limit = self.run.budget.iterations
        return self.run.over() or (limit is not None and self.iterations >= limit)

    def part(self, share: float, work: Callable[[Lister, Worker], None]) -> None:
        if not self.spent():
            self.team = self.team.successor(self.run.share(share, self.iterations))
            self.team.run.side_task = self.run.side_task if share == 1 else None
            self.team.work(lambda worker: work(self._lister(worker.number), worker))
            self.iterations += self.team.iterations

    def _lister(self, number: int) -> Lister:
        if number not in self._listers:
            self._listers[number] = Lister(self.data, self.lister.plant, self.lister.network)
        return self._listers[number]
