"""Solving a Pyomo model with HiGHS.

HiGHS can overrun its time limit, and hears no interrupt during presolve or a long LP. So it runs in a process of its
own, which reports each solution as it is found and is ended when the time is up.
"""

import math
import queue
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.environ import Constraint, Objective, Var
from pyomo.repn import generate_standard_repn

from changeover.core.errors import InputError
from changeover.core.runs.process import Process
from changeover.models.mip.families import Model
from changeover.models.solving.levels import SOLVER_LOG, Finding, Session

GRACE = 0.08
"""Seconds. HiGHS is asked to stop this early: if it does, its process serves the next model too."""
_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")
_CLOSED = ("kOptimal", *_INFEASIBLE)
_LIMITS = ("kSolutionLimit", "kTimeLimit")


def as_matrix(model: Model, variables: list[Any], warm: bool, tick: Callable[[], None]) -> dict[str, Any]:
    """A linear model as arrays, by rows. If it is `warm`, the variables' values are its start."""
    column = {id(variable): k for k, variable in enumerate(variables)}
    starts, columns, values, lower, upper = [0], [], [], [], []
    for row in model.component_data_objects(Constraint, active=True):
        tick()
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        linear = _linear(body, row)
        columns += [column[id(variable)] for variable in linear.linear_vars]
        values += linear.linear_coefs
        starts.append(len(columns))
        lower.append(-math.inf if low is None else low - linear.constant)
        upper.append(math.inf if high is None else high - linear.constant)
    cost, offset = as_row(next(model.component_data_objects(Objective, active=True)).expr, column)
    bounds = np.array([(own.value,) * 2 if own.fixed else own.bounds for own in variables], float)
    return {
        "cost": cost,
        "offset": offset,
        "lower": np.nan_to_num(bounds[:, 0], nan=-math.inf),
        "upper": np.nan_to_num(bounds[:, 1], nan=math.inf),
        "integer": [variable.is_integer() for variable in variables],
        "row_lower": np.array(lower, float),
        "row_upper": np.array(upper, float),
        "starts": np.array(starts, np.int32),
        "columns": np.array(columns, np.int32),
        "values": np.array(values, float),
        "start": np.array([variable.value for variable in variables], float) if warm else None,
    }


def as_row(expression: Any, column: dict[int, int]) -> tuple[Any, float]:
    """The coefficients of a linear expression, for variables by their `id`, and its constant."""
    linear, row = _linear(expression, "the objective"), np.zeros(len(column))
    row[[column[id(variable)] for variable in linear.linear_vars]] = linear.linear_coefs
    return row, float(linear.constant)


def _linear(expression: Any, place: object) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if terms.nonlinear_expr is not None:
        raise InputError(f"{place} is not linear, which HiGHS needs; state it so, or use the method lns")
    return terms


def load(variables: list[Any], solution: Any) -> None:
    """Give the variables a solver's values."""
    for variable, value in zip(variables, solution.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)


class Highs:
    """A HiGHS process, for as many models as it solves in time. `close` ends it."""

    def __init__(self) -> None:
        self._process: Process | None = None

    def open(self) -> Process:
        """Start the process if there is none, so that it loads while a model is being built."""
        self._process = self._process or Process("highs_worker", [str(Path(__file__).parent)])
        return self._process

    def close(self) -> None:
        """End the process, whatever it is doing."""
        if self._process is not None:
            self._process.close()
            self._process = None

    def solve(self, model: Model, warm: bool, session: Session, found: Callable[[], None]) -> Finding:
        """Solve until done or the session is over. Calls `found` whenever the variables hold a new solution."""
        variables = list(model.component_data_objects(Var))

        def take(solution: Any) -> None:
            load(variables, solution)
            found()

        return self.solve_matrix(as_matrix(model, variables, warm, session.tick), session, take)

    def solve_matrix(self, matrix: dict[str, Any], session: Session, found: Callable[[Any], None]) -> Finding:
        """Solve a model that is given as arrays, and that may bring `options` of its own.

        `found` gets each solution.
        """
        options = {"threads": session.budget.workers, "random_seed": session.budget.seed % 2**31}
        request = matrix | {"options": options | matrix.get("options", {})}
        if math.isfinite(left := session.remaining()):
            request["options"]["time_limit"] = max(0.001, left - GRACE)
        if session.iterations is not None:
            request["options"]["mip_max_nodes"] = session.iterations
        process = self.open()
        process.send(request)
        nodes = 0
        while not session.over():
            try:
                message: tuple[str, Any] = process.receive(0.02) or ("done", "a crash")
            except queue.Empty:
                continue
            kind, news = message
            if kind == "log":
                SOLVER_LOG.debug("%s", news.rstrip())
            elif kind == "solution":
                found(news)
            elif kind == "progress":
                session.prove(float(news[0]))
                nodes = int(news[1])
            else:
                if news not in (*_CLOSED, *_LIMITS):
                    session.note(f"HiGHS ended with {news}; the best schedule so far stands")
                    self.close()
                return Finding(closed=news in _CLOSED, infeasible=news in _INFEASIBLE, iterations=nodes)
        self.close()
        return Finding(iterations=nodes)
