"""Show how a problem's file was understood, without solving it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import options
from changeover.core.errors import InputError
from changeover.formats.findings import Findings
from changeover.report import inspection


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    options.add_reading(parser)


def run(arguments: Namespace) -> int:
    """A file that is refused still shows its columns, which is what mending it takes."""
    findings = Findings()
    try:
        problem = options.read_problem(arguments, findings)
    except InputError:
        if findings.tables:
            print(inspection.refused(findings), end="\n\n", flush=True)
        raise
    print(inspection.understood(problem, findings))
    return 0
