"""The checker's own arithmetic of downtime."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter

from changeover.core.problems.parts.items import Machine
from changeover.core.problems.parts.resources import Resource

_BEGIN, _END = itemgetter(0), itemgetter(1)


def with_breaks(machine: Machine, resources: Iterable[Resource]) -> Machine:
    """A machine as it is for work that pauses for these resources too."""
    return replace(machine, downtime=(*machine.downtime, *(span for own in resources for span in own.breaks())))


def stops_within(machine: Machine, start: int, end: int) -> tuple[tuple[int, int], ...]:
    """The stops that end after `start` and begin before `end`."""
    if not (stops := machine.downtime):
        return ()
    first = bisect_right(stops, start, key=_END)
    if first == len(stops) or stops[first][0] >= end:
        return ()
    return stops[first : bisect_right(stops, end - 1, first, key=_BEGIN)]


def working(machine: Machine, start: int, end: int) -> int:
    """The time from `start` to `end` that is not downtime; negative if they are reversed."""
    total = end - start
    for since, until in stops_within(machine, start, end) if total > 0 else ():
        total -= min(end, until) - max(start, since)
    return total


def working_spans(machine: Machine, start: int, end: int) -> list[tuple[int, int]]:
    """The stretches from `start` to `end` that are not downtime."""
    if not (stops := stops_within(machine, start, end)):
        return [(start, end)] if start < end else []
    edges = [start, *(time for stop in stops for time in stop), end]
    return [(since, until) for since, until in zip(edges[::2], edges[1::2], strict=True) if since < until]


def after_work(machine: Machine, start: int, work: int) -> int:
    """The first time by which a machine has had the given working time since `start`."""
    end = start + work
    while (short := work - working(machine, start, end)) > 0:
        end = max([end] + [until for _, until in stops_within(machine, end - 1, end)]) + short
    return end


def after_unbroken(machine: Machine, start: int, work: int) -> int:
    """The first time by which a machine has had the given working time without a stop since `start`."""
    while work and (stops := stops_within(machine, start, start + work)):
        start = stops[-1][1]
    return start + work
