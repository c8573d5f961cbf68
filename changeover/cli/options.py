"""The flags that several commands share."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from changeover.cli import reading
from changeover.report import RESULT_SUFFIXES

PLAN = "a plan that `solve` or `replan` wrote as .json, .xlsx or .csv; it may have been edited"
OUTPUT = f"save the result, by the extension: {', '.join(RESULT_SUFFIXES)}; may be given several times"
VARIATION = "the standard deviation of durations as a share of them, such as 0.2"


def add_budget(parser: ArgumentParser) -> None:
    """The flags that limit and steer a run."""
    parser.add_argument(
        "--time-limit", type=float, metavar="S", help="seconds (default: 10, or none with --iterations)"
    )
    parser.add_argument("--iterations", type=int, metavar="N", help="iterations of all workers together")
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: one for each core)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a method's parameter; see `changeover methods`",
    )


def add_running(parser: ArgumentParser) -> None:
    """The flags of the commands that do many runs."""
    parser.add_argument("--seeds", type=int, metavar="N", help="run seeds 0 to N - 1 (default: 1)")
    parser.add_argument("--jobs", type=int, metavar="N", help="runs at a time (default: as many as the cores hold)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--timeout", type=float, metavar="S", help="when a run hangs (default: 1.5 × its limit + 10)")
    reading.add_reading(parser, instance="which to take from each collection, as in 1,11,21-25")


def study(arguments: Namespace, paths: list[Path]) -> dict[str, Any]:
    """What the flags of `add_budget` and `add_running` say, in the keys of a study file."""
    flags = vars(arguments) | {
        "settings": reading.settings(arguments) or None,
        "ignore_unread": arguments.ignore_unread or None,
    }

    def given(*names: str) -> dict[str, Any]:
        return {name: flags[name] for name in names if flags[name] is not None}

    instances = {"files": paths, **given("format", "instance", "machines", "operators", "settings", "objective")}
    instances |= given("layout", "ignore_unread")
    return {"instances": instances, **given("seeds", "time_limit", "iterations", "workers", "timeout")}


def parameters(arguments: Namespace) -> dict[str, str]:
    """The method's parameters that `--set` gave."""
    return dict(reading.pairs("--set", arguments.set))
