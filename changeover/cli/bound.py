"""Prove a lower bound on each level of the objective."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import reading
from changeover.report import columns
from changeover.report.sections import text
from changeover.solve import DEFAULT_TIME_LIMIT, bound


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument(
        "--time-limit", type=float, default=DEFAULT_TIME_LIMIT, metavar="S", help="seconds (default: 10)"
    )
    reading.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Compute and show the bounds."""
    problem = reading.read_problem(arguments)
    bounds = zip(problem.labels(), bound(problem, time_limit=arguments.time_limit), strict=True)
    rows = [(level, columns.value(problem.clock, level, value)) for level, value in bounds]
    print(f"{text.headline(problem)}\n\n{columns.table(('objective', 'lower bound'), rows)}")
    return 0
