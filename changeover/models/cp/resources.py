"""Resources in the CP-SAT model: one cumulative constraint each, over what operations and setups hold."""

from collections.abc import Sequence
from itertools import pairwise

from changeover.core.limits import MAX_OBJECTIVE
from changeover.models.cp.machines import Line
from changeover.models.cp.spans import Stretch, intervals_of
from changeover.models.cp.variables import Expression, Variables
from changeover.models.cp.ways import Claim


class Resources:
    """Work that pauses holds nothing during a stop, so it has an interval for each stretch between two stops."""

    def __init__(self, v: Variables, lines: Sequence[Line]) -> None:
        self._v = v
        self._held: list[list[tuple[Expression, int]]] = [[] for _ in v.data.resources]
        self._work: list[list[tuple[Expression, int]]] = [[] for _ in v.data.resources]
        for line in lines:
            for o, options in line.options.items():
                line.tick()
                if options.claims:
                    self._hold(line, o, options.claims, line.stretches(o))
                for name, amount, literal in options.claims:
                    self._work[v.data.resource_number[name]].append((literal, amount * line.duration[o]))
                if options.setup_claims and o in line.begins:
                    self._hold(line, o, options.setup_claims, line.setup_stretches[o])
            for r, amount in v.data.needs(line.k, None).items():
                self._work[r] += [(arc.literal, amount * arc.setup) for arc in line.arcs if arc.after is not None]
        for r, own in enumerate(self._held):
            self._limit(r, own)

    def _hold(self, line: Line, o: int, claims: Sequence[Claim], stretches: Sequence[Stretch] | None) -> None:
        """Add the intervals in which an operation holds what it claims.

        `stretches` is None for work that never pauses.
        """
        v, intervals = self._v, dict[int, list[Expression]]()
        for name, amount, literal in claims:
            if literal.index not in intervals:
                whole = stretches is None
                intervals[literal.index] = (
                    [v.interval(o, line.k, literal)] if whole else intervals_of(v, stretches or (), literal)
                )
            self._held[v.data.resource_number[name]] += [(interval, amount) for interval in intervals[literal.index]]

    def _limit(self, r: int, held: list[tuple[Expression, int]]) -> None:
        v, resource = self._v, self._v.data.resources[r]
        peak, horizon = resource.peak, max(v.task.latest) + 1
        for (start, capacity), (end, _) in pairwise([*resource.changes().items(), (horizon, 0)]):
            if capacity < peak and start < min(end, horizon):
                held.append(
                    (v.model.new_fixed_size_interval_var(start, min(end, horizon) - start, ""), peak - capacity)
                )
        v.model.add_cumulative([interval for interval, _ in held], [amount for _, amount in held], peak)

    def bound_makespan(self, makespan: Expression) -> None:
        """No resource does more work than it has time for."""
        for resource, work in zip(self._v.data.resources, self._work, strict=True):
            if 0 < sum(amount for _, amount in work) <= MAX_OBJECTIVE:
                total = self._v.total([literal for literal, _ in work], [amount for _, amount in work])
                self._v.model.add(total <= resource.peak * makespan)
