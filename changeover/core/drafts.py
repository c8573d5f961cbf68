"""A plan as a planner leaves it: in the user's units, in any order, with cells that are empty or stale."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from changeover.core.calendars import covering, refined
from changeover.core.clock import MAX_TICKS, PLAIN, Clock, in_units_of
from changeover.core.errors import InputError
from changeover.core.indexed import INELIGIBLE, Indexed
from changeover.core.problem import Problem
from changeover.core.schedule import Entry, Schedule
from changeover.core.timing import Calendar


class Draft(NamedTuple):
    """One row."""

    operation: str
    machine: str
    batch: str | None
    setup_start: Fraction | None
    start: Fraction
    end: Fraction | None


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
    ticks = {time for entry in schedule for time in (entry.setup_start, entry.start, entry.end)}
    units = {time: in_units_of(problem.clock or PLAIN, clock or PLAIN, time) for time in ticks}
    problem = fine_enough(problem, list(units.values()))
    new = {time: int(value * (problem.clock or PLAIN).ticks) for time, value in units.items()}
    return problem, tuple(
        Entry(e.operation, e.machine, e.batch, new[e.setup_start], new[e.start], new[e.end]) for e in schedule
    )


def completed(problem: Problem, drafts: Sequence[Draft]) -> tuple[Problem, Schedule]:
    """The schedule that the rows mean. Starts and ends stand as they are written; the rest follows them."""
    problem = fine_enough(problem, [time for draft in drafts for time in draft[3:] if isinstance(time, Fraction)])
    ticks = (problem.clock or PLAIN).ticks
    if problem.shifts:
        last = int(max((draft.start for draft in drafts), default=0) * ticks)
        problem = covering(problem, last + problem.shifts.until * (2 * last > problem.shifts.until))
    data, lines = Indexed(problem), dict[str, list[Draft]]()
    for draft in sorted(drafts, key=lambda draft: (draft.start, draft.start != draft.end)):
        lines.setdefault(draft.machine, []).append(draft)
    ends = {draft.operation: _end(data, draft, ticks) for draft in drafts}
    order = sorted(lines, key=lambda machine: data.machine_number.get(machine, math.inf))
    return problem, tuple(entry for machine in order for entry in _line(data, lines[machine], ends, ticks))


def _numbers(data: Indexed, draft: Draft) -> tuple[int, int] | None:
    o, k = data.operation_number.get(draft.operation), data.machine_number.get(draft.machine)
    return None if o is None or k is None or data.duration[o, k] == INELIGIBLE else (o, k)


def _end(data: Indexed, draft: Draft, ticks: int) -> int:
    start, numbers = int(draft.start * ticks), _numbers(data, draft)
    if draft.end is not None or numbers is None:
        return start if draft.end is None else int(draft.end * ticks)
    stops = data.problem.machines[numbers[1]].downtime if data.problem.operations[numbers[0]].pausable else ()
    return Calendar(stops).pause(start, int(data.duration[numbers]))[1]


def _line(data: Indexed, drafts: list[Draft], ends: dict[str, int], ticks: int) -> list[Entry]:
    problem, entries = data.problem, list[Entry]()
    batches = _batches(data, drafts)
    for number, batch in enumerate(batches):
        members = [numbers[0] for draft in batch if (numbers := _numbers(data, draft))]
        for draft in batch:
            start, numbers = int(draft.start * ticks), _numbers(data, draft)
            free = entries[-1].end if entries else problem.machines[numbers[1]].available_from if numbers else start
            if numbers and problem.setup_rule == "non_anticipatory":
                before = (ends.get(name, 0) for name in problem.operations[numbers[0]].after)
                free = max(free, *before, *(problem.operations[o].release for o in members))
            stated = None if draft.setup_start is None else int(draft.setup_start * ticks)
            setup_start = stated if stated is not None and free <= stated <= start else min(free, start)
            entries.append(Entry(draft.operation, draft.machine, number, setup_start, start, _end(data, draft, ticks)))
    return entries


def _batches(data: Indexed, drafts: list[Draft]) -> list[list[Draft]]:
    """Neighbours of one family share a batch if they have one number, or if one has none and sharing saves time."""
    batches: list[list[Draft]] = []
    load = 0
    for draft in drafts:
        now, last = _numbers(data, draft), _numbers(data, batches[-1][-1]) if batches else None
        size = data.problem.operations[now[0]].size if now else 0
        joins = False
        if now and last and data.family[now[0]] == data.family[last[0]]:
            (o, k), joins = now, draft.batch == batches[-1][-1].batch
            if draft.batch is None or batches[-1][-1].batch is None:
                fits = load + size <= (data.problem.machines[k].capacity or math.inf)
                joins = fits and data.setup(k, last[0], o, False) < data.setup(k, last[0], o, True)
        batches += [] if joins else [[]]
        batches[-1].append(draft)
        load = size + load * joins
    return batches
