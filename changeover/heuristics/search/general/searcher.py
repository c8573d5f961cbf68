"""One thread's arrays, and the kernels as it calls them."""

from functools import cached_property

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import COST, EARLINESS
from changeover.heuristics.search.general.moves import annealing
from changeover.heuristics.search.general.moves.controls import Search, new_controls
from changeover.heuristics.search.general.moves.justification import repack
from changeover.heuristics.search.general.moves.slopes import new_slopes
from changeover.heuristics.search.general.moves.windows import new_window
from changeover.heuristics.search.general.styles import Style
from changeover.kernels.engine.evaluator import MAX_EXACT_WAITING, Evaluator, Value
from changeover.kernels.engine.packing import Packing
from changeover.kernels.engine.rules import search_hooks
from changeover.kernels.money import money_slopes
from changeover.kernels.network import Network, typical_duration
from changeover.kernels.plant import Plant, StructuredArray
from changeover.kernels.references import by_reference
from changeover.kernels.team import Worker

MIN_WINDOW = 100
"""The positions in a window, however few machines there are."""
LEAST_SCALE = 1e-12
"""Where nothing has a slope, moves that cost nothing still pass."""
LEAST_UPTIME = 0.1
"""Machines that are mostly down count as up for this share of the time, so that their slopes stay in proportion."""
RENEWING = 0.1
"""The weight of moves after which the rules decide anew, against 1 for the shifts and transfers."""
TIGHT = 3
"""The longest wait, in typical durations, up to which steps are packed together."""
BLOCK_EFFORT = 20
"""The visits for each operation that blocks may make when a move is judged with its waiting. With more, the result is
exact more often."""
TINY = 12
"""With so few operations a timing costs no more than an estimate, and every move is timed. With more, ever fewer."""


def window_size(plant: Plant, style: Style) -> int:
    """The positions in a window."""
    return min(len(plant.fastest), style.longest, max(MIN_WINDOW, int(style.window * len(plant.machines))))


class Searcher:
    """Whatever it evaluates is offered to the team. A move is an iteration, and a rebuild one for each operation."""

    def __init__(self, data: Indexed, worker: Worker, given: tuple[Plant, Network] | None = None) -> None:
        """What is `given` goes to its evaluator."""
        self.data, self.worker, self.rng = data, worker, worker.numpy_random()
        self.evaluator = evaluator = Evaluator(data, searches=True, given=given)
        self.plant, self.network, self.activities = evaluator.plant, evaluator.network, evaluator.activities
        self.rules, self.costs = evaluator.rules, evaluator.costs
        self.size, self.unit, evaluator.effort = (
            evaluator.size,
            typical_duration(self.plant),
            BLOCK_EFFORT * evaluator.size,
        )
        self.flexible = bool(self.plant.operations["eligible"].max() > 1)
        self.slopes = new_slopes(self.plant, self.activities, self.rules, self.costs)
        self.window = new_window(self.plant, self.network)
        self.controls = new_controls(worker.kernel_random(), worker.team.halt, self.size)
        self.money_slopes = money_slopes(data, self.costs.money, self.unit)
        self._money_scales = self.money_slopes[0] / len(self.network.jobs), self.money_slopes[1]
        self.fixed_scale: float | None = None
        """The cost of a unit of time, where the slopes would not tell."""
        self.join(worker)

    def join(self, worker: Worker) -> None:
        """Work for another team from now on."""
        self.worker, self.controls = worker, self.controls._replace(halt=worker.team.halt)
        self._search = by_reference(Search(*self.evaluator.references, self.slopes, self.window, self.controls))

    def evaluate(self, entries: StructuredArray, mends: bool = False) -> Value:
        """Take up a list. If it `mends`, work is held back until the longest waits are kept."""
        self.evaluator.evaluate(entries, mends=mends)
        return self._offer()

    @property
    def cost(self) -> float:
        """The surrogate cost of the list that was last evaluated."""
        return float(self.costs.measures["cost"][0])

    @property
    def makespan(self) -> int:
        """The makespan of the list that was last evaluated."""
        return int(self.costs.measures["makespan"][0])

    def sorted(self, entries: StructuredArray) -> StructuredArray:
        """A list in the order of its starts, which is evaluated on the way."""
        self.evaluate(entries)
        return self.evaluator.by_start(entries)

    def times(self) -> Integers:
        """The time at the middle of each operation's work, in the list that was last evaluated."""
        return self.evaluator.nodes["start"] + self.evaluator.nodes["duration"] // 2

    def machines(self) -> Integers:
        """The machine of each operation, in the list that was last evaluated."""
        return self.activities.nodes["machine"][: self.size].astype(np.int64)

    def own_scale(self) -> float:
        """What a unit of time costs at the present prices, on average over the best schedule."""
        entries = self.sorted(self.worker.team.best)
        self.anneal(entries, range(min(self.size, self.controls.settings["size"][0])), 0.0, 0)
        return self._mean_slope() + self._steady_scale() + LEAST_SCALE

    def scale(self) -> float:
        """About what a unit of delay to one operation costs, in the list that was last annealed."""
        return self.fixed_scale or self._mean_slope() + self._steady_scale()

    def adopt(self, style: Style) -> None:
        """Anneal in this style from now on."""
        settings, shape, unit = self.controls.settings, self.slopes.shape, self.unit
        for name in ("machine_time", "screen", "focus", "urgency", "breach"):
            settings[name] = getattr(style, name)
        settings["inner"], settings["outer"], shape["unit"] = style.inner * unit, style.outer * unit, unit
        shape["due_rounding"], shape["curvature"] = style.due_rounding * unit, style.curvature / unit
        shape["stretch"] = self._stretch()
        self.window.bounds["curvature"] = style.frontier_curvature / unit
        settings["size"] = size = self.size if settings["effort"][0] else window_size(self.plant, style)
        settings["refresh"] = max(1, int(style.refresh * size))
        settings["unscreened"] = 1.0 if settings["effort"][0] else min(1.0, (TINY / self.size) ** 2)
        settings["campaigns"] = campaigns = bool(self.data.problem.setups) or any(self.data.parallel)
        settings["fixed"] = self.fixed_scale or self._steady_scale() + LEAST_SCALE
        settings["nearby"], settings["mean"] = (0, 0) if self.fixed_scale else (style.nearby, 1 - style.nearby)
        if self._steady_scale() or self.size <= TINY:
            settings["focus"] = 0
        self.costs.prices["broken"] = style.breach * (self.fixed_scale or 1.0)
        choosing = style.choose * len(self.data.optional) / len(self.data.problem.jobs) + 1e-3 * bool(
            self.data.optional
        )
        jobs = [style.one_job, style.two_jobs, style.campaign * campaigns, style.restore, choosing]
        transfers, bound = style.transfer * self.flexible, float(self.evaluator.nodes["ruled"].mean())
        renewals, passes = (
            RENEWING * search_hooks.renews(self.rules),
            style.passes * search_hooks.takes_turns(self.rules),
        )
        shares = np.array([1 - transfers, transfers, renewals * bound, passes * bound])
        self.controls.shares[:] = [*jobs, *shares * max(0, 1 - sum(jobs)) / shares.sum()]

    def count_waiting(self, counts: bool) -> None:
        """From now on, judge the moves of a short list with the waiting that pays, or without."""
        settings = self.controls.settings
        settings["effort"] = self.evaluator.effort * (counts and self.size <= MAX_EXACT_WAITING)
        if settings["effort"][0]:
            settings["size"] = self.size

    def missed_deadlines(self) -> StructuredArray:
        """Whether each job misses its deadline, in the list that was last evaluated."""
        ends = np.maximum.reduceat(self.evaluator.nodes["end"][self.network.finals], self.network.jobs["first_final"])
        return ends > self.network.jobs["deadline"]

    def keep_to(self, operations: list[int], move_price: float) -> None:
        """From now on, draw moves for these operations only, in one window of the whole list, and time each."""
        settings = self.controls.settings
        self.controls.chosen[: len(operations)] = operations
        settings["chosen"], settings["size"], settings["unscreened"] = len(operations), self.size, 1.0
        self.costs.prices["moves"] = move_price

    def warm(self, moves: float) -> None:
        """Raise the temperature by `moves` times the price of a moved operation."""
        self.controls.settings["warmth"] = moves * self.costs.prices["moves"]

    def temperature(self, heat: float) -> float:
        """About the cost that is accepted at this temperature."""
        return heat * self.unit * self.scale() + float(self.controls.settings["warmth"][0])

    def anneal(
        self, entries: StructuredArray, stretch: range, temperature: float, moves: float, quench: bool = False
    ) -> Value:
        """Anneal a stretch of a list in place, and evaluate the result."""
        self.controls.settings["temperature"], self.controls.settings["quench"] = temperature * self.unit, quench
        moves = self.worker.allowance(moves)
        annealing.anneal(self._search, entries, stretch.start, stretch.stop, moves)
        self.worker.spend(moves)
        return self._offer()

    def repack(self, entries: StructuredArray, times: Integers, shifts: int, reassign: bool) -> None:
        """Justify a list by other times and try some shifts of a job, in place. The last trial stays evaluated."""
        self.evaluator.packing.settings[0] = self.unit, TIGHT * self.unit, reassign and self.flexible
        repack(
            *self.evaluator.references, self._packing, entries, times, shifts, self.controls.random, self.controls.halt
        )
        self.worker.spend((1 + shifts) * self.size)
        self._offer()

    @cached_property
    def _packing(self) -> Packing:
        return by_reference(self.evaluator.packing)

    def _steady_scale(self) -> float:
        """What a unit of time costs by the measures that have no slopes."""
        prices = self.costs.prices[0]
        return float(prices["total_setup"] + np.dot([prices[EARLINESS], prices[COST]], self._money_scales))

    def _mean_slope(self) -> float:
        return float(self.slopes.nodes["total"][: self.size].mean())

    def _offer(self) -> Value:
        last, best, _ = self.costs.values.tolist()
        self.worker.offer(tuple(best), self.costs.best)
        return tuple(last)

    def _stretch(self) -> float:
        """The time on the clock for a unit of working time, on average over the machines until the makespan."""
        end, stops = max(1, self.makespan), self.plant.stops
        calendars = len(np.unique(self.plant.machines["stops"]))
        down = (np.minimum(stops["end"], end) - np.minimum(stops["begin"], end)).sum() / calendars
        return float(end / max(LEAST_UPTIME * end, end - down))
