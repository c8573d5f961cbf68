"""Annealing by taking a few jobs out and putting each back (after Pranzo and Pacciarelli 2016)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.heuristics.search.general.blocking.graph import Graph, find_paths, link, new_graph, time, unlink
from changeover.heuristics.search.general.blocking.insertion import Insertion, insert, new_insertion
from changeover.heuristics.search.general.searcher import Searcher
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.engine.activity_list import ENTRY, NOBODY
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.randomness import Random, below, happens, uniform
from changeover.kernels.team import SLICE

HOTTEST, COLDEST = 0.4, 0.09
"""The temperatures, in typical durations."""
REMOVED, NEAR = 3, 50
"""The most jobs that a move takes out, and the distance in positions within which their steps have to lie."""
FAR = 0.15
"""The share of the moves that put them back at any other time."""
MIN_WINDOW, MAX_WINDOW = 400, 900
"""The fewest and the most slots among which a job is put back: about those that it spans. The time for the longest
paths grows with the square of that number."""
STEPS = 10
"""The steps of work in a move, for each operation. A move counts as one iteration for each."""
PRESENT, BEST = range(2)


class Shop(NamedTuple):
    """The arrays of one thread's search."""

    graph: Graph
    insertion: Insertion
    firsts: Integers
    """By job, in the order in which they are first put in: its first step."""
    kept: StructuredArray
    """The links of the PRESENT schedule, and of the BEST."""
    spans: Integers
    """Their makespans, or NEVER while jobs are missing."""
    removed: Integers
    entries: StructuredArray


def new_shop(searcher: Searcher) -> Shop:
    """The arrays for one thread's search, without a schedule yet."""
    longest = max(map(len, searcher.data.operations_of))
    window = min(searcher.size, MAX_WINDOW, max(MIN_WINDOW, longest * len(searcher.plant.machines)))
    graph = new_graph(searcher.data, searcher.plant, window)
    firsts = searcher.rng.permutation(np.flatnonzero(graph.steps["previous"][: searcher.size] == NOBODY))
    kept, spans, removed = np.tile(graph.links, (2, 1)), np.full(2, NEVER), np.zeros(REMOVED, np.int64)
    return Shop(graph, new_insertion(graph), firsts, kept, spans, removed, np.zeros(searcher.size, ENTRY))


@routine
def _keep(shop: Shop, makespan: int) -> None:
    """Make the linked schedule the present one, and perhaps the best."""
    for which in range(2 if makespan < shop.spans[BEST] else 1):
        shop.spans[which] = makespan
        for node in range(len(shop.graph.links)):
            shop.kept[which, node] = shop.graph.links[node]


@routine
def _restore(shop: Shop, which: int) -> None:
    for node in range(len(shop.graph.links)):
        shop.graph.links[node] = shop.kept[which, node]


@routine
def _put_back(plant: Plant, shop: Shop, job: int, centre: int, limit: int) -> int:
    """Insert a job in a window around a slot. Returns the makespan, or no less than the limit if it fails."""
    graph = shop.graph
    makespan = time(plant, graph, shop.firsts)
    if makespan >= limit:
        return makespan
    first = max(0, min(centre - len(graph.paths) // 2, graph.filled[0] - len(graph.paths)))
    stop = min(graph.filled[0], first + len(graph.paths))
    find_paths(graph, first, stop)
    return max(makespan, insert(plant, graph, shop.insertion, job, first, stop, limit))


@inline
def _build(plant: Plant, shop: Shop) -> None:
    """Put in the first job that is missing: near the end, or else behind all."""
    graph, job = shop.graph, 0
    while graph.links[shop.firsts[job]].machine != NOBODY:
        job += 1
    step = shop.firsts[job] if _put_back(plant, shop, shop.firsts[job], len(graph.order), NEVER) == NEVER else NOBODY
    while step != NOBODY:
        link(plant, graph, step, wide(plant.fastest[step, 0]), len(graph.order) + plant.fastest[step, 0])
        step = wide(graph.steps[step].next)
    if job == len(shop.firsts) - 1:
        _keep(shop, time(plant, graph, shop.firsts))


@inline
def _remove(shop: Shop, pivot: int, random: Random) -> int:
    """Take out the job of a step, and perhaps others near it. Returns how many."""
    graph, count, step = shop.graph, 0, pivot
    position = graph.slots[graph.steps[pivot].slot].first
    for _ in range(1 + below(random, REMOVED)):
        while graph.steps[step].previous != NOBODY:
            step = wide(graph.steps[step].previous)
        if graph.links[step].machine != NOBODY:
            shop.removed[count], count = step, count + 1
            while step != NOBODY:
                unlink(graph, step)
                step = wide(graph.steps[step].next)
        step = graph.order[max(0, min(len(graph.order) - 1, position - NEAR + below(random, 2 * NEAR)))]
    return count


@inline
def _move(plant: Plant, shop: Shop, temperature: float, random: Random) -> None:
    """One step may not come back to its place, so that the move changes something."""
    graph, status = shop.graph, shop.insertion.status[0]
    pivot = status.barred = below(random, len(graph.order))
    centre = below(random, len(graph.order)) if happens(random, FAR) else wide(graph.steps[pivot].slot)
    limit, status.old = shop.spans[PRESENT] + 1 - int(temperature * math.log(uniform(random))), graph.links[pivot].after
    is_short = True
    for index in range(_remove(shop, pivot, random)):
        is_short = is_short and _put_back(plant, shop, shop.removed[index], centre, limit) < limit
    # An insertion does not see the setups between a job's own steps.
    makespan = time(plant, graph, shop.firsts) if is_short else limit
    if makespan < limit:
        _keep(shop, makespan)
    else:
        _restore(shop, PRESENT)


@kernel
def iterate(plant: Plant, shop: Shop, temperature: float, moves: int, random: Random) -> None:
    """Try a number of `moves`, and leave the best schedule so far in `entries`, if there is one."""
    plant, shop = bare(plant), bare(shop)
    graph, before = shop.graph, shop.spans[BEST]
    for _ in range(moves):
        if shop.spans[PRESENT] == NEVER:
            _build(plant, shop)
        else:
            _move(plant, shop, temperature, random)
    if shop.spans[BEST] < before:
        _restore(shop, BEST)
        time(plant, graph, shop.firsts)
        for position in range(len(graph.order)):
            entry, step = shop.entries[position], graph.order[position]
            entry.operation, entry.machine = step, graph.links[step].machine
        _restore(shop, PRESENT)


def search(searcher: Searcher, report: Callable[[int, StructuredArray], None]) -> None:
    """One thread's search. It reports each shorter schedule, as its makespan and a list."""
    shop, worker, reported = new_shop(searcher), searcher.worker, NEVER
    while not worker.over() and not worker.team.settled(0):
        temperature = searcher.unit * HOTTEST * (COLDEST / HOTTEST) ** worker.progress()
        moves = 1 + worker.allowance(SLICE / STEPS) // searcher.size
        iterate(searcher.plant, shop, temperature, moves, searcher.controls.random)
        worker.spend(moves * searcher.size)
        if shop.spans[BEST] < reported:
            report(reported := int(shop.spans[BEST]), shop.entries)
