"""The three annealers of Moser (2019), section 4.3. They differ only in how they cool."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.construction import greedy
from changeover.heuristics.incremental.state import charge, empty, level_terms
from changeover.heuristics.incremental.upkeep import load
from changeover.heuristics.papers.moser.moves import sample
from changeover.heuristics.papers.moser.parameters import Annealing, Budgeted, Dynamic, Reheating
from changeover.kernels.places import batches_of
from changeover.kernels.plant import Plant, StructuredArray, build, records
from changeover.kernels.team import SLICE, Team, Worker

_ODDS = ("inter", "shift", "block", "tardiness_guidance", "makespan_guidance")


class Chain:
    """One chain of annealing. Each worker runs its own."""

    def __init__(self, plant: Plant, places: StructuredArray, parameters: Annealing, worker: Worker) -> None:
        self.worker = worker
        self._plant, self._places = plant, places
        self._state = empty(plant, worker.kernel_random())
        self._odds = records(1, **dict.fromkeys(_ODDS, "f8"), max_block="i8")
        self._odds[0] = (*(getattr(parameters, name) for name in _ODDS), parameters.max_block)
        for later, level in enumerate(reversed(range(len(plant.objective)))):
            charge(plant, self._state, level_terms(plant, level), parameters.level_weight**later)
        self._state.prices["timed"] = self._state.terms.view(np.float64).any()
        self.rewind()

    def rewind(self) -> None:
        """Go back to the first schedule."""
        load(self._plant, self._state, self._places)
        self._offer()

    def hold(self, temperature: float, samples: float, cutoff: float = math.inf) -> None:
        """Stay at a temperature for `samples` moves, or until `cutoff` of that many have been accepted."""
        worker, accepted, most_accepted = self.worker, 0, math.ceil(min(samples * cutoff, 10**15))
        goal = worker.iterations + math.ceil(samples)
        while worker.iterations < goal and accepted < most_accepted and not worker.over():
            moves = worker.allowance(goal - worker.iterations)
            done = sample(self._plant, self._state, self._odds, temperature, moves, most_accepted - accepted, SLICE)
            worker.iterations += done[0]
            accepted += done[1]
            self._offer()

    def _offer(self) -> None:
        self.worker.offer(tuple(self._state.value[1].tolist()), self._state.best)


def reheating(chain: Chain, parameters: Reheating) -> None:
    """Algorithm 3: cool geometrically, and start again from the top below the lowest temperature."""
    temperature = parameters.t_max
    while not chain.worker.over():
        chain.hold(temperature, parameters.samples)
        temperature *= parameters.cooling
        if temperature < parameters.t_min:
            temperature = parameters.t_max


def dynamic(chain: Chain, parameters: Dynamic) -> None:
    """Algorithms 4 and 5: cool at the rate (4.2) that reaches the lowest temperature as the budget ends."""
    worker, temperature = chain.worker, parameters.t_max
    while not worker.over():
        chain.hold(temperature, parameters.samples, parameters.cutoff)
        steps_left = max(1.0, (worker.expected() - worker.iterations) / parameters.samples)
        temperature *= (parameters.t_min / temperature) ** (1 / steps_left)


def budgeted(chain: Chain, parameters: Budgeted) -> None:
    """Algorithm 6: split a fixed number of moves evenly (4.3) over the temperatures."""
    worker, temperature = chain.worker, parameters.t_max
    if worker.quota == math.inf:
        # As in the thesis, the number of moves comes from the speed of a sample on this machine.
        while worker.progress() < 0.02 and not worker.over():
            chain.hold(math.sqrt(parameters.t_min * parameters.t_max), 2000)
        worker.quota = math.ceil(worker.expected())
        chain.rewind()
    steps = max(1.0, math.log(parameters.t_min / parameters.t_max, parameters.cooling))
    samples = max(1.0, (worker.quota - worker.iterations) / steps)
    while not worker.over():
        chain.hold(temperature, samples, parameters.cutoff)
        temperature *= parameters.cooling


_VARIANTS: dict[type, tuple[str, Callable[[Chain, Any], None]]] = {
    Reheating: ("sa-r", reheating),
    Dynamic: ("sa-c", dynamic),
    Budgeted: ("sa-i", budgeted),
}


def run(data: Indexed, parameters: Annealing, run: Run, start: Start | None) -> Outcome:
    """The methods `sa-r`, `sa-c` and `sa-i`: the type of the parameters says which."""
    plant, seed = build(data), run.budget.seed
    if start is None and parameters.start == "random":
        places = greedy.scatter(plant, np.random.default_rng(seed))
    else:
        places = greedy.opening(data, plant, seed, start)
    name, cool = _VARIANTS[type(parameters)]
    team = Team(run, name)
    team.work(lambda worker: cool(Chain(plant, places, parameters, worker), parameters))
    return Outcome(batches_of(data, team.best), team.iterations)
