"""The method `cp`."""

import logging
import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from changeover.core.errors import UnsupportedError
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.needs import Needs
from changeover.core.runs.run import Outcome, Run, Start
from changeover.models.capacity import require_room
from changeover.models.cp.machines import needs_circuit
from changeover.models.cp.model import IntervalModel
from changeover.models.levels import SOLVER_LOG, Finding, Session, Task, solve_levels
from changeover.models.parameters import Exact

SMALL_MODEL = 3000
"""Up to this many variables, and 200 operations, a proof is likely. Beyond, CP-SAT's own LNS is worth a worker."""
ROUNDING = 1e-14
"""The share of a bound that may be the error of floating point: some fifty times that of one operation."""


def run(data: Indexed, parameters: Exact, run: Run, start: Start | None) -> Outcome:
    """Solve with the interval model."""
    return solve_levels(data, run, start, "cp", solve_level)


def admit(data: Indexed, parameters: Exact, run: Run) -> None:
    """Refuse a problem whose model would be too large."""
    intervals, arcs, size = _counts(data)
    require_room("cp", f"{intervals:,} intervals and {arcs:,} arcs", 20e-6 * size, 4000 * size, run)


def size_of(data: Indexed) -> int:
    """About how many variables the model has."""
    return _counts(data)[2]


def _counts(data: Indexed) -> tuple[int, int, int]:
    counts = (data.duration != INELIGIBLE).sum(axis=0).tolist()
    arcs = sum(count * (count + 1) for k, count in enumerate(counts) if needs_circuit(data, k))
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


class _Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, model: IntervalModel, session: Session) -> None:
        super().__init__()
        self._model, self._session = model, session
        self.errors: list[Exception] = []

    def on_solution_callback(self) -> None:
        try:
            self._session.offer(self._model.batches(self))
        except Exception as error:  # It cannot pass through the solver's own threads.
            self.errors.append(error)
            self.stop_search()


def solve_level(task: Task, session: Session) -> Finding:
    """Build and solve one task, and report each solution and bound on the way."""
    model = IntervalModel(task, session.tick)
    solver, listener = _configured(model, session), _Listener(model, session)
    solver.best_bound_callback = lambda bound: session.prove(_whole_bound(bound))
    return _solved(model, solver, session, listener)


def solve_piece(task: Task, session: Session) -> Finding:
    """The same for a subproblem. It has a fraction of a second, with none to spare for callbacks or long presolve."""
    model = IntervalModel(task, session.tick)
    solver = _configured(model, session)
    settings = solver.parameters
    settings.cp_model_probing_level, settings.symmetry_level, settings.max_presolve_iterations = 0, 0, 1
    settings.linearization_level = int(any(line.circuit for line in model.lines) and not any(model.data.predecessors))
    return _solved(model, solver, session, None)


def _solved(model: IntervalModel, solver: Any, session: Session, listener: _Listener | None) -> Finding:
    """The solver gets a thread, so that this one can take Ctrl-C."""
    with ThreadPoolExecutor(1, "changeover") as pool:
        future = pool.submit(solver.solve, model.model, listener)
        try:
            while wait([future], timeout=0.02).not_done and not session.over():
                pass
        finally:
            while not future.done():  # A stop that comes before the search has begun is lost.
                solver.stop_search()
                wait([future], timeout=0.02)
    status = future.result()
    if listener and listener.errors:
        raise listener.errors[0]
    if status == cp_model.MODEL_INVALID:
        raise UnsupportedError(f"CP-SAT refuses the model ({model.model.validate()[:100]}); use a coarser time unit")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        session.offer(model.batches(solver))
        is_optimal = status == cp_model.OPTIMAL
        session.prove(int(solver.value(model.objective)) if is_optimal else _whole_bound(solver.best_objective_bound))
    infeasible = status == cp_model.INFEASIBLE
    return Finding(infeasible or status == cp_model.OPTIMAL, infeasible, solver.num_conflicts)


def _whole_bound(bound: float) -> int:
    """CP-SAT scales a whole number to give its bound as a float, whose last digits may then be too high."""
    return math.ceil(bound - 1e-6 - ROUNDING * abs(bound))


def _configured(model: IntervalModel, session: Session) -> Any:
    solver: Any = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = session.budget.workers, session.budget.seed % 2**31
    settings.max_time_in_seconds, settings.catch_sigint_signal = session.remaining(), False
    # In ortools 9.15 each of these cuts off best schedules: the first where coefficients add up past 2³¹
    # (google/or-tools 5293), and the second by raising bounds a few units too far.
    settings.presolve_inclusion_work_limit = 0
    settings.auto_detect_greater_than_at_least_one_of = False
    if session.iterations is not None:
        # With several workers, those that count no conflicts would go on for ever.
        settings.num_workers, settings.max_number_of_conflicts = 1, session.iterations
    if len(model.model.proto.variables) <= SMALL_MODEL and model.data.duration.shape[0] <= 200:
        # Circuits need the LP; a plain shop is only slowed by it. By default, two workers run just one full search.
        circuits = any(line.circuit for line in model.lines)
        # With it, ortools 9.15 has called a feasible model infeasible that has optional intervals.
        is_optional = model.data.optional or any(len(literals) > 1 for literals in model.v.on)
        is_rigid = not is_optional and not any(line.clock.stops for line in model.lines)
        settings.use_strong_propagation_in_disjunctive = is_rigid and not circuits
        if settings.num_workers == 2:
            settings.num_full_subsolvers = 2
            linear = circuits or any(len(literals) > 1 for literals in model.v.on)
            settings.subsolvers.extend(["default_lp" if linear else "quick_restart_no_lp", "no_lp"])
    if SOLVER_LOG.isEnabledFor(logging.DEBUG):
        settings.log_search_progress, settings.log_to_stdout = True, False
        solver.log_callback = lambda line: SOLVER_LOG.debug("%s", line)
    return solver
