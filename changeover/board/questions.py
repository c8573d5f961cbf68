"""A planner's three questions about the plan on the board."""

from dataclasses import replace
from typing import Any

from changeover import ask
from changeover.board.fields import Fields
from changeover.board.revision import Answer, Revision
from changeover.core.errors import InputError, unknown
from changeover.core.runs.findings import Risk
from changeover.core.runs.result import Result
from changeover.report.documents import answer_files
from changeover.report.sections import answers
from changeover.report.view import View

QUESTIONS = ("promise", "bottlenecks", "risk")


def answered(revision: Revision, question: str, fields: Fields) -> dict[str, Any]:
    """The answer as the page shows it, with each order's range of dates for the chart. A `variation` is in percent."""
    if question not in QUESTIONS:
        raise unknown("question", question, QUESTIONS)
    problem, _ = revision.require_problem(), revision.require_result()
    answer: answers.Answer
    if question == "promise":
        answer = _promised(revision)
    elif question == "bottlenecks":
        answer = ask.bottlenecks(problem, revision.plan, now=revision.now)
    else:
        variation = float(fields.amount("variation") / 100) if fields.has("variation") else None
        answer = ask.risk(problem, revision.plan, now=revision.now, variation=variation)
    view = View(answers.plan_of(answer))
    ranges = {own.job: (own.p10, own.p90) for own in answer.jobs} if isinstance(answer, Risk) else {}
    lasts = {job: step.entry.operation for step in sorted(view.steps, key=lambda s: s.entry.end) for job in step.jobs}
    marks = [(job, lasts[job], *span) for job, span in ranges.items() if job in lasts]
    return {"html": answer_files.fragment(answer, view, points=True), "ranges": marks}


def _promised(revision: Revision) -> Result:
    """The standing plan lacks the orders that the shown one has only by its repair."""
    from changeover.answers.promise import lacking

    problem, plan = revision.require_problem(), revision.standing.schedule
    if not lacking(problem, plan):
        raise InputError("the plan has every order; add one as a rush order under What if, and ask before replanning")
    return ask.promise(problem, plan, now=revision.now)


def promise_kept(revision: Revision, _: Fields) -> Answer:
    """The revision with the plan that keeps the promises, and the first promised dates as notes."""
    result = _promised(revision)
    dates = [f"{own.job} is complete at {revision.standing.clock.time_text(own.date)}" for own in result.promises]
    return revision.changing("Planned as promised", revision.standing).showing(
        replace(result, promises=())
    ).adopted(), dates[:3]
