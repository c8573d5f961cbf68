"""Annealing on the list."""

import numpy as np

from changeover.core.indexed import Indexed
from changeover.heuristics.annealing.pressure import adapt
from changeover.heuristics.annealing.sampling import draw_kind, draw_limit, tally_move
from changeover.heuristics.annealing.stand_in import breaks_matter
from changeover.heuristics.annealing.state import State, job_cost
from changeover.heuristics.bare import bare
from changeover.heuristics.chance import below, uniform
from changeover.heuristics.compiling import inline, kernel, routine
from changeover.heuristics.flow import moves
from changeover.heuristics.flow.listing import Listing, accept, copy_entries, new_listing, sort_trial, take, trial_cost
from changeover.heuristics.places import listed
from changeover.heuristics.plant import Plant, Records


class FlowEngine:
    """What an annealer drives where there is precedence."""

    def __init__(self, data: Indexed, plant: Plant, state: State) -> None:
        self._data, self._plant, self._state, self._listing = data, plant, state, new_listing(plant)
        self.usable = np.ones(moves.KINDS)
        self.usable[[moves.TRANSFER, moves.TRANSFER_JOB]] = plant.operations["eligible"].max() > 1
        self.usable[moves.REBATCH] = breaks_matter(plant)

    def load(self, places: Records) -> None:
        """Take up a schedule. Where its machines' orders contradict the precedence, they give way."""
        take(self._plant, self._state, self._listing, listed(self._data, places), places)

    def anneal(self, controls: Records, tallies: Records, most_moves: int, most_work: int) -> int:
        """Anneal at one temperature until either allowance is spent, and return the number of moves tried."""
        return anneal(self._plant, self._state, self._listing, controls, tallies, most_moves, most_work)


@routine
def _refresh(plant: Plant, state: State, listing: Listing) -> float:
    """Sort the list by starts, so that near in it is near in time, and price it under the stand-in as it is now."""
    for position in range(len(listing.now)):
        entry = listing.now[position]
        listing.keys[entry.operation] = entry.end - plant.duration[entry.operation, entry.machine]
    sort_trial(listing, 0, len(listing.now) - 1)
    cost = trial_cost(plant, state, listing, 0)
    accept(plant, state, listing, 0)
    return cost


@inline
def _pick(plant: Plant, state: State, focus: float) -> int:
    """A random operation; with chance `focus`, one of a job that is past a target, if a few draws find one."""
    count = len(state.places) - 1
    for _ in range(16 if uniform(state.random) < focus else 0):
        row = below(state.random, len(plant.operations))
        job, end = plant.operations[row], state.ends[row]
        if job_cost(plant, state, row, end) > state.terms[row].flow * end:
            return row if row < count else plant.ties[job.first_tie + below(state.random, job.last_tie - job.first_tie)]
    return below(state.random, count)


@kernel
def anneal(
    plant: Plant, state: State, listing: Listing, controls: Records, tallies: Records, most_moves: int, most_work: int
) -> int:
    """See `FlowEngine.anneal`."""
    plant, state, listing, control = bare(plant), bare(state), bare(listing), controls[0]
    cost, count, tried, work = _refresh(plant, state, listing), len(listing.now), 0, 0
    while tried < most_moves and work < most_work:
        kind, steps = draw_kind(state, tallies), 6
        if moves.propose(plant, state, listing, kind, _pick(plant, state, control.focus)):
            first = 0 if plant.setups_wait else listing.range[0]
            new = trial_cost(plant, state, listing, first)
            steps += 2 * (count - first)
            if new - cost <= draw_limit(state, control):
                tally_move(tallies[kind], control, new - cost)
                accept(plant, state, listing, first)
                cost, steps = new, steps + 2 * (count - first)
            else:
                copy_entries(listing, listing.now, listing.trial, first)
        tallies[kind].tried += 1
        tallies[kind].work += steps
        tried, work, control.clock = tried + 1, work + steps, control.clock + 1
        if control.clock >= control.epoch // 4:
            control.clock = 0
            adapt(plant, state, control)
            cost = _refresh(plant, state, listing)
    return tried
