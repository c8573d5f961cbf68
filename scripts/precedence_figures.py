"""The figures under precedence: python scripts/precedence_figures.py BENCHMARKS [TABLE...].

Every run is `auto` with 10 s on all cores. Those of `stop` and `due` stop at the best known makespan.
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
    """The makespans of plain shops with one more rule."""
    gaps = []
    for folder in ("job-shop", "flexible-job-shop"):
        for instance in instances(sets / folder):
            changed = change(instance.problem, instance.best)
            result = solve_until(changed, (0, instance.best)[-len(changed.objective) :])
            gaps.append(instance.gap(result.measures["makespan"]))
            print(changed.name, f"{gaps[-1]:.2f} %")
    print(f"= {change.__name__}: {mean(gaps):+.2f} % on {len(gaps)}", flush=True)


def spread(sets: Path) -> None:
    """Five seeds on each plant of 2,000 operations."""
    for name in ("busy_flow_500x4x4", "busy_flow_1000x2x6"):
        values = [co.solve(co.read(sets / "plants" / f"{name}.json"), seed=seed).objective[0] for seed in range(5)]
        print(f"= {name}: {values}; the worst is {100 * (max(values) / mean(values) - 1):.1f} % above the mean")


if __name__ == "__main__":
    for table in sys.argv[2:] or ("stop", "due", "spread"):
        if table == "spread":
            spread(Path(sys.argv[1]))
        else:
            cliff(Path(sys.argv[1]), {"stop": with_far_stop, "due": with_due_date}[table])
