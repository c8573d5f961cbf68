"""Our own problem format, described by `problem.schema.json`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any, TypeGuard

from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.limits import check_size
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import Job, Machine, Operation, Setups
from changeover.core.problems.parts.materials import Material
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.parts.shifts import Shifts
from changeover.core.problems.problem import UNSAVED, Problem
from changeover.formats import documents
from changeover.formats.documents import Document

FORMAT = "changeover-problem"
VERSION = 1
_ITEMS = {
    "machines": Machine,
    "resources": Resource,
    "materials": Material,
    "jobs": Job,
    "operations": Operation,
    "setups": Setups,
}
_OCCASIONAL = {"clock": Clock, "shifts": Shifts}


def recognise(text: str) -> bool:
    """Whether a text begins as JSON does."""
    return text[:10_000].lstrip().startswith(("{", "["))


def parse(text: str, name: str) -> Problem:
    """Read a problem. `name` serves where the file states none."""
    return from_document(documents.load(text, _pack_matrix), name)


def is_document(given: object) -> TypeGuard[Mapping[str, Any]]:
    """Whether a mapping has the fields of a problem, and not frames by the names of their tables."""
    if not isinstance(given, Mapping) or any(hasattr(value, "columns") for value in given.values()):
        return False
    return not given.keys().isdisjoint({"format", "objective", "operations"})


def from_document(document: Document, name: str) -> Problem:
    """Read a problem from parsed JSON."""
    documents.take_header(document, FORMAT, VERSION)
    known = [field.name for field in fields(Problem) if field.name not in UNSAVED]
    given = documents.check_fields(document, known, ("objective", "machines", "jobs", "operations"))
    check_size(len(values.listed(given["operations"], "operations")), len(values.listed(given["machines"], "machines")))
    for key, kind in _ITEMS.items():
        given[key] = documents.records(kind, given.get(key, ()), key)
    given |= {key: documents.record(kind, given[key], key) for key, kind in _OCCASIONAL.items() if key in given}
    return Problem(**{"name": name, **given})


def _pack_matrix(item: Document) -> Document:
    """Pack each matrix as it is parsed: all of a large file's cells as Python numbers would take gigabytes."""
    if isinstance(item.get("matrix"), list):
        with suppress(InputError):  # Setups raises it again, once the entry's place is known.
            item["matrix"] = values.setup_matrix(item["matrix"], "matrix")
    return item


def dump(problem: Problem) -> Iterator[str]:
    """A problem's text, in pieces."""
    objective = [next(iter(level)) if list(level.values()) == [1] else dict(level) for level in problem.objective]
    document: Document = {"format": FORMAT, "version": VERSION, "name": problem.name, "objective": objective}
    document |= {"setup_rule": problem.setup_rule, "families": problem.families}
    document |= {} if problem.just_in_time is None else {"just_in_time": problem.just_in_time}
    document |= {"same_order": True} if problem.same_order else {}
    document |= {key: documents.plain(getattr(problem, key)) for key in _OCCASIONAL if getattr(problem, key)}
    for key in (key for key in _ITEMS if key not in ("resources", "materials") or getattr(problem, key)):
        document[key] = [documents.plain(item) for item in getattr(problem, key)]
    return documents.dump(document)
