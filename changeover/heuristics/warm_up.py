"""Compiling a method's kernels, or loading them, by running it on a toy of the same kind as the problem."""

from collections.abc import Callable
from functools import cache

from changeover.core.features import GENERAL_TIMING, features
from changeover.core.indexed import Indexed
from changeover.core.model import Model
from changeover.core.parameters import Parameters
from changeover.core.problem import Problem
from changeover.core.run import Budget, Run
from changeover.heuristics.compiling import announcing
from changeover.heuristics.search import route


def warm_up(runner: Callable[..., object], parameters: Parameters, problem: Problem) -> None:
    """Make sure that running the method on this problem compiles nothing."""
    _run_toy(runner, parameters, route(problem), bool(features(problem) & GENERAL_TIMING))


@cache
def _run_toy(runner: Callable[..., object], parameters: Parameters, way: str, general: bool) -> None:
    toy = Model(objective="total_completion" if way == "ig" else "total_tardiness")
    toy.add_machine("M1", downtime=[(8, 9)] if general and way != "ig" else [])
    toy.add_machine("M2", available_from=0 if way == "ils" else 1)
    for job in range(3):
        toy.add_job(f"J{job}", duration=2 + job, due=1)
    if way == "ig":
        toy.add_operation("shared", jobs=["J0", "J1"], duration=1)
    with announcing():
        runner(Indexed(toy.build()), parameters, Run(Budget(None, 50, 0, 1), 1), None)
