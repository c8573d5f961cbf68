"""Write the JSON schemas of problems and results from their dataclasses: `python scripts/schemas.py`.

msgspec derives each field and its type. The tables here add the words and the limits that the reader allows.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from changeover.core import limits
from changeover.core.problems.parts import clock, items, objective, progress
from changeover.core.problems.problem import SETUP_RULES, UNSAVED, Problem
from changeover.core.runs.result import Result
from changeover.core.schedules.schedule import PAST
from changeover.formats import problem_json, result_json

Schema = dict[str, Any]
FOLDER = Path(__file__).parents[1] / "changeover" / "formats"

WORDS = {
    "Problem.setup_rule": SETUP_RULES,
    "Machine.batching": items.BATCHING,
    "Operation.held_until": items.HELD_UNTIL,
    "Progress.status": progress.STATUSES,
    "Clock.unit": tuple(clock.SECONDS),
    "Entry.past": PAST,
}
RANGES = {
    (0, limits.MAX_WEIGHT): "Job.weight Job.earliness_weight",
    (0, limits.MAX_COST): "Job.rejection_cost Operation.cost Mode.cost Setups.cost",
    (0, limits.MAX_SETUP): "Setups.matrix Setups.initial Setups.final Setups.restart",
    (0, limits.MAX_AMOUNT): "Resource.capacity Operation.uses Mode.uses Setups.uses",
    (0, limits.MAX_STOCK): "Material.stock Material.deliveries Operation.takes Operation.gives Mode.takes Mode.gives",
    (0, limits.MAX_VARIATION): "Machine.variation Operation.variation",
    (0, 1): "Progress.done",
    (1, limits.MAX_TIME): "Machine.capacity Machine.time_between_failures Machine.time_to_repair",
    (1, limits.MAX_LOT): "Lag.transfer",
    (1, clock.MAX_TICKS): "Clock.ticks",
    (1, limits.MAX_WEIGHT): "Clock.weight_scale Clock.earliness_scale",
    (1, limits.MAX_COST): "Clock.cost_scale",
    (1, None): "Material.scale",
    (-limits.MAX_TIME, limits.MAX_TIME): "Job.due",
    (None, None): "Material.counted Progress.started Progress.finished Operation.details",
}
"""Any other number of a problem is a time."""
RANGE_OF = {name: span for span, names in RANGES.items() for name in names.split()}


def _array(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _stated_otherwise() -> dict[str, Schema]:
    """The fields whose form in a file is not that of their type."""
    measure = {"enum": list(objective.MEASURES)}
    weight = {"type": "integer", "minimum": 0, "maximum": limits.MAX_WEIGHT}
    weighted = {"type": "object", "minProperties": 1, "propertyNames": measure, "additionalProperties": weight}
    levels = _array({"anyOf": [measure, weighted]}) | {"minItems": 1, "maxItems": objective.MAX_LEVELS}
    return {
        "Problem.objective": {"anyOf": [measure, weighted, levels]},
        "Setups.matrix": _array(_array({"anyOf": [{"type": "integer"}, {"type": "null"}]})),
        "Setups.cost": _array(_array({"type": "integer"})),
        **{f"Setups.{name}": _array({"type": "integer"}) for name in ("initial", "final", "restart")},
        **{name: {"enum": list(words)} for name, words in WORDS.items()},
    }


def _numbers(schema: object) -> Iterator[Schema]:
    """The schemas of all numbers within a field."""
    if isinstance(schema, dict) and schema.get("type") in ("integer", "number"):
        yield schema
    elif isinstance(schema, dict | list):
        for inner in schema.values() if isinstance(schema, dict) else schema:
            yield from _numbers(inner)


def _as_read(title: str, record: Schema, has_times: bool) -> Schema:
    """A dataclass as the reader takes it: no unknown field, and null for any optional one."""
    hidden = {"Problem": UNSAVED, "Setups": ("forbidden",)}.get(title, ())
    required = [] if title == "Mode" else record["required"]  # What a mode leaves out is its operation's.
    fields, otherwise = {}, _stated_otherwise()
    for name, derived in record["properties"].items():
        if name in hidden:
            continue
        key = f"{title}.{name}"
        field = otherwise.get(key, {word: value for word, value in derived.items() if word != "default"})
        low, high = RANGE_OF.get(key, (0, limits.MAX_TIME) if has_times else (None, None))
        for number in _numbers(field):
            for word, value in (("minimum", low), ("maximum", high)):
                if value is not None:
                    number.setdefault(word, value)
        forms, null = field.get("anyOf", [field]), {"type": "null"}
        fields[name] = field if name in required or null in forms else {"anyOf": [*forms, null]}
    return record | {"properties": fields, "required": required, "additionalProperties": False}


def schema_of(kind: type, format_name: str, version: int) -> Schema:
    """The schema of a whole file."""
    _, derived = msgspec.json.schema_components([kind], schema_hook=lambda _: {"description": "Any value."})
    records = {title: _as_read(title, record, has_times=kind is Problem) for title, record in derived.items()}
    top = records.pop(kind.__name__)
    header = {"$schema": {"type": ["string", "null"]}, "format": {"const": format_name}, "version": {"const": version}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **top,
        "title": f"Changeover {kind.__name__.lower()}, version {version}",
        "$comment": "Generated from the dataclasses. The reader also checks names, table sizes, cycles and overflow.",
        "properties": header | top["properties"],
        "required": ["format", "version", *top["required"]],
        "$defs": records,
    }


def texts() -> dict[Path, str]:
    """Each schema's file, and what it should hold."""
    schemas = {
        "problem": schema_of(Problem, problem_json.FORMAT, problem_json.VERSION),
        "result": schema_of(Result, result_json.FORMAT, result_json.VERSION),
    }
    return {FOLDER / f"{name}.schema.json": json.dumps(own, indent=1) + "\n" for name, own in schemas.items()}


if __name__ == "__main__":
    for path, text in texts().items():
        path.write_text(text, encoding="utf-8")
