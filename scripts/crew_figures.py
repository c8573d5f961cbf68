"""Plants whose changeovers need a crew: python scripts/crew_figures.py BENCHMARKS.

Every run has 10 s on all cores.
"""

import sys
from dataclasses import replace
from pathlib import Path

import changeover as co
from changeover.core.problems.parts.resources import Resource

PLANTS = ("busy_flow_500x4x4", "busy_flow_1000x2x6", "busy_random_400x6x3")


def with_fitters(path: Path, share: float) -> co.Problem:
    """A plant in which each changeover needs one fitter, with `share` fitters for each machine."""
    problem = co.read(path)
    crew = Resource("fitters", int(share * len(problem.machines)))
    return replace(problem, resources=(crew,), setups=tuple(replace(s, uses={"fitters": 1}) for s in problem.setups))


def crews(sets: Path) -> None:
    """`search` with one fitter for every four machines, and with none needed."""
    for name in PLANTS:
        path = sets / "plants" / f"{name}.json"
        found, free = (co.solve(own, "search").objective[0] for own in (with_fitters(path, 0.25), co.read(path)))
        print(f"= {name}: {found:,}, and without a crew {free:,}", flush=True)


if __name__ == "__main__":
    crews(Path(sys.argv[1]))
