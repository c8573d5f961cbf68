"""How `search` runs iterated greedy: cooler, with short descents, and moving whole jobs."""

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.kernels.places import batches_of
from changeover.heuristics.kernels.plant import Plant, build
from changeover.heuristics.kernels.team import Team, Worker, descent_moves
from changeover.heuristics.papers.mecler.ig import Chain
from changeover.heuristics.papers.mecler.rebuild import reinsert
from changeover.heuristics.papers.parameters import Ig

REMOVED = 11
REACH = 2.5
"""In typical operations with their setup."""


class QuickChain(Chain):
    """The paper's descent spends most of its time on moves that cannot gain, and half its run too hot to keep any."""

    def __init__(self, data: Indexed, plant: Plant, worker: Worker) -> None:
        count = len(plant.fastest)
        # With few operations each is a large share of the cost, and the temperature must be too.
        heat = max(0.008, 0.4 / count)
        parameters = Ig(
            first_worsening=heat,
            last_worsening=heat / 20,
            destruction=min(0.7, REMOVED / count),
            restore_after=0.2,
            overfill=False,
        )
        super().__init__(data, plant, parameters, worker)
        self.effort, self._operations_of = descent_moves(count), data.operations_of
        if count > 2 * REMOVED:
            typical = plant.duration[range(count), plant.fastest[:, 0]].mean() + plant.restarts.max()
            self.state = self.state._replace(reach=int(REACH * typical))

    def shake(self, size: int, rng: np.random.Generator) -> None:
        """Reinsert random operations, among them perhaps all of one job's: a job gains only if they all move."""
        chosen = rng.permutation(len(self.plant.fastest))[: int(rng.integers(size // 2, size + 1)) + 1].tolist()
        if rng.random() < 0.3:
            own = rng.permutation(self._operations_of[rng.integers(len(self._operations_of))])[: 2 * size].tolist()
            chosen = list(dict.fromkeys(own + chosen))[: max(len(own), len(chosen))]
        reinsert(self.plant, self.state, np.array(chosen))


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Each worker iterates on its own."""
    plant, team = build(data, general=True), Team(run, "search")
    team.work(lambda worker: QuickChain(data, plant, worker).iterate(start))
    return Outcome(batches_of(data, team.best), team.iterations)
