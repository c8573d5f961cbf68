"""The code of each method. It is imported only when it is needed, since numba and the solvers are slow to load."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Outcome, Run, Start


class Code(NamedTuple):
    """A method's functions. The second argument of `run` and of `admit` is the method's parameters."""

    run: Callable[[Indexed, Any, Run, Start | None], Outcome]
    admit: Callable[[Indexed, Any, Run], None] = lambda *_: None
    """Raises an error if the method refuses a problem by its size, or lacks its solver."""
    kernels_for: Callable[[Indexed, float | None], set[str]] = lambda *_: set()
    """The further groups of kernels that the method calls on a problem within a time limit."""


def auto() -> Code:
    from changeover.hybrid.auto import kernels_for, run

    return Code(run, kernels_for=kernels_for)


def search() -> Code:
    from changeover.heuristics.search.method import run

    return Code(run)


def greedy() -> Code:
    from changeover.heuristics.construction.greedy import run

    return Code(run)


def annealers() -> Code:
    from changeover.heuristics.papers.moser.annealers import run

    return Code(run)


def ils() -> Code:
    from changeover.heuristics.papers.della_croce.ils import run

    return Code(run)


def ig() -> Code:
    from changeover.heuristics.papers.mecler.ig import run

    return Code(run)


def rollout() -> Code:
    from changeover.heuristics.papers.ciavotta.method import run

    return Code(run)


def mc_rollout() -> Code:
    from changeover.heuristics.papers.geirsson.monte_carlo import run

    return Code(run)


def tabu() -> Code:
    from changeover.heuristics.search.shops.tabu import run

    return Code(run)


def cp() -> Code:
    from changeover.models.cp.method import admit, run

    return Code(run, admit)


def mip(name: str) -> Code:
    from changeover.models.mip.method import admit, run

    return Code(partial(run, name), partial(admit, name))


def proof(name: str) -> Code:
    from changeover.hybrid.proving import admit, run

    return Code(partial(run, name), partial(admit, name))


def cover() -> Code:
    from changeover.hybrid.matheuristics.cover import admit, run

    return Code(run, admit)


def fix_and_optimize() -> Code:
    from changeover.hybrid.matheuristics.fix_and_optimize import admit, run

    return Code(run, admit)


def lns() -> Code:
    from changeover.hybrid.matheuristics.lns import run

    return Code(run)
