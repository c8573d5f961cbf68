"""Who holds each scarce resource when, kept up to date while work is put off."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Container, Iterable
from operator import attrgetter
from typing import NamedTuple

from changeover.core.problems.parts.resources import Resource
from changeover.core.schedules.loads import Hold

_START = attrgetter("start")


class Clash(NamedTuple):
    """A `time` at which the `holds` need more than there is. The capacity stays the same from `since` to `until`."""

    time: int
    holds: list[Hold]
    since: int
    until: int | None

    def beginning(self, own: Container[Hold]) -> int:
        """The time since which the other holds have left too little for the `own` ones."""
        return max([self.since, *(hold.start for hold in self.holds if hold not in own)])


class Bookings:
    """The holds on the given resources. Those on others are passed over."""

    def __init__(self, resources: Iterable[Resource], holds: Iterable[Hold]) -> None:
        self._capacities = {own.name: own.changes() for own in resources}
        self._changes = {name: list(own) for name, own in self._capacities.items()}
        self._holds: dict[str, list[Hold]] = {name: [] for name in self._capacities}
        for hold in sorted(holds, key=_START):
            if hold.resource in self._holds:
                self._holds[hold.resource].append(hold)
        self._longest = {name: max([0, *(h.end - h.start for h in own)]) for name, own in self._holds.items()}

    def add(self, holds: Iterable[Hold]) -> None:
        """Book them, whether they fit or not."""
        for hold in (hold for hold in holds if hold.resource in self._holds):
            insort(self._holds[hold.resource], hold, key=_START)
            self._longest[hold.resource] = max(self._longest[hold.resource], hold.end - hold.start)

    def remove(self, holds: Iterable[Hold]) -> None:
        """Take back holds that were booked."""
        for hold in (hold for hold in holds if hold.resource in self._holds):
            booked = self._holds[hold.resource]
            del booked[booked.index(hold, bisect_left(booked, hold.start, key=_START))]

    def first_clash(self, holds: Iterable[Hold]) -> Clash | None:
        """The earliest clash during some booked holds, or None."""
        clashes = (self._clash(hold) for hold in holds if hold.resource in self._holds)
        return min(filter(None, clashes), key=attrgetter("time"), default=None)

    def _clash(self, hold: Hold) -> Clash | None:
        name, booked, changes = hold.resource, self._holds[hold.resource], self._changes[hold.resource]
        first = bisect_left(booked, hold.start - self._longest[name], key=_START)
        near = [own for own in booked[first : bisect_left(booked, hold.end, key=_START)] if own.end > hold.start]
        rises = {max(hold.start, own.start) for own in near}
        for time in sorted(rises.union(changes[bisect_right(changes, hold.start) : bisect_left(changes, hold.end)])):
            active, ahead = [own for own in near if own.start <= time < own.end], max(1, bisect_right(changes, time))
            if sum(own.amount for own in active) > self._capacities[name][changes[ahead - 1]]:
                return Clash(time, active, changes[ahead - 1], changes[ahead] if ahead < len(changes) else None)
        return None
