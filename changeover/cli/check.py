"""Check a plan against every rule of a problem."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import options, reading
from changeover.core.schedules.checker import check
from changeover.formats.plans import load_plan
from changeover.report.sections import text


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("plan", type=Path, metavar="PLAN", help=options.PLAN)
    reading.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Show the measures, or the violations."""
    problem = reading.read_problem(arguments)
    problem, schedule = load_plan(arguments.plan, problem, reading.plan_settings(arguments))
    verdict = check(problem, schedule)
    print(text.verdict(problem, verdict))
    return 0 if verdict.ok else 1
