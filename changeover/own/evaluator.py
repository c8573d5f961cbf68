"""Timing a user's own sequences with the engine."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from changeover import warm_up
from changeover.core.errors import InputError, shown, unknown
from changeover.core.problems.derived.calendars import covering, covering_work, without_shifts
from changeover.core.problems.derived.remaining import open_work
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.schedules.job_order import job_order
from changeover.core.schedules.measures import UNWORKABLE
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.timing import earliest
from changeover.formats.findings import some
from changeover.kernels.engine import evaluator as engine
from changeover.kernels.engine.merging import merge, new_merging
from changeover.kernels.references import by_reference

Orders = Mapping[str, Iterable[str | Iterable[str]]]
_MAY_REORDER = frozenset({"held_machines", "materials", "same_machine"})
"""Under these rules the engine changes sequences that cannot be worked, which a user has to hear of."""
MAX_EXTENSIONS = 4
"""How often the shifts' reach is doubled for one schedule. Work that still lies beyond it fits no shift."""


@dataclass
class _Lines:
    """Orders by number: each line is for one machine, and all stand one behind the other in `operations`."""

    operations: list[int] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)
    machines: list[int] = field(default_factory=list)
    opening: list[int] = field(default_factory=list)
    """The operations that begin a batch, although they could join one."""
    declined: list[int] = field(default_factory=list)

    def add(self, machine: int, operations: list[int]) -> None:
        self.operations += operations
        self.lengths.append(len(operations))
        self.machines.append(machine)


class Evaluator:
    """Times the sequences that a heuristic of your own chooses, under every rule of the problem.

    Its methods take `orders`: for each machine that is used, the names of its operations in order. A job's name will do
    where only one of its operations can run on that machine. Neighbours share a batch as far as they fit and that saves
    time, and a list within the list is a batch of its own. An optional job of which nothing is named is rejected.

    Work starts as early as the rules allow, unless waiting pays. Whoever can start first gets a crew or a material
    first, and takes the person and the mode with which it ends first. Orders that wait for each other in a circle raise
    an `InputError`. Each thread needs an evaluator of its own.

    Args:
        problem: The problem, which is prepared once. Work that reports itself finished is left out.
    """

    def __init__(self, problem: Problem) -> None:
        require_problem(problem)
        warm_up.for_orders()
        self._prepare(covering_work(open_work(problem)))
        self._names: dict[str, tuple[int, dict[str, int]]] = {}
        self._needs_care = bool(self._data.optional) or any(self._data.unlimited)
        self._may_reorder = bool(self._data.features & _MAY_REORDER)

    def _prepare(self, problem: Problem) -> None:
        self._problem, self._data = problem, Indexed(without_shifts(problem))
        self._engine, self._merging = engine.Evaluator(self._data), new_merging(self._data)
        self._reference = by_reference(self._merging)

    def objective(self, orders: Orders) -> tuple[int, ...]:
        """The value of each level, as `check` would give it for the schedule. This is the fast call.

        Args:
            orders: For each machine, its operations in order.
        """
        return self._evaluate(self._lines(orders))[1:]

    def breach(self, orders: Orders) -> int:
        """0 if the schedule keeps every rule. Otherwise the time past deadlines, or far more for any other rule.

        Args:
            orders: For each machine, its operations in order.
        """
        broken, data = self._evaluate(self._lines(orders))[0], self._data
        if data.problem.same_order:
            sequences = [list(chain(*line)) for line in self._engine.decisions(self._engine.best)]
            broken += UNWORKABLE * (job_order(data, sequences, [0] * len(data.problem.jobs)) is None)
        return broken

    def schedule(self, orders: Orders) -> Schedule:
        """The schedule, for `check`, for `report`, as a `start`, or as what your method returns.

        Args:
            orders: For each machine, its operations in order.
        """
        self._evaluate(self._lines(orders))
        return earliest(self._data, self._engine.decisions(self._engine.best))

    def _evaluate(self, lines: _Lines) -> tuple[int, ...]:
        value = self._time(lines)
        for _ in range(MAX_EXTENSIONS if self._problem.shifts else 0):
            assert self._problem.shifts
            if (end := int(self._engine.costs.measures["makespan"][0])) <= self._problem.shifts.until:
                return value
            self._prepare(covering(self._problem, 2 * end))
            value = self._time(lines)
        return value

    def _time(self, lines: _Lines) -> tuple[int, ...]:
        merging, evaluator, count = self._merging, self._engine, len(lines.lengths)
        if len(lines.operations) != evaluator.size:
            raise self._fault(lines)
        merging.operations[: evaluator.size] = lines.operations
        merging.lengths[:count], merging.machines[:count] = lines.lengths, lines.machines
        if merge(evaluator.references[0], self._reference, count) < evaluator.size:
            raise self._fault(lines)
        entries = merging.entries
        entries["opens"] = np.isin(entries["operation"], lines.opening) if lines.opening else False
        if self._data.optional:
            evaluator.decline(entries, lines.declined)
        evaluator.forget()
        value = evaluator.evaluate(entries)
        if self._may_reorder:
            self._require_kept(lines)
        return value

    def _lines(self, orders: Orders) -> _Lines:
        if not isinstance(orders, Mapping):
            raise InputError(f'the orders are {shown(orders)}; give them by machine, as in {{"M1": ["A", "B"]}}')
        lines = _Lines()
        for machine, order in orders.items():
            k, numbers = self._names.get(machine) or self._names_on(machine)
            if isinstance(order, str):
                raise InputError(f"the order of {machine!r} is the text {shown(order)}; give a list of names")
            names = order if isinstance(order, list) else list(order)
            try:
                operations = list(map(numbers.__getitem__, names))  # type: ignore[arg-type]
            except (KeyError, TypeError):
                operations = self._batched(machine, names, lines.opening)
            if self._needs_care and self._data.unlimited[k]:
                for o in operations:
                    lines.add(k, [o])
            else:
                lines.add(k, operations)
        if self._needs_care:
            self._decline_the_rest(lines)
        return lines

    def _names_on(self, machine: str) -> tuple[int, dict[str, int]]:
        data = self._data
        if machine not in data.machine_number:
            raise unknown("machine", machine, data.machine_number)
        k, operations = data.machine_number[machine], data.problem.operations
        eligible = np.flatnonzero(data.duration[:, k] != INELIGIBLE).tolist()
        steps = Counter(job for o in eligible for job in operations[o].jobs)
        by_job = {job: o for o in eligible for job in operations[o].jobs if steps[job] == 1}
        others = {job: o for job, o in by_job.items() if job not in data.operation_number}
        self._names[machine] = k, others | {operations[o].name: o for o in eligible}
        return self._names[machine]

    def _batched(self, machine: str, items: list[str | Iterable[str]], opening: list[int]) -> list[int]:
        """An order that has batches in it, or else a name that is wrong."""
        numbers, operations, follows_batch = self._names[machine][1], list[int](), False
        for item in items:
            is_batch = isinstance(item, Iterable) and not isinstance(item, str)
            names = list(item) if is_batch else [item]
            for name in (name for name in names if not isinstance(name, str) or name not in numbers):
                if isinstance(name, str) and name in self._data.operation_number:
                    raise InputError(f"operation {name!r} cannot run on {machine!r}; put it on another machine")
                raise unknown(f"operation for {machine!r}:", name, numbers)
            members = [numbers[str(name)] for name in names]
            opening += members[:1] * (is_batch or follows_batch)
            operations, follows_batch = operations + members, is_batch
        return operations

    def _decline_the_rest(self, lines: _Lines) -> None:
        """The engine keeps what is left out in its list, where it takes no machine."""
        data, named = self._data, set(lines.operations)
        lines.declined = [j for j in data.optional if not named.issuperset(data.operations_of[j])]
        for o in sorted(data.left_out(set(lines.declined))):
            if o in named:
                job = data.problem.jobs[data.jobs_of[o][0]].name
                raise InputError(f"the orders have only a part of the optional job {job!r}; name all of it, or none")
            lines.add(int(data.duration[o].argmax()), [o])

    def _fault(self, lines: _Lines) -> InputError:
        names, counts = list(self._data.operation_number), Counter(lines.operations)
        if twice := [names[o] for o, count in counts.items() if count > 1]:
            return InputError(f"the orders have {some(twice)} more than once; name each operation once")
        if missing := [name for o, name in enumerate(names) if o not in counts]:
            return InputError(f"the orders lack {some(missing)}; put each operation on a machine")
        waiting = (line["next"] for line in self._merging.lines[: len(lines.lengths)] if line["next"] < line["stop"])
        stuck = some([names[lines.operations[place]] for place in waiting])
        return InputError(f"{stuck} can never start: the machines' orders contradict the precedence")

    def _require_kept(self, lines: _Lines) -> None:
        nodes, machines = self._engine.nodes[lines.operations], np.repeat(lines.machines, lines.lengths)
        is_changed = nodes["machine"] != machines
        follows = np.diff(np.repeat(range(len(lines.lengths)), lines.lengths)) == 0
        is_changed[1:] |= follows & (nodes["before"][1:] != lines.operations[:-1])
        if (is_changed := is_changed & ~nodes["out"]).any():
            name = self._data.problem.operations[lines.operations[int(is_changed.argmax())]].name
            reasons = "it has to share a machine, or waits for a held machine or a material that waits for it"
            raise InputError(f"operation {name!r} can never run where the orders have it: {reasons}")
