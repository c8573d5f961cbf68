"""A MIP with a user's own constraints and objective.

The model is built and extended once, and kept as a matrix. A task only changes the bounds of its columns.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from scipy import optimize, sparse

from changeover.core.errors import InputError
from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import Integers
from changeover.core.problems.parts.objective import own_label
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Run, Start
from changeover.core.schedules.timing import Batches, TimedBatches, batch_freely
from changeover.models.mip import formulations
from changeover.models.mip.families import Model
from changeover.models.mip.highs import Highs, as_matrix, as_row
from changeover.models.mip.method import model_for_user
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.quick_bounds.measures import fast_bound
from changeover.models.solving.extension import Extension, Judgement, Solution
from changeover.models.solving.levels import Finding, Session, Solver, Task
from changeover.models.solving.reference import Reference

TOLERANCE = 1e-5
"""The amount by which a schedule may miss a row, and a level may miss a whole number."""
JUDGING_SECONDS = 2.0
"""The most that the user's own variables get for one level, once a schedule has fixed all others."""
REPAIR, REPAIR_GAP = 0.4, 0.3
"""The share of the time left for each of two tries at a repair, and how near to the least change it has to come."""
_UNDERSTOOD = {pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Set, pyo.RangeSet, pyo.Block}
UNBOUNDED = 3
"""A status of `milp`."""
Vector = NDArray[np.float64]


class MipExtension(Extension):
    """What a user's function adds to the Pyomo model of one formulation."""

    def __init__(
        self, relaxed: Relaxed, horizon: int, extend: Callable[[Any], object], name: str, start: Start | None
    ) -> None:
        model = model_for_user(name, relaxed.data, horizon, start)
        own_rows = model.nconstraints()
        extend(model)
        for kind in model.collect_ctypes(active=True) - _UNDERSTOOD - {pyo.Suffix}:
            raise InputError(f"the extension has a component of type {kind.__name__}; state it in linear constraints")
        goals, variables = _goals(model), list(model.component_data_objects(pyo.Var))
        column = {id(variable): k for k, variable in enumerate(variables)}
        self._request = as_matrix(model, variables, False, lambda: None)
        self._levels = [as_row(goal, column) for goal in goals]
        self._arcs, self._assigned, self._ends = (_indexed(model, name, column) for name in ("X", "Y", "C"))
        given = self._request
        shape = len(given["row_lower"]), len(variables)
        self._rows = sparse.csr_array((given["values"], given["columns"], given["starts"]), shape)
        self._decided = np.concatenate([table[:, 0] for table in (self._arcs, self._assigned, self._ends)])
        self._others = np.setdiff1d(np.arange(len(variables)), self._decided)
        self._open_rows = np.diff(self._rows[:, self._others].indptr) > 0

        numbers = {id(level): k for k, level in model.level.items()}
        ours, labels = [numbers.get(id(goal)) for goal in goals], relaxed.data.problem.labels()
        named = np.zeros(len(variables), bool)
        named[self._rows[own_rows:].indices] = True
        for (cost, _), level in zip(self._levels, ours, strict=True):
            named |= (cost != 0) & (level is None)
        timed = self._ends[named[self._ends[:, 0]] & (self._ends[:, 1] > 0)]
        self._request["integer"] = np.array(given["integer"])
        self._request["integer"][timed[:, 0]] = True
        names = [goal.name if hasattr(goal, "parent_block") else "" for goal in goals]
        own = (own_label(k, names[k]) if level is None else labels[level] for k, level in enumerate(ours))
        super().__init__(relaxed, horizon, tuple(own), ours, frozenset((timed[:, 1] - 1).tolist()))

    @contextmanager
    def solver(self, is_brief: bool) -> Iterator[Solver]:
        """A context that gives a solver with a HiGHS process of its own."""
        with closing(Highs()) as highs:
            yield lambda task, session: self._solved(highs, self._request_for(task), session)

    def _solved(self, highs: Highs, request: dict[str, Any], session: Session) -> Finding:
        def found(solution: Vector) -> None:
            if (batches := self._batches(solution)) is not None:
                session.offer(batches)

        return highs.solve_matrix(request, session, found)

    def _request_for(self, task: Task) -> dict[str, Any]:
        request = self._request | {side: self._request[side].copy() for side in ("lower", "upper")}
        request["upper"][self._arcs[~self._is_open(task), 0]] = 0
        if task.windows:
            columns, jobs = self._ends[self._ends[:, 1] > 0, :2].T
            request["upper"][columns] = np.minimum(request["upper"][columns], task.windows.latest[jobs - 1])
            if len(self._assigned):
                request["lower"][columns] = np.maximum(request["lower"][columns], task.ends.min(axis=1)[jobs - 1])
        if task.level < len(self._levels):
            request["cost"], request["offset"] = self._levels[task.level]
        else:
            request["cost"], request["offset"] = np.isin(np.arange(self._rows.shape[1]), self._ends[:, 0]) * 1.0, 0.0
        if capped := list(zip(self._levels[: task.level], task.caps, strict=False)):
            rows = sparse.vstack([self._rows, sparse.csr_array([cost for (cost, _), _ in capped])], "csr")
            request |= {"starts": rows.indptr, "columns": rows.indices, "values": rows.data}
            request["row_lower"] = np.r_[request["row_lower"], [-np.inf] * len(capped)]
            request["row_upper"] = np.r_[request["row_upper"], [cap - offset for (_, offset), cap in capped]]
        if task.warm and isinstance(task.reference.batches, Solution):
            request["start"] = np.array(task.reference.batches.values)
        return request

    def _is_open(self, task: Task) -> NDArray[np.bool_]:
        """By arc: whether it leaves the fixed jobs on their machines, and in their order."""
        _, before, after, machine = self._arcs.T
        is_fixed, home = (
            np.isin(np.arange(-1, len(task.reference.end)), list(task.fixed)),
            np.r_[0, task.reference.machine],
        )
        follower = np.zeros((len(home), len(task.reference.sequences)), np.int64)
        for m, chain in enumerate(task.chains()):
            follower[[0, *(o + 1 for o in chain)], m] = [*(o + 1 for o in chain), 0]
        is_home = ~(is_fixed[before] & (home[before] != machine)) & ~(is_fixed[after] & (home[after] != machine))
        has_free = (~is_fixed[before] & (before > 0)) | (~is_fixed[after] & (after > 0))
        return is_home & (has_free | (follower[before, machine] == after))

    def _batches(self, solution: Vector) -> Batches | None:
        data, chosen = self.relaxed.data, self._arcs[solution[self._arcs[:, 0]] > 0.5, 1:]
        if (sequences := formulations.sequences_of(chosen.tolist(), self.relaxed)) is None:
            return None
        ends = {tuple(index): solution[column] for column, *index in self._ends.tolist()}
        starts = [0] * len(data.release)
        for m, sequence in enumerate(sequences):
            for o in sequence:
                end = ends[(o + 1,) if len(self._assigned) else (o + 1, m)]
                starts[o] = max(0, int(end + TOLERANCE * 10) - int(data.duration[o, m]))
        return Solution(TimedBatches(batch_freely(data, sequences), [0] * len(starts), starts), solution.tolist())

    def _columns_of(self, reference: Reference) -> Vector:
        """The values of the model's columns in a schedule, as far as the schedule decides them."""
        values, machine, end = np.zeros(self._rows.shape[1]), np.r_[-1, reference.machine], np.r_[0, reference.end]
        follower = np.full((len(end), len(reference.sequences)), -1)
        for m, sequence in enumerate(reference.sequences):
            for i, j in pairwise([0, *(o + 1 for o in sequence), 0]) if sequence else ():
                follower[i, m] = j
        columns, before, after, m = self._arcs.T
        values[columns] = follower[before, m] == after
        if len(self._assigned):
            values[self._assigned[:, 0]] = machine[self._assigned[:, 1]] == self._assigned[:, 2]
            values[self._ends[:, 0]] = end[self._ends[:, 1]]
        else:
            values[self._ends[:, 0]] = end[self._ends[:, 1]] * (machine[self._ends[:, 1]] == self._ends[:, 2])
        return values

    def judge(self, reference: Reference) -> Judgement | None:
        """The schedule's columns are fixed, and the few others are solved for, level by level."""
        given, values, others = self._request, self._columns_of(reference), self._others
        taken = self._rows @ values
        low, high = given["row_lower"] - taken, given["row_upper"] - taken
        is_outside = (values < given["lower"] - TOLERANCE) | (values > given["upper"] + TOLERANCE)
        if is_outside[self._decided].any() or ((low > TOLERANCE) | (high < -TOLERANCE))[~self._open_rows].any():
            return None
        rows = self._open_rows
        limits, levels = [optimize.LinearConstraint(self._rows[rows][:, others], low[rows], high[rows])], []
        bounds, options = (
            (given["lower"][others], given["upper"][others]),
            {"time_limit": JUDGING_SECONDS, "mip_rel_gap": 0},
        )
        for cost, offset in self._levels:
            if len(others):
                found = optimize.milp(
                    cost[others],
                    integrality=given["integer"][others],
                    bounds=bounds,
                    constraints=limits,
                    options=options,
                )
                if found.x is None:
                    if found.status == UNBOUNDED:
                        raise InputError("the extension's objective has no least value; give its variables bounds")
                    return None
                values[others] = found.x
                limits.append(optimize.LinearConstraint(cost[others], ub=found.fun + TOLERANCE / 10))
            levels.append(_whole(float(cost @ values + offset)))
        return Judgement(tuple(levels), values.tolist())

    def first_bound(self, run: Run) -> int | None:
        """Our fast bound if the first level is still ours, and otherwise the least value that any level can have."""
        return fast_bound(self.relaxed.data)[0] if self._kept else -MAX_OBJECTIVE

    def repair(self, incumbent: Incumbent, run: Run) -> None:
        """Change as few arcs as can be. At first no job may go before one that started sooner, which is far easier."""
        reference = Reference(self.relaxed.data, incumbent.batches)
        turn, (columns, before, after, _) = np.argsort(np.argsort(reference.start, kind="stable")), self._arcs.T
        cost = np.zeros(self._rows.shape[1])
        cost[columns] = 1 - self._columns_of(reference)[columns]
        cost[self._ends[:, 0]] = 1 / self.horizon
        task = Task(self.relaxed, 0, (), reference, False, frozenset())
        backwards = (before > 0) & (after > 0) & (turn[before - 1] > turn[after - 1])
        with closing(Highs()) as highs:
            for barred in (backwards, np.zeros_like(backwards)):
                upper, options = self._request["upper"].copy(), {"mip_rel_gap": REPAIR_GAP}
                upper[columns[barred]] = 0
                request = self._request | {"cost": cost, "offset": 0.0, "upper": upper, "options": options}
                if incumbent.value is None and not run.over():
                    aside = run.aside(run.budget, len(run.bound))
                    self._solved(highs, request, Session(aside, incumbent, task, "repair", REPAIR, 0))


def _goals(model: Model) -> list[Any]:
    """The levels that the user has set, in either way; or else the problem's own."""
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        raise InputError(f"the extended model has {len(active)} active objectives; set yours with model.minimize(...)")
    stated, is_minimised = active[0].expr, active[0].is_minimizing()
    return list(model.goals) if is_minimised and stated is model.goals[0] else [stated if is_minimised else -stated]


def _indexed(model: Model, name: str, column: dict[int, int]) -> Integers:
    """A row for each variable of a family: its column, and then its indices."""
    rows = [
        (column[id(variable)], *(index if isinstance(index, tuple) else (index,)))
        for index, variable in getattr(model, name, {}).items()
    ]
    return np.array(rows, np.int64) if rows else np.zeros((0, 3), np.int64)


def _whole(value: float) -> int:
    if abs(value - round(value)) > 100 * TOLERANCE:
        raise InputError(
            f"the objective has the value {value:.6g}, which is not a whole number; multiply it until it is"
        )
    return round(value)
