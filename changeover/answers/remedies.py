"""What a plan's late work waits for, and the change that would give it more of each."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

from changeover.core.problems.derived.calendars import planned_stops
from changeover.core.problems.parts.clock import SECONDS
from changeover.core.problems.parts.items import Machine
from changeover.core.problems.parts.shifts import DAY, without
from changeover.core.problems.problem import Problem
from changeover.replanning import what_if
from changeover.report.sections import resources
from changeover.report.sections.waits import Wait, Waits
from changeover.report.view import View

MACHINE, CREW, MATERIAL = "machine", "crew", "material"
_KINDS = dict.fromkeys(("machine", "held", "changeover", "shift", "stop", "work"), MACHINE)
_KINDS |= {"crew": CREW, "material": MATERIAL}
MOST_FOLLOWED, LEAST_FOLLOWED = 300, 10
"""The orders whose waits are added up: the late ones, and then those that end last."""
SHIFT = 8 * 3600


class Remedy(NamedTuple):
    """A way to get more of the machine, crew or material `name`. `made` returns the problem with that `change`."""

    name: str
    kind: str
    change: str
    made: Callable[[], Problem]


def remedies(view: View, most: int) -> list[Remedy]:
    """Each kind takes its turn, with what is waited for longest first. A crew's shortage also shows as a queue."""
    waits, lengths, found = Waits(view, resources.loads(view)), Counter[tuple[str, str]](), defaultdict(list)
    last = sorted(view.completions, key=lambda pair: -pair[1])[:LEAST_FOLLOWED]
    for job, _ in view.late_jobs[:MOST_FOLLOWED] or last:
        for wait in (own for own in waits.chain(job) if own.cause in _KINDS):
            key = (kind := _KINDS[wait.cause]), wait.step.entry.machine if kind == MACHINE else wait.lack
            lengths[key] += wait.length * max(1, job.weight)
            found[key].append(wait)
    makers, ranks, turns = {MACHINE: _for_machine, CREW: _for_crew, MATERIAL: _for_material}, Counter[str](), []
    for (kind, name), length in lengths.most_common():
        if (
            name
            and length
            and ranks[kind] < most
            and (remedy := next(makers[kind](view, name, found[kind, name]), None))
        ):
            ranks[kind] += 1
            turns.append((ranks[kind] / (2 if kind == MACHINE else 1), remedy))
    return [remedy for _, remedy in sorted(turns, key=lambda pair: pair[0])[:most]]


def _for_machine(view: View, name: str, waits: list[Wait]) -> Iterator[Remedy]:
    problem, when = view.problem, view.clock.time_text
    for machine in (own for own in problem.machines if own.name == name):
        if span := _extra_shift(view, machine, waits):
            steps = (step.entry for step in view.lines[name])
            crews = {crew for entry in steps for is_setup in (False, True) for crew in view.names(entry, is_setup)}
            change = f"an extra shift from {when(span[0])} to {when(span[1])}"
            yield Remedy(name, MACHINE, change, partial(what_if.with_extra_shift, problem, [name], crews, *span))
        elif not machine.unlimited:
            twin = next(own for n in count(2) if (own := f"{name} ({n})") not in view.lines)
            made = partial(what_if.with_twin, problem, name, twin, view.now or 0)
            yield Remedy(name, MACHINE, "a second machine like it", made)


def _extra_shift(view: View, machine: Machine, waits: list[Wait]) -> tuple[int, int] | None:
    """The start and end of an extra shift, in the time off through which most work waits.

    It lies on a free day if that time has one, and is overtime otherwise.
    """
    clock, shifts = view.clock, view.problem.shifts
    if not shifts or machine.name not in shifts.weeks:
        return None
    shift, day = (seconds * clock.ticks // SECONDS[clock.unit or ""] for seconds in (SHIFT, DAY))
    closed = without(machine.downtime, planned_stops(view.problem, from_the_start=True)[machine.name])
    spans = []
    for since, until in ((max(begin, view.now or 0), end) for begin, end in closed if begin < view.end):
        start = until - (until - since) // day * day if until - since >= day else since
        spans += [(start, min(until, start + shift))] * (start < until and shift > 0)

    def gained(span: tuple[int, int]) -> int:
        """Work that waits then goes ahead, and so does all that queues behind it."""
        is_wanted = any(wait.start < span[1] and wait.end > span[0] for wait in waits)
        return (
            is_wanted * (span[1] - span[0]) * len({wait.step.entry.operation for wait in waits if wait.end > span[0]})
        )

    return max(spans, key=gained, default=None)


def _for_crew(view: View, name: str, waits: list[Wait]) -> Iterator[Remedy]:
    peak = next(own.peak for own in view.problem.resources if own.name == name)
    yield Remedy(
        name, CREW, f"one more, {peak + 1} in place of {peak}", partial(what_if.with_one_more, view.problem, name)
    )


def _for_material(view: View, name: str, waits: list[Wait]) -> Iterator[Remedy]:
    """The delivery that is waited for longest comes when the first step wants it."""
    material, when = next(own for own in view.problem.materials if own.name == name), view.clock.time_text
    times, lengths = {time for time, _ in material.deliveries}, Counter[int]()
    for wait in (own for own in waits if own.end in times):
        lengths[wait.end] += wait.length
    for old, _ in lengths.most_common(1):
        new = max(material.counted_at(view.now or 0), min(wait.start for wait in waits if wait.end == old))
        made = partial(what_if.with_delivery_at, view.problem, name, old, new)
        yield from [Remedy(name, MATERIAL, f"the delivery of {when(old)} comes at {when(new)}", made)] * (new < old)
