"""What tidying does to a plan of 10 s: python scripts/shop_floor_figures.py PROBLEM..."""

import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import changeover as co
from changeover.core.problems.derived.calendars import without_shifts
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import SECONDS
from changeover.core.schedules.tidying import tidied
from changeover.report.view import View


def blemishes(view: View) -> tuple[int, int, int]:
    """The changeovers that end over 2 h early, those that are broken, and the steps with a sliver beside a night."""
    hour = 3600 * view.clock.ticks / SECONDS[view.clock.unit or "minute"]
    setups, slivers = [step for step in view.steps if step.setup], 0
    for entry in (step.entry for step in view.steps if step.entry.operation not in view.lanes):
        spans = list(view.calendar(entry, False).spans(entry.start, entry.end))
        ends = ((spans[0], *spans[:2]), (spans[-1], *spans[-2:])) if spans[1:] else ()
        slivers += any(part[1] - part[0] <= hour / 2 and b[0] - a[1] >= 4 * hour for part, a, b in ends)
    early = sum(step.entry.start - step.setup_end > 2 * hour for step in setups)
    return early, sum(step.setup_end - step.entry.setup_start > step.setup for step in setups), slivers


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        with patch("changeover.pipeline.tidied_and_checked", lambda _, *both: both):
            view = View(result := co.solve(co.read(path)))
        data, began = Indexed(without_shifts(view.problem)), time.perf_counter()
        schedule, seconds = tidied(data, result.schedule), time.perf_counter() - began
        verdict, after = co.check(view.problem, schedule), View(replace(result, schedule=schedule), view.problem)
        pairs = ", ".join(f"{old} to {new}" for old, new in zip(blemishes(view), blemishes(after), strict=True))
        print(
            f"{path.stem}: {sum(bool(step.setup) for step in view.steps)} changeovers; early, broken, slivers {pairs}; "
            f"{1000 * seconds:.0f} ms; valid at no loss: {verdict.ok and verdict.objective <= result.objective}"
        )
