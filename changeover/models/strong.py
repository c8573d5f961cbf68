"""The best lower bounds that a problem's structure and the time allow."""

from dataclasses import replace

from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.objective import evaluate
from changeover.core.runs.run import Run
from changeover.models import arcs, time_indexed
from changeover.models.bounds import measure_bounds
from changeover.models.relaxed import Relaxed

ARC_SECONDS = 5e-7
"""The LP of arcs takes up to about this many seconds times the cube of the number of operations."""


def worth(data: Indexed, seconds: float) -> float:
    """How much of so many seconds of one core to spend on `strengthen` beside a search; 0 if they are too few.

    The LP of arcs is weak until it is nearly solved, and then ends by itself. Subgradient steps take all that they get.
    """
    if data.problem.commitments or data.listed:  # It knows none of these rules, so it would prove little.
        return 0.0
    used = {measure for level in data.problem.objective for measure in level}
    sizes = (data.duration != INELIGIBLE).sum(axis=0)
    building = 1e-4 * len(data.release) + 1e-7 * min(arcs.MAX_ARCS, int(sizes @ sizes))
    if used == {"makespan"} and any(data.setups):
        building += ARC_SECONDS * len(data.release) ** 3
    share = 0.7 if used == {"makespan"} else 0.25 if used & {"makespan", *time_indexed.MEASURES} else 0.0
    return share * seconds if share * seconds > building else 0.0


def strengthen(data: Indexed, run: Run) -> None:
    """Raise the run's bound, as far as the relaxations or its time reach. The measures share the time evenly."""
    objective, relaxed = data.problem.objective, Relaxed(data)
    measures = measure_bounds(relaxed)
    run.prove(evaluate(objective, measures), "bound")
    if any(data.parallel) or data.optional:  # The relaxations schedule every operation, and one at a time.
        return
    waiting = [measure for measure in time_indexed.MEASURES if measure in measures]
    waiting += ["makespan"] * ("makespan" in measures and arcs.applies(relaxed))
    while waiting and not run.over():
        part = run.part(replace(run.budget, time_limit=run.remaining() / len(waiting)))
        measure = waiting.pop(0)
        rising = (
            arcs.makespan_bounds(relaxed, part)
            if measure == "makespan"
            else time_indexed.bounds(relaxed, measure, part)
        )
        for bound in rising:
            measures[measure] = max(measures[measure], bound)
            run.prove(evaluate(objective, measures), "bound")
