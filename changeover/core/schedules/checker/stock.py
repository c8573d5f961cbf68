"""The checker's account of the materials."""

from collections import Counter, defaultdict

from changeover.core.problems.parts.materials import Material
from changeover.core.problems.parts.progress import FINISHED, STARTED
from changeover.core.schedules.checker.audit import Audit
from changeover.core.schedules.schedule import DONE

_DELIVERED, _GIVEN, _TAKEN = range(3)
"""What happens at one time does so in this order."""


def stocks(audit: Audit) -> None:
    """No operation may take more than there is. Work that has begun has taken what it needs."""
    materials = {own.name: own for own in audit.problem.materials if not own.unlimited}
    if not materials:
        return
    events, before = defaultdict(list), Counter[str]()
    past = [entry for entry in audit.placed.values() if entry.past]
    now = max((entry.end if entry.past == DONE else entry.start for entry in past), default=0)
    for name, operation in audit.operations.items():
        entry, report = audit.placed.get(name), operation.progress
        if entry and entry.past:
            work, begun, done = operation.in_mode(entry.mode), True, entry.past == DONE
            start, end = entry.start, entry.end
        elif report and operation.state in (STARTED, FINISHED):
            work, begun, done = operation.works[0], True, operation.state == FINISHED
            start, end = report.started, report.finished  # type: ignore[assignment]
        elif entry:
            work, begun, done = operation.in_mode(entry.mode), False, False
        else:
            continue
        for own, amount in ((materials[own], amount) for own, amount in work.takes.items() if own in materials):
            if begun:
                before[own.name] -= amount * _is_uncounted(own, start)
            elif entry:
                events[own.name].append((entry.start, _TAKEN, amount, name))
        gives = operation.in_mode(entry.mode).gives if entry and not done else work.gives
        for own, amount in ((materials[own], amount) for own, amount in gives.items() if own in materials):
            if done:
                before[own.name] += amount * _is_uncounted(own, end)
            elif entry:
                events[own.name].append((entry.end, _DELIVERED if entry.past else _GIVEN, amount, name))
    for name, own_events in events.items():
        _follow(audit, materials[name], before[name], own_events, now)


def _is_uncounted(material: Material, time: int | None) -> bool:
    """Whether what begun work took or gave at a time is not in the stock."""
    if material.counted is None:
        return material.stock is None
    return time is not None and time >= material.counted


def _follow(audit: Audit, material: Material, before: int, events: list[tuple[int, int, int, str]], now: int) -> None:
    """Follow one material's stock through the events, and report work that takes more than there is.

    If the past has taken more than there was, deliveries make up for that, and other work does not.
    """
    since = now * (material.stock is not None) if material.counted is None else material.counted
    events = events + [(time, _DELIVERED, amount, "") for time, amount in material.deliveries if time >= since]
    outside, inside = (material.stock or 0) + before, 0
    for time, kind, amount, name in sorted(events, key=lambda event: event[:2]):
        there = max(0, outside) + inside
        if kind == _TAKEN and amount > there:
            text = f"takes {material.text(amount)} of {material.name} at {audit.when(time)}"
            audit.fail("material", name, f"{text}, when there is {material.text(max(0, there))}")
        outside += amount * (kind == _DELIVERED)
        inside += amount * ((kind == _GIVEN) - (kind == _TAKEN))
