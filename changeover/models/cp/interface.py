"""The variables of the CP-SAT model that users see, by the names of operations, machines and jobs.

They are made when they are first asked for, and know nothing of the machines' sequences. So a user's rules form a small
model of their own, to which `ExtendedModel` adds the plant.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar, overload

import numpy as np
from ortools.sat.python import cp_model

from changeover.core import values
from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.parts.objective import MAX_LEVELS, evaluate
from changeover.core.problems.problem import horizon as latest_needed
from changeover.core.problems.problem import worst_measures
from changeover.core.schedules.schedule import Schedule
from changeover.core.schedules.timing import Batches, earliest
from changeover.models.cp.variables import Expression
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.quick_bounds.measures import measure_bounds

Key = TypeVar("Key")


class _ByName(Mapping[Key, Expression], Generic[Key]):
    """Variables that `find` makes, or looks up, when they are asked for."""

    def __init__(self, keys: Callable[[], Collection[Key]], find: Callable[[Key], Expression]) -> None:
        self._list_keys, self._find = keys, find

    @cached_property
    def _keys(self) -> Collection[Key]:
        return self._list_keys()

    def __getitem__(self, key: Key) -> Expression:
        return self._find(key)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def get(self, key: Key, default: Any = None) -> Any:
        return self._find(key) if key in self._keys else default


class _Levels(Sequence[Expression]):
    def __init__(self, count: int, find: Callable[[int], Expression]) -> None:
        self._numbers, self._find = range(count), find

    @overload
    def __getitem__(self, index: int) -> Expression: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Expression]: ...
    def __getitem__(self, index: int | slice) -> Expression:
        if isinstance(index, slice):
            return [self._find(level) for level in self._numbers[index]]
        return self._find(self._numbers[index])

    def __len__(self) -> int:
        return len(self._numbers)


class Shared:
    """The variables that a user's rules share with the plant, by number, as far as they have been asked for."""

    def __init__(self, relaxed: Relaxed, horizon: int) -> None:
        self.model: Any = cp_model.CpModel()
        self.relaxed, self.data, self.horizon = relaxed, relaxed.data, horizon
        self.times: dict[int, tuple[Expression, Expression]] = {}
        """By operation: its start and its end."""
        self.timed: set[int] = set()
        """The operations whose own times the user has asked for, and not only the completion of their jobs."""
        self.machines: dict[int, dict[int, Expression]] = {}
        self.setups: dict[int, Expression] = {}
        self.levels: dict[int, Expression] = {}
        self.accepted = {j: self.model.new_bool_var(f"accepted {self._job(j)}") for j in sorted(self.data.optional)}
        self._always = self.model.new_constant(1)
        self._present: dict[int, Expression] = {}
        self.intervals: dict[int, Expression] = {}
        self.completions: dict[int, Expression] = {}
        self._tardiness: dict[int, Expression] = {}

    def _job(self, j: int) -> str:
        return self.data.problem.jobs[j].name

    def _operation(self, o: int) -> str:
        return self.data.problem.operations[o].name

    def _integer(self, low: int, high: int, name: str) -> Expression:
        """A range that is empty is left for the plant's model to refute."""
        return self.model.new_int_var(int(min(low, high)), int(high), name)

    def is_accepted(self, j: int) -> Expression:
        """The literal for whether a job is accepted."""
        return self.accepted.get(j, self._always)

    def is_present(self, o: int) -> Expression:
        """A literal: whether an operation is scheduled."""
        if o in self.data.dispensable and o not in self._present:
            self._present[o] = self.model.new_bool_var(f"present {self._operation(o)}")
            self.model.add_max_equality(self._present[o], [self.accepted[j] for j in self.data.jobs_of[o]])
        return self._present.get(o, self._always)

    def _span(self, o: int) -> tuple[Expression, Expression]:
        if o not in self.times:
            is_firm, name = o not in self.data.dispensable, self._operation(o)
            start = self._integer(self.data.release[o] * is_firm, self.horizon, f"start {name}")
            end = self._integer(self.relaxed.ends[o].min() * is_firm, self.horizon, f"end {name}")
            self.model.add(end >= start + int(self.relaxed.shortest[o])).only_enforce_if(self.is_present(o))
            self.times[o] = start, end
        return self.times[o]

    def span(self, o: int) -> tuple[Expression, Expression]:
        """An operation's start and end."""
        self.timed.add(o)
        return self._span(o)

    def interval(self, o: int) -> Expression:
        """The interval from an operation's start to its end, which is present if the operation is scheduled."""
        if o not in self.intervals:
            (start, end), name = self.span(o), self._operation(o)
            size = self._integer(self.relaxed.shortest[o], self.horizon, f"length {name}")
            self.intervals[o] = self.model.new_optional_interval_var(start, size, end, self.is_present(o), name)
        return self.intervals[o]

    def on(self, o: int, k: int) -> Expression:
        """A literal, which is always false for a machine that is not eligible."""
        if o not in self.machines:
            names, eligible = self.data.problem.machines, np.flatnonzero(self.relaxed.eligible[o]).tolist()
            literals = {own: self.model.new_bool_var(f"{self._operation(o)} on {names[own].name}") for own in eligible}
            self.model.add_exactly_one([*literals.values(), ~self.is_present(o)])
            self.machines[o] = literals
        return self.machines[o].get(k, ~self._always)

    def setup(self, o: int) -> Expression:
        """The length of the setup before an operation."""
        if o not in self.setups:
            self.setups[o] = self._integer(0, self._longest_setup, f"setup {self._operation(o)}")
        return self.setups[o]

    @cached_property
    def _longest_setup(self) -> int:
        tables = (table for entry in self.data.problem.setups for table in entry.tables().values())
        return max((int(table.max()) for table in tables), default=0)

    def completion(self, j: int) -> Expression:
        """A job's completion, which is 0 if the job is rejected."""
        if j not in self.completions:
            ends = [self._span(o)[1] for o in self.data.final_operations(j)]
            last = ends[0]
            if len(ends) > 1:
                last = self._integer(0, self.horizon, f"last end {self._job(j)}")
                self.model.add_max_equality(last, ends)
            self.completions[j] = self._if_accepted(j, last, self.horizon, f"completion {self._job(j)}")
        return self.completions[j]

    def tardiness(self, j: int) -> Expression:
        """A job's tardiness, which is 0 if the job is rejected or has no due date."""
        if j not in self._tardiness:
            due, name = self.data.problem.jobs[j].due, f"tardiness {self._job(j)}"
            most = 0 if due is None else max(0, self.horizon - due)
            late = self._integer(0, most, name)
            if due is not None:
                self.model.add_max_equality(late, [self.completion(j) - due, 0])
            self._tardiness[j] = self._if_accepted(j, late, most, name)
        return self._tardiness[j]

    def _if_accepted(self, j: int, variable: Expression, most: int, name: str) -> Expression:
        if j not in self.accepted:
            return variable
        counted = self._integer(0, most, name)
        self.model.add(counted == variable).only_enforce_if(self.accepted[j])
        self.model.add(counted == 0).only_enforce_if(~self.accepted[j])
        return counted

    def level(self, level: int) -> Expression:
        """The value of a level of the problem's own objective."""
        if level not in self.levels:
            problem = self.data.problem
            worst = worst_measures(problem, self.horizon + latest_needed(problem))
            low, high = (evaluate(problem.objective, own)[level] for own in (self._least_measures, worst))
            self.levels[level] = self._integer(low, min(high, MAX_OBJECTIVE), problem.labels()[level])
        return self.levels[level]

    @cached_property
    def _least_measures(self) -> dict[str, int]:
        return measure_bounds(self.relaxed)


class CpModel:
    """A problem's CP-SAT model, with its variables by name. `cp_model` returns one, and `extend` is given one.

    Times are the problem's whole numbers. Those of an operation that is not scheduled may take any value.

    Attributes:
        model: CP-SAT's own `CpModel`, to which you add variables and constraints.
        horizon: The time by which every operation has ended.
        level: The value of each level of the problem's own objective.
        start: By operation, when its work starts.
        end: By operation, when its work ends.
        interval: By operation, the interval from its start to its end. It is absent if the operation is.
        setup: By operation, the length of the setup before it.
        on: By operation and machine, as in `on["A.1", "Mixer"]`: a literal that is true if it runs there. That of a
            machine which is not eligible is always false.
        completion: By job, when its last operation ends. That of a rejected job is 0.
        tardiness: By job, by how much it is late, without its weight. That of a rejected job is 0.
        accepted: By job, a literal that is true unless the job is rejected.
    """

    def __init__(self, shared: Shared) -> None:
        self._shared, data = shared, shared.data
        self._job_number = {job.name: j for j, job in enumerate(data.problem.jobs)}
        self._goals: tuple[Expression, ...] = ()
        self._decisions: Callable[[Any], Batches] | None = None
        self.model: Any = shared.model
        self.horizon: int = shared.horizon
        self.level: Sequence[Expression] = _Levels(len(data.problem.objective), shared.level)
        self.start = self._by_operation(lambda o: shared.span(o)[0])
        self.end = self._by_operation(lambda o: shared.span(o)[1])
        self.interval = self._by_operation(shared.interval)
        self.setup = self._by_operation(shared.setup)
        self.on: Mapping[tuple[str, str], Expression] = _ByName(self._eligible_pairs, self._on)
        self.completion = self._by_job(shared.completion)
        self.tardiness = self._by_job(shared.tardiness)
        self.accepted = self._by_job(shared.is_accepted)

    def minimize(self, *levels: Expression) -> None:
        """Replace the objective.

        Args:
            levels: Linear expressions with whole coefficients, in order of priority. `solve` minimises them in turn.
                A solver of your own sees only the first.
        """
        values.whole(len(levels), "the number of levels", 1, MAX_LEVELS)
        for level in reversed(levels):
            self.model.minimize(level)
            require_whole_objective(self.model)
        self._goals = levels

    def schedule(self, solver: Any) -> Schedule:
        """Read the schedule in a solution, at the solution's own times.

        Args:
            solver: A `CpSolver` that has solved the model, or a solution callback.
        """
        if self._decisions is None:
            raise InputError("inside extend nothing is solved yet; solve returns the schedule")
        try:
            has_solution = len(solver.response_proto.solution) > 0
        except RuntimeError:
            has_solution = False
        if not has_solution:
            raise InputError("the solver holds no solution; let it solve this model, and look at its status")
        return earliest(self._shared.data, self._decisions(solver))

    def _by_operation(self, find: Callable[[int], Expression]) -> Mapping[str, Expression]:
        numbers = self._shared.data.operation_number
        return _ByName(numbers.keys, lambda name: find(_number("operation", name, numbers)))

    def _by_job(self, find: Callable[[int], Expression]) -> Mapping[str, Expression]:
        return _ByName(self._job_number.keys, lambda name: find(_number("job", name, self._job_number)))

    def _eligible_pairs(self) -> Collection[tuple[str, str]]:
        problem, pairs = self._shared.data.problem, np.argwhere(self._shared.relaxed.eligible).tolist()
        return dict.fromkeys((problem.operations[o].name, problem.machines[k].name) for o, k in pairs)

    def _on(self, pair: tuple[str, str]) -> Expression:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f'on is asked for {shown(pair)}; give an operation and a machine, as in on["A", "M1"]')
        data = self._shared.data
        return self._shared.on(
            _number("operation", pair[0], data.operation_number), _number("machine", pair[1], data.machine_number)
        )


def _number(kind: str, name: str, numbers: Mapping[str, int]) -> int:
    if name not in numbers:
        raise unknown(kind, name, numbers)
    return numbers[name]


def require_whole_objective(model: Any) -> None:
    """Refuse an objective with decimals, whose values a result could not hold."""
    if model.proto.has_floating_point_objective():
        raise InputError("the objective has coefficients that are not whole numbers; multiply it until they are")
