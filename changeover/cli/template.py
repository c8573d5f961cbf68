"""Write a filled-in workbook to start from, with help on each column."""

from argparse import ArgumentParser, Namespace
from datetime import date
from pathlib import Path

from changeover.cli import outputs
from changeover.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("out", type=Path, nargs="?", default=Path("orders.xlsx"), help="(default: %(default)s)")
    outputs.add_force(parser)


def run(arguments: Namespace) -> int:
    """Write it. Only --force puts it over a file, even one of ours: example orders are no newer version of anything."""
    from changeover.formats.sheets.cells import saving
    from changeover.formats.sheets.template import template

    path = arguments.out
    target = outputs.check_destination(path, arguments, (".xlsx",))
    if target.found and not arguments.force:
        raise InputError(f"{path}: it exists already; choose another name, or replace it with --force")
    outputs.write_to(target, lambda draft: saving.save(draft, template(date.today())))
    print(
        f"Written: {path}. Put in your own orders, then run\n"
        f"  changeover solve {path} --output plan.html --output plan.xlsx"
    )
    return 0
