"""How `search` runs iterated greedy: cooler, with short descents, and moving whole jobs."""

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.papers.mecler.ig import Chain
from changeover.heuristics.papers.mecler.rebuild import reinsert
from changeover.heuristics.papers.parameters import Ig
from changeover.kernels.places import batches_of
from changeover.kernels.plant import Plant, build
from changeover.kernels.team import Team, Worker, descent_moves

REMOVED, REACH = 11, 2.5
"""The operations that a round removes, and how far a descent moves one, in typical times. More make rounds slower."""
HEAT, LEAST_HEAT, COOLING = 0.4, 0.008, 20
"""The first worsening: this share of one operation's part in the cost, or that of the whole; and how far it falls."""
MAX_REMOVED, RESTORE_AFTER = 0.7, 0.2
"""The paper's `destruction` at most, and its `restore_after`. Higher, a chain strays further from its best schedule."""
WHOLE_JOB = 0.3
"""The share of the rounds that remove all of one job's operations."""


class QuickChain(Chain):
    """The paper's descent spends most of its time on moves that cannot gain, and half its run too hot to keep any."""

    def __init__(self, data: Indexed, plant: Plant, worker: Worker) -> None:
        count = len(plant.fastest)
        heat = max(LEAST_HEAT, HEAT / count)
        parameters = Ig(
            first_worsening=heat,
            last_worsening=heat / COOLING,
            destruction=min(MAX_REMOVED, REMOVED / count),
            restore_after=RESTORE_AFTER,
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
        if rng.random() < WHOLE_JOB:
            own = rng.permutation(self._operations_of[rng.integers(len(self._operations_of))])[: 2 * size].tolist()
            chosen = list(dict.fromkeys(own + chosen))[: max(len(own), len(chosen))]
        reinsert(self.plant, self.state, np.array(chosen))


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Each worker iterates on its own."""
    plant, team = build(data, general=True), Team(run, "search")
    team.work(lambda worker: QuickChain(data, plant, worker).iterate(start))
    return Outcome(batches_of(data, team.best), team.iterations)
