"""Solving a Pyomo model with any other solver that Pyomo drives.

It runs in a process of its own with a folder of its own, so that it can be ended, and leaves nothing behind.
"""

import logging
import os
import queue
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import closing
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from changeover.core.errors import InputError
from changeover.core.runs.process import Process
from changeover.models.mip import other_worker
from changeover.models.mip.families import Model
from changeover.models.mip.highs import as_matrix, load
from changeover.models.solving.levels import Finding, Session

# Each solver's own names for its time limit and its relative gap. Any gap above 0 would stop short of a proof.
_OPTIONS = {
    "gurobi": ("TimeLimit", "MIPGap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "xpress": ("timelimit", "miprelstop"),
    "scip": ("limits/time", "limits/gap"),
    "cbc": ("sec", "ratio"),
    "glpk": ("tmlim", "mipgap"),
    "highs": ("time_limit", "mip_rel_gap"),
}
OVERRUN, GRACE = 3.0, 2.0
"""Seconds: how far a solver may pass its time before it is interrupted, and how long it then has for its answer."""
TRIAL_SECONDS = 60
_INFEASIBLE = ("infeasible", "infeasibleOrUnbounded")
_AT_A_LIMIT = ("maxTimeLimit", "maxIterations", "maxEvaluations", "feasible", "userInterrupt", "resourceInterrupt")
PYOMO = threading.Lock()
"""Pyomo keeps global state while it builds a model, and while it drives a solver."""


class OtherSolver:
    """A solver by its name in Pyomo. It reports only at its end. `close` ends its process."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._kind = next((part for part in re.split(r"[_.:]", name) if part in _OPTIONS), None)
        self._process: Process | None = None
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def open(self) -> None:
        """Start the process if there is none. One that a program has registered with Pyomo exists only in this one."""
        if self._process is None and pyo.SolverFactory.get_class(self._name).__module__.startswith("pyomo."):
            self._folder = tempfile.TemporaryDirectory(prefix=other_worker.FOLDER_PREFIX, ignore_cleanup_errors=True)
            paths = [str(Path(__file__).parent), *filter(None, sys.path)]
            self._process = Process("other_worker", paths, os.environ | {"TMPDIR": self._folder.name})

    def close(self) -> None:
        """End the process and the solver, whatever they are doing, and remove their files."""
        if self._process and self._folder:
            self._process.close()
            self._folder.cleanup()
            self._process = None

    def solve(self, model: Model, warm: bool, session: Session, found: Callable[[], None]) -> Finding:
        """Solve, and call `found` if the variables then hold a solution."""
        if session.iterations is not None:
            raise InputError(f"--iterations cannot limit the solver {self._name!r}; give --time-limit instead")
        variables = list(model.component_data_objects(pyo.Var))
        request = as_matrix(model, variables, warm, session.tick)
        answer = self.answer(request, session.remaining(), session.is_stopped)
        ending, bound = answer.get("ending"), answer.get("bound")
        if "solution" in answer:
            load(variables, answer["solution"])
            found()
        # Pyomo has no word for Xpress at its limit: it says other with a solution, and error without.
        is_cut_short = ending == "maxTimeLimit" or (self._kind == "xpress" and ending == "other")
        is_cut_short |= self._kind == "xpress" and ending == "error" and session.remaining() < 1
        if ending == "optimal" and self._kind and "value" in answer:
            session.prove(answer["value"] + request["offset"])
        elif is_cut_short and isinstance(bound, Real):
            session.prove(float(bound) + request["offset"])
        elif ending not in ("optimal", *_INFEASIBLE, *_AT_A_LIMIT) and not session.is_stopped():
            cause = answer.get("failure") or f"it ended with {ending}"
            if "failure" in answer or session.remaining() > 1:
                session.note(f"{self._name} failed ({cause}); the best schedule so far stands")
        return Finding(closed=ending in ("optimal", *_INFEASIBLE), infeasible=ending in _INFEASIBLE)

    def answer(self, matrix: dict[str, Any], seconds: float, is_stopped: Callable[[], bool]) -> dict[str, Any]:
        """What `other_worker.solve` says of a MIP."""
        request = matrix | {
            "solver": self._name,
            "options": _OPTIONS.get(self._kind or ""),
            "until": time.time() + seconds,
        }
        self.open()
        if (process := self._process) is None:
            with PYOMO:
                return other_worker.solve(request)
        process.send(request)
        until, is_interrupted = time.monotonic() + max(1, seconds) + OVERRUN, False
        while True:
            try:
                answer: dict[str, Any] | None = process.receive(0.02)
                break
            except queue.Empty:
                if is_interrupted and time.monotonic() > until:
                    answer = {"failure": "it gave no answer within its time"}
                    break
                if not is_interrupted and (is_stopped() or time.monotonic() > until):
                    until, is_interrupted = time.monotonic() + GRACE, True
                    process.interrupt()
        if answer is None or is_interrupted:
            self.close()
        if answer and is_interrupted and "ending" in answer:
            return answer | {"ending": "userInterrupt"}  # What a solver claims once it is interrupted proves nothing.
        return answer or {"failure": "its process has crashed"}


def require_solver(name: str) -> None:
    """Refuse a solver that is absent, or is none for MIPs."""
    with PYOMO, LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        try:
            is_there = name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # Some need arguments, or fail on their licence.
            is_there = False
    if not is_there:
        raise InputError(f"Pyomo cannot find the solver {name!r}; install it, or leave out --set solver")
    if name not in _OPTIONS and (fault := _fault_of(name)):
        raise InputError(f"Pyomo's {name!r} is of no use for a MIP ({fault}); choose another, such as cbc or gurobi")


@cache
def _fault_of(name: str) -> str | None:
    """Try it on a MIP whose optimum is 2, and that of its LP 1.5."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), domain=pyo.Binary)
    model.enough = pyo.Constraint(expr=2 * model.x[0] + 2 * model.x[1] >= 3)
    model.objective = pyo.Objective(expr=model.x[0] + model.x[1])
    with closing(OtherSolver(name)) as solver:
        matrix = as_matrix(model, list(model.x.values()), warm=False, tick=lambda: None)
        answer = solver.answer(matrix, TRIAL_SECONDS, is_stopped=lambda: False)
    return None if abs(answer.get("value", 0) - 2) < 1e-3 else answer.get("failure", "it got a small one wrong")
