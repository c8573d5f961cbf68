"""Keeping a state's times, sums, objective and best schedule up to date with its sequences."""

from changeover.heuristics.incremental.general import batch_head, draft, time_draft
from changeover.heuristics.incremental.state import State, completion, finish, job_cost, job_slope
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import by_timing, inline, kernel, routine
from changeover.kernels.measures import add_job, add_jobs, add_machine, clear_totals, fold, keep_if_better
from changeover.kernels.plant import Plant, StructuredArray, setup


@inline
def record(plant: Plant, state: State, machine: int, position: int, change: int, end: int) -> None:
    """Note the setup before a position and its end, and all that follows from them."""
    link, now, before = state.links[machine, position], state.sums[machine, position], state.sums[machine, position - 1]
    operation, terms = plant.operations[link.operation], state.terms[link.operation]
    late, missing = end > operation.due, end > operation.deadline
    link.family, link.setup = operation.family, change
    now.end = state.ends[link.operation] = end
    now.idle = before.idle + end - before.end - change - plant.duration[link.operation, machine]
    now.cost = before.cost + job_cost(plant, state, link.operation, end)
    now.slope = before.slope + job_slope(plant, state, link.operation, end)
    now.steps = before.steps + terms.step * late + terms.miss * state.prices[0].miss_step * missing
    costly = end - operation.due > state.prices[0].lateness_target if terms.over else late and operation.weight > 0
    now.last_late = position if missing or costly else before.last_late
    now.setups = before.setups + change
    add_job(before, now, operation, end)
    state.places[link.operation].machine, state.places[link.operation].position = machine, position


def _retime_rigidly(plant: Plant, state: State, machine: int, first: int) -> None:
    links, sums = state.links[machine], state.sums[machine]
    for position in range(first, state.lines[machine].length + 2):
        operation = links[position].operation
        change = setup(plant, machine, links[position - 1].family, plant.operations[operation].family)
        end = finish(plant, machine, operation, sums[position - 1].end + change)
        state.places[operation].opens = False
        record(plant, state, machine, position, change, end)


def _retime_in_full(plant: Plant, state: State, machine: int, first: int) -> None:
    # The drafts of a move that is being made lie below `base`.
    first, base = batch_head(plant, state, machine, first), len(state.places) + 1
    stop = state.lines[machine].length + 2
    draft(state, base, machine, first, stop)
    for position in range(first, stop):
        before, now = state.sums[machine, position - 1], state.sums[machine, position]
        index, family = base + position - first, state.links[machine, position - 1].family
        timed = time_draft(plant, state, machine, index, before.end, family, before.filled, before.stop)
        end, _, now.filled, now.stop = timed
        now.batch = position if state.drafts[index].opened else before.batch
        record(plant, state, machine, position, state.drafts[index].setup, end)


_retime = by_timing(_retime_rigidly, _retime_in_full)


@routine
def retime(plant: Plant, state: State, machine: int, first: int) -> None:
    """Bring a machine up to date with its operations from position `first` on."""
    _retime(plant, state, machine, first)
    line = state.lines[machine]
    line.span, line.changed = state.sums[machine, line.length + 1].end if line.length else 0, 1


@routine
def appraise(plant: Plant, state: State) -> None:
    """Compute the true objective, and keep the schedule if it is the best so far."""
    totals, state.prices[0].compound = state.measures[0], 0.0
    clear_totals(totals)
    for rank in range(len(state.longest)):
        state.longest[rank] = -1
    for machine in range(len(state.lines)):
        last = state.sums[machine, state.lines[machine].length + 1]
        add_jobs(totals, last)
        add_machine(totals, state.lines[machine].span, last.setups)
        _rank(state, machine)
    for job in range(len(state.places), len(plant.operations)):
        state.ends[job] = completion(plant, state, job)
        state.prices[0].compound += job_cost(plant, state, job, state.ends[job])
        add_job(totals, totals, plant.operations[job], state.ends[job])
    fold(plant, totals, state.value[0])
    if keep_if_better(state.value[0], state.value[1]):
        _keep(state)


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
def _keep(state: State) -> None:
    """Keep the present schedule as the best. Only machines that have changed since the last best are copied."""
    state.measures[1] = state.measures[0]
    for machine in range(len(state.lines)):
        if state.lines[machine].changed:
            state.lines[machine].changed = 0
            for position in range(1, state.lines[machine].length + 1):
                operation = state.links[machine, position].operation
                state.best[operation] = state.places[operation]


@kernel
def load(plant: Plant, state: State, places: StructuredArray) -> None:
    """Take up a schedule. Loading `state.places` applies a changed surrogate."""
    plant, state, count = bare(plant), bare(state), len(places) - 1
    for machine in range(len(state.lines)):
        state.lines[machine].length = 0
    for operation in range(count):
        place = places[operation]
        state.links[place.machine, place.position].operation = operation
        state.places[operation].opens = place.opens
        state.lines[place.machine].length += 1
    for machine in range(len(state.lines)):
        state.links[machine, state.lines[machine].length + 1].operation = count
        retime(plant, state, machine, 1)
    appraise(plant, state)
