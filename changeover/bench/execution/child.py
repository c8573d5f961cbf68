"""The process in which a study's runs take place, so that one that crashes or hangs takes no other with it."""

import pickle
import threading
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
from changeover.formats import result_json
from changeover.methods import choose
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


def _solved(problem: Problem, method: Any, parameters: dict[str, Any], order: Order) -> Result:
    stop, target, budget = threading.Event(), order.target, order.budget

    def watch(point: TracePoint) -> None:
        if target and point.objective and point.objective[: len(target)] <= target:
            stop.set()

    limits: Any = vars(budget)
    return solve(problem, method, parameters=parameters, stop=stop, progress=watch, **limits)


def _run(order: Order, problem: Problem, send: Send) -> Reply:
    if order.method:
        parameters = pickle.loads(order.packed)
        settled = settle(choose(order.method, problem).parameters, parameters)
        warm_up.for_call(Call(order.method, settled, order.budget, (), None, threading.Event()), Indexed(problem))
        send("started")
        result = _solved(problem, order.method, parameters, order)
    else:
        warm_up.for_orders()
        with unpacked(order.packed) as (solver, parameters):
            send("started")
            result = replace(_solved(problem, solver, parameters, order), method=order.label)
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
