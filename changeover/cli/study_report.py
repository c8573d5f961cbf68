"""The report and the tables that `bench` and `analyse` write into a study's folder, guarded like any other output."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from changeover.cli import outputs, written
from changeover.cli.inputs import inputs_of, require_no_input
from changeover.core.errors import at

if TYPE_CHECKING:
    from changeover.bench.analysis import Analysis
    from changeover.bench.scores import Yardstick

_TABLES = ("methods", "groups", "tests", "failures", "instances", "paper")
FILES = ("report.html", *(f"tables/{name}{suffix}" for name in _TABLES for suffix in (".csv", ".md", ".tex")))
"""What `Analysis.write` writes."""


def check(folder: Path, arguments: Namespace) -> list[outputs.Destination]:
    """Refuse a folder in which the report would replace a file of the user's."""
    return [outputs.check_replaceable(folder / name, arguments) for name in FILES]


def check_runs(folder: Path, arguments: Namespace) -> None:
    """Refuse a folder whose table of runs would be an input. Edits to that table are kept, so it needs no --force."""
    with at(folder / "runs.csv"):
        require_no_input(folder / "runs.csv", inputs_of(arguments), is_ours=True)


def write(analysis: "Analysis", destinations: list[outputs.Destination], by: "Yardstick" = "excess") -> Path:
    """Write the files, and note them as ours. Returns the report's path."""
    for destination in destinations:
        with at(destination.path):
            outputs.require_unchanged(destination)
    is_complete = False
    try:
        report = analysis.write(by)
        is_complete = True
    finally:
        for destination in destinations:
            with suppress(OSError):
                content = written.checksum(destination.path)
                # After Ctrl-C or an error, a file that is as it was found may still be the user's.
                if is_complete or content != destination.found:
                    written.record(destination.path, content)
    return report
