"""The parts of a problem, with some replaced, added or removed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from changeover.core import values
from changeover.core.errors import InputError, unknown
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import Job, Machine, Operation
from changeover.core.problems.parts.shifts import Shifts, closed_times

Part = Job | Operation | Machine
_FIELDS = {Job: "jobs", Operation: "operations", Machine: "machines"}


def changed_parts(given: Iterable[Part], new: Iterable[Part], without_jobs: str | Iterable[str]) -> dict[str, Any]:
    """The given parts with the new ones put in and some jobs taken out, keyed by the fields of a problem."""
    parts: dict[str, dict[str, Any]] = {name: {} for name in _FIELDS.values()}
    for own in given:
        parts[_FIELDS[type(own)]][own.name] = own
    for name in values.names([without_jobs] if isinstance(without_jobs, str) else without_jobs, "without_jobs"):
        if parts["jobs"].pop(name, None) is None:
            raise unknown("job", name, parts["jobs"])
    jobs = set(parts["jobs"])
    kept = {name for name, own in parts["operations"].items() if not jobs.isdisjoint(own.jobs)}
    parts["operations"] = {name: own.among(jobs, kept) for name, own in parts["operations"].items() if name in kept}
    for own in new:
        if type(own) not in _FIELDS:
            raise InputError(f"cannot put a {type(own).__name__} into a problem; give a Job, an Operation or a Machine")
        parts[_FIELDS[type(own)]][own.name] = own
    return {name: tuple(own.values()) for name, own in parts.items()}


def on_its_shifts(part: Part, shifts: Shifts | None, clock: Clock | None) -> Part:
    """A machine that is made anew lacks the breaks between the shifts that its name has."""
    if not (isinstance(part, Machine) and shifts and clock and part.name in shifts.weeks):
        return part
    breaks = closed_times(clock, shifts.weeks[part.name], shifts.since, shifts.until)
    return replace(part, downtime=(*part.downtime, *breaks))
