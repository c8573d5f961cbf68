"""Sources, problems and results as the history keeps them, with what our formats leave out or write slowly."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from changeover.board.layout_files import LayoutFile
from changeover.board.source import Decision, Source
from changeover.core.problems.problem import Problem, amended
from changeover.core.problems.ways import PLAIN_WAY
from changeover.core.runs.result import Result
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.formats import documents, problem_json, result_json
from changeover.formats.questions import Answer, Question


def parse_source(record: dict[str, Any]) -> Source:
    """A source from the record that `asdict` made of it.

    Version 1 of the history has no layout, decisions or questions.
    """
    parts: dict[str, Any] = {
        "layout": record.get("layout") and LayoutFile(**record["layout"]),
        "decisions": tuple(Decision(own["question"], Answer(**own["answer"])) for own in record.get("decisions", ())),
        "questions": tuple(map(_question, record.get("questions", ()))),
    }
    return Source(**record | parts)


def _question(record: dict[str, Any]) -> Question:
    answers = tuple(Answer(**answer) for answer in record["answers"])
    ignoring = record["ignoring"] and Answer(**record["ignoring"])
    return Question(record["place"], record["text"], answers, tuple(record["samples"]), ignoring)


def dump_problem(problem: Problem) -> str:
    """The problem as JSON, with its assumptions and the setups from families that no order has now."""
    idle = [{family: times.tolist() for family, times in rows.items()} for rows in problem.idle_families]
    text = "".join(problem_json.dump(problem))
    return json.dumps({"problem": text, "assumptions": problem.assumptions, "idle_families": idle})


def parse_problem(text: str) -> Problem:
    """A problem from the text that the history keeps."""
    document = json.loads(text)
    idle = tuple({family: np.array(times) for family, times in rows.items()} for rows in document["idle_families"])
    problem = problem_json.parse(document["problem"], "problem")
    return amended(problem, assumptions=tuple(document["assumptions"]), idle_families=idle)


def dump_result(result: Result) -> str:
    """A result as the history keeps it, with its entries apart as rows."""
    story = "".join(result_json.dump(replace(result, schedule=())))
    return json.dumps(
        {"result": story, "schedule": list(map(_row, result.schedule))}, separators=(",", ":"), check_circular=False
    )


def parse_result(text: str) -> Result:
    """A result from the text that the history keeps."""
    document = json.loads(text)
    schedule: Schedule = tuple(
        Entry(*row) if isinstance(row, list) else documents.record(Entry, row, "schedule")
        for row in document["schedule"]
    )
    return replace(result_json.parse(document["result"]), schedule=schedule)


def _row(e: Entry) -> Any:
    if e.progress or e.follows or e.way != PLAIN_WAY:
        return documents.plain(e)
    place = e.operation, e.machine, e.batch, e.setup_start, e.start, e.end, e.family
    return (*place, e.pinned, None, e.past, e.work) if e.pinned or e.past or e.work else place
