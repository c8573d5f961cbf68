"""One thread's annealing of a list: its prices, its cycles, and which kinds of move pay."""

from collections.abc import Callable

import numpy as np

from changeover.core.problems.features import MONEY, features
from changeover.core.problems.objective import COST, EARLINESS, REGULAR
from changeover.heuristics.search.lists import moves
from changeover.heuristics.search.lists.annealing import anneal, new_controls
from changeover.kernels.money import money_slopes
from changeover.kernels.network import typical_duration
from changeover.kernels.plant import Records
from changeover.kernels.serial.appraisal import Placed
from changeover.kernels.serial.lists import Lister
from changeover.kernels.serial.state import NOBODY
from changeover.kernels.team import Worker
from changeover.kernels.waiting.graph import is_exact

HOTTEST, COLDEST = 0.06, 0.004
"""The share of the moves that worsen the cost. A hot start gets further, and takes longer to cool."""
WAITING_HEAT = 2
"""Where waiting pays, both are so many times as high: it absorbs many a move, which then costs little."""
FULL_HEAT = 3000
"""With fewer moves for each operation, a cycle starts colder in proportion."""
CYCLE, MIN_CYCLE = 100, 2000
"""A cycle lasts so many moves for the square of the operations, and at least these. Then a fresh start pays more."""
SMOOTHING = 0.5
"""The first price of the operations' mean end. It leads across plateaus, and away from the true cost."""
HOLD = (2.0, 300.0)
"""Each cycle draws from this range how much more a deadline or an earlier level costs than the level in hand."""
WORK_A_CALL = 50_000
"""Operations placed in one call of the kernel: a few milliseconds."""
GREED, LEAST_WORK, MEMORY = 0.7, 0.03, 0.98
"""How far work follows the kinds of move that pay, the share that each keeps, and how slowly that is forgotten."""
TINY = 12
"""With so few operations, most cycles start from a random list. No heat gets past a broken rule, but these may."""
FROM_BEST = 3
"""One in so many of those cycles starts from the best list."""
REJECTED = 0.3
"""A random list leaves out this share of the optional jobs."""
KEEP_GROUPS = 0.7
"""Under longest waits, the share of the cycles that leave the list unsorted. Its groups then move more easily."""
SLICES, MIN_SLICE = 30, 100
"""The least temperatures in a cycle, and the least moves at each. More cool more smoothly, and cost more calls."""


class Annealer:
    """Whatever it finds is offered to the worker's team. A move is an iteration."""

    KINDS = moves.KINDS
    """It makes the kinds of move below this."""

    def __init__(self, lister: Lister, worker: Worker) -> None:
        self.lister, self.worker, self.rng = lister, worker, worker.numpy_random()
        self.lists, self.controls = (
            moves.new_lists(lister.size, worker.kernel_random()),
            new_controls(lister.plant, worker.team.halt),
        )
        self.unit, self._usable, self._cycles = typical_duration(lister.plant), _usable_kinds(lister), 0
        self.controls.settings["temperature"] = self.unit / lister.size
        self._keep_to(np.arange(moves.KINDS) < self.KINDS)

    def improve(self, level: int, until: float, done: Callable[[], bool]) -> None:
        """Work on a level until the worker's progress is `until`, or `done`."""
        worker = self.worker
        while worker.progress() < until and not worker.over() and not done():
            self._cycles += 1
            afresh = self.lister.size <= TINY and self._cycles % FROM_BEST != 1
            self.take_up(self.scattered() if afresh else self.ordered(worker.team.best), level)
            self._cycle(until, done)

    def select(self) -> None:
        """Spend the worker's budget on choosing the jobs alone."""
        self._keep_to(np.arange(moves.KINDS) >= moves.REJECT)
        self.improve(0, 1.0, lambda: False)

    def _keep_to(self, kinds: Records) -> None:
        self._usable = self._usable * kinds
        self.controls.tallies["probability"] = self._usable / self._usable.sum()

    def take_up(self, turns: Records, level: int) -> None:
        """Take up a list, to improve one of its levels."""
        self.lists.turns[:] = self.lists.trial[:] = turns
        self.lists.positions[turns["operation"]], self.lists.bounds["stale"] = range(len(turns)), 0
        self.lister.evaluate(turns)
        self._set_levels(level)

    def anneal(self, window: range, moves: float, work: int) -> None:
        """One call of the kernel."""
        lister, bounds = self.lister, self.lists.bounds
        bounds["first"], bounds["stop"] = window.start, window.stop
        arrays = (
            lister.plant,
            lister.network,
            lister.serial,
            lister.appraisal,
            lister.waiting,
            self.lists,
            self.controls,
        )
        self.worker.spend(anneal(*arrays, self.worker.allowance(moves), work))
        self._learn()

    def _cycle(self, until: float, done: Callable[[], bool]) -> None:
        worker, lister, settings = self.worker, self.lister, self.controls.settings
        began, first, most = worker.progress(), worker.iterations, max(MIN_CYCLE, CYCLE * lister.size**2)
        while not worker.over() and not done():
            progress = max((worker.progress() - began) / max(1e-9, until - began), (worker.iterations - first) / most)
            if progress >= 1:
                return
            budget = min(most, (until - began) * worker.expected())
            hottest = max(COLDEST, HOTTEST * min(1.0, budget / lister.size / FULL_HEAT))
            settings["uphill"] = hottest * (COLDEST / hottest) ** progress * (WAITING_HEAT if lister.waiting else 1)
            settings["smoothing"] = 0 if lister.waiting else SMOOTHING * (1 - progress)
            self.anneal(range(lister.size), max(MIN_SLICE, budget / SLICES), WORK_A_CALL)
            worker.offer(lister.value, lister.best)

    def ordered(self, placed: Placed) -> Records:
        """A list in the order of its starts, so that near in the list is near in time; unless that makes it worse."""
        turns, entries = self.lister.resume(placed), placed.entries
        if self.lister.serial.given.rewinds and self.rng.random() < KEEP_GROUPS:
            return turns
        ordered = turns.copy()
        ordered["machine"] = np.where(entries["machine"] == NOBODY, turns["machine"], entries["machine"])
        ordered = self.lister.by_keys(ordered, entries["start"][np.argsort(turns["operation"])])
        return ordered if self.lister.evaluate(ordered) <= self.lister.evaluate(turns) else turns

    def scattered(self) -> Records:
        """A random list."""
        lister, rng = self.lister, self.rng
        plant, turns = lister.plant, self.worker.team.best.entries["turn"].copy()
        if features(lister.data.problem) & MONEY:
            turns = turns[np.argsort(turns["operation"])][lister.data.topological]
            lister.select([j for j in sorted(lister.data.optional) if rng.random() < REJECTED])
            turns["end_from"] = lister.dues[turns["operation"]] * (
                rng.random(len(turns)) < rng.random() * self._usable[moves.WAIT]
            )
        ranks = rng.integers(plant.operations["eligible"][turns["operation"]])
        turns["machine"] = plant.fastest[turns["operation"], ranks]
        turns["opens"], turns["fills"] = rng.random((2, len(turns))) < rng.random((2, 1))
        return self.lister.by_keys(turns, rng.permutation(len(turns)))

    def _set_levels(self, level: int) -> None:
        """Each level is scaled so that a unit of delay to the whole plant costs about 1."""
        lister, prices = self.lister, self.controls.prices
        weight = max(1.0, float(lister.network.jobs["weight"].sum()))
        late = max(weight / len(lister.network.jobs), float(lister.appraisal.totals["tardy_jobs"][0]))
        slopes = {"total_tardiness": late, "total_completion": weight, "tardy_jobs": weight / lister.size / self.unit}
        scales = lister.plant.objective @ [slopes.get(measure, 1.0) for measure in REGULAR]
        money = lister.appraisal.selection.money
        scales = scales + money.objective @ money_slopes(lister.data, money, self.unit)
        hold = np.exp(self.rng.uniform(*np.log(HOLD)))
        if self.worker.team.value[0]:
            hold = HOLD[1]
        prices[0], prices[1:] = HOLD[1] if level else hold, hold / scales
        prices[1 + level], prices[2 + level :] = 1 / scales[level], 0
        self.controls.settings["earliness"], self.controls.settings["cost"] = prices[1:] @ money.objective

    def _learn(self) -> None:
        tallies = self.controls.tallies
        merit = self._usable * ((tallies["activity"] + 1) / (tallies["work"] + 10 * self.lister.size)) ** GREED
        drawn = (
            (merit / merit.sum() + LEAST_WORK * self._usable)
            * (tallies["tried"] + 1)
            / (tallies["work"] + self.lister.size)
        )
        tallies["probability"] = drawn / drawn.sum()
        for field in ("tried", "work", "activity"):
            tallies[field] *= MEMORY


def _usable_kinds(lister: Lister) -> Records:
    """By kind of move: 1 if it can change a schedule of this problem, else 0."""
    used, usable = features(lister.data.problem), np.ones(moves.KINDS)
    usable[moves.REASSIGN] = "alternatives" in used
    usable[moves.GROUP], usable[moves.JOB] = "max_lags" in used, "precedence" in used
    usable[[moves.JOIN, moves.RUN, moves.REBATCH]] = bool(used & {"setups", "parallel_batches"})
    usable[moves.PASS], usable[moves.CHEAPEN] = bool(used & MONEY), COST in used and "alternatives" in used
    usable[moves.WAIT] = EARLINESS in used and not is_exact(lister.data, lister.network)
    usable[[moves.REJECT, moves.ACCEPT, moves.REPLACE]] = "optional_jobs" in used
    return usable
