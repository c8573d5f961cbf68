"""What `solve` and `replan` share: their flags, the checks before a run, and saving and showing its result."""

import sys
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from changeover.cli import options, outputs, reading
from changeover.cli.rescue import write_or_rescue
from changeover.core.errors import InputError, at
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import settle
from changeover.core.runs.result import KEEPS_RULES, Result, TracePoint
from changeover.core.runs.signals import stop_on_interrupt
from changeover.core.runs.waiting import shown_by_caller
from changeover.formats.parameters import load, read_parameters
from changeover.methods import DEFAULT_METHOD, admit, choose, find
from changeover.report import RESULT_SUFFIXES, write
from changeover.report.live import live_progress
from changeover.report.sections import text
from changeover.solve import make_budget


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("--method", help=f"see `changeover methods` (default: {DEFAULT_METHOD})")
    parser.add_argument("--parameters", type=Path, metavar="FILE", help="a method's, as `changeover tune` writes them")
    options.add_budget(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the random numbers (default: 0)")
    parser.add_argument("--output", type=Path, action="append", default=[], metavar="FILE", help=options.OUTPUT)
    outputs.add_force(parser)
    parser.add_argument("--quiet", action="store_true", help="show no progress, summary or schedule")
    reading.add_reading(parser)


def destinations(arguments: Namespace) -> list[outputs.Destination]:
    """The outputs, if all of them may be written."""
    return [outputs.check_destination(path, arguments, RESULT_SUFFIXES) for path in arguments.output]


def prepared(arguments: Namespace, is_whole: bool) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the method, parameters and budget as keywords. `is_whole` if no part of it is frozen."""
    budget = make_budget(arguments.time_limit, arguments.iterations, arguments.seed, arguments.workers)
    method = arguments.method or (load(arguments.parameters)[0] if arguments.parameters else DEFAULT_METHOD)
    parameters = read_parameters(arguments.parameters, method) if arguments.parameters else {}
    parameters |= options.parameters(arguments)
    settled = settle(find(method).parameters, parameters)
    problem = reading.read_problem(arguments)
    with at(arguments.problem):
        choose(method, problem)
        if is_whole:
            admit(problem, method, settled, budget)
    return problem, {"method": method, "parameters": parameters, **asdict(budget)}


def carry_out(
    arguments: Namespace, problem: Problem, targets: list[outputs.Destination], solve: Callable[..., Result]
) -> int:
    """Call `solve` with `progress` and `stop`, then save and show its result. Returns the exit status."""
    if not arguments.quiet:
        print(text.opening(problem), end="\n\n", flush=True)
    stop, limit = threading.Event(), make_budget(arguments.time_limit, arguments.iterations, 0, 1).time_limit
    display = shown_by_caller() if arguments.quiet else live_progress(problem, limit)
    has_schedule = threading.Event()
    # From the first schedule until the last file is written, no signal may lose it.
    with stop_on_interrupt(stop, has_schedule.is_set):
        with display as show, at(arguments.problem):

            def progress(point: TracePoint) -> None:
                has_schedule.set()
                if show:
                    show(point)

            result = solve(progress=progress, stop=stop)
            has_schedule.set()
        saved, failures = _save(result, targets)
    try:
        if not arguments.quiet:
            print(text.summary(result))
            if saved:
                print(f"\nWritten: {', '.join(saved)}")
            if stop.is_set():
                print("Stopped early: this is the best schedule so far.", file=sys.stderr)
    finally:
        if failures:  # They say where the result is, which must be told even if standard output was closed.
            raise InputError("\n  ".join(failures))
    return 0 if result.status in KEEPS_RULES else 1


def _save(result: Result, targets: list[outputs.Destination]) -> tuple[list[str], list[str]]:
    """Try every output. Returns the paths that were written, and a message for each of the others."""
    saved, failures = [], []
    for target in targets:
        try:
            write_or_rescue(target, partial(write, result), ".json")
            saved.append(str(target.path))
        except InputError as error:
            failures.append(str(error))
    return saved, failures
