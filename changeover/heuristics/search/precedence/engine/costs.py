"""The objective of a timed list, and the surrogate cost that the search lowers in its place."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.core.problems.objective import MEASURES
from changeover.heuristics.search.precedence.engine.listing import Listing, load, retime, span, store
from changeover.heuristics.search.precedence.engine.stability import Stability, count_moved
from changeover.kernels.bare import bare
from changeover.kernels.compiling import inline, kernel, routine, spliced
from changeover.kernels.measures import add_job, add_machine, clear_totals, fold, keep_if_better
from changeover.kernels.money import ALL_TOTALS, Money, Priced, earliness, fold_money
from changeover.kernels.network import Network
from changeover.kernels.places import ENTRY
from changeover.kernels.plant import NEVER, Plant, Records, records

MISSED_PIN = 1e12
"""The price of each unit of time by which a pin is missed: more than any move can gain."""


class Costs(NamedTuple):
    """A value is the time past deadlines, then the objective's levels."""

    prices: Records
    """One record: what a unit of each measure costs, and of the time past `deadlines`, and each of the `moves`.

    The two maxima cost nothing below their floors.
    """
    measures: Records
    """One record: those of the schedule as last appraised, and its surrogate `cost`."""
    values: Integers
    """Two rows: the value of that schedule, and of the best."""
    best: Records
    stability: Stability
    money: Money
    """Earliness is that of a list in which nothing waits for its due date."""
    priced: Priced


def new_costs(plant: Plant, stability: Stability, money: Money) -> Costs:
    """Costs without prices, and without a best schedule."""
    prices = records(
        1, **dict.fromkeys((*MEASURES, "deadlines", "moves"), "f8"), makespan_floor="i8", lateness_floor="i8"
    )
    prices["lateness_floor"] = -NEVER
    values = np.full((2, 1 + len(plant.objective)), NEVER)
    measures = records(1, **ALL_TOTALS, cost="f8")
    return Costs(
        prices,
        measures,
        values,
        np.zeros(len(plant.fastest), ENTRY),
        stability,
        money,
        (1,) * bool(money.objective.any()),
    )


@inline
def completion(network: Network, listing: Listing, job: int) -> int:
    """When a job is complete."""
    end = 0
    for final in range(network.jobs[job].first_final, network.jobs[job].last_final):
        end = max(end, listing.nodes[network.finals[final]].end)
    return end


@inline
def job_cost(costs: Costs, job: Records, end: int) -> float:
    """What a job adds to the surrogate cost if it is complete at `end`."""
    prices, late = costs.prices[0], max(0, end - job.due)
    weighted = prices.total_tardiness * late + prices.total_completion * end + prices.tardy_jobs * (late > 0)
    cost = job.weight * weighted + (MISSED_PIN if job.pinned else prices.deadlines) * max(0, end - job.deadline)
    return cost + prices.total_earliness * earliness(job, end) if len(costs.priced) else cost


@inline
def work_cost(listing: Listing, costs: Costs, first: int, stop: int) -> int:
    """That of a range of positions, on their machines."""
    cost, money = 0, costs.money
    for position in range(first, stop if len(costs.priced) and len(money.cost) else first):
        cost += money.cost[listing.order[position], listing.nodes[listing.order[position]].machine]
    return cost


@inline
def plant_cost(prices: Records, makespan: int, lateness: int, setups: int) -> float:
    """The rest of the surrogate cost."""
    cost = prices.makespan * max(makespan, prices.makespan_floor) + prices.total_setup * setups
    return cost + prices.max_lateness * max(lateness, prices.lateness_floor)


@routine
def appraise(plant: Plant, network: Network, listing: Listing, costs: Costs) -> None:
    """Compute the measures and the value of a list that is timed throughout, and keep it if it is the best so far."""
    totals, prices, cost = costs.measures[0], costs.prices[0], 0.0
    clear_totals(totals)
    totals.total_earliness, totals.total_cost = 0, work_cost(listing, costs, 0, len(listing.order))
    for j in range(len(network.jobs)):
        job, end = network.jobs[j], completion(network, listing, j)
        add_job(totals, totals, job, end)
        totals.total_earliness += earliness(job, end) * len(costs.priced)
        cost += job_cost(costs, job, end)
        if job.pinned and end > job.deadline:
            totals.overdue = NEVER // 2
    for machine in range(len(plant.machines)):
        add_machine(totals, span(plant, listing, machine), 0)
    setups = 0
    for node in range(len(listing.nodes)):
        setups += listing.nodes[node].setup
    add_machine(totals, 0, setups)
    fold(plant, totals, costs.values[0])
    fold_money(costs.money, totals, costs.values[0])
    moved, cost = count_moved(listing, costs.stability), cost + prices.total_cost * totals.total_cost
    totals.cost = cost + plant_cost(prices, totals.makespan, totals.max_lateness, setups) + prices.moves * moved
    costs.values[0, 1 + costs.stability.level] += costs.stability.move_cost * moved
    if keep_if_better(costs.values[0], costs.values[1]):
        store(listing, costs.best, 0, len(listing.order))


@spliced
def take_up(plant: Plant, network: Network, listing: Listing, costs: Costs, entries: Records) -> None:
    """Load a list, time it and appraise it."""
    load(plant, listing, entries)
    retime(plant, listing, 0, len(entries))
    appraise(plant, network, listing, costs)


@kernel
def evaluate(plant: Plant, network: Network, listing: Listing, costs: Costs, entries: Records) -> None:
    """`take_up`, for a caller in Python."""
    take_up(bare(plant), bare(network), bare(listing), bare(costs), entries)
