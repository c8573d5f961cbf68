"""`same_order` in the CP-SAT model: each job has a rank, which rises along every machine."""

from collections.abc import Sequence
from itertools import pairwise

from changeover.core.schedules.job_order import job_order
from changeover.models.cp.machines import Line
from changeover.models.cp.variables import Expression, Variables


class JobOrder:
    """A machine with a circuit says it by its arcs, and any other by a literal for each pair of jobs."""

    def __init__(self, v: Variables, lines: Sequence[Line]) -> None:
        self._v, data = v, v.data
        turns = [min(v.reference.start[o] for o in own) for own in data.operations_of]
        order = job_order(data, v.reference.sequences, turns) or range(len(turns))
        self._values = {j: rank for rank, j in enumerate(order)}
        self._ranks = [v.integer(0, len(turns) - 1, self._values[j]) for j in range(len(turns))]
        self._job, self._before = [jobs[0] for jobs in data.jobs_of], dict[tuple[int, int], Expression]()
        for line, chain in zip(lines, v.task.chains(), strict=True):
            if line.circuit:
                for arc in (arc for arc in line.arcs if arc.before is not None and arc.after is not None):
                    self._rises(arc.before or 0, arc.after or 0, [arc.literal])
            elif not line.machine.unlimited:
                for before, after in pairwise(chain):
                    self._rises(before, after, [])
                self._pairs(line)

    def _rises(self, before: int, after: int, literals: Sequence[Expression]) -> None:
        if (first := self._job[before]) != (second := self._job[after]):
            self._v.model.add(self._ranks[first] < self._ranks[second]).only_enforce_if(literals)

    def _pairs(self, line: Line) -> None:
        v = self._v
        for o in (o for o in line.on if o not in v.task.fixed):
            line.tick()
            for other in (
                own for own in line.on if self._job[own] != self._job[o] and (own < o or own in v.task.fixed)
            ):
                goes_first, both = self._goes_first(o, other), (line.on[o], line.on[other])
                v.model.add(v.end[o] <= v.start[other]).only_enforce_if(goes_first, *both)
                v.model.add(v.end[other] <= v.start[o]).only_enforce_if(~goes_first, *both)

    def _goes_first(self, o: int, other: int) -> Expression:
        """A literal: whether one operation's job stands before the other's."""
        first, second = self._job[o], self._job[other]
        if first > second:
            return ~self._goes_first(other, o)
        if (first, second) not in self._before:
            literal = self._before[first, second] = self._v.boolean(self._values[first] < self._values[second])
            self._rises(o, other, [literal])
            self._rises(other, o, [~literal])
        return self._before[first, second]
