"""What the page shows of a revision. Every figure is worked out, and put into words, here."""

import re
from fractions import Fraction
from functools import cached_property
from typing import Any

from changeover.board import answering
from changeover.board.revision import Revision
from changeover.core.errors import InputError, unknown
from changeover.core.problems.clock import PLAIN
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.runs.result import Result
from changeover.formats.sheets.tables.schemas import SEVERAL_COLUMNS, TABLES, WORK_TABLES
from changeover.formats.sheets.tables.settings import SETTINGS
from changeover.replanning.what_if import job_named
from changeover.report import changes, gantt, inspection, overview, resources, text
from changeover.report.comparison import STILL_LATE, Comparison
from changeover.report.overview import MAX_LISTED
from changeover.report.view import Step, View
from changeover.report.waits import Waits

_OF_SOURCE = ("name", "options", "settings", "columns", "tables", "errors", "notes")


class Showing:
    """`data` is the revision's problem, indexed, if that is at hand."""

    def __init__(self, revision: Revision, data: Indexed | None = None) -> None:
        self.revision, self._data = revision, data

    @cached_property
    def view(self) -> View:
        """That of its plan."""
        return View(self.revision.require_result(), self.revision.problem, self._data)

    @cached_property
    def _waits(self) -> Waits:
        return Waits(self.view)

    @cached_property
    def _chart(self) -> dict[str, Any]:
        return gantt.chart_data(self.view, resources.loads(self.view))

    def plan(self, before: Result | None) -> dict[str, Any] | None:
        """The chart, the measures with their change since the result `before`, and the broken rules."""
        if (result := self.revision.result) is None:
            return None
        differences = _differences(before, result)
        return {
            "chart": self._chart,
            "status": overview.status(result),
            "cards": [
                card._asdict() | {"value": _grouped(card.value), "change": differences.get(card.measure)}
                for card in overview.cards(result)
            ],
            "broken": [(violation.subject, violation.message) for violation in result.violations[:MAX_LISTED]],
            "brokenCount": len(result.violations),
        }

    def late(self) -> dict[str, Any]:
        """The late jobs, and the declined ones."""
        view = self.view
        return {
            "rows": overview.late_rows(view),
            "count": len(view.late_jobs),
            "declined": view.result.rejected[:MAX_LISTED],
        }

    def problem(self) -> dict[str, Any]:
        """How the files were read, and the names that the forms offer."""
        problem, source = self.revision.problem, self.revision.source
        meanings = {name: {key: column.help for key, column in table.columns.items()} for name, table in TABLES.items()}
        clock = (problem and problem.clock) or PLAIN
        return {
            "source": source and {name: getattr(source, name) for name in _OF_SOURCE},
            "answers": source and answering.shown(source),
            "waitingLayout": self.revision.waiting_layout and self.revision.waiting_layout.name,
            "repeatable": SEVERAL_COLUMNS,
            "meanings": meanings | dict.fromkeys(WORK_TABLES, meanings["jobs"]),
            "settings": SETTINGS,
            "problem": problem
            and {
                "name": problem.name,
                "size": text.size(problem),
                "facts": [line.strip() for line in inspection.facts(problem)],
                "jobs": [job.name for job in problem.jobs],
                "machines": [machine.name for machine in problem.machines],
                "crews": [resource.name for resource in problem.resources if resource.calendar],
                "families": problem.families,
                "start": clock.start and clock.start.isoformat(timespec="minutes"),
                "unit": clock.unit,
            },
        }

    def operation(self, name: str) -> dict[str, Any]:
        """Its tooltip, and by machine the time that it takes there, alone and in its oven's batch."""
        view = self.view
        if (step := view.step_of.get(name)) is None:
            raise unknown("operation", name, view.step_of)
        mates = next(bar for bar in view.bars(step.entry.machine) if any(mate is step for mate in bar))
        return {
            "texts": gantt.tooltips(view)(step),
            "hasBegun": bool(step.entry.past),
            "alone": self._times([step]),
            "together": self._times(mates),
        }

    def _times(self, steps: list[Step]) -> list[tuple[int, str] | None]:
        data, clock = self.view.data, self.view.clock
        if not all(step.entry.operation in data.operation_number for step in steps):
            return []
        table = data.duration[[data.operation_number[step.entry.operation] for step in steps]]
        pairs = zip(table.min(axis=0).tolist(), table.max(axis=0).tolist(), strict=True)
        return [None if least == INELIGIBLE else (most, clock.length_text(most)) for least, most in pairs]

    def why(self, name: str) -> dict[str, Any]:
        """A job's chain of waits."""
        job = job_named(self.view.problem, name)
        if all(job is not planned for planned, _ in self.view.completions):
            raise InputError(f"{name} is not in the plan")
        return self._waits.explained(job)

    def comparison(self) -> dict[str, Any]:
        """The plan against the one before the what-if."""
        if not (baseline := self.revision.baseline) or not baseline.result:
            raise InputError("there is no plan to compare with; try a what-if, or replan")
        result = self.revision.compared()
        view, differences = View(result, self.revision.problem, self.view.data), _differences(baseline.result, result)
        comparison, before = Comparison(view), {card.measure: card.value for card in overview.cards(baseline.result)}
        slipped = [p for p in comparison.promises if p.slip != 0 or p.verdict not in ("", STILL_LATE)]
        return {
            "measures": [
                (card.name, _grouped(before.get(card.measure, "")), _grouped(card.value), differences.get(card.measure))
                for card in overview.cards(result)
            ],
            "sentences": [
                line.replace("the given plan", "the plan before").replace("--move-cost", "Move cost")
                for line in changes.sentences(result, comparison)
            ],
            "promises": [
                (p.job.name, p.slip and _signed(view.clock.length_text(abs(p.slip)), p.slip), p.verdict)
                for p in slipped[:MAX_LISTED]
            ],
            "chart": gantt.change_data(view, comparison),
        }


def _grouped(value: str) -> str:
    """With its thousands marked, if they are many."""
    return re.sub(r"(?<![\d.])\d{5,}", lambda whole: f"{int(whole[0]):,}", value)


def _signed(size: str, difference: float | Fraction) -> tuple[str, bool]:
    """As text, and whether it is for the worse."""
    return f"{'+' if difference > 0 else '−'}{_grouped(size)}", difference > 0


def _differences(old: Result | None, new: Result) -> dict[str, tuple[str, bool]]:
    """By measure, where it has changed. One clock may be finer than the other."""
    if old is None:
        return {}
    before, found = {card.measure: card.number for card in overview.cards(old)}, {}
    clocks = old.clock or PLAIN, new.clock or PLAIN
    finer = max(clocks, key=lambda clock: clock.ticks)
    for measure, number, *_ in (card for card in overview.cards(new) if card.measure in before):
        difference = Fraction(number, clocks[1].scale(measure)) - Fraction(before[measure], clocks[0].scale(measure))
        if difference:
            found[measure] = _signed(
                finer.value_text(measure, round(abs(difference) * finer.scale(measure))), difference
            )
    return found
