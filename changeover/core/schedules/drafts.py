"""A plan as a planner leaves it: in the user's units, in any order, with cells that are empty or stale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from changeover.core.errors import InputError
from changeover.core.problems.derived.calendars import covering, refined
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.clock import MAX_TICKS, PLAIN, Clock, in_units_of
from changeover.core.problems.parts.items import NEXT_START
from changeover.core.problems.parts.progress import Progress
from changeover.core.problems.problem import Problem
from changeover.core.problems.ways import PLAIN_WAY, Way
from changeover.core.schedules.named_ways import way_of
from changeover.core.schedules.schedule import Entry, Schedule, changed, retimed
from changeover.core.schedules.timing import setup_span, work_span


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
    mode: int | None = None
    holds: tuple[str, ...] = ()
    setup_holds: tuple[str, ...] = ()
    """These two name resources."""


class _Span(NamedTuple):
    machine: str
    start: int
    end: int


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
    spans = {own.operation: _Span(own.machine, int(own.start * ticks), _end(data, own, ticks)) for own in drafts}
    order = sorted(lines, key=lambda machine: data.machine_number.get(machine, math.inf))
    return problem, tuple(entry for machine in order for entry in _line(data, lines[machine], spans, ticks))


def _numbers(data: Indexed, draft: Draft) -> tuple[int, int] | None:
    o, k = data.operation_number.get(draft.operation), data.machine_number.get(draft.machine)
    return None if o is None or k is None or data.duration[o, k] == INELIGIBLE else (o, k)


def _way(data: Indexed, draft: Draft) -> Way:
    numbers = _numbers(data, draft) if data.ways.differ else None
    return way_of(data, *numbers, draft.mode, draft.holds, draft.setup_holds) if numbers else PLAIN_WAY


def _end(data: Indexed, draft: Draft, ticks: int, batch: Sequence[Draft] = ()) -> int:
    """`batch` has those that run together with it."""
    start, numbers = int(draft.start * ticks), _numbers(data, draft)
    if draft.end is not None or numbers is None:
        return start if draft.end is None else int(draft.end * ticks)
    members = {found[0]: _way(data, own) for own in batch or [draft] if (found := _numbers(data, own))}
    begin, end = work_span(data, numbers[1], members, start)
    return end if all(data.problem.operations[o].pausable for o in members) else start + end - begin


def _freed(data: Indexed, holders: Sequence[Entry], spans: dict[str, _Span]) -> Iterator[int]:
    """When a machine's last entries end, and when their successors elsewhere take over."""
    for entry in holders:
        yield entry.end
        if (o := data.operation_number.get(entry.operation)) is not None and (
            until := data.problem.operations[o].held_until
        ):
            others = (spans.get(data.problem.operations[own].name) for own in data.successors[o])
            yield from (
                own.start if until == NEXT_START else own.end for own in others if own and own.machine != entry.machine
            )


def _line(data: Indexed, drafts: list[Draft], spans: dict[str, _Span], ticks: int) -> list[Entry]:
    problem, entries, holders, previous = data.problem, list[Entry](), list[Entry](), None
    for number, batch in enumerate(_batches(data, drafts)):
        first = len(entries)
        members = [numbers[0] for draft in batch if (numbers := _numbers(data, draft))]
        for draft in batch:
            start, numbers, way = int(draft.start * ticks), _numbers(data, draft), _way(data, draft)
            free = max(_freed(data, holders, spans), default=start)
            stated, together = None if draft.setup_start is None else int(draft.setup_start * ticks), False
            if numbers:
                (o, k), together = numbers, data.parallel[numbers[1]]
                if not holders or data.unlimited[k]:  # The problem's start may have moved on beyond the row.
                    free = problem.machines[k].available_from if start >= 0 or stated is None else stated
                if problem.setup_rule == "non_anticipatory":
                    waited = (name for own in (members if together else [o]) for name in problem.operations[own].after)
                    before = (spans[name].end for name in waited if name in spans)
                    free = max(free, *before, *(problem.operations[own].release for own in members))
                setup = data.setup(k, previous, o, draft is batch[0]) if data.family[o] >= 0 else 0
                if stated is None and not data.changeovers[k].pausable:
                    stated = setup_span(data, k, way, free, setup)[0]
                way, previous = way if setup or draft.setup_holds else way._replace(setup_chosen=()), o
            setup_start = stated if stated is not None and free <= stated <= start else min(free, start)
            if joins := together and len(entries) > first:
                setup_start, way = entries[first].setup_start, way._replace(setup_chosen=entries[first].setup_chosen)
            end = _end(data, draft, ticks, batch if together else ())
            place = draft.operation, draft.machine, number, setup_start, start, end
            work = None if draft.work is None or not draft.past else int(draft.work * ticks)
            remarks = draft.family, draft.pinned, _progress(draft.report, ticks), draft.past, work, None
            entries.append(Entry(*place, *remarks, *way))
            holders = entries[first:] if joins else entries[-1:]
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
