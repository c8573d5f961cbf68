"""The CP-SAT model of one task: its machines, what ties them together, and its objective."""

from collections.abc import Callable
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from changeover.core.schedules.timing import Batches, TimedBatches
from changeover.models.cp.machines import Line
from changeover.models.cp.ovens import Oven
from changeover.models.cp.resources import Resources
from changeover.models.cp.variables import Expression, Variables
from changeover.models.levels import Task


class _Lateness(NamedTuple):
    """The lateness of a job with a due date: in the reference, in the model, and at the least and the most."""

    weight: int
    value: int
    variable: Expression
    low: int
    high: int


class IntervalModel:
    """Builds only what the task needs: no circuit without setups, no times unless something depends on them."""

    def __init__(self, task: Task, tick: Callable[[], None]) -> None:
        self.v = v = Variables(task)
        self.model, self.data = v.model, v.data
        self.lines = [(Oven if parallel else Line)(v, k, tick) for k, parallel in enumerate(self.data.parallel)]
        self._resources = Resources(v, self.lines if self.data.resources else ())
        self._ranks: dict[int, Expression] = {}
        self._order()
        levels = self.data.problem.objective[: task.level + 1]
        self._completions: dict[int, Expression] = {}
        names = dict.fromkeys(measure for level in levels for measure in level)
        measures = {name: getattr(self, f"_{name}")() for name in names}
        values = [sum(factor * measures[measure] for measure, factor in level.items()) for level in levels]
        if (priced := self.data.commitments.level) < len(values) and self.data.places:
            values[priced] += self.data.commitments.move_cost * self._moved()
        for o, start in self.data.pins.items():
            self.model.add(v.start[o] == start)
        for value, cap in zip(values, task.caps, strict=False):
            self.model.add(value <= cap)
        self.model.minimize(values[-1])
        if task.warm:
            v.hint()

    def _order(self) -> None:
        """Precedence with its lags, and the order of fixed operations."""
        v, data = self.v, self.data
        pairs = [(before, o) for o, predecessors in enumerate(data.predecessors) for before in predecessors]
        for before, o in pairs:
            self.model.add(v.start[o] >= v.end[before] + data.least_lag(before, o))
        for (before, o), lag in data.lags.items():
            if lag.max is not None:
                self.model.add(v.start[o] <= v.end[before] + lag.max)
        for parallel, chain in zip(data.parallel, v.task.chains(), strict=True):
            for before, o in pairwise(chain):
                self.model.add(v.start[o] >= (v.start if parallel else v.end)[before])
                if parallel:
                    self.model.add(v.end[o] >= v.end[before])
                if not parallel or data.duration[[before, o], v.reference.machine[o]].max() == 0:
                    pairs.append((before, o))
        instant = {o for o, shortest in enumerate(v.task.relaxed.shortest) if shortest == 0}
        if not pairs or not instant:
            return
        # Operations that take no time could wait for each other in a circle. Ranks forbid that.
        graph = TopologicalSorter(dict(enumerate(data.predecessors)))
        for sequence in v.reference.chained:
            for before, o in pairwise(sequence):
                graph.add(o, before)
        self._ranks = {o: v.integer(0, len(v.on), rank) for rank, o in enumerate(graph.static_order()) if o in instant}
        arcs = [(arc.before, arc.after, arc.literal) for line in self.lines for arc in line.arcs]
        for i, j, literal in arcs + [(before, o, v.true) for before, o in pairs]:
            if i is not None and j is not None and {i, j} <= instant:
                self.model.add(self._ranks[j] > self._ranks[i]).only_enforce_if(literal)

    def _moved(self) -> Expression:
        """An operation stays if it keeps its machine, and starts after all that stood before it there and stay."""
        v, data, moved = self.v, self.data, len(self.data.places)
        lines: dict[int, list[int]] = {}
        for o in sorted(data.places, key=data.places.__getitem__):
            lines.setdefault(data.places[o][0], []).append(o)
        for k, line in lines.items():
            unmoved, free, free_value = set(data.unmoved(k, v.reference.sequences[k])), 0, 0
            most = max(0, *(v.task.latest[o] for o in line))
            # The members of an oven's batch can stand in any order.
            times, values = (v.start, v.reference.start) if data.parallel[k] else (v.end, v.reference.end)
            for o in (o for o in line if k in v.on[o]):
                stays = v.boolean(o in unmoved)
                self.model.add_implication(stays, v.on[o][k])
                self.model.add(v.start[o] >= free).only_enforce_if(stays)
                free_value = values[o] if o in unmoved else free_value
                before, free = free, v.integer(0, most, free_value)
                self.model.add(free >= before)
                self.model.add(free >= times[o]).only_enforce_if(stays)
                moved -= stays
        return moved

    def _completion(self, j: int) -> tuple[Expression, int, int]:
        """A job's completion, and its least and greatest value."""
        v, operations = self.v, self.data.operations_of[j]
        low, high = int(v.task.relaxed.completions[j]), max(v.task.latest[o] for o in operations)
        if j not in self._completions:
            inner = {before for o in operations for before in self.data.predecessors[o]}
            ends = [v.end[o] for o in operations if o not in inner]
            self._completions[j] = ends[0] if len(ends) == 1 else v.integer(low, high, v.reference.completion[j])
            if len(ends) > 1:
                self.model.add_max_equality(self._completions[j], ends)
        return self._completions[j], low, high

    def _dated(self) -> list[_Lateness]:
        rows = []
        for j, job in enumerate(self.data.problem.jobs):
            if job.due is not None:
                end, low, high = self._completion(j)
                value = self.v.reference.completion[j]
                rows.append(_Lateness(job.weight, *(time - job.due for time in (value, end, low, high))))
        return rows

    def _makespan(self) -> Expression:
        v = self.v
        longest_final = max((int(times.final.max()) for times in self.data.setups if times), default=0)
        most = max(0, *v.task.latest) + longest_final
        if longest_final:
            most = max([most] + [line.clock.stops[-1][1] + longest_final for line in self.lines if line.clock.stops])
        makespan = v.integer(0, most, v.reference.measures["makespan"])
        for o, end in enumerate(v.end):
            if not self.data.successors[o]:
                self.model.add(makespan >= end)
        for line in self.lines:
            line.bound_makespan(makespan, most)
        self._resources.bound_makespan(makespan)
        return makespan

    def _total_tardiness(self) -> Expression:
        total = 0
        for weight, value, lateness, low, high in self._dated():
            if weight and high > 0:
                tardiness = self.v.integer(max(0, low), high, max(0, value))
                self.model.add(tardiness >= lateness)
                total += weight * tardiness
        return total

    def _total_completion(self) -> Expression:
        return sum(job.weight * self._completion(j)[0] for j, job in enumerate(self.data.problem.jobs))

    def _max_lateness(self) -> Expression:
        rows = self._dated()
        low, high = max((row.low for row in rows), default=0), max((row.high for row in rows), default=0)
        latest = self.v.integer(low, high, self.v.reference.measures["max_lateness"])
        for row in rows:
            self.model.add(latest >= row.variable)
        return latest

    def _tardy_jobs(self) -> Expression:
        total = 0
        for weight, value, lateness, _, _ in self._dated():
            late = self.v.boolean(value > 0)
            self.model.add(lateness <= 0).only_enforce_if(~late)
            total += weight * late
        return total

    def _total_setup(self) -> Expression:
        return sum(line.setups(line.arcs) for line in self.lines)

    def batches(self, solver: Any) -> Batches:
        """The decisions in a solver's or a callback's present solution."""
        v, solution = self.v, list(solver.response_proto.solution)

        def position(o: int) -> tuple[int, ...]:
            times = (solver.value(v.start[o]), solver.value(v.end[o])) if v.timed else ()
            return (*times, solver.value(self._ranks.get(o, 0)), self.data.places.get(o, (0, 0))[1])

        batches = [
            line.batches(solution)
            if line.circuit
            else [[o] for o in sorted((o for o, present in line.on.items() if solution[present.index]), key=position)]
            for line in self.lines
        ]
        if not self.data.coupled:
            return batches
        setup_starts = [0] * len(v.start)
        for line in (line for line in self.lines if line.begins and self.data.needs(line.k, None)):
            for o in (o for batch in batches[line.k] for o in batch):
                setup_starts[o] = solver.value(line.begins[o])
        return TimedBatches(batches, setup_starts, [solver.value(start) for start in v.start])
