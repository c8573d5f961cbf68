"""Crews, operators and tools: how much of each there is over time, and what work uses of them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import pairwise

from changeover.core import values
from changeover.core.errors import InputError, at, shown
from changeover.core.limits import MAX_AMOUNT

Amount = int | Mapping[str, int]
"""One number, or a map by machine that has 0 for those left out."""
Uses = Mapping[str, Amount]
Step = tuple[int, int, int]
"""A start, an end, and an amount in between."""


@dataclass(frozen=True, slots=True)
class Resource:
    """A crew, an operator or a tool. A `calendar` row [start, end, capacity] replaces the capacity in that span."""

    name: str
    capacity: int = 1
    calendar: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", values.name(self.name, "a resource's name"))
        with at(f"resource {self.name!r}"):
            object.__setattr__(self, "capacity", values.whole(self.capacity, "capacity", high=MAX_AMOUNT))
            object.__setattr__(self, "calendar", steps(self.calendar, "calendar"))

    def capacities(self) -> set[int]:
        """All that it ever has."""
        return {self.capacity, *(capacity for _, _, capacity in self.calendar)}

    @property
    def peak(self) -> int:
        """The most that it ever has."""
        return max(self.capacities())

    def least(self, start: int, end: int) -> int:
        """Its least capacity in a span."""
        rows = [(max(start, a), min(end, b), capacity) for a, b, capacity in self.calendar if a < end and start < b]
        gaps = [self.capacity] * (sum(b - a for a, b, _ in rows) < end - start)
        return min([capacity for _, _, capacity in rows] + gaps)

    def changes(self) -> dict[int, int]:
        """Its capacity from each of these rising times on. The first is 0."""
        changes = {0: self.capacity}
        for start, end, capacity in self.calendar:
            changes[start], changes[end] = capacity, self.capacity
        return changes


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


def as_uses(uses: object) -> Uses:
    """What a user gave as `uses`, checked."""
    if uses is values.NOTHING:
        return values.NOTHING
    if not isinstance(uses, Mapping):
        raise InputError(f'uses is {shown(uses)}; give an amount of each resource, as in {{"fitters": 1}}')
    checked = {values.name(name, "a resource in uses"): _amount(amount, name) for name, amount in uses.items()}
    return values.FrozenMap(checked) or values.NOTHING


def _amount(amount: object, name: str) -> Amount:
    if not isinstance(amount, Mapping):
        return values.whole(amount, f"the use of {name!r}", high=MAX_AMOUNT)
    return values.FrozenMap(
        (machine, values.whole(own, f"the use of {name!r} on {shown(machine)}", high=MAX_AMOUNT))
        for machine, own in amount.items()
    )


def amount_on(amount: Amount, machine: str) -> int:
    """An amount as it is on one machine."""
    return amount if isinstance(amount, int) else amount.get(machine, 0)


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
    return _with_levels(resource, levels)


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


def _with_levels(resource: Resource, levels: list[tuple[int, int]]) -> Resource:
    levels = levels[:1] + [new for old, new in pairwise(levels) if new[1] != old[1]]
    rows = ((start, end, level) for (start, level), (end, _) in pairwise(levels) if level != resource.capacity)
    return replace(resource, calendar=tuple(rows))
