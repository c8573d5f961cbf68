"""Problems and results as the history keeps them: our own formats, with what those leave out or write slowly."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from changeover.core.problems.problem import Problem, amended
from changeover.core.runs.result import Result, attach
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.formats import documents, problem_json, result_json


def dump_problem(problem: Problem) -> str:
    """With its assumptions, and the setups from families that no order has now."""
    idle = [{family: times.tolist() for family, times in rows.items()} for rows in problem.idle_families]
    text = "".join(problem_json.dump(problem))
    return json.dumps({"problem": text, "assumptions": problem.assumptions, "idle_families": idle})


def parse_problem(text: str) -> Problem:
    """The reverse."""
    document = json.loads(text)
    idle = tuple({family: np.array(times) for family, times in rows.items()} for rows in document["idle_families"])
    problem = problem_json.parse(document["problem"], "problem")
    return amended(problem, assumptions=tuple(document["assumptions"]), idle_families=idle)


def dump_result(result: Result) -> str:
    """Its entries stand apart, as rows."""
    story = "".join(result_json.dump(replace(result, schedule=())))
    return json.dumps(
        {"result": story, "schedule": list(map(_row, result.schedule))}, separators=(",", ":"), check_circular=False
    )


def parse_result(text: str, problem: Problem) -> Result:
    """The reverse."""
    document = json.loads(text)
    schedule: Schedule = tuple(
        Entry(*row) if isinstance(row, list) else documents.record(Entry, row, "schedule")
        for row in document["schedule"]
    )
    return attach(replace(result_json.parse(document["result"]), schedule=schedule), problem)


def _row(e: Entry) -> Any:
    if e.progress or e.follows:
        return documents.plain(e)
    place = e.operation, e.machine, e.batch, e.setup_start, e.start, e.end, e.family
    return (*place, e.pinned, None, e.past, e.work) if e.pinned or e.past else place
