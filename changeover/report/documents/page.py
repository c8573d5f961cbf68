"""The HTML report: one file that works offline. The templates escape all text, and the script only sets text."""

import base64
from pathlib import Path

from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result, problem_of
from changeover.formats.files import write_text
from changeover.report import columns
from changeover.report.documents.answer_files import fragment
from changeover.report.documents.templating import templates
from changeover.report.pictures import chart, gantt
from changeover.report.sections import changes, lists, overview, resources, stock, text
from changeover.report.sections.comparison import MOVED, Comparison
from changeover.report.sections.costs import Costs
from changeover.report.sections.dispatch import Dispatch
from changeover.report.sections.overview import MAX_LISTED
from changeover.report.sections.waits import Waits
from changeover.report.view import GIVEN, View


def save(result: Result, problem: Problem | None, path: Path) -> None:
    """Write the report."""
    view = View(result, problem)
    comparison = Comparison(view)
    loads, costs = resources.loads(view), Costs(view)
    clock, describe, waits = view.clock, gantt.tooltips(view), Waits(view, loads)
    people, outside = lists.of_people(view, loads, clock.time_text), lists.of_outside_work(view, clock.time_text)
    data = gantt.chart_data(view, loads) | gantt.change_data(view, comparison)
    data["tips"] = list(map(describe, view.steps))
    data["why"] = [waits.explained(job) for job, _ in view.late_jobs[:MAX_LISTED]]
    data["lists"] = list(Dispatch(view).printed().items())
    found = stock.accounts(view)
    supply = {"To buy": stock.to_buy(found, clock.time_text), "Who feeds whom": stock.feeding(found, clock.time_text)}
    page = (
        templates()
        .get_template("plan.html")
        .generate(
            result=result,
            answer=fragment(result, view) if result.promises else "",
            view=view,
            size=text.size(view.problem),
            status=overview.status(result),
            given=result.method == GIVEN,
            cards=overview.cards(result),
            remarks=[*changes.sentences(result, comparison), *text.remarks(result)],
            assumptions=view.problem.assumptions,
            gains=changes.gains(result) if result.changes else None,
            comparison=comparison,
            moves=changes.moves(clock, comparison.moves[:MAX_LISTED]),
            moved=sum(move.kind == MOVED for move in comparison.moves),
            promises=changes.promises(clock, comparison.promises[:MAX_LISTED]),
            late=overview.late_rows(view),
            costs=costs.breakdown(costs.text),
            declined=costs.declined_table(MAX_LISTED) if view.data.optional else None,
            listed=MAX_LISTED,
            progress=chart.progress(result).inline()
            if result.levels and any(p.objective for p in result.trace)
            else None,
            resource_use=resources.use_table(view, loads) if loads else None,
            people={name: columns.filled(header, rows[:MAX_LISTED]) for name, (header, rows) in people.items() if rows},
            outside=columns.filled(outside[0], outside[1][:MAX_LISTED]) if outside[1] else None,
            stocks=stock.overview(found[:MAX_LISTED], clock.time_text),
            outlines=[own.outline(view.end) for own in found[:MAX_LISTED]],
            supply={
                title: columns.filled(header, rows[:MAX_LISTED]) for title, (header, rows) in supply.items() if rows
            },
            data=data,
        )
    )
    write_text(path, page)


def snippet(result: Result) -> str:
    """A result in a notebook, where scripts may not run: its status, its objective and its chart."""
    picture = base64.b64encode(chart.gantt(result, None).rendered("png")).decode() if result.schedule else None
    comparison = Comparison(View(result)) if result.schedule and result.previous else None
    lines = [text.status(result), *changes.sentences(result, comparison), *text.remarks(result)]
    lines += text.weak_bounds(result)
    lines += text.layout_used(problem) if (problem := problem_of(result)) else []
    lines += [violation.message for violation in result.violations[:10]]
    return templates().get_template("snippet.html").render(lines=lines, levels=text.levels(result), picture=picture)
