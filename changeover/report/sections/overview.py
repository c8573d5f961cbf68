"""What a page says first of a result: whether it keeps the rules, its measures, and the late jobs."""

from typing import NamedTuple

from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.objective import COST
from changeover.core.runs.result import Result
from changeover.report.sections import text
from changeover.report.sections.costs import MEASURE_NAMES, PRICED_NAMES
from changeover.report.view import View, lateness

MAX_LISTED = 500
"""The rows of any list on a page."""
_STATUS = {
    "optimal": ("Proven best", "good"),
    "feasible": ("Keeps every rule", "good"),
    "infeasible": ("The deadlines cannot all be met", "bad"),
    "unknown": ("Breaks rules", "bad"),
}
_NO_PLAN = ("No plan can keep every rule", "bad")


class Card(NamedTuple):
    """A measure, or a level by its label. `goal` is its rank in the objective, from 1."""

    measure: str
    number: int
    name: str
    value: str
    goal: int | None
    bound: str | None


def status(result: Result) -> tuple[str, str]:
    """A result's status in words, and whether that is "good" or "bad"."""
    return _NO_PLAN if result.status == "infeasible" and not result.conflict else _STATUS[result.status]


def cards(result: Result) -> list[Card]:
    """The goals, and then the other measures."""
    clock, bounds = result.clock or PLAIN, dict(zip(result.levels, result.bound, strict=False))
    values = dict(zip(result.levels, result.objective or (), strict=False))
    values |= {name: result.measures[name] for name in MEASURE_NAMES if name in result.measures and name not in values}
    names = MEASURE_NAMES | (PRICED_NAMES if clock.priced else {})
    return [
        Card(
            name,
            number,
            names.get(name, "Cost in all" if COST in name else name),
            clock.value_text(name, number),
            result.levels.index(name) + 1 if name in bounds else None,
            clock.value_text(name, bound)
            if (bound := bounds.get(name)) is not None and (bound or not number) and not text.is_weak(number, bound)
            else None,
        )
        for name, number in values.items()
        if name in bounds or not (clock.priced and name in ("total_completion", "tardy_jobs"))
    ]


def late_rows(view: View) -> list[tuple[str, str, str, str, float]]:
    """The costliest late jobs, each with its due date, its completion, its lateness and its weight."""
    clock = view.clock
    return [
        (
            job.name,
            clock.due_text(end - lateness(job, end)),
            clock.time_text(end),
            clock.length_text(lateness(job, end)),
            round(clock.weight(job.weight), 2 if clock.priced else 4),
        )
        for job, end in view.late_jobs[:MAX_LISTED]
    ]
