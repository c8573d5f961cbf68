"""Date the orders that a plan lacks, without harm to the others and at the earliest."""

from argparse import ArgumentParser, Namespace

from changeover.ask import promise
from changeover.cli import answering
from changeover.report import RESULT_SUFFIXES
from changeover.report.sections import answers


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    answering.add_arguments(parser, RESULT_SUFFIXES, is_random=False)


def run(arguments: Namespace) -> int:
    """What is saved is the plan with the new orders, and their dates."""
    return 1 if answers.plan_of(answering.carry_out(arguments, RESULT_SUFFIXES, promise)).violations else 0
