"""Check a plan against every rule of a problem."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import options
from changeover.core.checker import check
from changeover.formats import read_schedule
from changeover.report import text


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a result file, of which only the schedule is needed")
    options.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Show the measures, or the violations."""
    problem = options.read_problem(arguments, arguments.problem, arguments.instance)
    verdict = check(problem, read_schedule(arguments.plan))
    print(text.verdict(problem, verdict))
    return 0 if verdict.ok else 1
