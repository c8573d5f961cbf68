"""First lists for a problem with a feature of `LISTED`. They come from schedules of a problem without those."""

import math
from dataclasses import replace

import numpy as np

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.features import features
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.items import SERIAL, Lag, Operation, Setups
from changeover.core.problems.objective import REGULAR, Level
from changeover.core.problems.problem import Problem, amended
from changeover.core.schedules.timing import Calendar
from changeover.core.values import NOTHING
from changeover.kernels.plant import Records
from changeover.kernels.serial.appraisal import Placed
from changeover.kernels.serial.lists import Lister
from changeover.kernels.serial.state import TURN

CREW_WAIT, MAX_STRETCH = 1.5, 4
"""How much that wait counts, and the most that a setup grows. More saves setups, and keeps orders waiting."""
USUAL_BATCH = 8
"""An oven without a capacity is taken to hold so many operations at a time."""
MAX_INTERLEAVED = 3000
"""Up to so many operations it is worth trying to keep longest waits in a list whose jobs overlap."""


def proxy_of(data: Indexed) -> Indexed:
    """The problem without resources, longest waits and money. An oven works its share of a batch; the rest is a lag."""
    problem = data.problem
    shares = [_shares(data, o) if any(data.parallel) or data.resources else None for o in range(len(data.release))]
    rests = [0 if own is None else min(data.duration[o, k] - own[k] for k in own) for o, own in enumerate(shares)]

    def relaxed(o: int, operation: Operation) -> Operation:
        waits = {problem.operations[p].name: data.least_lag(p, o) + int(rests[p]) for p in data.predecessors[o]}
        own, lags = shares[o], {name: Lag(wait) for name, wait in waits.items() if wait}
        if own is None and not operation.uses and lags == operation.lags:
            return operation
        duration = operation.duration if own is None else {problem.machines[k].name: time for k, time in own.items()}
        return replace(operation, duration=duration, uses=NOTHING, lags=lags)

    pairs = zip(problem.machines, data.parallel, strict=True)
    return Indexed(
        replace(
            problem,
            objective=_of_time(problem),
            jobs=tuple(replace(job, rejection_cost=None) if job.is_optional else job for job in problem.jobs),
            machines=tuple(replace(m, batching=SERIAL, capacity=None) if oven else m for m, oven in pairs),
            resources=(),
            operations=tuple(relaxed(o, operation) for o, operation in enumerate(problem.operations)),
            setups=tuple(replace(entry, uses=NOTHING) for entry in problem.setups),
            shifts=None,
            commitments=None,
        )
    )


def _of_time(problem: Problem) -> tuple[Level, ...]:
    """The regular part of the objective. Without one, it is good to be in time, or else to be quick."""
    levels = [
        {measure: factor for measure, factor in level.items() if measure in REGULAR} for level in problem.objective
    ]
    is_dated = any(job.due is not None for job in problem.jobs)
    return tuple(filter(None, levels)) or ({"total_tardiness" if is_dated else "makespan": 1},)


def with_crew_waits(proxy: Indexed, lister: Lister, placed: Placed) -> Indexed:
    """The proxy with setups that are longer by the time that they wait for their crews in a schedule."""
    data, slots = lister.data, lister.serial.slots
    lister.evaluate(lister.resume(placed))
    waited = worked = 0
    for k, machine in enumerate(data.problem.machines):
        calendar, own = Calendar(machine.downtime), (lister.slots["machine"] == k) & lister.slots["holds"]
        own &= ~lister.slots["left_out"]
        for o in np.flatnonzero(own).tolist() if data.needs(k, None) else ():
            steps = data.predecessors[o] if lister.plant.setups_wait else ()
            before = [slots["before"][o], *(step for step in steps if not slots["left_out"][step])]
            ready = max(slots["end"][before].max(), data.release[o] * lister.plant.setups_wait)
            waited, worked = waited + calendar.working(ready, slots["setup_start"][o]), worked + slots["setup"][o]
    factor = min(MAX_STRETCH, 1 + CREW_WAIT * max(0, waited) / max(1, worked))

    def stretched(entry: Setups, given: Setups) -> Setups:
        tables = {name: table for name, table in entry.tables().items() if name != "final" and given.uses}
        return replace(
            entry, **{name: np.minimum(MAX_SETUP, factor * table).astype(np.int32) for name, table in tables.items()}
        )

    setups = tuple(map(stretched, proxy.problem.setups, data.problem.setups))
    return Indexed(amended(proxy.problem, setups=setups)) if waited else proxy


def _shares(data: Indexed, o: int) -> dict[int, int] | None:
    """By eligible machine, the time that an operation takes of it; None if that is just what it states."""
    operation, eligible = data.problem.operations[o], np.flatnonzero(data.duration[o] >= 0).tolist()
    # The proxy's ovens have no capacity, so an operation that is too large for one must name its machines too.
    ovens = (machine for machine, is_oven in zip(data.problem.machines, data.parallel, strict=True) if is_oven)
    if not operation.uses and all(operation.duration_on(oven.name) is None for oven in ovens):
        return None
    shares = {}
    for k in eligible:
        capacity = data.problem.machines[k].capacity
        share = 1 if not data.parallel[k] else operation.size / capacity if capacity else 1 / USUAL_BATCH
        shares[k] = math.ceil(share * int(data.duration[o, k]))
    return shares


class Readings:
    """The ways to read a list of the proxy as one of the problem. Which is the best depends on the problem."""

    def __init__(self, data: Indexed) -> None:
        used = features(data.problem)
        waits = ["grouped", "reassigned"] + ["as it is"] * (len(data.release) <= MAX_INTERLEAVED)
        self.ways = [
            (gathers, wait)
            for gathers in (False, True)[: 1 + ("parallel_batches" in used)]
            for wait in (waits if "max_lags" in used else ["as it is", "filling"])
        ]

    def turns(self, lister: Lister, entries: Records, way: int) -> Records:
        """One reading."""
        (gathers, wait), turns = self.ways[way], np.zeros(len(entries), TURN)
        ovens = np.array(lister.data.parallel)[entries["machine"]]
        turns["operation"], turns["machine"] = entries["operation"], entries["machine"]
        turns["opens"], turns["fills"] = entries["opens"] & ~ovens, ovens | (wait == "filling")
        if gathers:
            turns = _gathered(lister, turns, ovens)
        return lister.by_groups(turns, wait == "reassigned") if wait in ("grouped", "reassigned") else turns


def _gathered(lister: Lister, turns: Records, ovens: Records) -> Records:
    """What follows each other in an oven and fits together waits for the last of it."""
    data, keys = lister.data, np.argsort(turns["operation"])
    batches: dict[int, list[int]] = {}
    loads: dict[int, int] = {}
    leads = np.arange(len(turns))
    for o, k in turns[["operation", "machine"]][ovens].tolist():
        batch, size = batches.get(k), data.problem.operations[o].size
        room = data.problem.machines[k].capacity or math.inf
        if not batch or data.family[batch[0]] != data.family[o] or loads[k] + size > room:
            batch = batches[k] = []
            loads[k] = 0
        batch.append(o)
        loads[k] += size
        leads[o] = batch[0]
    last = np.zeros(len(turns), np.int64)
    np.maximum.at(last, leads, keys)
    # Successors that are held up come behind the whole batch.
    late = np.ones(len(turns), np.int64)
    late[turns["operation"][ovens]] = 0
    return lister.by_keys(turns, lister.raised(turns, 2 * last[leads]) + late)
