"""Adaptive penalties. Makespan and maximum lateness are flat under almost every move, and "no job late" is a wall.

The surrogate charges each machine and job for passing a target, at a price of its own that climbs while it passes and
sinks while it does not. The prices find the few machines and jobs that are hard to satisfy, as multipliers would.
"""

import math

from changeover.heuristics.incremental.state import State, job_slope
from changeover.kernels.compiling import inline, routine
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records

FIXED, TIGHTEN, TRACK = 0, 1, 2
"""What `adapt` does with a target: leave it, keep it just below the best, or keep it just below the present value."""

LEAST_PRICE, MEAN_EXCESS, MOST_PRICE = 0.4, 4.0, 1e4
"""In units of the price of one unit of any machine's time."""
DAMPING = 0.2
"""How soon a late job's price climbs by equal amounts instead of factors. With less it bites sooner, and swings."""


def new_control() -> StructuredArray:
    """One record: how to anneal.

    `focus` is the share of moves aimed at late jobs. Every `epoch` moves, `adapt` treats the targets for `spans` and
    `lateness` as they say, and moves their prices by `climb` or `sink`. Due dates if `punctual`, and deadlines if
    `urgent`, are targets too, with `late_climb` and `late_sink`; passing one at all costs as much as `late_step` more.
    The target for lateness lies `margin` lower still, or else every job would drift up to it. Nothing is gained below
    `lateness_floor`.
    `spread` of each compound job's slope goes to its operations, mostly to those within `softness` of its end.
    Their slopes move that way by the share `learning`.
    """
    rates = "temperature focus climb sink late_climb late_sink late_step spread softness learning"
    counts = "spans lateness punctual urgent margin lateness_floor epoch clock"
    return records(1, **dict.fromkeys(rates.split(), "f8"), **dict.fromkeys(counts.split(), "i8"))


@inline
def _next_price(price: float, passing: bool, climb: float, sink: float) -> float:
    return min(MOST_PRICE, max(LEAST_PRICE, price * (1 + climb if passing else 1 - sink)))


@inline
def _next_late_price(control: StructuredArray, price: float, passing: bool) -> float:
    """High prices climb by equal amounts: by equal factors, jobs would only take turns at being late."""
    return _next_price(price, passing, control.late_climb / (1 + DAMPING * price), control.late_sink)


@inline
def _tighten_spans(state: State, control: StructuredArray) -> None:
    prices = state.prices[0]
    prices.span_target = min(prices.span_target, state.measures[1].makespan - 1)
    total = 0.0
    for machine in range(len(state.lines)):
        line = state.lines[machine]
        line.excess = _next_price(line.excess, line.span > prices.span_target, control.climb, control.sink)
        total += line.excess
    # A target out of reach would raise every price, which only cools the search.
    for machine in range(len(state.lines)):
        state.lines[machine].excess *= min(1.0, MEAN_EXCESS * len(state.lines) / total)


@inline
def _runner_up(plant: Plant, state: State) -> int:
    """The second largest lateness. With this target, the penalty falls exactly as the largest does."""
    first = second = -NEVER
    for row in range(len(plant.operations)):
        lateness = state.ends[row] - plant.operations[row].due
        first, second = max(first, lateness), max(second, min(first, lateness))
    return min(second, first - 1) if second > -NEVER // 2 else max(first, -NEVER // 4) - 1


@inline
def _spread(plant: Plant, state: State, control: StructuredArray) -> None:
    """Spread each job's slope over the operations that nearly end last, since only the last counts in its cost."""
    for operation in range(len(state.places)):
        if plant.operations[operation].last_tie > plant.operations[operation].first_tie:
            state.terms[operation].flow *= 1 - control.learning
    for job in range(len(state.places), len(plant.operations)):
        row, end, total = plant.operations[job], state.ends[job], 0.0
        for tie in range(row.first_tie, row.last_tie):
            total += math.exp((state.ends[plant.ties[tie]] - end) / control.softness)
        slope = control.learning * control.spread * job_slope(plant, state, job, end) / total
        for tie in range(row.first_tie, row.last_tie):
            operation = plant.ties[tie]
            state.terms[operation].flow += slope * math.exp((state.ends[operation] - end) / control.softness)


@routine
def adapt(plant: Plant, state: State, control: StructuredArray) -> bool:
    """Move the targets and the prices one step. Returns whether jobs' costs changed, which outdates the sums."""
    prices = state.prices[0]
    if control.spans == TIGHTEN:
        _tighten_spans(state, control)
    if control.lateness == FIXED and not (control.punctual or control.urgent or control.softness):
        return False
    if control.lateness == TIGHTEN:
        prices.lateness_target = state.measures[1].max_lateness - 1 - control.margin
    elif control.lateness == TRACK:
        prices.lateness_target = max(control.lateness_floor, _runner_up(plant, state))
    for row in range(len(plant.operations)):
        terms, job, end = state.terms[row], plant.operations[row], state.ends[row]
        if control.lateness == TIGHTEN:
            terms.over = _next_price(
                terms.over, end - job.due > prices.lateness_target + control.margin, control.climb, control.sink
            )
        if control.punctual and job.weight:
            terms.late = _next_late_price(control, terms.late, end > job.due)
            terms.step = control.late_step * terms.late
        if control.urgent:
            terms.miss = _next_late_price(control, terms.miss, end > job.deadline)
    if control.softness:
        _spread(plant, state, control)
    return True
