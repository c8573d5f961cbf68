"""The method `lns`: large neighbourhood search on CP-SAT."""

from contextlib import nullcontext

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.hybrid.matheuristics.loop import Engine, Matheuristic, first_incumbent
from changeover.hybrid.matheuristics.parameters import Lns
from changeover.hybrid.matheuristics.selective import Selective
from changeover.models.cp.method import solve_piece

CONFLICTS_A_SECOND = 10_000


Loop = Matheuristic | Selective


def loop(data: Indexed, parameters: Lns, fixed: frozenset[int] = frozenset()) -> Loop:
    """The matheuristic with CP-SAT for its subproblems."""
    engine = Engine("lns", lambda: nullcontext(solve_piece), parameters.step, int(CONFLICTS_A_SECOND * parameters.step))
    return (Selective if data.optional else Matheuristic)(data, engine, fixed)


def run(data: Indexed, parameters: Lns, run: Run, start: Start | None) -> Outcome:
    """Improve a schedule part by part."""
    return loop(data, parameters, start.fixed if start else frozenset()).improve(run, first_incumbent(data, run, start))
