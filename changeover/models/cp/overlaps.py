"""Lots that move on in parts, in the CP-SAT model."""

from collections.abc import Sequence

from changeover.core.problems.parts.items import Lag
from changeover.core.schedules.timing import first_part_done
from changeover.models.cp.machines import Line
from changeover.models.cp.spans import Span, stretches_of, worked
from changeover.models.cp.variables import Expression, Variables
from changeover.models.solving.reference import NOWHERE


def overlap(v: Variables, lines: Sequence[Line], before: int, o: int) -> None:
    """An operation starts after its predecessor's first part, and works on the last after that has ended."""
    lag, both = v.data.lags[before, o], v.if_present(before, o)
    if not (v.on[before] and v.on[o]):
        return
    passed = _first_part(v, lines, before, lag)
    v.model.add(v.start[o] >= passed + lag.min).only_enforce_if(both)
    for line in (lines[k] for k in v.on[o]):
        if o in line.begins and line.setups_wait:
            v.model.add(line.begins[o] >= passed).only_enforce_if(line.on[o], *both)
        _last_part(v, line, before, o, lag)


def _share(line: Line, o: int, lag: Lag, is_first: bool) -> Expression:
    options = line.options[o]
    times = [lag.first_part(time) if is_first else lag.last_part(time) for time in options.durations.values()]
    return line.v.total(list(options.modes.values()), times)


def _first_part(v: Variables, lines: Sequence[Line], o: int, lag: Lag) -> Expression:
    """A time by which it is done."""
    reference, high = v.reference, v.task.latest[o]
    k, low = reference.machine[o], min(v.earliest_start(o, k) for k in v.on[o])
    value = reference.start[o]
    if k != NOWHERE:
        batch = {own: reference.ways[own] for own in reference.batch[o]} if v.data.parallel[k] else None
        value = first_part_done(v.data, k, o, batch or {o: reference.ways[o]}, value, lag)
    passed = v.integer(low, high, value)
    v.model.add(passed >= v.start[o]).only_enforce_if(v.if_present(o))
    for line in (lines[k] for k in v.on[o]):
        present, work = line.on[o], _share(line, o, lag, True)
        if breaks := line.pausing.get(o):
            span = Span(v.start[o], passed, reference.start[o], value, low, high)
            done = worked(v, stretches_of(v, line.clock.stops, span, present, breaks))
        else:
            begun = line.clock.read(v.start[o], low, high, reference.start[o], present)
            done = line.clock.read(passed, low, high, value, present) - begun
        v.model.add(done >= work).only_enforce_if(present)
    return passed


def _last_part(v: Variables, line: Line, before: int, o: int, lag: Lag) -> None:
    reference, high, present = v.reference, v.task.latest[o], line.on[o]
    is_here = reference.machine[o] == line.k and reference.machine[before] != NOWHERE
    value = line.clock.outside_stops(reference.end[before] + lag.min) if is_here else 0
    arrived, conditions = v.integer(0, high, value), [present, *v.if_present(before)]
    binds = ~v.any_of([~literal for literal in conditions])
    left = line.clock.read(v.end[o], 0, high, reference.end[o], binds) - line.clock.read(arrived, 0, high, value, binds)
    for constraint in (arrived >= v.end[before] + lag.min, arrived <= v.end[o], left >= _share(line, o, lag, False)):
        v.model.add(constraint).only_enforce_if(binds)
