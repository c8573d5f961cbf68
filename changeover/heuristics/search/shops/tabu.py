"""The method `tabu`: tabu search, restarted from points on the paths between the schedules of an elite pool."""

from collections.abc import Callable

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.search.shops.graph import new_graph, take
from changeover.heuristics.search.shops.neighbourhood import steps
from changeover.kernels.places import arrange, batches_of, interleaved, places_of_batches
from changeover.kernels.plant import StructuredArray
from changeover.kernels.population import Population
from changeover.kernels.team import Team, Worker, value_of

TENURE = 6
"""A move stays tabu for this many iterations, or up to twice as many."""
SMALL_PATIENCE, BASE_PATIENCE, PATIENCE = 50, 2000, 15
"""A descent ends after `SMALL_PATIENCE` steps for each operation without a gain, or after `BASE_PATIENCE` plus
`PATIENCE` for each operation if that is fewer. Longer descents leave time for fewer."""
POOL, MAX_POOL, SPACING = 0.7, 30, 0.3
"""Members for the root of the descents, and the share of arcs by which they first differ. More converge later."""
SIZING_RUNS = 3
"""The number of first descents whose time decides the size of the pool."""
MIXTURE = 0.1, 0.9
"""The least and the most of the way from one parent to the other. Wider, more jobs stay as a parent has them."""
STEPS_A_CALL = 4000
"""More save calls, and report a gain later."""


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None, source: str = "tabu") -> Outcome:
    """Run the tabu search. The workers share one pool of schedules."""
    team = Team(run, source, lambda schedule: batches_of(data, arrange(schedule["machine"], schedule["rank"])))
    pool, given = Population(), None
    if start is not None:
        places = places_of_batches(start.batches)
        given = interleaved(data, places), places["machine"][:-1].copy()

    def report(makespan: int, schedule: StructuredArray) -> None:
        team.offer(value_of(data.problem, makespan), schedule)

    team.work(lambda worker: Search(data, pool, worker, report).follow(given))
    return team.outcome()


class Search:
    """One thread's search. It sees only chains, durations and releases, and reports each descent's makespans.

    Schedules are the graph's `best`: each operation's machine and its rank in a topological order.
    """

    def __init__(
        self, data: Indexed, pool: Population, worker: Worker, report: Callable[[int, StructuredArray], None]
    ) -> None:
        self.data, self.pool, self.worker, self.report = data, pool, worker, report
        self.graph = new_graph(data, worker.kernel_random(), worker.team.halt)
        self.graph.status["tenure"] = TENURE
        self.rng = worker.numpy_random()
        chain, step = list(range(len(data.release))), [0] * len(data.release)
        for o in data.topological:
            for before in data.predecessors[o]:
                chain[o], step[o] = chain[before], step[before] + 1
        self.chain, self.step = np.array(chain), np.array(step)
        self.patience = min(SMALL_PATIENCE * len(self.chain), BASE_PATIENCE + PATIENCE * len(self.chain))

    def follow(self, start: tuple[Integers, Integers] | None) -> None:
        """Search until the worker's budget is spent. A start is the operations in order, and each one's machine."""
        worker, size, runs, best = self.worker, 2, 0, self.graph.best
        schedule = start or self._random()
        while True:
            makespan = self._descend(*schedule)
            if worker.over():
                return
            runs += 1
            expected = worker.team.run.budget.workers * runs / max(1e-9, worker.progress())
            size = max(size, min(MAX_POOL, int(POOL * expected**0.5))) if runs <= SIZING_RUNS else size
            places = arrange(best["machine"], best["rank"])
            self.pool.admit((makespan,), places, size, SPACING * (1 - worker.progress()), best.copy())
            schedule = self._between(*self.pool.parents(self.rng)) if len(self.pool) >= size else self._random()

    def _descend(self, order: Integers, machines: Integers) -> int:
        graph, worker = self.graph, self.worker
        take(graph, order, machines)
        worker.spend(1)
        going, noted = True, None
        while True:
            if (makespan := int(graph.status["best"][0])) != noted:
                noted = makespan
                self.report(makespan, graph.best)
            if not going or worker.over():
                return makespan
            allowed = worker.allowance(STEPS_A_CALL)
            made = steps(graph, allowed, self.patience)
            worker.spend(made)
            going = made == allowed

    def _random(self) -> tuple[Integers, Integers]:
        """Jobs advance side by side from random offsets, and operations go mostly to fast machines."""
        rng, count = self.rng, len(self.chain)
        keys = self.step + rng.random(count)[self.chain] * (1 + self.step.max())
        times = np.where(
            self.data.duration < 0, np.inf, (1 + self.data.duration) * (1 + rng.random(self.data.duration.shape))
        )
        return np.argsort(keys), times.argmin(axis=1)

    def _between(self, first: StructuredArray, second: StructuredArray) -> tuple[Integers, Integers]:
        """Each job goes its own share of the way from one schedule to the other, which keeps its steps in order."""
        share = self.rng.uniform(*MIXTURE, len(self.chain))[self.chain]
        keys = first["rank"] + share * (second["rank"] - first["rank"])
        return np.argsort(keys), np.where(self.rng.random(len(share)) < share, second["machine"], first["machine"])
