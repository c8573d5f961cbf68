"""First schedules: the constructive heuristic and the random start of Moser (2019), section 4.1."""

import numpy as np

from changeover.core.indexed import Indexed, Integers
from changeover.core.parameters import Parameters
from changeover.core.run import Outcome, Run, Start
from changeover.heuristics import chance
from changeover.heuristics.chance import Random, below
from changeover.heuristics.compiling import inline, kernel, wide
from changeover.heuristics.places import PLACE, arrange, batches_of, places_of
from changeover.heuristics.plant import NEVER, Plant, Records, build, records, setup
from changeover.heuristics.state import finish

MAX_COMPARISONS = 30_000_000
"""Comparing all jobs of one due date is quadratic. Past this many steps, only the next few of them are compared."""


def run(data: Indexed, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """The method `greedy`."""
    plant = build(data)
    places = construct(plant, chance.generator(run.budget.seed))
    return Outcome(batches_of(data, places))


def opening(plant: Plant, seed: int, start: Start | None) -> Records:
    """Where a search begins: at the given start, or else at the constructed schedule."""
    if start is None:
        return construct(plant, chance.generator(seed))
    return places_of([[operation for batch in batches for operation in batch] for batches in start.batches])


def construct(plant: Plant, random: Random) -> Records:
    """Algorithm 1: by due date, append each job where it ends first. Among equal due dates, the first to end goes."""
    operations = plant.operations[:-1]
    order = np.lexsort((operations["release"], operations["due"]))
    lines = records(len(plant.machines), end="i8", family="u4", length="u4")
    lines["end"], lines["family"] = plant.machines["available"], plant.machines["start"]
    places = np.zeros(len(plant.operations), PLACE)
    _append_all(plant, order, max(1, MAX_COMPARISONS // int(operations["eligible"].sum())), lines, places, random)
    return places


@kernel
def _append_all(plant: Plant, order: Integers, reach: int, lines: Records, places: Records, random: Random) -> None:
    for done in range(len(order)):
        chosen, machine, end = _first_to_end(plant, order[done : done + reach], lines, random)
        operation = order[done + chosen]
        order[done + chosen] = order[done]
        line = lines[machine]
        line.end, line.family = end, plant.operations[operation].family
        line.length += 1
        places[operation].machine, places[operation].position = machine, line.length


@inline
def _first_to_end(plant: Plant, waiting: Integers, lines: Records, random: Random) -> tuple[int, int, int]:
    """Among the leading operations of one due date: the index, the machine and the end. Ties are drawn evenly."""
    best, ties = (0, 0, NEVER), 0
    for index in range(len(waiting)):
        operation = plant.operations[waiting[index]]
        if operation.due != plant.operations[waiting[0]].due:
            break
        for rank in range(operation.eligible):
            machine = wide(plant.fastest[waiting[index], rank])
            prepared = lines[machine].end + setup(plant, machine, lines[machine].family, operation.family)
            end = finish(plant, machine, waiting[index], prepared)
            if end <= best[2]:
                ties = ties + 1 if end == best[2] else 1
                if below(random, ties) == 0:
                    best = (index, machine, end)
    return best


def scatter(plant: Plant, rng: np.random.Generator) -> Records:
    """Each job on a random eligible machine, in random order."""
    count = len(plant.fastest)
    return arrange(plant.fastest[range(count), rng.integers(plant.operations["eligible"][:-1])], rng.random(count))
