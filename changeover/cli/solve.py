"""Schedule a problem."""

import sys
import threading
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from changeover.cli import options
from changeover.core.clock import PLAIN
from changeover.core.drafts import fine_enough, on_clock_of
from changeover.core.errors import InputError, at
from changeover.core.parameters import settle
from changeover.core.result import KEEPS_RULES
from changeover.core.run import stop_on_interrupt
from changeover.formats import load_plan
from changeover.formats.parameters import load, read_parameters
from changeover.methods import DEFAULT_METHOD, choose, find
from changeover.report import text, write
from changeover.report.live import live_progress
from changeover.solve import make_budget, solve


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("--method", help=f"see `changeover methods` (default: {DEFAULT_METHOD})")
    parser.add_argument("--parameters", type=Path, metavar="FILE", help="a method's, as `changeover tune` writes them")
    options.add_budget(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the random numbers (default: 0)")
    parser.add_argument("--start-from", type=Path, metavar="PLAN", help="a plan to improve on, repaired if need be")
    parser.add_argument(
        "--freeze-until", metavar="T", help="keep what the plan has started before T, a number or a date"
    )
    parser.add_argument("--output", type=Path, action="append", default=[], metavar="FILE", help=options.OUTPUT)
    parser.add_argument("--quiet", action="store_true", help="show no progress, summary or schedule")
    options.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Check all that can be checked before the time is spent, then solve, save and show."""
    budget = make_budget(arguments.time_limit, arguments.iterations, arguments.seed, arguments.workers)
    method = arguments.method or (load(arguments.parameters)[0] if arguments.parameters else DEFAULT_METHOD)
    parameters = (read_parameters(arguments.parameters, method) if arguments.parameters else {}) | options.parameters(
        arguments
    )
    settle(find(method).parameters, parameters)
    for output in arguments.output:
        options.check_destination(output, arguments.problem)
    problem = options.read_problem(arguments)
    with at(arguments.problem):
        choose(method, problem)
    start = until = None
    if arguments.start_from:
        problem, start = load_plan(arguments.start_from, problem, options.settings(arguments))
    if arguments.freeze_until is not None:
        from changeover.formats.sheets.plans import read_time

        with at("--freeze-until"):
            time = read_time(arguments.freeze_until, problem, options.settings(arguments))
            coarse, problem = problem, fine_enough(problem, [time])
            start = start and on_clock_of(problem, start, coarse.clock)[1]
            until = int(time * (problem.clock or PLAIN).ticks)

    if not arguments.quiet:
        print(text.opening(problem), end="\n\n", flush=True)
    stop = threading.Event()
    display = nullcontext() if arguments.quiet else live_progress(problem, budget.time_limit)
    with display as progress, at(arguments.problem):
        result = solve(
            problem,
            method,
            time_limit=budget.time_limit,
            iterations=budget.iterations,
            seed=budget.seed,
            workers=budget.workers,
            parameters=parameters,
            start=start,
            freeze_until=until,
            progress=progress,
            stop=stop,
        )
    failures = []
    with stop_on_interrupt(stop):  # A second Ctrl-C must not lose the schedule.
        for output in arguments.output:
            try:
                write(result, output)
            except InputError as error:
                failures.append(error)
    if not arguments.quiet:
        print(text.summary(result))
        if arguments.output and not failures:
            print(f"\nWritten: {', '.join(map(str, arguments.output))}")
        if stop.is_set():
            print("Stopped early: this is the best schedule so far.", file=sys.stderr)
    if failures:
        raise failures[0]
    return 0 if result.status in KEEPS_RULES else 1
