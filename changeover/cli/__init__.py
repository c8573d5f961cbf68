"""The `changeover` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from changeover.cli import (
    analyse,
    bench,
    bottlenecks,
    bound,
    check,
    convert,
    generate,
    inspect,
    methods,
    promise,
    replan,
    report,
    risk,
    serve,
    solve,
    template,
    tune,
    warm_up,
)
from changeover.core.errors import InputError
from changeover.core.runs.signals import Terminated, terminating_as_interrupt
from changeover.core.version import VERSION

COMMANDS = (
    solve,
    replan,
    promise,
    bottlenecks,
    risk,
    serve,
    inspect,
    check,
    report,
    template,
    bound,
    convert,
    generate,
    bench,
    analyse,
    tune,
    methods,
    warm_up,
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 for success, 1 without a schedule that keeps every rule, and 2 for bad input."""
    parser = _Parser(prog="changeover", description="Machine scheduling with changeovers.")
    parser.add_argument("--version", action="version", version=f"changeover {VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in COMMANDS:
        command = commands.add_parser(
            module.__name__.rpartition(".")[2].replace("_", "-"), help=module.__doc__, description=module.__doc__
        )
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parser.parse_args(argv)
        with terminating_as_interrupt():
            status: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"changeover: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        print("changeover: interrupted", file=sys.stderr)
        return 143 if isinstance(interrupt, Terminated) else 130
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def console() -> NoReturn:
    """The program's entry. Left alone, Python's collector takes a third of a short run, mostly over numba's objects."""
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    sys.exit(status)
