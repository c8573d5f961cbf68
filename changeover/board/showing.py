"""What the page shows of a revision. Every figure is worked out, and put into words, here."""

from functools import cached_property
from typing import Any

from changeover.board import answering, comparing, morning
from changeover.board.revision import Revision
from changeover.core.errors import InputError, unknown
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.runs.result import Result
from changeover.formats.sheets.tables.schemas import SEVERAL_COLUMNS, TABLES, WORK_TABLES
from changeover.formats.sheets.tables.settings import SETTINGS
from changeover.replanning.what_if import job_named
from changeover.report import inspection
from changeover.report.pictures import gantt
from changeover.report.sections import overview, resources, text
from changeover.report.sections.overview import MAX_LISTED
from changeover.report.sections.waits import Waits
from changeover.report.view import Step, View

_OF_SOURCE = ("name", "options", "settings", "columns", "tables", "errors", "notes")


class Showing:
    """`data` is the revision's problem, indexed, if that is at hand."""

    def __init__(self, revision: Revision, data: Indexed | None = None) -> None:
        self.revision, self._data = revision, data

    @cached_property
    def view(self) -> View:
        """The view of the revision's plan."""
        return View(self.revision.require_result(), self.revision.problem, self._data)

    @cached_property
    def _loads(self) -> list[resources.Load]:
        return resources.loads(self.view)

    @cached_property
    def waits(self) -> Waits:
        """What the jobs of the revision's plan wait for."""
        return Waits(self.view, self._loads)

    @cached_property
    def _chart(self) -> dict[str, Any]:
        return gantt.chart_data(self.view, self._loads)

    def plan(self, before: Result | None) -> dict[str, Any] | None:
        """The chart, the measures with their change since the result `before`, and the broken rules."""
        if (result := self.revision.result) is None:
            return None
        differences = comparing.differences(before, result)
        return {
            "chart": self._chart,
            "status": overview.status(result),
            "cards": [
                card._asdict() | {"value": comparing.grouped(card.value), "change": differences.get(card.measure)}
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
            "settings": SETTINGS | {"machines": "How many machines there are, where the files name none."},
            "morning": morning.shown(self.revision) if self.revision.is_waiting and problem else None,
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
        """An operation's tooltip, and by machine the time that it takes there, alone and in its oven's batch."""
        view = self.view
        if (step := view.step_of.get(name)) is None:
            raise unknown("operation", name, view.step_of)
        mates = next(bar for bar in view.bars(step.entry.machine) if any(mate is step for mate in bar))
        return {
            "texts": gantt.tooltips(view)(step),
            "hasBegun": bool(step.entry.past),
            "mode": step.entry.mode,
            "duration": self._duration(step),
            "alone": self._times([step]),
            "together": self._times(mates),
        }

    def _duration(self, step: Step) -> str | None:
        """A step's duration on its machine as the orders give it, in words."""
        data, entry = self.view.data, step.entry
        o = data.operation_number.get(entry.operation)
        length = None if o is None else data.ways.work(o, entry.way).duration_on(entry.machine)
        return None if length is None else self.view.clock.length_text(length)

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
        return self.waits.explained(job)

    def comparison(self, against: str) -> dict[str, Any]:
        """The plan against an earlier one."""
        return comparing.shown(self.revision, against, self.view.data)
