"""The answers of `risk` and `bottlenecks` as JSON. As in a result, times and values are in the ticks of the `clock`."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from changeover.core.runs.findings import Bottlenecks, Risk
from changeover.formats import documents


def _plain(item: Any) -> Any:
    if is_dataclass(item):
        return {own.name: _plain(getattr(item, own.name)) for own in fields(item) if own.name != "result"}
    return [_plain(own) for own in item] if isinstance(item, tuple) else item


def dump(answer: Risk | Bottlenecks) -> Iterator[str]:
    """An answer's text, in pieces."""
    plan, kind = answer.result, "changeover-risk" if isinstance(answer, Risk) else "changeover-bottlenecks"
    about = {"format": kind, "version": 1, "problem": plan.problem, "levels": plan.levels, "objective": plan.objective}
    return documents.dump(about | ({"clock": documents.plain(plan.clock)} if plan.clock else {}) | _plain(answer))
