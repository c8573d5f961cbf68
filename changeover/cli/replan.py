"""Plan again from a plan: the past is fact, and little moves."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from changeover.cli import options, reading, solving
from changeover.core.errors import at
from changeover.core.schedules.drafts import with_time
from changeover.formats.plans import load_plan, read_time
from changeover.replanning.move_cost import given_cost
from changeover.solve import replan


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    about = f"{options.PLAN}. Without one, the past is what the orders report"
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN", help=about)
    about = "the present: a date and time, or a number where the problem has no dates"
    parser.add_argument("--now", required=True, metavar="T", help=about)
    about = "what a moved operation must gain on the objective's first level; 0 frees the search (default: by the data)"
    parser.add_argument("--move-cost", type=float, metavar="C", help=about)
    solving.add_arguments(parser)


def run(arguments: Namespace) -> int:
    """Check all that can be checked before the time is spent, then replan, save and show."""
    targets = solving.destinations(arguments)
    problem, request = solving.prepared(arguments, is_whole=False)
    settings = reading.plan_settings(arguments)
    if arguments.move_cost is not None:
        given_cost(problem, arguments.move_cost)
    problem, plan = load_plan(arguments.plan, problem, settings) if arguments.plan else (problem, ())
    with at("--now"):
        problem, plan, now = with_time(problem, plan, read_time(arguments.now, problem, settings))
    return solving.carry_out(
        arguments, problem, targets, partial(replan, problem, plan, now=now, move_cost=arguments.move_cost, **request)
    )
