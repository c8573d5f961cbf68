"""What the script of the interactive Gantt chart draws, in the report and on the planning board."""

from collections.abc import Callable
from datetime import UTC
from functools import cache
from typing import Any

from changeover.core.problems.derived.calendars import planned_stops
from changeover.core.problems.parts.clock import SECONDS, SYMBOLS
from changeover.report.pictures.palette import colour, group_of, groups
from changeover.report.sections import resources
from changeover.report.sections.comparison import NEW, Comparison
from changeover.report.view import Step, View

MAX_DRAWN, MAX_COLOURS = 200, 200


def chart_data(view: View, loads: list[resources.Load]) -> dict[str, Any]:
    """Times are in ticks. All that the script shows as text comes as text, apart from its axis."""
    clock, planned, shades = view.clock, planned_stops(view.problem, from_the_start=True), groups(view)
    jobs = {job.name: number for number, job in enumerate(view.problem.jobs)}
    numbers = {name: number for number, name in enumerate(shades)}
    start = clock.moment(0) if clock.start else None
    return {
        "machines": [
            {"name": name, "closed": view.closed(name), "stops": planned.get(name, []), "final": view.final(name)}
            for name in view.lines
        ],
        "steps": [
            (
                row,
                e.operation,
                own,
                numbers[group],
                jobs[own[0]] if own else 0,
                e.setup_start,
                ready,
                e.start,
                e.end,
                due,
            )
            for row, line in enumerate(view.lines.values())
            for (e, own, _, _, ready, due, _), group in zip(line, map(group_of, line), strict=True)
        ],
        "broken": sorted({violation.subject for violation in view.result.violations}),
        "batches": [
            [step.entry.operation for step in bar]
            for name, k in view.data.machine_number.items()
            for bar in (view.bars(name) if view.data.parallel[k] else ())
            if bar[1:]
        ],
        "holds": [(name, hold.until) for name, hold in view.holds.items()],
        "lanes": [(name, *lane) for name, lane in view.lanes.items() if lane[1] > 1],
        "breaks": [(step.entry.operation, spans) for step in view.steps if (spans := view.breaks(step))],
        "groups": list(shades.items()),
        "colours": [colour(number) for number in range(min(MAX_COLOURS, len(jobs)))],
        "end": view.end,
        "now": view.now,
        "pinned": [step.entry.operation for step in view.steps if step.entry.pinned],
        "resources": _resources(loads),
        "ticks": clock.ticks,
        "unit": SYMBOLS.get(clock.unit or "", ""),
        "origin": start and 1000 * start.replace(tzinfo=start.tzinfo or UTC).timestamp(),
        "tick": 1000 * SECONDS[clock.unit] / clock.ticks if clock.unit else None,
        "zone": clock.timezone,
    }


def tooltips(view: View) -> Callable[[Step], list[str | None]]:
    """Gives a step's family, setup, start, end, due date and lateness, its people, and when its machine is empty."""
    clock, has_resources = view.clock, bool(view.problem.resources)
    when, length = cache(clock.time_text), cache(clock.length_text)
    return lambda step: [
        step.family,
        length(step.setup) if step.setup else None,
        when(step.entry.start),
        when(step.entry.end),
        None if step.due is None else clock.due_text(step.due),
        length(step.late) if step.late else None,
        None if step.entry.mode is None else str(step.entry.mode + 1),
        ", ".join(view.names(step.entry, False)) if has_resources else None,
        ", ".join(view.names(step.entry, True)) if has_resources and step.setup else None,
        when(hold.until) if (hold := view.holds.get(step.entry.operation)) else None,
    ]


def change_data(view: View, comparison: Comparison) -> dict[str, Any]:
    """The earlier place of each operation that has moved or shifted, and the names of the new ones."""
    rows, when = {name: row for row, name in enumerate(view.lines)}, cache(view.clock.time_text)
    return {
        "changes": [
            (was.operation, kind, rows.get(was.machine), was.start, was.end, f"{was.machine}, {when(was.start)}")
            for kind, was in ((move.kind, move.was) for move in comparison.moves)
        ],
        "added": [name for name, kind in comparison.kinds.items() if kind == NEW],
    }


def _resources(loads: list[resources.Load]) -> list[dict[str, Any]]:
    """The chart's row for each resource's load. Among very many resources, the busiest are drawn."""
    return [
        {
            "name": load.resource.name,
            "top": load.top,
            "levels": load.levels,
            "holds": [
                (hold.start, hold.end, hold.amount, f"{'Setup for ' * hold.is_setup}{hold.operation} on {machine}")
                for hold, machine in load.holds
            ],
        }
        for load in (loads if len(loads) <= MAX_DRAWN else resources.busiest(loads, MAX_DRAWN))
    ]
