"""Write a problem in another format, or as a MIP."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from changeover.cli import outputs, reading
from changeover.core.errors import InputError, at
from changeover.formats import PROBLEM_SUFFIXES, write_problem
from changeover.own.models import mip_model
from changeover.report.sections import text

MIP_SUFFIXES = (".lp", ".mps")


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="the file to write: .json, .xlsx, or a MIP as .lp or .mps"
    )
    parser.add_argument("--method", help="which MIP to write, m1 to m6 (default: m4)")
    outputs.add_force(parser)
    reading.add_reading(parser)


def run(arguments: Namespace) -> int:
    """Read the problem, and write it in another format."""
    target = outputs.check_destination(arguments.out, arguments, PROBLEM_SUFFIXES + MIP_SUFFIXES)
    problem = reading.read_problem(arguments)
    note = ""
    if arguments.out.suffix.lower() in MIP_SUFFIXES:
        with at(arguments.problem):
            model = mip_model(problem, arguments.method or "m4")
        outputs.write_to(target, lambda path: model.write(str(path), io_options={"symbolic_solver_labels": True}))
        note = f" as {model.name}, which minimises {problem.labels()[0]}"
        note += ": the first level only" * (len(problem.objective) > 1)
    elif arguments.method:
        raise InputError("--method chooses a MIP; end the output's name with .lp or .mps, or leave it out")
    else:
        outputs.write_to(target, partial(write_problem, problem))
    print(f"{text.headline(problem)}; written to {arguments.out}{note}")
    return 0
