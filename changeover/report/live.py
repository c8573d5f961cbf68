"""A line on the terminal that shows how a run is going."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import TracePoint
from changeover.core.runs.waiting import present_wait, shown_by_caller


@contextmanager
def live_progress(problem: Problem, time_limit: float | None) -> Iterator[Callable[[TracePoint], None] | None]:
    """A callback for `solve` that keeps the line up to date; None if standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    clock = problem.clock or PLAIN
    latest: list[tuple[TracePoint, float]] = []

    def line() -> Text:
        if wait := present_wait():
            return Text(f"{wait}; Ctrl-C keeps those", style="dim")
        if not latest:
            return Text("Looking for a first schedule that keeps every rule ...", style="dim")
        point, heard = latest[0]
        limit = "" if time_limit is None else f" of {time_limit:g}"
        text = Text(f"{point.seconds + time.perf_counter() - heard:5.1f}{limit} s  ")
        for level, value, bound in zip(problem.labels(), point.objective or (), point.bound, strict=False):
            text.append(f"{level} ").append(clock.value_text(level, value), style="bold")
            text.append(f" (bound {clock.value_text(level, bound)})  " if bound else "  ", style="dim")
        return text.append(f"found at {point.seconds:.1f} s; Ctrl-C keeps it", style="dim")

    def hear(point: TracePoint) -> None:
        latest[:] = [(point, time.perf_counter())]

    with (
        shown_by_caller(),
        Live(get_renderable=line, console=Console(stderr=True), transient=True, refresh_per_second=8),
    ):
        yield hear
