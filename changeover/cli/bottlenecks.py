"""Rank machines, crews and materials by what more of each would gain."""

from argparse import ArgumentParser, Namespace
from functools import partial

from changeover.ask import BOTTLENECK_SECONDS, bottlenecks
from changeover.cli import answering
from changeover.report import ANSWER_SUFFIXES


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    answering.add_arguments(parser, ANSWER_SUFFIXES, is_random=True)
    about = f"seconds (default: {BOTTLENECK_SECONDS:g})"
    parser.add_argument("--time-limit", type=float, default=BOTTLENECK_SECONDS, metavar="S", help=about)
    parser.add_argument("--iterations", type=int, metavar="N", help="of each search, in place of the time limit")


def run(arguments: Namespace) -> int:
    """Search for the bottlenecks, then save and show them."""
    given = {name: getattr(arguments, name) for name in ("time_limit", "iterations", "seed", "workers")}
    answering.carry_out(arguments, ANSWER_SUFFIXES, partial(bottlenecks, **given))
    return 0
