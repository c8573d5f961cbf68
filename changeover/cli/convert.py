"""Write a problem in another format."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import options
from changeover.formats import write
from changeover.report import text


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("out", type=Path, metavar="OUT", help="the file to write (.json)")
    options.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Read and write."""
    options.check_destination(arguments.out, arguments.problem)
    problem = options.read_problem(arguments, arguments.problem, arguments.instance)
    write(problem, arguments.out)
    print(f"{text.headline(problem)}; written to {arguments.out}")
    return 0
