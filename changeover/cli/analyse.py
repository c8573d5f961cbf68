"""Analyse all the runs in a study's folder, finished or not, and write its report."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR")


def run(arguments: Namespace) -> int:
    """Show and write."""
    from changeover.bench.running import analyse

    analysis = analyse(arguments.folder)
    print(f"{analysis}\n\nWritten: {analysis.write()}")
    return 0
