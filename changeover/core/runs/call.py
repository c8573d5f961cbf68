"""What a caller asks for, and what a method is given in turn."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.result import Result, TracePoint
from changeover.core.runs.run import Budget
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.timing import Batches


@dataclass(frozen=True)
class Call:
    """What the caller asked for, checked. `reserve` is the seconds of the time limit that go to other work."""

    method: str
    parameters: Parameters
    budget: Budget
    fixed: tuple[str, ...]
    progress: Callable[[TracePoint], object] | None
    stop: threading.Event
    reserve: float = 0.0
    extend: Callable[[Any], object] | None = None
    horizon: int | None = None
    """Only beside `extend`."""


class Task(NamedTuple):
    """A call, prepared for a method. Without a `problem`, nothing is left to schedule."""

    problem: Problem | None
    call: Call
    start: Schedule | None
    explain: Callable[[Result], Result]
    """From the method's result to the caller's."""
    whole: Callable[[Batches], Schedule] | None = None
    """From decisions to a schedule of the caller's problem, if the method's is another."""
