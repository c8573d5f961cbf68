"""The method `lns`: large neighbourhood search on CP-SAT."""

from contextlib import nullcontext
from functools import partial

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start
from changeover.hybrid.matheuristics.cut_out import Matheuristic
from changeover.hybrid.matheuristics.in_place import InPlace
from changeover.hybrid.matheuristics.loop import Engine, first_incumbent
from changeover.hybrid.matheuristics.parameters import Lns
from changeover.hybrid.matheuristics.selective import Selective
from changeover.models.cp.method import solve_piece

CONFLICTS_A_SECOND = 10_000


AnyLoop = Matheuristic | Selective | InPlace


def engine(parameters: Lns) -> Engine:
    """The engine that solves subproblems with CP-SAT."""
    solver = partial(solve_piece, cp_sat=parameters.cp_sat)
    return Engine("lns", lambda: nullcontext(solver), parameters.step, int(CONFLICTS_A_SECOND * parameters.step))


def loop(data: Indexed, parameters: Lns, fixed: frozenset[int] = frozenset()) -> AnyLoop:
    """The matheuristic that suits a problem."""
    if parameters.neighbourhood or data.problem.same_order:
        return InPlace(data, engine(parameters), fixed, parameters.neighbourhood)
    return (Selective if data.optional else Matheuristic)(data, engine(parameters), fixed)


def run(data: Indexed, parameters: Lns, run: Run, start: Start | None) -> Outcome:
    """Improve a schedule part by part."""
    return loop(data, parameters, start.fixed if start else frozenset()).improve(run, first_incumbent(data, run, start))
