"""The best lower bounds that a problem's structure and the time allow."""

from changeover.core.indexed import Indexed
from changeover.core.objective import evaluate
from changeover.core.run import Run
from changeover.models import arcs
from changeover.models.bounds import measure_bounds
from changeover.models.relaxed import Relaxed


def strengthen(data: Indexed, run: Run) -> None:
    """Raise the run's bound, as far as the relaxations or its time reach."""
    objective, relaxed = data.problem.objective, Relaxed(data)
    measures = measure_bounds(relaxed)
    run.prove(evaluate(objective, measures), "bound")
    if "makespan" in measures and arcs.applies(relaxed) and not run.over():
        for bound in arcs.makespan_bounds(relaxed, run):
            measures["makespan"] = max(measures["makespan"], bound)
            run.prove(evaluate(objective, measures), "bound")
