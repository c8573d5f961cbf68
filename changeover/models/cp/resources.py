"""Resources in the CP-SAT model: one cumulative constraint each, over what operations and setups hold."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.schedules.timing import Calendar
from changeover.models.cp.machines import Line
from changeover.models.cp.variables import Expression, Variables


class _Span(NamedTuple):
    """A start and an end, their values in the reference, and the least and the most that they can be."""

    start: Expression
    end: Expression
    start_value: int
    end_value: int
    low: int
    high: int


class Resources:
    """Work that pauses holds nothing during a stop, so it has an interval for each stretch between two stops."""

    def __init__(self, v: Variables, lines: Sequence[Line]) -> None:
        self._v = v
        held: list[list[tuple[Expression, int]]] = [[] for _ in v.data.resources]
        self._work: list[list[tuple[Expression, int]]] = [[] for _ in held]
        for line in lines:
            crew = v.data.needs(line.k, None)
            for o, present in line.on.items():
                line.tick()
                if needs := v.data.needs(line.k, o):
                    intervals = self._of_work(line, o)
                    for r, amount in needs.items():
                        held[r] += [(interval, amount) for interval in intervals]
                        self._work[r].append((present, amount * line.duration[o]))
                if crew and o in line.begins:
                    intervals = list(self._between_stops(line, self._setup(line, o), present))
                    for r, amount in crew.items():
                        held[r] += [(interval, amount) for interval in intervals]
            for r, amount in crew.items():
                self._work[r] += [(arc.literal, amount * arc.setup) for arc in line.arcs if arc.after is not None]
        for r, own in enumerate(held):
            self._limit(r, own)

    def _of_work(self, line: Line, o: int) -> list[Expression]:
        v, k = self._v, line.k
        if not v.pauses(o, k):
            return [v.interval(o, k)]
        reference, low = v.reference, v.earliest_start(o, k)
        span = _Span(v.start[o], v.end[o], reference.start[o], reference.end[o], low, v.task.latest[o])
        return list(self._between_stops(line, span, line.on[o]))

    def _setup(self, line: Line, o: int) -> _Span:
        v, low, high = self._v, line.machine.available_from, self._v.task.latest[o]
        begins, setup = line.begins_value(o), v.reference.setup[o] * (v.reference.machine[o] == line.k)
        value = Calendar(line.clock.stops).pause(begins, setup)[1]
        ends = v.integer(min(low, high), high, value)
        reading = line.clock.read(ends, min(low, high), high, value, line.on[o])
        v.model.add(reading == line.work_begins[o] + line.setups(line.entering[o])).only_enforce_if(line.on[o])
        v.model.add(ends >= line.begins[o])
        return _Span(line.begins[o], ends, begins, value, low, high)

    def _between_stops(self, line: Line, span: _Span, present: Expression) -> Iterator[Expression]:
        v, stretches = self._v, list(Calendar(line.clock.stops).spans(span.low, span.high))
        for low, high in stretches:
            times, values = [span.start, span.end], [span.start_value, span.end_value]
            if stretches != [(span.low, span.high)]:
                times = [self._clamped(time, value, low, high, span) for time, value in zip(times, values, strict=True)]
                values = [min(high, max(low, value)) for value in values]
            size = v.integer(0, high - low, max(0, min(high - low, values[1] - values[0])))
            yield v.model.new_optional_interval_var(times[0], size, times[1], present, "")

    def _clamped(self, time: Expression, value: int, low: int, high: int, span: _Span) -> Expression:
        v = self._v
        raised, clamped = v.integer(low, span.high, max(low, value)), v.integer(low, high, min(high, max(low, value)))
        v.model.add_max_equality(raised, [time, low])
        v.model.add_min_equality(clamped, [raised, high])
        return clamped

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
