"""Warm starts: a short `search` in front of an exact method."""

from dataclasses import replace

from changeover.core.indexed import Indexed
from changeover.core.parameters import Parameters
from changeover.core.run import Run, Start
from changeover.heuristics import search


def searched_start(data: Indexed, run: Run, start: Start | None, seconds: float) -> Start:
    """Search for `seconds`, or half of the time left if that is less."""
    part = run.part(replace(run.budget, time_limit=min(seconds, run.remaining() / 2), iterations=None))
    return Start(search.run(data, Parameters(), part, start).batches)
