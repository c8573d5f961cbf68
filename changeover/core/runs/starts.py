"""From a user's plan to the decisions that a method starts from. The plan may be stale, or break rules."""

import heapq
import math
from collections.abc import Collection, Iterable

import numpy as np

from changeover.core import values
from changeover.core.errors import InputError, unknown
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.runs.run import Start
from changeover.core.schedules.dispatch import urgency
from changeover.core.schedules.schedule import Entry, Schedule, rejected_in
from changeover.core.schedules.timing import Batches, TimedBatches


def start_from(data: Indexed, plan: Schedule, fixed: Iterable[str] = ()) -> Start:
    """A start that keeps as much of a plan's machines, orders and batches as the rules allow."""
    placed = usable(data, plan)
    if not placed and (plan or len(data.optional) < len(data.problem.jobs)):
        raise InputError("the start schedule places no operation of this problem; give a plan that was made for it")
    numbers = []
    for name in values.names(fixed, "fixed"):
        if name not in data.operation_number:
            raise unknown("fixed operation", name, data.operation_number)
        if data.operation_number[name] not in placed:
            raise InputError(
                f"the start schedule has no machine that can run the fixed operation {name!r}; give it one"
            )
        numbers.append(data.operation_number[name])
    start = Start(repaired(data, placed, left_out_by(data, plan)), frozenset(numbers))
    kept = [o for machine in start.batches for batch in machine for o in batch if o in start.fixed]
    if kept != sorted((o for o in placed if o in start.fixed), key=lambda o: data.machine_number[placed[o].machine]):
        raise InputError("the start schedule orders its fixed operations against the precedence; correct that")
    return start


def usable(data: Indexed, plan: Schedule) -> dict[int, Entry]:
    """By operation, in the plan's order: its first entry on a machine that can run it."""
    placed: dict[int, Entry] = {}
    for entry in plan:
        o, k = data.operation_number.get(entry.operation), data.machine_number.get(entry.machine)
        if o is not None and k is not None and data.duration.item(o, k) != INELIGIBLE:
            placed.setdefault(o, entry)
    return placed


def left_out_by(data: Indexed, plan: Schedule) -> frozenset[int]:
    """The optional jobs that a plan rejects, or of which it has nothing. Whatever it has, it still has a job for."""
    if not data.optional:
        return frozenset()
    named, jobs = set(rejected_in(plan) or ()), data.problem.jobs
    planned = {o for entry in plan if (o := data.operation_number.get(entry.operation)) is not None}
    rejected = {j for j in data.optional if jobs[j].name in named or not planned.issuperset(data.operations_of[j])}
    for o in sorted(planned & data.left_out(rejected)):
        if rejected.issuperset(data.jobs_of[o]):
            rejected.remove(data.jobs_of[o][0])
    return frozenset(rejected)


def batches_in(data: Indexed, schedule: Schedule) -> Batches:
    """The decisions in a schedule that keeps the rules."""
    machines: list[dict[int, list[int]]] = [{} for _ in data.setups]
    for entry in schedule:
        batches = machines[data.machine_number[entry.machine]]
        batches.setdefault(entry.batch, []).append(data.operation_number[entry.operation])
    lines = [list(batches.values()) for batches in machines]
    return (
        _with_times(data, lines, usable(data, schedule), {}, left_out_by(data, schedule))
        if data.decides_times
        else lines
    )


def _with_times(
    data: Indexed, batches: Batches, placed: dict[int, Entry], guesses: dict[int, int], rejected: Collection[int]
) -> Batches:
    """The decisions together with the plan's times and ways, for a problem in which times are decisions."""
    everything = range(len(data.release))
    setup_starts = [max(0, placed[o].setup_start) if o in placed else 0 for o in everything]
    starts = [placed[o].start if o in placed else guesses.get(o, 0) for o in everything]
    ways = {o: entry.way for o, entry in placed.items()} if data.ways.differ else {}
    return TimedBatches(batches, setup_starts, starts, rejected, ways)


def repaired(
    data: Indexed, placed: dict[int, Entry], rejected: Collection[int] = (), last: Collection[int] = ()
) -> Batches:
    """Decisions that can be timed: what is missing is put in, and batches break where they have to.

    Of what is missing, the `last` operations go behind all others, each in a batch of its own.
    """
    machine = {o: data.machine_number[entry.machine] for o, entry in placed.items()}
    free = np.array([m.available_from for m in data.problem.machines], float)
    latest = [-math.inf] * len(free)
    # Times only interleave the machines. On each of them, the order of the list counts.
    turn: dict[int, tuple[float, int]] = {}
    for position, (o, entry) in enumerate(placed.items()):
        k = machine[o]
        latest[k] = entry.start if data.unlimited[k] else max(latest[k], entry.start)
        free[k] = free[k] if data.unlimited[k] else max(free[k], entry.end)
        turn[o] = (latest[k], position)
    urgent, left_out, end = urgency(data), data.left_out(rejected), max(free)
    for o in sorted((o for o in data.topological if o not in placed and o not in left_out), key=urgent.__getitem__):
        ends = np.where(data.duration[o] == INELIGIBLE, np.inf, free + data.duration[o])
        k = machine[o] = int(ends.argmin())
        turn[o] = (max(data.release[o], min(free[k], urgent[o] - 2 * data.duration[o, k])), len(turn))
        if o in last:
            turn[o] = (max(end + 1, data.release[o]), turn[o][1])
        elif any(data.parallel) and not data.duration[o, k]:  # Behind others of its time, it could split their batch.
            turn[o] = (turn[o][0], turn[o][1] - 2 * len(data.release))
        free[k] = free[k] if data.unlimited[k] else ends[k]

    batches: Batches = [[] for _ in free]
    loads = [0] * len(free)
    order = {o: position for position, o in enumerate(_in_turn(data, turn, machine))}
    for o in order:
        k, size = machine[o], data.problem.operations[o].size
        before = batches[k][-1][-1] if batches[k] and o not in last else None
        capacity = data.problem.machines[k].capacity or math.inf
        if (
            before is not None
            and data.parallel[k]
            and any(order.get(p, -1) >= order[batches[k][-1][0]] for p in data.predecessors[o])
        ):
            before = None  # The batch would have to wait for what may wait for it.
        if before is not None and loads[k] + size <= capacity and _belong_together(data, k, placed, before, o):
            batches[k][-1].append(o)
            loads[k] += size
        else:
            batches[k].append([o])
            loads[k] = size
    if not data.decides_times:
        return batches
    return _with_times(data, batches, placed, {o: int(turn[o][0]) for o in turn if o not in placed}, rejected)


def _belong_together(data: Indexed, k: int, placed: dict[int, Entry], last: int, o: int) -> bool:
    if data.family[last] != data.family[o] or data.unlimited[k]:
        return False
    if last in placed and o in placed:
        return placed[last].batch == placed[o].batch
    return data.setup(k, last, o, opens_batch=False) < data.setup(k, last, o, opens_batch=True)


def _in_turn(data: Indexed, turn: dict[int, tuple[float, int]], machine: dict[int, int]) -> list[int]:
    """All operations, each behind its predecessors. A machine's order gives way only where nothing else can go."""
    lines: dict[int, list[int]] = {}
    for o in sorted(turn, key=turn.__getitem__, reverse=True):
        lines.setdefault(machine[o], []).append(o)
    waiting = [sum(map(turn.__contains__, predecessors)) for predecessors in data.predecessors]
    ready = [(o != lines[machine[o]][-1], turn[o], o) for o in turn if not waiting[o]]
    heapq.heapify(ready)
    order: dict[int, None] = {}
    while ready:
        o = heapq.heappop(ready)[2]
        if o in order:
            continue
        order[o], line = None, lines[machine[o]]
        while line and line[-1] in order:
            line.pop()
        for successor in data.successors[o]:
            waiting[successor] -= 1
        for other in {*data.successors[o], *line[-1:]}:
            if not waiting[other] and other in turn:
                heapq.heappush(ready, (other != lines[machine[other]][-1], turn[other], other))
    return list(order)
