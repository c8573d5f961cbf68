"""A revision as the history keeps it: plain data, with the numbers of its problems and plans."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from changeover.board import stored
from changeover.board.layout_files import LayoutFile
from changeover.board.revision import Revision
from changeover.board.standing import HandedOut, Standing, WhatIf
from changeover.core.runs.result import attach

Record = dict[str, Any]
Store = Callable[[Any, Callable[[Any], str]], int | None]
"""From an item and how to write it, to its number."""
Load = Callable[[int | None, Callable[[str], Any]], Any]


def of_revision(revision: Revision, store: Store) -> Record:
    """The record of a revision."""
    standing, handed_out = revision.standing, revision.standing.handed_out
    return vars(revision) | {
        **{
            name: own and asdict(own)
            for name in ("source", "waiting_plan", "waiting_layout")
            for own in [getattr(revision, name)]
        },
        "standing": vars(standing)
        | {
            "problem": store(standing.problem, stored.dump_problem),
            "what_ifs": list(map(vars, standing.what_ifs)),
            "plan": store(standing.plan, stored.dump_result),
            "handed_out": handed_out and vars(handed_out) | {"result": store(handed_out.result, stored.dump_result)},
        },
        "result": store(revision.result, stored.dump_result),
        "new_orders": store(revision.new_orders, stored.dump_problem),
        "baseline": revision.baseline and of_revision(revision.baseline, store),
    }


def revision(record: Record, load: Load) -> Revision:
    """A revision from a record of any version."""
    if "standing" not in record:
        record = _of_version_2(record, load)
    own, handed_out = record["standing"], record["standing"]["handed_out"]
    parts = {
        "problem": load(own["problem"], stored.parse_problem),
        "what_ifs": tuple(WhatIf(**what_if) for what_if in own["what_ifs"]),
        "plan": load(own["plan"], stored.parse_result),
        "handed_out": handed_out
        and HandedOut(
            load(handed_out["result"], stored.parse_result), tuple(handed_out["late"]), handed_out["is_assumed"]
        ),
    }
    standing, result = Standing(**own | parts), load(record["result"], stored.parse_result)
    parts = {
        "source": record["source"] and stored.parse_source(record["source"]),
        "standing": standing,
        "result": result and attach(result, parts["problem"]),
        "new_orders": load(record.get("new_orders"), stored.parse_problem),
        "baseline": record["baseline"] and revision(record["baseline"], load),
        "waiting_plan": record.get("waiting_plan") and stored.parse_source(record["waiting_plan"]),
        "waiting_layout": record.get("waiting_layout") and LayoutFile(**record["waiting_layout"]),
    }
    return Revision(**record | parts)


def _of_version_2(record: Record, load: Load) -> Record:
    """Versions 1 and 2 know a what-if only by its label, and keep their baseline to compare with after the trial."""
    before, handed_out = record["baseline"], None
    if before and before["result"]:
        late = HandedOut.of(revision(before, load).require_result()).late
        handed_out = {"result": before["result"], "late": late, "is_assumed": True}
    standing = {name: record[name] for name in ("problem", "now", "not_before")}
    standing |= {"what_ifs": [{"label": label} for label in record["changes_made"]], "plan": record["result"]}
    kept = {name: value for name, value in record.items() if name not in (*standing, "changes_made", "is_trial")}
    return kept | {
        "standing": standing | {"handed_out": handed_out},
        "baseline": before if record["is_trial"] else None,
    }
