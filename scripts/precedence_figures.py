"""The figures under precedence: python scripts/precedence_figures.py BENCHMARKS [TABLE...].

Every run is `auto` with 10 s on all cores. It stops at a proven value, or for `stop` and `due` at the best known.
"""

import csv
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

import changeover as co

TUNED_ON = {
    "plants": "busy_flow_100x3x3 busy_random_250x4x3 busy_flow_500x4x4 busy_flow_2000x5x8 planted_flow_500x4x4 "
    "planted_flow_2000x5x8",
    "weighted-job-shop": "la01-f13 la06-f13 la11-f15 la16-f15 la19-f13 la21-f13 la23-f15 la26-f15 la29-f13 la31-f13 "
    "la36-f13 la36-f15",
    "weighted-job-shop-large": "sjs_200_20_1-t50 sjs_200_20_1-t90 sjs_100_50_1-t50 sjs_100_50_1-t90",
    "hybrid-flow-shop": "31 151 271 391 511 631 751 871 991 1111 1231 1351",
    "large-job-shop": "dct-long-100-10000-1 tai_100_100_2",
    "job-shop": "ft10 la29 ta21 ta41 ta71 swv01",
    "flexible-job-shop": "mk06 mk10",
}


def instances(folder: Path) -> Iterator[tuple[co.Problem, dict[str, str], str]]:
    """Each problem, its published values, and the half that it is in."""
    for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
        half = "tuned on" if row["instance"] in TUNED_ON[folder.name].split() else "held out"
        yield co.read(next(folder.glob(f"{row['instance']}.*"))), row, half


def solve(problem: co.Problem, enough: tuple[int, ...] = (), seed: int = 0) -> co.Result:
    """A run that stops once its objective is good `enough`."""
    stop = threading.Event()
    return co.solve(problem, seed=seed, stop=stop, progress=lambda point: point.objective <= enough and stop.set())


def report(title: str, gaps: list[tuple[str, float]]) -> None:
    """The mean gap in each half, and in all."""
    halves = [f"{half} {mean(gap for own, gap in gaps if own == half):+.2f} %" for half in sorted(dict(gaps))]
    print(f"= {title}: {', '.join(halves)}; all {len(gaps)} {mean(gap for _, gap in gaps):+.2f} %", flush=True)


def public(folder: Path) -> None:
    """The gap to each published column, where that is not 0."""
    gaps: dict[str, list[tuple[str, float]]] = {}
    for problem, row, half in instances(folder):
        result = solve(problem, (int(row["lower_bound"] or 0),))
        known = {column: int(row[column]) for column in ("upper_bound", "optalcp") if int(row.get(column) or 0)}
        ratios = {column: round(result.objective[0] / value, 4) for column, value in known.items()}
        print(problem.name, len(problem.operations), half, result.objective[0], ratios, f"{result.seconds:.1f} s")
        for column, value in known.items():
            gaps.setdefault(column, []).append((half, 100 * (result.objective[0] / value - 1)))
    for column, own in gaps.items():
        report(f"{folder.name}, above {column}", own)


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
        for problem, row, half in instances(sets / folder):
            changed = change(problem, best := int(row["upper_bound"]))
            makespan = solve(changed, (0, best)[-len(changed.objective) :]).measures["makespan"]
            gaps.append((half, 100 * (makespan / best - 1)))
            print(problem.name, half, f"{gaps[-1][1]:.2f} %")
    report(change.__name__, gaps)


def spread(sets: Path) -> None:
    """Five seeds on each plant of 2,000 operations."""
    for name in ("busy_flow_500x4x4", "busy_flow_1000x2x6"):
        values = [solve(co.read(sets / "plants" / f"{name}.json"), seed=seed).objective[0] for seed in range(5)]
        print(f"= {name}: {values}; the worst is {100 * (max(values) / mean(values) - 1):.1f} % above the mean")


def measured(path: Path | None) -> str:
    """A run on 100,000 operations, in a process of its own."""
    problem = co.read(path) if path else co.generate("line", jobs=20_000, stages=5, machines=8, families=12)
    co.solve(co.generate("line"), time_limit=0)  # Loading the compiled code is outside every time limit.
    began, result = time.perf_counter(), co.solve(problem)
    seconds, first = time.perf_counter() - began, result.trace[0]
    gain, memory = 1 - result.objective[0] / first.objective[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{problem.name}: {seconds:.1f} s, {memory >> 10} MB, first at {first.seconds:.1f} s, then {gain:.1%} better"


def size(sets: Path) -> None:
    """Time and memory at 100,000 operations, the steps of `lns` by size, and the first compile."""
    for path in (None, sets / "large-job-shop" / "dct-long-100-100000-1.txt.gz"):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print("=", pool.submit(measured, path).result(), flush=True)
    for jobs in (100, 1000, 10_000):
        problem = co.generate("line", jobs=jobs, stages=4)
        runs = [co.solve(problem, "lns", iterations=steps, workers=1, parameters={"step": 0.01}) for steps in (0, 100)]
        print(f"= lns at {4 * jobs:,} operations: {10 * (runs[1].seconds - runs[0].seconds):.0f} ms a step", flush=True)
    with tempfile.TemporaryDirectory() as cache:
        command = [
            sys.executable,
            "-m",
            "changeover",
            "solve",
            sets / "hybrid-flow-shop" / "31.txt",
            "--time-limit",
            "0",
        ]
        began = time.perf_counter()
        subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True)
        print(f"= the first run, which compiles: {time.perf_counter() - began:.0f} s")


def main(sets: Path, chosen: list[str]) -> None:
    """Print the chosen tables, or all."""
    folders = [name for name in TUNED_ON if name not in ("job-shop", "flexible-job-shop")]
    for name in chosen or [*folders, "stop", "due", "spread", "size"]:
        if name in folders:
            public(sets / name)
        elif name in ("stop", "due"):
            cliff(sets, with_far_stop if name == "stop" else with_due_date)
        else:
            {"spread": spread, "size": size}[name](sets)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
