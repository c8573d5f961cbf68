"""The method `cover`: the best schedule that can be put together from the sequences that the search has seen."""

from collections import deque
from dataclasses import replace

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.search.independent import method as annealing
from changeover.hybrid import proving
from changeover.kernels.plant import StructuredArray
from changeover.models.proofs import BySequences, Level
from changeover.models.sequences.columns import NO_OPERATION, Columns, joined, timed
from changeover.models.sequences.groups import Group
from changeover.models.solving.gaps import Closer

MAX_PLACES = 1_000_000
"""The most operations in all the schedules that are kept. The oldest schedules go first."""
SEARCH, LEAST_SECONDS = 0.7, 0.2
"""The share of the time left for which the search goes first, unless that would leave the cover less than this."""
LEVEL_SHARE = 0.5
"""The share of the cover's time that a level gets while later ones wait."""


class Seen:
    """The schedules that the search has passed through. Any thread may call `watch`."""

    def __init__(self, data: Indexed) -> None:
        self._data = data
        self._schedules: deque[StructuredArray] = deque(maxlen=max(1, MAX_PLACES // len(data.release)))

    def watch(self, places: StructuredArray) -> None:
        """Keep a schedule."""
        self._schedules.append(places[:-1].copy())

    def columns(self, groups: list[Group], run: Run) -> Columns:
        """Each sequence once, as far as the run lasts."""
        places, parts = np.array(list(self._schedules)), []
        for number, group in enumerate(groups if len(places) else ()):
            if run.over():
                break
            schedules, operations = np.nonzero(np.isin(places["machine"], group.machines))
            own = places[schedules, operations]
            lines, rows = np.unique(schedules * len(self._data.setups) + own["machine"], return_inverse=True)
            paths = np.full((len(lines), own["position"].max(initial=1)), NO_OPERATION, np.int32)
            paths[rows, own["position"] - 1] = np.searchsorted(group.operations, operations)
            parts.append(timed(number, group, np.unique(paths, axis=0)))
        return joined(parts)

    def recombine(self, run: Run, incumbent: Incumbent) -> None:
        """Improve each level in turn, for as long as dives can. It proves nothing."""
        prover, levels = BySequences(self._data, run, incumbent, "cover"), len(self._data.problem.objective)
        columns = self.columns(prover.groups, run)
        if run.objective is None:
            Closer(run).follow(prover.dive("makespan", prover.limits.makespan, columns))
        for number in range(levels if run.objective else 0):
            level = Level(self._data, run, number, "cover")
            part = run.part(
                replace(run.budget, time_limit=run.remaining() * (LEVEL_SHARE if number + 1 < levels else 1))
            )
            stride = 1
            while level.lower < level.upper and not part.over():
                # A bolder limit saves dives, but gets only one.
                limit = max(level.lower, level.upper - stride)
                Closer(part).follow(prover.dive(level.measure, limit, columns, is_brief=stride > 1))
                if level.upper > limit and stride == 1:
                    break
                stride = 2 * stride if level.upper <= limit else stride // 2
            prover.hold(level.measure, level.upper)


def admit(data: Indexed, parameters: Parameters, run: Run) -> None:
    """Refuse the problems that `sequences` refuses."""
    proving.admit("cover", data, parameters, run)


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """Search and recombine in turns. With a limit on iterations, which are the search's, there is one turn."""
    seen, best, iterations = Seen(data), None, 0
    while best is None or not (run.over() or run.budget.iterations is not None):
        is_last = (1 - SEARCH) * run.remaining() < LEAST_SECONDS or run.budget.iterations is not None
        outcome = annealing.run(data, run.share(1.0 if is_last else SEARCH, 0), start, seen.watch)
        best, iterations = best or Incumbent(data, run, outcome.batches, "search"), iterations + outcome.iterations
        best.offer(outcome.batches, "search")
        if run.threaded and not run.over():
            seen.recombine(run, best)
        start = Start(best.batches)
    return Outcome(best.batches, iterations)
