"""What a schedule holds of each resource, as plain Python computes it."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.resources import Resource, less
from changeover.core.schedules.schedule import Entry, Schedule, leaves_no_trace
from changeover.core.schedules.timing import calendar_of


class Hold(NamedTuple):
    """An amount of a resource that an operation or its setup holds without a pause."""

    resource: str
    start: int
    end: int
    amount: int
    operation: str
    is_setup: bool


def setup_holds(data: Indexed, entry: Entry, setup: int) -> list[Hold]:
    """What an entry's setup of this length holds of the resources."""
    k = data.machine_number[entry.machine]
    if not setup or not (held := data.ways.held(None, k, entry.way)):
        return []
    calendar = calendar_of(data, k, held, pausable := data.changeovers[k].pausable)
    spans = calendar.spans(*calendar.place(entry.setup_start, setup, pausable))
    return [Hold(name, *span, amount, entry.operation, True) for span in spans for name, amount in held.items()]


def work_holds(data: Indexed, line: Sequence[Entry]) -> list[Hold]:
    """What the work of one machine's entries holds of the resources."""
    known = [e for e in line if e.operation in data.operation_number and e.machine in data.machine_number]
    k = data.machine_number[known[0].machine] if known else 0
    runs = (list(run) for _, run in groupby(known, attrgetter("batch"))) if data.parallel[k] else zip(known)
    return [hold for run in runs for hold in run_holds(data, k, run)]


def run_holds(data: Indexed, k: int, run: Sequence[Entry]) -> list[Hold]:
    """What the work of one operation, or of an oven's batch, holds of the resources. That pauses as one."""
    found, numbers, names, pausable, held = list[Hold](), data.operation_number, list[str](), True, []
    for entry in run:
        o = numbers[entry.operation]
        held.append(own := data.ways.held(o, k, entry.way))
        names += own
        pausable &= data.problem.operations[o].pausable
    if names:
        calendar = calendar_of(data, k, names, pausable)
        for entry, own in zip(run, held, strict=False):
            for start, end in calendar.spans(entry.start, entry.end):
                found += [Hold(name, start, end, amount, entry.operation, False) for name, amount in own.items()]
    return found


def holds(data: Indexed, schedule: Schedule) -> list[Hold]:
    """What a whole schedule holds of the resources. The setups of past work are over, and hold nothing."""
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
