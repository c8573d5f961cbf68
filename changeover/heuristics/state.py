"""The schedule that a search works on: its sequences, their timing, and the best schedule so far."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.indexed import Integers
from changeover.core.objective import MEASURES
from changeover.heuristics.bare import bare
from changeover.heuristics.chance import Random
from changeover.heuristics.compiling import inline, kernel, routine
from changeover.heuristics.places import PLACE
from changeover.heuristics.plant import NEVER, Plant, Records, records, setup

MAX_EDITS = 2
MAX_PIECES = 10


class State(NamedTuple):
    """A machine's operations stand at positions 1 to its length, between markers for its start and its end.

    A search descends a stand-in cost, which is the sum of `job_cost` over jobs, `line_cost` over machines, and a
    multiple of the makespan. It never falls when a job or a machine ends later. The best schedule is kept by the
    problem's true objective.
    """

    links: Records
    """Machines × positions: the operation, its family, and the setup before it."""
    sums: Records
    """Machines × positions: the end, and totals up to here of idle time, the stand-in and the measures."""
    lines: Records
    """For each machine: its length, its span, the price of its excess, and whether it changed since the last best."""
    places: Records
    """For each operation: its machine and position."""
    longest: Integers
    """The machines with the longest spans, longest first; -1 where there are no more."""
    terms: Records
    """For each operation, the coefficients of `job_cost`."""
    prices: Records
    """One record: the other coefficients of the stand-in."""
    edits: Records
    """The move in hand: each edit keeps a machine up to `first`, and continues it with pieces `begin` to `stop`."""
    pieces: Records
    """Runs of positions `low` to `high`, exclusive, of the sequences as they are now."""
    scratch: NDArray[np.uint32]
    value: Integers
    """The true objective: a row for now, and a row for the best."""
    measures: Records
    """The six measures: a record for now, and a record for the best."""
    best: Records
    """`places` in the best schedule."""
    random: Random


def empty(plant: Plant, random: Random) -> State:
    """A state without a schedule, whose stand-in is 0."""
    count, machines = plant.duration.shape
    shape = (machines, count + 1)
    measures = dict.fromkeys(("tardiness", "completion", "lateness", "tardy", "setups"), "i8")
    state = State(
        links=records(shape, operation="u4", family="u4", setup="i4"),
        sums=records(shape, end="i8", idle="i8", cost="f8", slope="f8", steps="f8", last_late="i8", **measures),
        lines=records(machines, length="i8", changed="u4", span="i8", excess="f8"),
        places=np.zeros(count, PLACE),
        longest=np.full(MAX_EDITS + 1, -1, np.int64),
        terms=records(count, late="f8", flow="f8", step="f8", over="f8"),
        prices=records(1, span="f8", setup="f8", makespan="f8", span_target="i8", lateness_target="i8", timed="?"),
        edits=records(MAX_EDITS, machine="i8", first="i8", begin="i8", stop="i8"),
        pieces=records(MAX_PIECES, machine="i8", low="i8", high="i8"),
        scratch=np.zeros(count + MAX_EDITS, np.uint32),
        value=np.full((2, len(plant.objective)), NEVER, np.int64),
        measures=records(2, **dict.fromkeys(MEASURES, "i8")),
        best=np.zeros(count, PLACE),
        random=random,
    )
    state.links["family"][:, 0] = plant.machines["start"]
    state.sums["end"][:, 0] = plant.machines["available"]
    state.sums["lateness"][:, 0] = -NEVER
    return state


@inline
def job_cost(plant: Plant, state: State, operation: int, end: int) -> float:
    """A job's share of the stand-in: convex in its end, but for one step at the due date."""
    terms = state.terms[operation]
    lateness = end - plant.operations[operation].due
    cost: float = terms.flow * end + terms.over * max(0, lateness - state.prices[0].lateness_target)
    return cost + (terms.late * lateness + terms.step if lateness > 0 else 0.0)


@inline
def job_slope(plant: Plant, state: State, operation: int, end: int) -> float:
    """The slope of a tangent to `job_cost`, leaving out its step."""
    terms = state.terms[operation]
    lateness = end - plant.operations[operation].due
    slope: float = terms.flow + terms.late * (lateness > 0) + terms.over * (lateness > state.prices[0].lateness_target)
    return slope


@inline
def line_cost(state: State, machine: int, span: int) -> float:
    """A machine's share of the stand-in, without its setups."""
    prices = state.prices[0]
    cost: float = prices.span * span + state.lines[machine].excess * max(0, span - prices.span_target)
    return cost


@inline
def finish(plant: Plant, machine: int, operation: int, prepared: int) -> int:
    """The timing rule: when an operation ends, if its setup is over at `prepared`."""
    end: int = max(prepared, plant.operations[operation].release) + plant.duration[operation, machine]
    return end


@routine
def retime(plant: Plant, state: State, machine: int, first: int) -> None:
    """Bring a machine up to date with its operations from position `first` on."""
    links, sums, line = state.links[machine], state.sums[machine], state.lines[machine]
    for position in range(first, line.length + 2):
        link, now, before = links[position], sums[position], sums[position - 1]
        operation, terms = plant.operations[link.operation], state.terms[link.operation]
        link.family = operation.family
        link.setup = setup(plant, machine, links[position - 1].family, link.family)
        end = finish(plant, machine, link.operation, before.end + link.setup)
        lateness = end - operation.due
        late = lateness > 0
        now.end = end
        now.idle = before.idle + max(0, operation.release - before.end - link.setup)
        now.cost = before.cost + job_cost(plant, state, link.operation, end)
        now.slope = before.slope + job_slope(plant, state, link.operation, end)
        now.steps = before.steps + terms.step * late
        now.last_late = position if late and operation.weight else before.last_late
        now.tardiness = before.tardiness + operation.weight * max(0, lateness)
        now.completion = before.completion + operation.weight * end
        now.lateness = max(before.lateness, lateness)
        now.tardy = before.tardy + operation.weight * late
        now.setups = before.setups + link.setup
        state.places[link.operation].machine = machine
        state.places[link.operation].position = position
    line.span = sums[line.length + 1].end if line.length else 0
    line.changed = 1


@routine
def appraise(plant: Plant, state: State) -> None:
    """Compute the true objective, and keep the schedule if it is the best so far."""
    tardiness = completion = tardy = setups = 0
    lateness = -NEVER
    for rank in range(len(state.longest)):
        state.longest[rank] = -1
    for machine in range(len(state.lines)):
        total = state.sums[machine, state.lines[machine].length + 1]
        tardiness += total.tardiness
        completion += total.completion
        tardy += total.tardy
        setups += total.setups
        lateness = max(lateness, total.lateness)
        _rank(state, machine)
    makespan = state.lines[state.longest[0]].span
    lateness = lateness if lateness > -NEVER // 2 else 0
    measures = (makespan, tardiness, completion, lateness, tardy, setups)
    now = state.measures[0]
    now.makespan, now.total_tardiness, now.total_completion = makespan, tardiness, completion
    now.max_lateness, now.tardy_jobs, now.total_setup = lateness, tardy, setups
    gain = 0
    for level in range(len(plant.objective)):
        value = 0
        for measure in range(len(measures)):
            value += plant.objective[level, measure] * measures[measure]
        state.value[0, level] = value
        if gain == 0:
            gain = state.value[1, level] - value
    if gain > 0:
        _keep(plant, state)


@inline
def _rank(state: State, machine: int) -> None:
    longest = state.longest
    rank = len(longest)
    while rank > 0 and (longest[rank - 1] < 0 or state.lines[longest[rank - 1]].span < state.lines[machine].span):
        if rank < len(longest):
            longest[rank] = longest[rank - 1]
        rank -= 1
    if rank < len(longest):
        longest[rank] = machine


@inline
def _keep(plant: Plant, state: State) -> None:
    """Only machines that changed since the last best need copying."""
    state.measures[1] = state.measures[0]
    for level in range(len(plant.objective)):
        state.value[1, level] = state.value[0, level]
    for machine in range(len(state.lines)):
        if state.lines[machine].changed:
            state.lines[machine].changed = 0
            for position in range(1, state.lines[machine].length + 1):
                place = state.best[state.links[machine, position].operation]
                place.machine, place.position = machine, position


@kernel
def load(plant: Plant, state: State, places: Records) -> None:
    """Take up a schedule. Loading `state.places` applies a changed stand-in."""
    plant, state, count = bare(plant), bare(state), len(places) - 1
    for machine in range(len(state.lines)):
        state.lines[machine].length = 0
    for operation in range(count):
        place = places[operation]
        state.links[place.machine, place.position].operation = operation
        state.lines[place.machine].length += 1
    for machine in range(len(state.lines)):
        state.links[machine, state.lines[machine].length + 1].operation = count
        retime(plant, state, machine, 1)
    appraise(plant, state)
