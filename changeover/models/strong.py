"""The best lower bounds that a problem's structure and the time allow."""

from dataclasses import replace

from changeover.core.indexed import Indexed
from changeover.core.objective import evaluate
from changeover.core.run import Run
from changeover.models import arcs, time_indexed
from changeover.models.bounds import measure_bounds
from changeover.models.relaxed import Relaxed


def strengthen(data: Indexed, run: Run) -> None:
    """Raise the run's bound, as far as the relaxations or its time reach. The measures share the time evenly."""
    objective, relaxed = data.problem.objective, Relaxed(data)
    measures = measure_bounds(relaxed)
    run.prove(evaluate(objective, measures), "bound")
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
