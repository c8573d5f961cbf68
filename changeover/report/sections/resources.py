"""Each resource's load over time, and who needs it."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from changeover.core.problems.parts.resources import Resource
from changeover.core.schedules.loads import Hold, holds
from changeover.report.columns import Figure, Table, count
from changeover.report.view import View

MAX_NAMED = 4


@dataclass(frozen=True)
class Load:
    """`levels` has each time at which something changes, with the amount that is held and the capacity from then on."""

    resource: Resource
    holds: list[tuple[Hold, str]]
    """With its machine each, by their starts."""
    levels: list[tuple[int, int, int]]
    held: int
    available: int
    """These two are amounts times lengths, up to the end of the schedule."""

    @property
    def peak(self) -> int:
        """The most that is held at once."""
        return max(held for _, held, _ in self.levels)

    @cached_property
    def _longest(self) -> int:
        return max((hold.end - hold.start for hold, _ in self.holds), default=0)

    def holds_at(self, time: int) -> list[Hold]:
        """The holds on the resource at a time."""
        first, last = (
            bisect_right(self.holds, own, key=lambda pair: pair[0].start) for own in (time - self._longest, time)
        )
        return [hold for hold, _ in self.holds[first:last] if time < hold.end]

    @property
    def top(self) -> int:
        """The amount at the top of its chart."""
        return max(1, *(max(level[1:]) for level in self.levels))


def loads(view: View) -> list[Load]:
    """The load of each resource."""
    found: dict[str, list[tuple[Hold, str]]] = {resource.name: [] for resource in view.problem.resources}
    machines = {step.entry.operation: step.entry.machine for step in view.steps} if found else {}
    for hold in holds(view.data, view.result.schedule) if found else ():
        found[hold.resource].append((hold, machines[hold.operation]))
    return [_load(resource, found[resource.name], view.end) for resource in view.problem.resources]


def busiest(found: list[Load], most: int) -> list[Load]:
    """The loads with the largest share of their time in use, and no more than `most`."""
    return sorted(found, key=lambda load: -load.held / max(1, load.available))[:most]


def _load(resource: Resource, spans: list[tuple[Hold, str]], end: int) -> Load:
    capacities, changes = resource.changes(), Counter[int]()
    for hold, _ in spans:
        changes[max(0, hold.start)] += hold.amount
        changes[max(0, hold.end)] -= hold.amount
    levels, level, capacity, held, available = list[tuple[int, int, int]](), 0, 0, 0, 0
    for time in sorted(time for time in {*capacities, *changes, end} if time <= end):
        length = time - levels[-1][0] if levels else 0
        held, available = held + level * length, available + capacity * length
        level, capacity = level + changes[time], capacities.get(time, capacity)
        levels.append((time, level, capacity))
    return Load(resource, sorted(spans, key=lambda pair: pair[0].start), levels, held, available)


def who(load: Load) -> str:
    """The operations and the changeovers that need a resource, and their machines."""
    parts = []
    for is_setup, what in ((False, "operation"), (True, "changeover")):
        own = {hold.operation: machine for hold, machine in load.holds if hold.is_setup == is_setup}
        machines = [name for name, _ in Counter(own.values()).most_common()]
        named = ", ".join(machines[:MAX_NAMED]) + ", ..." * (len(machines) > MAX_NAMED)
        parts += [f"{count(len(own), what)} on {named}"] * bool(own)
    return "; ".join(parts) or "nothing"


def use_table(view: View, found: list[Load]) -> Table:
    """A row for each resource."""
    rows = [
        (
            *(
                load.resource.name,
                load.resource.peak,
                load.peak,
                Figure(view.clock.length_text(load.held)),
            ),
            *(round(100 * load.held / max(1, load.available)), who(load)),
        )
        for load in found
    ]
    return ("resource", "capacity", "most at once", "held", "use %", "needed by"), rows
