"""Answers as pages and as workbooks."""

from functools import partial
from pathlib import Path

from changeover.core.problems.problem import Problem
from changeover.formats.files import write_text
from changeover.formats.sheets.cells import saving
from changeover.formats.sheets.cells.saving import Sheet
from changeover.formats.sheets.writing import due_cell, time_cell, with_unit
from changeover.report.documents.templating import templates
from changeover.report.sections import answers, text
from changeover.report.sections.answers import Answer, Cells, Range, Shaded, Share
from changeover.report.sections.overview import MAX_LISTED
from changeover.report.view import View


def save(answer: Answer, problem: Problem | None, path: Path) -> None:
    """Write a page or a workbook."""
    view = View(answers.plan_of(answer), problem)
    if path.suffix.lower() == ".xlsx":
        saving.save(path, sheets(answer, view))
    else:
        content = {"name": view.problem.name, "size": text.size(view.problem), "answer": fragment(answer, view)}
        write_text(path, templates().get_template("answer.html").generate(content))


def fragment(answer: Answer, view: View, points: bool = False) -> str:
    """An answer's sections as HTML, in which all text is escaped. If it `points`, orders are buttons."""
    kinds = {"is_range": lambda own: isinstance(own, Range), "is_shaded": lambda own: isinstance(own, Shaded)}
    page = templates().get_template("sections.html")
    found = answers.sections(answer, view)
    return page.render(sections=found, written=answers.written, listed=MAX_LISTED, points=points, **kinds)


def sheets(answer: Answer, view: View) -> list[Sheet]:
    """One sheet with all the sentences, and one for each table. Shares are in percent."""
    clock = view.clock

    def value(level: str, number: float) -> float:
        return round(number / clock.scale(level), 6)

    cells = Cells(partial(time_cell, clock), partial(due_cell, clock), clock.units, value, partial(with_unit, clock))
    found = answers.sections(answer, view, cells)
    tables = [Sheet("In words", ("about", "answer"), [(own.title, line) for own in found for line in own.lines])]
    for own in (own for own in found if own.rows):
        header, rows = answers.without_pictures(
            own, lambda cell: round(100 * cell, 1) if isinstance(cell, Share) else cell
        )
        header = [
            f"{name} (%)" if any(isinstance(row[c], Share) for row in own.rows) else name
            for c, name in enumerate(header)
        ]
        tables.append(Sheet(own.title, header, rows, alerts=own.alerts))
    return tables
