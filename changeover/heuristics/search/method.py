"""`search`: our own heuristic. It takes each problem by the search that suits its features and its size."""

from collections.abc import Callable

from changeover.core.problems.features import (
    BATCHED_COMPLETION,
    COMMITMENTS,
    COMPOUND_JOBS,
    PLAIN_TARDINESS,
    SHOPS,
    features,
)
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.search import common_date, tardiness
from changeover.heuristics.search.batches import method as batches
from changeover.heuristics.search.independent import method as independent
from changeover.heuristics.search.lists import method as lists
from changeover.heuristics.search.lists import tour
from changeover.heuristics.search.precedence import method as precedence
from changeover.heuristics.search.precedence import repair
from changeover.heuristics.search.precedence.shapes import MAX_SHOP, line_stages
from changeover.heuristics.search.shops import tabu

MAX_ILS_JOBS, MAX_ILS_ROW = 3000, 250
"""Up to so many jobs, in all and on each machine, iterated local search beats annealing on plain weighted tardiness."""
MAX_IG_OPERATIONS = 200
"""Up to so many, iterated greedy beats annealing on the completion times of compound jobs."""

_SEARCHES: dict[str, Callable[[Indexed, Run, Start | None], Outcome]] = {
    "lists": lambda data, run, start: lists.run(data, run, start, _search_proxy),
    "tour": lambda data, run, start: tour.solved(data, run, start, _search),
    "common date": common_date.run,
    "repair": repair.run,
    "ils": tardiness.run,
    "ig": batches.run,
    "annealing": independent.run,
    "tabu": lambda data, run, start: tabu.run(data, Parameters(), run, start, "search"),
    "precedence": precedence.run,
}


def route(data: Indexed) -> str:
    """The name of the search that takes a problem."""
    used, (size, machines) = features(data.problem), data.duration.shape
    if common_date.applies(data):
        return "common date"
    if data.listed:
        return "lists" if tour.steps_of(data) is None else "tour"
    if used & COMMITMENTS:
        return "repair"
    if used <= PLAIN_TARDINESS and size <= min(MAX_ILS_JOBS, MAX_ILS_ROW * machines):
        return "ils"
    if used <= BATCHED_COMPLETION and used & COMPOUND_JOBS and size <= MAX_IG_OPERATIONS:
        return "ig"
    if "precedence" not in used:
        return "annealing"
    return "tabu" if used <= SHOPS and size <= MAX_SHOP and line_stages(data) is None else "precedence"


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """The method `search`."""
    return _search(data, run, start)


def _search_proxy(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Only the search under precedence knows costs, and the earliness of work that does not wait."""
    return (precedence.run if data.listed else _search)(data, run, start)


def _search(data: Indexed, run: Run, start: Start | None) -> Outcome:
    return _SEARCHES[route(data)](data, run, start)
