"""The objective of a timed list, and the surrogate cost that the search lowers in its place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import MEASURES
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, routine
from changeover.kernels.engine.activity_list import ENTRY, ActivityList, span
from changeover.kernels.engine.rules import Rules, ties
from changeover.kernels.engine.rules.changeovers import fees_of
from changeover.kernels.engine.rules.stability import count_moved
from changeover.kernels.engine.rules.waits import broken
from changeover.kernels.engine.timing import store
from changeover.kernels.measures import add_job, add_machine, clear_totals, fold, keep_if_better
from changeover.kernels.money import ALL_TOTALS, Money, earliness, fold_money, new_money
from changeover.kernels.network import Network
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records

MISSED_PIN, PIN_PRICE = 2**44, 1e12
"""The time past deadlines that a missed pin counts as. Each unit of the miss costs more than any move can gain."""
LAST, BEST, SPARE = range(3)
"""The rows of `values`."""


class Costs(NamedTuple):
    """A value is what is broken, as time past deadlines, and then the objective's levels."""

    prices: StructuredArray
    """One record: the cost of a unit of each measure, past `deadlines` and `broken` otherwise, and of all `moves`.

    The two maxima cost nothing below their floors.
    """
    urgencies: NDArray[np.float64]
    """By job: the factor on the price of its deadline."""
    measures: StructuredArray
    """One record: those of the schedule as last appraised, and its surrogate `cost`."""
    values: Integers
    """The values of the schedule as LAST appraised, and of the BEST one."""
    best: StructuredArray
    money: Money


def new_costs(data: Indexed, network: Network) -> Costs:
    """Costs without prices, and without a best schedule."""
    rates = dict.fromkeys((*MEASURES, "deadlines", "broken", "moves"), "f8")
    prices = records(1, **rates, makespan_floor="i8", lateness_floor="i8")
    prices["lateness_floor"] = -NEVER
    values, measures = np.full((3, 1 + len(data.problem.objective)), 4 * NEVER), records(1, **ALL_TOTALS, cost="f8")
    best = np.zeros(len(data.release), ENTRY)
    return Costs(prices, np.ones(len(network.jobs)), measures, values, best, new_money(data))


@inline
def completion(network: Network, activities: ActivityList, rules: Rules, j: int, waits: bool) -> int:
    """A job's completion time.

    If `waits` is true, it is by the operations' `later` ends. The job that stands for a pin is as late as its
    operation's start.
    """
    job, end = network.jobs[j], 0
    for final in range(job.first_final, job.last_final):
        operation = network.finals[final]
        node = activities.nodes[operation]
        end = max(end, activities.details[operation].later if waits else node.end)
        if job.pinned:
            end = job.deadline + (0 if node.out else node.start - rules.stability.pins[operation])
    return end


@inline
def job_cost(network: Network, rules: Rules, costs: Costs, j: int, end: int) -> float:
    """What a job adds to the surrogate cost if it is complete at `end`."""
    prices, job = costs.prices[0], network.jobs[j]
    if rules.declining.jobs[j].declined:
        return float(prices.total_cost * rules.declining.jobs[j].cost)
    late = max(0, end - job.due)
    weighted = prices.total_tardiness * late + prices.total_completion * end + prices.tardy_jobs * (late > 0)
    cost = job.weight * weighted + prices.total_earliness * earliness(job, end)
    if end > job.deadline:
        cost += (PIN_PRICE if job.pinned else prices.deadlines * costs.urgencies[j]) * (end - job.deadline)
    return float(cost)


@inline
def work_cost(activities: ActivityList, costs: Costs, first: int, stop: int) -> int:
    """The cost of the work in a range of positions, on its machines and in its modes."""
    cost, money = 0, costs.money
    for position in range(first, stop if len(money.cost) else first):
        node = activities.nodes[activities.order[position]]
        cost += 0 if node.out else money.cost[activities.order[position], node.machine]
        cost += activities.ways[activities.order[position]].surcharge if node.bound and not node.out else 0
    return cost


@inline
def plant_cost(prices: StructuredArray, makespan: int, lateness: int, setups: int) -> float:
    """The part of the surrogate cost that does not belong to single jobs."""
    cost = prices.makespan * max(makespan, prices.makespan_floor) + prices.total_setup * setups
    return cost + prices.max_lateness * max(lateness, prices.lateness_floor)


@routine
def tally(plant: Plant, network: Network, activities: ActivityList, rules: Rules, costs: Costs, waits: bool) -> None:
    """Compute the measures and the value of a list that is timed throughout; if it `waits`, at the `later` ends."""
    totals, prices, value = costs.measures[0], costs.prices[0], costs.values[LAST]
    clear_totals(totals)
    fees, barred = fees_of(plant, activities, rules.changeovers, activities.order, 0, len(activities.order))
    totals.total_earliness, totals.total_cost = 0, fees + work_cost(activities, costs, 0, len(activities.order))
    cost = prices.total_cost * totals.total_cost
    for j in range(len(network.jobs)):
        job, end = network.jobs[j], completion(network, activities, rules, j, waits)
        cost += job_cost(network, rules, costs, j, end)
        if rules.declining.jobs[j].declined:
            totals.total_cost += rules.declining.jobs[j].cost
            continue
        add_job(totals, totals, job, end)
        add_machine(totals, 0 if job.pinned else end, 0)  # An unlimited machine has no span.
        totals.total_earliness += earliness(job, end)
        totals.overdue += MISSED_PIN * (job.pinned and end > job.deadline)
    for machine in range(len(plant.machines)):
        add_machine(totals, span(plant, activities, machine), 0)
    setups, (unworkable, delay) = 0, broken(activities, rules.waits)
    unlinked = UNWORKABLE * barred + ties.broken(activities, rules.ties)
    unworkable, delay = unworkable + unlinked, delay + unlinked
    for index in range(len(activities.nodes)):
        node = activities.nodes[index]
        setups += node.setup
        if node.ruled and activities.details[index].broken:
            unworkable, delay = unworkable + activities.details[index].broken, delay + activities.details[index].broken
    add_machine(totals, rules.earliness.nodes[len(activities.order)].time if waits else 0, setups)
    totals.overdue += unworkable
    fold(plant, totals, value)
    fold_money(costs.money, totals, value)
    moved = count_moved(activities, rules.stability)
    cost += plant_cost(prices, totals.makespan, totals.max_lateness, setups)
    totals.cost = cost + prices.moves * moved + prices.broken * delay
    value[1 + rules.stability.level] += rules.stability.move_cost * moved


@routine
def appraise(plant: Plant, network: Network, activities: ActivityList, rules: Rules, costs: Costs) -> None:
    """Tally a list, and keep it if it is the best so far."""
    tally(plant, network, activities, rules, costs, False)
    if keep_if_better(costs.values[LAST], costs.values[BEST]):
        store(activities, rules, costs.best, 0, len(activities.order))
