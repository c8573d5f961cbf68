"""The method `tabu`: tabu search, restarted from points on the paths between the schedules of an elite pool."""

import numpy as np

from changeover.core.indexed import Indexed, Integers
from changeover.core.parameters import Parameters
from changeover.core.run import Outcome, Run, Start
from changeover.heuristics import chance
from changeover.heuristics.places import arrange, batches_of, listed, places_of_batches
from changeover.heuristics.plant import Records
from changeover.heuristics.population import Population
from changeover.heuristics.shops.graph import new_graph, take
from changeover.heuristics.shops.neighbourhood import steps
from changeover.heuristics.team import Team, Worker, value_of

TENURE = 6
"""A move stays tabu for this many iterations, or up to twice as many."""


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None, source: str = "tabu") -> Outcome:
    """Workers share the pool."""
    team, pool = Team(run, source), Population()
    team.work(lambda worker: _Searcher(data, pool, worker).search(start))
    return Outcome(batches_of(data, team.best), team.iterations)


class _Searcher:
    """Schedules are the graph's `best`: each operation's machine and its rank in a topological order."""

    def __init__(self, data: Indexed, pool: Population, worker: Worker) -> None:
        self.data, self.pool, self.worker = data, pool, worker
        self.graph = new_graph(data, chance.generator(worker.seed, 1 + worker.number), worker.team.halt)
        self.graph.status["tenure"] = TENURE
        self.rng = np.random.default_rng([worker.seed, worker.number])
        self.chain, self.step = np.zeros((2, len(data.release)), np.int64)
        for o in data.topological:
            before = data.predecessors[o]
            self.chain[o], self.step[o] = (self.chain[before[0]], self.step[before[0]] + 1) if before else (o, 0)
        self.patience = min(50 * len(self.chain), 2000 + 15 * len(self.chain))

    def search(self, start: Start | None) -> None:
        worker, size, runs = self.worker, 2, 0
        schedule = self._given(start) if start else self._random()
        while True:
            value, places = self._descend(*schedule)
            runs += 1
            # The pool grows with the root of the number of descents that the budget buys.
            expected = worker.team.run.budget.workers * runs / max(1e-9, worker.progress())
            size = max(size, min(30, int(0.7 * expected**0.5))) if runs <= 3 else size
            self.pool.admit(value, places, size, 0.3 * (1 - worker.progress()), self.graph.best.copy())
            if worker.over():
                return
            schedule = self._between(*self.pool.parents(self.rng)) if len(self.pool) >= size else self._random()

    def _descend(self, order: Integers, machines: Integers) -> tuple[tuple[int, ...], Records]:
        graph, worker = self.graph, self.worker
        take(graph, order, machines)
        worker.spend(1)
        going, noted = True, None
        while True:
            value = value_of(self.data.problem, int(graph.status["best"][0]))
            if value != noted:
                noted, places = value, arrange(graph.best["machine"], graph.best["rank"])
                worker.offer(value, places)
            if not going or worker.over():
                return value, places
            allowed = worker.allowance(4000)
            made = steps(graph, allowed, self.patience)
            worker.spend(made)
            going = made == allowed

    def _given(self, start: Start) -> tuple[Integers, Integers]:
        places = places_of_batches(start.batches)
        return listed(self.data, places), places["machine"][:-1].copy()

    def _random(self) -> tuple[Integers, Integers]:
        """Jobs advance side by side from random offsets, and operations go mostly to fast machines."""
        rng, count = self.rng, len(self.chain)
        keys = self.step + rng.random(count)[self.chain] * (1 + self.step.max())
        times = np.where(
            self.data.duration < 0, np.inf, (1 + self.data.duration) * (1 + rng.random(self.data.duration.shape))
        )
        return np.argsort(keys), times.argmin(axis=1)

    def _between(self, first: Records, second: Records) -> tuple[Integers, Integers]:
        """Each job goes its own share of the way from one schedule to the other, which keeps its steps in order."""
        share = self.rng.uniform(0.1, 0.9, len(self.chain))[self.chain]
        keys = first["rank"] + share * (second["rank"] - first["rank"])
        return np.argsort(keys), np.where(self.rng.random(len(share)) < share, second["machine"], first["machine"])
