"""Rounds of ruin, repair and descent, under annealing."""

import math
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.papers.mecler.ig import Chain, Solution
from changeover.heuristics.papers.mecler.state import BatchState, take_out
from changeover.heuristics.papers.parameters import Ig
from changeover.heuristics.search.batches.estimates import PLACE_FIELDS, Notes, best_place, retime, total
from changeover.heuristics.search.batches.moves import descend, insert, unsettle
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine
from changeover.kernels.places import batches_of
from changeover.kernels.plant import NEVER, Plant, StructuredArray, build, records
from changeover.kernels.randomness import below, happens, uniform
from changeover.kernels.team import Team, Worker, descent_moves

LEAST_REMOVED, MOST_REMOVED = 3, 9
"""Operations in a round. More make rounds slower, and less often good."""
WHOLE_JOB = 0.3
"""The share of the rounds that remove all of one job's operations: a job gains only if they all move."""
BY_TIME = 0.3
"""The share in which the others end at about the same time, so that they can change places."""
REACH = 2.5
"""How far a swap moves an operation, in typical times. More makes a descent slower."""
HEAT, LEAST_HEAT, COOLING = 0.9, 0.018, 20
"""The first temperature: this share of one operation's part in the cost, or that of the whole; and how far it falls."""
RESTORE_AFTER = 0.06
"""The share of the budget after which a chain that has found nothing goes back to its best schedule."""
SLICE, ROUNDS_A_DESCENT = 2000, 4
"""The rounds of one call of the kernel, times the number of operations; and the rounds that count as one descent."""
PRESENT, BEST = range(2)


class _Kept(NamedTuple):
    """The PRESENT schedule and the BEST, each with a row for each machine."""

    rows: StructuredArray
    lengths: Integers
    totals: Integers
    operations: StructuredArray
    """Scratch: the `end` of each, and its `score` for removal, the lowest first; and those that are `chosen`."""


@routine
def _keep(state: BatchState, kept: _Kept, which: int, machines: int, cost: int) -> None:
    kept.totals[which] = cost
    for machine in range(machines):
        kept.lengths[which, machine] = state.lines[machine].length
        for position in range(state.lines[machine].length):
            kept.rows[which * machines + machine, position] = state.rows[machine, position]


@inline
def _choose(state: BatchState, notes: Notes, kept: _Kept) -> int:
    """List operations in random order, mark them by an infinite score, and count them."""
    operations, random, count = kept.operations, state.random, len(kept.operations)
    size, centre = LEAST_REMOVED + below(random, MOST_REMOVED - LEAST_REMOVED + 1), below(random, count)
    closeness, own, job = happens(random, BY_TIME) / max(1, notes.reach), 0, -1
    if happens(random, WHOLE_JOB):
        job = state.served[state.firsts[centre] + below(random, state.firsts[centre + 1] - state.firsts[centre])]
    for o in range(count):
        operations[o].score = (1 + closeness * abs(operations[o].end - operations[centre].end)) * (
            0.5 + uniform(random)
        )
        for tie in range(state.firsts[o], state.firsts[o + 1]):
            if state.served[tie] == job:
                operations[o].score, own = 0.5 * uniform(random), own + 1
    size = min(count, max(min(size, 1 + below(random, 2 * count)), min(own, 2 * MOST_REMOVED)))
    for taken in range(size):
        best, place = 0, below(random, taken + 1)
        for o in range(count):
            best = o if operations[o].score < operations[best].score else best
        operations[taken].chosen, operations[best].score = operations[place].chosen, math.inf
        operations[place].chosen = best
    return size


@inline
def _ruin_and_repair(plant: Plant, state: BatchState, notes: Notes, kept: _Kept) -> None:
    for machine in range(len(plant.machines)):
        state.lines[machine].length = kept.lengths[PRESENT, machine]
        for position in range(state.lines[machine].length):
            entry = state.rows[machine, position] = kept.rows[machine, position]
            kept.operations[entry.operation].end = entry.end
    size = _choose(state, notes, kept)
    for machine in range(len(plant.machines)):
        for position in range(state.lines[machine].length - 1, -1, -1):
            if kept.operations[state.rows[machine, position].operation].score == math.inf:
                take_out(state, machine, position)
                unsettle(state, notes, machine, position)
        retime(plant, state, notes, machine)
    for index in range(size):
        total(plant, state, notes)
        place = best_place(plant, state, notes, kept.operations[index].chosen, NEVER)
        insert(plant, state, notes, kept.operations[index].chosen, place)
        unsettle(state, notes, place[0], place[1])


@kernel
def _anneal(plant: Plant, state: BatchState, notes: Notes, kept: _Kept, heat: float, rounds: int) -> None:
    plant, state, notes, kept = bare(plant), bare(state), bare(notes), bare(kept)
    machines = len(plant.machines)
    for _ in range(rounds):
        _ruin_and_repair(plant, state, notes, kept)
        cost, overfull = descend(plant, state, notes, total(plant, state, notes)), 0
        for machine in range(machines):
            overfull += state.lines[machine].overfull
        if not overfull and cost <= kept.totals[PRESENT] - heat * math.log(uniform(state.random)):
            _keep(state, kept, PRESENT, machines, cost)
            if cost < kept.totals[BEST]:
                _keep(state, kept, BEST, machines, cost)


def _search(data: Indexed, plant: Plant, worker: Worker, start: Start | None) -> None:
    (count, machines), chain = data.duration.shape, Chain(data, plant, Ig(overfill=False), worker)
    first, typical = chain.open(start), plant.duration[range(count), plant.fastest[:, 0]].mean() + plant.restarts.max()
    state = chain.state
    places = records((machines, count + 1), **dict.fromkeys(PLACE_FIELDS, "i8"))
    notes, scratch = (
        Notes(places, np.zeros_like(state.others), np.zeros(count, bool), int(REACH * typical)),
        records(count, end="i8", score="f8", chosen="i8"),
    )
    rows, lengths = np.tile(state.rows[:machines], (2, 1)), np.tile(first.lengths, (2, 1))
    kept = _Kept(rows, lengths, np.full(2, first.total), scratch)
    hottest, effort = first.total * max(LEAST_HEAT, HEAT / count), descent_moves(count) // ROUNDS_A_DESCENT
    improved = 0.0
    while not worker.over():
        best, progress = kept.totals[BEST], worker.progress()
        rounds = -(-worker.allowance(effort * (1 + SLICE // count)) // effort)
        _anneal(plant, state, notes, kept, hottest * COOLING**-progress, rounds)
        worker.spend(rounds * effort)
        if kept.totals[BEST] < best:
            chain.offered(Solution(int(kept.totals[BEST]), 0, rows[machines:], lengths[BEST]))
            improved = progress
        elif progress > improved + RESTORE_AFTER:
            rows[:machines], lengths[PRESENT], kept.totals[PRESENT] = rows[machines:], lengths[BEST], best
            improved = progress


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Search a problem with batches. Each worker anneals on its own."""
    plant, team = build(data, general=True), Team(run, "search", lambda places: batches_of(data, places))
    team.work(lambda worker: _search(data, plant, worker, start))
    return team.outcome()
