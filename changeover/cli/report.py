"""Show a plan as a report, a chart or dispatch lists, with any rules that it breaks."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from changeover.cli import options, outputs, reading
from changeover.formats.plans import load_plan, result_in
from changeover.report import RESULT_SUFFIXES, write
from changeover.report.sections import text
from changeover.report.view import as_result


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("plan", type=Path, metavar="PLAN", help=options.PLAN)
    about = f"{options.OUTPUT} (default: PLAN with the extension .html)"
    parser.add_argument("--output", type=Path, action="append", metavar="FILE", help=about)
    outputs.add_force(parser)
    reading.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Check the plan, and write it. One that breaks rules is written too, since a picture helps to mend it."""
    problem = reading.read_problem(arguments)
    problem, schedule = load_plan(arguments.plan, problem, reading.plan_settings(arguments))
    paths = arguments.output or [arguments.plan.with_suffix(".html")]
    targets = [outputs.check_destination(path, arguments, RESULT_SUFFIXES) for path in paths]
    result = as_result(problem, schedule, result_in(arguments.plan))
    for target in targets:
        outputs.write_to(target, partial(write, result))
    print(f"{text.opening(problem)}\n\n{text.summary(result)}\n\nWritten: {', '.join(map(str, paths))}")
    return 1 if result.violations else 0
