"""The schedule that a search works on: its sequences, their timing, and the best schedule so far."""

import mmap
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.core.problems.parts.objective import LATEST, REGULAR
from changeover.kernels.compiling import inline
from changeover.kernels.measures import TOTALS
from changeover.kernels.places import PLACE
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records
from changeover.kernels.randomness import Random
from changeover.kernels.timing import plain_end

MAX_EDITS = 2
MAX_PIECES = 10
MAX_DENSE = 1_000_000
"""The number of machines × positions beyond which memory is claimed only for the positions that are used."""


class State(NamedTuple):
    """A machine's operations stand at positions 1 to its length, between markers for its start and its end.

    A search descends a surrogate cost, which is the sum of `job_cost` over jobs, `line_cost` over machines, and a
    multiple of the makespan. It never falls when a job or a machine ends later. The best schedule is kept by the
    problem's true objective.
    """

    links: StructuredArray
    """Machines × positions: the operation, its family, and the setup before it."""
    sums: StructuredArray
    """Machines × positions: the end, and totals up to here of idle time, the surrogate and the measures.

    Under general timing also how full the batch is, the position where that opened, and the downtime cursor.
    """
    lines: StructuredArray
    """For each machine: its length, its span, the price of its excess, and whether it changed since the last best."""
    places: StructuredArray
    """For each operation: its machine and position, and whether it opens a batch of its own accord."""
    ends: Integers
    """For each row of the plant's operations."""
    longest: Integers
    """The machines with the longest spans, longest first; -1 where there are no more."""
    terms: StructuredArray
    """For each row of the plant's operations, the coefficients of `job_cost`."""
    prices: StructuredArray
    """One record: the other coefficients of the surrogate.

    Also the `compound` jobs' cost, how far a move can plausibly `reach` in time, and whether breaks are decisions.
    Under general timing, a move is dropped if `scale` times its screen passes the limit by more than `margin`.
    """
    edits: StructuredArray
    """The move in hand: each edit keeps a machine up to `first`, and continues it with pieces `begin` to `stop`."""
    pieces: StructuredArray
    """Runs of positions `low` to `high`, exclusive, of the sequences as they are now."""
    drafts: StructuredArray
    """The sequences of the move in hand. An edit's are `size` from `draft`, with its last piece from `tail`."""
    marks: NDArray[np.uint8]
    touched: Integers
    """The compound jobs that the move in hand may change, each marked while it is listed."""
    value: Integers
    """The time by which deadlines are missed, then the true objective: a row for now, and a row for the best."""
    measures: StructuredArray
    """The totals: a record for now, and a record for the best."""
    best: StructuredArray
    """`places` in the best schedule."""
    random: Random


def _rows(shape: tuple[int, int], **fields: str) -> StructuredArray:
    """Zeroed records. numpy would ask for huge pages, and the short beginning of each row would claim a whole one."""
    if shape[0] * shape[1] <= MAX_DENSE:
        return records(shape, **fields)
    kind = records(0, **fields).dtype
    memory = mmap.mmap(-1, shape[0] * shape[1] * kind.itemsize, access=mmap.ACCESS_COPY)
    if hasattr(mmap, "MADV_NOHUGEPAGE"):
        with suppress(OSError):
            memory.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(memory, kind).reshape(shape)


def empty(plant: Plant, random: Random) -> State:
    """A state without a schedule, whose surrogate is 0."""
    (count, machines), rows = plant.duration.shape, len(plant.operations)
    shape = (machines, count + 1)
    measures = {name: kind for name, kind in TOTALS.items() if name not in ("makespan", "total_setup")}
    costs = dict.fromkeys(("cost", "slope", "steps"), "f8")
    prices = dict.fromkeys(("span", "setup", "makespan", "miss_step", "reach", "compound", "scale", "margin"), "f8")
    state = State(
        links=_rows(shape, operation="u4", family="u4", setup="i4"),
        sums=_rows(shape, end="i8", idle="i8", **costs, **measures, **_whole("setups last_late filled stop batch")),
        lines=records(machines, length="i8", changed="u4", span="i8", excess="f8"),
        places=np.zeros(count, PLACE),
        ends=np.zeros(rows, np.int64),
        longest=np.full(MAX_EDITS + 1, -1, np.int64),
        terms=records(rows, late="f8", flow="f8", step="f8", over="f8", miss="f8"),
        prices=records(1, **prices, span_target="i8", lateness_target="i8", timed="?", rebatch="?"),
        edits=records(MAX_EDITS, **_whole("machine first begin stop draft size tail timed")),
        pieces=records(MAX_PIECES, **_whole("machine low high")),
        drafts=records(2 * count + 2, operation="u4", opens="?", opened="?", setup="i8", end="i8"),
        marks=np.zeros(rows, np.uint8),
        touched=np.zeros(rows, np.int64),
        value=np.full((2, 1 + len(plant.objective)), NEVER, np.int64),
        measures=records(2, **TOTALS),
        best=np.zeros(count, PLACE),
        random=random,
    )
    state.links["family"][:, 0] = plant.machines["start"]
    state.sums["end"][:, 0], state.sums["stop"][:, 0] = plant.machines["available"], plant.machines["stops"]
    state.sums["max_lateness"][:, 0] = -NEVER
    return state


def _whole(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "i8")


def level_terms(plant: Plant, level: int) -> dict[str, int]:
    """A level's measures and their coefficients; none past the last level."""
    row = plant.objective[level] if level < len(plant.objective) else ()
    return {measure: int(factor) for measure, factor in zip(REGULAR, row, strict=False) if factor}


def charge(plant: Plant, state: State, terms: dict[str, int], factor: float) -> None:
    """Add a weighted sum of measures to the surrogate. Maximum lateness counts as each job's excess over a target."""
    jobs, prices, weight = state.terms, state.prices, plant.operations["weight"]
    jobs["late"] += factor * terms.get("total_tardiness", 0) * weight
    jobs["flow"] += factor * terms.get("total_completion", 0) * weight
    jobs["step"] += factor * terms.get("tardy_jobs", 0) * weight
    jobs["over"] += factor * sum(terms.get(measure, 0) for measure in LATEST)
    prices["makespan"] += factor * terms.get("makespan", 0)
    prices["setup"] += factor * terms.get("total_setup", 0)


@inline
def job_cost(plant: Plant, state: State, operation: int, end: int) -> float:
    """A job's share of the surrogate: convex in its end, but for steps at the due date and the deadline."""
    terms = state.terms[operation]
    lateness = end - plant.operations[operation].due
    cost: float = terms.flow * end + terms.over * max(0, lateness - state.prices[0].lateness_target)
    missed = end - plant.operations[operation].deadline
    if missed > 0:
        cost += terms.miss * (missed + state.prices[0].miss_step)
    return cost + (terms.late * lateness + terms.step if lateness > 0 else 0.0)


@inline
def job_slope(plant: Plant, state: State, operation: int, end: int) -> float:
    """The slope of a tangent to `job_cost`, leaving out its steps."""
    terms = state.terms[operation]
    lateness = end - plant.operations[operation].due
    slope: float = terms.flow + terms.late * (lateness > 0) + terms.over * (lateness > state.prices[0].lateness_target)
    return slope + terms.miss * (end > plant.operations[operation].deadline)


@inline
def line_cost(state: State, machine: int, span: int) -> float:
    """A machine's share of the surrogate, without its setups."""
    prices = state.prices[0]
    cost: float = prices.span * span + state.lines[machine].excess * max(0, span - prices.span_target)
    return cost


@inline
def finish(plant: Plant, machine: int, operation: int, prepared: int) -> int:
    """An operation's end, if its setup is over at `prepared`. Valid without the features of `GENERAL_TIMING`."""
    return plain_end(prepared, plant.operations[operation].release, plant.duration[operation, machine])


@inline
def completion(plant: Plant, state: State, job: int) -> int:
    """The last end among a compound job's operations."""
    last = 0
    for tie in range(plant.operations[job].first_tie, plant.operations[job].last_tie):
        last = max(last, state.ends[plant.ties[tie]])
    return last


@inline
def other_span(state: State, count: int) -> int:
    """The longest span among the machines that the move leaves alone."""
    for rank in range(len(state.longest)):
        machine = state.longest[rank]
        edited = False
        for number in range(count):
            edited |= state.edits[number].machine == machine
        if machine >= 0 and not edited:
            span: int = state.lines[machine].span
            return span
    return 0
