"""Lists to hand out besides those of the machines: each person's work, and what goes to an outside shop."""

from collections.abc import Callable
from itertools import groupby

from changeover.report.columns import Table
from changeover.report.resources import Load
from changeover.report.view import View

MAX_PEOPLE = 200
When = Callable[[int], object]
"""Gives the cell of a time."""


def of_people(view: View, loads: list[Load], when: When) -> dict[str, Table]:
    """For each who is chosen or has shifts of their own. No header is one of a plan's, so none is read back as one."""
    works = (work for operation in view.problem.operations for work in operation.works)
    chosen = {name for own in (*works, *view.problem.setups) for names in own.one_of for name in names}
    chosen |= {name for operation in view.problem.operations for mode in operation.modes for name in mode.uses}
    lists: dict[str, Table] = {}
    for load in [own for own in loads if own.resource.pauses or own.resource.name in chosen][:MAX_PEOPLE]:
        rows, tasks = [], sorted(load.holds, key=lambda pair: (pair[0].operation, pair[0].is_setup))
        for (name, is_setup), parts in groupby(tasks, lambda pair: (pair[0].operation, pair[0].is_setup)):
            holds, step = [hold for hold, _ in parts], view.step_of[name]
            task = "setup" if is_setup else "work", name, step.entry.machine, step.family
            rows.append((holds[0].start, max(hold.end for hold in holds), *task))
        rows.sort(key=lambda row: row[:2])
        header = "held from", "held until", "for", "of", "at", "making"
        lists[load.resource.name] = header, [(when(start), when(end), *task) for start, end, *task in rows]
    return lists


def of_outside_work(view: View, when: When) -> Table:
    """By the time of sending. A step is needed back when the first of its successors starts."""
    data, rows = view.data, []
    steps = (step for name, k in data.machine_number.items() if data.unlimited[k] for step in view.lines[name])
    for step in sorted(steps, key=lambda step: step.entry.start):
        starts, entry = [other.entry.start for other in view.successors(step)], step.entry
        times = when(entry.start), when(entry.end), when(min(starts)) if starts else None
        rows.append((entry.machine, entry.operation, step.family, *times))
    return ("send to", "what", "making", "send at", "expect back", "needed at"), rows
