"""Time the proof of a job shop by `cp` and by PyJobShop: python scripts/ft10.py ft10.txt [SEEDS].

The file is in the standard layout. PyJobShop must be installed. Both use every core and include model building.
"""

import os
import sys
import time
from pathlib import Path

import pyjobshop

import changeover as co


def ours(routes: list[list[tuple[int, int]]], seed: int) -> tuple[str, float]:
    """Build the problem through the API, and solve it."""
    model = co.Model(objective="makespan")
    machines = [model.add_machine(f"M{k}") for k in range(len(routes[0]))]
    for j, route in enumerate(routes):
        job, before = model.add_job(f"J{j}"), []
        for step, (k, duration) in enumerate(route):
            before = [model.add_operation(f"{job}.{step}", jobs=job, duration={machines[k]: duration}, after=before)]
    result = co.solve(model.build(), "cp", time_limit=120, seed=seed)
    return result.status, result.measures["makespan"]


def theirs(routes: list[list[tuple[int, int]]], seed: int) -> tuple[str, float]:
    """The same in PyJobShop, with its defaults."""
    model = pyjobshop.Model()
    machines = [model.add_machine() for _ in routes[0]]
    for route in routes:
        job, before = model.add_job(), None
        for k, duration in route:
            task = model.add_task(job=job)
            model.add_mode(task, machines[k], duration)
            if before is not None:
                model.add_end_before_start(before, task)
            before = task
    result = model.solve(time_limit=120, display=False, num_workers=os.cpu_count(), random_seed=seed)
    return result.status.value, result.objective


def main(path: Path, seeds: int) -> None:
    """Print each run."""
    rows = [list(map(int, line.split())) for line in path.read_text().splitlines() if line.strip()]
    routes = [list(zip(row[::2], row[1::2], strict=True)) for row in rows[1:]]
    for seed in range(seeds):
        for name, solver in (("cp", ours), ("PyJobShop", theirs)):
            began = time.perf_counter()
            print(name, seed, *solver(routes, seed), f"{time.perf_counter() - began:.1f} s", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 3)
