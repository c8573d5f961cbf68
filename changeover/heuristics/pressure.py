"""Adaptive penalties. Makespan and maximum lateness are flat under almost every move, and "no job late" is a wall.

So the stand-in charges each machine and job for passing a target, at a price of its own that climbs while it passes and
sinks while it does not. The prices find the few machines and jobs that are hard to satisfy, as multipliers would.
"""

from changeover.heuristics.compiling import inline, routine
from changeover.heuristics.plant import NEVER, Plant, Records, records
from changeover.heuristics.state import State, retime

FIXED, PRESS, TRACK = 0, 1, 2
"""What `adapt` does with a target: leave it, keep it just below the best, or keep it just below the present value."""

LEAST_PRICE, MEAN_EXCESS, MOST_PRICE = 0.4, 4.0, 1e4
"""In units of the price of one unit of any machine's time."""


def new_control() -> Records:
    """One record: how to anneal.

    `focus` is the share of moves aimed at late jobs. Every `epoch` moves, `adapt` treats the targets for `spans` and
    `lateness` as they say, and the due dates as targets too if `punctual`. Prices then move by `climb` or `sink`, and
    those for due dates by `late_climb` or `late_sink`. Being late at all costs as much as `late_step` more.
    """
    rates = dict.fromkeys(("temperature", "focus", "climb", "sink", "late_climb", "late_sink", "late_step"), "f8")
    return records(1, spans="i8", lateness="i8", punctual="i8", epoch="i8", clock="i8", **rates)


@inline
def _next_price(price: float, passing: bool, climb: float, sink: float) -> float:
    return min(MOST_PRICE, max(LEAST_PRICE, price * (1 + climb if passing else 1 - sink)))


@inline
def _press_spans(state: State, control: Records) -> None:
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
    for operation in range(len(state.places) - 1):
        place = state.places[operation]
        lateness = state.sums[place.machine, place.position].end - plant.operations[operation].due
        first, second = max(first, lateness), max(second, min(first, lateness))
    return min(second, first - 1) if second > -NEVER // 2 else max(first, -NEVER // 4) - 1


@routine
def adapt(plant: Plant, state: State, control: Records) -> None:
    """Move the targets and the prices one step."""
    prices = state.prices[0]
    if control.spans == PRESS:
        _press_spans(state, control)
    if control.lateness == FIXED and not control.punctual:
        return
    if control.lateness == PRESS:
        prices.lateness_target = state.measures[1].max_lateness - 1
    elif control.lateness == TRACK:
        prices.lateness_target = _runner_up(plant, state)
    for operation in range(len(state.places) - 1):
        place, terms = state.places[operation], state.terms[operation]
        lateness = state.sums[place.machine, place.position].end - plant.operations[operation].due
        if control.lateness == PRESS:
            terms.over = _next_price(terms.over, lateness > prices.lateness_target, control.climb, control.sink)
        if control.punctual and plant.operations[operation].weight:
            # High prices climb by equal amounts: by equal factors, jobs would only take turns at being late.
            climb = control.late_climb / (1 + 0.2 * terms.late)
            terms.late = _next_price(terms.late, lateness > 0, climb, control.late_sink)
            terms.step = control.late_step * terms.late
    for machine in range(len(state.lines)):
        retime(plant, state, machine, 1)
