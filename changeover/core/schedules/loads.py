"""What a schedule holds of each resource, as plain Python computes it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.resources import Resource, less
from changeover.core.schedules.schedule import Entry, Schedule, leaves_no_trace
from changeover.core.schedules.timing import calendar_of, setup_span


class Hold(NamedTuple):
    """An amount of a resource that an operation or its setup holds without a pause."""

    resource: str
    start: int
    end: int
    amount: int
    operation: str
    is_setup: bool


def setup_holds(data: Indexed, entry: Entry, setup: int) -> Iterator[Hold]:
    """Those of an entry's setup, which has this length."""
    k = data.machine_number[entry.machine]
    held, span = data.ways.held(None, k, entry.way), setup_span(data, k, entry.way, entry.setup_start, setup)
    for start, end in calendar_of(data, k, held, data.changeovers[k].pausable).spans(*span) if held else ():
        yield from (Hold(name, start, end, amount, entry.operation, True) for name, amount in held.items())


def work_holds(data: Indexed, line: Sequence[Entry]) -> Iterator[Hold]:
    """Those of the work of one machine's entries. An oven's batch pauses as one."""
    numbers = data.operation_number
    known = [entry for entry in line if entry.operation in numbers and entry.machine in data.machine_number]
    k = data.machine_number[known[0].machine] if known else 0
    for _, run in groupby(known, lambda entry: entry.batch if data.parallel[k] else entry.operation):
        held = [(entry, data.ways.held(numbers[entry.operation], k, entry.way)) for entry in run]
        pausable = all(data.problem.operations[numbers[entry.operation]].pausable for entry, _ in held)
        calendar = calendar_of(data, k, (name for _, own in held for name in own), pausable)
        for entry, own in held:
            for start, end in calendar.spans(entry.start, entry.end) if own else ():
                yield from (Hold(name, start, end, amount, entry.operation, False) for name, amount in own.items())


def holds(data: Indexed, schedule: Schedule) -> list[Hold]:
    """Those of a whole schedule. The setups of past work are over, and hold nothing."""
    found, lines = list[Hold](), dict[str, list[Entry]]()
    for entry in schedule:
        o, k = data.operation_number.get(entry.operation), data.machine_number.get(entry.machine)
        if o is None or k is None or leaves_no_trace(entry, int(data.duration[o, k])):
            continue
        line, crew = lines.setdefault(entry.machine, []), data.changeovers[k]
        if (crew.uses or crew.one_of) and not entry.past and data.family[o] >= 0:
            before = data.operation_number[line[-1].operation] if line else None
            found += setup_holds(data, entry, data.setup(k, before, o, not line or line[-1].batch != entry.batch))
        line.append(entry)
    return found + [hold for line in lines.values() for hold in work_holds(data, line)]


def left_over(resources: Iterable[Resource], held: Iterable[Hold]) -> tuple[Resource, ...]:
    """What other work can have of these resources."""
    steps: dict[str, list[tuple[int, int, int]]] = {}
    for hold in held:
        steps.setdefault(hold.resource, []).append((hold.start, hold.end, hold.amount))
    return tuple(less(resource, steps.get(resource.name, ())) for resource in resources)
