"""Solving a Pyomo model with any other solver that Pyomo drives."""

import logging
import math
import subprocess
from collections.abc import Callable
from typing import Any

from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.environ import SolverFactory, TerminationCondition

from changeover.core.errors import InputError
from changeover.models.levels import Finding, Session
from changeover.models.mip.families import Model

# Each solver's own names for its time limit and its relative gap. Any gap above 0 would stop short of a proof.
_OPTIONS = {
    "gurobi": ("TimeLimit", "MIPGap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "xpress": ("maxtime", "miprelstop"),
    "scip": ("limits/time", "limits/gap"),
    "cbc": ("sec", "ratio"),
    "glpk": ("tmlim", "mipgap"),
    "highs": ("time_limit", "mip_rel_gap"),
}


class OtherSolver:
    """A solver by its name in Pyomo. It reports only at its end, and keeps the time as well as it can itself."""

    def __init__(self, name: str) -> None:
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            self._solver: Any = SolverFactory(name) if name in SolverFactory else None
            if self._solver is None or not self._solver.available(exception_flag=False):
                raise InputError(f"Pyomo cannot find the solver {name!r}; install it, or leave out --set solver")
        self._name = name
        self._options = next((options for known, options in _OPTIONS.items() if known in name), None)

    def open(self) -> None:
        """There is nothing to start ahead."""

    def close(self) -> None:
        """Nothing outlives `solve`."""

    def solve(self, model: Model, warm: bool, session: Session, found: Callable[[], None]) -> Finding:
        """Solve, and call `found` if the variables then hold a solution."""
        if session.iterations is not None:
            raise InputError(f"--iterations cannot limit the solver {self._name!r}; give --time-limit instead")
        seconds = max(1, math.floor(session.remaining()))
        arguments: dict[str, Any] = {"timelimit": seconds}
        if self._options:
            arguments = {"options": dict(zip(self._options, (seconds, 0), strict=True))}
        if warm and getattr(self._solver, "warm_start_capable", lambda: False)():
            arguments["warmstart"] = True
        try:
            results = self._solver.solve(model, load_solutions=False, **arguments)
        except (ApplicationError, subprocess.TimeoutExpired) as error:
            session.note(f"{self._name} failed ({error}); the best schedule so far stands")
            return Finding(closed=True)
        ending = results.solver.termination_condition
        if len(results.solution):
            with LoggingIntercept(module="pyomo", level=logging.CRITICAL):  # It warns of any run that hit its limit.
                model.solutions.load_from(results)
            found()
        if ending == TerminationCondition.optimal and self._options:
            session.prove(float(model.objective()))
        elif isinstance(bound := results.problem.lower_bound, float) and ending == TerminationCondition.maxTimeLimit:
            session.prove(bound)
        infeasible = ending in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
        return Finding(closed=True, infeasible=infeasible)
