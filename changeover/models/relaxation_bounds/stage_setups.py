"""A bound on the total setup time that knows the due dates: each stage alone, within its operations' windows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.run import Run
from changeover.models.preprocessing.assignments import FAR, Assignments
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.preprocessing.working_time import WorkingTime
from changeover.models.quick_bounds import stages
from changeover.models.quick_bounds.stages import Stage
from changeover.models.sequences import questions
from changeover.models.sequences.columns import Columns
from changeover.models.sequences.groups import Graph, Group, Limits
from changeover.models.solving.gaps import Closer
from changeover.models.solving.windows import latest_ends

MAX_OPERATIONS, MAX_A_MACHINE = 80, 25
"""The most operations, in all and for each machine, for which a stage also gets the cover by sequences."""
ALONE = 0.1
"""The share of the time left for one machine and the operations that it has to itself. That is soon done, or never."""


@dataclass
class _Gap:
    """The bounds on the setups of one stage, in a unit that divides all its setups."""

    lower: int
    upper: int

    def prove(self, bound: int) -> None:
        self.lower = max(self.lower, bound)

    def found(self, columns: Columns) -> None:
        self.upper = min(self.upper, int(columns.cost.sum()))


def _is_small(stage: Stage) -> bool:
    return len(stage.operations) <= min(MAX_OPERATIONS, MAX_A_MACHINE * len(stage.machines))


def applies(data: Indexed) -> bool:
    """Whether some stage is small enough for this bound."""
    return any(map(_is_small, stages.separate_stages(Assignments(data))))


def _group(relaxed: Relaxed, stage: Stage, machines: list[int], latest: Integers) -> Group:
    """Machines run on their own working time, in which any work may pause.

    Operations that are not the stage's may stand between two that are, so a setup is the least by way of them.
    """
    k, clock = machines[0], WorkingTime([relaxed.data.problem.machines[machines[0]]])
    nodes = np.flatnonzero(relaxed.eligible[stage.operations, k])
    operations = stage.operations[nodes]
    every = np.append(operations, np.setdiff1d(np.flatnonzero(relaxed.eligible[:, k]), operations))
    durations = np.append(relaxed.duration[every, k], 0)
    setups = relaxed.steps(k, every) - durations
    for other in range(len(operations), len(every)):
        np.minimum(setups, setups[:, [other]] + setups[other], out=setups)
    kept = np.append(np.arange(len(operations)), len(every))
    charge = setups[np.ix_(kept, kept)]
    step, nothing = charge + durations[kept], np.zeros(len(nodes), np.int64)
    np.fill_diagonal(charge, 0)
    np.fill_diagonal(step, FAR)
    earliest = clock.before(relaxed.ends[operations, k])
    graph = Graph(step, charge, earliest, clock.before(latest[operations]), nothing, nothing)
    return Group(machines, nodes, relaxed.data.family[operations], earliest - durations[: len(nodes)], graph)


class _Cover:
    """A stage's least setups, by sequences."""

    def __init__(self, relaxed: Relaxed, stage: Stage, latest: Integers) -> None:
        self._count, self._groups = len(stage.operations), [_group(relaxed, stage, own, latest) for own in stage.groups]
        self.dearest = max(int(group.graph.charge.max()) for group in self._groups)

    def bound(self, least: int, most: int, run: Run) -> int:
        """A lower bound on the setup time, which is sought from `least` up to about `most`."""
        if not self.dearest or run.over():
            return least
        unit = math.gcd(*(int(np.gcd.reduce(group.graph.charge, axis=None)) for group in self._groups))
        groups = [own._replace(graph=own.graph._replace(charge=own.graph.charge // unit)) for own in self._groups]
        makespan = max(max(0, int(own.graph.latest.max())) + int(own.graph.step[:-1, -1].max()) for own in groups)
        worst = 2 * self._count * self.dearest // unit
        gap = _Gap(-(-least // unit), min(worst + 1, -(-most // unit)))
        asking = questions.Questions(groups, self._count, run, gap.found)
        Closer(run).close(gap, lambda limit: asking.ask(Limits(makespan, limit), by_cost=True))
        return gap.lower * unit if gap.lower <= worst else least  # Beyond the worst, no schedule keeps the windows.


def bounds(relaxed: Relaxed, caps: Sequence[int], most: int, run: Run) -> Iterator[int]:
    """Rising bounds for schedules whose first levels cost at most `caps`. None need be above `most`."""
    assignments, latest = relaxed.assignments, latest_ends(relaxed, caps)
    separate = stages.separate_stages(assignments)
    least = [0 if run.over() else stages.least_setups(assignments, stage, latest) for stage in separate]
    yield sum(least)

    def share(share: float) -> Run:
        return run.part(replace(run.budget, time_limit=share * run.remaining()))

    covers = {
        k: _Cover(relaxed, stage, latest) for k, stage in enumerate(separate) if _is_small(stage) and not run.over()
    }
    for k in covers:
        alone = (_Cover(relaxed, own, latest) for own in stages.single_machines(assignments, separate[k]))
        least[k] = max(least[k], sum(cover.bound(0, most, share(ALONE)) for cover in alone))
        yield sum(least)
    waiting = sorted((k for k in covers if covers[k].dearest), key=lambda k: covers[k].dearest)
    while waiting and sum(least) < most:
        part, k = share(covers[waiting[0]].dearest / sum(covers[k].dearest for k in waiting)), waiting.pop(0)
        least[k] = covers[k].bound(least[k], most - sum(least) + least[k], part)
        yield sum(least)
