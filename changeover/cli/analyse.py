"""Analyse all the runs in a study's folder, finished or not, and write its report."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import outputs, study_report


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR")
    about = "what the pictures measure quality by (default: the excess over the best run)"
    parser.add_argument("--by", choices=("excess", "gap", "rpd"), default="excess", help=about)
    outputs.add_force(parser)


def run(arguments: Namespace) -> int:
    """Show a study's tables, and write its files."""
    from changeover.bench.running import analyse

    analysis = analyse(arguments.folder)
    report = study_report.write(analysis, study_report.check(arguments.folder, arguments), arguments.by)
    print(f"{analysis}\n\nWritten: {report}")
    return 0
