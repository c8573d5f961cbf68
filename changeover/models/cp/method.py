"""The method `cp`."""

from collections import Counter
from functools import partial

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.needs import Needs
from changeover.core.runs.run import Outcome, Run, Start
from changeover.models.cp.machines import needs_circuit
from changeover.models.cp.model import IntervalModel
from changeover.models.cp.solver import solve_briefly, solve_fully
from changeover.models.parameters import Cp, Exact
from changeover.models.solving.capacity import require_room
from changeover.models.solving.levels import Finding, Session, Task, solve_levels


def run(data: Indexed, parameters: Cp, run: Run, start: Start | None) -> Outcome:
    """Solve with the interval model."""
    return solve_levels(data, run, start, "cp", partial(solve_level, cp_sat=parameters.cp_sat))


def admit(data: Indexed, parameters: Exact, run: Run) -> None:
    """Refuse a problem whose model would be too large."""
    intervals, arcs, size = _counts(data)
    require_room("cp", f"{intervals:,} intervals and {arcs:,} arcs", *needs(size), run)


def needs(size: int) -> tuple[float, float]:
    """The seconds and the bytes that building a model of this size takes."""
    return 20e-6 * size, 4000 * size


def size_of(data: Indexed) -> int:
    """About how many variables the model has."""
    return _counts(data)[2]


def _counts(data: Indexed) -> tuple[int, int, int]:
    counts = (data.duration != INELIGIBLE).sum(axis=0).tolist()
    arcs = sum(
        count * (count + 1) for k, count in enumerate(counts) if data.problem.same_order or needs_circuit(data, k)
    )
    stops = sum(count * len(machine.downtime) for count, machine in zip(counts, data.problem.machines, strict=True))
    if data.resources or data.ways.differ:
        holders = np.array([sum(map(_claims, own.works)) for own in data.problem.operations]) @ (data.duration > 0)
        breaks = sum(map(len, set(data.ways.breaks.values())))
        for k, machine in enumerate(data.problem.machines):
            crews = counts[k] * data.is_crewed(k) * _claims(data.changeovers[k])
            stops += 3 * (int(holders[k]) + crews) * (1 + len(machine.downtime) + 2 * breaks)
    handled = Counter(
        name for o in data.handlers for w in data.problem.operations[o].works for name in (*w.takes, *w.gives)
    )
    is_budget = {own.name: not own.deliveries for own in data.materials}
    is_budget |= {name: False for o in data.handlers for w in data.problem.operations[o].works for name in w.gives}
    # CP-SAT orders each pair of a reservoir's events.
    stops += sum(
        (handled[own.name] + len(own.deliveries)) ** 2 // 2 for own in data.materials if not is_budget[own.name]
    )
    return sum(counts), arcs, arcs + 2 * stops + 2 * sum(counts)


def _claims(needs: Needs) -> int:
    """How many intervals it has for resources: one for all that it uses, and one for each that it may choose."""
    return bool(needs.uses) + sum(map(len, needs.one_of))


def solve_level(task: Task, session: Session, cp_sat: str = "") -> Finding:
    """Build and solve one task, and report each solution and bound on the way."""
    return solve_fully(IntervalModel(task, session.tick), session, cp_sat)


def solve_piece(task: Task, session: Session, cp_sat: str = "") -> Finding:
    """Build and solve a subproblem, which has a fraction of a second."""
    return solve_briefly(IntervalModel(task, session.tick), session, cp_sat)
