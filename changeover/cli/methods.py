"""List the methods, what each handles, and their parameters."""

import textwrap
from argparse import ArgumentParser, Namespace
from dataclasses import fields

from changeover.core.problems.features import EVERYTHING
from changeover.core.runs.parameters import recorded, tuning_ranges
from changeover.methods import DEFAULT_METHOD, METHODS, find
from changeover.report import columns


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("method", nargs="?", metavar="METHOD", help="show this one in full")


def run(arguments: Namespace) -> int:
    """Show the list, or one method."""
    if arguments.method is None:
        rows = [(name, m.about + (" (the default)" if name == DEFAULT_METHOD else "")) for name, m in METHODS.items()]
        print(columns.table(("method", "what it is"), rows))
        print("\n`changeover methods METHOD` shows what one handles, and its parameters.")
        return 0
    method = find(arguments.method)
    print(f"{arguments.method}: {method.about}\n")
    for heading, features in (("Handles", method.handles), ("Refuses", EVERYTHING - method.handles)):
        print(textwrap.fill(f"{heading}: {', '.join(sorted(features)) or 'nothing'}", 100, subsequent_indent="  "))
    spans = tuning_ranges(method.parameters)
    parameters = [
        (
            field.name,
            str(recorded(method.parameters()).get(field.name, "")),
            "" if about["choices"] or field.name not in spans else "{:g} to {:g}".format(*spans[field.name]),
            ": ".join(filter(None, (about["about"], ", ".join(about["choices"])))),
        )
        for field in fields(method.parameters)
        for about in [field.metadata]
    ]
    print(
        "\n"
        + (
            columns.table(("--set", "default", "tuned over", "meaning"), parameters)
            if parameters
            else "It has no parameters."
        )
    )
    return 0
