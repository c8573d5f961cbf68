"""The process in which any other solver runs. It imports nothing of Changeover, so that it starts fast."""

import logging
import math
import shutil
import signal
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression

FOLDER_PREFIX = "changeover-solver-"


def _model(request: dict[str, Any]) -> Any:
    """A Pyomo model from the arrays of `as_matrix`.

    The objective lacks its offset, which some solvers leave out of their bound.
    """
    model, start = pyo.ConcreteModel(), request["start"]
    model.x = pyo.Var(range(len(request["cost"])))
    variables = list(model.x.values())
    for k, (variable, low, high) in enumerate(zip(variables, request["lower"], request["upper"], strict=True)):
        if request["integer"][k]:
            variable.domain = pyo.Binary if (low, high) == (0, 1) else pyo.Integers
        variable.bounds = float(low), float(high)
        variable.set_value(None if start is None or math.isnan(start[k]) else float(start[k]), skip_validation=True)

    def linear(columns: Any, values: Any) -> Any:
        own = [variables[column] for column in columns.tolist()]
        return LinearExpression(constant=0, linear_coefs=values.tolist() or [0], linear_vars=own or variables[:1])

    model.rows = pyo.ConstraintList()
    limits = zip(request["row_lower"].tolist(), request["row_upper"].tolist(), strict=True)
    for first, stop, (low, high) in zip(request["starts"], request["starts"][1:], limits, strict=False):
        body = linear(request["columns"][first:stop], request["values"][first:stop])
        model.rows.add(body == low if low == high else (low, body, high))
    model.objective = pyo.Objective(expr=linear(used := np.flatnonzero(request["cost"]), request["cost"][used]))
    return model


def solve(request: dict[str, Any]) -> dict[str, Any]:
    """How it ended, with any `solution`, its `value` and the solver's `bound`; or else the `failure`."""
    try:
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):  # It warns of any run that hit its limit.
            return _solve(request)
    except Exception as error:  # Each solver has errors of its own, as for a licence's limit on the size.
        return {"failure": " ".join(str(error).split())[:300] or type(error).__name__}


def _solve(request: dict[str, Any]) -> dict[str, Any]:
    model, solver = _model(request), pyo.SolverFactory(request["solver"])
    limit, names = max(1, round(request["until"] - time.time())), request["options"]  # Some count whole seconds.
    arguments: dict[str, Any] = (
        {"options": dict(zip(names, (limit, 0), strict=True))} if names else {"timelimit": limit}
    )
    if request["start"] is not None and getattr(solver, "warm_start_capable", lambda: False)():
        arguments["warmstart"] = True
    if request["solver"].endswith("_persistent") and hasattr(solver, "set_instance"):
        solver.set_instance(model)
    results = solver.solve(model, load_solutions=False, **arguments)
    answer = {"ending": str(results.solver.termination_condition), "bound": results.problem.lower_bound}
    if len(results.solution):
        model.solutions.load_from(results)
        solution = np.array([variable.value or 0 for variable in model.x.values()], float)
        answer |= {"solution": solution, "value": float(solution @ request["cost"])}
    return answer


def serve(receive: Callable[[], dict[str, Any]], send: Callable[[object], None]) -> None:
    """One MIP after another. SIGINT is for the solver, which may then end with its best solution."""
    signal.signal(signal.SIGINT, lambda *_: None)
    while True:
        send(solve(receive()))


def abandon() -> None:
    """The parent is gone, and cannot remove the solver's files."""
    if FOLDER_PREFIX in (folder := tempfile.gettempdir()).rpartition("/")[2]:
        shutil.rmtree(folder, ignore_errors=True)
