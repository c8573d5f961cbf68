"""Write a filled-in workbook to start from, with help on each column."""

from argparse import ArgumentParser, Namespace
from datetime import date
from pathlib import Path

from changeover.core.errors import InputError, at
from changeover.formats import check_output


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("out", type=Path, nargs="?", default=Path("orders.xlsx"), help="(default: %(default)s)")


def run(arguments: Namespace) -> int:
    """Write it, but never over a file: that may be the user's own orders."""
    from changeover.formats.sheets.cells import saving
    from changeover.formats.sheets.template import template

    path = arguments.out
    check_output(path, (".xlsx",))
    with at(path):
        if path.exists():
            raise InputError("it exists already; choose another name, or remove it")
        saving.save(path, template(date.today()))
    print(
        f"Written: {path}. Put in your own orders, then run\n"
        f"  changeover solve {path} --output plan.html --output plan.xlsx"
    )
    return 0
