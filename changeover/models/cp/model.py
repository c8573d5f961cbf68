"""The CP-SAT model of one task: its machines, what ties them together, and its objective."""

from collections.abc import Callable
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any

from changeover.core.schedules.timing import Batches, TimedBatches
from changeover.models.cp.job_order import JobOrder
from changeover.models.cp.machines import Line
from changeover.models.cp.measures import Measures
from changeover.models.cp.ovens import Oven
from changeover.models.cp.overlaps import overlap
from changeover.models.cp.resources import Resources
from changeover.models.cp.supplies import limit_materials
from changeover.models.cp.variables import Expression, Variables
from changeover.models.solving.levels import Task
from changeover.models.solving.reference import NOWHERE


class PlantModel:
    """Builds only what the task needs: no circuit without setups, no times unless something depends on them."""

    def __init__(self, task: Task, tick: Callable[[], None], extended: Any = None) -> None:
        """Build the model, into the `extended` one if there is one. The rules of that one may speak of any time."""
        self.v = v = Variables(task, extended)
        self.model, self.data = v.model, v.data
        self.lines = [(Oven if parallel else Line)(v, k, tick) for k, parallel in enumerate(self.data.parallel)]
        resources = Resources(v, self.lines if self.data.resources else ())
        self._ranks: dict[int, Expression] = {}
        self._order()
        self._same_machines()
        if self.data.problem.same_order:
            JobOrder(v, self.lines)
        limit_materials(v, self.lines)
        self._optional_deadlines()
        for o, start in self.data.pins.items():
            self.model.add(v.start[o] == start).only_enforce_if(v.if_present(o))
        self._stated, self._measures = Measures(v, self.lines, resources), dict[str, Expression]()
        self.objective: Expression = 0

    def level(self, level: int) -> Expression:
        """The value of a level of the problem's objective, with the cost of moves if it has that."""
        terms, commitments = self.data.problem.objective[level], self.data.commitments
        self._measures |= {name: getattr(self._stated, name)() for name in terms if name not in self._measures}
        value = sum(factor * self._measures[measure] for measure, factor in terms.items())
        return (
            value + commitments.move_cost * self._moved() if level == commitments.level and self.data.places else value
        )

    def minimise(self, objective: Expression) -> None:
        """Set the objective."""
        self.objective = objective
        self.model.minimize(objective)

    def _optional_deadlines(self) -> None:
        """Add the deadlines of optional jobs. The windows hold all other deadlines."""
        for j, accepted in self.v.accepted.items():
            for o in self.data.operations_of[j] if (deadline := self.data.problem.jobs[j].deadline) is not None else ():
                self.model.add(self.v.end[o] <= deadline).only_enforce_if(accepted)

    def _same_machines(self) -> None:
        v = self.v
        for first, second in self.data.tied:
            for k, literal in v.on[first].items():
                there = [v.on[second][k]] if k in v.on[second] else []
                self.model.add_bool_or(there).only_enforce_if(literal, *v.if_present(second))

    def _order(self) -> None:
        """Precedence with its lags, and the order of fixed operations."""
        v, data = self.v, self.data
        pairs = [(before, o) for o, predecessors in enumerate(data.predecessors) for before in predecessors]
        for before, o in data.transfers:
            overlap(v, self.lines, before, o)
        for before, o in (pair for pair in pairs if pair not in data.transfers):
            self.model.add(v.start[o] >= v.end[before] + data.least_lag(before, o)).only_enforce_if(
                v.if_present(before, o)
            )
        for (before, o), lag in data.lags.items():
            if lag.max is not None:
                self.model.add(v.start[o] <= v.end[before] + lag.max).only_enforce_if(v.if_present(before, o))
        for parallel, unlimited, chain in zip(data.parallel, data.unlimited, v.task.chains(), strict=True):
            for before, o in () if unlimited else pairwise(chain):
                self.model.add(v.start[o] >= (v.start if parallel else v.end)[before])
                if parallel:
                    self.model.add(v.end[o] >= v.end[before])
                if not parallel or data.duration[[before, o], v.reference.machine[o]].max() == 0:
                    pairs.append((before, o))
        instant = {o for o, shortest in enumerate(v.task.relaxed.shortest) if shortest == 0}
        if not pairs or not instant:
            return
        # Operations that take no time could wait for each other in a circle. Ranks forbid that.
        graph = TopologicalSorter(
            {o: own * (v.reference.machine[o] != NOWHERE) for o, own in enumerate(data.predecessors)}
        )
        for sequence in (own for k, own in enumerate(v.reference.chained) if not data.unlimited[k]):
            for before, o in pairwise(sequence):
                graph.add(o, before)
        self._ranks = {o: v.integer(0, len(v.on), rank) for rank, o in enumerate(graph.static_order()) if o in instant}
        arcs = [(arc.before, arc.after, arc.literal) for line in self.lines for arc in line.arcs]
        for i, j, literal in arcs + [(before, o, v.true) for before, o in pairs]:
            if i is not None and j is not None and {i, j} <= instant:
                self.model.add(self._ranks[j] > self._ranks[i]).only_enforce_if(literal, *v.if_present(i, j))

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
        if not (self.data.decides_times or v.is_extended):
            return batches
        setup_starts, ways = [0] * len(v.start), {}
        for line, o in ((own, o) for own in self.lines for batch in batches[own.k] for o in batch):
            if line.times_setups:
                setup_starts[o] = solver.value(line.begins.get(o, v.start[o]))
            if self.data.ways.differ:
                ways[o] = line.way(o, solution)
        rejected = [j for j, accepted in v.accepted.items() if not solution[accepted.index]]
        left_out = self.data.left_out(rejected)
        starts = [0 if o in left_out else solver.value(start) for o, start in enumerate(v.start)]
        return TimedBatches(batches, setup_starts, starts, rejected, ways)


class IntervalModel(PlantModel):
    """The model of one task, which minimises one of the problem's own levels."""

    def __init__(self, task: Task, tick: Callable[[], None]) -> None:
        super().__init__(task, tick)
        values = [self.level(level) for level in range(task.level + 1)]
        for value, cap in zip(values, task.caps, strict=False):
            self.model.add(value <= cap)
        self.minimise(values[-1])
        if task.warm:
            self.v.hint()
