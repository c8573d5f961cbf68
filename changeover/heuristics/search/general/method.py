"""The plan of the general search: which part gets how much of the budget. Each part runs on all workers."""

from collections.abc import Callable
from functools import partial

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import EARLINESS
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.construction.dispatcher import Dispatcher
from changeover.heuristics.construction.tuning import Tuning
from changeover.heuristics.search.general import job_orders, permutations, pooling, staffing, styles
from changeover.heuristics.search.general.blocking import method as blocking
from changeover.heuristics.search.general.evolution import Pool
from changeover.heuristics.search.general.parts import Parts, even_shares
from changeover.heuristics.search.general.searcher import TINY, Searcher, window_size
from changeover.heuristics.search.general.shapes import changeover_share, line_stages, specialist, wants_it_short
from changeover.heuristics.search.general.styles import Style
from changeover.heuristics.search.general.surrogate import Surrogate
from changeover.heuristics.search.general.sweeping import Sweep
from changeover.heuristics.search.shops import tabu
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.engine.budgets import Budgets
from changeover.kernels.engine.evaluator import MAX_EXACT_WAITING
from changeover.kernels.plant import NEVER, StructuredArray
from changeover.kernels.population import Population
from changeover.kernels.team import Team

# Shares are of what is left of the budget.
TUNING, BRIEF_TUNING = 0.1, 0.03
"""For the dispatch rule, which decides which jobs are late. It gets less where another search will give the start."""
CREWED_TUNING, MANY = 0.2, 500
"""The dispatch rule's share from `MANY` operations under resources, where jobs seldom move far afterwards."""
LONG_TUNING, FEW_MOVES = 0.8, 1000
"""The dispatch rule's share where the budget buys under `FEW_MOVES` moves for each operation, too few for sweeps."""
BUDGETS = 0.05
"""For choosing the modes that share a material."""
JOB_ORDERS = 0.7
"""For the order of the jobs, where the makespan of a line counts."""
TRIAL, SHOP_SEARCH = 0.05, 0.85
"""Where a problem is nearly a plain shop: for a trial of each search, and for that of shops if it wins."""
MIN_CHILDREN = 2500
"""Recombination needs about this many descents to overtake one cooling."""
CAMPAIGN_COOLINGS = (0.51, 0.25, 0.33, 0.5, 1.0)
"""Recombination breaks campaigns up, so a later level of setups gets coolings, with these shares of the rest."""
UNPACKED = frozenset({"parallel_batches", "optional_jobs", "held_machines", EARLINESS})
"""Packing decides none of these, so they get coolings in place of a pool."""
COOLING, MAX_COOLINGS = 300, 12
"""The moves that one cooling needs, over the square of the number of operations. A budget that buys more is spent on
several coolings, up to `MAX_COOLINGS`."""
SPARSE = 2
"""The operations for each machine up to which windows have nothing to work on, so that a pool is used."""
POOL, MIN_POOL, MAX_POOL = 0.33, 4, 120
"""A pool's members over the square root of its number of children, and the limits of its size. A larger pool converges
later, and on a better schedule."""
CREWED = 0.05
"""From this share of operations that wait for people at first, those shape the annealing. A tool is like a machine."""
POOLED, POOLED_MOVES = 0.7, 200
"""The share for the cooling that sees pools of people by their mean wait. It runs where there are `MANY` operations,
and one cooling gets `POOLED_MOVES` moves for each."""
STAFFED, STAFFING = 0.9, 0.9
"""That cooling's share where all work chooses its people, and the share of the rest for choosing them anew."""
UNWAITED, MIN_UNWAITED = 0.5, 100
"""The share for a search that times the list as early as it can be, which is ten times as fast as with its waiting; and
the fewest operations for which that is done."""
PLANT_LIKE = 0.05
"""From this share of changeovers and slow machines in the work, a problem is annealed as a plant."""

StandIn = Callable[[Searcher], Searcher]
"""Gives the searcher that works in place of a worker's own."""
Report = Callable[[int, StructuredArray], None]
"""Takes a makespan, and the list that has it in a plainer problem."""
ShopSearch = Callable[[Searcher, Report], None]


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Search any problem."""
    plan = _Plan(data, run, start)
    plan.follow()
    return plan.outcome()


class _Plan(Parts):
    def __init__(self, data: Indexed, run: Run, start: Start | None) -> None:
        super().__init__(data, run)
        self.dispatcher = Dispatcher(self.evaluator)
        self.plant_like = changeover_share(data, self.plant) >= PLANT_LIKE
        if start is None:
            self.dispatcher.begin(self.evaluator)
            self.team.offer(self.evaluator.value, self.evaluator.best)
        else:
            self.begin(start)
            self.evaluator.evaluate(self.best)
        self.is_crewed = self.evaluator.kept_waiting() >= CREWED
        self.by_modes = "modes" in data.features and not data.problem.setups and len(self.best) < MANY
        self.is_unpacked = self.by_modes or bool(data.features & UNPACKED)

    def follow(self) -> None:
        kind = specialist(self.data, self.plant)
        share, tuning = BRIEF_TUNING if kind else self.tuning_share(), Tuning(self.dispatcher)
        self.part(share, lambda searcher: tuning.work(searcher.worker, searcher.rng, searcher.evaluator))
        if self.evaluator.activities.ways["is_kept"].any():
            self.part(BUDGETS, self.choose_modes)
        if kind == "blocking":
            self.race(blocking.search)
        elif kind and (stages := line_stages(self.data)) is not None:
            self.part(JOB_ORDERS, partial((permutations if kind == "flow" else job_orders).search, stages))
        elif kind:
            self.race(partial(self.tabu_search, {}))
        self.by_levels(self.improve)

    def choose_modes(self, searcher: Searcher) -> None:
        """Choose the modes that take more or less material. A cooling keeps them."""
        budgets = Budgets(self.data, searcher.rules)
        while not searcher.worker.over():
            entries = searcher.sorted(self.best)
            budgets.reconsider(entries, searcher.rng, searcher.controls.random, searcher.rng.random() < 0.5)
            searcher.repack(entries, searcher.times(), 0, True)
            searcher.evaluate(entries)

    def tuning_share(self) -> float:
        if self.data.resources and len(self.best) >= MANY:
            return CREWED_TUNING if self.is_crewed else TUNING
        brief = self.share_in_iterations(1.0) < FEW_MOVES * len(self.best)
        return LONG_TUNING if brief and self.plant_like and self.run.budget.iterations is None else TUNING

    def improve(self, level: int, share: float) -> None:
        """Work on one level, with a pool if the budget buys enough descents for one, and else in one cooling."""
        if self.settled(level) or self.spent():
            return
        budget, size = self.share_in_iterations(share), len(self.best)
        style = self.descent()
        children = budget / (size * (1 + style.shifts + style.moves))
        is_sparse = size <= SPARSE * len(self.plant.machines) + TINY
        if not is_sparse and (self.is_unpacked or children < MIN_CHILDREN):
            self.cool_in_turn(level, share, budget)
        elif level and self.data.problem.objective[level].keys() == {"total_setup"} and not is_sparse:
            for own in CAMPAIGN_COOLINGS:
                self.cool(level, own * share, styles.CAMPAIGNS)
        else:
            self.search(level, share, style, [Pool(int(min(MAX_POOL, MIN_POOL + POOL * children**0.5)), size)])

    def cool_in_turn(self, level: int, share: float, budget: float) -> None:
        """Anneal one level. Where exact times are slow or chaotic, a cooling with rougher times goes first."""
        size, style, coolings, rough = len(self.best), self.style(level), 1, 0.0
        if self.is_unpacked:
            coolings = max(1, min(MAX_COOLINGS, int(budget / self.run.budget.workers / (COOLING * size**2))))
        if self.suits_pooling(level, budget):
            choosing = staffing.Staffing(self.evaluator).share
            rough = POOLED + choosing * (STAFFED - POOLED)
            stand_in = partial(pooling.PooledSearcher, stretch=pooling.Stretch())
            self.cool(level, rough * share, self.plain_style(), stand_in)
            if choosing:
                self.part(STAFFING * choosing * share * (1 - rough) / (1 - rough * share), staffing.improve)
        elif style is styles.WAITING and not level and size >= MIN_UNWAITED:
            rough, style = UNWAITED, styles.AFTER_UNWAITED
            for own in even_shares(rough * share, coolings):
                self.cool(level, own, styles.UNWAITED)
        for own in even_shares(share * (1 - rough) / (1 - rough * share), coolings):
            self.cool(level, own, style)

    def suits_pooling(self, level: int, budget: float) -> bool:
        """What has to be held, as deadlines and earlier levels, needs exact times."""
        is_free = not level and self.network.jobs["deadline"].min() == NEVER
        return is_free and MANY <= len(self.best) <= budget / POOLED_MOVES and bool(pooling.pools(self.data))

    def descent(self) -> Style:
        is_alone = ((self.data.duration >= 0).sum(axis=0) <= 1).all() and len(self.best) > TINY
        if self.data.resources and not self.plant_like:
            return styles.PROJECT if is_alone and not self.data.features & UNPACKED else styles.CREWED_DESCENT
        return styles.PLANT_DESCENT if self.plant_like else styles.DESCENT

    def style(self, level: int) -> Style:
        if EARLINESS in self.data.problem.objective[level] and len(self.best) <= MAX_EXACT_WAITING:
            return styles.WAITING
        return styles.MODES if self.by_modes else styles.CREWED if self.is_crewed else self.plain_style()

    def plain_style(self) -> Style:
        return styles.PLANT if self.plant_like or any(self.data.parallel) else styles.SHOP

    def cool(self, level: int, share: float, style: Style, stand_in: StandIn | None = None) -> None:
        """Run one cooling on all workers.

        Where stretches would be shorter than windows, some workers cool a list of their own.
        """
        if self.settled(level) or self.spent():
            return
        threads, entries = self.run.budget.workers, self.searchers[0].sorted(self.best)
        lists = -(-threads // max(1, len(entries) // (2 * window_size(self.plant, style))))
        sweeps = [Sweep(entries, len(range(k, threads, lists))) for k in range(lists)]
        self.search(level, share, style, sweeps, stand_in)

    def search(
        self,
        level: int,
        share: float,
        style: Style,
        searches: list[Pool] | list[Sweep],
        stand_in: StandIn | None = None,
    ) -> None:
        def work(searcher: Searcher) -> None:
            searcher = stand_in(searcher) if stand_in else searcher
            searcher.adopt(style)
            surrogate = Surrogate(searcher, level, style.waits)
            searches[searcher.worker.number % len(searches)].work(
                searcher, surrogate, style, partial(self.settled, level)
            )

        self.part(share, work)

    def race(self, search: ShopSearch) -> None:
        """Let a search for shops try the problem without its other rules, and go on if that does well."""
        self.improve(0, TRIAL)
        before = self.team.value
        if (not self.shop_search(search, TRIAL) or self.team.value < before) and wants_it_short(self.data):
            self.shop_search(search, SHOP_SEARCH)

    def tabu_search(self, pools: dict[Team, Population], searcher: Searcher, report: Report) -> None:
        """The workers of a team share one of the `pools`."""

        def as_list(makespan: int, schedule: StructuredArray) -> None:
            entries = np.zeros(len(schedule), ENTRY)
            order = entries["operation"] = np.argsort(schedule["rank"])
            entries["machine"] = schedule["machine"][order]
            report(makespan, entries)

        best, pool = searcher.sorted(self.best), pools.setdefault(self.team, Population())
        start = best["operation"].astype(np.int64), searcher.machines()
        tabu.Search(self.data, pool, searcher.worker, as_list).follow(start)

    def shop_search(self, search: ShopSearch, share: float) -> bool:
        """Returns whether the other rules or the objective bind: its shortest schedule is not what it took it for."""
        found, by_makespan = [(NEVER, True)], self.data.problem.objective[0].keys() == {"makespan"}

        def report(searcher: Searcher, makespan: int, entries: StructuredArray) -> None:
            value = searcher.evaluate(entries)
            found.append((makespan, not by_makespan or value[0] > 0 or searcher.makespan > makespan))

        self.part(share, lambda searcher: search(searcher, partial(report, searcher)))
        return min(found)[1]
