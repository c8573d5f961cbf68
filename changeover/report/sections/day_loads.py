"""How much of its open time each machine and crew is busy, day by day."""

import math
from datetime import datetime, time, timedelta
from itertools import pairwise

from changeover.core.problems.parts.items import united
from changeover.report.sections import resources
from changeover.report.view import View

MAX_PERIODS, PLAIN_PERIODS = 21, 10
Shares = list[float | None]


def periods(view: View) -> list[tuple[str, int, int]]:
    """The named periods from the present on.

    They are days, or several days each in a long plan, or tenths of a plan without dates.
    """
    clock, now = view.clock, min(view.now or 0, view.end - 1)
    if clock.start is None:
        edges = range(now, view.end + (step := math.ceil((view.end - now) / PLAIN_PERIODS)), step)
        return [(f"from {clock.time_text(start)}", start, end) for start, end in pairwise(edges)]
    first, last = clock.moment(now).date(), clock.moment(view.end - 1).date()
    count = (last - first).days + 1
    step = 1 if count <= MAX_PERIODS else 7 * math.ceil(count / 7 / MAX_PERIODS)
    days = [first + timedelta(n) for n in range(0, count + step, step)]
    times = [max(now, math.ceil(clock.since_start(datetime.combine(day, time())) * clock.ticks)) for day in days]
    names = (
        f"{'from ' * (step > 1)}{clock.time_text(start)[:3]} {day:%m-%d}"
        for day, start in zip(days, times, strict=True)
    )
    return [(name, *span) for name, span in zip(names, pairwise(times), strict=False)]


def day_loads(view: View) -> tuple[list[str], dict[str, Shares], dict[str, Shares]]:
    """The periods' names, and the shares by machine and by resource. None is a period off. Setups count as work."""
    found = periods(view)
    spans = [(start, end) for _, start, end in found]
    machines = {own.name: _of_machine(view, own.name, own.available_from, spans) for own in view.problem.machines}
    crews = {load.resource.name: [_of_crew(load, *span) for span in spans] for load in resources.loads(view)}
    return [name for name, *_ in found], machines, crews


def _of_machine(view: View, name: str, since: int, spans: list[tuple[int, int]]) -> Shares:
    calendar, steps = view.calendars[name], view.lines[name]
    pieces = [(step.entry.setup_start, step.setup_end) for step in steps] + [
        (s.entry.start, s.entry.end) for s in steps
    ]
    busy, shares = united(piece for piece in pieces if piece[0] < piece[1]), Shares()
    for start, end in spans:
        worked = sum(calendar.working(max(a, start), min(b, end)) for a, b in busy if a < end and start < b)
        shares.append(worked / opened if (opened := calendar.working(min(end, max(since, start)), end)) else None)
    return shares


def _of_crew(load: resources.Load, start: int, end: int) -> float | None:
    held = there = 0
    for (since, amount, capacity), (until, *_) in pairwise([*load.levels, (end, 0, 0)]):
        length = max(0, min(until, end) - max(since, start))
        held, there = held + amount * length, there + capacity * length
    return held / there if there else None
