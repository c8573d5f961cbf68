"""The process in which a study's runs take place, so that one that crashes or hangs takes no other with it."""

import inspect
import pickle
import threading
import time
import traceback
from dataclasses import dataclass, replace
from typing import Any

from changeover import warm_up
from changeover.bench.own_solver import unpacked
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.runs.call import Call
from changeover.core.runs.parameters import settle
from changeover.core.runs.process import Receive, Send
from changeover.core.runs.result import Result, TracePoint
from changeover.core.runs.run import Budget
from changeover.core.schedules.judging import faults
from changeover.core.schedules.schedule import require_entries
from changeover.core.version import VERSION
from changeover.formats import result_json
from changeover.methods import choose
from changeover.report.view import as_result
from changeover.solve import solve


@dataclass(frozen=True)
class Order:
    """A run as it travels, without its problem."""

    label: str
    method: str | None
    packed: bytes
    budget: Budget
    target: tuple[int, ...] | None
    timeout: float | None


@dataclass(frozen=True)
class Reply:
    """The text of the result's file and the result without its schedule, or else what went wrong."""

    text: str = ""
    result: Result | None = None
    status: str = "failed"
    error: str = ""

    @staticmethod
    def of(result: Result, text: str = "") -> "Reply":
        """A schedule that breaks any rule but a deadline is invalid."""
        broken = faults(result.violations)
        status, error = ("invalid", broken[0].message) if broken else (result.status, "")
        return Reply(text, replace(result, schedule=(), violations=()), status, error)


def _ours(problem: Problem, method: str, parameters: dict[str, Any], order: Order) -> Result:
    stop, target, budget = threading.Event(), order.target, order.budget

    def watch(point: TracePoint) -> None:
        if target and point.objective and point.objective[: len(target)] <= target:
            stop.set()

    limits: Any = vars(budget)
    return solve(problem, method, parameters=parameters, stop=stop, progress=watch, **limits)


def _theirs(problem: Problem, solver: Any, parameters: dict[str, Any], order: Order) -> Result:
    """Only the schedule of a user's solver counts, and it is checked like any other."""
    declared = inspect.signature(solver).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared.values())
    limits = {name: value for name, value in vars(order.budget).items() if takes_all or name in declared}
    began = time.perf_counter()
    answer = solver(problem, **limits | parameters)
    seconds = round(time.perf_counter() - began, 4)
    result = as_result(problem, require_entries(answer.schedule if isinstance(answer, Result) else answer), None)
    return replace(
        result,
        method=order.label,
        seed=order.budget.seed,
        seconds=seconds,
        trace=() if result.violations else (TracePoint(seconds, result.objective, result.bound, order.label),),
        settings={name: value for name, value in vars(order.budget).items() if name != "seed"},
        versions={"changeover": VERSION},
        parameters={name: repr(value) for name, value in parameters.items()},
    )


def _run(order: Order, problem: Problem, send: Send) -> Reply:
    if order.method:
        parameters = pickle.loads(order.packed)
        settled = settle(choose(order.method, problem).parameters, parameters)
        warm_up.for_call(Call(order.method, settled, order.budget, (), None, threading.Event()), Indexed(problem))
        send("started")
        result = _ours(problem, order.method, parameters, order)
    else:
        with unpacked(order.packed) as (solver, parameters):
            send("started")
            result = _theirs(problem, solver, parameters, order)
    return Reply.of(result, "".join(result_json.dump(result)))


def serve(receive: Receive, send: Send) -> None:
    """One run after another. A problem travels only if it is not the last one."""
    packed, problem = b"", None
    while True:
        order, fresh = receive()
        packed, problem = (fresh, None) if fresh else (packed, problem)
        try:
            problem = problem or pickle.loads(packed)
            reply = _run(order, problem, send)
        except Exception as error:  # A run that fails is recorded, whatever the cause.
            reply = Reply(traceback.format_exc(), error=f"{type(error).__name__}: {error}")
        # A user's solver may have changed the problem in place.
        problem = problem if order.method else None
        send(reply)
