"""A problem as numbered arrays, which is how methods read it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from changeover.core.limits import MAX_COST
from changeover.core.memory import without_collection
from changeover.core.problems.features import decides_times, features, scarce_resources
from changeover.core.problems.parts.commitments import Commitments, in_order
from changeover.core.problems.parts.items import PARALLEL, Lag, Setups
from changeover.core.problems.problem import Problem, barring, impossible_work
from changeover.core.problems.validation.supplies import scarce
from changeover.core.problems.validation.ties import tied_groups, tied_pairs
from changeover.core.problems.ways import PLAIN_WAY, Ways
from changeover.core.values import Table

INELIGIBLE = -1
NO_FAMILY = -1

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class SetupTimes:
    """One entry of a problem's setups, with every default filled in."""

    matrix: Table
    initial: Table
    final: Table
    restart: Table

    def first(self, held: int | None) -> Table:
        """By family, the setup before the first operation of a machine that is set up for a family, or for none."""
        if held is None or held == NO_FAMILY:
            return self.initial
        first: Table = self.matrix[held].copy()
        first[held] = self.restart[held]
        return first

    def free_matrix(self, families: Integers) -> Table:
        """The least setups between operations of these families. Within a family, a batch may break or go on."""
        matrix = self.matrix[np.ix_(families, families)]
        return np.where(families[:, None] == families, np.minimum(matrix, self.restart[families]), matrix)


class Indexed:
    """Operations, jobs, machines and families by their position in the problem."""

    @without_collection()
    def __init__(self, problem: Problem) -> None:
        self.impossible = impossible_work(problem)
        """By name, why an operation can never run. Here `problem` has a stand-in for it, whose jobs are barred."""
        self.problem = problem = barring(problem, self.impossible)
        operations = problem.operations
        self.machine_number = {machine.name: k for k, machine in enumerate(problem.machines)}
        self.operation_number = {operation.name: o for o, operation in enumerate(operations)}
        job_number = {job.name: j for j, job in enumerate(problem.jobs)}
        family_number: dict[str | None, int] = {family: f for f, family in enumerate(problem.families)}
        family_number[None] = NO_FAMILY

        self.family: Integers = np.array([family_number[o.family] for o in operations], np.int64)
        self.release: Integers = np.array([o.release for o in operations], np.int64)
        self.resources = scarce_resources(problem)
        """Only those that can run short."""
        self.resource_number = {resource.name: r for r, resource in enumerate(self.resources)}
        self.parallel = [machine.batching == PARALLEL for machine in problem.machines]
        self.unlimited = [machine.unlimited for machine in problem.machines]
        self.shares_time = [machine.shares_time for machine in problem.machines]
        """By machine: whether several operations can run on it at once."""
        self.jobs_of = [[job_number[job] for job in o.jobs] for o in operations]
        self.operations_of: list[list[int]] = [[] for _ in problem.jobs]
        for o, jobs in enumerate(self.jobs_of):
            for j in jobs:
                self.operations_of[j].append(o)
        self.predecessors = [[self.operation_number[name] for name in o.after] for o in operations]
        self.lags: dict[tuple[int, int], Lag] = {
            (self.operation_number[before], o): lag
            for o, operation in enumerate(operations)
            if operation.lags
            for before, lag in operation.lags.items()
        }
        """By a predecessor and its successor, where they have one."""
        self.transfers = {pair: lag.transfer for pair, lag in self.lags.items() if lag.transfer}
        self.materials = scarce(problem.materials, operations)
        """Only those that can run short."""
        self.material_number = {material.name: m for m, material in enumerate(self.materials)}
        self.initial_family = [family_number[machine.initial_family] for machine in problem.machines]

        self.setups: list[SetupTimes | None] = [None] * len(problem.machines)
        """For each machine. Machines that share an entry share the object."""
        self.changeovers = [Setups()] * len(problem.machines)
        """Each machine's setups as stated, with their needs and costs too. One without setups has a blank entry."""
        for entry in problem.setups:
            times = _filled(entry, len(problem.families))
            for machine in entry.machines or self.machine_number:
                self.setups[self.machine_number[machine]] = times
                self.changeovers[self.machine_number[machine]] = entry
        self.ways = Ways(problem, self.changeovers, self.resource_number)
        self.tied = tied_pairs(operations)
        """The pairs of operations that must share a machine."""
        self.duration = self._durations()
        """Operations × machines, in the quickest mode."""

        self.commitments = given = problem.commitments or Commitments()
        self.pins = {self.operation_number[name]: start for name, start in given.pins.items()}
        self.places = {
            self.operation_number[name]: (self.machine_number[machine], rank)
            for name, (machine, rank) in given.places.items()
        }

    @cached_property
    def features(self) -> frozenset[str]:
        """The rules that the problem uses, and the measures of its objective."""
        return features(self.problem)

    @cached_property
    def decides_times(self) -> bool:
        """Whether decisions carry their times and their rejected jobs."""
        return decides_times(self.problem)

    @cached_property
    def optional(self) -> frozenset[int]:
        """The jobs that may be rejected."""
        return frozenset(j for j, job in enumerate(self.problem.jobs) if job.rejection_cost is not None)

    def left_out(self, rejected: Collection[int]) -> set[int]:
        """The operations that serve none but these jobs."""
        return {o for j in rejected for o in self.operations_of[j] if all(job in rejected for job in self.jobs_of[o])}

    @cached_property
    def dispensable(self) -> set[int]:
        """The operations that some schedule leaves out."""
        return self.left_out(self.optional)

    def final_operations(self, j: int) -> list[int]:
        """The operations of a job that none of its other operations follows."""
        inner = {before for o in self.operations_of[j] for before in self.predecessors[o]}
        return [o for o in self.operations_of[j] if o not in inner]

    def implies(self, o: int, other: int) -> bool:
        """Whether every schedule that has an operation also has the other."""
        return other not in self.dispensable or set(self.jobs_of[o]) <= set(self.jobs_of[other])

    @cached_property
    def firm_predecessors(self) -> list[list[int]]:
        """For each operation, the predecessors whose precedence cannot lapse."""
        if not self.optional:
            return self.predecessors
        return [[before for before in own if self.implies(o, before)] for o, own in enumerate(self.predecessors)]

    @cached_property
    def cost(self) -> Integers:
        """Operations × machines, in the cheapest mode."""
        table = np.zeros(self.duration.shape, np.int64)
        for o, operation in enumerate(self.problem.operations):
            if any(mode.cost for mode in operation.modes):
                for k in np.flatnonzero(self.duration[o] != INELIGIBLE).tolist():
                    name = self.problem.machines[k].name
                    table[o, k] = min(work.cost_on(name) for work in self.ways.usable(o, k).values())
            elif not isinstance(operation.cost, int):
                table[o, [self.machine_number[name] for name in operation.cost]] = list(operation.cost.values())
            elif operation.cost:
                table[o] = operation.cost
        return table

    @cached_property
    def least_cost(self) -> Integers:
        """The cost of each operation on the cheapest machine that can run it."""
        return np.array(np.where(self.duration == INELIGIBLE, MAX_COST, self.cost).min(axis=1))

    @cached_property
    def extra_cost(self) -> Integers:
        """Operations × machines: above the cheapest, and 0 where a machine is not eligible."""
        return np.array((self.cost - self.least_cost[:, None]) * (self.duration != INELIGIBLE))

    def least_lag(self, before: int, o: int) -> int:
        """The least wait from a predecessor's end to an operation's start.

        For a transfer, it counts from the end of each part.
        """
        return lag.min if self.lags and (lag := self.lags.get((before, o))) else 0

    def needs(self, k: int, o: int | None) -> dict[int, int]:
        """The amount of each resource that an operation holds on a machine in any case.

        If `o` is None, they are the amounts that the machine's setups hold.
        """
        held = self.ways.held(o, k, PLAIN_WAY).items()
        return {self.resource_number[name]: amount for name, amount in held if name in self.resource_number}

    def is_crewed(self, k: int) -> bool:
        """Whether a machine's setups may hold something that can run short."""
        named = (name for names in self.changeovers[k].one_of for name in names)
        return bool(self.needs(k, None)) or any(name in self.resource_number for name in named)

    @cached_property
    def handlers(self) -> list[int]:
        """The operations that take or give a material which can run short."""
        names = self.material_number.keys()
        return [
            o
            for o, own in enumerate(self.problem.operations if names else ())
            if any(name in names for work in own.works for name in (*work.takes, *work.gives))
        ]

    @cached_property
    def held_arcs(self) -> list[tuple[int, int]]:
        """Each operation that keeps its machine held, with each of its successors."""
        operations = self.problem.operations if "held_machines" in self.features else ()
        return [
            (o, successor) for o, own in enumerate(operations) if own.held_until for successor in self.successors[o]
        ]

    @cached_property
    def can_be_held(self) -> list[bool]:
        """For each machine, whether an operation may keep it held after its end."""
        runs = (self.duration[[o for o, _ in self.held_arcs]] != INELIGIBLE).any(axis=0)
        return list((runs & ~np.array(self.unlimited)).tolist())

    def unmoved(self, k: int, sequence: Iterable[int]) -> list[int]:
        """The most operations of a machine's sequence that are still in the order of the commitments."""
        own = [o for o in sequence if o in self.places and self.places[o][0] == k]
        return [own[position] for position in in_order([self.places[o][1] for o in own])]

    def priced(self, objective: Sequence[int], sequences: Iterable[Iterable[int]]) -> tuple[int, ...]:
        """An objective with the cost of the moves that lead to these sequences."""
        unmoved = sum(len(self.unmoved(*line)) for line in enumerate(sequences)) if self.places else 0
        return self.commitments.priced(objective, len(self.places) - unmoved)

    def _durations(self) -> Integers:
        """INELIGIBLE also where an operation alone overfills a batch or a resource, or a tie rules it out."""
        problem = self.problem
        table = np.full((len(problem.operations), len(problem.machines)), INELIGIBLE, np.int64)
        given = [operation.duration for operation in problem.operations]
        alike = {o: duration for o, duration in enumerate(given) if isinstance(duration, int)}
        table[list(alike)] = np.array(list(alike.values()), np.int64)[:, None]
        maps = {o: duration for o, duration in enumerate(given) if not isinstance(duration, int)}
        rows = np.repeat(np.array(list(maps), np.int32), [len(own) for own in maps.values()])
        columns = np.fromiter(map(self.machine_number.__getitem__, chain.from_iterable(maps.values())), np.int32)
        table[rows, columns] = np.fromiter(chain.from_iterable(own.values() for own in maps.values()), np.int64)
        size = np.array([operation.size for operation in problem.operations])
        for k, machine in enumerate(problem.machines):
            if machine.capacity is not None:
                table[size > machine.capacity, k] = INELIGIBLE
        peaks = {resource.name: resource.peak for resource in problem.resources}
        for o, operation in enumerate(problem.operations if self.resources or self.ways.differ else ()):
            is_doubtful = any(not isinstance(n, int) or n > peaks[name] for name, n in operation.uses.items())
            if is_doubtful or operation.modes or (operation.one_of and self.ways.staffed(operation, 0) is None):
                for k in np.flatnonzero(table[o] != INELIGIBLE).tolist():
                    times = (work.duration_on(problem.machines[k].name) for work in self.ways.usable(o, k).values())
                    table[o, k] = min((time or 0 for time in times), default=INELIGIBLE)
        for group in tied_groups(pair for pair in self.tied if self.implies(*pair) and self.implies(*pair[::-1])):
            if (common := (table[group] != INELIGIBLE).all(axis=0)).any():
                table[np.ix_(group, ~common)] = INELIGIBLE
        return table

    @cached_property
    def successors(self) -> list[list[int]]:
        """For each operation, those that name it in `after`."""
        successors: list[list[int]] = [[] for _ in self.predecessors]
        for o, predecessors in enumerate(self.predecessors):
            for predecessor in predecessors:
                successors[predecessor].append(o)
        return successors

    @cached_property
    def topological(self) -> list[int]:
        """All operations, each behind its predecessors."""
        # graphlib takes five times as long.
        waiting, successors = [len(predecessors) for predecessors in self.predecessors], self.successors
        order = [o for o, count in enumerate(waiting) if not count]
        for o in order:
            for successor in successors[o]:
                waiting[successor] -= 1
                if not waiting[successor]:
                    order.append(successor)
        return order

    @cached_property
    def first_due(self) -> list[int | None]:
        """By operation, the earliest due date of its jobs."""
        dues = [job.due for job in self.problem.jobs]
        return [min((due for j in jobs if (due := dues[j]) is not None), default=None) for jobs in self.jobs_of]

    @cached_property
    def rank(self) -> list[int]:
        """By operation, its position in `topological`."""
        return list(np.argsort(self.topological).tolist())

    def first_setups(self, machine: int) -> Table:
        """By family, the setup before the first operation of a machine that has setups."""
        times = self.setups[machine]
        assert times is not None
        return times.first(self.initial_family[machine])

    def setup(self, machine: int, previous: int | None, operation: int, opens_batch: bool) -> int:
        """The setup before `operation` when it follows `previous`, or stands first. None is inside an oven's batch."""
        times = self.setups[machine]
        if times is None or (self.parallel[machine] and previous is not None and not opens_batch):
            return 0
        family = self.family.item(operation)
        if previous is None:
            return self.first_setups(machine).item(family)
        before = self.family.item(previous)
        return times.restart.item(family) if opens_batch and before == family else times.matrix.item(before, family)


def no_setups(families: int) -> SetupTimes:
    """Setup times that are all 0."""
    return _filled(Setups(), families)


def _filled(entry: Setups, families: int) -> SetupTimes:
    zeros = np.zeros(families, np.int32)
    matrix = np.broadcast_to(zeros, (families, families)) if entry.matrix is None else entry.matrix
    return SetupTimes(
        matrix=matrix,
        initial=zeros if entry.initial is None else entry.initial,
        final=zeros if entry.final is None else entry.final,
        restart=matrix.diagonal() if entry.restart is None else entry.restart,
    )
