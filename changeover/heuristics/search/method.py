"""`search`: our own heuristic. It takes each problem by the search that suits its features and its size."""

from collections.abc import Callable
from typing import NamedTuple

from changeover.core.problems.features import (
    BATCHED_COMPLETION,
    COMMITMENTS,
    COMPOUND_JOBS,
    PLAIN_TARDINESS,
    SHOPS,
)
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.search import common_date, tardiness, tour
from changeover.heuristics.search.batches import method as batches
from changeover.heuristics.search.general import method as general
from changeover.heuristics.search.general import repair, same_order
from changeover.heuristics.search.general.shapes import MAX_SHOP, line_stages
from changeover.heuristics.search.independent import method as independent
from changeover.heuristics.search.shops import tabu

MAX_ILS_JOBS, MAX_ILS_ROW = 3000, 250
"""The most jobs, in all and on each machine, for which iterated local search beats annealing on plain weighted
tardiness."""
MAX_IG_OPERATIONS = 200
"""The most operations for which iterated greedy beats annealing on the completion times of compound jobs."""


class Route(NamedTuple):
    """A search, and the problems that it gets unless an earlier one takes them."""

    takes: Callable[[Indexed], bool]
    run: Callable[[Indexed, Run, Start | None], Outcome]


def _suits_ils(data: Indexed) -> bool:
    return data.features <= PLAIN_TARDINESS and len(data.release) <= min(MAX_ILS_JOBS, MAX_ILS_ROW * len(data.setups))


def _suits_ig(data: Indexed) -> bool:
    is_compound = bool(data.features & COMPOUND_JOBS)
    return is_compound and data.features <= BATCHED_COMPLETION and len(data.release) <= MAX_IG_OPERATIONS


def _suits_tabu(data: Indexed) -> bool:
    return data.features <= SHOPS and len(data.release) <= MAX_SHOP and line_stages(data) is None


def _is_one_stage(data: Indexed) -> bool:
    return "precedence" not in data.features and not data.decides_times


ROUTES = {
    "common date": Route(common_date.applies, common_date.run),
    "same order": Route(lambda data: data.problem.same_order and tour.steps_of(data) is None, same_order.run),
    "repair": Route(lambda data: bool(data.features & COMMITMENTS), repair.run),
    "tour": Route(
        lambda data: tour.steps_of(data) is not None, lambda data, run, start: tour.solved(data, run, start, _search)
    ),
    "ils": Route(_suits_ils, tardiness.run),
    "ig": Route(_suits_ig, batches.run),
    "annealing": Route(_is_one_stage, independent.run),
    "tabu": Route(_suits_tabu, lambda data, run, start: tabu.run(data, Parameters(), run, start, "search")),
    "general": Route(lambda _: True, general.run),
}
"""Who gets which problem. `same order`, `repair` and `general` are the engine. Each of the others beats it."""


def route(data: Indexed) -> str:
    """The name of the search that takes a problem."""
    return next(name for name, own in ROUTES.items() if own.takes(data))


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """The method `search`."""
    return _search(data, run, start)


def _search(data: Indexed, run: Run, start: Start | None) -> Outcome:
    return ROUTES[route(data)].run(data, run, start)


def by_engine(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """The search that takes every problem, for a caller who cannot know in advance which kernels others would need."""
    return ROUTES["same order" if data.problem.same_order else "general"].run(data, run, start)
