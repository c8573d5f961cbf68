"""What a schedule holds of each resource, as plain Python computes it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.resources import Resource, Uses, amount_on, less
from changeover.core.schedules.schedule import Entry, Schedule, leaves_no_trace
from changeover.core.schedules.timing import Calendar


class Hold(NamedTuple):
    """An amount of a resource that an operation or its setup holds without a pause."""

    resource: str
    start: int
    end: int
    amount: int
    operation: str
    is_setup: bool


def holds_of(data: Indexed, entry: Entry, setup: int, calendar: Calendar) -> Iterator[Hold]:
    """Those of an entry with a setup of this length, on a machine with this calendar."""
    o, k = data.operation_number.get(entry.operation), data.machine_number.get(entry.machine)
    work: list[tuple[Uses, int, int, bool]] = []
    if o is not None:
        work.append((data.problem.operations[o].uses, entry.start, entry.end, False))
    if k is not None and setup:
        work.append((data.setup_uses[k], *calendar.pause(entry.setup_start, setup), True))
    for uses, start, end, is_setup in work:
        for name, given in uses.items():
            if amount := amount_on(given, entry.machine):
                for span in calendar.spans(start, end):
                    yield Hold(name, *span, amount, entry.operation, is_setup)


def holds(data: Indexed, schedule: Schedule) -> list[Hold]:
    """Those of a whole schedule. The setups of past work are over, and hold nothing."""
    calendars = {machine.name: Calendar(machine.downtime) for machine in data.problem.machines}
    found, lasts = list[Hold](), dict[str, Entry]()
    for entry in schedule:
        o, k = data.operation_number.get(entry.operation), data.machine_number.get(entry.machine)
        if o is None or k is None or leaves_no_trace(entry, int(data.duration[o, k])):
            continue
        last, setup = lasts.get(entry.machine), 0
        opens = last is None or last.batch != entry.batch
        if data.setup_uses[k] and not entry.past and data.family[o] >= 0:
            setup = data.setup(k, data.operation_number[last.operation] if last else None, o, opens)
        found += holds_of(data, entry, setup, calendars[entry.machine])
        lasts[entry.machine] = entry
    return found


def left_over(resources: Iterable[Resource], held: Iterable[Hold]) -> tuple[Resource, ...]:
    """What other work can have of these resources."""
    steps: dict[str, list[tuple[int, int, int]]] = {}
    for hold in held:
        steps.setdefault(hold.resource, []).append((hold.start, hold.end, hold.amount))
    return tuple(less(resource, steps.get(resource.name, ())) for resource in resources)
