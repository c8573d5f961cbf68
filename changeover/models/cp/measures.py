"""The measures in the CP-SAT model, one method each.

Each is at least its true value, and can be that. In an extended model it is exactly that.
"""

from collections.abc import Sequence
from typing import NamedTuple

from changeover.core.problems.parts.items import Job
from changeover.models.cp.machines import Line
from changeover.models.cp.resources import Resources
from changeover.models.cp.variables import Candidate, Expression, Variables


class _Time(NamedTuple):
    """A job's completion or lateness: in the reference, in the model, and at the least and the most."""

    job: Job
    value: int
    variable: Expression
    low: int
    high: int
    accepted: list[Expression]
    """The literal under which it counts, if the job is optional."""
    counts: bool
    """Whether it does so in the reference."""


class Measures:
    """The expressions for the measures, over the variables and the machines of one model."""

    def __init__(self, v: Variables, lines: Sequence[Line], resources: Resources) -> None:
        self.v, self.model, self.data, self._lines, self._resources = v, v.model, v.data, lines, resources
        self._completions: dict[int, _Time] = {}

    def _completion(self, j: int) -> _Time:
        if j not in self._completions:
            v, operations, finals = self.v, self.data.operations_of[j], self.data.final_operations(j)
            accepted = [v.accepted[j]] if j in v.accepted else []
            low, high = int(v.task.relaxed.completions[j]), max(v.task.latest[o] for o in operations)
            if accepted:
                low, high = 0, max(0, high)
            value, variable = max(v.reference.end[o] for o in finals), v.end[finals[0]]
            if len(finals) > 1:
                variable = v.integer(low, high, value)
                self.model.add_max_equality(variable, [v.end[o] for o in finals])
            counts = j not in v.reference.rejected
            self._completions[j] = _Time(self.data.problem.jobs[j], value, variable, low, high, accepted, counts)
        return self._completions[j]

    def _latenesses(self) -> list[_Time]:
        rows = [(self._completion(j), job.due) for j, job in enumerate(self.data.problem.jobs) if job.due is not None]
        return [
            row._replace(value=row.value - due, variable=row.variable - due, low=row.low - due, high=row.high - due)
            for row, due in rows
        ]

    def _positive_part(self, row: _Time) -> Expression:
        """The positive part of a time, or 0 for a rejected job."""
        part = self.v.integer(0 if row.accepted else max(0, row.low), row.high, max(0, row.value) * row.counts)
        if self.v.is_extended and not row.accepted:
            self.model.add_max_equality(part, [row.variable, 0])
        else:
            self.model.add(part >= row.variable).only_enforce_if(row.accepted)
            self.v.attain(part, [Candidate(row.variable, row.value, row.accepted), Candidate(0, 0)])
        return part

    def makespan(self) -> Expression:
        """The latest end on any machine, final setups included."""
        v = self.v
        longest_final = max((int(times.final.max()) for times in self.data.setups if times), default=0)
        most = max(0, *v.task.latest) + longest_final
        if longest_final:
            most = max([most] + [line.clock.stops[-1][1] + longest_final for line in self._lines if line.clock.stops])
        makespan = v.integer(0, most, v.reference.measures["makespan"])
        ends = [
            Candidate(end, v.reference.end[o], v.if_present(o))
            for o, end in enumerate(v.end)
            if not any(self.data.implies(o, successor) for successor in self.data.successors[o])
        ]
        for end in ends:
            self.model.add(makespan >= end.expression).only_enforce_if(end.literals)
        ends += [last for line in self._lines if (last := line.bound_makespan(makespan, most))]
        self._resources.bound_makespan(makespan)
        v.attain(makespan, [*ends, Candidate(0, 0)])
        return makespan

    def total_tardiness(self) -> Expression:
        """The sum of the jobs' tardiness, each times its weight."""
        return sum(
            row.job.weight * self._positive_part(row) for row in self._latenesses() if row.job.weight and row.high > 0
        )

    def total_earliness(self) -> Expression:
        """The sum of the jobs' earliness, each times its earliness weight."""
        rows = (row for row in self._latenesses() if row.job.earliness_weight and row.low < 0)
        early = (row._replace(value=-row.value, variable=-row.variable, low=-row.high, high=-row.low) for row in rows)
        return sum(row.job.earliness_weight * self._positive_part(row) for row in early)

    def total_completion(self) -> Expression:
        """The sum of the jobs' completion times, each times its weight."""
        rows = map(self._completion, range(len(self.data.problem.jobs)))
        return sum(row.job.weight * (self._positive_part(row) if row.accepted else row.variable) for row in rows)

    def max_lateness(self) -> Expression:
        """The largest lateness, which is 0 where no job with a due date is accepted."""
        rows = self._latenesses()
        lows, highs = [row.low for row in rows if not row.accepted], [row.high for row in rows]
        low, high = (max(lows), max(highs)) if lows else (min([0, *(row.low for row in rows)]), max([0, *highs]))
        latest = self.v.integer(low, high, self.v.reference.measures["max_lateness"])
        for row in rows:
            self.model.add(latest >= row.variable).only_enforce_if(row.accepted)
        candidates = [Candidate(row.variable, row.value, row.accepted) for row in rows]
        if not lows:
            candidates.append(Candidate(0, 0, [~row.accepted[0] for row in rows]))
            self.model.add(latest >= 0).only_enforce_if(candidates[-1].literals)
        self.v.attain(latest, candidates)
        return latest

    def max_tardiness(self) -> Expression:
        """The greatest tardiness of any job, without weights."""
        rows = self._latenesses()
        most = max([0, *(row.high for row in rows)])
        latest = self.v.integer(0, most, self.v.reference.measures["max_tardiness"])
        for row in rows:
            self.model.add(latest >= row.variable).only_enforce_if(row.accepted)
        self.v.attain(latest, [Candidate(0, 0), *(Candidate(row.variable, row.value, row.accepted) for row in rows)])
        return latest

    def tardy_jobs(self) -> Expression:
        """The sum of the weights of the jobs that are late."""
        total = 0
        for row in self._latenesses():
            late = self.v.boolean(row.value > 0 and row.counts)
            self.model.add(row.variable <= 0).only_enforce_if(~late, *row.accepted)
            if self.v.is_extended:
                self.model.add(row.variable > 0).only_enforce_if(late)
                self.model.add_bool_and(row.accepted).only_enforce_if(late)
            total += row.job.weight * late
        return total

    def total_setup(self) -> Expression:
        """The sum of all setup times, final setups included."""
        return sum(line.setups(line.arcs) for line in self._lines)

    def total_cost(self) -> Expression:
        """The cost of the work, of the changeovers, and of the rejected jobs."""
        v, jobs = self.v, self.data.problem.jobs
        work = [pair for line in self._lines for pair in line.costs()]
        rejections = [(~accepted, jobs[j].rejection_cost or 0) for j, accepted in v.accepted.items()]
        terms = [(literal, cost) for literal, cost in work + rejections if cost]
        return v.total([literal for literal, _ in terms], [cost for _, cost in terms])
