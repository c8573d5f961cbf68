"""Crews, operators and tools: how much of each there is over time."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import pairwise

from changeover.core import values
from changeover.core.errors import InputError, at, shown
from changeover.core.limits import MAX_AMOUNT

Step = tuple[int, int, int]
"""A start, an end, and an amount in between."""


@dataclass(frozen=True, slots=True)
class Resource:
    """A crew, an operator or a tool. A `calendar` row [start, end, capacity] replaces the capacity in that span.

    Where the capacity of one that `pauses` is 0, pausable work that holds it pauses too.
    """

    name: str
    capacity: int = 1
    calendar: tuple[Step, ...] = ()
    pauses: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", values.name(self.name, "a resource's name"))
        with at(f"resource {self.name!r}"):
            object.__setattr__(self, "capacity", values.whole(self.capacity, "capacity", high=MAX_AMOUNT))
            object.__setattr__(self, "calendar", steps(self.calendar, "calendar"))
            object.__setattr__(self, "pauses", values.flag(self.pauses, "pauses"))

    def breaks(self) -> tuple[tuple[int, int], ...]:
        """The spans over which work pauses for it. One that never ends is none."""
        levels = _levels(list(self.changes().items())) if self.pauses else []
        return tuple((start, end) for (start, capacity), (end, _) in pairwise(levels) if not capacity)

    def capacities(self) -> set[int]:
        """Every capacity that the resource ever has."""
        return {self.capacity, *(capacity for _, _, capacity in self.calendar)}

    @property
    def peak(self) -> int:
        """The greatest capacity that the resource ever has."""
        return max(self.capacities())

    def least(self, start: int, end: int) -> int:
        """The least capacity between `start` and `end`."""
        rows = [(max(start, a), min(end, b), capacity) for a, b, capacity in self.calendar if a < end and start < b]
        gaps = [self.capacity] * (sum(b - a for a, b, _ in rows) < end - start)
        return min([capacity for _, _, capacity in rows] + gaps)

    def changes(self) -> dict[int, int]:
        """The times at which the capacity changes, rising from 0, each with the capacity from then on."""
        changes = {0: self.capacity}
        for start, end, capacity in self.calendar:
            changes[start], changes[end] = capacity, self.capacity
        return changes


@dataclass(frozen=True, slots=True)
class _LeftOver(Resource):
    """Work does not pause where others hold all of a resource, so the breaks stay those of the whole."""

    whole_breaks: tuple[tuple[int, int], ...] = ()

    def breaks(self) -> tuple[tuple[int, int], ...]:
        return self.whole_breaks


def steps(rows: object, what: str) -> tuple[Step, ...]:
    """[start, end, capacity] rows, checked and sorted."""
    checked = []
    for k, row in enumerate(values.rows(rows, what)):
        cells = values.listed(row, f"{what}[{k}]")
        times = [values.whole(time, f"a time in {what}[{k}]") for time in cells[:2]]
        if len(cells) != 3 or times[0] >= times[1]:
            raise InputError(f"{what}[{k}] is {shown(list(cells))}; give [start, end, capacity], the start first")
        checked.append((times[0], times[1], values.whole(cells[2], f"the capacity in {what}[{k}]", high=MAX_AMOUNT)))
    checked.sort()
    for first, second in pairwise(checked):
        if second[0] < first[1]:
            raise InputError(f"the rows {list(first)} and {list(second)} of {what} overlap; give each time once")
    return tuple(checked)


def less(resource: Resource, holds: Iterable[Step]) -> Resource:
    """What is left of a resource beside these amounts."""
    changes, held = resource.changes(), Counter[int]()
    for start, end, amount in holds:
        held[max(0, start)] += amount
        held[max(0, end)] -= amount
    levels, capacity, load = [], 0, 0
    for time in sorted({*changes, *held}):
        capacity, load = changes.get(time, capacity), load + held[time]
        levels.append((time, max(0, capacity - load)))
    left = _with_levels(resource, levels)
    return _LeftOver(left.name, left.capacity, left.calendar, True, resource.breaks()) if left.pauses else left


def capped(resource: Resource, caps: Iterable[Step]) -> Resource:
    """A resource with no more than these capacities in these spans, which may overlap."""
    changes, coming = resource.changes(), sorted(caps, reverse=True)
    levels, capacity, binding = [], 0, list[tuple[int, int]]()
    for time in sorted({*changes, *(time for cap in coming for time in cap[:2])}):
        while coming and coming[-1][0] <= time:
            _, end, most = coming.pop()
            heappush(binding, (most, end))
        while binding and binding[0][1] <= time:
            heappop(binding)
        capacity = changes.get(time, capacity)
        levels.append((time, min(capacity, binding[0][0]) if binding else capacity))
    return _with_levels(resource, levels)


def _levels(levels: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The steps of a capacity over time, without those that repeat the capacity before them."""
    return levels[:1] + [new for old, new in pairwise(levels) if new[1] != old[1]]


def _with_levels(resource: Resource, levels: list[tuple[int, int]]) -> Resource:
    levels = _levels(levels)
    rows = ((start, end, level) for (start, level), (end, _) in pairwise(levels) if level != resource.capacity)
    return replace(resource, calendar=tuple(rows))
