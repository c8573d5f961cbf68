"""The plan of `search` where machines are independent: which level to work on, how, and for how long."""

from collections.abc import Callable
from functools import partial

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.construction import greedy
from changeover.heuristics.search.independent.annealer import BY_MACHINES, HEAT, Annealer, Watch
from changeover.heuristics.search.independent.surrogate import counts_late_jobs
from changeover.kernels.places import batches_of
from changeover.kernels.plant import build
from changeover.kernels.population import Population
from changeover.kernels.team import Team, descent_moves

FIRST_LOOK, FIRST_LENGTH = 0.04, 0.03
"""A quick first cycle gives a good schedule early and measures the speed: its share of the budget, and of a cycle."""
LEVEL_SHARE = 0.8
"""The share of what is left that a level may take, unless it is the last. More starves the later levels."""
FEW_LATE = 0.15
"""If at most this share of the jobs is late after the first look, it is worth trying for none."""
TRY_PUNCTUAL, TRY_PUNCTUAL_ALONE = 0.65, 0.2
"""The share after which the try for no late job is given up, and the share if no later level gains from that try."""
TINY, TINY_LENGTH = 20, 0.05
"""With so few operations many short cycles find more than a long one."""
AMPLE = 8
"""The number of cycles from which a budget can afford settings that seldom pay."""
TIME_PRICES, AMPLE_TIME_PRICES = (1.0, 0.4), (1.0, 0.3, 0.1)
"""Later cycles draw the price of machine time. With few jobs on a machine, the best schedule may use more in all."""
HEATS, AMPLE_HEATS = (HEAT, 0.5), (HEAT, 1.0, 5.0)
"""They draw their heat too. A hot one can get beyond long moves, and more often ends worse."""
RESTARTS = 10
"""Random starts after each ample cycle. No heat gets a schedule past high prices, but these may land beyond them."""
MIN_CHILDREN, SEEDING = 500, 0.1
"""Recombination needs about this many descents to overtake annealing, which still gets this share first."""
POOL, MAX_POOL, SPACING = 0.5, 60, 0.25
"""Members for the root of the descents, and the share of arcs by which they first differ. More converge later."""


def run(data: Indexed, run: Run, start: Start | None, watch: Watch | None = None) -> Outcome:
    """Each worker follows the plan, and they share the populations."""
    plant, team = build(data), Team(run, "search", partial(batches_of, data))
    places = greedy.opening(data, plant, run.budget.seed, start)
    populations = [Population() for _ in range(len(plant.objective) + 1)]
    team.work(lambda worker: _Plan(Annealer(plant, places, worker, watch), populations).follow())
    return team.outcome()


class _Plan:
    def __init__(self, annealer: Annealer, populations: list[Population]) -> None:
        self.annealer, self.populations = annealer, populations
        self.plant, self.worker = annealer.plant, annealer.worker
        self.rng, self.settled = self.worker.numpy_random(), self.worker.team.settled
        self.levels = len(self.plant.objective)
        self.lead = next(k for k in range(self.levels + 1) if k == self.levels or not counts_late_jobs(self.plant, k))
        """How many levels at the front count late jobs."""

    def follow(self) -> None:
        self.annealer.take_up(0, punctual=False)
        self.annealer.cycle(FIRST_LOOK, partial(self.settled, 0), FIRST_LENGTH)
        first = self.lead + 1 if self.chase_punctuality() else 0
        while not self.worker.over() and not all(map(self.settled, range(self.levels))):
            for level in range(first, self.levels):
                if level and self.worker.team.value[0]:
                    break  # A later level is of no use while a deadline is missed.
                punctual = level >= self.lead and self.punctual()
                self.improve(level, punctual, self.deadline(level), partial(self.settled, level))
            first = 0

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
        give_up = self.share(TRY_PUNCTUAL if self.lead < self.levels else TRY_PUNCTUAL_ALONE)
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
        length = 1.0 if annealer.size > TINY else TINY_LENGTH
        ample = moves > AMPLE * length * BY_MACHINES.length * annealer.size**2
        time_price, heat = 1.0, HEAT
        while going():
            annealer.take_up(level, punctual, time_price)
            if not annealer.surrogate.is_maximum and not punctual and children >= MIN_CHILDREN:
                annealer.cycle(worker.progress() + SEEDING * (until - worker.progress()), done)
                self.evolve(self.populations[level], int(min(MAX_POOL, POOL * children**0.5)), descent, until, going)
                continue
            annealer.cycle(until, done, length, heat)
            time_price = self.rng.choice(AMPLE_TIME_PRICES if ample else TIME_PRICES)
            heat = self.rng.choice(AMPLE_HEATS if ample else HEATS)
            if ample:
                for _ in range(RESTARTS):
                    annealer.quench(greedy.scatter(self.plant, self.rng), descent)

    def evolve(self, population: Population, size: int, descent: int, until: float, going: Callable[[], bool]) -> None:
        worker = self.worker
        began = worker.progress()
        population.admit(worker.team.value, worker.team.best, size, 0.0)
        while going():
            child = population.child(self.rng) if len(population) >= size else greedy.scatter(self.plant, self.rng)
            spacing = SPACING * (until - worker.progress()) / (until - began + 1e-9)
            population.admit(*self.annealer.quench(child, descent), size, max(0.0, spacing))
