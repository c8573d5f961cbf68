"""The method `lns`: large neighbourhood search on CP-SAT."""

from contextlib import nullcontext

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.hybrid.matheuristics.loop import Engine, run_alone
from changeover.hybrid.matheuristics.parameters import Lns
from changeover.models.cp.method import solve_piece

CONFLICTS_A_SECOND = 10_000


def engine(parameters: Lns) -> Engine:
    """CP-SAT for subproblems."""
    return Engine("lns", lambda: nullcontext(solve_piece), parameters.step, int(CONFLICTS_A_SECOND * parameters.step))


def run(data: Indexed, parameters: Lns, run: Run, start: Start | None) -> Outcome:
    """Improve a schedule part by part."""
    return run_alone(data, engine(parameters), run, start)
