"""Play a plan with durations that vary, and tell how sure each order's date is."""

from argparse import ArgumentParser, Namespace
from functools import partial

from changeover.ask import DEFAULT_RUNS, DEFAULT_VARIATION, risk
from changeover.cli import answering, options
from changeover.report import ANSWER_SUFFIXES


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    answering.add_arguments(parser, ANSWER_SUFFIXES, is_random=True)
    about = f"{options.VARIATION} (default: {DEFAULT_VARIATION}, or 0 if the problem states its own)"
    parser.add_argument("--variation", type=float, metavar="V", help=about)
    parser.add_argument("--runs", type=int, default=DEFAULT_RUNS, metavar="N", help=f"(default: {DEFAULT_RUNS})")


def run(arguments: Namespace) -> int:
    """Play the plan many times, then save and show its risks."""
    given = {name: getattr(arguments, name) for name in ("variation", "runs", "seed", "workers")}
    answering.carry_out(arguments, ANSWER_SUFFIXES, partial(risk, **given))
    return 0
