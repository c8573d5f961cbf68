"""Lists to hand out: a machine's with its lots in one line, each person's work, and what goes to an outside shop."""

from collections.abc import Callable, Container
from dataclasses import replace
from itertools import groupby

from changeover.core.problems.building.splitting import joint_name
from changeover.report.columns import Table
from changeover.report.sections.resources import Load
from changeover.report.view import Step, View

MAX_PEOPLE = 200
When = Callable[[int], object]
"""Gives the cell of a time."""


def with_joint_parts(view: View, line: list[Step], changed: Container[str]) -> list[Step]:
    """A machine's steps, with one for the parts of a lot that follow each other without a gap."""
    runs: list[list[Step]] = []
    for step in line:
        if runs and _goes_on(view, runs[-1][-1], step, changed):
            runs[-1].append(step)
        else:
            runs.append([step])
    joint = []
    for run in runs:
        parts = [view.problem.operations[view.data.operation_number[own.entry.operation]] for own in run if run[1:]]
        if name := parts and joint_name(parts):
            run = [
                run[0]._replace(entry=replace(run[0].entry, operation=name, end=run[-1].entry.end), late=run[-1].late)
            ]
        joint += run
    return joint


def _goes_on(view: View, before: Step, step: Step, changed: Container[str]) -> bool:
    """What has a history of its own keeps its line."""
    one, other, numbers = before.entry, step.entry, view.data.operation_number
    if any(
        own.past or own.progress or own.operation in changed or own.operation not in numbers for own in (one, other)
    ):
        return False
    first, second = (view.problem.operations[numbers[own.operation]] for own in (one, other))
    if not first.part_of or first.part_of != second.part_of or step.setup:
        return False
    length = second.in_mode(other.mode).duration_on(other.machine) or 0
    is_alike = (one.mode, one.chosen, one.pinned) == (other.mode, other.chosen, other.pinned)
    return is_alike and view.calendar(other, False).place(one.end, length, second.pausable) == (other.start, other.end)


def of_people(view: View, loads: list[Load], when: When) -> dict[str, Table]:
    """The list of work for each person who is chosen or has shifts of their own.

    No header is one of a plan's, so no list is read back as a plan.
    """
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
    """The table of outside work, by the time of sending.

    A step is needed back when the first of its successors starts.
    """
    data, rows = view.data, []
    steps = (step for name, k in data.machine_number.items() if data.unlimited[k] for step in view.lines[name])
    for step in sorted(steps, key=lambda step: step.entry.start):
        starts, entry = [other.entry.start for other in view.successors(step)], step.entry
        times = when(entry.start), when(entry.end), when(min(starts)) if starts else None
        rows.append((entry.machine, entry.operation, step.family, *times))
    return ("send to", "what", "making", "send at", "expect back", "needed at"), rows
