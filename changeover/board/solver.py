"""Solving in a process of its own, so that the page answers meanwhile. Both ends are here."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from changeover.core.errors import InputError
from changeover.core.problems.problem import Problem
from changeover.core.runs.process import Process, Receive, Send
from changeover.core.runs.result import Result
from changeover.core.runs.waiting import present_wait
from changeover.core.runs.watcher import Watcher
from changeover.core.schedules.schedule import Schedule
from changeover.report.view import as_result
from changeover.solve import replan, solve

PREVIEW_SECONDS, PREVIEW_SHARE = 0.3, 0.1
"""The least time between two previews, and the most of the time that making them may take from the search."""
NICENESS = 5
"""The page and its server go first."""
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


class Running:
    """A request on its way. It has `begun` once the solver is loaded and compiled."""

    def __init__(self, request: Request) -> None:
        self.request, self.is_stopping = request, False
        self.begun: float | None = None
        self.compiled: tuple[int, int] | None = None
        """While the solver compiles: the steps that are done, and all."""
        self.preview: Result | None = None
        self.previews = 0


class Solver:
    """One request at a time. The process stays for the next, which then need not load the compiled code again."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self.running: Running | None = None

    def start(self, request: Request, finish: Callable[[Result | str], None]) -> None:
        """`finish` gets the result, or why there is none, from another thread. It must clear `running`."""
        self.running = running = Running(request)
        self._process = process = self._process or Process(__name__, sys.path)
        threading.Thread(target=lambda: finish(self._follow(process, running)), name="solver", daemon=True).start()

    def _follow(self, process: Process, running: Running) -> Result | str:
        process.send(running.request)
        while (news := process.receive(None)) is not None:
            kind, content = news
            if kind == "begun":
                running.begun = time.monotonic()
            elif kind == "compiled":
                running.compiled = content
            elif kind == "preview":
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
        """End the run with its best plan. One that has not begun has none, and is killed, as at a second stop."""
        if self.running and self._process:
            is_hard, self.running.is_stopping = self.running.is_stopping or self.running.begun is None, True
            self._process.kill() if is_hard else self._process.send(_STOP)

    def close(self) -> None:
        """End the process."""
        if self._process:
            self._process.kill()


def serve(receive: Receive, send: Send) -> None:
    """The child's end."""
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
    shown, pause = None, PREVIEW_SECONDS / 3
    while not done.wait(pause):
        began, objective = time.thread_time(), watcher.objective
        if objective != shown and (schedule := watcher.best()) is not None:
            send(("preview", replace(as_result(problem, schedule, None))))
            shown = objective
        pause = max(PREVIEW_SECONDS, (time.thread_time() - began) / PREVIEW_SHARE)
