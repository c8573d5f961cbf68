"""A problem as kernels read it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.features import GENERAL_TIMING
from changeover.core.problems.indexed import INELIGIBLE, NO_FAMILY, Indexed, Integers
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.schedules.measures import NEVER as NEVER
from changeover.core.schedules.measures import job_table
from changeover.kernels.compiling import inline, wide

StructuredArray = Any
"""A structured array. Kernels read its fields as attributes, which numpy's types cannot express."""

UNPINNED = -1
MAX_OVEN_FAMILIES = 1000
"""Without setups, families only tell which operations can share an oven. More than these are not worth a table."""

_RANGES = ("first_tie", "last_tie", "first_arc", "middle_arc", "last_arc")


def records(shape: int | tuple[int, ...], **fields: str) -> StructuredArray:
    """A zeroed structured array."""
    return np.zeros(shape, np.dtype(list(fields.items()), align=True))


class Plant(NamedTuple):
    """The rows of `operations` are the operations, a marker for a machine's end, and then the compound jobs.

    A job with one operation of its own has its dates and weight in that operation's row. Any other job is compound.
    The marker's setup is the final one.
    """

    operations: StructuredArray
    """Dates, weight, size, family, pausable, the count of eligible machines, and ranges of `ties` and `arcs`."""
    ties: Integers
    """An operation's compound jobs, and a compound job's operations."""
    arcs: Integers
    """An operation's predecessors, then its successors."""
    lags: Integers
    """By arc: the least wait."""
    machines: StructuredArray
    """available, capacity, offsets into the tables, `restarts` and `stops`, and the family for its start."""
    duration: Integers
    fastest: NDArray[np.uint16]
    """For each operation its eligible machines, by rising duration."""
    bytes: NDArray[np.uint8]
    """Setup tables, each followed by its transpose. Reading them bounds the speed, so bytes serve where they can."""
    words: NDArray[np.int32]
    """The tables where a setup does not fit a byte; otherwise empty."""
    width: int
    restarts: Integers
    """The tables' diagonals hold the quicker of restarting and going on; these are the restart times themselves."""
    stops: StructuredArray
    """Each machine's downtime, ending with a stop that never comes. See `timing`."""
    setups_wait: bool
    objective: Integers
    """Levels × measures: the coefficients."""
    general: bool | None
    """None where a machine's tail shifts rigidly. Kernels are compiled for each case, and only when it is met."""


@inline
def setup(plant: Plant, machine: int, before: int, family: int) -> int:
    """The least setup from one family to another."""
    return _cell(plant, plant.machines[machine].table + before * plant.width + family)


@inline
def setup_into(plant: Plant, machine: int, before: int, family: int) -> int:
    """The same as `setup`, but from adjacent memory when `before` varies."""
    return _cell(plant, plant.machines[machine].table + (plant.width + family) * plant.width + before)


@inline
def _cell(plant: Plant, index: int) -> int:
    return int(wide(plant.words[index]) if len(plant.words) else wide(plant.bytes[index]))


def build(data: Indexed, general: bool = False) -> Plant:
    """Lay a problem out for the kernels; for general timing if it needs that, or if `general`."""
    problem, used = data.problem, data.features
    has_families = problem.setups or (any(data.parallel) and 0 < len(problem.families) <= MAX_OVEN_FAMILIES)
    families = len(problem.families) if has_families else 1
    operations, ties = _operations(data, families)
    machines = records(
        len(data.setups), available="i8", capacity="i8", table="i8", restarts="i8", stops="i8", start="u4"
    )
    machines["available"] = [machine.available_from for machine in problem.machines]
    machines["capacity"] = [machine.capacity or NEVER for machine in problem.machines]
    tables, restarts = _tables(data, families, machines)
    return Plant(
        operations=operations,
        ties=ties,
        arcs=arc_table(data, operations),
        lags=lag_table(data),
        machines=machines,
        duration=np.vstack([data.duration, np.zeros(len(machines), np.int64)]),
        fastest=by_duration(data.duration),
        bytes=tables.reshape(-1) if tables.dtype == np.uint8 else np.zeros(0, np.uint8),
        words=tables.reshape(-1) if tables.dtype == np.int32 else np.zeros(0, np.int32),
        width=tables.shape[-1],
        restarts=restarts.reshape(-1),
        stops=stop_table([machine.downtime for machine in problem.machines], machines["stops"]),
        setups_wait="non_anticipatory" in used,
        objective=np.array([[level.get(measure, 0) for measure in REGULAR] for level in problem.objective], np.int64),
        general=True if general or used & GENERAL_TIMING else None,
    )


def by_duration(durations: Integers) -> NDArray[np.uint16]:
    """For each operation the machines, the fastest first. Read without its sign, INELIGIBLE is the largest number."""
    return np.argsort(durations.view(np.uint64), axis=1, kind="stable").astype(np.uint16)


def _operations(data: Indexed, families: int) -> tuple[StructuredArray, Integers]:
    count = len(data.jobs_of)
    ties: list[list[int]] = [[] for _ in range(count + 1)]
    rows = []
    for own in data.operations_of:
        compound = len(own) > 1 or len(data.jobs_of[own[0]]) > 1
        rows.append(len(ties) if compound else own[0])
        if compound:
            ties.append(own)
            for o in own:
                ties[o].append(rows[-1])
    times = dict.fromkeys(("release", "due", "deadline", "weight", "size"), "i8")
    table = records(len(ties), **times, family="u4", eligible="i4", **dict.fromkeys(_RANGES, "i4"), pausable="?")
    table["due"] = table["deadline"] = NEVER
    table["weight"][rows], table["due"][rows], table["deadline"][rows] = job_table(data.problem)
    table["last_tie"] = np.cumsum([len(tied) for tied in ties])
    table["first_tie"][1:] = table["last_tie"][:-1]
    table["family"][count] = families
    own_rows = table[:count]
    own_rows["release"], own_rows["eligible"] = data.release, (data.duration != INELIGIBLE).sum(axis=1)
    own_rows["family"] = np.maximum(data.family, 0) if families > 1 else 0
    own_rows["size"] = [operation.size for operation in data.problem.operations]
    own_rows["pausable"] = [operation.pausable for operation in data.problem.operations]
    return table, np.array([row for tied in ties for row in tied], np.int64)


def pin_table(data: Indexed) -> Integers:
    """By operation: the start of its pin, or UNPINNED."""
    pins = np.full(len(data.release), UNPINNED)
    pins[list(data.pins)] = list(data.pins.values())
    return pins


def arc_table(data: Indexed, operations: StructuredArray) -> Integers:
    """Each operation's predecessors and then its successors. Their ranges are written into `operations`."""
    before, after, rows = data.predecessors, data.successors, operations[: len(data.predecessors)]
    rows["last_arc"] = np.cumsum([len(b) + len(a) for b, a in zip(before, after, strict=True)])
    rows["middle_arc"], rows["first_arc"][1:] = rows["last_arc"] - list(map(len, after)), rows["last_arc"][:-1]
    return np.array([o for b, a in zip(before, after, strict=True) for o in b + a], np.int64)


def lag_table(data: Indexed) -> Integers:
    """The least wait for each arc of `arc_table`."""
    if not data.lags:
        return np.zeros(2 * sum(map(len, data.predecessors)), np.int64)
    lags = []
    for o, (before, after) in enumerate(zip(data.predecessors, data.successors, strict=True)):
        lags += [data.least_lag(other, o) for other in before] + [data.least_lag(o, other) for other in after]
    return np.array(lags, np.int64)


def _tables(data: Indexed, families: int, machines: StructuredArray) -> tuple[NDArray[Any], Integers]:
    """Square tables over the families, then "none" (the initial and final setups), then each initial family."""
    held = sorted({f for f, times in zip(data.initial_family, data.setups, strict=True) if times and f != NO_FAMILY})
    width = families + 1 + len(held)
    largest = max((int(table.max()) for entry in data.problem.setups for table in entry.tables().values()), default=0)
    number = {key: k for k, key in enumerate(dict.fromkeys(map(id, data.setups)))}
    tables = np.zeros((len(number), 2, width, width), np.uint8 if largest < 256 else np.int32)
    restarts, filled = np.zeros((len(number), width), np.int64), set()
    for k, times in enumerate(data.setups):
        start, entry = families, number[id(times)]
        if times is not None:
            table, transpose = tables[entry]
            if entry not in filled:
                filled.add(entry)
                table[:families, :families] = times.matrix
                table[:families, families] = times.final
                table[range(families), range(families)] = np.minimum(times.matrix.diagonal(), times.restart)
                transpose[:], restarts[entry, :families] = table.T, times.restart
            if data.initial_family[k] != NO_FAMILY:
                start += 1 + held.index(data.initial_family[k])
            table[start, :families] = transpose[:families, start] = data.first_setups(k)
        machines["table"][k], machines["restarts"][k], machines["start"][k] = entry * 2 * width**2, entry * width, start
    return tables, restarts


def stop_table(downtimes: Sequence[tuple[tuple[int, int], ...]], firsts: Integers) -> StructuredArray:
    """The stops of these machines, as `timing` reads them. Each one's first is written into `firsts`."""
    rows: list[list[int]] = []
    known: dict[tuple[tuple[int, int], ...], int] = {}
    for k, downtime in enumerate(downtimes):
        firsts[k] = first = known.setdefault(downtime, len(rows))
        if first < len(rows):
            continue
        lost, last, shorter = 0, first + len(downtime), list[int]()
        begins = [begin for begin, _ in downtime] + [NEVER, 2 * NEVER]
        for index, (begin, end) in enumerate([*downtime, (NEVER, NEVER)]):
            gap = begins[index + 1] - end
            while shorter and rows[shorter[-1]][3] < gap:
                rows[shorter.pop()][4] = len(rows)
            shorter.append(len(rows))
            rows.append([begin, end, begin - lost, gap, last, last])
            lost += end - begin
    stops = records(len(rows), begin="i8", end="i8", worked="i8", gap="i8", longer="i8", last="i8")
    stops[:] = [tuple(row) for row in rows]
    return stops
