"""How today's orders differ from those before, in the planner's words."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from changeover.core.problems.derived.calendars import planned_stops
from changeover.core.problems.parts.clock import PLAIN, SECONDS, Clock, in_units_of
from changeover.core.problems.parts.items import QUANTITY, Job, Operation
from changeover.core.problems.parts.progress import FINISHED, STARTED
from changeover.core.problems.problem import Problem
from changeover.formats.findings import some
from changeover.report.sections.overview import MAX_LISTED

Row = tuple[str, str]
"""A name, and what there is to say of it."""


class _Side:
    """One of the two problems, as text that is equal where the facts are. Times are told on the clock `today`."""

    def __init__(self, problem: Problem, today: Clock) -> None:
        self.problem, self._clock, self._today = problem, problem.clock or PLAIN, today
        self.jobs = {job.name: job for job in problem.jobs}
        self.steps: dict[str, dict[str, Operation]] = {name: {} for name in self.jobs}
        for operation in problem.operations:
            for job in operation.jobs:
                self.steps[job][operation.name] = operation

    def time(self, time: int) -> int:
        return round(in_units_of(self._today, self._clock, time) * self._today.ticks)

    def length(self, length: int) -> str:
        own, today = self._clock, self._today
        factor = Fraction(SECONDS[own.unit], SECONDS[today.unit]) if own.unit and today.unit else 1
        return today.length_text(round(Fraction(length * today.ticks, own.ticks) * factor))

    def _date(self, time: int | None) -> str:
        return "none" if time is None else self._today.due_text(self.time(time))

    def of_job(self, job: Job) -> dict[str, str]:
        return {
            "due": self._date(job.due),
            "deadline": self._date(job.deadline),
            "weight": f"{self._clock.weight(job.weight):g}",
        }

    def of_step(self, step: Operation) -> dict[str, str]:
        times = step.duration
        lengths = [times] if isinstance(times, int) else sorted(set(times.values()))
        release = self.time(step.release) if step.release else 0
        return {
            "takes": " or ".join(map(self.length, lengths)),
            "on": "any machine" if isinstance(times, int) else ", ".join(sorted(times)),
            "family": step.family or "none",
            "quantity": str(step.details.get(QUANTITY, "none")),
            "released": self._today.time_text(release) if release > 0 else "at once",
        }

    def report(self, step: Operation) -> str:
        """A step's progress in words, which is empty unless the step has begun."""
        if (own := step.progress) is None or step.state not in (STARTED, FINISHED):
            return ""
        time = own.finished if step.state == FINISHED else own.started
        words = [f"{step.state}{'' if time is None else f' {self._today.time_text(self.time(time))}'}"]
        if step.state == STARTED:
            words += [] if own.left is None else [f"{self.length(own.left)} left"]
            words += [f"{own.done:.0%} done"] if own.done else []
        return ", ".join(words)

    def stops(self) -> set[tuple[str, int, int]]:
        found = planned_stops(self.problem, from_the_start=True).items()
        stops = ((name, max(0, self.time(begin)), self.time(end)) for name, own in found for begin, end in own)
        return {stop for stop in stops if stop[2] > 0}


def between(before: Problem, after: Problem) -> dict[str, dict[str, Any]]:
    """What is new, changed, gone and reported: of each, the first rows and their number."""
    clock = after.clock or PLAIN
    old, new = _Side(before, clock), _Side(after, clock)
    steps = {own.name: own for own in before.operations}
    found: dict[str, list[Row]] = {
        "new": [(name, _due(new, job)) for name, job in new.jobs.items() if name not in old.jobs],
        "changed": [
            (name, text) for name in new.jobs if name in old.jobs and (text := "; ".join(_changes(old, new, name)))
        ],
        "gone": [(name, _due(old, job)) for name, job in old.jobs.items() if name not in new.jobs],
        "reported": [
            (own.name, text)
            for own in after.operations
            if (text := new.report(own)) and (own.name not in steps or text != old.report(steps[own.name]))
        ],
    }
    found["changed"][:0] = _of_machines(old, new, clock.time_text)
    return {kind: {"rows": rows[:MAX_LISTED], "count": len(rows)} for kind, rows in found.items()}


def _due(side: _Side, job: Job) -> str:
    return "" if job.due is None else f"due {side.of_job(job)['due']}"


def _differing(old: dict[str, str], new: dict[str, str]) -> list[str]:
    return [f"{name} {text} (was {old[name]})" for name, text in new.items() if text != old[name]]


def _changes(old: _Side, new: _Side, job: str) -> Iterator[str]:
    yield from _differing(old.of_job(old.jobs[job]), new.of_job(new.jobs[job]))
    were, steps = old.steps[job], new.steps[job]
    for name in (name for name in steps if name in were):
        if changes := _differing(old.of_step(were[name]), new.of_step(steps[name])):
            yield f"{name} " * (name != job) + ", ".join(changes)
    for words, some_steps, others in (("now has", steps, were), ("no longer has", were, steps)):
        if names := [name for name in some_steps if name not in others]:
            yield f"{words} {some(names)}"


def _of_machines(old: _Side, new: _Side, when: Callable[[int], str]) -> Iterator[Row]:
    names = [[machine.name for machine in side.problem.machines] for side in (old, new)]
    yield from ((name, "is a new machine") for name in names[1] if name not in names[0])
    yield from ((name, "has left the machines") for name in names[0] if name not in names[1])
    stops = old.stops(), new.stops()
    for words, own in (("stops", stops[1] - stops[0]), ("no longer stops", stops[0] - stops[1])):
        yield from ((name, f"{words} from {when(begin)} to {when(end)}") for name, begin, end in sorted(own))
