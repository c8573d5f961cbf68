"""What our two JSON formats share: strict parsing, the header, and a layout that people can read."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import MISSING, fields
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

import numpy as np

from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.core.problems.parts.items import DERIVED

T = TypeVar("T")
Document = dict[str, Any]


def load(text: str, shrink: Callable[[Document], Document] = lambda item: item) -> Document:
    """Parse a JSON object. `shrink` sees each inner object as soon as it is complete."""

    def build(pairs: list[tuple[str, Any]]) -> Document:
        item = dict(pairs)
        if len(item) < len(pairs):
            values.distinct((key for key, _ in pairs), f"the object {shown(item.get('name', item))}")
        return shrink(item)

    try:
        document = json.loads(text, object_pairs_hook=build)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or not text.rstrip().endswith("}")
        cure = "the file seems truncated, so get a complete copy" if cut else "correct the JSON there"
        raise InputError(f"line {error.lineno}, column {error.colno}: {error.msg}; {cure}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply or holds an enormous number; correct it") from None
    if not isinstance(document, dict):
        raise InputError("the JSON is not an object; put the fields between { and }")
    return document


def take_header(document: Document, kind: str, newest: int) -> None:
    """Check and remove `format` and `version`."""
    document.pop("$schema", None)
    found = document.pop("format", None)
    if found != kind:
        stated = "missing" if found is None else shown(found)
        raise InputError(f'"format" is {stated}; give a file with "format": "{kind}"')
    if "version" not in document:
        raise InputError(f'"version" is missing; add "version": {newest}')
    version = values.whole(document.pop("version"), "version", low=1)
    if version > newest:
        raise InputError(f"version {version} is newer than this release reads ({newest}); upgrade Changeover")


def check_fields(item: object, known: Collection[str], required: Collection[str]) -> Document:
    """`item` as an object with no unknown field and every required one. An optional null counts as absent."""
    if not isinstance(item, dict):
        raise InputError(f"found {shown(item)}; give an object, as in {{...}}")
    for key in item:
        if key not in known:
            raise unknown("field", key, known)
    for key in required:
        if key not in item:
            raise InputError(f"the field {key!r} is missing; add it")
    return {key: value for key, value in item.items() if value is not None or key in required}


@cache
def _field_names(kind: Any) -> tuple[list[str], list[str]]:
    """All of a dataclass's, and those that are required."""
    known = [field for field in fields(kind) if DERIVED not in field.metadata]
    return [field.name for field in known], [
        field.name for field in known if field.default is field.default_factory is MISSING
    ]


def known_fields(kind: Any, item: object) -> Document:
    """`item` as an object with the fields of a dataclass."""
    return check_fields(item, *_field_names(kind))


def record(kind: type[T], item: object, what: str) -> T:
    """One object as an instance of a dataclass."""
    with at(what):
        return kind(**known_fields(kind, item))


def records(
    kind: type[T], items: object, what: str, read: Callable[[type[T], object, str], T] = record
) -> tuple[T, ...]:
    """A list of objects as instances of a dataclass."""
    return tuple(read(kind, item, f"{what}[{k}]") for k, item in enumerate(values.listed(items, what)))


def plain(item: Any) -> Document:
    """A dataclass as an object, without the fields that hold their default."""
    pairs = ((field, getattr(item, field.name)) for field in fields(item))
    given = {f.name: value for f, value in pairs if isinstance(value, np.ndarray) or value != f.default}
    if "lags" in given:
        given["lags"] = {name: plain(lag) for name, lag in given["lags"].items()}
    if "modes" in given:
        del given["duration"]
        given["modes"] = list(map(plain, given["modes"]))
    if "forbidden" in given:
        given["matrix"] = np.where(given.pop("forbidden"), np.array(None), given["matrix"])
    return given | {"progress": plain(given["progress"])} if "progress" in given else given


def dump(document: Mapping[str, Any]) -> Iterator[str]:
    """A document in pieces, with one line for each field, each listed object and each matrix row."""
    for number, (key, value) in enumerate(document.items()):
        yield f'{"," if number else "{"}\n  "{key}": '
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            for k, item in enumerate(value):
                yield f"{',' if k else '['}\n    {_text(item)}"
            yield "\n  ]"
        else:
            yield _text(value)
    yield "\n}\n"


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        if value.ndim == 2:
            return "[\n      " + ",\n      ".join(map(_text, value)) + "\n    ]"
        return json.dumps(value.tolist(), separators=(",", ":"))
    if isinstance(value, dict) and any(isinstance(item, np.ndarray) for item in value.values()):
        return "{" + ", ".join(f'"{key}": {_text(item)}' for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False, allow_nan=False, default=datetime.isoformat)
