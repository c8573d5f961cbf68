"""Warm starts: a short `search` in front of an exact method."""

from dataclasses import replace

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Run, Start
from changeover.heuristics.search import method as search


def searched_start(data: Indexed, run: Run, start: Start | None, seconds: float) -> Start:
    """Search for `seconds`, or half of the time left if that is less."""
    part = run.part(replace(run.budget, time_limit=min(seconds, run.remaining() / 2), iterations=None))
    return Start(search.run(data, Parameters(), part, start).batches)
