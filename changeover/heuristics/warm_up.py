"""Compiling a method's kernels, or loading them, by running it on a toy of the same kind as the problem."""

from collections.abc import Callable
from functools import cache

from changeover.core.problems.features import GENERAL_TIMING
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.model import Model
from changeover.core.problems.problem import Problem
from changeover.core.problems.shops import shop
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Budget, Run, Start
from changeover.heuristics.search import common_date
from changeover.heuristics.search import method as search
from changeover.heuristics.search.general import repair
from changeover.heuristics.search.general.shapes import MAX_FLOW, specialist
from changeover.kernels.compiling import announcing
from changeover.kernels.engine.evaluator import prepared

_OBJECTIVES = {"ig": "total_completion", "tabu": "makespan", "shop": "makespan"}


def warm_up(runner: Callable[..., object], parameters: Parameters, data: Indexed) -> None:
    """Make sure that running the method on this problem compiles nothing."""
    used, way = data.features, search.route(data)
    if runner is search.run and way == "common date":
        common_date.warm_up()
    elif runner is search.run and way == "tour":
        _run_toy(runner, parameters, "annealing", False, False)
    else:
        if way == "general" and len(data.release) <= MAX_FLOW and not data.decides_times:
            way = specialist(data, prepared(data)[0]) or way
        is_general = ("precedence" in used or data.decides_times) and (way != "repair" or runner is not search.run)
        _run_toy(runner, parameters, way, bool(used & GENERAL_TIMING) or is_general, is_general)


@cache
def _run_toy(runner: Callable[..., object], parameters: Parameters, way: str, general: bool, chained: bool) -> None:
    toy = Indexed(_toy(way, general, chained))
    # Under precedence, every part of the search needs its share of the iterations.
    run = Run(Budget(None, 200 if chained else 50, 0, 1), 1)
    run.threaded = False
    with announcing():
        if way == "repair":
            repair.run(toy, run, Start([[[0], [1], [2]], [[3]] * chained]))
        if way != "repair" or runner is not search.run:
            runner(toy, parameters, run, None)


def _toy(way: str, general: bool, chained: bool) -> Problem:
    if way in ("line", "flow"):
        return shop("toy", 3, [[{0: 1 + job}, {1: 3, 2: 3} if way == "line" else {1: 3}] for job in range(3)])
    plain = way in ("ils", "ig", "tabu")
    toy = Model(objective=_OBJECTIVES.get(way, "total_tardiness"))
    toy.add_machine("M1", downtime=[(8, 9)] if general and not plain else [])
    toy.add_machine("M2", available_from=int(not plain))
    for job in range(3):
        toy.add_job(f"J{job}", duration=2 + job, due=1 + job * (way == "general"))
    if way == "ig" or chained:
        toy.add_operation("shared", jobs=["J0", "J1"], duration=1, after=["J0"] * chained)
    return toy.build()
