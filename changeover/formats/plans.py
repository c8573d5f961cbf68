"""A plan in any of its forms: a result, entries, a file, a buffer, a dict or a frame."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, Protocol

from changeover.core.errors import InputError, at
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.runs.result import Result, whole_plan
from changeover.core.schedules.drafts import completed, on_clock_of
from changeover.core.schedules.schedule import Entry, Schedule, require_entries
from changeover.formats import documents, files, problem_json, result_json
from changeover.formats.files import PathLike, Source


class Frame(Protocol):
    """A pandas frame."""

    @property
    def columns(self) -> Any:
        """The labels of the columns."""


Plan = Result | Iterable[Entry] | Source | Mapping[str, Any] | Frame


def read_result(path: Source | Mapping[str, Any]) -> Result:
    """Read a whole result that `write` has saved as JSON.

    Args:
        path: The file, an open file or a buffer, or a dict from `Result.to_dict`.
    """
    if isinstance(path, Mapping):
        return result_json.from_document(dict(path))
    with at(files.place_of(path)):
        return result_json.parse(files.decode(files.read_bytes(path)))


def result_in(path: PathLike) -> Result | None:
    """The result in a plan's file, if that is a whole result file. Only those tell of their run."""
    try:
        return read_result(path)
    except InputError:
        return None


def load_plan(plan: Plan, problem: Problem, settings: Mapping[str, object] | None = None) -> tuple[Problem, Schedule]:
    """A plan's schedule, and the problem on a clock that is fine enough for it."""
    if isinstance(plan, Result):
        return on_clock_of(problem, whole_plan(require_entries(plan.schedule), plan.departed), plan.clock)
    if isinstance(plan, Mapping):
        schedule, clock = result_json.schedule_in(dict(plan))
        return on_clock_of(problem, schedule, clock or problem.clock)
    if hasattr(plan, "columns"):
        return _from_tables(plan, problem, settings)
    if not files.is_source(plan):
        return problem, require_entries(plan)
    with at(files.place_of(plan)):
        raw, suffix = files.read_bytes(plan), files.name_of(plan).suffix.lower()
        if not raw.startswith((files.ZIP, files.OLE)) and suffix not in (".csv", ".tsv", *files.WORKBOOK_SUFFIXES):
            text = files.decode(raw)
            if suffix == ".json" or problem_json.recognise(text):
                return load_plan(documents.load(text), problem)
        return _from_tables(raw, problem, settings)


def _from_tables(source: Any, problem: Problem, settings: Mapping[str, object] | None) -> tuple[Problem, Schedule]:
    from changeover.formats.sheets.plans.reading import read_drafts

    return completed(problem, read_drafts(source, problem, settings or {}))


def read_time(text: str, problem: Problem, settings: Mapping[str, object] | None = None) -> Fraction:
    """A time as it is typed, in the problem's unit."""
    from changeover.formats.sheets.plans import reading as plans

    return plans.read_time(text, problem, settings or {})


def read_plan(path: Plan, problem: Problem) -> Schedule:
    """Read the schedule of a plan, which may have been edited.

    Args:
        path: A result file, or a workbook or a CSV file that was written from a result; the same as an open file or a
            buffer; or a frame from `Result.to_frame`, or a dict from `Result.to_dict`.
        problem: The problem that the plan is for, which gives its names and its clock.
    """
    require_problem(problem)
    finer, schedule = load_plan(path, problem)
    if finer.clock != problem.clock:
        place = files.place_of(path) if files.is_source(path) else "the plan"
        raise InputError(f"{place}: its times are finer than the problem's; round them, or set a finer resolution")
    return schedule
