"""A bound on the total setup time that knows the due dates: each stage alone, within its operations' windows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.run import Run
from changeover.models import stages
from changeover.models.choices import FAR, Choices
from changeover.models.gaps import Closer
from changeover.models.relaxed import Relaxed
from changeover.models.sequences import questions
from changeover.models.sequences.columns import Columns
from changeover.models.sequences.groups import Graph, Group, Limits
from changeover.models.stages import Stage
from changeover.models.windows import latest_ends
from changeover.models.working_time import WorkingTime

MAX_OPERATIONS, MAX_A_MACHINE = 80, 25
"""A stage of up to so many also gets the cover by sequences."""


@dataclass
class _Gap:
    """Of one stage, in a unit that divides all its setups."""

    lower: int
    upper: int

    def prove(self, bound: int) -> None:
        self.lower = max(self.lower, bound)

    def found(self, columns: Columns) -> None:
        self.upper = min(self.upper, int(columns.cost.sum()))


def _is_small(stage: Stage) -> bool:
    return len(stage.operations) <= min(MAX_OPERATIONS, MAX_A_MACHINE * len(stage.machines))


def warm_up(data: Indexed) -> None:
    """Compile the kernels, if the problem will need them."""
    if any(map(_is_small, stages.separate_stages(Choices(data)))):
        questions.warm_up()


def _unit(relaxed: Relaxed, stage: Stage) -> int:
    """The greatest that divides all setups of a stage; 0 if it has none."""
    tables = (table for k, *_ in stage.groups if (times := relaxed.data.setups[k]) for table in vars(times).values())
    return math.gcd(*(int(np.gcd.reduce(table, axis=None)) for table in tables))


def _groups(relaxed: Relaxed, stage: Stage, latest: Integers, unit: int) -> list[Group]:
    """Each machine runs on its own working time, in which any work may pause."""
    groups = []
    for machines in stage.groups:
        k, clock = machines[0], WorkingTime([relaxed.data.problem.machines[machines[0]]])
        nodes = np.flatnonzero(relaxed.eligible[stage.operations, k])
        operations = stage.operations[nodes]
        step, nothing = relaxed.steps(k, operations), np.zeros(len(nodes), np.int64)
        charge = np.where(step < FAR, step - np.append(relaxed.duration[operations, k], 0), 0) // unit
        windows = clock.before(relaxed.ends[operations, k]), clock.before(latest[operations])
        family, release = relaxed.data.family[operations], windows[0] - relaxed.duration[operations, k]
        groups.append(Group(machines, nodes, family, release, Graph(step, charge, *windows, nothing, nothing)))
    return groups


def _by_sequences(relaxed: Relaxed, stage: Stage, latest: Integers, least: int, most: int, run: Run) -> int:
    """A bound from `least` up to about `most`."""
    if not (unit := _unit(relaxed, stage)):
        return least
    groups = _groups(relaxed, stage, latest, unit)
    makespan = max(max(0, int(group.graph.latest.max())) + int(group.graph.step[:-1, -1].max()) for group in groups)
    worst = sum(int(group.graph.charge.max(axis=0).sum()) * len(group.machines) for group in groups)
    gap = _Gap(-(-least // unit), min(worst + 1, -(-most // unit)))
    asking = questions.Questions(groups, len(stage.operations), run, gap.found)
    Closer(run).close(gap, lambda limit: asking.ask(Limits(makespan, limit), by_cost=True))
    return gap.lower * unit if gap.lower <= worst else least  # Beyond the worst, no schedule keeps the windows.


def bounds(relaxed: Relaxed, caps: Sequence[int], most: int, run: Run) -> Iterator[int]:
    """Rising bounds for schedules whose first levels cost at most `caps`. None need be above `most`."""
    latest, separate = latest_ends(relaxed, caps), stages.separate_stages(relaxed.choices)
    least = [0 if run.over() else stages.least_setups(relaxed.choices, stage, latest) for stage in separate]
    yield sum(least)
    # A stage whose setups are multiples of a large unit is soon done, and leaves its time to the others.
    waiting = sorted(
        (k for k, stage in enumerate(separate) if _is_small(stage)), key=lambda k: -_unit(relaxed, separate[k])
    )
    while waiting and not run.over() and sum(least) < most:
        part, k = run.part(replace(run.budget, time_limit=run.remaining() / len(waiting))), waiting.pop(0)
        least[k] = _by_sequences(relaxed, separate[k], latest, least[k], most - sum(least) + least[k], part)
        yield sum(least)
