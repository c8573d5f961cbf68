"""The method `ils`: descents, kicks and restarts. `search` runs the same loop around a descent of its own."""

from collections.abc import Callable

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.papers.della_croce.exchanges import descend_rows
from changeover.heuristics.papers.della_croce.interchanges import descend_list
from changeover.heuristics.papers.della_croce.matching import blossom
from changeover.heuristics.papers.della_croce.state import new_state, to_list, to_rows
from changeover.heuristics.papers.parameters import Ils
from changeover.kernels.places import batches_of, order_of, places_of, places_of_batches
from changeover.kernels.plant import Plant, StructuredArray, build
from changeover.kernels.team import Team, Worker, value_of


class Descent:
    """One thread's local search. It starts from the state's list, and leaves the result there and in the rows."""

    def __init__(self, plant: Plant, parameters: Ils, worker: Worker) -> None:
        self.state, self.parameters = new_state(plant, worker.team.halt), parameters
        self.count, self.machines = plant.fastest.shape
        self.effort = 1
        """How many iterations of the budget one descent counts as."""

    def places(self) -> StructuredArray:
        """The schedule of the rows, as places."""
        return places_of(
            [row[:length] for row, length in zip(self.state.rows, self.state.lines["length"], strict=True)]
        )

    def take(self, places: StructuredArray) -> None:
        """List a schedule by its starts."""
        order = order_of(places)
        machine, duration = places["machine"][order], self.state.jobs["duration"][order]
        starts = duration.cumsum() - duration
        self.state.order[:] = order[np.argsort(starts - starts[np.searchsorted(machine, machine)], kind="stable")]

    def __call__(self) -> int:
        """Descend as the variant says, and return the cost."""
        if self.parameters.variant != "full":
            return self._basic(sequenced=self.parameters.variant == "a2")
        while True:
            to_rows(self.state)
            cost = self._on_rows()
            reach = self.parameters.reach * self.machines
            if self.machines == 1 or descend_list(self.state, 4, reach, False) == cost:
                return cost

    def _basic(self, sequenced: bool) -> int:
        descend_list(self.state, 3, self.count, sequenced)
        to_rows(self.state)
        if sequenced:
            descend_rows(self.state, False, False)
        return int(self.state.sums["cost"][range(self.machines), self.state.lines["length"]].sum())

    def _on_rows(self) -> int:
        """Dynasearch and the matching, until neither gains."""
        matched = False
        while not descend_rows(self.state, matched, True):
            self.state.mates[0], matched = blossom(self.state.gains), True
        return to_list(self.state)


def kick(order: Integers, swaps: int, rng: np.random.Generator) -> None:
    """Swap random pairs of jobs."""
    for i, j in rng.integers(len(order), size=(swaps, 2)).tolist():
        order[i], order[j] = order[j], order[i]


def run(data: Indexed, parameters: Ils, run: Run, start: Start | None) -> Outcome:
    """The method `ils`."""
    return iterate(data, parameters, run, "ils", start, Descent)


def iterate(data: Indexed, parameters: Ils, run: Run, source: str, start: Start | None, kind: type[Descent]) -> Outcome:
    """Run the iterated local search. Each worker iterates on its own."""
    plant, team = build(data), Team(run, source, lambda places: batches_of(data, places))

    def work(worker: Worker) -> None:
        descent = kind(plant, parameters, worker)

        def offer(cost: int) -> None:
            value = value_of(data.problem, cost)
            if team.best is None or value < team.value:
                team.offer(value, descent.places())

        if start is not None:
            descent.take(places_of_batches(start.batches))
        offer(to_rows(descent.state))
        _kick_and_descend(descent, worker, offer)

    team.work(work)
    return team.outcome()


def _kick_and_descend(descent: Descent, worker: Worker, offer: Callable[[int], None]) -> None:
    """Each kick is of the best list: in the full method, of the best since the last restart."""
    parameters, order, rng = descent.parameters, descent.state.order, worker.numpy_random()
    home, home_cost, failures = order.copy(), None, 0
    while not worker.over():
        cost = descent()
        worker.spend(descent.effort)
        offer(cost)
        failures = 0 if home_cost is None or cost < home_cost else failures + 1
        if home_cost is None or cost <= home_cost:
            home, home_cost = order.copy(), cost
        if parameters.variant == "full" and failures >= parameters.patience:
            order[:], home_cost, failures = rng.permutation(len(order)), None, 0
        else:
            order[:] = home
            kick(order, int(rng.integers(1, parameters.kick + 1)), rng)
