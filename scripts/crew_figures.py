"""Plants whose changeovers need a crew: python scripts/crew_figures.py BENCHMARKS.

Every run has 10 s on all cores.
"""

import sys
from dataclasses import replace
from pathlib import Path

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.resources import Resource
from changeover.core.runs.run import Budget, Run
from changeover.heuristics.search.lists.method import tuned_rule

PLANTS = ("busy_flow_500x4x4", "busy_flow_1000x2x6", "busy_random_400x6x3")
"""Tuning used the first."""


def with_fitters(path: Path, share: float) -> co.Problem:
    """A plant in which each changeover needs one fitter, with so many of them for each machine."""
    problem = co.read(path)
    crew = Resource("fitters", int(share * len(problem.machines)))
    return replace(problem, resources=(crew,), setups=tuple(replace(s, uses={"fitters": 1}) for s in problem.setups))


def crews(sets: Path) -> None:
    """`search` against its own dispatch rule, tuned for all of the same time; and with more fitters than machines."""
    for name in PLANTS:
        path = sets / "plants" / f"{name}.json"
        found = co.solve(problem := with_fitters(path, 0.25), "search").objective[0]
        rule = tuned_rule(Indexed(problem), Run(Budget(10, None, 0, 2), 1))[1]
        print(
            f"= {name}: search {found:,}, the tuned rule {rule:,}: {100 * (1 - found / rule):.1f} % below", flush=True
        )
        pair = [co.solve(own, "search", iterations=10**7, workers=1) for own in (with_fitters(path, 2), co.read(path))]
        print("  with many fitters, and without:", *(f"{r.objective[0]:,} in {r.seconds:.1f} s" for r in pair))


if __name__ == "__main__":
    crews(Path(sys.argv[1]))
