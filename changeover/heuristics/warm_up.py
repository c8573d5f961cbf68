"""Compiling a method's kernels, or loading them, by running it on a toy of the same kind as the problem."""

from collections.abc import Callable
from functools import cache

from changeover.core.indexed import Indexed
from changeover.core.model import Model
from changeover.core.parameters import Parameters
from changeover.core.problem import Problem
from changeover.core.run import Budget, Run
from changeover.heuristics.compiling import announcing
from changeover.heuristics.search import iterates


def warm_up(runner: Callable[..., object], parameters: type[Parameters], problem: Problem) -> None:
    """Make sure that running the method on this problem compiles nothing."""
    _run_toy(runner, parameters, iterates(problem))


@cache
def _run_toy(runner: Callable[..., object], parameters: type[Parameters], plain: bool) -> None:
    toy = Model(objective="total_tardiness")
    toy.add_machine("M1")
    toy.add_machine("M2", available_from=0 if plain else 1)
    for job in range(3):
        toy.add_job(f"J{job}", duration=2 + job, due=1)
    with announcing():
        runner(Indexed(toy.build()), parameters(), Run(Budget(None, 50, 0, 1), 1), None)
