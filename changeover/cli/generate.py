"""Generate a random problem."""

import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from dataclasses import fields
from functools import partial
from pathlib import Path

from changeover.cli import outputs
from changeover.formats import PROBLEM_SUFFIXES, problem_json, write_problem
from changeover.generators import GENERATORS, generate
from changeover.report.sections import text


def add_arguments(parser: ArgumentParser) -> None:
    """Declare a subcommand for each generator, with a flag for each of its options."""
    kinds = parser.add_subparsers(dest="kind", metavar="KIND", required=True)
    for name, generator in GENERATORS.items():
        kind = kinds.add_parser(name, help=generator.options.__doc__, description=generator.options.__doc__)
        for field in fields(generator.options):
            about = f"{field.metadata['about']} (default: {field.default})"
            kind.add_argument(f"--{field.name.replace('_', '-')}", default=SUPPRESS, help=about.replace("%", "%%"))
        kind.add_argument("--seed", type=int, default=0, help="of the random numbers (default: 0)")
        kind.add_argument("--output", type=Path, metavar="FILE", help="the file to write (default: standard output)")
        outputs.add_force(kind)


def run(arguments: Namespace) -> int:
    """Generate a problem, and write it."""
    target = outputs.check_destination(arguments.output, arguments, PROBLEM_SUFFIXES) if arguments.output else None
    names = [field.name for field in fields(GENERATORS[arguments.kind].options)]
    given = {name: getattr(arguments, name) for name in names if name in arguments}
    problem = generate(arguments.kind, seed=arguments.seed, **given)
    if target:
        outputs.write_to(target, partial(write_problem, problem))
        print(f"{text.headline(problem)}; written to {arguments.output}")
    else:
        sys.stdout.writelines(problem_json.dump(problem))
    return 0
