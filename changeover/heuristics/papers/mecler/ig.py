"""The method `ig`: Algorithm 1."""

import math
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.papers.mecler.construct import construct, new_fronts
from changeover.heuristics.papers.mecler.descent import descend
from changeover.heuristics.papers.mecler.rebuild import destroy_and_repair, perturb
from changeover.heuristics.papers.mecler.state import new_state
from changeover.heuristics.papers.parameters import Ig
from changeover.kernels import randomness
from changeover.kernels.places import PLACE, batches_of
from changeover.kernels.plant import Plant, StructuredArray, build
from changeover.kernels.team import Team, Worker, value_of

LEAST_REMOVED = 3
"""As on the paper's smallest problems. With fewer, greedy repair only puts things back."""
FORBIDDEN = 1e18
"""The penalty that stands for no overfilling at all."""


class Solution(NamedTuple):
    """A copy of the machines' rows."""

    total: int
    overfull: int
    rows: StructuredArray
    lengths: StructuredArray

    def places(self) -> StructuredArray:
        """The schedule as `places`, which is how the other heuristics keep one."""
        machines, positions = np.nonzero(np.arange(self.rows.shape[1]) < self.lengths[:, None])
        entries, places = self.rows[machines, positions], np.zeros(len(machines) + 1, PLACE)
        for field, values in (("machine", machines), ("position", positions + 1), ("opens", entries["opens"])):
            places[field][entries["operation"]] = values
        return places


class Chain:
    """One thread's iterated greedy."""

    def __init__(self, data: Indexed, plant: Plant, parameters: Ig, worker: Worker) -> None:
        self.plant, self.parameters, self.worker = plant, parameters, worker
        self.state = new_state(data, worker.kernel_random(), worker.team.halt)
        self.state.penalty[0] = 1.0 if parameters.overfill else FORBIDDEN
        self._problem = data.problem

    def settle(self, searching: bool) -> Solution:
        """The state's schedule, after a descent if `searching`."""
        total, overfull = descend(self.plant, self.state, searching)
        lengths = self.state.lines["length"][: len(self.plant.machines)].copy()
        return Solution(total, overfull, self.state.rows[: len(lengths), : lengths.max()].copy(), lengths)

    def restore(self, solution: Solution) -> None:
        """Put a solution back into the state."""
        self.state.rows[: len(solution.lengths), : solution.rows.shape[1]] = solution.rows
        self.state.lines["length"][: len(solution.lengths)] = solution.lengths
        descend(self.plant, self.state, False)

    def open(self, start: Start | None) -> Solution:
        """The given start, or the constructed one. Neither is overfull."""
        if start is None:
            construct(self.plant, self.state, new_fronts(self.plant))
        for machine, batches in enumerate(start.batches if start else ()):
            entries = [(operation, operation == batch[0], 0) for batch in batches for operation in batch]
            self.state.rows[machine, : len(entries)], self.state.lines["length"][machine] = entries, len(entries)
        return self.offered(self.settle(searching=False))

    def offered(self, solution: Solution) -> Solution:
        """Offer a solution that is not overfull to the team."""
        self.worker.offer(value_of(self._problem, solution.total), solution.places())
        return solution

    def shake(self, size: int, rng: np.random.Generator) -> None:
        """Move about `size` operations of the state's schedule."""
        variant = self.parameters.variant
        if self.parameters.destroy_repair:
            destroy_and_repair(self.plant, self.state, size, variant[0] == "p", variant[1] == "p")
        else:
            perturb(self.plant, self.state, size)

    def iterate(self, start: Start | None) -> None:
        """Run until the worker's budget is spent."""
        given, worker, penalty = self.parameters, self.worker, self.state.penalty
        rng = worker.numpy_random()
        count = len(self.plant.fastest)
        size = min(count, max(LEAST_REMOVED, math.ceil(given.destruction * count - 1e-9)))
        best = self.open(start)
        first_cost, current, failures = best.total, self.settle(given.local_search), 0
        best = best if current.overfull or current.total > best.total else self.offered(current)
        while not worker.over():
            worse = given.first_worsening * (given.last_worsening / given.first_worsening) ** worker.progress()
            self.restore(current)
            self.shake(size, rng)
            candidate = self.settle(given.local_search)
            worker.spend(1)
            failures += 1
            if given.overfill:
                factor = 1 + given.penalty_rise if candidate.overfull else 1 - given.penalty_fall
                penalty[0] = min(FORBIDDEN, max(1.0, penalty[0] * factor))
            change = candidate.total - current.total + penalty[0] * (candidate.overfull - current.overfull)
            temperature = worse * first_cost / math.log(2)
            if change < 0 or (given.annealing and change <= temperature * rng.exponential()):
                current = candidate
                if not current.overfull and current.total < best.total:
                    best, failures = self.offered(current), 0
            if given.restore and failures >= math.ceil(given.restore_after * worker.expected() - 1e-9):
                current, failures = best, 0


def run(data: Indexed, parameters: Ig, run: Run, start: Start | None) -> Outcome:
    """The method `ig`. Each worker iterates on its own."""
    plant, team = build(data, general=True), Team(run, "ig")
    if not run.threaded:  # This run only compiles, and its parameters would leave a kernel out.
        perturb(plant, new_state(data, randomness.generator(0), team.halt), 0)
    team.work(lambda worker: Chain(data, plant, parameters, worker).iterate(start))
    return Outcome(batches_of(data, team.best), team.iterations)
