"""Show a plan as a report, a chart or dispatch lists, with any rules that it breaks."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from changeover.cli import options, reading
from changeover.core.errors import InputError
from changeover.formats import load_plan, result_in
from changeover.report import text, write
from changeover.report.view import as_result


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("plan", type=Path, metavar="PLAN", help=options.PLAN)
    about = f"{options.OUTPUT} (default: PLAN with the extension .html)"
    parser.add_argument("--output", type=Path, action="append", metavar="FILE", help=about)
    reading.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Check the plan, and write it. One that breaks rules is written too, since a picture helps to mend it."""
    problem = reading.read_problem(arguments)
    problem, schedule = load_plan(arguments.plan, problem, reading.plan_settings(arguments))
    outputs = arguments.output or [arguments.plan.with_suffix(".html")]
    for output in outputs:
        options.check_destination(output, arguments.problem)
        if output.exists() and output.samefile(arguments.plan):
            raise InputError(f"{output}: writing this would replace the plan itself; choose another name")
    result = as_result(problem, schedule, result_in(arguments.plan))
    for output in outputs:
        write(result, output)
    print(f"{text.opening(problem)}\n\n{text.summary(result)}\n\nWritten: {', '.join(map(str, outputs))}")
    return 1 if result.violations else 0
