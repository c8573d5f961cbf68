"""First schedules: the constructive heuristic and the random start of Moser (2019), section 4.1."""

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.dispatch import urgency
from changeover.core.schedules.timing import Batches
from changeover.heuristics.construction.dispatcher import Dispatcher
from changeover.kernels import randomness
from changeover.kernels.appending import append, clear, end_if_appended, new_fronts
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.engine.evaluator import Evaluator
from changeover.kernels.engine.job_lists import JobLists
from changeover.kernels.places import PLACE, arrange, batches_of, places_of_batches
from changeover.kernels.plant import NEVER, Plant, StructuredArray, build
from changeover.kernels.randomness import Random, below

MAX_COMPARISONS = 30_000_000
"""Comparing all jobs of one due date is quadratic. Past this many steps, only the next few of them are compared."""


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """The method `greedy`."""
    return Outcome(first_schedule(data, run.budget.seed))


def first_schedule(data: Indexed, seed: int) -> Batches:
    """The decisions of `greedy`: on independent machines by `opening`, and otherwise by a dispatch rule."""
    if data.problem.same_order:
        JobLists(evaluator := Evaluator(data)).first()
        return evaluator.decisions(evaluator.best)
    if data.decides_times or any(data.predecessors):
        Dispatcher(evaluator := Evaluator(data)).begin(evaluator)
        return evaluator.decisions(evaluator.best)
    return batches_of(data, opening(data, build(data), seed, None))


def opening(data: Indexed, plant: Plant, seed: int, start: Start | None) -> StructuredArray:
    """The given start, or else Algorithm 1: by due date, append each operation where it ends first.

    Among equal dates, the first to end goes. An operation's date is the earliest due date or deadline of its jobs.
    """
    if start is not None:
        return places_of_batches(start.batches)
    dates = np.minimum(urgency(data), NEVER).astype(np.int64)
    places = np.zeros(len(dates) + 1, PLACE)
    reach = max(1, MAX_COMPARISONS // int(plant.operations["eligible"].sum()))
    order = np.lexsort((data.release, dates))
    _append_all(plant, order, dates, reach, new_fronts(plant), places, randomness.generator(seed))
    return places


@kernel
def _append_all(
    plant: Plant,
    order: Integers,
    dates: Integers,
    reach: int,
    fronts: StructuredArray,
    places: StructuredArray,
    random: Random,
) -> None:
    clear(plant, fronts)
    for done in range(len(order)):
        chosen, machine = _first_to_end(plant, order[done : done + reach], dates, fronts, random)
        append(plant, fronts, machine, order[done + chosen], 0, places)
        order[done + chosen] = order[done]


@inline
def _first_to_end(
    plant: Plant, waiting: Integers, dates: Integers, fronts: StructuredArray, random: Random
) -> tuple[int, int]:
    """The index and the machine of the operation that can end first, among the leading ones of one date.

    Ties are drawn evenly.
    """
    best, soonest, ties = (0, 0), NEVER, 0
    for index in range(len(waiting)):
        operation = waiting[index]
        if dates[operation] != dates[waiting[0]]:
            break
        for rank in range(plant.operations[operation].eligible):
            machine = wide(plant.fastest[operation, rank])
            end = end_if_appended(plant, fronts, machine, operation, 0)
            if end <= soonest:
                ties = ties + 1 if end == soonest else 1
                if below(random, ties) == 0:
                    best, soonest = (index, machine), end
    return best


def scatter(plant: Plant, rng: np.random.Generator) -> StructuredArray:
    """Each operation on a random eligible machine, in random order."""
    count = len(plant.fastest)
    return arrange(plant.fastest[range(count), rng.integers(plant.operations["eligible"][:count])], rng.random(count))
