"""The method `fix-and-optimize`: the loop of `lns` on one of the MIPs."""

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.hybrid.matheuristics.cut_out import Matheuristic
from changeover.hybrid.matheuristics.loop import Engine, first_incumbent
from changeover.hybrid.matheuristics.parameters import FixAndOptimize
from changeover.models.mip.method import admit_times_and_solver, opened

NODES_A_SECOND = 500


def engine(parameters: FixAndOptimize) -> Engine:
    """The engine that solves subproblems with the chosen MIP."""
    effort = int(NODES_A_SECOND * parameters.step)
    return Engine("fix-and-optimize", lambda: opened(parameters.model, parameters.solver), parameters.step, effort)


def admit(data: Indexed, parameters: FixAndOptimize, run: Run) -> None:
    """The problem's size is no obstacle, since only parts are built."""
    admit_times_and_solver("fix-and-optimize", data, parameters)


def run(data: Indexed, parameters: FixAndOptimize, run: Run, start: Start | None) -> Outcome:
    """Improve a schedule part by part."""
    return Matheuristic(data, engine(parameters), start.fixed if start else frozenset()).improve(
        run, first_incumbent(data, run, start)
    )
