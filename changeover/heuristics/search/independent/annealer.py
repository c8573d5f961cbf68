"""One thread's annealing: it finds its own temperatures, and learns which kinds of move pay."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from changeover.heuristics.incremental.state import empty
from changeover.heuristics.incremental.upkeep import load
from changeover.heuristics.search.independent import penalties, sampling
from changeover.heuristics.search.independent.surrogate import Surrogate
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.team import SLICE, Worker

Watch = Callable[[StructuredArray], None]
"""Is shown the present schedule every few milliseconds, by any thread. It must copy what it keeps."""
WARM_UP = 0.08
"""The share of a cycle in which the temperature is steered to the wanted rate of worsening moves."""
HEAT = 0.1
"""The least temperature after that, in steps. Many cheap moves can meet the rate while the costly ones stay frozen."""
FIRST_TEMPERATURE, STEERING = 0.2, 0.4
"""Where that steering begins, in steps, and how hard it pulls. Harder, it arrives sooner and overshoots."""
STEERING_FADE, MAX_ERROR, LEAST_WANTED = 1.2, 2.0, 20
"""The pull's factor at the start, which falls by 1 during the warm-up; the largest relative error that it acts on; and
the fewest moves that this error is measured against. With looser values, noise steers the temperature."""
SLICES, MIN_SLICE = 100, 500
"""The temperatures in a cycle, and the least moves at each. More cool more smoothly, and cost more calls."""
FREEZE = 0.1
"""In this last share of a cycle the temperature drops to this share, so that the cycle ends in a local optimum."""
QUENCH = ((0.8, 0.03), (1.0, 0.0015))
"""A child's two stages: the surrogate's progress, and the temperature. Hotter, it loses more of its parents."""
MIN_EPOCH, EPOCH = 200, 5
"""Moves between two steps of the penalties, in all and for each operation. Each step retimes everything."""
GREED, LEAST_WORK, MEMORY = 0.7, 0.015, 0.97
"""How far work follows the kinds of move that pay, the share that each keeps, and how slowly that is forgotten."""
PRIOR_WORK, PRIOR_STEPS = 1000, 10
"""An untried kind of move is taken to pay once in `PRIOR_WORK` steps, and to take `PRIOR_STEPS` for a move. Higher
values make the shares steadier."""


@dataclass(frozen=True)
class Cooling:
    """A cycle starts where `uphill` of all moves worsen the cost, at most at `hottest` steps, and cools by `ratio`.

    It lasts at most `length` × n² moves, after which a fresh start pays more.
    """

    uphill: float
    hottest: float
    ratio: float
    length: float


BY_MACHINES = Cooling(uphill=0.006, hottest=0.6, ratio=0.3, length=3000)
BY_JOBS = Cooling(uphill=0.04, hottest=20.0, ratio=0.03, length=1000)
BY_COMPOUND_JOBS = Cooling(uphill=0.018, hottest=20.0, ratio=0.15, length=1000)


class Annealer:
    """Anneals one state, and offers what it finds to the worker's team."""

    def __init__(self, plant: Plant, places: StructuredArray, worker: Worker, watch: Watch | None = None) -> None:
        self.plant, self.worker, self._watch = plant, worker, watch
        self.state = empty(plant, worker.kernel_random())
        self.size = len(plant.fastest)
        self._usable = sampling.usable_kinds(plant)
        self._control, self._tallies = penalties.new_control(), sampling.new_tallies()
        self._control["epoch"] = max(MIN_EPOCH, EPOCH * self.size)
        self._tallies["probability"] = self._usable / self._usable.sum()
        self._temperatures: dict[tuple[int, bool], float] = {}
        load(self.plant, self.state, places)
        self._offer()

    def take_up(self, level: int, punctual: bool, time_price: float = 1.0) -> None:
        """Take up the team's best schedule, to improve one of its levels."""
        load(self.plant, self.state, self.worker.team.best)
        self.surrogate = Surrogate(self.plant, self.state, self._control, level, punctual, time_price)
        load(self.plant, self.state, self.state.places)
        self._goal = (level, punctual)

    def cycle(self, until: float, done: Callable[[], bool], length: float = 1.0, heat: float = HEAT) -> None:
        """Cool once, by the time that the worker's progress is `until`. `length` scales the limit on moves."""
        worker, surrogate = self.worker, self.surrogate
        by_jobs = BY_COMPOUND_JOBS if len(self.plant.ties) else BY_JOBS
        cooling = by_jobs if surrogate.by_jobs else BY_MACHINES
        began, first = worker.progress(), worker.iterations
        most = length * cooling.length * self.size**2
        stride = max(MIN_SLICE, min(most, (until - began) * worker.quota) / SLICES)
        start = self._temperatures.get(self._goal, FIRST_TEMPERATURE * surrogate.step)
        while not worker.over() and not done():
            progress = max((worker.progress() - began) / max(1e-9, until - began), (worker.iterations - first) / most)
            if progress >= 1:
                break
            surrogate.cool(progress)
            cooled, fall = (progress - WARM_UP) / (1 - WARM_UP), 1.0
            if cooled > 0:
                fall = cooling.ratio**cooled * max(1.0, heat * surrogate.step / start) ** ((1 - cooled) ** 2)
            tried, uphill = self._slice(start * fall * min(1.0, FREEZE + 1 / FREEZE * (1 - progress)), stride)
            self._learn()
            if progress < WARM_UP:
                wanted = tried * cooling.uphill
                error = max(-MAX_ERROR, (wanted - uphill) / max(wanted, LEAST_WANTED))
                start *= math.exp(STEERING * (STEERING_FADE - progress / WARM_UP) * error)
                start = min(max(start, 1e-9), cooling.hottest * surrogate.step)
        self._temperatures[self._goal] = start

    def quench(self, places: StructuredArray, moves: int) -> tuple[tuple[int, ...], StructuredArray]:
        """Cool a schedule quickly from a low temperature. Returns the best that this saw, and its objective."""
        self.state.value[1] = NEVER
        load(self.plant, self.state, places)
        for progress, temperature in QUENCH:
            self.surrogate.cool(progress)
            goal = self.worker.iterations + moves // 2
            while self.worker.iterations < goal and not self.worker.over():
                self._slice(temperature * self.surrogate.step, goal - self.worker.iterations)
        self._learn()
        return self._offer(), self.state.best.copy()

    def _slice(self, temperature: float, moves: float) -> tuple[int, float]:
        self._control["temperature"] = temperature
        self._tallies["uphill"] = 0
        allowance = self.worker.allowance(moves)
        tried = sampling.anneal(self.plant, self.state, self._control, self._tallies, allowance, SLICE)
        self.worker.iterations += tried
        if self._watch:
            self._watch(self.state.places)
        self._offer()
        return tried, float(self._tallies["uphill"].sum())

    def _offer(self) -> tuple[int, ...]:
        value = tuple(self.state.value[1].tolist())
        self.worker.offer(value, self.state.best)
        return value

    def _learn(self) -> None:
        """Share the work out by how much each kind of move has lately changed the cost per step, leaving each some."""
        tallies = self._tallies
        merit = self._usable * ((tallies["activity"] + 1) / (tallies["work"] + PRIOR_WORK)) ** GREED
        work = merit / merit.sum() + LEAST_WORK * self._usable
        moves = work * (tallies["tried"] + 1) / (tallies["work"] + PRIOR_STEPS)
        tallies["probability"] = moves / moves.sum()
        for field in ("tried", "work", "activity"):
            tallies[field] *= MEMORY
