"""Our own result format, described by `result.schema.json`."""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, replace
from typing import Any, get_args

from changeover.core import values
from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.parts.clock import PLAIN, Clock
from changeover.core.problems.parts.objective import COST
from changeover.core.runs.result import Changes, Promise, Result, Status, TracePoint, whole_plan
from changeover.core.schedules.checker import Violation
from changeover.core.schedules.schedule import Entry, Schedule, with_rejected
from changeover.formats import documents
from changeover.formats.documents import Document

FORMAT = "changeover-result"
VERSION = 1
_RECORDS = {
    "promises": Promise,
    "trace": TracePoint,
    "violations": Violation,
    "schedule": Entry,
    "departed": Entry,
    "previous": Entry,
}
_OCCASIONAL = ("conflict", "changes", "notes", "clock", "departed", "previous", "promises")
_LISTS_OF_CHANGES = ("moved_operations", "shifted_operations")
_TYPES = {"problem": str, "method": str, "seed": int, "iterations": int, "seconds": (int, float)} | dict.fromkeys(
    ("measures", "settings", "parameters", "versions"), dict
)


def schedule_in(document: Document) -> tuple[Schedule, Clock | None]:
    """The schedule of a result file, which needs no other field, and its clock. That is None for a bare schedule."""
    if "format" in document:
        documents.take_header({"version": VERSION} | document, FORMAT, VERSION)
    if "schedule" not in document:
        raise InputError("the field 'schedule' is missing; give a result file, as `solve --output` writes it")
    clock = _clock(document) or (PLAIN if "versions" in document else None)
    departed = documents.records(Entry, document.get("departed") or (), "departed")
    rejected = None if document.get("rejected") is None else values.names(document["rejected"], "rejected")
    return whole_plan(
        with_rejected(documents.records(Entry, document["schedule"], "schedule"), rejected), departed
    ), clock


def _clock(document: Document) -> Clock | None:
    return None if document.get("clock") is None else documents.record(Clock, document["clock"], "clock")


def parse(text: str) -> Result:
    """A whole result."""
    return from_document(documents.load(text))


def from_document(document: Document) -> Result:
    """The same from a parsed one."""
    documents.take_header(document, FORMAT, VERSION)
    required = [f.name for f in fields(Result) if f.default is MISSING and f.default_factory is MISSING]
    given = documents.check_fields(document, [f.name for f in fields(Result)], required)
    for key, expected in _TYPES.items():
        if key in given and not isinstance(given[key], expected):  # type: ignore[arg-type]
            raise InputError(f"{key} is {shown(given[key])}; restore it as `solve` wrote it")
    if given["status"] not in get_args(Status):
        raise unknown("status", given["status"], get_args(Status))
    for key, kind in _RECORDS.items():
        given[key] = documents.records(kind, given.get(key, ()), key)
    given["trace"] = tuple(
        replace(point, objective=_levels(point.objective, "a trace objective"), bound=_levels(point.bound, "a bound"))
        for point in given["trace"]
    )
    given["promises"] = tuple(
        replace(own, paying=tuple(values.listed(pair, "paying") for pair in values.listed(own.paying, "paying")))
        for own in given["promises"]
    )
    for key in ("levels", "conflict", "notes"):
        given[key] = values.listed(given.get(key, ()), key)
    given["clock"], given["rejected"] = _clock(given), values.names(given.get("rejected", ()), "rejected")
    if "changes" in given:
        changes = documents.record(Changes, given["changes"], "changes")
        lists: dict[str, Any] = {key: values.names(getattr(changes, key), key) for key in _LISTS_OF_CHANGES}
        lists |= (
            {} if changes.late_before is None else {"late_before": values.names(changes.late_before, "late_before")}
        )
        given["changes"] = replace(changes, before=_levels(changes.before, "before"), **lists)
    return Result(**given | {key: _levels(given[key], key) for key in ("objective", "bound")})


def _levels(given: object, what: str) -> Any:
    if given is None:
        return None
    numbers = values.listed(given, what)
    return tuple(None if n is None else values.whole(n, what, -MAX_OBJECTIVE, MAX_OBJECTIVE) for n in numbers)


def dump(result: Result) -> Iterator[str]:
    """A result's text, in pieces, with the long lists last."""
    document: Document = {"format": FORMAT, "version": VERSION}
    for field in fields(Result):
        value = getattr(result, field.name)
        if field.name not in _RECORDS and (value or field.name not in _OCCASIONAL):
            value = documents.plain(value) if isinstance(value, Changes | Clock) else value
            document[field.name] = dict(value) if isinstance(value, Mapping) else value
    if not result.rejected and COST not in result.measures:
        del document["rejected"]
    if result.changes and result.previous:
        document["changes"] |= {key: getattr(result.changes, key) for key in _LISTS_OF_CHANGES}
    for key in _RECORDS:
        if getattr(result, key) or key not in _OCCASIONAL:
            document[key] = [documents.plain(record) for record in getattr(result, key)]
    return documents.dump(document)
