"""Work that pauses, cut into its stretches between stops and breaks. It holds its resources only in those."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from changeover.core.problems.ways import Stops
from changeover.core.schedules.working_time import Calendar
from changeover.models.cp.variables import Expression, Variables


class Span(NamedTuple):
    """A start and an end, their values in the reference, and the least and the most that they can be."""

    start: Expression
    end: Expression
    start_value: int
    end_value: int
    low: int
    high: int


class Stretch(NamedTuple):
    """The part of a span between two times. It is a pause if `is_paused` is a literal, and true."""

    start: Expression
    size: Expression
    end: Expression
    size_value: int
    most: int
    is_paused: Expression | None


def stretches_of(
    v: Variables, stops: Stops, span: Span, present: Expression, breaks: Mapping[Stops, Expression]
) -> list[Stretch]:
    """The stretches of a span between a machine's `stops`.

    The work pauses over those `breaks` whose literals are true.
    """
    edges = sorted({time for own in breaks for pair in own for time in pair})
    parts = [
        part
        for low, high in Calendar(stops).spans(span.low, span.high)
        for part in pairwise([low, *edges[bisect_right(edges, low) : bisect_right(edges, high - 1)], high])
    ]
    stretches = []
    for low, high in parts:
        times, values = [span.start, span.end], [span.start_value, span.end_value]
        if parts != [(span.low, span.high)]:
            times = [_clamped(v, time, value, low, high, span) for time, value in zip(times, values, strict=True)]
            values = [min(high, max(low, value)) for value in values]
        size = v.integer(0, high - low, value := max(0, min(high - low, values[1] - values[0])))
        if breaks:
            v.model.add(size == times[1] - times[0]).only_enforce_if(present)
        off = [literal for own, literal in breaks.items() if not Calendar(own).working(low, high)]
        stretches.append(Stretch(times[0], size, times[1], value, high - low, v.any_of(off) if off else None))
    return stretches


def _clamped(v: Variables, time: Expression, value: int, low: int, high: int, span: Span) -> Expression:
    raised, clamped = v.integer(low, span.high, max(low, value)), v.integer(low, high, min(high, max(low, value)))
    v.model.add_max_equality(raised, [time, low])
    v.model.add_min_equality(clamped, [raised, high])
    return clamped


def worked(v: Variables, stretches: Sequence[Stretch]) -> Expression:
    """The total length of the stretches that are no pauses."""
    parts = [stretch.size for stretch in stretches if stretch.is_paused is None]
    for _, size, _, value, most, is_paused in (own for own in stretches if own.is_paused is not None):
        parts.append(part := v.integer(0, most, value * (not v.is_true(is_paused))))
        v.model.add(part == 0).only_enforce_if(is_paused)
        v.model.add(part == size).only_enforce_if(~is_paused)  # type: ignore[operator]
    return v.total(parts, [1] * len(parts))


def intervals_of(v: Variables, stretches: Sequence[Stretch], literal: Expression) -> list[Expression]:
    """The intervals in which a claim with this literal holds its resource."""
    present = (literal if own.is_paused is None else ~v.any_of([~literal, own.is_paused]) for own in stretches)
    return [
        v.model.new_optional_interval_var(*own[:3], there, "") for own, there in zip(stretches, present, strict=True)
    ]
