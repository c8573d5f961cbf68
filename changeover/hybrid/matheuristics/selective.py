"""The matheuristic where jobs are optional. Parts are cut from the accepted jobs, and other steps choose among all."""

from dataclasses import replace

import numpy as np

from changeover.core.problems.derived.subsets import accepted
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Budget, Outcome, Run, Start
from changeover.core.schedules.timing import narrowed, rejected_by, timed, widened
from changeover.hybrid.matheuristics.cut_out import Matheuristic
from changeover.hybrid.matheuristics.loop import FIRST_SIZE, MAX_SIZE, Engine, Size
from changeover.models.quick_bounds.measures import fast_bound
from changeover.models.solving.levels import Solver, solve_levels

CHOICES, PARTS = 8, 8
"""The steps of each kind in a round. Jobs are chosen in the whole problem's model, so only where that is small."""
CANDIDATES = 3
"""A step considers one rejected job for every `CANDIDATES` operations that it frees."""


class Selective:
    """The loop for optional jobs. It keeps what it has learnt from one call to the next."""

    def __init__(self, data: Indexed, engine: Engine, fixed: frozenset[int] = frozenset()) -> None:
        self._data, self._engine, self._fixed = data, engine, fixed
        self._size, self._calls = Size(FIRST_SIZE), 0

    def improve(self, run: Run, incumbent: Incumbent) -> Outcome:
        """Improve the incumbent until the run is over."""
        self._calls += 1
        rng, limit, steps = np.random.default_rng([run.budget.seed, self._calls]), run.budget.iterations, 0
        if len(self._data.release) > MAX_SIZE:
            steps = self._improve_accepted(run, incumbent, None)
            return Outcome(incumbent.batches, steps)

        def left(most: int) -> int:
            return 0 if run.over() else most if limit is None else min(most, limit - steps)

        with self._engine.open() as solver:
            while left(1):
                for _ in range(left(CHOICES)):
                    outcome, steps = self._choose(run, incumbent, solver, rng), steps + 1
                    if outcome.exhausted or run.over():
                        return replace(outcome, iterations=steps)
                if self._size.value < len(self._data.release) / 2:
                    steps += self._improve_accepted(run, incumbent, left(PARTS))
        return Outcome(incumbent.batches, steps)

    def _choose(self, run: Run, incumbent: Incumbent, solver: Solver, rng: np.random.Generator) -> Outcome:
        """One step that chooses jobs. Its outcome is `exhausted` only if it held nothing but what the caller fixed."""
        data, engine, before = self._data, self._engine, incumbent.rank
        everything = frozenset(range(len(data.release)))
        is_whole = self._size.value >= len(everything) or incumbent.value is None
        held = self._fixed if is_whole else self._fixed | (everything - self._freed(incumbent, rng))
        on_clock, patience = run.budget.iterations is None, 1 + self._size.steps / CHOICES * is_whole
        seconds, effort = (engine.seconds * patience, None) if on_clock else (None, int(engine.effort * patience))
        part = run.part(Budget(seconds, effort, int(rng.integers(2**31)), run.budget.workers))
        outcome = solve_levels(data, part, Start(incumbent.batches, held), engine.name, solver, incumbent)
        self._size.learn(incumbent.rank < before, outcome.exhausted)
        return replace(outcome, exhausted=outcome.exhausted and is_whole)

    def _freed(self, incumbent: Incumbent, rng: np.random.Generator) -> set[int]:
        """The operations near some time, and the rejected jobs that are due nearest to it."""
        data, size = self._data, round(self._size.value)
        entries = timed(data, incumbent.batches, {}, data.pins)
        span = max((entry.end for entry in entries.values()), default=1)
        time = rng.uniform(0, span)

        def distance(j: int) -> float:
            date = data.problem.jobs[j].first_date
            return (rng.uniform(0, span) if date is None else abs(min(span, date) - time)) * rng.exponential()

        near = sorted(entries, key=lambda o: abs(entries[o].end - time))[:size]
        jobs = sorted(sorted(rejected_by(incumbent.batches)), key=distance)[: 1 + size // CANDIDATES]
        jobs += [j for o in near[: 1 + size // CANDIDATES] for j in data.jobs_of[o] if j in data.optional]
        return {*near, *(o for j in jobs for o in data.operations_of[j])}

    def _improve_accepted(self, run: Run, incumbent: Incumbent, steps: int | None) -> int:
        """Search for a number of `steps`, or for the whole run. Returns how many it took."""
        rejected, name = rejected_by(incumbent.batches), self._engine.name
        if steps == 0 or len(rejected) == len(self._data.problem.jobs):
            return 0
        problem, numbers = accepted(self._data, rejected)
        data, on_clock = Indexed(problem), run.budget.iterations is None
        seconds = steps * self._engine.seconds if steps and on_clock else None
        seed = run.budget.seed + self._calls + self._size.steps
        aside = run.aside(
            Budget(seconds, None if on_clock else steps or run.budget.iterations, seed, run.budget.workers),
            len(run.bound),
        )
        aside.prove(fast_bound(data), "bound")
        fixed = frozenset(number for number, o in enumerate(numbers) if o in self._fixed)
        own = Incumbent(data, aside, narrowed(numbers, incumbent.batches), "start")
        outcome = Matheuristic(data, self._engine, fixed).improve(aside, own)
        incumbent.offer(widened(self._data, numbers, outcome.batches, rejected), name)
        return outcome.iterations
