"""Running CP-SAT on a model that is built: its settings, its thread, and what it reports."""

import logging
import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model

from changeover.core.errors import UnsupportedError
from changeover.models.cp.model import PlantModel
from changeover.models.solving.levels import SOLVER_LOG, Finding, Session

SMALL_MODEL = 3000
"""Up to this many variables, and 200 operations, a proof is likely. Beyond, CP-SAT's own LNS is worth a worker."""
ROUNDING = 1e-14
"""The share of a bound that may be the error of floating point: some fifty times that of one operation."""


def solve_fully(model: PlantModel, session: Session, cp_sat: str) -> Finding:
    """Solve a model, and report each solution and bound on the way. `cp_sat` has the user's settings."""
    solver, listener = _configured(model, session), _Listener(model, session)
    solver.best_bound_callback = lambda bound: session.prove(whole_bound(bound))
    solver.parameters.merge_text_format(cp_sat)
    return _solved(model, solver, session, listener)


def solve_briefly(model: PlantModel, session: Session, cp_sat: str) -> Finding:
    """Solve a subproblem. It has a fraction of a second, with none to spare for callbacks or a long presolve."""
    solver = _configured(model, session)
    hurry(solver)
    circuits = any(line.circuit for line in model.lines)
    solver.parameters.linearization_level = int(circuits and not any(model.data.predecessors))
    solver.parameters.merge_text_format(cp_sat)
    return _solved(model, solver, session, None)


def new_solver(workers: int, seed: int, seconds: float) -> Any:
    """A solver that leaves Ctrl-C to us, and uses no feature that has given wrong answers."""
    solver: Any = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = workers, seed % 2**31
    settings.max_time_in_seconds, settings.catch_sigint_signal = seconds, False
    # In ortools 9.15 each of these cuts off best schedules: the first where coefficients add up past 2³¹
    # (google/or-tools 5293), and the second by raising bounds a few units too far.
    settings.presolve_inclusion_work_limit = 0
    settings.auto_detect_greater_than_at_least_one_of = False
    return solver


def hurry(solver: Any) -> None:
    """Cut a solver's presolve down to one pass."""
    settings = solver.parameters
    settings.cp_model_probing_level, settings.symmetry_level, settings.max_presolve_iterations = 0, 0, 1


def whole_bound(bound: float) -> int:
    """CP-SAT scales a whole number to give its bound as a float, whose last digits may then be too high."""
    return math.ceil(bound - 1e-6 - ROUNDING * abs(bound))


class _Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, model: PlantModel, session: Session) -> None:
        super().__init__()
        self._model, self._session = model, session
        self.errors: list[Exception] = []

    def on_solution_callback(self) -> None:
        try:
            self._session.offer(self._model.batches(self))
        except Exception as error:  # It cannot pass through the solver's own threads.
            self.errors.append(error)
            self.stop_search()


def _solved(model: PlantModel, solver: Any, session: Session, listener: _Listener | None) -> Finding:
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
        if fault := model.model.validate():
            raise UnsupportedError(f"CP-SAT refuses the model ({fault[:100]}); use a coarser time unit")
        raise UnsupportedError(f"CP-SAT refuses its settings ({solver.solution_info()[:100]}); correct cp_sat")
    # Where the user allows a gap, CP-SAT calls optimal what lies within it.
    allows_gap = solver.parameters.relative_gap_limit > 0 or solver.parameters.absolute_gap_limit >= 1
    is_optimal, infeasible = status == cp_model.OPTIMAL and not allows_gap, status == cp_model.INFEASIBLE
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        session.offer(model.batches(solver))
        session.prove(int(solver.value(model.objective)) if is_optimal else whole_bound(solver.best_objective_bound))
    return Finding(infeasible or is_optimal, infeasible, solver.num_conflicts)


def _configured(model: PlantModel, session: Session) -> Any:
    solver = new_solver(session.budget.workers, session.budget.seed, session.remaining())
    settings = solver.parameters
    if session.iterations is not None:
        # With several workers, those that count no conflicts would go on for ever.
        settings.num_workers, settings.max_number_of_conflicts = 1, session.iterations
    if len(model.model.proto.variables) <= SMALL_MODEL and model.data.duration.shape[0] <= 200:
        # Circuits need the LP; a plain shop is only slowed by it. By default, two workers run just one full search.
        circuits = any(line.circuit for line in model.lines)
        chooses = any(len(literals) > 1 for literals in model.v.on)
        # With it, ortools 9.15 has called a feasible model infeasible that has optional intervals.
        is_optional = model.data.optional or chooses or model.v.is_extended
        is_rigid = not is_optional and not any(line.clock.stops for line in model.lines)
        settings.use_strong_propagation_in_disjunctive = is_rigid and not circuits
        if settings.num_workers == 2:
            settings.num_full_subsolvers = 2
            linear = circuits or chooses or model.v.is_extended
            settings.subsolvers.extend(["default_lp" if linear else "quick_restart_no_lp", "no_lp"])
    if SOLVER_LOG.isEnabledFor(logging.DEBUG):
        settings.log_search_progress, settings.log_to_stdout = True, False
        solver.log_callback = lambda line: SOLVER_LOG.debug("%s", line)
    return solver
