"""Run files × methods × seeds into runs.csv, and show the gaps to published values."""

import re
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import fields
from functools import partial
from pathlib import Path

from changeover.bench import gaps, published, runs
from changeover.cli import options
from changeover.core import values
from changeover.core.errors import InputError, at, unknown
from changeover.core.parameters import settle
from changeover.core.result import KEEPS_RULES
from changeover.methods import DEFAULT_METHOD, choose, find
from changeover.report import text
from changeover.solve import make_budget


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--methods", default=DEFAULT_METHOD, metavar="A,B", help="(default: %(default)s)")
    parser.add_argument("--seeds", type=int, default=1, metavar="N", help="run seeds 0 to N - 1 (default: 1)")
    options.add_budget(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for runs.csv")
    parser.add_argument(
        "--best-known",
        type=Path,
        action="append",
        metavar="CSV",
        help=f"published values (default: any {published.FILE_NAME} beside the files)",
    )
    parser.add_argument("--stop-at-best-known", action="store_true", help="end a run once it reaches that value")
    options.add_reading(parser, instance="which to take from each collection, as in 1,11,21-25")


def run(arguments: Namespace) -> int:
    """Check every file and setting first, so that a typo cannot end a long study midway."""
    budget = make_budget(arguments.time_limit, arguments.iterations, 0, arguments.workers)
    seeds = range(values.whole(arguments.seeds, "--seeds", low=1, high=10**6))
    methods = _methods(arguments)
    beside = (path.parent / published.FILE_NAME for path in arguments.files)
    known = published.read_best_known(arguments.best_known or sorted({path for path in beside if path.is_file()}))
    if arguments.objective and not arguments.best_known:
        known = {}  # The values beside the files are for the files' own objective.
    sources = []
    for path in arguments.files:
        for instance in _instances(arguments.instance):
            sources.append(partial(options.read_problem, arguments, path, instance))
            problem = sources[-1]()
            with at(path):
                for method in methods:
                    choose(method, problem)

    rows: list[runs.Row] = []
    total = len(sources) * len(methods) * len(seeds)
    for row in runs.run_all(
        sources, methods, seeds, budget, known, runs.claim(arguments.out), arguments.stop_at_best_known
    ):
        rows.append(row)
        found = f"{row.status} {runs.spaced(row.objective)}"
        print(f"[{len(rows)}/{total}] {row.instance}, {row.method}, seed {row.seed}: {found}", file=sys.stderr)
    print(f"{text.table(*gaps.by_instance(rows))}\n\n{text.table(*gaps.by_method(rows))}")
    return 0 if all(row.status in KEEPS_RULES for row in rows) else 1


def _methods(arguments: Namespace) -> dict[str, dict[str, str]]:
    """Each method with those of the `--set` parameters that it has."""
    given, methods, declared = options.parameters(arguments), {}, []
    for name in map(str.strip, arguments.methods.split(",")):
        kind = find(name).parameters
        declared += [field.name for field in fields(kind)]
        methods[name] = {field.name: given[field.name] for field in fields(kind) if field.name in given}
        settle(kind, methods[name])
    for name in given:
        if name not in declared:
            raise unknown("parameter", name, declared)
    return methods


def _instances(listed: str | None) -> list[str | None]:
    if listed is None:
        return [None]
    instances: list[str | None] = []
    for part in map(str.strip, listed.split(",")):
        span = re.fullmatch(r"([0-9]{1,5})-([0-9]{1,5})", part)
        if span and int(span[1]) > int(span[2]):
            raise InputError(f"--instance {part} is an empty range; put the smaller number first")
        instances += map(str, range(int(span[1]), int(span[2]) + 1)) if span else [part]
    return instances
