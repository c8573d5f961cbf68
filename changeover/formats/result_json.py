"""Our own result format, described by `result.schema.json`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import TypeVar

import msgspec

from changeover.core import values
from changeover.core.errors import InputError, at
from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.parts.clock import PLAIN, Clock
from changeover.core.problems.parts.objective import COST
from changeover.core.runs.result import Changes, Promise, Result, TracePoint, whole_plan
from changeover.core.schedules.checker import Violation
from changeover.core.schedules.schedule import Entry, Schedule, with_rejected
from changeover.formats import documents
from changeover.formats.documents import Document

T = TypeVar("T")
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
    """Read a whole result from the text of its file."""
    return from_document(documents.load(text))


def from_document(document: Document) -> Result:
    """Read a whole result from parsed JSON."""
    documents.take_header(document, FORMAT, VERSION)
    given = documents.known_fields(Result, document)
    for key, kind in _RECORDS.items():
        # An entry and a clock check their own fields, and their messages name the cure.
        given[key] = documents.records(kind, given.get(key, ()), key, documents.record if kind is Entry else _typed)
    given["clock"] = _clock(given)
    given["changes"] = _typed(Changes, given["changes"], "changes") if "changes" in given else None
    result = _converted(Result, given)
    _check_values(result)
    return result


def _check_values(result: Result) -> None:
    """What the fields' types do not say: names are distinct and can be shown, and numbers are within limits."""
    values.names(result.rejected, "rejected")
    all_levels = [result.objective, result.bound, *(own for p in result.trace for own in (p.objective, p.bound))]
    if changes := result.changes:
        all_levels.append(changes.before)
        for key in (*_LISTS_OF_CHANGES, "late_before"):
            values.names(getattr(changes, key) or (), key)
    for levels in all_levels:
        for level in filter(None, levels or ()):
            values.whole(level, "an objective or a bound", -MAX_OBJECTIVE, MAX_OBJECTIVE)
    numbers = (result.seconds, *(point.seconds for point in result.trace), *result.settings.values())
    if any(isinstance(number, float) and not math.isfinite(number) for number in numbers):
        raise InputError("one of its seconds or settings is no finite number; restore it as `solve` wrote it")


def _typed(kind: type[T], item: object, what: str) -> T:
    """One object as an instance of a dataclass that does not check its own fields."""
    with at(what):
        return _converted(kind, documents.known_fields(kind, item))


def _converted(kind: type[T], given: Document) -> T:
    try:
        return msgspec.convert(given, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{error}; restore it as `solve` wrote it") from None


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
