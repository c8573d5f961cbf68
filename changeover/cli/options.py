"""The flags that several commands share."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from changeover.core.errors import InputError, at
from changeover.core.problems import objective
from changeover.core.problems.problem import Problem
from changeover.formats import (
    FORMATS,
    PLAN_SETTINGS,
    TABLE_FORMATS,
    InapplicableError,
    examine,
    settings_from,
    with_columns,
)
from changeover.formats.findings import Findings, tell
from changeover.report import RESULT_SUFFIXES

PLAN = "a plan that `solve` or `replan` wrote as .json, .xlsx or .csv; it may have been edited"
OUTPUT = f"save the result, by the extension: {', '.join(RESULT_SUFFIXES)}; may be given several times"


def add_reading(parser: ArgumentParser, instance: str = "which one to take from a collection") -> None:
    """The flags that say how to read a problem."""
    group = parser.add_argument_group("reading the problem")
    group.add_argument(
        "--format", choices=(*FORMATS, *TABLE_FORMATS), help="the file's format (default: told from its content)"
    )
    group.add_argument("--instance", help=instance)
    group.add_argument("--machines", type=int, metavar="N", help="the number of machines, where the file has none")
    group.add_argument("--operators", type=int, metavar="N", help="for a job shop: each operation needs one of N")
    group.add_argument(
        "--setting",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for spreadsheets, a row of the settings table, such as start=2027-03-01 or unit=hours",
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help="for spreadsheets, take a header for one of our columns; ignore=HEADER or NAME= takes it for nothing",
    )
    group.add_argument(
        "--objective",
        metavar="A,B",
        help="levels in order of priority, instead of the file's; a level may be a sum: makespan+3*total_tardiness",
    )


def read_problem(arguments: Namespace, findings: Findings | None = None) -> Problem:
    """The command's problem, read as the flags of `add_reading` say. Without `findings`, its assumptions are told."""
    with at("--objective"):
        levels = None if arguments.objective is None else objective.parse(arguments.objective)
    path, given = arguments.problem, settings(arguments)
    options = {"instance": arguments.instance, "machines": arguments.machines, "operators": arguments.operators}
    try:
        own = {"column": arguments.column or None, "setting": _settings(arguments) or None}
        problem = examine(path, arguments.format, options | own, findings or Findings())
    except InapplicableError:
        has_plan = vars(arguments).get("plan") or vars(arguments).get("start_from")
        if not has_plan or not given.keys() <= PLAN_SETTINGS:
            raise
        problem = examine(path, arguments.format, options, Findings())
    if findings is None:
        tell(problem.assumptions)
    with at(path):
        return problem if levels is None else problem.with_objective(levels)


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
    add_reading(parser, instance="which to take from each collection, as in 1,11,21-25")


def study(arguments: Namespace, paths: list[Path]) -> dict[str, Any]:
    """What the flags of `add_budget` and `add_running` say, in the keys of a study file."""
    flags = vars(arguments) | {"settings": settings(arguments) or None}

    def given(*names: str) -> dict[str, Any]:
        return {name: flags[name] for name in names if flags[name] is not None}

    instances = {"files": paths, **given("format", "instance", "machines", "operators", "settings", "objective")}
    return {"instances": instances, **given("seeds", "time_limit", "iterations", "workers", "timeout")}


def parameters(arguments: Namespace) -> dict[str, str]:
    """What `--set` gave."""
    return dict(_pairs("--set", arguments.set))


def settings(arguments: Namespace) -> dict[str, Any]:
    """What `--setting` and `--column` gave."""
    return with_columns(_settings(arguments), arguments.column)


def reading(arguments: Namespace) -> dict[str, Any]:
    """What the flags of `add_reading` gave, as the board keeps it."""
    flags = {name: getattr(arguments, name) for name in ("format", "instance", "machines", "operators", "objective")}
    return {
        "options": {name: value for name, value in flags.items() if value is not None},
        "settings": _pairs("--setting", arguments.setting),
        "columns": _pairs("--column", arguments.column),
    }


def _settings(arguments: Namespace) -> dict[str, Any]:
    return settings_from(_pairs("--setting", arguments.setting))


def _pairs(flag: str, listed: list[str]) -> list[list[str]]:
    for setting in (setting for setting in listed if "=" not in setting):
        raise InputError(f"{flag} {setting} has no value; write {flag} NAME=VALUE")
    return [[part.strip() for part in setting.split("=", 1)] for setting in listed]
