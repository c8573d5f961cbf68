"""Run a study of files × methods × seeds, or of a TOML file, from where it stopped; then analyse it."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from changeover.cli import options, outputs, study_report
from changeover.core.errors import InputError, unknown
from changeover.formats import parameters
from changeover.methods import DEFAULT_METHOD, find


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="problems, or one study.toml")
    about = f"names, or file.py:function for a solver of your own (default: {DEFAULT_METHOD})"
    parser.add_argument("--methods", metavar="A,B", help=about)
    options.add_budget(parser)
    about = "from `changeover tune`; the method also runs with them, as METHOD-FILE"
    parser.add_argument("--parameters", type=Path, action="append", metavar="FILE", help=about)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the study's folder")
    about = "published values (default: any best_known.csv beside the files, or those that come with Changeover)"
    parser.add_argument("--best-known", type=Path, action="append", metavar="CSV", help=about)
    parser.add_argument("--stop-at-best-known", action="store_true", help="end a run once it reaches that value")
    parser.add_argument("--retry-failed", action="store_true", help="repeat the runs that failed or hung")
    parser.add_argument("--no-report", action="store_true", help="write no report.html or tables")
    outputs.add_force(parser)
    options.add_running(parser)


def run(arguments: Namespace) -> int:
    """Every file and setting is checked first, so that a typo cannot end a long study midway."""
    from changeover.bench.running import run_study

    table = options.study(arguments, arguments.files) | {"methods": _methods(arguments)}
    table |= {"best_known": arguments.best_known, "stop_at_best_known": arguments.stop_at_best_known or None}
    study: Any = {key: value for key, value in table.items() if value is not None}
    if any(path.suffix.lower() == ".toml" for path in arguments.files):
        if len(arguments.files) > 1 or len(study) > 1 or len(study["instances"]) > 1:
            raise InputError("a study file holds the whole study; move the other files and flags into it")
        study = arguments.files[0]
    study_report.check_runs(arguments.out, arguments)
    targets = [] if arguments.no_report else study_report.check(arguments.out, arguments)
    analysis = run_study(
        study, arguments.out, jobs=arguments.jobs, scheduler=arguments.scheduler, retry_failed=arguments.retry_failed
    )
    print(analysis)
    if not arguments.no_report:
        print(f"\nWritten: {study_report.write(analysis, targets)}")
    return 0 if analysis.ok else 1


def _methods(arguments: Namespace) -> list[dict[str, Any]] | None:
    """Each method with those of the `--set` parameters that it has. A solver of the user's own gets none."""
    given, stored, declared = options.parameters(arguments), arguments.parameters or [], []
    if not (arguments.methods or given or stored):
        return None
    names = (arguments.methods or ("" if stored else DEFAULT_METHOD)).split(",")
    entries: list[dict[str, Any]] = [{"method": name.strip()} for name in names if name.strip()]
    for path in stored:
        method = parameters.load(path)[0]
        entries.append({"method": method, "label": f"{method}-{path.stem}", "parameters_file": path})
    for entry in (entry for entry in entries if ":" not in entry["method"]):
        own = [field.name for field in fields(find(entry["method"]).parameters)]
        entry["parameters"] = {name: value for name, value in given.items() if name in own}
        declared += own
    for name in given:
        if name not in declared:
            raise unknown("parameter", name, declared)
    return entries
