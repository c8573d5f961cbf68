"""The figures under precedence: python scripts/precedence_figures.py BENCHMARKS [TABLE...].

Every run is `auto` with 10 s on all cores. It stops at the best known makespan.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import mean

from public_sets import instances, solve_until

import changeover as co


def with_far_stop(problem: co.Problem, best: int) -> co.Problem:
    """The first machine stops at three times the best known makespan."""
    first, *others = problem.machines
    return replace(problem, machines=(replace(first, downtime=((3 * best, 3 * best + 10),)), *others))


def with_due_date(problem: co.Problem, best: int) -> co.Problem:
    """Each job is due at the best known makespan."""
    jobs = tuple(replace(job, due=best) for job in problem.jobs)
    return replace(problem, jobs=jobs).with_objective(["total_tardiness", "makespan"])


def cliff(sets: Path, change: Callable[[co.Problem, int], co.Problem]) -> None:
    """The makespans of every third plain shop, with one more rule."""
    gaps = []
    for folder in ("job-shop", "flexible-job-shop"):
        for instance in instances(sets / folder, every=3):
            changed = change(instance.problem, instance.best)
            result = solve_until(changed, (0, instance.best)[-len(changed.objective) :])
            gaps.append(instance.gap(result.measures["makespan"]))
            print(changed.name, f"{gaps[-1]:.2f} %")
    print(f"= {change.__name__}: {mean(gaps):+.2f} % on {len(gaps)}", flush=True)


CHANGES = {"stop": with_far_stop, "due": with_due_date}

if __name__ == "__main__":
    for table in sys.argv[2:] or CHANGES:
        cliff(Path(sys.argv[1]), CHANGES[table])
