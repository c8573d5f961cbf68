"""A plan as a planner leaves it: in the user's units, in any order, with cells that are empty or stale."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from changeover.core.errors import InputError
from changeover.core.problems.calendars import covering, refined
from changeover.core.problems.clock import MAX_TICKS, PLAIN, Clock, in_units_of
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.problem import Problem
from changeover.core.problems.progress import Progress
from changeover.core.schedules.schedule import Entry, Schedule, changed, retimed
from changeover.core.schedules.timing import Calendar


class Report(NamedTuple):
    """The progress that is typed into a row."""

    status: str | None = None
    started: Fraction | None = None
    finished: Fraction | None = None
    left: Fraction | None = None


class Draft(NamedTuple):
    """One row. If it `is_keyed`, no spreadsheet can have changed its operation's name."""

    operation: str
    machine: str
    batch: str | None
    setup_start: Fraction | None
    start: Fraction
    end: Fraction | None
    family: str | None = None
    pinned: bool = False
    report: Report | None = None
    past: str | None = None
    work: Fraction | None = None
    is_keyed: bool = False


def fine_enough(problem: Problem, times: Sequence[Fraction]) -> Problem:
    """The problem on a clock that makes these times whole, so that none has to be rounded."""
    ticks = (problem.clock or PLAIN).ticks
    factor = math.lcm(*{(time * ticks).denominator for time in times})
    if factor * ticks > MAX_TICKS:
        raise InputError("a time is too fine to be kept exactly; round it")
    return refined(problem, factor)


def on_clock_of(problem: Problem, schedule: Schedule, clock: Clock | None) -> tuple[Problem, Schedule]:
    """A schedule that was made on another clock. The problem's is refined if it has to be."""
    if (clock or PLAIN) == (problem.clock or PLAIN):
        return problem, schedule
    target, source = problem.clock or PLAIN, clock or PLAIN
    reports = [entry.progress for entry in schedule if entry.progress]
    ticks = {time for entry in schedule for time in (entry.setup_start, entry.start, entry.end)}
    ticks |= {time for report in reports for time in (report.started, report.finished) if time is not None}
    units = {time: in_units_of(target, source, time) for time in ticks}
    problem = fine_enough(problem, list(units.values()))
    scale = (problem.clock or PLAIN).ticks
    tick = in_units_of(replace(target, start=None), source, 1) * scale
    return problem, changed(
        schedule,
        lambda entry: retimed(entry, lambda time: int(units[time] * scale), lambda span: math.ceil(span * tick)),
    )


def with_time(problem: Problem, plan: Schedule, time: Fraction) -> tuple[Problem, Schedule, int]:
    """A problem and its plan on a clock that makes a time whole, and that time in ticks."""
    finer, plan = on_clock_of(fine_enough(problem, [time]), plan, problem.clock)
    if time < 0:
        start = (finer.clock or PLAIN).time_text(0)
        raise InputError(f"it lies before the problem's start, {start}; it must be 0 or more")
    return finer, plan, int(time * (finer.clock or PLAIN).ticks)


def completed(problem: Problem, drafts: Sequence[Draft]) -> tuple[Problem, Schedule]:
    """The schedule that the rows mean. Starts and ends stand as they are written; the rest follows them."""
    cells = (cell for draft in drafts for cell in (*draft, *(draft.report or ())))
    problem = fine_enough(problem, [time for time in cells if isinstance(time, Fraction)])
    ticks = (problem.clock or PLAIN).ticks
    if problem.shifts:
        last = int(max((draft.start for draft in drafts), default=0) * ticks)
        problem = covering(problem, last + problem.shifts.until * (2 * last > problem.shifts.until))
    data, lines = Indexed(problem), dict[str, list[Draft]]()
    for draft in sorted(drafts, key=lambda draft: (not draft.past, draft.start, draft.start != draft.end)):
        lines.setdefault(draft.machine, []).append(draft)
    ends = {draft.operation: _end(data, draft, ticks) for draft in drafts}
    order = sorted(lines, key=lambda machine: data.machine_number.get(machine, math.inf))
    return problem, tuple(entry for machine in order for entry in _line(data, lines[machine], ends, ticks))


def _numbers(data: Indexed, draft: Draft) -> tuple[int, int] | None:
    o, k = data.operation_number.get(draft.operation), data.machine_number.get(draft.machine)
    return None if o is None or k is None or data.duration[o, k] == INELIGIBLE else (o, k)


def _end(data: Indexed, draft: Draft, ticks: int, batch: Sequence[int] = ()) -> int:
    """`batch` has those that run together with it."""
    start, numbers = int(draft.start * ticks), _numbers(data, draft)
    if draft.end is not None or numbers is None:
        return start if draft.end is None else int(draft.end * ticks)
    members, k = list(batch) or [numbers[0]], numbers[1]
    stops = data.problem.machines[k].downtime if all(data.problem.operations[o].pausable for o in members) else ()
    return Calendar(stops).pause(start, int(data.duration[members, k].max()))[1]


def _line(data: Indexed, drafts: list[Draft], ends: dict[str, int], ticks: int) -> list[Entry]:
    problem, entries = data.problem, list[Entry]()
    batches = _batches(data, drafts)
    for number, batch in enumerate(batches):
        first = len(entries)
        members = [numbers[0] for draft in batch if (numbers := _numbers(data, draft))]
        for draft in batch:
            start, numbers = int(draft.start * ticks), _numbers(data, draft)
            free = entries[-1].end if entries else problem.machines[numbers[1]].available_from if numbers else start
            together = numbers and data.parallel[numbers[1]]
            if numbers and problem.setup_rule == "non_anticipatory":
                waited = (name for o in (members if together else numbers[:1]) for name in problem.operations[o].after)
                before = (ends.get(name, 0) for name in waited)
                free = max(free, *before, *(problem.operations[o].release for o in members))
            stated = None if draft.setup_start is None else int(draft.setup_start * ticks)
            setup_start = stated if stated is not None and free <= stated <= start else min(free, start)
            if together and len(entries) > first:
                setup_start = entries[first].setup_start
            end = _end(data, draft, ticks, members if together else ())
            place = draft.operation, draft.machine, number, setup_start, start, end
            work = None if draft.work is None or not draft.past else int(draft.work * ticks)
            entries.append(Entry(*place, draft.family, draft.pinned, _progress(draft.report, ticks), draft.past, work))
    return entries


def _progress(report: Report | None, ticks: int) -> Progress | None:
    if report is None:
        return None
    return Progress(report.status, *(None if time is None else int(time * ticks) for time in report[1:]))


def _batches(data: Indexed, drafts: list[Draft]) -> list[list[Draft]]:
    """Neighbours of one family share a batch if they have one number, or if one has none and sharing saves time.

    In an oven they do so if they start together.
    """
    batches: list[list[Draft]] = []
    load = 0
    for draft in drafts:
        now, last = _numbers(data, draft), _numbers(data, batches[-1][-1]) if batches else None
        size = data.problem.operations[now[0]].size if now else 0
        previous = batches[-1][-1] if batches else None
        # Of an order that has left the problem, only the rows tell.
        joins = bool(previous and draft.batch and (draft.batch, draft.family) == (previous.batch, previous.family))
        joins &= bool(draft.family) and not (now and last)
        if now and last and data.family[now[0]] == data.family[last[0]]:
            (o, k), joins = now, draft.batch == batches[-1][-1].batch
            if data.parallel[k]:
                apart = draft.start == draft.end and draft.batch != batches[-1][-1].batch
                joins = draft.start == batches[-1][-1].start and not apart
                joins &= (draft.start == draft.end) == (batches[-1][-1].start == batches[-1][-1].end)
            elif draft.batch is None or batches[-1][-1].batch is None:
                fits = load + size <= (data.problem.machines[k].capacity or math.inf)
                joins = fits and data.setup(k, last[0], o, False) < data.setup(k, last[0], o, True)
        batches += [] if joins else [[]]
        batches[-1].append(draft)
        load = size + load * joins
    return batches
