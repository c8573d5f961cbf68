"""The HTML report: one file that works offline. The templates escape all text, and the script only sets text."""

import base64
from datetime import UTC
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from changeover.core.problems.clock import SECONDS, SYMBOLS
from changeover.core.problems.objective import COST
from changeover.core.problems.problem import WARNING, Problem
from changeover.core.runs.result import Result, problem_of
from changeover.formats.files import write_text
from changeover.formats.sheets.writing import planned_stops
from changeover.report import changes, chart, columns, resources, text
from changeover.report.comparison import MOVED, NEW, Comparison
from changeover.report.costs import MEASURE_NAMES, PRICED_NAMES, Costs
from changeover.report.drawing import colour
from changeover.report.view import GIVEN, View, lateness

MAX_LISTED, MAX_DRAWN = 500, 200
_STATUS = {
    "optimal": ("Proven best", "good"),
    "feasible": ("Keeps every rule", "good"),
    "infeasible": ("The deadlines cannot all be met", "bad"),
    "unknown": ("Breaks rules", "bad"),
}
_NO_PLAN = ("No plan can keep every rule", "bad")


@cache
def templates() -> jinja2.Environment:
    """The files in `templates`."""
    loader = jinja2.PackageLoader("changeover.report")
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    pages.filters["cell"] = columns.cell
    pages.tests["figure"] = columns.is_figure
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages


def save(result: Result, problem: Problem | None, path: Path) -> None:
    """Write the report."""
    view = View(result, problem)
    comparison = Comparison(view)
    loads, costs = resources.loads(view), Costs(view)
    clock, bounds = view.clock, dict(zip(result.levels, result.bound, strict=False))
    values = dict(zip(result.levels, result.objective or (), strict=False))
    values |= {name: result.measures[name] for name in MEASURE_NAMES if name in result.measures and name not in values}
    names = MEASURE_NAMES | (PRICED_NAMES if clock.priced else {})
    cards = [
        {
            "name": names.get(name, "Cost in all" if COST in name else name),
            "value": clock.value_text(name, number),
            "goal": result.levels.index(name) + 1 if name in bounds else None,
            "bound": clock.value_text(name, bound)
            if (bound := bounds.get(name)) is not None and (bound or not number) and not text.is_weak(number, bound)
            else None,
        }
        for name, number in values.items()
        if name in bounds or not (clock.priced and name in ("total_completion", "tardy_jobs"))
    ]
    late = [
        (
            job.name,
            clock.due_text(end - lateness(job, end)),
            clock.time_text(end),
            clock.length_text(lateness(job, end)),
            round(clock.weight(job.weight), 2 if clock.priced else 4),
        )
        for job, end in view.late_jobs[:MAX_LISTED]
    ]
    page = (
        templates()
        .get_template("plan.html")
        .generate(
            result=result,
            view=view,
            size=text.opening(view.problem).removeprefix(f"{view.problem.name}: "),
            status=_NO_PLAN if result.status == "infeasible" and not result.conflict else _STATUS[result.status],
            given=result.method == GIVEN,
            cards=cards,
            remarks=[*changes.sentences(result, comparison), *text.remarks(result)],
            warnings=text.warnings(view.problem),
            assumptions=[line for line in view.problem.assumptions if not line.startswith(WARNING)],
            gains=changes.gains(result) if result.changes else None,
            comparison=comparison,
            moves=changes.moves(clock, comparison.moves[:MAX_LISTED]),
            moved=sum(move.kind == MOVED for move in comparison.moves),
            promises=changes.promises(clock, comparison.promises[:MAX_LISTED]),
            late=late,
            costs=costs.breakdown(costs.text),
            declined=costs.declined_table(MAX_LISTED) if view.data.optional else None,
            listed=MAX_LISTED,
            progress=chart.progress(result).inline()
            if result.levels and any(p.objective for p in result.trace)
            else None,
            resource_use=resources.use_table(view, loads) if loads else None,
            data=_data(view, comparison) | _resource_data(loads),
        )
    )
    write_text(path, page)


def _data(view: View, comparison: Comparison) -> dict[str, Any]:
    """What the chart's script draws. Times are in ticks, and everything that it shows as text comes as text."""
    clock, planned, groups = view.clock, planned_stops(view.problem), chart.groups(view)
    jobs = {job.name: number for number, job in enumerate(view.problem.jobs)}
    numbers = {name: number for number, name in enumerate(groups)}
    broken = {violation.subject for violation in view.result.violations}
    finals = {use.machine: use.final for use in view.uses}
    when, length = cache(clock.time_text), cache(clock.length_text)
    steps = [
        [
            *(
                row,
                step.entry.operation,
                step.jobs,
                numbers[chart.group_of(step)],
                jobs[step.jobs[0]] if step.jobs else 0,
            ),
            *(step.entry.setup_start, step.setup_end, step.entry.start, step.entry.end, step.due),
            bool(broken & {step.entry.operation, *step.jobs}),
            [
                step.family,
                length(step.setup) if step.setup else None,
                when(step.entry.start),
                when(step.entry.end),
                None if step.due is None else clock.due_text(step.due),
                length(step.late) if step.late else None,
            ],
        ]
        for row, line in enumerate(view.lines.values())
        for step in line
    ]
    rows = {name: row for row, name in enumerate(view.lines)}
    start = clock.moment(0) if clock.start else None
    return {
        "machines": [
            {"name": name, "closed": view.closed(name), "stops": planned.get(name, []), "final": finals.get(name)}
            for name in view.lines
        ],
        "steps": steps,
        "batches": [
            [step.entry.operation for step in bar] for name in view.lines for bar in view.bars(name) if bar[1:]
        ],
        "groups": list(groups.items()),
        "colours": [colour(number) for number in range(min(200, len(jobs)))],
        "end": view.end,
        "now": view.now,
        "changes": [
            [
                *(move.was.operation, move.kind, rows.get(move.was.machine), move.was.start, move.was.end),
                f"{move.was.machine}, {when(move.was.start)}",
            ]
            for move in comparison.moves
        ],
        "added": [name for name, kind in comparison.kinds.items() if kind == NEW],
        "pinned": [step.entry.operation for step in view.steps if step.entry.pinned],
        "ticks": clock.ticks,
        "unit": SYMBOLS.get(clock.unit or "", ""),
        "origin": start and 1000 * start.replace(tzinfo=start.tzinfo or UTC).timestamp(),
        "tick": 1000 * SECONDS[clock.unit] / clock.ticks if clock.unit else None,
        "zone": clock.timezone,
    }


def _resource_data(loads: list[resources.Load]) -> dict[str, Any]:
    """Of very many, the busiest are drawn."""
    return {
        "resources": [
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
    }


def snippet(result: Result) -> str:
    """A result in a notebook, where scripts may not run: its status, its objective and its chart."""
    picture = base64.b64encode(chart.gantt(result, None).rendered("png")).decode() if result.schedule else None
    comparison = Comparison(View(result)) if result.schedule and result.previous else None
    lines = [text.status(result), *changes.sentences(result, comparison), *text.remarks(result)]
    lines += text.weak_bounds(result)
    lines += text.warnings(problem) if (problem := problem_of(result)) else []
    lines += [violation.message for violation in result.violations[:10]]
    return templates().get_template("snippet.html").render(lines=lines, levels=text.levels(result), picture=picture)
