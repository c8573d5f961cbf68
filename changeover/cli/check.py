"""Check a plan against every rule of a problem."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import options
from changeover.core.schedules.checker import check
from changeover.formats import load_plan
from changeover.report import text


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("plan", type=Path, metavar="PLAN", help=options.PLAN)
    options.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Show the measures, or the violations."""
    problem = options.read_problem(arguments)
    problem, schedule = load_plan(arguments.plan, problem, options.settings(arguments))
    verdict = check(problem, schedule)
    print(text.verdict(problem, verdict))
    return 0 if verdict.ok else 1
