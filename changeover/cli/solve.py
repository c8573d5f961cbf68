"""Schedule a problem."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from changeover.cli import options, reading, solving
from changeover.core.errors import at
from changeover.core.schedules.drafts import with_time
from changeover.formats.plans import load_plan, read_time
from changeover.solve import solve


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("--start-from", type=Path, metavar="PLAN", help="a plan to improve on, repaired if need be")
    parser.add_argument(
        "--freeze-until", metavar="T", help="keep what the plan has started before T, a number or a date"
    )
    about = f"seek the best plan on average, with this as {options.VARIATION}"
    parser.add_argument("--variation", type=float, metavar="V", help=about)
    solving.add_arguments(parser)


def run(arguments: Namespace) -> int:
    """Check all that can be checked before the time is spent, then solve, save and show."""
    targets = solving.destinations(arguments)
    problem, request = solving.prepared(arguments, is_whole=arguments.freeze_until is None)
    settings, start, until = reading.plan_settings(arguments), None, None
    if arguments.start_from:
        problem, start = load_plan(arguments.start_from, problem, settings)
    if arguments.freeze_until is not None:
        with at("--freeze-until"):
            problem, plan, until = with_time(problem, start or (), read_time(arguments.freeze_until, problem, settings))
            start = None if start is None else plan
    request |= {"start": start, "freeze_until": until, "variation": arguments.variation}
    return solving.carry_out(arguments, problem, targets, partial(solve, problem, **request))
