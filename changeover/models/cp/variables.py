"""The variables of the CP-SAT model. Each is made with its value in the reference schedule, so a hint is complete."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from changeover.models.solving.levels import Task
from changeover.models.solving.reference import NOWHERE

Expression = Any
"""A variable, a linear expression or a constant."""


class Candidate(NamedTuple):
    """What a maximum may be equal to, with its value in the reference. It counts if all its literals are true."""

    expression: Expression
    value: int
    literals: Sequence[Expression] = ()


class Variables:
    """Which machine runs each operation, and when. Times exist only if something in the task depends on them."""

    def __init__(self, task: Task, extended: Any = None) -> None:
        self.task, self.data, self.reference = task, task.relaxed.data, task.reference
        self.is_extended = extended is not None
        """Whether a user's rules see the times and the measures, which then have to be the true ones."""
        self.model: Any = extended if self.is_extended else cp_model.CpModel()
        self.first_own = len(self.model.proto.variables)
        self._hints: dict[int, int] = {}
        self.true = self.integer(1, 1, 1)
        self.accepted = {j: self.boolean(j not in self.reference.rejected) for j in sorted(self.data.optional)}
        """For each optional job, a literal."""
        self.present = {o: self._present(o) for o in sorted(self.data.dispensable)}
        """For each operation that may be left out, a literal."""
        self.on = [self._machines(o) for o in range(len(task.latest))]
        """For each operation, a literal for each machine that could run it within its window."""
        self.timed = self.is_extended or _needs_times(task)
        self.start: list[Expression] = []
        self.end: list[Expression] = []
        self._intervals: dict[tuple[int, int, int], Expression] = {}
        self._lasts: dict[int, Expression] = {}
        self._sizes: dict[tuple[int, int], Expression] = {}
        for o in range(len(self.on) if self.timed else 0):
            self._times(o)

    def integer(self, low: int, high: int, value: int) -> Expression:
        """A variable. An empty range makes the model infeasible."""
        if low > high:
            self.model.add_bool_or([])
        variable = self.model.new_int_var(int(low), int(max(low, high)), "")
        self._hints[variable.index] = int(value)
        return variable

    def boolean(self, value: bool) -> Expression:
        """A new literal, hinted with its value in the reference."""
        literal = self.model.new_bool_var("")
        self._hints[literal.index] = int(value)
        return literal

    def is_true(self, literal: Expression) -> bool:
        """Whether a literal is true in the reference."""
        return bool(self._hints[literal.index]) if literal.index >= 0 else not self._hints[-1 - literal.index]

    def any_of(self, literals: Sequence[Expression]) -> Expression:
        """A literal that is true if one of these is."""
        if len(literals) == 1:
            return literals[0]
        literal = self.boolean(any(map(self.is_true, literals)))
        self.model.add_bool_or([*literals, ~literal])
        self.model.add_bool_and([~own for own in literals]).only_enforce_if(~literal)
        return literal

    def hint(self, given: Sequence[float] = ()) -> None:
        """Give the solver every variable's value, the constants that OR-Tools has made included.

        Those of the variables that an extended model had before are `given`.
        """
        self.model.clear_hints()
        proto, hints = self.model.proto, dict(enumerate(given)) | self._hints
        indices = range(len(proto.variables))
        proto.solution_hint.vars.extend(indices)
        proto.solution_hint.values.extend([hints[k] if k in hints else proto.variables[k].domain[0] for k in indices])

    def if_present(self, *operations: int) -> list[Expression]:
        """The literals under which all of these are scheduled."""
        return [self.present[o] for o in operations if o in self.present]

    def _present(self, o: int) -> Expression:
        jobs, value = [self.accepted[j] for j in self.data.jobs_of[o]], self.reference.machine[o] != NOWHERE
        literal = jobs[0] if len(jobs) == 1 else self.boolean(value)
        if len(jobs) > 1:
            self.model.add_max_equality(literal, jobs)
        if o in self.task.fixed:
            self.model.add(literal == value)
        return literal

    def _machines(self, o: int) -> dict[int, Expression]:
        task, chosen = self.task, self.reference.machine[o]
        machines = np.flatnonzero(task.ends[o] <= task.latest[o]).tolist()
        machines = [k for k in machines if k == chosen or o not in task.fixed]
        only = self.present.get(o, self.true)
        literals = {k: only if len(machines) == 1 else self.boolean(k == chosen) for k in machines}
        self.model.add_exactly_one([*literals.values(), *(~present for present in self.if_present(o))])
        return literals

    def _times(self, o: int) -> None:
        soonest, latest = min(self.task.ends[o].tolist()), self.task.latest[o]
        durations = {k: int(self.data.duration[o, k]) for k in self.on[o]}
        starts = [self.earliest_start(o, k) for k in durations]
        shortest = min(durations.values(), default=0)
        if o in self.present and not durations:
            self.start.append(never := self.integer(0, 0, 0))
            self.end.append(never)
            return
        is_rigid = len(set(durations.values())) == 1 and not any(self.stretches(o, k) for k in durations)
        if self.reference.machine[o] == NOWHERE:  # Any times will do that the variables can take.
            self.reference.start[o] = min(starts)
            self.reference.end[o] = min(starts) + shortest if is_rigid else soonest
        start = self.integer(min(starts, default=0), latest - shortest, self.reference.start[o])
        self.start.append(start)
        if is_rigid:
            self.end.append(start + shortest)
        else:
            self.end.append(self.integer(soonest, latest, self.reference.end[o]))
            if not any(self.stretches(o, k) for k in durations):
                work = sum(time * self.on[o][k] for k, time in durations.items())
                self.model.add(self.end[o] == start + work).only_enforce_if(self.if_present(o))
                return
            for k, duration in durations.items():
                if not self.stretches(o, k):
                    self.model.add(self.end[o] == start + duration).only_enforce_if(self.on[o][k])

    def earliest_start(self, o: int, k: int) -> int:
        """No operation starts on the machine before this."""
        relaxed = self.task.relaxed
        if self.pauses(o, k):
            return int(max(self.task.earliest[o], relaxed.available[k]))
        return int(self.task.ends[o, k] - relaxed.duration[o, k])

    def pauses(self, o: int, k: int) -> bool:
        """Whether downtime can stretch the operation on this machine."""
        problem = self.data.problem
        takes_time = self.data.duration[o, k] or self.data.parallel[k] or problem.operations[o].modes
        return bool(problem.operations[o].pausable and problem.machines[k].downtime and takes_time)

    def stretches(self, o: int, k: int) -> bool:
        """Whether it may take longer on this machine than its duration."""
        return self.data.parallel[k] or self.pauses(o, k) or self.is_elastic(o)

    def is_elastic(self, o: int) -> bool:
        """Whether its time depends on its mode, or on the breaks of what it holds."""
        operation, breaks = self.data.problem.operations[o], self.data.ways.breaks
        return bool(
            operation.modes or (operation.pausable and breaks and not breaks.keys().isdisjoint(operation.may_hold()))
        )

    def lasts(self, o: int) -> Expression:
        """A literal: whether the operation takes any time."""
        if o not in self._lasts:
            self._lasts[o] = self.boolean(self.reference.end[o] > self.reference.start[o])
            self.model.add(self.end[o] == self.start[o]).only_enforce_if(~self._lasts[o])
        return self._lasts[o]

    def interval(self, o: int, k: int, present: Expression | None = None) -> Expression:
        """An operation's interval, which is present if it runs on machine `k`.

        A literal that implies this may be given as `present` instead.
        """
        present, duration = self.on[o][k] if present is None else present, int(self.data.duration[o, k])
        if (key := (o, k, present.index)) not in self._intervals:
            if self.stretches(o, k):
                interval = self.model.new_optional_interval_var(
                    self.start[o], self._size(o, k), self.end[o], present, ""
                )
            else:
                interval = self.model.new_optional_fixed_size_interval_var(self.start[o], duration, present, "")
            self._intervals[key] = interval
        return self._intervals[key]

    def _size(self, o: int, k: int) -> Expression:
        if (o, k) not in self._sizes:
            duration, reference = int(self.data.duration[o, k]), self.reference
            value = reference.end[o] - reference.start[o] if reference.machine[o] == k else duration
            self._sizes[o, k] = self.integer(duration, self.task.latest[o], value)
        return self._sizes[o, k]

    def attain(self, maximum: Expression, candidates: Sequence[Candidate]) -> None:
        """In an extended model, make a maximum exact: it is no more than some candidate that counts."""
        if not self.is_extended:
            return
        picks = []
        for expression, value, literals in candidates:
            is_attained = value >= self._hints[maximum.index] and all(map(self.is_true, literals))
            picks.append(pick := self.boolean(is_attained))
            self.model.add(maximum <= expression).only_enforce_if(pick)
            self.model.add_bool_and(literals).only_enforce_if(pick)
        self.model.add_bool_or(picks)

    def total(self, literals: Sequence[Expression], values: Sequence[int]) -> Expression:
        """A weighted sum."""
        return cp_model.LinearExpr.weighted_sum(literals, values)


def _needs_times(task: Task) -> bool:
    """Whether the model needs variables for times.

    If it does not, a machine's span is the sum of its times, and circuits with their loads say it all.
    """
    data, problem = task.relaxed.data, task.relaxed.data.problem
    measures = {measure for level in problem.objective[: task.level + 1] for measure in level}
    return bool(
        measures - {"makespan", "total_setup"}
        or task.fixed
        or task.windows
        or data.decides_times
        or problem.commitments
        or data.release.any()
        or any(data.predecessors)
        or any(machine.downtime for machine in problem.machines)
        or any(job.deadline is not None for job in problem.jobs)
    )
