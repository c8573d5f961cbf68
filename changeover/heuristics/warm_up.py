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

_OBJECTIVES = {"ig": "total_completion", "tabu": "makespan"}


def warm_up(runner: Callable[..., object], parameters: Parameters, problem: Problem) -> None:
    """Make sure that running the method on this problem compiles nothing."""
    used = features(problem)
    _run_toy(runner, parameters, route(problem), bool(used & GENERAL_TIMING), "precedence" in used)


@cache
def _run_toy(runner: Callable[..., object], parameters: Parameters, way: str, general: bool, chained: bool) -> None:
    annealed = way == "annealing"
    toy = Model(objective=_OBJECTIVES.get(way, "total_tardiness"))
    toy.add_machine("M1", downtime=[(8, 9)] if annealed and general else [])
    toy.add_machine("M2", available_from=int(annealed))
    for job in range(3):
        toy.add_job(f"J{job}", duration=2 + job, due=1)
    if way == "ig" or chained:
        toy.add_operation("shared", jobs=["J0", "J1"], duration=1, after=["J0"] * chained)
    run = Run(Budget(None, 50, 0, 1), 1)
    run.threaded = False
    with announcing():
        runner(Indexed(toy.build()), parameters, run, None)
