"""Lists in which each job's operations stand together, so that all machines take the jobs in one order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.core.schedules.dispatch import urgency
from changeover.core.schedules.measures import UNWORKABLE
from changeover.kernels.compiling import inline, kernel, wide
from changeover.kernels.engine.activity_list import ENTRY, NOBODY, ActivityList
from changeover.kernels.engine.evaluator import Evaluator, Value
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records, setup
from changeover.kernels.references import by_reference
from changeover.kernels.timing import finish_at


class WayChoices(NamedTuple):
    """The decisions that make a list in which all machines keep one order of the jobs."""

    order: Integers
    """The jobs."""
    machines: Integers
    """By operation; NOBODY for the one on which it would end first."""
    opens: NDArray[np.bool_]
    """By operation: whether it begins a batch, although it could join one."""
    declined: NDArray[np.bool_]
    """By job."""

    def copy(self) -> "WayChoices":
        """A copy with arrays of its own."""
        return WayChoices(self.order.copy(), self.machines.copy(), self.opens.copy(), self.declined.copy())


class _Work(NamedTuple):
    """The jobs' operations, and room for laying them out."""

    firsts: Integers
    members: Integers
    """Each job's operations, behind their predecessors. Its range begins at its entry of `firsts`."""
    operations: StructuredArray
    """The `job` of each, the `rank` of that in the order, and its `end` once it is laid out; until then NOBODY."""
    fronts: StructuredArray
    """By machine: from when it is `free`, for which `family` it is set up, and its next `stop`."""
    stack: Integers
    entries: StructuredArray


class JobLists:
    """One thread's. After `evaluate`, the evaluator's `best` is that list, with its times."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, data, size = evaluator, evaluator.data, evaluator.size
        operations = records(size, job="i8", rank="i8", end="i8")
        operations["job"] = [jobs[0] for jobs in data.jobs_of]
        fronts = records(len(data.setups), free="i8", family="i8", stop="i8", is_unlimited="?")
        fronts["is_unlimited"] = data.unlimited
        firsts, members = np.cumsum([0, *map(len, data.operations_of)]), np.lexsort((data.rank, operations["job"]))
        self._work = _Work(firsts, members, operations, fronts, np.zeros(size, np.int64), np.zeros(size, ENTRY))
        self._reference = by_reference(self._work)

    def by_urgency(self) -> WayChoices:
        """The jobs by their dates, and among equal ones the longest first."""
        data, jobs = self.evaluator.data, self._work.operations["job"]
        work = np.bincount(jobs, data.duration.max(axis=1))
        dates = np.minimum.reduceat(np.array(urgency(data))[self._work.members], self._work.firsts[:-1])
        order = np.lexsort((-work, dates))
        return WayChoices(order, np.full(len(jobs), NOBODY), np.zeros(len(jobs), bool), np.zeros(len(order), bool))

    def evaluate(self, choices: WayChoices) -> Value:
        """Time the list. Precedence between jobs, and materials, may put it out of order, which counts as broken."""
        evaluator, entries = self.evaluator, self._work.entries
        _lay_out(evaluator.references[0], self._reference, *choices)
        if evaluator.data.optional:
            evaluator.decline(entries, np.flatnonzero(choices.declined).tolist())
        evaluator.forget()
        broken, *levels = evaluator.evaluate(entries)
        return broken + UNWORKABLE * _out_of_order(evaluator.references[2], self._reference), *levels

    def first(self) -> tuple[WayChoices, Value]:
        """The list by urgency, without the optional jobs that break a rule in it."""
        value = self.evaluate(choices := self.by_urgency())
        while value[0] and (failing := self.evaluator.failing()):
            choices.declined[failing[0]] = True
            value = self.evaluate(choices)
        return choices, value


@inline
def _unplaced_predecessor(plant: Plant, work: _Work, operation: int) -> int:
    for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
        if work.operations[plant.arcs[arc]].end == NOBODY:
            return wide(plant.arcs[arc])
    return NOBODY


@inline
def _append(plant: Plant, work: _Work, operation: int, wanted: int, is_declined: bool) -> int:
    """Put an operation behind the work of its machine, which is returned. Only setups and downtime are seen here."""
    row, ready, chosen, soonest, stop = plant.operations[operation], 0, 0, NEVER, 0
    for arc in range(row.first_arc, row.middle_arc):
        ready = max(ready, work.operations[plant.arcs[arc]].end + plant.lags[arc])
    for rank in range(row.eligible):
        machine = wide(plant.fastest[operation, rank])
        if wanted in (NOBODY, machine) or rank == 0:
            front = work.fronts[machine]
            change = setup(plant, machine, front.family, row.family)
            end, cursor = finish_at(plant, machine, operation, front.free, change, front.stop, ready)
            if end < soonest or machine == wanted:
                chosen, soonest, stop = machine, end, cursor
    work.operations[operation].end, front = 0 if is_declined else soonest, work.fronts[chosen]
    if not (is_declined or front.is_unlimited):
        front.free, front.family, front.stop = soonest, row.family, stop
    return chosen


@kernel
def _lay_out(
    plant: Plant,
    work: _Work,
    order: Integers,
    machines: Integers,
    opens: NDArray[np.bool_],
    declined: NDArray[np.bool_],
) -> None:
    """Write the entries. An operation that waits for one of a later job pulls that in front of it."""
    for machine in range(len(work.fronts)):
        front, given = work.fronts[machine], plant.machines[machine]
        front.free, front.family, front.stop = given.available, given.start, given.stops
    for rank in range(len(order)):
        for member in range(work.firsts[order[rank]], work.firsts[order[rank] + 1]):
            work.operations[work.members[member]].rank, work.operations[work.members[member]].end = rank, NOBODY
    filled = 0
    for job in order:
        for member in range(work.firsts[job], work.firsts[job + 1]):
            work.stack[0], depth = work.members[member], 0
            while depth >= 0 and work.operations[work.stack[depth]].end == NOBODY:
                operation = work.stack[depth]
                before = _unplaced_predecessor(plant, work, operation)
                if before != NOBODY:
                    work.stack[depth + 1], depth = before, depth + 1
                    continue
                entry, is_declined = work.entries[filled], declined[work.operations[operation].job]
                entry.operation, entry.opens = operation, opens[operation]
                entry.machine = _append(plant, work, operation, machines[operation], is_declined)
                filled, depth = filled + 1, depth - 1


@kernel
def _out_of_order(activities: ActivityList, work: _Work) -> int:
    """How many operations of a timed list stand behind one of a later job."""
    count = 0
    for operation in range(len(work.operations)):
        node = activities.nodes[operation]
        if not node.out and node.before < len(work.operations):
            count += work.operations[node.before].rank > work.operations[operation].rank
    return count
