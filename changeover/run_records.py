"""A run's own account of itself, as the beginning of its result."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata

from changeover.core.problems.problem import Problem
from changeover.core.runs.call import Call
from changeover.core.runs.parameters import recorded
from changeover.core.runs.result import Result, Status
from changeover.core.runs.run import Run
from changeover.core.version import VERSION
from changeover.methods import libraries_of


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def blank_result(problem: Problem, call: Call, run: Run, status: Status) -> Result:
    """A result that has no schedule yet."""
    budget, withdrawn = run.budget, list(_withdrawals(run.refuted))
    libraries = {name: _version(name) for name in ("numpy", *libraries_of(call.method))}
    return Result(
        problem=problem.name,
        method=call.method,
        seed=budget.seed,
        status=status,
        objective=None,
        bound=run.bound,
        seconds=round(run.elapsed(), 4),
        iterations=0,
        measures={},
        trace=tuple(run.trace),
        violations=(),
        schedule=(),
        levels=problem.labels(),
        settings={"time_limit": budget.time_limit, "iterations": budget.iterations, "workers": budget.workers},
        parameters=recorded(call.parameters),
        versions={"changeover": VERSION, "python": platform.python_version(), **libraries},
        notes=(*run.notes, *withdrawn),
        clock=problem.clock,
    )


def _withdrawals(sources: Iterable[str]) -> Iterable[str]:
    return (f"a schedule lies below a bound from {own}, so that bound was wrong and is withdrawn" for own in sources)
