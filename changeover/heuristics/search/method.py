"""`search`: our own heuristic. This is its plan: which level to work on, how, and for how long."""

from collections.abc import Callable
from functools import partial

import numpy as np

from changeover.core.problems.features import (
    BATCHED_COMPLETION,
    COMMITMENTS,
    COMPOUND_JOBS,
    PLAIN_TARDINESS,
    SHOPS,
    features,
)
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.construction import greedy
from changeover.heuristics.kernels.places import batches_of
from changeover.heuristics.kernels.plant import build
from changeover.heuristics.kernels.population import Population
from changeover.heuristics.kernels.team import Team, descent_moves
from changeover.heuristics.papers.della_croce import ils
from changeover.heuristics.papers.parameters import Ils
from changeover.heuristics.search import batches as quick
from changeover.heuristics.search.independent.annealer import BY_MACHINES, HEAT, Annealer
from changeover.heuristics.search.independent.surrogate import counts_late_jobs
from changeover.heuristics.search.precedence import method as precedence
from changeover.heuristics.search.precedence import repair
from changeover.heuristics.search.precedence.shapes import MAX_SHOP, line_stages
from changeover.heuristics.search.shops import tabu

FIRST_LOOK = 0.04
"""The share of the budget for a quick first cycle, which gives a good schedule early and measures the speed."""
LEVEL_SHARE = 0.8
"""The share of what is left that a level may take, unless it is the last."""
FEW_LATE = 0.15
"""If at most this share of the jobs is late after the first look, it is worth trying for none."""
MAX_ILS_JOBS, MAX_ILS_ROW = 3000, 250
"""Up to so many jobs, in all and on each machine, iterated local search beats annealing on plain weighted tardiness."""
MAX_IG_OPERATIONS = 200
"""Up to so many, iterated greedy beats annealing on the completion times of compound jobs."""
MIN_CHILDREN = 500
"""Recombination needs about this many descents to overtake annealing."""


def route(problem: Problem) -> str:
    """How `search` takes a problem: by "ils", "ig" or "tabu", or else by "annealing", "precedence" or "repair"."""
    used, size = features(problem), len(problem.operations)
    if used & COMMITMENTS:
        return "repair"
    if used <= PLAIN_TARDINESS and size <= min(MAX_ILS_JOBS, MAX_ILS_ROW * len(problem.machines)):
        return "ils"
    if used <= BATCHED_COMPLETION and used & COMPOUND_JOBS and size <= MAX_IG_OPERATIONS:
        return "ig"
    if "precedence" not in used:
        return "annealing"
    plain_shop = used <= SHOPS and size <= MAX_SHOP and line_stages(Indexed(problem)) is None
    return "tabu" if plain_shop else "precedence"


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """The method `search`."""
    way = route(data.problem)
    if way == "repair":
        assert start is not None
        return repair.run(data, run, start)
    if way == "tabu":
        return tabu.run(data, parameters, run, start, "search")
    if way == "precedence":
        return precedence.run(data, run, start)
    if way == "ig":
        return quick.run(data, run, start)
    if way == "ils":
        return ils.iterate(data, Ils(kick=3, reach=0), Team(run, "search"), start, ils.Rebalancing)
    plant = build(data)
    places = greedy.opening(data, plant, run.budget.seed, start)
    populations = [Population() for _ in range(len(plant.objective) + 1)]
    team = Team(run, "search")
    team.work(lambda worker: _Plan(Annealer(plant, places, worker), populations).follow())
    return Outcome(batches_of(data, team.best), team.iterations)


class _Plan:
    def __init__(self, annealer: Annealer, populations: list[Population]) -> None:
        self.annealer, self.populations = annealer, populations
        self.plant, self.worker = annealer.plant, annealer.worker
        self.rng = np.random.default_rng([self.worker.seed, self.worker.number])
        self.levels = len(self.plant.objective)
        self.lead = next(k for k in range(self.levels + 1) if k == self.levels or not counts_late_jobs(self.plant, k))
        """How many levels at the front count late jobs."""

    def follow(self) -> None:
        self.annealer.take_up(0, punctual=False)
        self.annealer.cycle(FIRST_LOOK, partial(self.settled, 0), length=0.03)
        first = self.lead + 1 if self.chase_punctuality() else 0
        while not self.worker.over() and not all(map(self.settled, range(self.levels))):
            for level in range(first, self.levels):
                if level and self.worker.team.value[0]:
                    break  # A later level is of no use while a deadline is missed.
                punctual = level >= self.lead and self.punctual()
                self.improve(level, punctual, self.deadline(level), partial(self.settled, level))
            first = 0

    def settled(self, level: int) -> bool:
        """Whether the best schedule meets every deadline, and a level's bound."""
        bound = self.worker.team.run.bound[level] if level < self.levels else None
        if self.worker.team.value[0]:
            return False
        return level >= self.levels or (bound is not None and self.worker.team.value[1 + level] <= bound)

    def punctual(self) -> bool:
        """Whether the objective puts late jobs first, and the best schedule has none."""
        return self.lead > 0 and self.worker.team.value[:2] == (0, 0)

    def share(self, share: float) -> float:
        """The worker's progress after `share` of what is left."""
        return 1 - (1 - share) * (1 - self.worker.progress())

    def deadline(self, level: int) -> float:
        return self.share(1.0 if all(map(self.settled, range(level + 1, self.levels))) else LEVEL_SHARE)

    def chase_punctuality(self) -> bool:
        """Work on the next level with lateness under adaptive penalties, which is the best way to be rid of it."""
        late = self.annealer.state.measures[1]["tardy_jobs"]
        if not self.lead or self.worker.team.run.bound[0] or late > FEW_LATE * self.plant.operations["weight"].sum():
            return False
        give_up = self.share(0.65 if self.lead < self.levels else 0.2)
        self.improve(
            self.lead,
            True,
            self.deadline(self.lead) if self.lead < self.levels else give_up,
            lambda: self.settled(self.lead) if self.punctual() else self.worker.progress() > give_up,
        )
        return self.punctual()

    def improve(self, level: int, punctual: bool, until: float, done: Callable[[], bool]) -> None:
        """Work on a level until the worker's progress is `until`, or `done`."""
        annealer, worker = self.annealer, self.worker

        def going() -> bool:
            return worker.progress() < until and not worker.over() and not done()

        descent = descent_moves(annealer.size)
        moves = (until - worker.progress()) * worker.expected()
        children = moves * worker.team.run.budget.workers / descent
        length = 1.0 if annealer.size > 20 else 0.05
        ample = moves > 8 * length * BY_MACHINES.length * annealer.size**2
        time_price, heat = 1.0, HEAT
        while going():
            annealer.take_up(level, punctual, time_price)
            if not annealer.surrogate.is_maximum and not punctual and children >= MIN_CHILDREN:
                annealer.cycle(worker.progress() + 0.1 * (until - worker.progress()), done)
                self.evolve(self.populations[level], int(min(60, children**0.5 / 2)), descent, until, going)
                continue
            annealer.cycle(until, done, length, heat)
            # With few jobs on a machine, the best schedule can lie beyond long moves, and use more machine time in all.
            time_price = self.rng.choice([1.0, 0.3, 0.1] if ample else [1.0, 0.4])
            heat = self.rng.choice([HEAT, 1.0, 5.0] if ample else [HEAT, 0.5])
            if ample:
                # No heat gets a schedule past high prices, but a fresh start may land beyond them.
                for _ in range(10):
                    annealer.quench(greedy.scatter(self.plant, self.rng), descent)

    def evolve(self, population: Population, size: int, descent: int, until: float, going: Callable[[], bool]) -> None:
        worker = self.worker
        began = worker.progress()
        population.admit(worker.team.value, worker.team.best, size, 0.0)
        while going():
            child = population.child(self.rng) if len(population) >= size else greedy.scatter(self.plant, self.rng)
            spacing = 0.25 * (until - worker.progress()) / (until - began + 1e-9)
            population.admit(*self.annealer.quench(child, descent), size, max(0.0, spacing))
