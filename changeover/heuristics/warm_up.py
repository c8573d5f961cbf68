"""Compiling a method's kernels, or loading them, by running it on a toy of the same kind as the problem."""

from collections.abc import Callable
from functools import cache

from changeover.core.problems.features import GENERAL_TIMING, features
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.model import Model
from changeover.core.problems.problem import Problem, counts_earliness
from changeover.core.problems.shops import shop
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Budget, Run, Start
from changeover.heuristics.construction.policy import varying_money
from changeover.heuristics.construction.proxy import proxy_of
from changeover.heuristics.search import common_date
from changeover.heuristics.search import method as search
from changeover.heuristics.search.lists import method as list_search
from changeover.heuristics.search.precedence import method as precedence
from changeover.heuristics.search.precedence import repair
from changeover.heuristics.search.precedence.shapes import MAX_LINE, specialist
from changeover.kernels.compiling import announcing
from changeover.kernels.plant import build
from changeover.kernels.serial import lists

_OBJECTIVES = {"ig": "total_completion", "tabu": "makespan", "shop": "makespan"}
_OBJECTIVES |= dict.fromkeys(("waiting", "priced"), "total_earliness")


def warm_up(runner: Callable[..., object], parameters: Parameters, data: Indexed) -> None:
    """Make sure that running the method on this problem compiles nothing."""
    used, way = features(data.problem), search.route(data)
    if data.listed:
        lists.warm_up(counts_earliness(data.problem))
        if way != "common date" or runner is not search.run:
            _run_toy(runner, parameters, "waiting" if counts_earliness(data.problem) else "lists", True, True)
        else:
            common_date.warm_up()
        if runner is search.run and way == "tour":
            _run_toy(runner, parameters, "annealing", False, False)
        elif runner is search.run and way == "lists" and list_search.searches_proxy(data):
            if list_search.knows_money(data) and varying_money(data):
                _run_toy(runner, parameters, "priced", True, True)
            else:
                warm_up(runner, parameters, proxy_of(data))
        return
    if way == "precedence" and len(data.release) <= MAX_LINE:
        way = specialist(data, build(data)) or way
    _run_toy(runner, parameters, way, bool(used & GENERAL_TIMING), "precedence" in used and way != "repair")


@cache
def _run_toy(runner: Callable[..., object], parameters: Parameters, way: str, general: bool, chained: bool) -> None:
    toy = Indexed(_toy(way, general, chained))
    # Under precedence, every part of the search needs its share of the iterations.
    run = Run(Budget(None, 200 if chained else 50, 0, 1), 1)
    run.threaded = False
    with announcing():
        if way == "repair":
            repair.run(toy, run, Start([[[0], [1], [2]], []]))
        elif way == "priced":
            precedence.run(toy, run, None)
        else:
            runner(toy, parameters, run, None)


def _toy(way: str, general: bool, chained: bool) -> Problem:
    if way == "line":
        return shop("toy", 3, [[{0: 1 + job}, {1: 3, 2: 3}] for job in range(3)])
    plain = way in ("ils", "ig", "tabu")
    toy = Model(objective=_OBJECTIVES.get(way, "total_tardiness"))
    toy.add_machine("M1", downtime=[(8, 9)] if general and not plain else [])
    toy.add_machine(
        "M2", available_from=int(not plain), batching="parallel" if way in ("lists", "waiting") else "serial"
    )
    for job in range(3):
        toy.add_job(f"J{job}", duration=2 + job, due=1 + job * (way == "precedence"))
    if way == "ig" or chained:
        toy.add_operation("shared", jobs=["J0", "J1"], duration=1, after=["J0"] * chained)
    return toy.build()
