"""Solving in a process of its own, so that the page answers meanwhile. Both ends are here."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from changeover.board.fields import Fields
from changeover.board.revision import Revision
from changeover.core.errors import InputError
from changeover.core.problems.problem import Problem, amended
from changeover.core.runs.process import Process, Receive, Send
from changeover.core.runs.result import Result
from changeover.core.runs.waiting import present_wait
from changeover.core.runs.watcher import Watcher
from changeover.core.schedules.schedule import Schedule, rejected_in, with_rejected
from changeover.report.view import as_result
from changeover.solve import DEFAULT_TIME_LIMIT, replan, solve

PREVIEW_SECONDS, PREVIEW_SHARE = 0.3, 0.1
"""The least time between two previews, and the most of the time that making them may take from the search."""
NICENESS = 5
"""The page and its server go first."""
PATIENCE = 2
"""The seconds after a stop in which a second one is taken for a double click. Later, it kills the solver."""
_STOP = "stop"


@dataclass(frozen=True)
class Request:
    """A replan moves only what pays. A solve is free, but for the past and the pins."""

    problem: Problem
    plan: Schedule
    now: int | None
    is_replan: bool
    seconds: float
    seed: int
    move_cost: float | None = None
    iterations: int | None = None
    """If set, the run ends after this many iterations on one core, and so repeats exactly."""


def request_for(revision: Revision, is_replan: bool, fields: Fields, seed: int) -> Request:
    """The request from the page's fields `seconds` or `iterations`, and `move cost`."""
    problem, standing = revision.require_problem(), revision.standing
    seconds = float(fields.amount("seconds")) if fields.has("seconds") else DEFAULT_TIME_LIMIT
    iterations = fields.whole("iterations") if fields.has("iterations") else None
    cost = float(fields.measure("move cost", problem)) if fields.has("move cost") else None
    # A copy, since other threads add what they have worked out to the problem while it is being sent.
    return Request(amended(problem), standing.schedule, standing.now, is_replan, seconds, seed, cost, iterations)


class Running:
    """A request on its way. It has `begun` once the solver is loaded and compiled."""

    def __init__(self, request: Request) -> None:
        self.request, self.is_stopping = request, False
        self.begun: float | None = None
        self.stopped_at = 0.0
        self.compiled: tuple[int, int] | None = None
        """While the solver compiles: the steps that are done, and all."""
        self.preview: Result | None = None
        self.previews = 0


class Solver:
    """One request at a time. The process stays for the next, which then need not load the compiled code again."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self.running: Running | None = None

    def start(
        self, request: Request, keep: Callable[[bool, Result], None], finish: Callable[[Result | str], None]
    ) -> None:
        """`finish` gets the result, or why there is none, and must clear `running`. `keep` hears of each better plan.

        Both are called from another thread.
        """
        self.running = running = Running(request)
        self._process = process = self._process or Process(__name__, sys.path)
        threading.Thread(
            target=lambda: finish(self._follow(process, running, keep)), name="solver", daemon=True
        ).start()

    def _follow(self, process: Process, running: Running, keep: Callable[[bool, Result], None]) -> Result | str:
        process.send(running.request)
        while (news := process.receive(None)) is not None:
            kind, content = news
            if kind == "begun":
                running.begun = time.monotonic()
            elif kind == "compiled":
                running.compiled = content
            elif kind == "preview":
                keep(running.request.is_replan, content)
                running.preview, running.previews = content, running.previews + 1
            else:
                answer: Result | str = content
                return answer
        status, self._process = process.close(), None
        if running.is_stopping:
            return running.preview or "stopped before there was a new plan"
        cause = f"the solver ended with status {status}, perhaps for want of memory"
        return replace(running.preview, notes=(f"{cause}; this is its last plan",)) if running.preview else cause

    def stop(self) -> None:
        """End the run with its best plan. One that has not begun has none, and is killed, as at a later stop."""
        if (running := self.running) is None or (process := self._process) is None:
            return
        if running.begun is None or (running.is_stopping and time.monotonic() > running.stopped_at + PATIENCE):
            running.is_stopping, self._process = True, None  # It may have answered already, and is of no use then.
            process.kill()
        elif not running.is_stopping:
            running.is_stopping, running.stopped_at = True, time.monotonic()
            process.send(_STOP)

    def close(self) -> None:
        """End the process."""
        if self._process:
            self._process.kill()


def serve(receive: Receive, send: Send) -> None:
    """Serve the board's requests to solve. This is the child process's end."""
    with suppress(AttributeError, OSError):
        os.nice(NICENESS)
    stop = threading.Event()
    while True:
        if (request := receive()) == _STOP:
            stop.set()
        else:
            stop = threading.Event()
            threading.Thread(target=_answer, args=(request, stop, send), daemon=True).start()


def _answer(request: Request, stop: threading.Event, send: Send) -> None:
    watcher, done = Watcher(), threading.Event()
    previews = threading.Thread(target=_preview, args=(request.problem, watcher, done, send), daemon=True)
    previews.start()
    answer: Result | str = "the solver failed, which is a bug in Changeover; the terminal has the details"
    try:
        answer = replace(_solved(request, watcher, stop))  # A copy does not take its problem along.
    except InputError as error:
        answer = str(error)
    finally:
        done.set()
        previews.join()
        send(("done", answer))


def _solved(request: Request, watcher: Watcher, stop: threading.Event) -> Result:
    options: dict[str, Any] = {"time_limit": request.seconds, "seed": request.seed, "progress": watcher, "stop": stop}
    if request.iterations is not None:
        options |= {"time_limit": None, "iterations": request.iterations, "workers": 1}
    if not request.is_replan and request.now is None:
        return solve(request.problem, start=request.plan or None, **options)
    cost = request.move_cost if request.is_replan else 0
    return replan(request.problem, request.plan, now=request.now or 0, move_cost=cost, **options)


def _preview(problem: Problem, watcher: Watcher, done: threading.Event, send: Send) -> None:
    """Send the best plan whenever it has improved, and has been checked."""
    told = None
    while watcher.best is None:
        if done.wait(0.02):
            return
        if (compiled := (wait := present_wait()) and (wait.done, wait.steps)) != told:
            send(("compiled", told := compiled))
    send(("begun", None))
    shown, pause, names = None, PREVIEW_SECONDS / 3, {operation.name for operation in problem.operations}
    while not done.wait(pause):
        began, objective = time.thread_time(), watcher.objective
        if objective != shown and (schedule := watcher.best()) is not None:
            departed = tuple(entry for entry in schedule if entry.operation not in names)
            own = with_rejected((entry for entry in schedule if entry.operation in names), rejected_in(schedule))
            send(("preview", replace(as_result(problem, own, None), departed=departed)))
            shown = objective
        pause = max(PREVIEW_SECONDS, (time.thread_time() - began) / PREVIEW_SHARE)
