"""Plants in which being early costs: python scripts/money_figures.py BENCHMARKS.

Every run has 10 s on all cores.
"""

import sys
from pathlib import Path
from statistics import mean

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.starts import batches_in
from changeover.core.schedules.judging import judge
from changeover.kernels.engine import with_times

PLANTS = ("busy_flow_500x4x4", "planted_flow_500x4x4", "busy_flow_1000x2x6", "busy_random_400x6x3")
"""Tuning used the first two."""
PUNCTUAL = {"total_tardiness": 10, "total_earliness": 1}
SEEDS = range(2)


def plants(sets: Path) -> None:
    """Against the schedule for tardiness alone, which then gets the best times for its orders."""
    for name in PLANTS:
        problem = co.read(sets / "plants" / f"{name}.json")
        data, ours, theirs = Indexed(problem.with_objective(PUNCTUAL)), [], []
        for seed in SEEDS:
            batches = batches_in(data, co.solve(problem.with_objective("total_tardiness"), seed=seed).schedule)
            theirs.append(judge(data, with_times(data, batches, holds_order=True), "timing")[1].objective[0])
            ours.append(co.solve(data.problem, seed=seed).objective[0])
        print(name, ours, theirs)
        print(f"= {name}: {mean(ours):,.0f} against {mean(theirs):,.0f}: {100 * (1 - mean(ours) / mean(theirs)):.1f} %")


if __name__ == "__main__":
    plants(Path(sys.argv[1]))
